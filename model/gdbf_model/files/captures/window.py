"""A stretch of a capture: its markers, and the frames that would follow them."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.design import Design
from gdbf_model.files.captures.markers import Sync, evidence, search
from gdbf_model.files.frames.levels import Levels, amplitudes, blocks, sample_type, survey_step

Decoder = Callable[[Design, NDArray[Any]], tuple[Bits, NDArray[np.int32], NDArray[np.bool_]]]
"""From rows of samples to their bits, iterations and whether they converged."""

INVERTED, Q_INVERTED, SWAPPED = 1, 2, 4
"""A phase is a sum of these. Swapping I and Q back comes first, and then the inversions."""
DEGREES = (0, 180, 0, 180, 90, 270, 90, 270)
MIRRORED = (2, 3, 4, 5)
"""The phases that no rotation gives, which come from an inverted spectrum."""
CREDIBLE = 28
"""The evidence from which markers count as sent, even if their frame fails."""
MAX_SLIP = 4
NOT_CONVERGED = "not converged"
_SCALE_SAMPLES = 512
_LARGEST_Y = 1e6
_BRIEF = 150
"""The iterations spent on a place that is probably no frame."""


@dataclass(frozen=True)
class Reception:
    """How a file's values are to be taken."""

    design: Design
    levels: Levels
    auto_scale: bool = False
    sync: Sync | None = None
    qpsk: bool = False
    bits: bool = False
    """Whether the values must be 0 and 1."""


@dataclass(slots=True, eq=False)
class Frame:
    """A frame of a file, and what the decoder made of it."""

    position: int
    """Of its first symbol, from 0."""
    phase: int
    scale: float
    samples: NDArray[Any]
    """What the core takes."""
    bits: Bits
    iterations: int
    problem: str | None
    """Why its bits cannot be trusted."""
    before: int = 0
    after: int = 0
    """The symbols of its marker, and those of a tail."""


@dataclass(slots=True, eq=False)
class Marker:
    position: int
    phase: int
    evidence: float
    scale: float = 1.0


class Place(NamedTuple):
    """Where a frame may start, and how its symbols would be taken."""

    position: int
    phase: int
    scale: float


class Window:
    """Positions count from the start of the capture. `start` is even, and so is an I symbol's."""

    def __init__(
        self, reception: Reception, sync: Sync, decoder: Decoder, values: NDArray[Any], start: int
    ) -> None:
        self.design, self.marker = reception.design, sync.marker
        self.start, self.end = start, start + len(values)
        self._reception, self._decoder, self._values = reception, decoder, values
        self._phases = 8 if reception.qpsk else 2
        self._decided: dict[int, Bits] = {}

    @cached_property
    def _swapped(self) -> NDArray[Any]:
        values, even = self._values.copy(), len(self._values) // 2 * 2
        values[0:even:2], values[1:even:2] = self._values[1:even:2], self._values[0:even:2]
        return values

    def _ordered(self, phase: int) -> NDArray[Any]:
        return self._swapped if phase & SWAPPED else self._values

    def _decisions(self, phase: int) -> Bits:
        """The hard decisions at a phase that is not INVERTED."""
        if phase not in self._decided:
            values, levels = self._ordered(phase), self._reception.levels
            middle = levels.offset if values.dtype.kind == "f" else math.ceil(levels.offset)
            bits = (values < middle if levels.scale > 0 else values >= middle).view(np.uint8)
            if phase & Q_INVERTED:
                bits[1::2] ^= 1
            self._decided[phase] = bits
        return self._decided[phase]

    def y(self, frame: Frame, margin: int = 0) -> NDArray[np.float64]:
        """A frame's y at its phase, with a `margin` of symbols on either side."""
        first = frame.position - self.start - margin
        values = self._ordered(frame.phase)[first:][: len(frame.samples) + 2 * margin]
        y = self._levels(frame.phase, frame.scale).y(self.design, values)
        if frame.phase & Q_INVERTED:
            y[1 - first % 2 :: 2] *= -1
        return np.clip(y, -_LARGEST_Y, _LARGEST_Y)

    def _levels(self, phase: int, scale: float) -> Levels:
        return replace(self._reception.levels, scale=-scale if phase & INVERTED else scale)

    def match(self, pattern: Bits, positions: Integers) -> tuple[Integers, Integers]:
        """At each position the phase that fits the pattern best, and its errors there."""
        errors = np.empty((self._phases, len(positions)), np.int64)
        for phase in range(0, self._phases * bool(len(positions)), 2):
            rows = sliding_window_view(self._decisions(phase), len(pattern))[positions - self.start]
            errors[phase] = (rows ^ pattern).sum(axis=1, dtype=np.uint16)
            errors[phase + INVERTED] = len(pattern) - errors[phase]
        return errors.argmin(axis=0), errors.min(axis=0)

    def markers_at(self, positions: Integers, least: float = 0) -> list[Marker]:
        """The markers at these positions that have the `least` evidence or more."""
        length = len(self.marker)
        positions = positions[(self.start <= positions) & (positions + length <= self.end)]
        phases, errors = self.match(self.marker, positions)
        weights = evidence(length, errors, self._phases)
        found = (array[weights >= least].tolist() for array in (positions, phases, weights))
        return list(map(Marker, *found))

    def search(self) -> list[Marker]:
        """The markers that stand out on their own, in order."""
        streams = (np.packbits(self._decisions(phase)) for phase in range(0, self._phases, 2))
        found = np.unique(np.concatenate([search(packed, self.marker) for packed in streams]))
        return self.markers_at(self.start + found)

    def measure(self, markers: Sequence[Marker], credible: Sequence[bool]) -> None:
        """Set each marker's scale, if need be from the symbols that follow it.

        Scales move from their median only in steps that are well above an estimate's error.
        """
        levels, scales = self._reception.levels, np.full(len(markers), self._reception.levels.scale)
        if self._reception.auto_scale and markers:
            length = len(self.marker) + self.design.framing.length
            length = min(length, _SCALE_SAMPLES, len(self._values))
            starts = np.array([min(m.position, self.end - length) - self.start for m in markers])
            rows = sliding_window_view(self._values, length)[starts]
            sizes = amplitudes(np.subtract(rows, levels.offset, dtype=np.result_type(rows, "f4")))
            sizes[sizes == 0] = 1
            usual = float(f"{np.median(sizes[np.array(credible)] if any(credible) else sizes):.3g}")
            step = 4 / math.sqrt(length)
            scales = usual * np.exp(step * np.round(np.log(sizes / usual) / step))
        for marker, scale in zip(markers, scales.tolist(), strict=True):
            marker.scale = scale

    def _rows(self, phase: int) -> NDArray[Any]:
        """Row i has a frame's worth of values from the window's symbol i on."""
        return sliding_window_view(self._ordered(phase), self.design.framing.length)

    def _samples(self, places: Sequence[Place]) -> NDArray[Any]:
        design, n = self.design, self.design.framing.length
        groups: defaultdict[tuple[int, float, int], list[int]] = defaultdict(list)
        for index, (position, phase, scale) in enumerate(places):
            groups[phase, scale, position % 2 if phase & Q_INVERTED else 0].append(index)
        starts = np.array([place.position for place in places]) - self.start
        samples = np.empty((len(places), n), sample_type(design))
        for (phase, scale, odd), members in groups.items():
            levels, rows, q = self._levels(phase, scale), self._rows(phase), slice(1 - odd, None, 2)
            for block in blocks(len(members), n):
                which = np.array(members[block])
                values = rows[starts[which]]
                samples[which] = levels.samples(design, values)
                if phase & Q_INVERTED:
                    samples[which, q] = levels.inverted().samples(design, values[:, q])
        return samples

    def decode(self, places: Sequence[Place]) -> list[Frame]:
        """Decode a frame at each place. All must lie in the window."""
        if not places:
            return []
        samples = self._samples(places)
        bits, iterations, converged = self._decoder(self.design, samples)
        # Without a randomiser, a gap that was filled with zeros is a perfect codeword.
        starts = np.array([place.position for place in places]) - self.start
        some = self._rows(0)[:, :: 1 + samples.shape[1] // 64][starts]
        silent = (some == self._reception.levels.offset).mean(axis=1) > 0.6
        problems = [
            "no signal" if empty else None if good else NOT_CONVERGED
            for empty, good in zip(silent.tolist(), converged.tolist(), strict=True)
        ]
        positions, phases, scales = zip(*places, strict=True)
        results = (samples, bits, iterations.tolist(), problems)
        return list(map(Frame, positions, phases, scales, *results))

    def promising(self, places: Sequence[Place]) -> list[bool]:
        """Whether each decodes in a few iterations. Noise would take all that the design has."""
        return list(self._decoder(self._brief, self._samples(places))[2]) if places else []

    @cached_property
    def _brief(self) -> Design:
        return self.design.replace(max_iterations=min(self.design.max_iterations, _BRIEF))

    @cached_property
    def _whole(self) -> Design:
        return self.design.replace(output="codeword")

    def sent(self, frame: Frame) -> NDArray[np.float64]:
        """The frame's y without noise, if it has been decoded rightly."""
        word = self._decoder(self._whole, frame.samples[None])[0][0]
        return np.where(word ^ self.design.framing.sequence, -1.0, 1.0)

    def survey(self, frames: Sequence[Frame]) -> NDArray[np.float64]:
        """The y of some of the frames, with the signs that they have in the file."""
        some = frames[:: survey_step(len(frames) * self.design.framing.length)]
        y, rows = [], self._rows(0)[[frame.position - self.start for frame in some]]
        scales = np.array([frame.scale for frame in some])
        for scale in np.unique(scales).tolist():
            y.append(self._levels(0, scale).y(self.design, rows[scales == scale]))
        return np.concatenate(y)

"""A stretch of a capture: its markers, and the frames that would follow them.

A window answers questions about its symbols in any orientation: where a pattern matches, how strong
the signal is, and what the frame at a place decodes to. It does not decide which frames were sent.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gdbf_model import Design
from gdbf_model.codes.matrix import Bits, Integers
from gdbf_model.files.frames.levels import Levels, amplitudes, blocks, sample_type
from gdbf_sim.receive.frames import NOT_CONVERGED, Decoder, ReceivedFrame, with_iteration_limit
from gdbf_sim.receive.options import ReceiverSettings
from gdbf_sim.receive.orientations import (
    BPSK_ORIENTATIONS,
    INVERTED,
    Q_INVERTED,
    QPSK_ORIENTATIONS,
    SWAPPED,
    UPRIGHT,
)
from gdbf_sim.receive.sample_checks import survey_step
from gdbf_sim.receive.search import evidence, search

CREDIBLE = 28
"""The evidence from which a marker counts as sent, even if its frame fails."""
MAX_SLIP = 4
"""The most symbols that a receiver's clock may lose or gain within one frame."""

_SCALE_SAMPLES = 512
"""A marker's scale is measured on at most so many symbols."""
_LARGEST_Y = 1e6
_BRIEF_ITERATIONS = 150
"""The iterations spent on a place that is probably no frame."""
_SILENCE_SAMPLES = 64
_SILENT_SHARE = 0.6
"""A frame has no signal if more than this share of some of its values are exactly 0."""


@dataclass(slots=True, eq=False)
class Marker:
    """A place where the marker may have been sent. `search.py` defines its evidence."""

    position: int
    orientation: int
    evidence: float
    scale: float = 1.0

    @property
    def is_lost(self) -> bool:
        """Whether the marker was not seen at all, but only inferred from those around it."""
        return self.evidence == 0


class FramePlace(NamedTuple):
    """Where a frame may start, and how its symbols would be taken."""

    position: int
    orientation: int
    scale: float


class Window:
    """The symbols of a capture from position `start` up to `end`.

    Positions count from the start of the capture. With QPSK, those of the I symbols are even, and
    so is `start`.
    """

    def __init__(
        self,
        settings: ReceiverSettings,
        marker: Bits,
        decoder: Decoder,
        values: NDArray[Any],
        start: int,
    ) -> None:
        self.marker = marker
        self.start = start
        self.end = start + len(values)
        self._settings = settings
        self._design = settings.design
        self._frame_length = settings.design.framing.length
        self._decoder = decoder
        self._values = values
        self._orientations = QPSK_ORIENTATIONS if settings.qpsk else BPSK_ORIENTATIONS
        self._cached_decisions: dict[int, Bits] = {}

    # Markers

    def search(self) -> list[Marker]:
        """List the markers that stand out on their own, in order."""
        offsets = [
            search(np.packbits(self._decisions(orientation)), self.marker)
            for orientation in self._uninverted_orientations()
        ]
        return self.markers_at(self.start + np.unique(np.concatenate(offsets)))

    def markers_at(self, positions: Integers, least_evidence: float = 0) -> list[Marker]:
        """List the markers at those of the positions that have enough evidence."""
        length = len(self.marker)
        positions = positions[(self.start <= positions) & (positions + length <= self.end)]
        orientations, errors = self.match(self.marker, positions)
        evidences = evidence(length, errors, self._orientations)
        kept = evidences >= least_evidence
        return list(
            map(
                Marker,
                positions[kept].tolist(),
                orientations[kept].tolist(),
                evidences[kept].tolist(),
            )
        )

    def match(self, pattern: Bits, positions: Integers) -> tuple[Integers, Integers]:
        """Return the orientation that fits a pattern best at each position, and its errors."""
        errors = np.empty((self._orientations, len(positions)), np.int64)
        if len(positions):
            for orientation in self._uninverted_orientations():
                every_row = sliding_window_view(self._decisions(orientation), len(pattern))
                rows = every_row[positions - self.start]
                errors[orientation] = (rows ^ pattern).sum(axis=1, dtype=np.uint16)
                errors[orientation + INVERTED] = len(pattern) - errors[orientation]
        return errors.argmin(axis=0), errors.min(axis=0)

    def set_scales(self, markers: Sequence[Marker], credible: Sequence[bool]) -> None:
        """Give each marker the scale of the settings, or one that is measured behind it."""
        if self._settings.auto_scale and markers:
            scales = self._measured_scales(markers, credible)
        else:
            scales = np.full(len(markers), self._settings.levels.scale)
        for marker, scale in zip(markers, scales.tolist(), strict=True):
            marker.scale = scale

    def place_after(self, marker: Marker) -> FramePlace:
        return FramePlace(marker.position + len(self.marker), marker.orientation, marker.scale)

    def _measured_scales(
        self, markers: Sequence[Marker], credible: Sequence[bool]
    ) -> NDArray[np.float64]:
        """Measure the signal from each marker on.

        Scales move from their median only in steps that are well above an estimate's error.
        """
        length = min(len(self.marker) + self._frame_length, _SCALE_SAMPLES, len(self._values))
        starts = np.array([min(marker.position, self.end - length) for marker in markers])
        rows = sliding_window_view(self._values, length)[starts - self.start]
        float_type = np.result_type(rows, np.float32)
        sizes = amplitudes(np.subtract(rows, self._settings.levels.offset, dtype=float_type))
        sizes[sizes == 0] = 1

        trusted_sizes = sizes[np.array(credible)] if any(credible) else sizes
        usual = float(f"{np.median(trusted_sizes):.3g}")
        log_step = 4 / math.sqrt(length)
        steps = np.round(np.log(sizes / usual) / log_step)
        return np.asarray(usual * np.exp(log_step * steps))

    # Frames

    def decode(self, places: Sequence[FramePlace]) -> list[ReceivedFrame]:
        """Decode a frame at each place. All of them must lie in the window."""
        if not places:
            return []
        samples = self._samples(places)
        bits, iterations, converged = self._decoder(self._design, samples)
        problems = self._problems(places, converged)
        positions, orientations, scales = zip(*places, strict=True)
        return list(
            map(
                ReceivedFrame,
                bits,
                iterations.tolist(),
                problems,
                positions,
                samples,
                orientations,
                scales,
            )
        )

    def promising(self, places: Sequence[FramePlace]) -> list[bool]:
        """Tell whether each place decodes in a few iterations. Noise would take all there are."""
        if not places:
            return []
        _, _, converged = self._decoder(self._brief_design, self._samples(places))
        return list(converged)

    def y(self, frame: ReceivedFrame, margin: int = 0) -> NDArray[np.float64]:
        """Return a frame's y in its orientation, with a `margin` of symbols on either side."""
        first = frame.position - self.start - margin
        values = self._ordered(frame.orientation)[first:][: self._frame_length + 2 * margin]
        y = self._levels(frame.orientation, frame.scale).y(self._design, values)
        if frame.orientation & Q_INVERTED:
            y[_q_symbols(first)] *= -1
        return np.clip(y, -_LARGEST_Y, _LARGEST_Y)

    def sent(self, frame: ReceivedFrame) -> NDArray[np.float64]:
        """Return the y that a frame had without noise, if it has been decoded rightly."""
        codewords, _, _ = self._decoder(self._codeword_design, frame.samples[np.newaxis])
        return np.where(codewords[0] ^ self._design.framing.sequence, -1.0, 1.0)

    def survey(self, frames: Sequence[ReceivedFrame]) -> NDArray[np.float64]:
        """Return the y of some of the frames, with the signs that they have in the file."""
        if not frames:
            return np.zeros((0, self._frame_length))
        surveyed = frames[:: survey_step(len(frames) * self._frame_length)]
        rows = self._frame_rows(UPRIGHT)[[frame.position - self.start for frame in surveyed]]
        scales = np.array([frame.scale for frame in surveyed])
        y_by_scale = [
            self._levels(UPRIGHT, scale).y(self._design, rows[scales == scale])
            for scale in np.unique(scales).tolist()
        ]
        return np.concatenate(y_by_scale)

    def _samples(self, places: Sequence[FramePlace]) -> NDArray[Any]:
        """Return a row of the core's samples for each place."""
        # Places that are taken in the same way are quantised together.
        groups: defaultdict[tuple[int, float, int], list[int]] = defaultdict(list)
        for index, (position, orientation, scale) in enumerate(places):
            parity = position % 2 if orientation & Q_INVERTED else 0
            groups[orientation, scale, parity].append(index)

        offsets = self._offsets(places)
        samples = np.empty((len(places), self._frame_length), sample_type(self._design))
        for (orientation, scale, parity), members in groups.items():
            levels = self._levels(orientation, scale)
            rows = self._frame_rows(orientation)
            for block in blocks(len(members), self._frame_length):
                indices = np.array(members[block])
                values = rows[offsets[indices]]
                samples[indices] = levels.samples(self._design, values)
                if orientation & Q_INVERTED:
                    q = _q_symbols(parity)
                    samples[indices, q] = levels.inverted().samples(self._design, values[:, q])
        return samples

    def _problems(
        self, places: Sequence[FramePlace], converged: NDArray[np.bool_]
    ) -> list[str | None]:
        """Say for each decoded place why its bits cannot be trusted, or None if they can."""
        problems = [None if good else NOT_CONVERGED for good in converged.tolist()]

        # Without a randomiser, a gap that was filled with zeros is a perfect codeword.
        step = 1 + self._frame_length // _SILENCE_SAMPLES
        some_values = self._frame_rows(UPRIGHT)[:, ::step][self._offsets(places)]
        silent_share = (some_values == self._settings.levels.offset).mean(axis=1)
        for index in np.flatnonzero(silent_share > _SILENT_SHARE):
            problems[index] = "no signal"
        return problems

    def _offsets(self, places: Sequence[FramePlace]) -> Integers:
        positions: Integers = np.array([place.position for place in places])
        return positions - self.start

    @cached_property
    def _brief_design(self) -> Design:
        return with_iteration_limit(self._design, _BRIEF_ITERATIONS)

    @cached_property
    def _codeword_design(self) -> Design:
        return self._design.replace(output="codeword")

    # The symbols in each orientation

    def _uninverted_orientations(self) -> range:
        """List every second orientation. The hard decisions of the others are their inverse."""
        return range(0, self._orientations, 2)

    def _decisions(self, orientation: int) -> Bits:
        """Return the hard decisions in an orientation that is not INVERTED."""
        if orientation in self._cached_decisions:
            return self._cached_decisions[orientation]

        values = self._ordered(orientation)
        levels = self._settings.levels
        # Integers are compared with an integer, which saves converting them all to floats.
        middle = levels.offset if values.dtype.kind == "f" else math.ceil(levels.offset)
        is_one = values < middle if levels.scale > 0 else values >= middle
        bits = is_one.view(np.uint8)
        if orientation & Q_INVERTED:
            bits[_q_symbols(0)] ^= 1
        self._cached_decisions[orientation] = bits
        return bits

    def _levels(self, orientation: int, scale: float) -> Levels:
        return replace(self._settings.levels, scale=-scale if orientation & INVERTED else scale)

    def _frame_rows(self, orientation: int) -> NDArray[Any]:
        """Return a view whose row i has a frame's worth of values from the window's symbol i on."""
        return sliding_window_view(self._ordered(orientation), self._frame_length)

    def _ordered(self, orientation: int) -> NDArray[Any]:
        """Return the values in the order in which they were sent, with their signs as they came."""
        return self._swapped if orientation & SWAPPED else self._values

    @cached_property
    def _swapped(self) -> NDArray[Any]:
        paired = len(self._values) - len(self._values) % 2
        swapped = self._values.copy()
        swapped[0:paired:2] = self._values[1:paired:2]
        swapped[1:paired:2] = self._values[0:paired:2]
        return swapped


def _q_symbols(first_position: int) -> slice:
    """Select the Q symbols, whose positions are odd, from a run that starts at a position."""
    return slice(1 - first_position % 2, None, 2)

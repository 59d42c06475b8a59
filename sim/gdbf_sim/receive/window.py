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
from gdbf_model.files.frames.binary import Continuation
from gdbf_model.files.frames.levels import Levels, amplitudes, blocks, sample_type
from gdbf_model.files.frames.markers import Sync, codeblock_sequences
from gdbf_sim.receive import support
from gdbf_sim.receive.frames import (
    NO_SIGNAL,
    NOT_CONVERGED,
    Decoder,
    ReceivedFrame,
    decode_rows,
    with_iteration_limit,
)
from gdbf_sim.receive.options import ReceiverSettings
from gdbf_sim.receive.orientations import (
    INVERTED,
    ORIENTATIONS,
    Q_INVERTED,
    STAGGERED,
    SWAPPED,
    UPRIGHT,
    in_order,
)
from gdbf_sim.receive.sample_checks import survey_step
from gdbf_sim.receive.search import evidence, search
from gdbf_sim.receive.symbols import first_level, transitions

CREDIBLE = 28
"""The evidence from which a marker counts as sent, even if its frame fails."""
MAX_SLIP = 4
"""The most symbols that a receiver's clock may lose or gain within one frame."""
NEIGHBOURHOOD = 32
"""So many symbols before or after a frame show what the signal is like there."""

_SCALE_SAMPLES = 512
"""A marker's scale is measured on at most so many symbols."""
_BRIEF_ITERATIONS = 150
"""The iterations spent on a place that is probably no frame."""
_SAME_LEVEL_SHARE = 1 / 8
"""A constant frame is a noiseless one if this share of the symbols before it has its level."""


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
    index_in_codeblock: int = 0


class Window:
    """The symbols of a capture from position `start` up to `end`.

    Positions count from the start of the capture. With QPSK, those of the I symbols are even, and
    so is `start`. `flow` tells what comes after the last symbol.
    """

    def __init__(
        self,
        settings: ReceiverSettings,
        sync: Sync,
        decoder: Decoder,
        values: NDArray[Any],
        start: int,
        flow: Continuation,
    ) -> None:
        self.marker = sync.marker
        self.start = start
        self.end = start + len(values)
        self.flow = flow
        self.design = settings.design
        self.is_differential = settings.differential
        self._settings = settings
        self._frame_length = settings.design.framing.length
        self._decoder = decoder
        self._values = values
        self._orientations = ORIENTATIONS[settings.modulation]
        self._sequences = codeblock_sequences(
            self.design.randomiser, self._frame_length, sync.codewords
        )
        self._cached_orders: dict[int, NDArray[Any]] = {}
        self._cached_decisions: dict[int, Bits] = {}

    @cached_property
    def inverse_decodes(self) -> bool:
        """Whether the inverse of a frame is a codeword too."""
        framing = self.design.framing
        ones = framing.by_code_bit(np.ones(framing.length, np.uint8))
        return not self.design.code.syndrome(ones).any()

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
        rows = sliding_window_view(self._ordered(UPRIGHT), length)[starts - self.start]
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
        decoded = decode_rows(self._decoder, self.design, samples)
        positions, orientations, scales, indices = zip(*places, strict=True)
        frames = list(
            map(
                ReceivedFrame,
                decoded.bits,
                decoded.iterations.tolist(),
                self._problems(places, decoded.converged),
                positions,
                samples,
                orientations,
                scales,
                decoded.codewords,
                indices,
            )
        )
        for row in support.featureless_rows(decoded.codewords, self._sequences, np.array(indices)):
            frames[row].is_featureless = True
        for row in support.rows_with_edge_errors(self.design, samples, decoded.codewords):
            frames[row].has_edge_errors = True
        return frames

    def promising(self, places: Sequence[FramePlace]) -> list[bool]:
        """Tell whether each place decodes in a few iterations. Noise would take all there are."""
        if not places:
            return []
        _, _, converged = self._decoder(self._brief_design, self._samples(places))
        return list(converged)

    def y(self, frame: ReceivedFrame, margin: int = 0) -> NDArray[np.float64]:
        """Return a frame's y in its orientation, with a `margin` of symbols on either side."""
        return self._y(frame, frame.position - margin, frame.end + margin)

    def y_before(self, frame: ReceivedFrame, count: int) -> NDArray[np.float64]:
        """Return the y of so many symbols before a frame, or of as many as the window has."""
        return self._y(frame, max(self.start, frame.position - count), frame.position)

    def y_after(self, frame: ReceivedFrame, count: int) -> NDArray[np.float64]:
        """Return the y of so many symbols after a frame, or of as many as the window has."""
        return self._y(frame, frame.end, frame.end + count)

    def sent(self, frame: ReceivedFrame) -> NDArray[np.float64]:
        """Return the y that a frame had without noise, if it has been decoded rightly."""
        return np.asarray(1.0 - 2 * (frame.codeword ^ self._sequences[frame.index]))

    def agreements(self, frame: ReceivedFrame) -> NDArray[np.float64]:
        """Return the agreement of each of a frame's symbols, which `support` defines."""
        return self.y(frame) * self.sent(frame)

    def marker_agreements(self, frame: ReceivedFrame) -> NDArray[np.float64]:
        """Return the agreement of each symbol of the marker before a frame."""
        y = self.y_before(frame, len(self.marker))
        return y * (1.0 - 2 * self.marker[len(self.marker) - len(y) :])

    def marker_errors(self, frame: ReceivedFrame) -> Bits:
        """Return a 1 for each wrong symbol of the marker before a frame."""
        end = frame.position - self.start
        decisions = self._decisions(frame.orientation & ~INVERTED)[end - len(self.marker) : end]
        return decisions ^ self.marker ^ np.uint8(frame.orientation & INVERTED)

    def _y(self, frame: ReceivedFrame, first: int, end: int) -> NDArray[np.float64]:
        """Return the y between two positions, in a frame's orientation and at its scale."""
        values = self._ordered(frame.orientation)[first - self.start : end - self.start]
        y = self._levels(frame.orientation, frame.scale).y(self.design, values)
        if frame.orientation & Q_INVERTED:
            y[_q_symbols(first)] *= -1
        return support.bounded(y)

    def survey(self, frames: Sequence[ReceivedFrame]) -> NDArray[np.float64]:
        """Return the y of some of the frames, with the signs and any NRZ-M of the file."""
        if not frames:
            return np.zeros((0, self._frame_length))
        surveyed = frames[:: survey_step(len(frames) * self._frame_length)]
        every_row = sliding_window_view(self._values, self._frame_length)
        rows = every_row[[frame.position - self.start for frame in surveyed]]
        scales = np.array([frame.scale for frame in surveyed])
        y_by_scale = [
            self._levels(UPRIGHT, scale).y(self.design, rows[scales == scale])
            for scale in np.unique(scales).tolist()
        ]
        return np.concatenate(y_by_scale)

    def _samples(self, places: Sequence[FramePlace]) -> NDArray[Any]:
        """Return a row of the core's samples for each place."""
        # Places that are taken in the same way are quantised together.
        groups: defaultdict[tuple[int, float, int], list[int]] = defaultdict(list)
        for index, (position, orientation, scale, _) in enumerate(places):
            parity = position % 2 if orientation & Q_INVERTED else 0
            groups[orientation, scale, parity].append(index)

        offsets = self._offsets(places)
        samples = np.empty((len(places), self._frame_length), sample_type(self.design))
        for (orientation, scale, parity), members in groups.items():
            levels = self._levels(orientation, scale)
            rows = self._frame_rows(orientation)
            for block in blocks(len(members), self._frame_length):
                indices = np.array(members[block])
                values = rows[offsets[indices]]
                samples[indices] = levels.samples(self.design, values)
                if orientation & Q_INVERTED:
                    q = _q_symbols(parity)
                    samples[indices, q] = levels.inverted().samples(self.design, values[:, q])
        if len(self._sequences) > 1:
            self._restart_randomiser(samples, places)
        return samples

    def _restart_randomiser(self, samples: NDArray[Any], places: Sequence[FramePlace]) -> None:
        """Make each frame look as if the randomiser had started with it, as the core expects."""
        masks = (self._sequences ^ self.design.framing.sequence).astype(samples.dtype)
        if self.design.channel_model.soft:
            masks = -masks  # Inverting every bit of a soft sample gives its exact negative.
        for row, place in zip(samples, places, strict=True):
            row ^= masks[place.index_in_codeblock]

    def _problems(
        self, places: Sequence[FramePlace], converged: NDArray[np.bool_]
    ) -> list[str | None]:
        """Say for each decoded place why its bits cannot be trusted, or None if they can."""
        problems = [None if good else NOT_CONVERGED for good in converged.tolist()]

        # Without a randomiser, a gap that was filled with a constant is a perfect codeword.
        offsets = self._offsets(places)
        some_values = support.some_columns(self._frame_rows(UPRIGHT))[offsets]
        is_gap = support.are_silent(some_values, self._settings.levels.offset)
        levels = support.middle_values(some_values)
        for index in np.flatnonzero(support.are_constant(some_values) & converged):
            is_gap[index] |= self._is_new_level(levels[index], offsets[index])
        for index in np.flatnonzero(is_gap):
            problems[index] = NO_SIGNAL
        return problems

    def _is_new_level(self, value: float, offset: int) -> bool:
        """Tell whether the symbols before an offset seldom have the size of a value."""
        before = self._ordered(UPRIGHT)[max(0, offset - NEIGHBOURHOOD) : offset]
        middle = self._settings.levels.offset
        sizes = abs(before.astype(np.float64) - middle)
        is_alike = np.isclose(sizes, abs(float(value) - middle), atol=0)
        return bool(is_alike.sum() < _SAME_LEVEL_SHARE * len(before))

    def _offsets(self, places: Sequence[FramePlace]) -> Integers:
        positions: Integers = np.array([place.position for place in places])
        return positions - self.start

    @cached_property
    def _brief_design(self) -> Design:
        return with_iteration_limit(self.design, _BRIEF_ITERATIONS)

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
        """Return the values as they were sent, before any NRZ-M, with their signs as they came."""
        order = orientation & (SWAPPED | STAGGERED)
        if order not in self._cached_orders:
            values = in_order(self._values, order)
            if self.is_differential:
                values = transitions(values, first_level(values, self._settings), self._settings)
            self._cached_orders[order] = values
        return self._cached_orders[order]


def _q_symbols(first_position: int) -> slice:
    """Select the Q symbols, whose positions are odd, from a run that starts at a position."""
    return slice(1 - first_position % 2, None, 2)

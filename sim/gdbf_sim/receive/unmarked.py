"""Checking frames that follow each other without markers, as in a plain file of frames.

Nothing here shows that a frame was sent. People also test decoders with the word of zeros, with and
without noise, and that is just what a bare carrier gives. A frame therefore fails only if it has
no signal, or if the frames around it show that it is not one of them.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design
from gdbf_model.decoding.samples import sample_range
from gdbf_model.files.frames.levels import Levels
from gdbf_sim.receive import support
from gdbf_sim.receive.dropouts import MAY_BE_NOISE
from gdbf_sim.receive.frames import NO_SIGNAL, NOT_CONVERGED, DecodedRows
from gdbf_sim.receive.options import ReceiverSettings

_FAINT = 0.1
"""A constant |y| below this is no signal."""
_NOISELESS = (0.5, 1.5)
"""The range of |y| in which a constant may be a noiseless symbol."""
_NEIGHBOURS = 16
_FAILED_SHARE = 0.9
"""A frame lies amid noise if this share of its neighbours on both sides failed."""
_NOISELESS_LEVELS = 3
"""A noiseless frame has two values, and perhaps a third for its punctured bits."""


class UnmarkedChecks:
    """Finds the problems of one batch of frames after another."""

    def __init__(self, settings: ReceiverSettings) -> None:
        self._settings = settings
        self._design = settings.design
        self._has_noisy_data = False
        """Whether a good frame has been seen that has noise and is not featureless."""

    def problems(
        self,
        values: NDArray[Any],
        levels: Levels,
        decoded: DecodedRows,
        is_featureless: NDArray[np.bool_],
    ) -> list[str | None]:
        """Say for each row of values why its bits cannot be trusted, or None if they can."""
        problems = [None if good else NOT_CONVERGED for good in decoded.converged.tolist()]
        self._look_for_data(values, decoded.converged & ~is_featureless)

        is_gap = self._are_gaps(support.some_columns(values), levels)
        for row in np.flatnonzero(is_gap & decoded.converged):
            problems[row] = NO_SIGNAL
        for row in np.flatnonzero(_are_amid_failures(decoded.converged) & decoded.converged):
            if self._is_noise(values[row], levels, decoded, int(row)):
                problems[row] = MAY_BE_NOISE
        return problems

    def are_featureless(self, decoded: DecodedRows) -> NDArray[np.bool_]:
        count = len(decoded.codewords)
        sequences = self._design.framing.sequence[np.newaxis]
        rows = support.featureless_rows(decoded.codewords, sequences, np.zeros(count, np.int64))
        return np.isin(np.arange(count), rows)

    def _look_for_data(self, values: NDArray[Any], is_data: NDArray[np.bool_]) -> None:
        if is_data.any() and values.shape[1] >= support.SHORTEST_TELLING_FRAME:
            self._has_noisy_data |= len(np.unique(values[is_data.argmax()])) > _NOISELESS_LEVELS

    def _are_gaps(self, values: NDArray[Any], levels: Levels) -> NDArray[np.bool_]:
        """Tell for each frame whether it was filled with zeros or with another constant."""
        if self._settings.bits or not _has_fine_samples(self._design):
            return np.zeros(len(values), bool)
        is_constant = support.are_constant(values)
        constants = support.middle_values(values)
        if levels.core:
            return np.asarray(is_constant & ((constants == levels.offset) | self._has_noisy_data))

        sizes = abs(levels.y(self._design, constants))
        low, high = _NOISELESS
        may_be_symbol = (low <= sizes) & (sizes <= high) & (not self._settings.auto_scale)
        is_fill = (sizes < _FAINT) | ((constants == 0) & ~may_be_symbol) | self._has_noisy_data
        return np.asarray(support.are_silent(values, levels.offset) | (is_constant & is_fill))

    def _is_noise(
        self, values: NDArray[Any], levels: Levels, decoded: DecodedRows, row: int
    ) -> bool:
        if not support.may_decode_noise(self._design, decoded.iterations[row]):
            return False
        sent = 1.0 - 2 * (decoded.codewords[row] ^ self._design.framing.sequence)
        return support.fits_like_noise(support.bounded(levels.y(self._design, values)) * sent)


def _has_fine_samples(design: Design) -> bool:
    """Tell whether a design's samples measure a signal, unlike signs or a flash cell's reads."""
    _, highest = sample_range(design)
    return design.channel_model.has_gain and highest > 0


def _are_amid_failures(converged: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Tell for each frame whether nearly all of the frames around it failed."""
    failures_before = support.running_sums(~converged)
    rows = np.arange(len(converged))
    starts = np.maximum(rows - _NEIGHBOURS, 0)
    ends = np.minimum(rows + _NEIGHBOURS + 1, len(converged))
    failures = failures_before[ends] - failures_before[starts]
    return np.asarray(failures >= _FAILED_SHARE * np.maximum(ends - starts - 1, _NEIGHBOURS))

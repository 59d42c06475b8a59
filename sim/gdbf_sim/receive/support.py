"""Measuring how well samples support the codewords that were decoded from them.

A decoder converges on more than what was sent. A gap that was filled with a constant, a bare
carrier and the idle sequence 0101 are codewords of many codes, or near to them. Such a word is
called featureless here. A short code also decodes mere noise now and then.

A symbol's agreement is its y times the y that the decoded codeword would have without noise. It is
near 1 if that codeword was sent, and negative where the decoder has corrected the symbol.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design
from gdbf_model.codes.matrix import Bits, Integers

SHORTEST_TELLING_FRAME = 64
"""Shorter frames may be featureless by chance."""
_LOOKED_AT = 64
"""A first look at a frame takes about so many of its symbols."""
_SILENT_SHARE = 0.6
_CONSTANT_SHARE = 0.9
_CHANGES_SHARE = 1 / 32
"""A featureless word differs from itself two symbols later in at most this share of its places."""
_CHANGES_IN_A_LOOK = 1 / 8
_EDGE = 6
_LARGEST_Y = 1e6

DECISIVE_ODDS = 12
"""A fault is assumed if it is exp(this) times as likely. Noise does that once in exp(this)."""
_MOST_SOFT_ODDS = 7
_MOST_HARD_ODDS = 4.5
"""One symbol adds at most so much to the log of those odds, so it takes two soft or three hard."""
_LEAST_VARIANCE = 1e-12
_SAME_SIZE = 1e-5
"""The sizes of hard decisions differ by at most this share, which is rounding."""

_FEW_CHECKS = 96
"""Noise is never decoded by a code with more checks than this."""
_QUICK_ITERATIONS = 5
"""Noise never decodes in fewer iterations than this."""
_NOISE_SHARE = 0.36
"""A (128, 64) codeword leaves about 0.45 of noise unexplained, and 0.25 of a signal at 4.5 dB."""


def some_columns(rows: NDArray[Any]) -> NDArray[Any]:
    """Return a few values from all over each frame, for `are_silent` and `are_constant`."""
    return rows[:, :: 1 + rows.shape[1] // _LOOKED_AT]


def are_silent(rows: NDArray[Any], offset: float) -> NDArray[np.bool_]:
    """Tell for each frame whether most of its values are exactly y = 0."""
    return np.asarray((rows == offset).mean(axis=1) > _SILENT_SHARE)


def are_constant(rows: NDArray[Any]) -> NDArray[np.bool_]:
    """Tell for each frame whether nearly all of its values equal the one in its middle."""
    return np.asarray((rows == middle_values(rows)[:, np.newaxis]).mean(axis=1) > _CONSTANT_SHARE)


def middle_values(rows: NDArray[Any]) -> NDArray[Any]:
    return rows[:, rows.shape[1] // 2]


def featureless_rows(codewords: Bits, sequences: Bits, indices: Integers) -> Integers:
    """List the codewords that are featureless with the randomiser's `sequences[indices]` added."""
    start = max(0, (codewords.shape[1] - _LOOKED_AT) // 2)
    middle = slice(start, start + _LOOKED_AT)
    changes = _share_of_changes(codewords[:, middle] ^ sequences[indices, middle])
    rows = np.flatnonzero(changes <= _CHANGES_IN_A_LOOK)
    changes = _share_of_changes(codewords[rows] ^ sequences[indices[rows]])
    return rows[changes <= _CHANGES_SHARE]


def rows_with_edge_errors(design: Design, samples: NDArray[Any], codewords: Bits) -> Integers:
    """List the frames in which the decoder corrected several of the first or the last symbols."""
    is_rough = np.zeros(len(samples), bool)
    for edge in (slice(_EDGE), slice(None, -_EDGE - 1, -1)):
        # Hard samples are bits, and soft ones are negative for bit 1.
        decisions = samples[:, edge] < 0 if design.channel_model.soft else samples[:, edge] > 0
        is_rough |= have_edge_errors(decisions ^ codewords[:, edge] ^ design.framing.sequence[edge])
    return np.flatnonzero(is_rough)


def have_edge_errors(errors: NDArray[Any]) -> NDArray[np.bool_]:
    """Tell for each row of errors whether its first two are set, or half of its first few."""
    return np.asarray(errors[:, :2].all(axis=1) | (2 * errors[:, :_EDGE].sum(axis=1) >= _EDGE))


def odds_of_inversion(
    agreements: NDArray[np.float64], of_frame: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Return for some agreements the log of the odds that the opposite bit was sent.

    In Gaussian noise that is -2 agreement mean / variance, by the agreements `of_frame`.
    """
    is_hard = np.ptp(abs(of_frame)) <= _SAME_SIZE * abs(of_frame[0])
    most = _MOST_HARD_ODDS if is_hard else _MOST_SOFT_ODDS
    weight = 2 * of_frame.mean() / max(of_frame.var(), _LEAST_VARIANCE)
    return np.asarray(np.clip(-weight * agreements, -most, most))


def may_decode_noise(design: Design, iterations: int) -> bool:
    """Tell whether a frame that converged after so many iterations could have been noise."""
    return design.code.m <= _FEW_CHECKS and iterations >= _QUICK_ITERATIONS


def bounded(y: NDArray[np.float64]) -> NDArray[np.float64]:
    """Limit y to a size at which sums of its squares cannot overflow."""
    return np.clip(y, -_LARGEST_Y, _LARGEST_Y)


def unexplained_share(agreements: NDArray[np.float64]) -> float:
    """Return the share of the samples' power that is not the decoded codeword's."""
    power = np.square(agreements).mean()
    return float(agreements.var() / power) if power > 0 else 1.0


def fits_like_noise(agreements: NDArray[np.float64]) -> bool:
    """Tell whether a codeword fits its samples no better than one that was decoded from noise."""
    return unexplained_share(agreements) > _NOISE_SHARE


def running_sums(terms: NDArray[Any]) -> NDArray[np.float64]:
    """Return the sums of the first 0, 1, 2 ... terms."""
    return np.cumsum(np.append(0.0, terms))


def _share_of_changes(words: Bits) -> NDArray[np.float64]:
    changes = np.count_nonzero(words[:, 2:] != words[:, :-2], axis=1)
    return np.asarray(changes / words.shape[1])

"""Checking a frame whose next marker shows a slip or another phase.

Such a frame can decode and still be wrong. The inverse of a codeword is often a codeword, and in a
quasi-cyclic code so may be one whose last blocks are inverted. Without a randomiser, a
quasi-cyclic codeword that has slipped is also very near another.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model.files.captures.window import Frame, Marker, Place, Window

_BURST = 8
"""A run of wrong samples is a burst if noise gives one like it in under exp(-this) of frames."""
_TIE, _CLEAR = 0.5, 2.5
"""By how many wrong symbols the next marker's reading may fit better, and must to be taken."""


class _Fit(NamedTuple):
    """How a decoded frame explains the symbols from its marker to the end of the next."""

    agreement: float
    """With the best place for the change, in units that a symbol loses by being wrong."""
    has_burst: bool
    """Whether its side of that place has a burst of errors, so that the change was elsewhere."""


def reconciled(window: Window, frame: Frame, later: Marker) -> Frame:
    """The frame as its own marker or as the next says to take it, whichever is right.

    If the symbols do not settle that, the frame fails.
    """
    n, lead = len(frame.samples), frame.before
    place = Place(later.position - n, later.phase, frame.scale)
    if place[:2] == (frame.position, frame.phase):
        return frame
    if place.position - lead < window.start or frame.position + n + lead > window.end:
        return frame
    if frame.problem and not window.promising([place])[0]:
        return frame
    (other,) = window.decode([place])
    other.before = lead
    early, late, marker = window.y(frame, lead), window.y(other, lead), 1.0 - 2 * window.marker

    def fit(reading: Frame) -> _Fit:
        sent = np.concatenate([marker, window.sent(reading), marker])
        totals = sent @ late + np.cumsum([0, *(sent * (early - late))])
        change = int(totals.argmax())
        side = (sent * early)[:change] if reading is frame else (sent * late)[change:]
        burst = frame.phase != other.phase and _has_burst(side)
        return _Fit(totals[change] / (2 * abs(early).mean()), burst)

    fits = {reading: fit(reading) for reading in (frame, other) if not reading.problem}
    best = next(iter(fits), None)
    if len(fits) == 2:
        # A tie is a change just before the next marker, or far less often just after this one.
        gain = fits[other].agreement - fits[frame].agreement
        best = frame if gain < _TIE else other if gain > _CLEAR else None
    if best and not fits[best].has_burst:
        return best
    if fits:
        frame.problem = "the phase changed or a symbol slipped within it"
    return frame


def _has_burst(agreement: NDArray[np.float64]) -> bool:
    """Whether some run of samples is far likelier to have been inverted than to be noisy."""
    if not len(agreement):
        return False
    sums = np.cumsum([0, *agreement])
    worst = (np.maximum.accumulate(sums) - sums).max()
    return bool(2 * agreement.mean() * worst > agreement.var() * (math.log(len(sums)) + _BURST))

"""Checking a frame whose next marker shows a slip or another orientation.

Such a frame can decode and still be wrong. The inverse of a codeword is often a codeword, and in a
quasi-cyclic code so may be one whose last blocks are inverted. Without a randomiser, a
quasi-cyclic codeword that has slipped is also very near another.

The frame is therefore decoded in two readings: the early one, as its own marker says, and the late
one, as the next marker says. The symbols from one marker to the end of the next follow the early
reading up to some point of change, and the late one after it. Each codeword is correlated with
them at its best point of change, and the one that agrees clearly better is taken.

In a codeblock of several codewords, one that decodes in neither reading shows the point of change.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_sim.receive.frames import ReceivedFrame
from gdbf_sim.receive.support import running_sums
from gdbf_sim.receive.window import FramePlace, Marker, Window

_CHANGED = "the phase changed or a symbol slipped within it"
_CHANGED_NEARBY = "the phase changed or a symbol slipped somewhere in its codeblock"
_BURST = 8
"""A run of wrong samples is a burst if noise gives one like it in under exp(-this) of frames."""
_TIE = 0.5
"""The early reading stands while the late one fits better by fewer wrong symbols than this."""
_CLEAR = 2.5
"""The late reading is taken if it fits better by more wrong symbols than this."""


class _ReadingFit(NamedTuple):
    """How well a decoded frame explains the symbols from its marker to the end of the next."""

    frame: ReceivedFrame
    agreement: float
    """The correlation at the best point of change, in units that a symbol loses by being wrong."""
    has_burst: bool
    """Whether its side of that point has a burst of errors, so that the change was elsewhere."""


def reconciled(window: Window, frame: ReceivedFrame, next_marker: Marker) -> ReceivedFrame:
    """Return the frame as its own marker or as the next says to take it, whichever is right.

    If the symbols do not settle that, the frame fails.
    """
    late = _late_reading(window, frame, next_marker)
    if late is None:
        return frame
    fits = [
        _fit(window, reading, early=frame, late=late)
        for reading in (frame, late)
        if reading.converged
    ]
    if not fits:
        return frame

    best = fits[0] if len(fits) == 1 else _clearly_better(*fits)
    if best is not None and not best.has_burst:
        return best.frame
    frame.problem = _CHANGED
    return frame


def reconciled_codeblock(
    window: Window, codeblock: list[ReceivedFrame], next_marker: Marker
) -> list[ReceivedFrame]:
    """Return each codeword as its own marker or as the next says to take it, or else failed."""
    first = codeblock[0]
    slip = next_marker.position - codeblock[-1].end
    has_turned = next_marker.orientation != first.orientation
    if slip == 0 and not has_turned:
        return codeblock
    if first.position + slip < window.start:
        return codeblock

    late_places = [
        FramePlace(early.position + slip, next_marker.orientation, early.scale, early.index)
        for early in codeblock
    ]
    late_codeblock = window.decode(late_places)
    late_codeblock[0].marker_length = first.marker_length
    good_readings = [
        [reading for reading in readings if _is_whole(window, reading, has_turned=has_turned)]
        for readings in zip(codeblock, late_codeblock, strict=True)
    ]
    broken = [index for index, readings in enumerate(good_readings) if not readings]

    chosen = []
    for index, readings in enumerate(good_readings):
        if len(readings) == 1 or (readings and broken and index < broken[0]):
            chosen.append(readings[0])
        elif readings and broken and index > broken[-1]:
            chosen.append(readings[1])
        else:
            codeword = codeblock[index]
            codeword.problem = codeword.problem or (_CHANGED_NEARBY if readings else _CHANGED)
            chosen.append(codeword)
    return chosen


def _is_whole(window: Window, reading: ReceivedFrame, *, has_turned: bool) -> bool:
    """Tell whether a codeword decoded, with no sign that the phase changed within it."""
    return reading.converged and not (has_turned and _has_burst(window.agreements(reading)))


def _late_reading(
    window: Window, frame: ReceivedFrame, next_marker: Marker
) -> ReceivedFrame | None:
    """Decode the frame that ends at the next marker, if it is another and is worth comparing."""
    position = next_marker.position - len(frame.samples)
    if position == frame.position and next_marker.orientation == frame.orientation:
        return None
    margin = frame.marker_length
    if position - margin < window.start or frame.end + margin > window.end:
        return None
    place = FramePlace(position, next_marker.orientation, frame.scale)
    if not frame.converged and not window.promising([place])[0]:
        return None

    (late,) = window.decode([place])
    late.marker_length = frame.marker_length
    return late


def _fit(
    window: Window, reading: ReceivedFrame, *, early: ReceivedFrame, late: ReceivedFrame
) -> _ReadingFit:
    """Correlate the codeword of one of the two readings, between markers, with the symbols."""
    early_y = window.y(early, margin=early.marker_length)
    late_y = window.y(late, margin=late.marker_length)
    marker_y = 1.0 - 2 * window.marker
    sent = np.concatenate([marker_y, window.sent(reading), marker_y])

    # Entry i is the correlation if the first i symbols follow the early reading.
    correlations = sent @ late_y + running_sums(sent * (early_y - late_y))
    change = int(correlations.argmax())
    wrong_symbol_cost = 2 * abs(early_y).mean()

    own_side = (sent * early_y)[:change] if reading is early else (sent * late_y)[change:]
    has_burst = early.orientation != late.orientation and _has_burst(own_side)
    return _ReadingFit(reading, correlations[change] / wrong_symbol_cost, has_burst)


def _clearly_better(early: _ReadingFit, late: _ReadingFit) -> _ReadingFit | None:
    gain = late.agreement - early.agreement
    # A tie is a change just before the next marker, or far less often just after this one.
    if gain < _TIE:
        return early
    if gain > _CLEAR:
        return late
    return None


def _has_burst(agreements: NDArray[np.float64]) -> bool:
    """Tell whether some run of samples is far likelier to have been inverted than to be noisy.

    The running sum of the agreements is a random walk that drifts upward. Noise makes it fall by d
    from one given place with a chance of exp(-2 d mean / variance).
    """
    if len(agreements) == 0:
        return False
    sums = running_sums(agreements)
    deepest_fall = (np.maximum.accumulate(sums) - sums).max()
    exponent_needed = math.log(len(sums)) + _BURST
    return bool(2 * agreements.mean() * deepest_fall > agreements.var() * exponent_needed)

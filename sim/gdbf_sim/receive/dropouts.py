"""Failing the frames of a capture that converged where there was no signal.

`support` defines a featureless codeword. One may well have been sent, such as that of zeros on a
link without a randomiser. It is believed only if the signal is there right up to it, and does not
stay featureless after it. A dropout is seldom so exact.
"""

import math
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from gdbf_sim.receive.frames import NO_SIGNAL, ReceivedFrame
from gdbf_sim.receive.support import fits_like_noise, may_decode_noise, running_sums
from gdbf_sim.receive.window import NEIGHBOURHOOD, Window

MAY_BE_NOISE = "it may be only noise"

_RUNS_ON_SHARE = 0.75
"""A pattern runs on beyond a frame if it fits this share of the next symbols."""
_FEWEST_DATA_ERRORS = 8
_DATA_ODDS = 12
"""An edge of a frame holds other data if that is exp(this) times as likely as noise."""
_SPARE_MARKER_ERRORS = 2
_MARKER_ERROR_RATIO = 3
"""A marker may have so many spare errors, and so many times the error rate of its frame."""
_FADED = 0.6
"""A frame has faded if its signal is below this share of that just before it."""


def fail_dropouts(window: Window, codewords: list[ReceivedFrame], *, is_closed: bool) -> None:
    """Fail the featureless ones of some adjacent codewords, unless they were surely sent.

    They are closed if a marker or a tail was seen just after the last.
    """
    start = 0
    for is_featureless, group in groupby(codewords, key=_is_good_but_featureless):
        run = list(group)
        end = start + len(run)
        follows_failure = start > 0 and not codewords[start - 1].converged
        signal_follows = codewords[end].converged if end < len(codewords) else is_closed
        if is_featureless and (follows_failure or _is_dropout(window, run, signal_follows)):
            for codeword in run:
                codeword.problem = NO_SIGNAL
        start = end


def fail_noise(window: Window, frame: ReceivedFrame, *, is_announced: bool) -> None:
    """Fail a frame that has nothing after it to vouch for it, if it fits only as noise would.

    A frame that a credible marker has announced must also be much weaker than that marker.
    """
    if not frame.converged or not may_decode_noise(window.design, frame.iterations):
        return
    agreements = window.agreements(frame)
    if not fits_like_noise(agreements):
        return
    y_before = window.y_before(frame, NEIGHBOURHOOD)
    if not is_announced or agreements.mean() < _FADED * abs(y_before).mean():
        frame.problem = MAY_BE_NOISE


def _is_good_but_featureless(codeword: ReceivedFrame) -> bool:
    return codeword.is_featureless and codeword.converged


def _is_dropout(window: Window, run: list[ReceivedFrame], signal_follows: bool) -> bool:
    first = run[0]
    last = run[-1]
    if not signal_follows and _runs_on(window, last):
        return True
    first_errors = window.agreements(first) < 0
    if first.marker_length and _has_hit_marker(window, first, first_errors.mean()):
        return True
    last_errors = first_errors if last is first else window.agreements(last) < 0
    return _begins_with_data(first_errors) or _begins_with_data(last_errors[::-1])


def _runs_on(window: Window, frame: ReceivedFrame) -> bool:
    """Tell whether the symbols after a featureless frame continue its pattern."""
    y_after = window.y_after(frame, NEIGHBOURHOOD)
    if len(y_after) < NEIGHBOURHOOD:
        return False
    sent = window.sent(frame)
    # The pair is taken from the middle, because trailing zeros may end the frame.
    pair_start = len(sent) - 2 * max(1, len(sent) // 4)
    pattern = np.resize(sent[pair_start : pair_start + 2], NEIGHBOURHOOD)
    return bool(np.mean(y_after * pattern > 0) >= _RUNS_ON_SHARE)


def _has_hit_marker(window: Window, frame: ReceivedFrame, error_rate: float) -> bool:
    """Tell whether a frame's marker has more errors than noise like the frame's would give it."""
    errors = np.count_nonzero(window.marker_agreements(frame) <= 0)
    expected = error_rate * frame.marker_length
    allowed = min(_SPARE_MARKER_ERRORS + _MARKER_ERROR_RATIO * expected, frame.marker_length / 4)
    return bool(errors > allowed)


def _begins_with_data(errors: NDArray[np.bool_]) -> bool:
    """Tell whether every other symbol is wrong up to some point, where a dropout then begins."""
    count = np.count_nonzero(errors)
    if count < _FEWEST_DATA_ERRORS:
        return False
    rate = min(count / len(errors), 0.5)
    log_odds = running_sums(np.where(errors, math.log(0.5 / rate), math.log(0.5 / (1 - rate))))
    point = log_odds.argmax()
    has_enough_errors = np.count_nonzero(errors[:point]) >= _FEWEST_DATA_ERRORS
    return bool(has_enough_errors and log_odds[point] > _DATA_ODDS)

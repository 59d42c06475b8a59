"""Finding a flip of the phase near the edge of a codeword, where no later marker shows it.

If the inverse of a codeword is a codeword, a flip near an edge does not make the decoder fail. It
corrects the few symbols between the flip and that edge, and all the codewords beyond the flip come
out inverted. Those corrected symbols are the only trace, and noise seldom gives such a run.
"""

import numpy as np
from numpy.typing import NDArray

from gdbf_sim.receive.frames import UNCERTAIN_PHASE, ReceivedFrame
from gdbf_sim.receive.support import have_edge_errors, running_sums
from gdbf_sim.receive.window import Window

FLIPPED = "the phase seems to flip at its start"

_FLIP_ODDS = 12
"""A flip is assumed if it is exp(this) times as likely. Noise does that at 1 edge in exp(this)."""
_MOST_SOFT_ODDS = 7
_MOST_HARD_ODDS = 4.5
"""One symbol adds at most so much to the log of those odds, so it takes two soft or three hard."""
_LEAST_VARIANCE = 1e-12


def fail_after_flip(window: Window, codewords: list[ReceivedFrame]) -> None:
    """Fail those of some adjacent codewords that come after a flip of the phase."""
    if not can_hide_flip(window):
        return
    index = _first_after_flip(window, codewords)
    if index is None:
        return
    for codeword in codewords[index:]:
        if codeword.converged:
            codeword.problem = FLIPPED if codeword is codewords[index] else UNCERTAIN_PHASE


def can_hide_flip(window: Window) -> bool:
    """Tell whether the codewords after a flip of the phase would decode, and be inverted."""
    return not window.is_differential and window.inverse_decodes


def _first_after_flip(window: Window, codewords: list[ReceivedFrame]) -> int | None:
    for index, codeword in enumerate(codewords):
        if not codeword.converged:
            return None
        if codeword.marker_length and _flips_in_marker(window, codeword):
            return index
        if codeword.has_edge_errors:
            agreements = window.agreements(codeword)
            if _begins_inverted(agreements, agreements):
                return index
            if _begins_inverted(agreements[::-1], agreements):
                return index + 1
    return None


def _flips_in_marker(window: Window, frame: ReceivedFrame) -> bool:
    if not have_edge_errors(window.marker_errors(frame)[np.newaxis, ::-1])[0]:
        return False
    return _begins_inverted(window.marker_agreements(frame)[::-1], window.agreements(frame))


def _begins_inverted(from_edge: NDArray[np.float64], of_frame: NDArray[np.float64]) -> bool:
    """Tell whether agreements, in order from an edge, are far likelier inverted up to some point.

    In Gaussian noise, a symbol adds -2 agreement mean / variance to the log of the odds.
    """
    is_hard = np.allclose(abs(of_frame), abs(of_frame[0]))
    most = _MOST_HARD_ODDS if is_hard else _MOST_SOFT_ODDS
    weight = 2 * of_frame.mean() / max(of_frame.var(), _LEAST_VARIANCE)
    log_odds = running_sums(np.clip(-weight * from_edge, -most, most))
    return bool(log_odds.max() > _FLIP_ODDS)

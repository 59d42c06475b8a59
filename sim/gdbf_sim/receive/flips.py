"""Finding a flip of the phase near the edge of a codeword, where no later marker shows it.

If the inverse of a codeword is a codeword, a flip near an edge does not make the decoder fail. It
corrects the few symbols between the flip and that edge, and all the codewords beyond the flip come
out inverted. Those corrected symbols are the only trace, and noise seldom gives such a run.
"""

import numpy as np
from numpy.typing import NDArray

from gdbf_sim.receive.frames import UNCERTAIN_PHASE, ReceivedFrame
from gdbf_sim.receive.support import (
    DECISIVE_ODDS,
    have_edge_errors,
    odds_of_inversion,
    running_sums,
)
from gdbf_sim.receive.window import Window

FLIPPED = "the phase seems to flip at its start"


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
    """Tell whether agreements, in order from an edge, are far likelier inverted up to a point."""
    return bool(running_sums(odds_of_inversion(from_edge, of_frame)).max() > DECISIVE_ODDS)

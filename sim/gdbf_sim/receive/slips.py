"""Finding a slip of the clock in codewords that no marker follows in its place.

Without a randomiser, a quasi-cyclic codeword that is read a symbol late is very near another, in
which each block of Z bits is rotated. The decoder converges on that one, by correcting the last
symbol of some blocks. The trace of the slip is that each of those symbols fits the end of the next
block instead. A codeword that is read early shows the same at the starts of its blocks.
"""

from functools import lru_cache

import numpy as np

from gdbf_model import Design
from gdbf_model.codes.structure import circulants
from gdbf_sim.receive.frames import ReceivedFrame
from gdbf_sim.receive.support import DECISIVE_ODDS, odds_of_inversion
from gdbf_sim.receive.window import MAX_SLIP, Window

SLIPPED = "a symbol seems to have slipped before it"


def fail_after_slip(window: Window, codewords: list[ReceivedFrame]) -> None:
    """Fail those of some adjacent codewords that come after a slip, if the last good one does."""
    z = _size_that_hides_slips(window.design)
    good = [codeword for codeword in codewords if codeword.converged]
    if z is None or not good or _odds_of_slip(window, good[-1], z) <= DECISIVE_ODDS:
        return
    for codeword in reversed(good):
        if _odds_of_slip(window, codeword, z) < -DECISIVE_ODDS:
            return
        codeword.problem = SLIPPED


@lru_cache(maxsize=16)
def _size_that_hides_slips(design: Design) -> int | None:
    """Return Z, if a frame of this design still decodes after a slip."""
    if design.randomiser != "none":
        return None
    structure = circulants(design.code)
    if structure is None or structure.z <= MAX_SLIP:
        return None
    return structure.z


def _odds_of_slip(window: Window, frame: ReceivedFrame, z: int) -> float:
    """Return the log of the odds of the likeliest slip, against none."""
    framing = window.design.framing
    agreements = window.agreements(frame)
    odds = framing.by_code_bit(odds_of_inversion(agreements, agreements)).reshape(-1, z)
    sent = framing.by_code_bit(window.sent(frame)).reshape(-1, z)

    # Only a symbol whose two possible bits differ tells anything.
    differs = sent[:-1] * sent[1:] < 0
    at_ends = (odds[:-1] * differs).sum(axis=0)[::-1]
    at_starts = (odds[1:] * differs).sum(axis=0)
    return float(np.cumsum([at_ends[:MAX_SLIP], at_starts[:MAX_SLIP]], axis=1).max())

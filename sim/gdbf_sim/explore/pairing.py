"""Whether two error rates differ, allowing for the noise that they share.

A frame that fails in both designs says nothing about which is better, so the share of such frames
comes off the variance of the difference. On equally many frames this is McNemar's test, with a
correction for continuity. On unrelated noise it becomes the usual test of two proportions.
"""

import math

from gdbf_sim.campaign import Tally
from gdbf_sim.explore.estimates import NORMAL_95


def surely_lower(first: Tally, second: Tally) -> bool:
    """Return whether the first has the lower WER, by a two-sided test at 5%."""
    if not first.frames or not second.frames or first.wer >= second.wer:
        return False
    pooled = (first.word_errors + second.word_errors) / (first.frames + second.frames)
    steps = 1 / first.frames + 1 / second.frames  # What one error more changes in each rate.

    # Frames fail in both by chance too, as the binomial's 1 - p already allows.
    overlap = max(_overlap(first, second) - pooled, 0)
    variance = pooled * ((1 - pooled) * steps - 2 * overlap / max(first.frames, second.frames))
    deviation = math.sqrt(max(variance, 0) * max(first.burstiness, second.burstiness))
    return second.wer - first.wer - steps / 2 > NORMAL_95 * deviation


def _overlap(first: Tally, second: Tally) -> float:
    """Return the share of the failures that both have, in the frames for which both list them."""
    end = min(_listed_frames(first), _listed_frames(second))
    in_first = {frame for frame in first.failures if frame < end}
    in_second = {frame for frame in second.failures if frame < end}
    return 2 * len(in_first & in_second) / (len(in_first) + len(in_second) + 1)


def _listed_frames(tally: Tally) -> int:
    """Return up to which frame a tally lists every failure."""
    if len(tally.failures) == tally.word_errors:
        return tally.frames
    return max(tally.failures, default=-1) + 1

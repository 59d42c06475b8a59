"""Whether two error rates differ, allowing for the noise that they share."""

import math

from gdbf_sim.campaign import Tally

_NORMAL_95 = 1.96


def surely_lower(first: Tally, second: Tally) -> bool:
    """Whether the first has the lower WER, by a two-sided test at 5%.

    A frame that fails in both says nothing about which is better, so the share of such frames
    comes off the variance. On equally many frames this is McNemar's test; on unrelated noise it
    becomes the usual test of two proportions.
    """
    if not first.frames or not second.frames or first.wer >= second.wer:
        return False
    pooled = (first.word_errors + second.word_errors) / (first.frames + second.frames)
    steps = 1 / first.frames + 1 / second.frames
    # Frames fail in both by chance too, as the binomial's 1 - p already allows.
    overlap = max(_overlap(first, second) - pooled, 0)
    variance = pooled * ((1 - pooled) * steps - 2 * overlap / max(first.frames, second.frames))
    deviation = math.sqrt(max(variance, 0) * max(first.burstiness, second.burstiness))
    return second.wer - first.wer - steps / 2 > _NORMAL_95 * deviation


def _overlap(first: Tally, second: Tally) -> float:
    """Of the failures in the frames for which both list them, the share that both have."""
    end = min(map(_listed_up_to, (first, second)))
    ours, theirs = ({frame for frame in x.failures if frame < end} for x in (first, second))
    return 2 * len(ours & theirs) / (len(ours) + len(theirs) + 1)


def _listed_up_to(tally: Tally) -> int:
    complete = len(tally.failures) == tally.word_errors
    return tally.frames if complete else max(tally.failures, default=-1) + 1

"""The noise level at which a decoder reaches a word error rate."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from gdbf_sim.campaign import Tally
from gdbf_sim.explore.estimates import Estimate

_DECIBEL_STEP = 0.25
_STEPS_PER_HALVING = 8
_ENDS = {"awgn": (-40, 120), "bsc": (0, 208), "flash": (1, 208)}
"""-10 to 30 dB, and crossover 0.5 to 7e-9."""
_FURTHER = (1, 2, 4, 8)
"""Steps beyond the bracket at which to look for the ends of the interval."""


@dataclass(frozen=True)
class Ladder:
    """Noise levels by number, quieter as it rises. Designs share the rungs, and so the noise."""

    channel: str

    def point(self, rung: int) -> float:
        exact = self.between(rung)
        return exact if self.channel == "awgn" else float(f"{exact:.3g}")

    def between(self, height: float) -> float:
        if self.channel == "awgn":
            return height * _DECIBEL_STEP
        return float(0.5 * 2 ** (-height / _STEPS_PER_HALVING))

    def height(self, point: float) -> float:
        """The inverse of `between`."""
        if self.channel == "awgn":
            return point / _DECIBEL_STEP
        return math.log2(0.5 / max(point, 1e-300)) * _STEPS_PER_HALVING

    def nearest(self, height: float) -> int:
        """The nearest rung that exists."""
        lowest, highest = _ENDS[self.channel]
        return min(max(round(height), lowest), highest)


def find_threshold(
    ladder: Ladder, start: float, target: float, count: Callable[[float], Tally]
) -> Estimate | None:
    """Where WER crosses `target`, looking from the point `start`; None if it was not seen to.

    `count` measures a point. The interval ends where the curves of WER's own bounds cross.
    """
    seen: dict[int, Tally] = {}

    def at(rung: int) -> Tally:
        rung = ladder.nearest(rung)
        if rung not in seen:
            seen[rung] = count(ladder.point(rung))
        return seen[rung]

    bracket = _bracket(ladder, ladder.nearest(ladder.height(start)), target, at)
    if bracket is None:
        return None
    noisy, quiet = bracket
    if not at(quiet).word_errors and at(quiet).interval[1] > target:
        return None  # Too few frames to tell.

    def crossing(rate: Callable[[Tally], float], first: int, last: int) -> float:
        near, far = (ladder.height(ladder.point(ladder.nearest(rung))) for rung in (first, last))
        return ladder.between(near + (far - near) * _share(rate(at(first)), rate(at(last)), target))

    def end(side: int, origin: int, direction: int) -> float:
        rungs = [origin - direction, origin, *(origin + direction * steps for steps in _FURTHER)]
        for inner, outer in pairwise(rungs):
            if (at(outer).interval[side] - target) * direction < 0:
                return crossing(lambda tally: tally.interval[side] or _rate(tally), inner, outer)
        return math.inf * direction * (1 if ladder.channel == "awgn" else -1)

    value = crossing(_rate, noisy, quiet)
    ends = (value, end(0, noisy, -1), end(1, quiet, 1))
    return Estimate(value, min(ends), max(ends))


def _bracket(
    ladder: Ladder, rung: int, target: float, at: Callable[[int], Tally]
) -> tuple[int, int] | None:
    """Two neighbouring rungs, the first above the target and the second not."""
    above = at(rung).wer > target
    steps = 1.0 if above else -1.0
    while True:
        following = ladder.nearest(rung + steps)
        if following == rung:
            return None
        if (at(following).wer > target) != above:
            break
        # Points under the target are the dear ones, so the stride grows slowly.
        rung, steps = following, steps * 1.6
    noisy, quiet = sorted((rung, following))
    while quiet - noisy > 1:
        guess = noisy + (quiet - noisy) * _share(_rate(at(noisy)), _rate(at(quiet)), target)
        middle = min(max(round(guess), noisy + 1), quiet - 1)
        noisy, quiet = (middle, quiet) if at(middle).wer > target else (noisy, middle)
    return noisy, quiet


def _rate(tally: Tally) -> float:
    """WER, with half an error in place of none so that it has a logarithm."""
    return max(tally.word_errors, 0.5) / tally.frames


def _share(first: float, last: float, target: float) -> float:
    """How far `target` is from `first` towards `last`, on a logarithmic scale."""
    if first == last:
        return 0.5
    return min(max(math.log(target / first) / math.log(last / first), 0), 1)


def loss(channel: str, threshold: Estimate, reference: Estimate) -> Estimate:
    """What a decoder loses against the reference: dB, or per cent of the crossover probability."""
    if channel == "awgn":
        return threshold.minus(reference)
    return Estimate(*(100 * lost / reference.value for lost in reference.minus(threshold)))

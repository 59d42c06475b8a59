"""The noise level at which a decoder reaches a word error rate, which is called its threshold.

Only the levels of a fixed ladder are measured, so that all designs see the same noise. The search
takes ever longer strides until it has passed the target, and narrows that bracket to two
neighbouring rungs by regula falsi. The threshold is interpolated between those two, on the
logarithm of the WER. The ends of its interval are where the bounds of the WER cross the target.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from gdbf_model.channels import AWGN, BSC, FLASH, Channel
from gdbf_sim.campaign import Tally
from gdbf_sim.explore.estimates import Interval

_DECIBEL_STEP = 0.25
_RUNGS_A_HALVING = 8
_SMALLEST_PROBABILITY = 1e-300
_END_RUNGS: dict[Channel, tuple[int, int]] = {
    AWGN: (-40, 120),  # From -10 to 30 dB.
    BSC: (0, 208),  # From 0.5 to 7e-9.
    FLASH: (1, 208),  # A raw bit error rate must be below 0.5.
}

_NOISIER = -1
_QUIETER = 1
_STRIDE_GROWTH = 1.6
"""Points under the target are the dear ones, so the stride grows slowly."""
_FURTHER_RUNGS = (1, 2, 4, 8)
"""How far beyond the bracket the ends of the interval are looked for."""


@dataclass(frozen=True)
class Ladder:
    """A channel's noise levels by their height, which rises as they get quieter.

    A rung is a whole height. The rungs are even steps in dB, or even ratios of a probability.
    """

    channel: Channel

    @property
    def noisiest(self) -> int:
        """The lowest rung."""
        lowest, _ = _END_RUNGS[self.channel]
        return lowest

    def point(self, rung: int) -> float:
        """Return the level of a rung, with a probability rounded to three digits."""
        exact = self.between(rung)
        if self.channel.in_decibels:
            return exact
        return float(f"{exact:.3g}")

    def between(self, height: float) -> float:
        """Return the exact level at any height."""
        if self.channel.in_decibels:
            return height * _DECIBEL_STEP
        return float(0.5 * 2 ** (-height / _RUNGS_A_HALVING))

    def height(self, point: float) -> float:
        if self.channel.in_decibels:
            return point / _DECIBEL_STEP
        return math.log2(0.5 / max(point, _SMALLEST_PROBABILITY)) * _RUNGS_A_HALVING

    def nearest(self, height: float) -> int:
        """Return the nearest rung that exists."""
        lowest, highest = _END_RUNGS[self.channel]
        return min(max(round(height), lowest), highest)

    def beyond(self, direction: int) -> float:
        """Return the infinite level that lies past the top (+1) or the bottom (-1)."""
        if self.channel.in_decibels:
            return direction * math.inf
        return -direction * math.inf


def find_threshold(
    ladder: Ladder, start: float, target: float, count: Callable[[float], Tally]
) -> Interval | None:
    """Return where the WER crosses `target`, or None if it was not seen to.

    The search begins at the point `start`, and calls `count` to measure a point.
    """
    return _ThresholdSearch(ladder, target, count).run(start)


class _ThresholdSearch:
    def __init__(self, ladder: Ladder, target: float, count: Callable[[float], Tally]) -> None:
        self._ladder = ladder
        self._target = target
        self._count = count
        self._tallies: dict[int, Tally] = {}

    def run(self, start: float) -> Interval | None:
        bracket = self._bracket(self._ladder.nearest(self._ladder.height(start)))
        if bracket is None:
            return None
        noisy, quiet = self._narrowed(*bracket)
        if not self._tally(quiet).word_errors and _upper_bound(self._tally(quiet)) > self._target:
            return None  # There were too few frames to tell.

        value = self._crossing(_rate, noisy, quiet)
        noisy_end = self._interval_end(_lower_bound, noisy, _NOISIER)
        quiet_end = self._interval_end(_upper_bound, quiet, _QUIETER)
        return Interval(value, min(value, noisy_end, quiet_end), max(value, noisy_end, quiet_end))

    def _tally(self, rung: int) -> Tally:
        rung = self._ladder.nearest(rung)
        if rung not in self._tallies:
            self._tallies[rung] = self._count(self._ladder.point(rung))
        return self._tallies[rung]

    def _is_above_target(self, rung: int) -> bool:
        return self._tally(rung).wer > self._target

    def _bracket(self, rung: int) -> tuple[int, int] | None:
        """Return a rung above the target and a quieter one that is not, if the ladder has them."""
        starts_above = self._is_above_target(rung)
        stride: float = _QUIETER if starts_above else _NOISIER
        while True:
            following = self._ladder.nearest(rung + stride)
            if following == rung:
                return None
            if self._is_above_target(following) != starts_above:
                return min(rung, following), max(rung, following)
            rung = following
            stride *= _STRIDE_GROWTH

    def _narrowed(self, noisy: int, quiet: int) -> tuple[int, int]:
        while quiet - noisy > 1:
            share = _share(_rate(self._tally(noisy)), _rate(self._tally(quiet)), self._target)
            guess = round(noisy + (quiet - noisy) * share)
            middle = min(max(guess, noisy + 1), quiet - 1)
            if self._is_above_target(middle):
                noisy = middle
            else:
                quiet = middle
        return noisy, quiet

    def _crossing(self, rate: Callable[[Tally], float], first: int, last: int) -> float:
        """Interpolate the level between two rungs at which `rate` meets the target."""
        near = self._measured_height(first)
        far = self._measured_height(last)
        share = _share(rate(self._tally(first)), rate(self._tally(last)), self._target)
        return self._ladder.between(near + (far - near) * share)

    def _measured_height(self, rung: int) -> float:
        """Return the height of a rung's point, which rounding has moved a little."""
        return self._ladder.height(self._ladder.point(self._ladder.nearest(rung)))

    def _interval_end(self, bound: Callable[[Tally], float], origin: int, direction: int) -> float:
        """Return where a bound of the WER crosses the target, going outwards from `origin`."""
        rungs = [origin + direction * steps for steps in (-1, 0, *_FURTHER_RUNGS)]
        for inner, outer in pairwise(rungs):
            rate = bound(self._tally(outer))
            has_crossed = rate < self._target if direction == _QUIETER else rate > self._target
            if has_crossed:
                # A lower bound of 0 has no logarithm.
                return self._crossing(lambda tally: bound(tally) or _rate(tally), inner, outer)
        return self._ladder.beyond(direction)


def _rate(tally: Tally) -> float:
    """Return the WER, with half an error in place of none so that it has a logarithm."""
    return max(tally.word_errors, 0.5) / tally.frames


def _lower_bound(tally: Tally) -> float:
    return tally.interval[0]


def _upper_bound(tally: Tally) -> float:
    return tally.interval[1]


def _share(first: float, last: float, target: float) -> float:
    """Return how far `target` is from `first` towards `last`, on a logarithmic scale."""
    if first == last:
        return 0.5
    return min(max(math.log(target / first) / math.log(last / first), 0), 1)


def loss(channel: Channel, threshold: Interval, reference: Interval) -> Interval:
    """Return what a decoder loses against the reference, in the channel's `loss_unit`."""
    if channel.in_decibels:
        return threshold.minus(reference)
    difference = reference.minus(threshold)
    return Interval._make(100 * lost / reference.value for lost in difference)


def loss_unit(channel: Channel) -> str:
    """Return the unit of a loss: dB, or per cent of the reference's probability."""
    return "dB" if channel.in_decibels else "%"

"""The error rates at one point, from the runs at that point.

Each rate is the mean over the runs, in which a run counts by its size. Its upper end also allows
for one more failure, as heavy as the runs could have missed. Where few frames fail, or none, that
allowance is what bounds the rate.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gdbf_sim.floor import intervals
from gdbf_sim.floor.gaussian.samples import Sample
from gdbf_sim.floor.intervals import MARKOV_FACTOR, WIDEST_HALF_WIDTH, Estimate, Rate

_FEWEST_FRAMES = 8
"""An estimate must be worth at least this many planted frames of equal weight."""


def estimate(samples: Sequence[Sample], point: float) -> Estimate:
    """Estimate the error rates from the runs at one point."""
    if not samples:
        return intervals.bounds_only(point, 0, "no run has finished")
    runs = _Runs(samples)
    if intervals.effective_runs(runs.sizes) < intervals.FEWEST_RUNS:
        return intervals.bounds_only(point, mean_rate(samples) / MARKOV_FACTOR, "too few runs")

    unseen = runs.pooled([sample.unseen for sample in samples])
    unseen_ber = runs.pooled([sample.unseen_ber for sample in samples])
    doubt = runs.doubt(unseen)

    def rate(by_run: list[float], allowance: float = unseen) -> Rate:
        return runs.bounds(by_run, allowance) if doubt else runs.rate(by_run, allowance)

    wer = rate([sample.wer for sample in samples])
    undetected = rate([sample.undetected for sample in samples])
    whole = Estimate(
        point=point,
        wer=None if doubt else min(wer.mean, 1),
        wer_low=wer.low,
        wer_high=wer.high,
        undetected=None if doubt else undetected.mean,
        doubt=doubt,
        undetected_low=undetected.low,
        undetected_high=undetected.high,
    )
    whole = intervals.with_parts(
        whole,
        ber=rate([sample.ber for sample in samples], unseen_ber),
        small_sets=rate([max(sample.wer - sample.stalls, 0) for sample in samples]),
        stalls=rate([sample.stalls for sample in samples]),
    )
    return intervals.capped(whole, min(wer.high, 1))


def mean_rate(samples: Sequence[Sample]) -> float:
    """Return the mean of the runs' word error rates, whether or not it can be trusted."""
    return min(_Runs(samples).mean([sample.wer for sample in samples]), 1)


def shares(samples: Sequence[Sample], by_run: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Return each name's share of the mean of some rates, which each run has by name."""
    runs = _Runs(samples)
    names = sorted({name for named in by_run for name in named})
    rates = {name: runs.mean([named.get(name, 0) for named in by_run]) for name in names}
    total = math.fsum(rates.values())
    return {name: rate / total for name, rate in rates.items() if rate}


class _Runs:
    """The statistics of some runs. Each method takes a value for each run."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        self.sizes = np.array([sample.size for sample in samples])
        self._samples = samples
        self._shares = self.sizes / self.sizes.sum()

    def mean(self, by_run: Sequence[float]) -> float:
        return intervals.weighted_mean(by_run, self.sizes)

    def pooled(self, unseen: Sequence[float]) -> float:
        """Return what one unseen failure in a typical run would add to the mean."""
        order = np.argsort(unseen)
        middle = np.searchsorted(self._shares[order].cumsum(), 0.5, side="right")
        return unseen[int(order[middle])] / intervals.effective_runs(self.sizes)

    def rate(self, by_run: Sequence[float], unseen: float) -> Rate:
        """Return the mean with its interval, or with its bounds if the runs scatter too much."""
        mean = self.mean(by_run)
        half_width = intervals.half_width(np.array(by_run), mean, self.sizes)
        if half_width > WIDEST_HALF_WIDTH:
            return self.bounds(by_run, unseen)
        low, high = intervals.skewed_interval(mean, half_width)
        return Rate(mean, low, high + unseen)

    def bounds(self, by_run: Sequence[float], unseen: float) -> Rate:
        """Return the mean with bounds that take each run's result as one rare event."""
        mean = self.mean(by_run)
        high = intervals.gamma_bound(self._shares * by_run, unseen)
        return Rate(mean, mean / MARKOV_FACTOR, high)

    def doubt(self, unseen: float) -> str | None:
        """Return why the runs do not support an interval, or None if they do."""
        rates = np.array([sample.wer for sample in self._samples])
        wer = intervals.weighted_mean(rates, self.sizes)
        if not wer:
            return "no frame failed"
        if unseen > wer:
            return "one unseen failure would outweigh all those found"
        if intervals.half_width(rates, wer, self.sizes) > WIDEST_HALF_WIDTH:
            return "the runs disagree"
        noise = math.hypot(*self._shares * [sample.planted_noise for sample in self._samples])
        if noise * math.sqrt(_FEWEST_FRAMES) > wer:
            return "it rests on too few frames"
        return None

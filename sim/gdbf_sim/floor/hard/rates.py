"""The word error rate at one crossover, from the runs' shares of failing patterns.

Each run gives a rate: its shares, weighed by the binomial probability of each error weight. The
estimate is the mean of these rates, in which a run counts by its size. It gets an interval only if
it passes several tests for failures that the runs may have missed. If it does not, it has a doubt
and bounds in place of a rate.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from gdbf_sim.floor import intervals
from gdbf_sim.floor.hard.batches import Reals
from gdbf_sim.floor.hard.samples import Sample
from gdbf_sim.floor.intervals import MARKOV_FACTOR, WIDEST_HALF_WIDTH, Estimate, Rate

_FEWEST_PATTERNS = 8
"""An estimate must rest on at least this many different patterns of the splitting."""
_LATEST_RUNS = 4
"""The rates at known sites come from this many runs, as the latest runs know the most sites."""
_NOISIER = 1.03
"""The ratio between the crossovers that are tried for an upper bound."""
_FEWEST_MEAN_ERRORS = 1e-3
"""The search for an upper bound begins no lower than at this many errors a frame."""


def estimate(samples: Sequence[Sample], n: int, point: float) -> Estimate:
    """Estimate the word error rate at a crossover, for frames of `n` bits.

    If there is doubt, the upper bound is that of the nearest noisier point without any.
    """
    if not samples:
        return intervals.bounds_only(point, 0, "no run has finished")
    here = _RatesAtPoint(samples, n, point).estimate()
    if not here.doubt:
        return here

    noisier = max(point, _FEWEST_MEAN_ERRORS / n) * _NOISIER
    while noisier < 0.5:
        there = _RatesAtPoint(samples, n, noisier).estimate()
        if not there.doubt:
            return intervals.capped(here, max(there.wer_high, here.wer_low))
        noisier *= _NOISIER
    return here


def mean_rate(samples: Sequence[Sample], n: int, point: float) -> float:
    """Return the mean of the runs' word error rates, whether or not it can be trusted."""
    return _RatesAtPoint(samples, n, point).wer


class _RatesAtPoint:
    """What one or more runs say about one crossover."""

    def __init__(self, samples: Sequence[Sample], n: int, point: float) -> None:
        self._samples = samples
        self._n = n
        self._point = point
        self._sizes = np.array([sample.size for sample in samples])
        self._probabilities = _binomial(n, point, max(len(sample.failing) for sample in samples))

        # Patterns heavier than a run has measured all count as failures.
        self._heavier = special.bdtrc([len(sample.failing) - 1 for sample in samples], n, point)
        self._rates = np.array([self._rate(sample.failing) for sample in samples]) + self._heavier
        self.wer = min(float(np.average(self._rates, weights=self._sizes)), 1)

        self._at_known_sites = [self._rate(sample.known) for sample in samples[-_LATEST_RUNS:]]
        self._at_lone_sites = self._rate(samples[-1].lone)

    def estimate(self) -> Estimate:
        if doubt := self._doubt():
            return intervals.bounds_only(self._point, self._lower_bound(), doubt)
        half_width = intervals.half_width(self._rates, self.wer, self._sizes)
        low, high = self._interval(self.wer, half_width)

        undetected = self._part([self._rate(sample.undetected) for sample in self._samples], high)
        estimate = Estimate(
            point=self._point,
            wer=self.wer,
            wer_low=low,
            wer_high=high,
            undetected=undetected.mean,
            undetected_low=undetected.low,
            undetected_high=undetected.high,
        )
        if all(sample.stalled and sample.wrong_bits for sample in self._samples):
            estimate = self._with_parts(estimate)
        return intervals.capped(estimate, high)

    def _with_parts(self, estimate: Estimate) -> Estimate:
        """Add the BER and the two parts. Patterns too heavy to be measured count as left wrong."""
        high = estimate.wer_high
        stalls = self._heavier + [self._rate(sample.stalled) for sample in self._samples]
        top_shares = np.array([len(sample.failing) for sample in self._samples]) / self._n
        wrong_bits = np.array([self._rate(sample.wrong_bits) for sample in self._samples])
        return intervals.with_parts(
            estimate,
            ber=self._part(wrong_bits + self._heavier * top_shares, high, self._bits_a_failure()),
            small_sets=self._part((self._rates - stalls).clip(min=0), high),
            stalls=self._part(stalls, high),
        )

    def _bits_a_failure(self) -> float:
        """Return the share of a failed frame's bits that are wrong, on average."""
        wrong_bits = [self._rate(sample.wrong_bits) for sample in self._samples]
        return intervals.weighted_mean(wrong_bits, self._sizes) / self.wer

    def _part(self, rates: Reals | Sequence[float], most: float, scale: float = 1) -> Rate:
        """Return the mean of the runs' `rates`. If they scatter, only `most` bounds it above."""
        by_run = np.array(rates)
        mean = intervals.weighted_mean(by_run, self._sizes)
        half_width = intervals.half_width(by_run, mean, self._sizes)
        if half_width > WIDEST_HALF_WIDTH:
            return Rate(mean, mean / MARKOV_FACTOR, most)
        return Rate(mean, *self._interval(mean, half_width, scale))

    def _rate(self, shares: Sequence[float]) -> float:
        """Return the probability of a set of patterns, given its share of each weight."""
        return float(self._probabilities[: len(shares)] @ shares)

    def _doubt(self) -> str | None:
        """Return why the runs do not support an interval, or None if they do."""
        if intervals.effective_runs(self._sizes) < intervals.FEWEST_RUNS:
            return "too few runs"
        if not self.wer:
            return "no failure found is light enough"
        scattered = intervals.half_width(self._rates, self.wer, self._sizes) > WIDEST_HALF_WIDTH
        if scattered or max(self._at_known_sites) > 2 * self.wer:
            return "the runs disagree"
        if self._one_lighter_pattern() > self.wer:
            return "one lighter pattern would outweigh all those found"
        if self._at_lone_sites > self.wer / 2:
            return "it rests on sites found only once"
        concentrations = [self._concentration(sample) for sample in self._samples]
        concentrated = intervals.weighted_mean(concentrations, self._sizes) > 1 / _FEWEST_PATTERNS
        if concentrated or all(map(self._died_out, self._samples)):
            return "the population has collapsed"
        return None

    def _lower_bound(self) -> float:
        # Markov's inequality holds for each run, and they are unlikely to be high all at once.
        known = self._at_known_sites
        at_known_sites: float = min(known) / MARKOV_FACTOR ** (1 / len(known))
        return max(self.wer / MARKOV_FACTOR, at_known_sites)

    def _interval(self, mean: float, half_width: float, scale: float = 1) -> tuple[float, float]:
        """Return the interval of a rate to which each failure adds `scale`."""
        low, high = intervals.skewed_interval(mean, half_width)
        # Sites found only once suggest that as much again is still unfound.
        unfound = self._at_lone_sites + self._one_lighter_pattern()
        return low, min(high + scale * unfound, 1)

    def _one_lighter_pattern(self) -> float:
        """Return the probability of one pattern with an error fewer than the lightest failure.

        That is 0 if the enumeration has ruled out such a failure.
        """
        n = self._n
        lightest = min(_lightest_failure(sample, n) for sample in self._samples)
        if lightest - 1 <= max(sample.enumerated for sample in self._samples):
            return 0
        return float(self._point ** (lightest - 1) * (1 - self._point) ** (n - lightest + 1))

    def _concentration(self, sample: Sample) -> float:
        """Return one over the number of different patterns that a run's rate mostly rests on."""
        scales = self._probabilities / self.wer
        parts = scales[: len(sample.split)] * sample.split
        whole = max(float(scales[: len(sample.failing)] @ sample.failing), 1)
        return float(((parts / whole) ** 2 / np.maximum(sample.distinct, 1)).sum())

    def _died_out(self, sample: Sample) -> bool:
        """Return whether the splitting lost all its patterns, at weights that may matter."""
        if sample.failing[-1]:
            return False
        heaviest = np.flatnonzero(sample.failing).max(initial=0)
        return bool(special.bdtrc(heaviest, self._n, self._point) > self.wer)


def _lightest_failure(sample: Sample, n: int) -> int:
    """Return the least weight at which a run met a failure, or `n` if it met none."""
    return int(np.flatnonzero(np.add(sample.failing, sample.known)).min(initial=n))


def _binomial(n: int, point: float, count: int) -> Reals:
    """Return the probabilities of 0 to `count` - 1 errors in `n` bits."""
    errors = np.arange(count)
    log_patterns = -special.betaln(errors + 1, n - errors + 1) - math.log(n + 1)
    probabilities: Reals = np.exp(
        log_patterns + special.xlogy(errors, point) + special.xlog1py(n - errors, -point)
    )
    return probabilities

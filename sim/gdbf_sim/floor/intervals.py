"""From independent runs to a word error rate, or to the bounds that they can defend."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from gdbf_sim.floor.samples import Sample

_FEWEST_RUNS = 3.5
"""Of equal size. Unequal runs count as fewer."""
_WIDEST = 0.9
"""The most half-width of Student's interval, over the estimate. One run then carries near half."""
_FEWEST_PATTERNS = 8
_MARKOV = 20
"""An unbiased estimate is this many times the truth with a chance of at most 5%."""
_UNMET = 1.2
"""Allows for the failures that no run meets, which no scatter of the runs can show."""
_NOISIER = 1.03


@dataclass(frozen=True)
class Estimate:
    """The word error rate at one crossover. With a `doubt` there are only the bounds."""

    point: float
    wer: float | None
    wer_low: float
    wer_high: float
    undetected: float | None
    """The part of `wer` that ends in a wrong codeword, as far as the runs met any."""
    doubt: str | None = None
    undetected_low: float = 0
    undetected_high: float = 1


def estimate(samples: Sequence[Sample], n: int, point: float) -> Estimate:
    """If there is doubt, the upper bound is that of the nearest noisier point without any."""
    found = _at(samples, n, point)
    noisier = point
    while found.doubt and samples and (noisier := max(noisier, 1e-3 / n) * _NOISIER) < 0.5:
        if not (bound := _at(samples, n, noisier)).doubt:
            high = max(bound.wer_high, found.wer_low)
            return dataclasses.replace(found, wer_high=high, undetected_high=high)
    return found


def mean_rate(samples: Sequence[Sample], n: int, point: float) -> float:
    """The runs' mean, whether or not it can be trusted."""
    sizes = [sample.size for sample in samples]
    return min(float(np.average(_rates(samples, n, point), weights=sizes)), 1)


def _rates(samples: Sequence[Sample], n: int, point: float) -> NDArray[np.float64]:
    """Each run's estimate. Patterns heavier than a run has measured all count as failures."""
    chances = _binomial(n, point, max(len(sample.failing) for sample in samples))
    heavier = special.bdtrc([len(sample.failing) - 1 for sample in samples], n, point)
    return np.array([chances[: len(s.failing)] @ s.failing for s in samples] + heavier)


def _at(samples: Sequence[Sample], n: int, point: float) -> Estimate:
    if not samples:
        return Estimate(point, None, 0, 1, None, "no run has finished")
    chances = _binomial(n, point, max(len(sample.failing) for sample in samples))

    def rate(shares: Sequence[float]) -> float:
        return float(chances[: len(shares)] @ shares)

    sizes = np.array([sample.size for sample in samples])
    weights, runs = sizes / sizes.sum(), sizes.sum() ** 2 / (sizes**2).sum()
    rates, wer = _rates(samples, n, point), mean_rate(samples, n, point)
    known, lone = [rate(sample.known) for sample in samples[-4:]], rate(samples[-1].lone)
    # Markov's inequality holds for each run, and they are unlikely to be high all at once.
    least = max(wer / _MARKOV, min(known) / _MARKOV ** (1 / len(known)))

    def bounds_only(cause: str) -> Estimate:
        return Estimate(point, None, least, 1, None, cause)

    if runs < _FEWEST_RUNS:
        return bounds_only("too few runs")
    if not wer:
        return bounds_only("no failure found is light enough")
    reach = _half_width(rates / wer, weights, runs)
    if reach > _WIDEST or max(known) > 2 * wer:
        return bounds_only("the runs disagree")
    lightest = min(np.flatnonzero(np.add(s.failing, s.known)).min(initial=n) for s in samples)
    ruled_out = lightest - 1 <= max(sample.enumerated for sample in samples)
    lighter = 0 if ruled_out else point ** (lightest - 1) * (1 - point) ** (n - lightest + 1)
    if lighter > wer:
        return bounds_only("one lighter pattern would outweigh all those found")
    if lone > wer / 2:
        return bounds_only("it rests on sites found only once")
    concentration = weights @ [_concentration(sample, chances / wer) for sample in samples]
    if concentration > 1 / _FEWEST_PATTERNS or all(_died(it, n, point, wer) for it in samples):
        return bounds_only("the population has collapsed")

    def interval(mean: float, half_width: float) -> tuple[float, float]:
        # Runs that are all low also scatter less, so the interval reaches further up than down.
        # Sites found only once suggest that as much again is still unfound.
        high = mean * math.exp(half_width + half_width**2) * _UNMET + lone + float(lighter)
        return mean * math.exp(-half_width), min(high, 1)

    low, high = interval(wer, reach)
    by_run = np.array([rate(sample.undetected) for sample in samples])
    undetected = float(weights @ by_run)
    reach = _half_width(by_run / undetected, weights, runs) if undetected else math.inf
    ends = interval(undetected, reach) if reach <= _WIDEST else (undetected / _MARKOV, high)
    return Estimate(point, wer, low, high, undetected, None, ends[0], min(ends[1], high))


def _died(sample: Sample, n: int, point: float, wer: float) -> bool:
    """Whether the splitting lost all its patterns, and the weights that it missed may matter."""
    heaviest = np.flatnonzero(sample.failing).max(initial=0)
    return not sample.failing[-1] and bool(special.bdtrc(heaviest, n, point) > wer)


def _half_width(ratios: NDArray[np.float64], weights: NDArray[np.float64], runs: float) -> float:
    """That of Student's interval, over the mean. `ratios` are the runs' rates over the mean."""
    error = math.sqrt(((weights * (ratios - 1)) ** 2).sum() * runs / (runs - 1))
    return float(special.stdtrit(runs - 1, 0.975)) * error


def _binomial(n: int, point: float, count: int) -> NDArray[np.float64]:
    """The chances of 0 up to `count` errors."""
    errors = np.arange(count)
    ways = -special.betaln(errors + 1, n - errors + 1) - math.log(n + 1)
    chances: NDArray[np.float64] = np.exp(
        ways + special.xlogy(errors, point) + special.xlog1py(n - errors, -point)
    )
    return chances


def _concentration(sample: Sample, scales: NDArray[np.float64]) -> float:
    """One over the number of different patterns that a run's estimate mostly rests on."""
    parts = scales[: len(sample.split)] * sample.split
    whole = max(float(scales[: len(sample.failing)] @ sample.failing), 1)
    return float(((parts / whole) ** 2 / np.maximum(sample.distinct, 1)).sum())

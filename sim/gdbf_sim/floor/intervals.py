"""The 95% interval of independent runs, or the bounds that they can defend.

Each run gives an unbiased estimate of a rate, and counts in the mean by its size. The estimates are
skewed: most are a little low, and a few are far too high. So the half-width of Student's interval,
taken over the mean, is applied as a factor, and further up than down. Where the runs scatter too
much for that, Markov's inequality still gives a lower bound.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

FEWEST_RUNS = 3.5
"""An interval needs this many runs of equal size. Unequal runs count as fewer."""
WIDEST_HALF_WIDTH = 0.9
"""At this half-width, one run carries nearly half of the mean."""
MARKOV_FACTOR = 20
"""An unbiased estimate is this many times the truth with a probability of at most 5%."""

_UNMET = 1.2
"""Allows for the failures that no run meets, which no scatter of the runs can show."""
_UPPER_QUANTILE = 0.975

_ByRun = NDArray[np.float64]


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


def bounds_only(point: float, low: float, doubt: str) -> Estimate:
    """Return an estimate that claims nothing but a lower bound."""
    return Estimate(point, wer=None, wer_low=low, wer_high=1, undetected=None, doubt=doubt)


def effective_runs(sizes: _ByRun) -> float:
    """Return how many equal runs are worth as much as runs of these sizes (Kish's formula)."""
    return float(sizes.sum() ** 2 / (sizes**2).sum())


def weighted_mean(values: _ByRun | Sequence[float], sizes: _ByRun) -> float:
    return float((sizes / sizes.sum()) @ values)


def half_width(rates: _ByRun, mean: float, sizes: _ByRun) -> float:
    """Return the half-width of Student's interval over the mean, or infinity for a mean of 0."""
    if not mean:
        return math.inf
    runs = effective_runs(sizes)
    deviations = (sizes / sizes.sum()) * (rates / mean - 1)
    standard_error = math.sqrt((deviations**2).sum() * runs / (runs - 1))
    return float(special.stdtrit(runs - 1, _UPPER_QUANTILE)) * standard_error


def skewed_interval(mean: float, half_width: float) -> tuple[float, float]:
    """Return the interval. It reaches further up, as runs that are all low also scatter less."""
    low = mean * math.exp(-half_width)
    high = mean * math.exp(half_width + half_width**2) * _UNMET
    return low, high

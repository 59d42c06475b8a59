"""The 95% interval of independent runs, or the bounds that they can defend.

Each run gives an unbiased estimate of a rate, and counts in the mean by its size. The estimates are
skewed: most are a little low, and a few are far too high. So the half-width of Student's interval,
taken over the mean, is applied as a factor, and further up than down. Where the runs scatter too
much for that, Markov's inequality still gives a lower bound.
"""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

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
    """The error rates at one point. With a `doubt` there are only the bounds."""

    point: float
    wer: float | None
    wer_low: float
    wer_high: float
    undetected: float | None
    """The part of `wer` that ends in a wrong codeword, as far as the runs met any."""
    doubt: str | None = None
    undetected_low: float = 0
    undetected_high: float = 1
    ber: float | None = None
    """The share of the bits put out that are wrong."""
    ber_low: float = 0
    ber_high: float = 1
    small_sets: float | None = None
    """The part of `wer` that ends in a small trapping set or in a codeword."""
    small_sets_low: float = 0
    small_sets_high: float = 1
    stalls: float | None = None
    """The rest of `wer`, which ends with many wrong bits."""
    stalls_low: float = 0
    stalls_high: float = 1


class Rate(NamedTuple):
    """A rate with its interval."""

    mean: float
    low: float
    high: float


def bounds_only(point: float, low: float, doubt: str) -> Estimate:
    """Return an estimate that claims nothing but a lower bound."""
    return Estimate(point, wer=None, wer_low=low, wer_high=1, undetected=None, doubt=doubt)


def with_parts(estimate: Estimate, ber: Rate, small_sets: Rate, stalls: Rate) -> Estimate:
    """Return the estimate with these further rates, or only their bounds if it has a doubt."""
    estimate = dataclasses.replace(
        estimate,
        ber_low=ber.low,
        ber_high=ber.high,
        small_sets_low=small_sets.low,
        small_sets_high=small_sets.high,
        stalls_low=stalls.low,
        stalls_high=stalls.high,
    )
    if estimate.doubt:
        return estimate
    return dataclasses.replace(
        estimate, ber=ber.mean, small_sets=small_sets.mean, stalls=stalls.mean
    )


def capped(estimate: Estimate, most: float) -> Estimate:
    """Return the estimate with no bound above `most`, which is known to bound the WER."""
    bounds: dict[str, Any] = {
        name: min(value, most)
        for name, value in vars(estimate).items()
        if name.endswith(("_low", "_high"))
    }
    return dataclasses.replace(estimate, **bounds)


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


def gamma_bound(terms: _ByRun, unseen: float) -> float:
    """Return an upper bound on a sum of rare events of unequal weight, after Fay and Feuer.

    It allows for one more event, as heavy as the heaviest of the `terms` or as `unseen`.
    """
    heaviest = max(float(terms.max()), unseen)
    # In units of that event, the squares of very small rates do not underflow.
    total = float((terms / heaviest).sum()) + 1
    squares = float(((terms / heaviest) ** 2).sum()) + 1
    quantile = float(special.gammaincinv(total**2 / squares, _UPPER_QUANTILE))
    return heaviest * quantile * squares / total

"""How a crossover probability relates to Gaussian noise and to capacity."""

from statistics import NormalDist

import numpy as np

_SMALLEST_CROSSOVER = 1e-300
"""This stands in for a crossover of 0, where the inverse of the normal distribution is infinite."""


def sigma_of_crossover(crossover: float) -> float:
    """Return the deviation of the noise that gives symbols of ±1 the wrong sign this often."""
    return -1 / NormalDist().inv_cdf(max(crossover, _SMALLEST_CROSSOVER))


def capacity_crossover(rate: float) -> float:
    """Return the crossover at which the capacity of the BSC is `rate`, to the nearest 0.001."""
    p = np.linspace(1e-3, 0.45, 450)
    capacity = 1 + p * np.log2(p) + (1 - p) * np.log2(1 - p)
    return float(p[np.argmin(abs(capacity - rate))])

"""From what the channel delivers to the integer samples that the core takes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gdbf_model.codes.matrix import Integers
from gdbf_model.design.views import Algorithm
from gdbf_model.errors import GdbfError


def sample_range(design: Algorithm) -> tuple[int, int]:
    """The lowest and the highest sample."""
    if not design.arithmetic.soft:
        return 0, 1
    half = len(design.regions) if design.channel == "flash" else 1 << design.sample_bits - 1
    return -half, half - 1


def sample_bounds(design: Algorithm) -> tuple[float, ...]:
    """The values of y at which a soft sample rises by one."""
    if design.channel == "flash":
        return *(-offset for offset in design.read_offsets[::-1]), 0.0, *design.read_offsets
    low, high = sample_range(design)
    return tuple(q / (design.alpha * design.energy_scale) for q in range(low + 1, high + 1))


def y_of_samples(design: Algorithm, samples: NDArray[Any]) -> NDArray[np.float64]:
    """The values that soft samples stand for: q + 1/2 steps, or on flash a region's middle."""
    if design.channel == "flash":
        magnitudes = abs(samples + 0.5).clip(max=len(design.read_offsets)).astype(np.int64)
        return np.asarray(np.copysign(np.take(design.regions, magnitudes), samples + 0.5))
    return np.asarray((samples + 0.5) / (design.alpha * design.energy_scale))


def check_samples(design: Algorithm, values: NDArray[Any]) -> None:
    """Refuse any value that `s_axis_tdata` cannot carry."""
    low, high = sample_range(design)
    if not ((low <= values) & (values <= high) & (values % 1 == 0)).all():
        raise GdbfError(f"samples must be whole numbers from {low} to {high}")


def randomise(design: Algorithm, samples: NDArray[Any]) -> NDArray[Any]:
    """Add the randomiser's sequence to frames of integer samples, or remove it from them.

    Inverting every bit of a soft sample q gives -q - 1, which stands for its exact negative.
    """
    if design.randomiser == "none":
        return samples
    sequence = design.framing.sequence.astype(samples.dtype)
    return np.asarray(samples ^ (-sequence if design.arithmetic.soft else sequence))


def weighed(design: Algorithm, y: NDArray[Any]) -> NDArray[np.float64]:
    """The channel terms of a design with `levels`, before any rounding, for bits that are 0."""
    q = quantise(design, y)
    sizes = np.take(design.weights, np.where(q < 0, -q - 1, q), mode="clip")
    return np.asarray(np.where(q < 0, -sizes, sizes))


def quantise(design: Algorithm, received: ArrayLike) -> Integers:
    """Samples for received values of any shape: bits on the BSC, reals (+1 for 0) on AWGN.

    Soft sample q stands for q + 1/2 steps of alpha * y, so the quantiser is symmetric. On flash it
    counts the reads that give bit 0, from the lowest sample up.
    """
    values = np.asarray(received, dtype=np.float64)
    if not design.arithmetic.soft:
        if not np.isin(values, (0, 1)).all():
            raise GdbfError("a bsc design takes hard bits, 0 or 1; use channel awgn for samples")
        return values.astype(np.int64)
    if np.isnan(values).any():
        raise GdbfError("a received value is not a number")
    if design.channel == "flash":
        passed = np.searchsorted(sample_bounds(design), values, side="right")
        return np.asarray(sample_range(design)[0] + passed, dtype=np.int64)
    with np.errstate(over="ignore"):
        steps = np.floor(values * (design.alpha * design.energy_scale))
    return np.asarray(np.clip(steps, *sample_range(design)), dtype=np.int64)


def capacity_crossover(rate: float) -> float:
    """Roughly the crossover probability at which the capacity of the BSC is `rate`."""
    p = np.linspace(1e-3, 0.45, 450)
    capacity = 1 + p * np.log2(p) + (1 - p) * np.log2(1 - p)
    return float(p[np.argmin(abs(capacity - rate))])

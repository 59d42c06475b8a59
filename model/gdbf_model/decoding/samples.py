"""The integer samples that a design's core takes. Its channel decides what they mean."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gdbf_model.codes.matrix import Integers
from gdbf_model.design.views import Algorithm
from gdbf_model.errors import GdbfError


def quantise(design: Algorithm, received: ArrayLike) -> Integers:
    """Return samples for received values of any shape: bits on the BSC, else reals (+1 for 0).

    Soft sample q stands for q + 1/2 steps of alpha * y, so the quantiser is symmetric. On flash it
    counts the reads that give bit 0, from the lowest sample up.
    """
    return design.channel_model.quantise(design, np.asarray(received, dtype=np.float64))


def received_of(design: Algorithm, samples: NDArray[Any]) -> NDArray[Any]:
    """Return received values that `quantise` turns into these samples."""
    return design.channel_model.received_of(design, samples)


def sample_range(design: Algorithm) -> tuple[int, int]:
    """Return the lowest and the highest sample."""
    return design.channel_model.sample_range(design)


def sample_bounds(design: Algorithm) -> tuple[float, ...]:
    """Return the values of y at which the sample changes, in ascending order."""
    return design.channel_model.sample_bounds(design)


def check_samples(design: Algorithm, values: NDArray[Any]) -> None:
    """Refuse any value that `s_axis_tdata` cannot carry."""
    low, high = sample_range(design)
    valid = (low <= values) & (values <= high) & (values % 1 == 0)
    if not valid.all():
        raise GdbfError(f"samples must be whole numbers from {low} to {high}")


def randomise(design: Algorithm, samples: NDArray[Any]) -> NDArray[Any]:
    """Add the randomiser's sequence to frames of integer samples, or remove it from them."""
    if design.randomiser == "none":
        return samples
    mask = design.framing.sequence.astype(samples.dtype)
    if design.channel_model.soft:
        # Inverting every bit of a soft sample q gives -q - 1, which stands for its exact negative.
        mask = -mask
    return np.asarray(samples ^ mask)

"""Whether samples look like y, which is +1 or -1 with noise."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

_USUAL = (0.65, 1.55)
"""The mean of |y|. It is 1.17 where the noise is as strong as the signal."""


def amplitude(values: NDArray[Any]) -> float:
    """The size of the signal in noisy samples, from their second and fourth moments."""
    peak = float(abs(values).max())
    if not peak:
        return 0.0
    squares = (values / peak) ** 2
    fourth = (3 * squares.mean() ** 2 - (squares**2).mean()) / 2
    return peak * float(fourth**0.25 if fourth > 0 else np.sqrt(squares).mean())


def doubt_about_levels(values: NDArray[Any]) -> str | None:
    """Why these are unlikely to be y, and what to do about it; None if they may be."""
    with np.errstate(over="ignore"):
        mean = float(abs(values).mean())
    margin = 1 + 1 / math.sqrt(values.size)
    if _USUAL[0] / margin <= mean <= _USUAL[1] * margin or np.isin(values, (0, 1)).all():
        return None
    low, high = values.min(), values.max()
    seen = f"the samples run from {low:.4g} to {high:.4g}, but y is +1 or -1 with noise"
    if low >= 0 and high > 1 and (values % 1 == 0).all():
        middle = 2 ** (int(high).bit_length() - 1)
        return (
            f"{seen}. If they are unsigned, give their scale and offset, "
            f"such as --offset {middle} --scale {amplitude(values - middle):.3g}"
        )
    return (
        f"{seen}. For LLRs or integers give their scale, "
        f"such as --scale {amplitude(values):.3g}, or --scale auto"
    )

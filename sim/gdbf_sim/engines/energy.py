"""The energy of a bit as the bit-flipping kernels take it, whatever their rule."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.design.views import Algorithm
from gdbf_model.rules import PAPER
from gdbf_model.rules.arithmetic import Arithmetic
from gdbf_sim.engines.noise.awgn import sample_type

NO_WEIGHT = 1e-20
"""The size of a real value that has a sign to break ties with, and no weight."""


@dataclass(frozen=True, eq=False, kw_only=True)
class EnergyTerms:
    """A bit's energy is channel term + vote * (satisfied - unsatisfied) + offset + momentum."""

    gain: float
    """The channel term of bit value 0 is gain * sample; that of 1 is its negative."""
    sample_bits: int = 1
    """Above 1, a sample q stands for q + 1/2, and the term of bit value 1 is -q - 1."""
    check_weight: int = 1
    """The vote of a bit whose column weight is not in `votes`."""
    votes: tuple[tuple[int, float], ...] = ()
    offsets: tuple[tuple[int, float], ...] = ()
    momentum: tuple[float, ...] = ()

    @property
    def skew(self) -> int:
        """What the channel terms of the two bit values lack of adding up to zero."""
        return 1 if self.sample_bits > 1 else 0

    def momentum_by_age(self, dtype: Any) -> NDArray[Any]:
        """Return the momentum at each age, which is 1 after a flip and 0 once that is forgotten."""
        return np.array([0, *self.momentum, 0], dtype)


def hardware_terms(arithmetic: Arithmetic) -> dict[str, Any]:
    """Return the fields of `EnergyTerms` for a design's integers."""
    return {
        "gain": 1 if arithmetic.soft else arithmetic.channel_weight,
        "sample_bits": weighted_bits(arithmetic),
        "check_weight": arithmetic.check_weight,
        "votes": arithmetic.votes,
        "offsets": arithmetic.offsets,
        "momentum": arithmetic.momentum,
    }


def weighted_bits(arithmetic: Arithmetic) -> int:
    """Return the width of a sample after any `levels` have been applied."""
    if not arithmetic.levels:
        return arithmetic.sample_bits
    return max(*arithmetic.levels, 1).bit_length() + 1


def weighted(design: Algorithm, samples: NDArray[Any], exact: bool = True) -> NDArray[Any]:
    """Return the samples of a design with `levels` as its kernels take them.

    The paper's kernels know only evenly spaced levels. They get wider samples, or unless `exact`
    the weights themselves as reals.
    """
    if design.rule is not PAPER:
        return samples
    arithmetic = design.arithmetic
    magnitudes = np.arange(1 << (arithmetic.sample_bits - 1))
    if exact:
        levels = np.take(arithmetic.levels, magnitudes, mode="clip")
        positive = levels.astype(sample_type(weighted_bits(arithmetic)))
        negative = ~positive
    else:
        weights = np.take(design.weights, magnitudes, mode="clip")
        positive = weights.astype(np.float32).clip(NO_WEIGHT)  # A weight of 0 must keep its sign.
        negative = -positive
    # A negative sample counts from the table's end.
    return np.concatenate([positive, negative[::-1]]).take(samples, mode="wrap")

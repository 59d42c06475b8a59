"""The energy of a frame's bits, which both rules share.

A bit's energy is high if the bit is likely to be right. It is the sum of

- a channel term, which is positive if the bit agrees with its sample;
- a vote for each satisfied check, less one for each unsatisfied check;
- a momentum term, which keeps a bit that has just flipped from flipping back.

Each bit has a counter for its momentum: 0 when it flips, and one more in each later iteration,
until the momentum has run out.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Bits, Code, Integers

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm


@dataclass(frozen=True, eq=False)
class Step:
    """One flip step, or one pass of the layered rule. Energies are in steps of 1 / energy_scale."""

    energies: Integers
    threshold: int
    """The highest energy that may flip. The layered rule adds its noise and bonuses to this."""
    flips: Bits
    counters: Integers
    """The paper's l after the step: 0 for a bit that has just flipped, and at most L + 1."""


class Energy:
    """The terms of each code bit's energy, for the samples of one frame."""

    def __init__(self, design: Algorithm, samples: Integers) -> None:
        arithmetic = design.arithmetic
        if arithmetic.soft:
            # A sample q stands for q + 1/2, so the channel term is ±(q + 1/2). Every bit leaves
            # out the same 1/2, which keeps the energies whole.
            received = samples < 0
            self._if_zero = _with_levels(samples, arithmetic.levels)
            self._if_one = -self._if_zero - 1
        else:
            received = samples == 1
            self._if_zero = arithmetic.channel_weight * bipolar(samples)
            self._if_one = -self._if_zero
        self.received: Bits = received.astype(np.uint8)
        """The hard decisions of the samples, from which decoding starts."""

        self._votes = by_weight(design.code, arithmetic.votes, arithmetic.check_weight)
        self._offsets = by_weight(design.code, arithmetic.offsets, 0)
        self._momentum = np.array([0, *arithmetic.momentum, 0])
        self.expired = len(arithmetic.momentum) + 1
        """The counter of a bit that has no momentum."""

    def with_channel(self, resized: Callable[[Integers], Integers]) -> Energy:
        """Return this energy with other channel terms, whose sizes `resized` makes from these."""
        sizes = np.maximum(self._if_zero, self._if_one)
        change = np.where(self.received, -1, 1) * (resized(sizes) - sizes)
        other = copy.copy(self)
        other._if_zero = self._if_zero + change
        other._if_one = self._if_one - change
        return other

    def of(self, bits: Integers, x: Bits, check_sums: Integers, counters: Integers) -> Integers:
        """Return the energies of some `bits` of the word `x`.

        `check_sums` has, for each of those bits, its satisfied checks less its unsatisfied ones.
        """
        channel = np.where(x[bits], self._if_one[bits], self._if_zero[bits])
        checks = self._votes[bits] * check_sums + self._offsets[bits]
        momentum = self._momentum[counters[bits]]
        return np.asarray(channel + checks + momentum)


def bipolar(bits: NDArray[Any]) -> Integers:
    """Return +1 for each 0 and -1 for each 1."""
    return 1 - 2 * bits.astype(np.int64)


def magnitudes(samples: Integers) -> Integers:
    """Return the magnitude of each soft sample q, which is q or -q - 1."""
    return np.where(samples < 0, -samples - 1, samples)


def by_weight(code: Code, table: Iterable[tuple[int, float]], default: float) -> NDArray[Any]:
    """Return for each bit the entry of its column weight in `table`, or else `default`."""
    values = np.full(code.n, default)
    for weight, value in table:
        values[code.column_weights == weight] = value
    return values


def _with_levels(samples: Integers, levels: tuple[int, ...]) -> Integers:
    """Replace each sample's magnitude by its level. The last level serves all larger ones."""
    if not levels:
        return samples
    weights = np.take(levels, magnitudes(samples), mode="clip")
    return np.where(samples < 0, -weights - 1, weights)

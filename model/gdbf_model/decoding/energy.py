"""The energy of a frame's bits, which both rules share. See docs/explanation/rules.md."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Bits, Code, Integers
from gdbf_model.design.views import Algorithm


@dataclass(frozen=True, eq=False)
class Step:
    """One flip step, or one pass of the layered rule. Energies are in steps of 1 / energy_scale."""

    energies: Integers
    threshold: int
    """In the layered rule, before any noise or bonus is added."""
    flips: Bits
    counters: Integers
    """The paper's l after the step: 0 for a bit that has just flipped, at most L + 1."""


class Energy:
    """The terms of each code bit's energy, for one frame's samples `q`."""

    def __init__(self, design: Algorithm, q: Integers) -> None:
        code, held = design.code, design.arithmetic
        if held.levels:
            weights = np.take(held.levels, np.where(q < 0, -q - 1, q), mode="clip")
            q = np.where(q < 0, -weights - 1, weights)
        if held.soft:
            # The term alpha * x * y is +-(q + 1/2). Every bit leaves out the same 1/2.
            self.received, self._as_zero, self._as_one = (q < 0).astype(np.uint8), q, -q - 1
        else:
            self.received, self._as_zero = q.astype(np.uint8), held.channel_weight * (1 - 2 * q)
            self._as_one = -self._as_zero
        self._votes = by_weight(code, held.votes, held.check_weight)
        self._offsets = by_weight(code, held.offsets, 0)
        self._rho = np.array([0, *held.momentum, 0])
        self.expired = len(held.momentum) + 1
        """The counter of a bit that has no momentum."""

    def of(self, bits: Any, x: Bits, check_sums: Integers, counters: Integers) -> Integers:
        """The energies of `bits`, whose satisfied checks outnumber the others by `check_sums`."""
        channel = np.where(x[bits], self._as_one[bits], self._as_zero[bits])
        checks = self._votes[bits] * check_sums + self._offsets[bits]
        return np.asarray(channel + checks + self._rho[counters[bits]])


def by_weight(code: Code, table: Iterable[tuple[int, float]], default: float) -> NDArray[Any]:
    """For each bit, the entry of its column weight in `table`, or else `default`."""
    values = np.full(code.n, default)
    for weight, value in table:
        values[code.column_weights == weight] = value
    return values

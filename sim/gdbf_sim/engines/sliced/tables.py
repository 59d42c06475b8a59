"""Looking a bit-sliced number up in a table, by a circuit that is made for that table.

Each bit of the result is a Boolean function of the number's planes. Planes on which it does not
depend are dropped. What does not then fit one gate is split in two on its last plane, so it pays to
put last the planes that leave simple halves. The bits of a result share their gates.
"""

import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdbf_sim.engines.jit import Value, target
from gdbf_sim.engines.sliced.logic import Number, Term, gate, has_bit, select

_GATE_INPUTS = 3
_ANY = -1
"""The entry of a truth table for inputs that never occur."""


def tabled(number: Number, table: Sequence[int], zero: Value) -> Value:
    """Return the lanes where `table[number]` is not 0. Past the table's end, any result will do."""
    return lanes_where([number], np.array(table, bool), zero)


def lanes_where(indices: Sequence[Number], table: ArrayLike, zero: Value) -> Value:
    """Return the lanes where a table is true. It has an axis for each of the `indices`."""
    return _Circuit(indices, zero).lanes_where(table)


def looked_up(indices: Sequence[Number], table: ArrayLike, zero: Value) -> list[Term]:
    """Return the terms that add up to a table's entry, which must not be negative."""
    circuit = _Circuit(indices, zero)
    entries = np.asarray(table)
    terms = []
    for place in range(int(entries.max()).bit_length()):
        bits = (entries >> place) & 1
        if bits.any():
            terms.append((1 << place, circuit.lanes_where(bits)))
    return terms


def counted_down(count: Number, zero: Value) -> Number:
    """Return max(count - 1, 0)."""
    lowered = [max(value - 1, 0) for value in range(1 << len(count))]
    planes = []
    for place in range(len(count)):
        table = [has_bit(value, place) for value in lowered]
        planes.append(tabled(count, table, zero))
    return planes


class _Circuit:
    """Functions of the same indices. A truth table has an axis for each of its planes."""

    def __init__(self, indices: Sequence[Number], zero: Value) -> None:
        self._shape = [1 << len(index) for index in indices]
        self._planes = [plane for index in indices for plane in index]
        self._zero = zero
        self._made: dict[tuple[tuple[Value, ...], bytes], Value] = {}

    def lanes_where(self, table: ArrayLike) -> Value:
        known = np.asarray(table, np.int8)
        truth = np.full(self._shape, _ANY, np.int8)
        truth[tuple(map(slice, known.shape))] = known
        return self._function(self._planes, truth.reshape([2] * len(self._planes), order="F"))

    def _function(self, planes: Number, truth: np.ndarray) -> Value:
        planes, truth = _without_idle_planes(planes, truth)
        key = tuple(planes), truth.tobytes()
        if key not in self._made:
            self._made[key] = self._gates(planes, truth)
        return self._made[key]

    def _gates(self, planes: Number, truth: np.ndarray) -> Value:
        if not planes:
            return ~self._zero if truth == 1 else self._zero
        if len(planes) == 1:
            return planes[0] if truth[1] == 1 else ~planes[0]
        if len(planes) <= _GATE_INPUTS and target().ternary:
            a, b, c = (planes * _GATE_INPUTS)[:_GATE_INPUTS]  # The spare input is ignored.
            return gate(lambda *inputs: _sum_of_products(inputs, truth), a, b, c)

        *others, last = planes
        if_clear, if_set = np.moveaxis(truth, -1, 0)
        inverted = np.where(if_set == _ANY, _ANY, 1 - if_set).astype(np.int8)
        if _agree(if_clear, inverted):
            return self._function(others, np.maximum(if_clear, inverted)) ^ last
        return select(last, self._function(others, if_set), self._function(others, if_clear))


def _agree(one: np.ndarray, other: np.ndarray) -> bool:
    """Return whether two truth tables are equal wherever both are known."""
    return bool(((one == other) | (one == _ANY) | (other == _ANY)).all())


def _without_idle_planes(planes: Number, truth: np.ndarray) -> tuple[Number, np.ndarray]:
    """Drop the planes on which a function does not depend, with their axes of its truth table."""
    planes = list(planes)
    for axis in reversed(range(len(planes))):
        if_clear, if_set = np.moveaxis(truth, axis, 0)
        if _agree(if_clear, if_set):
            truth = np.maximum(if_clear, if_set)
            del planes[axis]
    return planes, truth


def _sum_of_products(inputs: Sequence[Any], truth: np.ndarray) -> Any:
    """Return the OR, over the true entries of a truth table, of the lanes with those inputs."""

    def equal_to(values: Sequence[int]) -> Any:
        pairs = zip(inputs, values, strict=False)
        return reduce(operator.and_, (bits if value else ~bits for bits, value in pairs))

    return reduce(operator.or_, map(equal_to, np.argwhere(truth == 1).tolist()))

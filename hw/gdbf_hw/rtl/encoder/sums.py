"""Sums over GF(2) with constant coefficients, and the registers that hold them."""

from collections.abc import Sequence

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from gdbf_hw.rtl.logic import named
from gdbf_model.codes.matrix import Bits

_MOST_GROUPED = 8


def total(bits: Sequence[Value]) -> Value:
    """The exclusive or of any number of bits."""
    if len(bits) < 2:
        return bits[0] if bits else Const(0, 1)
    return Cat(bits).xor()


def select(words: Sequence[Value], index: Value) -> Value:
    """`words[index]`, as a tree of multiplexers. Past the last word it is any of them."""
    for bit in index:
        pairs = zip(words[::2], words[1::2], strict=False)
        words = [Mux(bit, odd, even) for even, odd in pairs] + list(words[len(words) & ~1 :])
    return words[0]


class Rings:
    """Registers for `size` bits: one a ring of `z`, or one for every 64 if the rings are tiny."""

    def __init__(self, name: str, size: int, z: int) -> None:
        self._z, width = z, z if z >= 8 else 64
        self.registers = [
            Signal(min(width, size - low), name=f"{name}_{low // width}", reset_less=True)
            for low in range(0, size, width)
        ]
        self.bits = [bit for register in self.registers for bit in register]

    def turn(
        self, m: Module, places: int, added: Sequence[Sequence[Value]], when: Value, clear: Value
    ) -> None:
        """Rotate every ring down by `places`, and add `added[i]` to bit i of the result."""
        z, low = self._z, 0
        for register in self.registers:
            bits = range(low, low := low + len(register))
            sums = (total([self.bits[i - i % z + (i + places) % z], *added[i]]) for i in bits)
            turned = named(m, f"{register.name}_next", Cat(sums))
            m.d.sync += register.eq(Mux(clear, 0, Mux(when, turned, register)))


def partial_sums(
    m: Module, terms: Sequence[Value], matrix: Bits, lut_inputs: int
) -> list[list[Value]]:
    """For each column of `matrix`, bits that add up to the `terms` that it marks, a clock later.

    The terms are taken in groups, and every sum within a group is made once for all the columns:
    the method of the four Russians.
    """
    used, columns = np.flatnonzero(matrix.any(axis=1)), matrix.shape[1]
    parts: list[list[Value]] = [[] for _ in range(columns)]
    count = _group_count(len(used), columns, lut_inputs)
    for number, group in enumerate(np.array_split(used, count) if count else ()):
        patterns = ((1 << np.arange(len(group))) @ matrix[group]).tolist()
        needed, half = sorted(set(patterns) - {0}), len(group) // 2
        low = _every_sum(m, f"low_{number}", [terms[i] for i in group[:half].tolist()])
        high = _every_sum(m, f"high_{number}", [terms[i] for i in group[half:].tolist()])
        sums = Signal(len(needed), name=f"sums_{number}", reset_less=True)
        lows = Cat(low[pattern % len(low)] for pattern in needed)
        m.d.sync += sums.eq(lows ^ Cat(high[pattern >> half] for pattern in needed))
        by_pattern = dict(zip(needed, sums, strict=True))
        for part, pattern in zip(parts, patterns, strict=True):
            part += [by_pattern[pattern]] if pattern else []
    return parts


def _every_sum(m: Module, name: str, bits: Sequence[Value]) -> list[Value]:
    patterns = range(1 << len(bits))
    sums = (total([bit for i, bit in enumerate(bits) if pattern >> i & 1]) for pattern in patterns)
    return list(named(m, name, Cat(sums)))


def _group_count(terms: int, columns: int, lut_inputs: int) -> int:
    """The number of groups that takes the fewest LUTs."""

    def luts(count: int) -> int:
        within = min(2 ** -(-terms // count), columns)
        return count * within + columns * -(-count // (lut_inputs - 1))

    return min(range(-(-terms // _MOST_GROUPED), terms + 1), key=luts) if terms else 0

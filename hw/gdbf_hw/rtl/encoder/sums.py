"""Sums over GF(2) with constant coefficients, and the registers that hold them."""

from collections.abc import Sequence

import numpy as np
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value

from gdbf_hw.rtl.logic import named
from gdbf_model.codes.matrix import Bits
from gdbf_model.integers import ceil_div

_LARGEST_GROUP = 8
"""The most terms whose sums `partial_sums` makes together."""
_TINY_RING = 8
"""Rings of fewer bits than this share their registers."""
_SHARED_REGISTER_BITS = 64


def xor_all(bits: Sequence[Value]) -> Value:
    """Return the exclusive or of any number of bits."""
    if len(bits) == 0:
        return Const(0, 1)
    if len(bits) == 1:
        return bits[0]
    return Cat(bits).xor()


def select(words: Sequence[Value], index: Value) -> Value:
    """Return `words[index]` from a tree of multiplexers. Past the last word it is any of them."""
    for bit in index:
        pairs = zip(words[::2], words[1::2], strict=False)
        halved = [Mux(bit, odd, even) for even, odd in pairs]
        if len(words) % 2:
            halved.append(words[-1])
        words = halved
    return words[0]


class Rings:
    """Registers for `size` bits in rings of `z`. Each ring has its own, unless they are tiny."""

    def __init__(self, name: str, size: int, z: int) -> None:
        self._z = z
        width = _SHARED_REGISTER_BITS if z < _TINY_RING else z
        self.registers = [
            Signal(min(width, size - start), name=f"{name}_{number}", reset_less=True)
            for number, start in enumerate(range(0, size, width))
        ]
        self.bits = [bit for register in self.registers for bit in register]

    def turn(
        self, m: Module, places: int, added: Sequence[Sequence[Value]], when: Value, clear: Value
    ) -> None:
        """Rotate every ring down by `places`, and add the bits `added[i]` to bit i of the result.

        That happens in each clock with `when` high. `clear` sets all the rings to 0.
        """
        start = 0
        for register in self.registers:
            sums = []
            for i in range(start, start + len(register)):
                ring_start = i - i % self._z
                source = self.bits[ring_start + (i + places) % self._z]
                sums.append(xor_all([source, *added[i]]))
            turned = named(m, f"{register.name}_next", Cat(sums))
            m.d.sync += register.eq(Mux(clear, 0, Mux(when, turned, register)))
            start += len(register)


def partial_sums(
    m: Module, terms: Sequence[Value], matrix: Bits, lut_inputs: int
) -> list[list[Value]]:
    """Return, for each column of `matrix`, bits that add up to the `terms` that it marks.

    This is the method of the four Russians. The terms are taken in groups. Within a group, the
    terms that a column marks are its pattern, and the sum for each pattern is made once for all the
    columns. A column then needs only one bit from each group. Those bits come a clock later.
    """
    used_terms = np.flatnonzero(matrix.any(axis=1))
    columns = matrix.shape[1]
    bits_by_column: list[list[Value]] = [[] for _ in range(columns)]
    if len(used_terms) == 0:
        return bits_by_column

    groups = np.array_split(used_terms, _group_count(len(used_terms), columns, lut_inputs))
    for number, group in enumerate(groups):
        place_values = 1 << np.arange(len(group))
        patterns = (place_values @ matrix[group]).tolist()
        sums = _sums_by_pattern(m, number, [terms[i] for i in group.tolist()], patterns)
        for bits, pattern in zip(bits_by_column, patterns, strict=True):
            if pattern:
                bits.append(sums[pattern])
    return bits_by_column


def _sums_by_pattern(
    m: Module, number: int, terms: Sequence[Value], patterns: Sequence[int]
) -> dict[int, Value]:
    """Register a group's sum for each pattern but 0. It joins a sum from each half of the group."""
    needed = sorted(set(patterns) - {0})
    half = len(terms) // 2
    low_sums = _every_sum(m, f"low_{number}", terms[:half])
    high_sums = _every_sum(m, f"high_{number}", terms[half:])
    lows = Cat(low_sums[pattern % len(low_sums)] for pattern in needed)
    highs = Cat(high_sums[pattern >> half] for pattern in needed)

    sums = Signal(len(needed), name=f"sums_{number}", reset_less=True)
    m.d.sync += sums.eq(lows ^ highs)
    return dict(zip(needed, sums, strict=True))


def _every_sum(m: Module, name: str, bits: Sequence[Value]) -> list[Value]:
    """Return the sum of every subset of `bits`, indexed by its pattern."""
    sums = []
    for pattern in range(1 << len(bits)):
        marked = [bit for i, bit in enumerate(bits) if (pattern >> i) & 1]
        sums.append(xor_all(marked))
    return list(named(m, name, Cat(sums)))


def _group_count(terms: int, columns: int, lut_inputs: int) -> int:
    """Return the number of groups that takes the fewest LUTs."""

    def luts(groups: int) -> int:
        patterns: int = 2 ** ceil_div(terms, groups)
        luts_of_a_group = min(patterns, columns)
        luts_of_a_column = ceil_div(groups, lut_inputs - 1)
        return groups * luts_of_a_group + columns * luts_of_a_column

    fewest_groups = ceil_div(terms, _LARGEST_GROUP)
    return min(range(fewest_groups, terms + 1), key=luts)

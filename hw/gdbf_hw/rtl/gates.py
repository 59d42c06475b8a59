"""Sums, comparisons and trees, written as gates on single wires.

Synthesis tools put every `+` and `>=` on a carry chain, which for numbers of a few bits costs more
than the LUTs that it replaces. And an event-driven simulator evaluates a whole vector again
whenever one of its bits changes.

So a number here is a list of bits, each of which is a wire or a constant. A gate with a constant
input is worked out in Python, and leaves no logic behind.
"""

from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import TypeAlias

from amaranth.hdl import Cat, Const, Module, Value

from gdbf_hw.rtl.logic import named
from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.wires import cut

Bit: TypeAlias = Value | int
"""A wire, or a constant 0 or 1."""
Number: TypeAlias = Sequence[Bit]
"""The bits of an unsigned number, the lowest first."""


def constant(number: int) -> list[Bit]:
    """Return the bits of a Python integer."""
    return [(number >> j) & 1 for j in range(number.bit_length())]


def shift_left(number: Number, places: int) -> list[Bit]:
    zeros = [0] * places
    return [*zeros, *number]


def _resized(number: Number, width: int) -> list[Bit]:
    """Return the low `width` bits of a number, with zeros above a short one."""
    zeros = [0] * width
    return [*number, *zeros][:width]


def as_value(bits: Number, width: int) -> Value:
    """Return the low `width` bits of a number as one Amaranth value."""
    return Cat(Const(bit, 1) if isinstance(bit, int) else bit for bit in _resized(bits, width))


def both(a: Bit, b: Bit) -> Bit:
    """Return a AND b."""
    if isinstance(a, int):
        return b if a else 0
    if isinstance(b, int):
        return both(b, a)
    return a & b


def either(a: Bit, b: Bit) -> Bit:
    """Return a OR b."""
    if isinstance(a, int):
        return 1 if a else b
    if isinstance(b, int):
        return either(b, a)
    return a | b


def invert(bit: Bit) -> Bit:
    """Return NOT bit."""
    return bit ^ 1 if isinstance(bit, int) else ~bit


def differ(a: Bit, b: Bit) -> Bit:
    """Return a XOR b."""
    if isinstance(a, int):
        return invert(b) if a else b
    if isinstance(b, int):
        return differ(b, a)
    return a ^ b


def wire(m: Module, name: str, bit: Bit) -> Bit:
    """Return a gate's output as a named wire, so that it is computed once.

    A constant, or a bit that is a wire already, is returned unchanged.
    """
    is_gate = hasattr(bit, "operator")
    return named(m, name, bit) if is_gate else bit


def add(
    m: Module, name: str, a: Number, b: Number, most: int, cuts: Library | None = None
) -> list[Bit]:
    """Return a + b from a ripple-carry adder.

    The sum has only the bits that the value `most` needs. Synthesis could not work that bound out.
    With a library for `cuts`, the last carry and every second one before it end a LUT. A six-input
    LUT can still span the two bits between them.
    """
    width = most.bit_length()
    total = []
    carry: Bit = 0
    for j, (x, y) in enumerate(zip(_resized(a, width), _resized(b, width), strict=True)):
        odd = wire(m, f"{name}_odd_{j}", differ(x, y))
        total.append(wire(m, f"{name}_{j}", differ(odd, carry)))
        if j + 1 < width:
            carry = wire(m, f"{name}_carry_{j + 1}", either(both(x, y), both(odd, carry)))
            if cuts and (width - j) % 2 == 0 and not isinstance(carry, int):
                carry = cut(cuts, m, f"{name}_cut_{j + 1}", carry)
    return total


def count(m: Module, name: str, bits: Sequence[Bit]) -> list[Bit]:
    """Return how many of `bits` are 1, from a tree of adders."""
    if len(bits) < 2:
        return list(bits)
    half = len(bits) // 2
    low = count(m, f"{name}a", bits[:half])
    high = count(m, f"{name}b", bits[half:])
    return add(m, name, low, high, len(bits))


def scale(m: Module, name: str, number: Number, factor: int, most: int) -> list[Bit]:
    """Return `number`, which is at most `most`, times a constant, by shifting and adding."""
    if len(number) == 1:
        return [both(number[0], bit) for bit in constant(factor)]
    first, *shifts = (j for j, bit in enumerate(constant(factor)) if bit)
    product = shift_left(number, first)
    for j in shifts:
        factor_so_far = factor % (1 << (j + 1))
        product = add(m, f"{name}{j}", product, shift_left(number, j), most * factor_so_far)
    return product


def at_least(a: Number, b: Number, if_equal: Bit = 1) -> Bit:
    """Return whether a >= b. Each bit overrules those below it, unless it is equal in both.

    Where `a` and `b` are the high bits of two numbers, `if_equal` is the result for their low bits.
    """
    result = if_equal
    for x, y in zip_longest(a, b, fillvalue=0):
        if isinstance(y, int):
            result = both(x, result) if y else either(x, result)
        else:
            not_y = invert(y)
            greater = both(x, not_y)
            not_less = either(x, not_y)
            result = either(greater, both(not_less, result))
    return result


def tree(
    library: Library,
    m: Module,
    name: str,
    terms: Sequence[Value],
    combine: Callable[[Value], Value],
    lut_inputs: int,
    cost: int = 1,
) -> Value:
    """Reduce `terms` to one bit, neighbours first, with a tree whose every gate fills a LUT.

    `cost` is the number of signals from which each term is computed. The first level of LUTs
    absorbs that logic, and so takes fewer terms. Terms that do not fill a LUT wait for the next
    level.
    """
    arity = max(lut_inputs // cost, 1)
    level = 0
    while len(terms) > 1:
        arity = min(arity, len(terms))
        is_root = len(terms) == arity
        luts = len(terms) // arity
        outputs = []
        for i in range(luts):
            label = f"{name}_{level}_{i}"
            output = combine(Cat(terms[i * arity : (i + 1) * arity]))
            if is_root:
                # The last LUT is not cut off, because it may have room for what follows it.
                outputs.append(named(m, label, output))
            else:
                outputs.append(cut(library, m, label, output))
        terms = [*outputs, *terms[luts * arity :]]
        arity = lut_inputs
        level += 1
    return terms[0]

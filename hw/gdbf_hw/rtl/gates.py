"""Sums, comparisons and trees, written as gates on single wires.

Synthesis tools put every `+` and `>=` on a carry chain, which for numbers of a few bits costs more
than the LUTs that it replaces. And an event-driven simulator evaluates a whole vector again
whenever one of its bits changes.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import zip_longest
from typing import TypeAlias

from amaranth.hdl import Cat, Const, Module, Value

from gdbf_hw.rtl.logic import named
from gdbf_hw.rtl.parts import Library
from gdbf_hw.rtl.wires import cut

Bit: TypeAlias = Value | int
"""A wire, or a constant 0 or 1."""
Number: TypeAlias = Sequence[Bit]
"""Bits, the lowest first."""


def constant(number: int) -> list[Bit]:
    return [number >> j & 1 for j in range(number.bit_length())]


def as_value(bits: Number, width: int) -> Value:
    """The low `width` bits of a number."""
    padded = [*bits, *[0] * width][:width]
    return Cat(Const(bit, 1) if isinstance(bit, int) else bit for bit in padded)


def both(a: Bit, b: Bit) -> Bit:
    if isinstance(a, int):
        return b if a else 0
    return both(b, a) if isinstance(b, int) else a & b


def either(a: Bit, b: Bit) -> Bit:
    if isinstance(a, int):
        return 1 if a else b
    return either(b, a) if isinstance(b, int) else a | b


def differ(a: Bit, b: Bit) -> Bit:
    if isinstance(a, int):
        return (b ^ 1 if isinstance(b, int) else ~b) if a else b
    return differ(b, a) if isinstance(b, int) else a ^ b


def wire(m: Module, name: str, bit: Bit) -> Bit:
    """A gate's output as a named wire, so that it is computed once."""
    return named(m, name, bit) if _is_gate(bit) else bit


def _is_gate(bit: Bit) -> bool:
    return hasattr(bit, "operator")


def add(m: Module, name: str, a: Number, b: Number, most: int) -> list[Bit]:
    """a + b, cut to the bits that `most` needs, which is more than synthesis could work out."""
    carry: Bit = 0
    width, total = most.bit_length(), []
    for j, (x, y) in enumerate(zip([*a, *[0] * width][:width], [*b, *[0] * width], strict=False)):
        odd = wire(m, f"{name}_odd_{j}", differ(x, y))
        total.append(wire(m, f"{name}_{j}", differ(odd, carry)))
        if j + 1 < width:
            carry = wire(m, f"{name}_carry_{j + 1}", either(both(x, y), both(odd, carry)))
    return total


def count(m: Module, name: str, bits: Sequence[Bit]) -> list[Bit]:
    """How many of `bits` are 1."""
    if len(bits) < 2:
        return list(bits)
    half = len(bits) // 2
    low, high = count(m, f"{name}a", bits[:half]), count(m, f"{name}b", bits[half:])
    return add(m, name, low, high, len(bits))


def scale(m: Module, name: str, number: Number, factor: int, most: int) -> list[Bit]:
    """`number`, which is at most `most`, times a constant."""
    if len(number) == 1:
        return [both(number[0], bit) for bit in constant(factor)]
    first, *shifts = (j for j, bit in enumerate(constant(factor)) if bit)
    product: list[Bit] = [*[0] * first, *number]
    for j in shifts:
        product = add(m, f"{name}{j}", product, [*[0] * j, *number], most * (factor % (2 << j)))
    return product


def at_least(a: Number, b: Number) -> Bit:
    """Whether a >= b."""
    result: Bit = 1
    for x, y in zip_longest(a, b, fillvalue=0):
        clear = differ(y, 1)
        if isinstance(y, int):
            result = both(x, result) if y else either(x, result)
        else:
            result = either(both(x, clear), both(either(x, clear), result))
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
    """Reduce `terms` to one, neighbours first, with a tree whose every level fills a LUT.

    `cost` is how many signals each term is computed from; the first level absorbs that logic.
    """
    arity, level = max(lut_inputs // cost, 1), 0
    while len(terms) > 1:
        arity = min(arity, len(terms))
        whole = len(terms) // arity
        luts = (combine(Cat(terms[i * arity : (i + 1) * arity])) for i in range(whole))
        # The last LUT may have room for what follows it.
        end = named if len(terms) == arity else partial(cut, library)
        wires = [end(m, f"{name}_{level}_{i}", lut) for i, lut in enumerate(luts)]
        terms, arity, level = [*wires, *terms[whole * arity :]], lut_inputs, level + 1
    return terms[0]

"""Signals as tuples of bits, each of which says where it comes from."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

MUX = "?"
"""The operator whose operands are a condition, the value if it is 1, and the value if it is 0."""
INDEX = "[]"
"""The operator whose operands are a vector and the number of one of its bits."""


@dataclass(eq=False)
class Operation:
    """A step of logic, with a result of `width` bits.

    `operator` is Verilog's, or `MUX` or `INDEX`. With `s` before it, it is signed, and with `r`
    before it, it is a reduction.
    """

    operator: str
    operands: tuple["Bits", ...]
    width: int


Source: TypeAlias = Operation | str | None
"""An operation, a wire's name, or None for a constant, whose index is then its value."""
Bits: TypeAlias = tuple[tuple[Source, int], ...]
"""The source and the index of each bit, the lowest first."""
ZERO: Bits = ((None, 0),)
ONE: Bits = ((None, 1),)


class BitRun(NamedTuple):
    """The adjacent bits of one source from `low` up to, and not including, `high`."""

    source: Source
    low: int
    high: int


def span(source: Source, low: int, high: int) -> Bits:
    """Return the bits of `source` from `low` up to, and not including, `high`."""
    return tuple((source, index) for index in range(low, high))


def first_source(bits: Bits) -> Source:
    """Return the source of the lowest bit."""
    source, _ = bits[0]
    return source


def is_constant(bits: Bits) -> bool:
    return all(source is None for source, _ in bits)


def value_of(constant: Bits) -> int:
    """Return the number that constant bits stand for."""
    return sum(bit << place for place, (_, bit) in enumerate(constant))


def runs(bits: Bits) -> Iterator[BitRun]:
    """Split `bits` into stretches of adjacent bits of one source. Each constant bit is a run."""
    start = 0
    for end, (source, index) in enumerate(bits, 1):
        continues = source is not None and end < len(bits) and bits[end] == (source, index + 1)
        if not continues:
            _, low = bits[start]
            yield BitRun(source, low, index + 1)
            start = end


def single_operation(bits: Bits) -> tuple[Operation, int, int] | None:
    """Return the operation and the range of its result, if `bits` are one run of one operation."""
    first, *others = runs(bits)
    if others or not isinstance(first.source, Operation):
        return None
    return first.source, first.low, first.high


def extended(bits: Bits, width: int, signed: bool) -> Bits:
    """Return `bits`, widened to `width` with copies of their sign or with zeros."""
    padding = bits[-1:] if signed and bits else ZERO
    return bits + padding * (width - len(bits))

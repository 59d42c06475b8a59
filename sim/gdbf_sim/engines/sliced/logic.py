"""Arithmetic on bit-sliced numbers: lists of planes, lowest bit first, one number a lane."""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import pairwise

from gdbf_sim.engines.jit import Value

Number = list[Value]


def select(mask: Value, yes: Value, no: Value) -> Value:
    return yes & mask | no & ~mask


def weighted_sum(terms: Iterable[tuple[int, Value]], width: int, zero: Value) -> Number:
    """The sum of weight * plane over the terms, which must fit in `width` bits."""
    terms = list(terms)
    total: Number = []
    carries: Number = []
    for place in range(width):
        column = [plane for weight, plane in terms if weight >> place & 1] + carries
        carries = []
        while len(column) > 1:
            a, b, *column = column
            odd, carry = a ^ b, a & b
            if column:
                c = column.pop(0)
                odd, carry = odd ^ c, carry | odd & c
            column.append(odd)
            carries.append(carry)
        total.append(column[0] if column else zero)
    return total


def comparator(threshold: Number) -> Callable[[Number], Value]:
    """A test for the lanes where a number is at least `threshold`, in three gates a bit.

    It carries whether the bits so far reach the threshold's, inverted where its next bit is 0.
    """
    inverted = [~plane for plane in threshold]
    changes = [low ^ high for low, high in pairwise(inverted)] + inverted[-1:]

    def reaches(number: Number) -> Value:
        carried = threshold[0]
        for plane, invert, change in zip(number, inverted, changes, strict=True):
            carried = (plane ^ invert) & carried ^ change
        return carried

    return reaches


def maximum(a: Number, b: Number) -> Number:
    first = comparator(b)(a)
    return [select(first, mine, theirs) for mine, theirs in zip(a, b, strict=True)]


def less_down_to_zero(a: Number, b: Number, zero: Value) -> Number:
    """max(a - b, 0)."""
    difference, borrow = [], zero
    for mine, theirs in zip(a, b, strict=True):
        difference.append(mine ^ theirs ^ borrow)
        borrow = select(mine ^ theirs, theirs, borrow)
    return [plane & ~borrow for plane in difference]


def reaching(lanes: Value, number: Sequence[Value], top: Sequence[Value]) -> Value:
    """Those of `lanes` where `number` equals `top`, given that it is no greater there."""
    for mine, theirs in zip(number, top, strict=True):
        lanes = lanes & ~(theirs & ~mine)
    return lanes


def covers(lanes: Value, digit: Sequence[Value], value: int) -> Value:
    """Those of `lanes` where `digit` has every bit that `value` has."""
    needed = (plane for place, plane in enumerate(digit) if value >> place & 1)
    return reduce(Value.__and__, needed, lanes)


def greatest(covered: Sequence[Value], width: int, zero: Value) -> Number:
    """The greatest of many digits, from the lanes where any covers 1, where any covers 2, ..."""
    digit = [zero] * width
    for value, lanes in enumerate(covered, 1):
        digit = [p | lanes if value >> at & 1 else p & ~lanes for at, p in enumerate(digit)]
    return digit

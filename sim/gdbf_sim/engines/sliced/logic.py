"""Arithmetic on bit-sliced numbers: lists of planes, lowest bit first, one number a lane."""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import pairwise

from gdbf_sim.engines.jit import Value

Number = list[Value]


def select(mask: Value, yes: Value, no: Value) -> Value:
    return yes & mask | no & ~mask


def weighted_sum(terms: Iterable[tuple[int, Value]], width: int, zero: Value) -> Number:
    """The sum of weight * plane over the terms, which must fit in `width` bits.

    An adder reads each new plane once, so that the load is part of the gate's instruction.
    """
    terms = list(terms)
    total: Number = []
    carries: Number = []
    for place in range(width):
        column = carries + [plane for weight, plane in terms if weight >> place & 1]
        odd, *rest = column or [zero]
        carries = []
        for start in range(0, len(rest), 2):
            half = odd ^ rest[start]
            carry, odd = odd & ~half, half
            if start + 1 < len(rest):
                odd = half ^ rest[start + 1]
                carry |= half & ~odd
            carries.append(carry)
        total.append(odd)
    return total


def changes(threshold: Number) -> Number:
    """Where each bit of the threshold differs from the next, with a 1 above the highest."""
    return [low ^ high for low, high in pairwise(threshold)] + [~threshold[-1]]


def at_least(number: Number, threshold: Number, changed: Number) -> Value:
    """The lanes where `number` >= `threshold`, in three gates a bit, given its `changes`.

    The carry says whether the bits so far reach the threshold's, inverted where its next bit is 0.
    """
    carry = threshold[0]
    for mine, theirs, change in zip(number, threshold, changed, strict=True):
        carry = carry & ~(mine ^ theirs) ^ change
    return carry


def maximum(a: Number, b: Number) -> Number:
    first = at_least(a, b, changes(b))
    return [select(first, mine, theirs) for mine, theirs in zip(a, b, strict=True)]


def less_down_to_zero(a: Number, b: Number, zero: Value) -> Number:
    """max(a - b, 0)."""
    difference, borrow = [], zero
    for mine, theirs in zip(a, b, strict=True):
        difference.append(mine ^ theirs ^ borrow)
        borrow = select(mine ^ theirs, theirs, borrow)
    return [plane & ~borrow for plane in difference]


def reaching(lanes: Value, number: Sequence[Value], lacking: Sequence[Value]) -> Value:
    """Those of `lanes` where `number` has every bit of a top, whose inverse is `lacking`."""
    for mine, spare in zip(number, lacking, strict=True):
        lanes = lanes & (mine | spare)
    return lanes


def covers(digit: Sequence[Value], value: int) -> Value:
    """The lanes where `digit` has every bit that `value` has."""
    return reduce(Value.__and__, (plane for at, plane in enumerate(digit) if value >> at & 1))


def greatest_inverted(covered: Sequence[Value], ones: Value) -> Number:
    """The greatest of many digits, from the lanes where any covers 1, where any covers 2, ..."""
    digit = [ones] * len(covered).bit_length()
    for value, lanes in enumerate(covered, 1):
        digit = [p & ~lanes if value >> at & 1 else p | lanes for at, p in enumerate(digit)]
    return digit

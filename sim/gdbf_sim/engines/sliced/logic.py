"""Arithmetic on bit-sliced numbers: lists of planes, lowest bit first, one number a lane."""

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

from gdbf_sim.engines.jit import Value, target

Number = list[Value]


def select(mask: Value, yes: Value, no: Value) -> Value:
    return gate(lambda no, mask, yes: yes & mask | no & ~mask, no, mask, yes)


def gate(function: Callable[[Any, Any, Any], Any], a: Value, b: Value, c: Value) -> Value:
    """One instruction where the CPU has it. LLVM finds few of these by itself."""
    found: Value = a.gate(b, c, function) if target().ternary else function(a, b, c)
    return found


def _added(a: Value, b: Value, c: Value) -> tuple[Value, Value]:
    """The sum and the carry."""
    if target().ternary:
        odd = gate(lambda a, b, c: a ^ b ^ c, a, b, c)
        return odd, gate(lambda a, b, odd: a & b | (a ^ b) & ~odd, a, b, odd)
    half = a ^ b
    odd = half ^ c
    return odd, a & ~half | half & ~odd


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
            if start + 1 < len(rest):
                odd, carry = _added(odd, rest[start], rest[start + 1])
            else:
                half = odd ^ rest[start]
                odd, carry = half, odd & ~half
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
    if target().ternary:
        carry = number[0] | ~threshold[0]
        for mine, theirs in zip(number[1:], threshold[1:], strict=True):
            carry = gate(lambda low, a, b: a & ~b | low & (a | ~b), carry, mine, theirs)
        return carry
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


def tabled(number: Number, table: Sequence[int], zero: Value) -> Value:
    """The lanes where `table[number]` is not 0. Past the table's end the result does not matter."""
    if all(table) or not any(table):
        return ~zero if all(table) else zero
    if len(number) <= 3:
        a, b, c = [*number, *number, *number][:3]

        def function(*planes: Any) -> Any:
            places = range(len(number))
            terms = (
                reduce(
                    operator.and_, (planes[at] if value >> at & 1 else ~planes[at] for at in places)
                )
                for value, entry in enumerate(table)
                if entry
            )
            return reduce(operator.or_, terms)

        return gate(function, a, b, c)
    half = 1 << len(number) - 1
    lower = tabled(number[:-1], table[:half], zero)
    return select(number[-1], tabled(number[:-1], table[half:], zero), lower)


def counted_down(count: Number, zero: Value) -> Number:
    """max(count - 1, 0)."""
    lower = [max(value - 1, 0) for value in range(1 << len(count))]
    return [tabled(count, [value >> at & 1 for value in lower], zero) for at in range(len(count))]

"""Arithmetic on bit-sliced numbers.

A number is a list of planes, lowest bit first, and holds one value in each lane. The functions here
are the circuits that hardware would have, with each gate working on a whole plane. `zero` is a
plane of zeros.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

from gdbf_sim.engines.jit import Value, Variable, target

Number = list[Value]
Term = tuple[int, Value]
"""A weight, and the plane of the lanes to which it is added."""


def has_bit(value: int, place: int) -> bool:
    return bool((value >> place) & 1)


def gate(function: Callable[[Any, Any, Any], Any], a: Value, b: Value, c: Value) -> Value:
    """Apply a bitwise function, in one instruction where the CPU has it.

    LLVM finds few of these by itself.
    """
    if target().ternary:
        return a.gate(b, c, function)
    result: Value = function(a, b, c)
    return result


def select(mask: Value, yes: Value, no: Value) -> Value:
    """Return `yes` in the lanes of `mask`, and `no` in the others."""
    return gate(lambda no, mask, yes: (yes & mask) | (no & ~mask), no, mask, yes)


def spread(value: Value, width: int, zero: Value) -> Number:
    """Return the number of `width` bits that is this scalar in every lane."""
    return [zero - ((value >> place) & 1) for place in range(width)]


def _half_adder(a: Value, b: Value) -> tuple[Value, Value]:
    """Return the sum and the carry of two planes."""
    odd = a ^ b
    return odd, a & ~odd


def _full_adder(a: Value, b: Value, c: Value) -> tuple[Value, Value]:
    """Return the sum and the carry of three planes."""
    if target().ternary:
        odd = gate(lambda a, b, c: a ^ b ^ c, a, b, c)
        return odd, gate(lambda a, b, odd: (a & b) | ((a ^ b) & ~odd), a, b, odd)
    half = a ^ b
    odd = half ^ c
    return odd, (a & ~half) | (half & ~odd)


def weighted_sum(terms: Iterable[Term], width: int, zero: Value) -> Number:
    """Return the sum of weight * plane over the terms, which must fit in `width` bits.

    Each place adds up its column of planes in a chain, and passes the carries to the next place.
    An adder reads each new plane once, so that the load is part of the gate's instruction.
    """
    terms = list(terms)
    total: Number = []
    carries: Number = []
    for place in range(width):
        column = carries + [plane for weight, plane in terms if has_bit(weight, place)]
        odd, *rest = column or [zero]
        carries = []
        for start in range(0, len(rest), 2):
            if start + 1 < len(rest):
                odd, carry = _full_adder(odd, rest[start], rest[start + 1])
            else:
                odd, carry = _half_adder(odd, rest[start])
            carries.append(carry)
        total.append(odd)
    return total


def count_of(planes: Sequence[Value], zero: Value) -> Number:
    """Return how many of the planes have each lane."""
    return weighted_sum([(1, plane) for plane in planes], len(planes).bit_length(), zero)


def changes(threshold: Number) -> Number:
    """Return where each bit of the threshold differs from the next, with a 1 above the highest."""
    return [low ^ high for low, high in pairwise(threshold)] + [~threshold[-1]]


def at_least(number: Number, threshold: Number, changed: Number) -> Value:
    """Return the lanes where `number` >= `threshold`, given the threshold's `changes`."""
    if target().ternary:
        reached = number[0] | ~threshold[0]
        for bit, bound in zip(number[1:], threshold[1:], strict=True):
            reached = gate(lambda low, a, b: (a & ~b) | (low & (a | ~b)), reached, bit, bound)
        return reached

    # This takes three gates a bit. The carry says whether the bits so far reach the threshold's,
    # and is inverted where the threshold's next bit is 0.
    carry = threshold[0]
    for bit, bound, change in zip(number, threshold, changed, strict=True):
        carry = (carry & ~(bit ^ bound)) ^ change
    return carry


def maximum(a: Number, b: Number) -> Number:
    a_leads = at_least(a, b, changes(b))
    return [select(a_leads, a_bit, b_bit) for a_bit, b_bit in zip(a, b, strict=True)]


def raise_to(best: Sequence[Variable], number: Number) -> None:
    """Set `best` to `number` in the lanes where that is greater."""
    for variable, plane in zip(best, maximum(number, list(best)), strict=True):
        variable.set(plane)


def less_down_to_zero(a: Number, b: Number, zero: Value) -> Number:
    """Return max(a - b, 0)."""
    difference = []
    borrow = zero
    for a_bit, b_bit in zip(a, b, strict=True):
        difference.append(a_bit ^ b_bit ^ borrow)
        borrow = select(a_bit ^ b_bit, b_bit, borrow)
    return [plane & ~borrow for plane in difference]


def reaching(lanes: Value, number: Sequence[Value], inverted_top: Sequence[Value]) -> Value:
    """Narrow `lanes` to those where `number` has every bit of a top, which is given inverted.

    Where the number is at most that top, these are the lanes in which it equals the top.
    """
    for bit, not_needed in zip(number, inverted_top, strict=True):
        lanes &= bit | not_needed
    return lanes


def covers(digit: Sequence[Value], value: int) -> Value:
    """Return the lanes where `digit` covers `value`: it has every bit that `value` has."""
    planes = [plane for place, plane in enumerate(digit) if has_bit(value, place)]
    return reduce(Value.__and__, planes)


def greatest_inverted(covered: Sequence[Value], ones: Value) -> Number:
    """Return the greatest of many digits, inverted.

    `covered` has the lanes where any of the digits covers 1, those where any covers 2, and so on.
    """
    digit = [ones] * len(covered).bit_length()
    for value, lanes in enumerate(covered, 1):
        for place in range(len(digit)):
            if has_bit(value, place):
                digit[place] &= ~lanes
            else:
                digit[place] |= lanes
    return digit

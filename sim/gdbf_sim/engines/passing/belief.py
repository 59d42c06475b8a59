"""Belief propagation. A message is the odds of 1 against 0, so no step needs tanh or a log."""

import math
from dataclasses import dataclass

import numpy as np

from gdbf_sim.engines.jit import Builder, Value
from gdbf_sim.engines.passing.nodes import Bit, Check

STRONGEST_BITS = 40
"""Messages saturate at odds of 2^40, an LLR of 27.7, and posteriors at its square."""
_FLOOR = 2.0**-STRONGEST_BITS
_NEAR_TIE = 1e-5
"""An LLR this near zero is a tie, or rounding could favour the zero codeword."""
_MANTISSA, _BIAS = 23, 127

Chances = tuple[Value, Value]
"""The chances of an even and of an odd number of ones."""


@dataclass(frozen=True)
class Belief:
    neutral = 1

    def prior(self, k: Builder, values: Value) -> Value:
        """exp(-LLR), as a power of two times a series: the same on every CPU, unlike libm."""
        power = (values * -math.log2(math.e)).max(-STRONGEST_BITS).min(STRONGEST_BITS)
        whole = (power + (_BIAS + 0.5)).astype(np.int32)
        rest = (power - (whole - _BIAS).astype(np.float32)) * math.log(2)
        series = k.constant(0, np.float32, values.lanes)
        for order in reversed(range(8)):
            series = series * rest + 1 / math.factorial(order)
        odds = series * (whole << _MANTISSA).view(np.float32)
        # However weak the channel, its odds must lean its way, because they break ties.
        return (values < 0).choose(odds.max(1 + 2.0**-_MANTISSA), odds.min(1))

    def update(self, k: Builder, check: Check) -> None:
        lanes = check.lanes
        one = k.constant(1, np.float32, lanes)
        even, odd = k.variable(one), k.variable(one * _FLOOR)
        with check.listening() as (slot, posterior, last):
            share = one / (posterior + last)
            heard = (last * share).max(_FLOOR), (posterior * share).max(_FLOOR)
            for place, chance in enumerate((*heard, even, odd)):
                check.scratch[4 * slot + place * lanes] = chance
            for variable, chance in zip((even, odd), _parity((even, odd), heard), strict=True):
                variable.set(chance)
        even, odd = k.variable(one), k.variable(one * 0)
        with k.loop(check.slots - lanes, -1, -lanes) as slot:
            kept = [check.scratch.load(4 * slot + place * lanes, lanes) for place in range(4)]
            others = _parity((kept[2], kept[3]), (even, odd))
            check.messages[slot] = others[1] / others[0]
            later = _parity((even, odd), (kept[0], kept[1]))
            even.set(later[0])
            odd.set(later[1])

    def decide(self, k: Builder, bit: Bit) -> tuple[Value, Value]:
        """The product keeps its exponent apart, so that no degree overflows it."""
        product = k.variable(bit.prior)
        exponent = k.variable(k.constant(0, np.int32, bit.prior.lanes))
        with bit.listening() as message:
            bits = (product * message).view(np.int32)
            exponent.set(exponent + (bits >> _MANTISSA) - _BIAS)
            product.set((bits & (1 << _MANTISSA) - 1 | _BIAS << _MANTISSA).view(np.float32))
        scale = exponent.max(-2 * STRONGEST_BITS).min(2 * STRONGEST_BITS) + _BIAS << _MANTISSA
        odds = product * scale.view(np.float32)
        return odds, (odds > 1 + _NEAR_TIE) | (odds > 1 - _NEAR_TIE) & (bit.prior > 1)


def _parity(a: Chances, b: Chances) -> Chances:
    """Only sums of products of chances, so nothing cancels and 32 bits are enough."""
    return a[0] * b[0] + a[1] * b[1], a[0] * b[1] + a[1] * b[0]

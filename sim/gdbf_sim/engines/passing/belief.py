"""Belief propagation.

A message is the odds of 1 against 0, so no step needs tanh or a logarithm. A bit multiplies the
odds that it hears. A check sends each bit the odds that its other bits hold an odd number of ones.
It finds them in two sweeps over its edges: the first keeps the parity of the edges before each one,
and the second, backwards, joins that with the parity of the edges after it.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gdbf_sim.engines.jit import Builder, Value
from gdbf_sim.engines.passing.nodes import SCRATCH_VECTORS, PassingBit, PassingCheck

STRONGEST_BITS = 40
"""Messages saturate at odds of 2^40, an LLR of 27.7, and posteriors at its square."""

_LEAST_CHANCE = 2.0**-STRONGEST_BITS
_NEAR_TIE = 1e-5
"""An LLR this near zero is a tie, or rounding could favour the zero codeword."""
_SERIES_TERMS = 8

# The layout of a 32-bit real.
_MANTISSA_BITS = 23
_MANTISSA_MASK = (1 << _MANTISSA_BITS) - 1
_EXPONENT_BIAS = 127
_EXPONENT_OF_ONE = _EXPONENT_BIAS << _MANTISSA_BITS


class _Parity(NamedTuple):
    """The chances that some bits hold an even and an odd number of ones."""

    even: Value
    odd: Value

    def joined(self, other: "_Parity") -> "_Parity":
        """Return the parity of both sets of bits. Nothing cancels here, so 32 bits are enough."""
        return _Parity(
            even=self.even * other.even + self.odd * other.odd,
            odd=self.even * other.odd + self.odd * other.even,
        )


class _RunningParity:
    """The parity of the edges that a sweep has passed."""

    def __init__(self, k: Builder, one: Value, odd_at_start: float) -> None:
        self._even = k.variable(one)
        self._odd = k.variable(one * odd_at_start)

    def get(self) -> _Parity:
        return _Parity(self._even.get(), self._odd.get())

    def add(self, edge: _Parity) -> None:
        joined = self.get().joined(edge)
        self._even.set(joined.even)
        self._odd.set(joined.odd)


@dataclass(frozen=True)
class Belief:
    """The `MessageRule` of belief propagation."""

    neutral = 1

    def message_type(self, column_weight: int) -> np.dtype[Any]:
        return np.dtype(np.float32)

    def prior(self, k: Builder, values: Value) -> Value:
        """Return exp(-LLR) as a power of two times a series. Unlike libm, every CPU agrees."""
        power = (values * -math.log2(math.e)).max(-STRONGEST_BITS).min(STRONGEST_BITS)
        exponent = (power + (_EXPONENT_BIAS + 0.5)).astype(np.int32)
        rest = (power - (exponent - _EXPONENT_BIAS).astype(np.float32)) * math.log(2)

        series = k.constant(0, np.float32, values.lanes)
        for order in reversed(range(_SERIES_TERMS)):
            series = series * rest + 1 / math.factorial(order)
        odds = series * (exponent << _MANTISSA_BITS).view(np.float32)

        # However weak the channel, its odds must lean its way, because they break ties.
        just_above_one = 1 + 2.0**-_MANTISSA_BITS
        return (values < 0).choose(odds.max(just_above_one), odds.min(1))

    def update(self, k: Builder, check: PassingCheck) -> None:
        lanes = check.lanes
        one = k.constant(1, np.float32, lanes)

        earlier = _RunningParity(k, one, odd_at_start=_LEAST_CHANCE)
        with check.listening() as edge:
            # The bit's odds without this check are posterior / last_message.
            scale = one / (edge.posterior + edge.last_message)
            heard = _Parity(
                even=(edge.last_message * scale).max(_LEAST_CHANCE),
                odd=(edge.posterior * scale).max(_LEAST_CHANCE),
            )
            for place, chance in enumerate([*heard, *earlier.get()]):
                check.scratch[SCRATCH_VECTORS * edge.slot + place * lanes] = chance
            earlier.add(heard)

        later = _RunningParity(k, one, odd_at_start=0)
        with k.loop(check.slots - lanes, -1, -lanes) as slot:
            kept = [
                check.scratch.load(SCRATCH_VECTORS * slot + place * lanes, lanes)
                for place in range(SCRATCH_VECTORS)
            ]
            heard = _Parity(*kept[:2])
            before = _Parity(*kept[2:])
            others = before.joined(later.get())
            check.messages[slot] = others.odd / others.even
            later.add(heard)

    def decide(self, k: Builder, bit: PassingBit) -> tuple[Value, Value]:
        # The product keeps its exponent apart, so that no degree overflows it.
        mantissa = k.variable(bit.prior)
        exponent = k.variable(k.constant(0, np.int32, bit.prior.lanes))
        with bit.listening() as message:
            product = (mantissa * message).view(np.int32)
            exponent.set(exponent + (product >> _MANTISSA_BITS) - _EXPONENT_BIAS)
            mantissa.set(((product & _MANTISSA_MASK) | _EXPONENT_OF_ONE).view(np.float32))

        saturated = exponent.max(-2 * STRONGEST_BITS).min(2 * STRONGEST_BITS)
        scale = (saturated + _EXPONENT_BIAS) << _MANTISSA_BITS
        odds = mantissa * scale.view(np.float32)
        surely_one = odds > 1 + _NEAR_TIE
        tied_to_one = (odds > 1 - _NEAR_TIE) & (bit.prior > 1)
        return odds, surely_one | tied_to_one

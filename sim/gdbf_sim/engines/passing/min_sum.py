"""Min-sum with no scaling and no offset.

A message is an LLR, in any unit. A check sends each bit the least magnitude that it heard from its
other bits, with the product of their signs. So it needs only its least two magnitudes, and the
product of all signs, from which the bit's own is taken out again.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gdbf_sim.engines.jit import Builder, Value
from gdbf_sim.engines.passing.nodes import PassingBit, PassingCheck

_SIGN_MASK = -(2**31)
"""The sign bit of a 32-bit real, as a signed whole number."""


@dataclass(frozen=True)
class MinSum:
    """The `MessageRule` of min-sum."""

    strongest: float
    """Messages saturate at this magnitude. Posteriors do not."""
    whole: bool
    """Whether messages are whole numbers."""
    neutral = 0

    def message_type(self, column_weight: int) -> np.dtype[Any]:
        if not self.whole:
            return np.dtype(np.float32)
        greatest_posterior = int(self.strongest) * (column_weight + 1)
        return np.min_scalar_type(-greatest_posterior - 1)

    def prior(self, k: Builder, values: Value) -> Value:
        if not self.whole:
            return values
        # It is never zero, so that the channel has a sign to break ties with.
        magnitude = (abs(values) + 0.5).max(1).min(self.strongest)
        return (values < 0).choose(-magnitude, magnitude)

    def update(self, k: Builder, check: PassingCheck) -> None:
        strongest = k.constant(self.strongest, check.messages.dtype, check.lanes)
        integer = f"i{strongest.dtype.itemsize}"
        least = k.variable(strongest)
        second = k.variable(strongest)
        signs = k.variable(k.constant(0, integer, check.lanes))  # Only its top bit counts.
        with check.listening() as edge:
            heard = edge.posterior - edge.last_message
            check.messages[edge.slot] = heard
            second.set(second.min(least.max(abs(heard))))
            least.set(least.min(abs(heard)))
            signs.set(signs ^ heard.view(integer))

        with k.loop(0, check.slots, check.lanes) as slot:
            heard = check.messages.load(slot, check.lanes)
            magnitude = abs(heard).equals(least).choose(second.get(), least)
            sign = signs ^ heard.view(integer)
            if self.whole:
                check.messages[slot] = (sign < 0).choose(-magnitude, magnitude)
            else:
                signed = (sign & _SIGN_MASK) | magnitude.view(integer)
                check.messages[slot] = signed.view(heard.dtype)

    def decide(self, k: Builder, bit: PassingBit) -> tuple[Value, Value]:
        total = k.variable(bit.prior)
        with bit.listening() as message:
            total.set(total + message)
        is_one = (total < 0) | (total.equals(0) & (bit.prior < 0))
        return total.get(), is_one

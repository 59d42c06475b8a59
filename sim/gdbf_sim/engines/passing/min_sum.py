"""Min-sum, unscaled or normalised.

A message is an LLR, in any unit. A check sends each bit the least magnitude that it heard from its
other bits, with the product of their signs. So it needs only its least two magnitudes, and the
product of all signs, from which the bit's own is taken out again. Min-sum overrates its
messages, so the normalised form multiplies those two magnitudes by a factor below 1.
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
    normalised: bool = False
    layered: bool = False
    """Whether a check renews its bits' posteriors at once."""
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

        to_others = self._scaled(least.get(), check.factor)
        to_weakest = self._scaled(second.get(), check.factor)
        with check.answering() as (slot, posterior):
            heard = check.messages.load(slot, check.lanes)
            magnitude = abs(heard).equals(least).choose(to_weakest, to_others)
            message = self._signed(magnitude, signs ^ heard.view(integer))
            check.messages[slot] = message
            if self.layered:
                posterior[0] = heard + message

    def _scaled(self, magnitude: Value, factor: Value) -> Value:
        """Return a magnitude times the factor. Whole numbers are rounded down."""
        if not self.normalised:
            return magnitude
        product: Value = magnitude.astype(np.float32) * factor
        return product.astype(magnitude.dtype)

    def _signed(self, magnitude: Value, sign: Value) -> Value:
        """Return a magnitude with the sign that the top bit of `sign` gives."""
        if self.whole:
            return (sign < 0).choose(-magnitude, magnitude)
        return ((sign & _SIGN_MASK) | magnitude.view(sign.dtype)).view(magnitude.dtype)

    def decide(self, k: Builder, bit: PassingBit) -> tuple[Value, Value]:
        posterior = bit.posterior
        if not self.layered:
            total = k.variable(bit.prior)
            with bit.listening() as message:
                total.set(total + message)
            posterior = total.get()
        is_one = (posterior < 0) | (posterior.equals(0) & (bit.prior < 0))
        return posterior, is_one

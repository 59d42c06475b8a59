"""Min-sum with no scaling and no offset. A message is an LLR, in any unit."""

from dataclasses import dataclass

from gdbf_sim.engines.jit import Builder, Value
from gdbf_sim.engines.passing.nodes import Bit, Check


@dataclass(frozen=True)
class MinSum:
    strongest: float
    """Messages saturate at this magnitude. Posteriors do not."""
    whole: bool
    """Whether messages are whole numbers."""
    neutral = 0

    def prior(self, k: Builder, values: Value) -> Value:
        if not self.whole:
            return values
        # Never zero, so that the channel has a sign to break ties with.
        magnitude = (abs(values) + 0.5).max(1).min(self.strongest)
        return (values < 0).choose(-magnitude, magnitude)

    def update(self, k: Builder, check: Check) -> None:
        strongest = k.constant(self.strongest, check.messages.dtype, check.lanes)
        least, second = k.variable(strongest), k.variable(strongest)
        integer = f"i{strongest.dtype.itemsize}"
        signs = k.variable(k.constant(0, integer, check.lanes))
        with check.listening() as (slot, posterior, last):
            heard = posterior - last
            check.messages[slot] = heard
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
                check.messages[slot] = (sign & -(2**31) | magnitude.view(integer)).view(heard.dtype)

    def decide(self, k: Builder, bit: Bit) -> tuple[Value, Value]:
        total = k.variable(bit.prior)
        with bit.listening() as message:
            total.set(total + message)
        return total.get(), (total < 0) | total.equals(0) & (bit.prior < 0)

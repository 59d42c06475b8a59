"""The integers that a design resolves to."""

from dataclasses import dataclass

from gdbf_model.design.schedule import Schedule


@dataclass(frozen=True)
class Arithmetic:
    """A design resolved to integers: all that the model, the simulator and the core consume.

    Energies are in steps of 1 / energy_scale. docs/explanation/rules.md has the equations.
    """

    soft: bool
    sample_bits: int
    """Width of a received sample; 1 for hard input."""
    channel_weight: int
    """Hard input: what a bit gains by agreeing with the channel and loses by disagreeing."""
    check_weight: int
    """What a bit gains from a satisfied check and loses from an unsatisfied one."""
    delta: int
    momentum: tuple[int, ...]
    """Added 1, 2, ... iterations after a flip. Every term is positive."""
    max_iterations: int
    flip_threshold: int
    """A flip is enabled when `probability_bits` random bits read below this."""
    probability_bits: int
    random_bits: int
    random_after: int
    lfsr_state: int
    votes: tuple[tuple[int, int], ...] = ()
    """Each column weight whose bits have another value than `check_weight`, with that value."""
    offsets: tuple[tuple[int, int], ...] = ()
    """Each column weight whose bits have a constant in their energy, with that constant."""
    schedule: Schedule | None = None
    """Of the layered rule, which has no use for `delta` or the flip enables."""
    levels: tuple[int, ...] = ()
    """A soft sample of magnitude m weighs as one of magnitude `levels[m]` would without them."""

    def vote(self, weight: int) -> int:
        """What one check is worth to a bit of this column weight."""
        return dict(self.votes).get(weight, self.check_weight)

    def offset(self, weight: int) -> int:
        return dict(self.offsets).get(weight, 0)

    @property
    def randomised(self) -> bool:
        """False when every flip is always enabled."""
        certain = self.flip_threshold == 1 << self.probability_bits
        return not certain and self.random_after < self.max_iterations

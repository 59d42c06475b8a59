"""The integers that both rules resolve a design's keys to."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gdbf_model.rules.lfsr import first_state

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm


@dataclass(frozen=True, kw_only=True)
class Arithmetic:
    """A design resolved to integers, which the model, the simulator and the core all consume.

    Energies are in steps of 1 / energy_scale. Each rule adds its own integers in a subclass, and
    docs/explanation/rules.md has the equations.
    """

    soft: bool
    sample_bits: int
    """The width of a received sample, which is 1 for hard input."""
    channel_weight: int
    """What a bit gains by agreeing with hard input, and loses by disagreeing. Soft input has 0."""
    levels: tuple[int, ...]
    """A soft sample of magnitude m weighs as one of magnitude `levels[m]` would without them."""
    check_weight: int
    """What a bit gains from a satisfied check, and loses from an unsatisfied one."""
    votes: tuple[tuple[int, int], ...]
    """Each column weight whose bits have another value than `check_weight`, with that value."""
    offsets: tuple[tuple[int, int], ...]
    """Each column weight whose bits have a constant in their energy, with that constant."""
    momentum: tuple[int, ...]
    """What a bit gains 1, 2, ... iterations after a flip. Every term is positive."""
    max_iterations: int
    random_after: int
    """The first iteration, counted from 0, that has randomness."""
    lfsr_state: int
    """The state in which the LFSR begins every frame."""

    def vote(self, weight: int) -> int:
        """Return what one check is worth to a bit of this column weight."""
        return dict(self.votes).get(weight, self.check_weight)

    def offset(self, weight: int) -> int:
        """Return the constant in the energy of a bit of this column weight."""
        return dict(self.offsets).get(weight, 0)


def shared_integers(design: Algorithm) -> dict[str, Any]:
    """Return the fields of `Arithmetic` for a design, to which a rule adds its own."""
    scale = design.energy_scale
    channel = design.channel_model
    channel_weight = 0 if channel.soft else max(1, nearest(design.alpha * scale))
    momentum = [nearest(term * scale) for term in design.momentum]
    votes = {weight: max(1, nearest(vote * scale)) for weight, vote in design.votes}
    offsets = {weight: nearest(offset * scale) for weight, offset in design.offsets}
    return {
        "soft": channel.soft,
        "sample_bits": channel.sample_bits(design),
        "channel_weight": channel_weight,
        "levels": tuple(math.floor(level * scale) for level in design.weights),
        "check_weight": scale,
        "votes": tuple((weight, vote) for weight, vote in votes.items() if vote != scale),
        "offsets": tuple((weight, offset) for weight, offset in offsets.items() if offset != 0),
        "momentum": tuple(term for term in momentum if term != 0),
        "max_iterations": design.max_iterations,
        "random_after": design.random_after,
        "lfsr_state": first_state(design.seed),
    }


def nearest(value: float) -> int:
    """Round to an integer, with halves going up. `round` would send them to the even one."""
    return math.floor(value + 0.5)

"""The integers of post-processing, and the choice of each pass's kind."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import Any

LEAST_UNSATISFIED = 2
"""In post-processing, a bit needs this many unsatisfied checks to flip."""
PERTURB_AFTER = 16
PERTURB_EVERY = 8
"""A pass may be a perturbation if its age is a multiple of this, from `PERTURB_AFTER` on."""
SCALE_BITS = 3
"""The channel term of post-processing is a whole number of eighths of the usual one."""
FLOODING_WEIGHT_AGE = 6
"""With one slice a pass takes one clock, and it takes this many to weigh the syndrome."""


class PassKind(Enum):
    """What post-processing makes of a pass."""

    PLAIN = "plain"
    POST = "post-processing"
    PERTURBATION = "perturbation"


@dataclass(frozen=True)
class PostProcessing:
    """When post-processing runs, and what it changes. Energies are in steps of 1 / energy_scale."""

    weight: int
    """The greatest syndrome weight at which it runs. With 0 it never does."""
    weight_age: int
    """How many passes before its own a pass's syndrome weight was counted."""
    after: int
    """The first pass of an attempt in which it may run, which is that of the last threshold."""
    channel_eighths: int
    bonuses: tuple[int, ...]
    """What the threshold rises by for 2, 3, ... unsatisfied checks. The last serves all more."""
    perturbations: tuple[int, ...]
    """What each value of `Draw.bonus` adds to the threshold in a perturbation."""

    @property
    def perturbation_weight(self) -> int:
        """The greatest syndrome weight at which a pass may be a perturbation."""
        return self.weight // 2

    def kind_of_pass(self, age: int, syndrome_weight: float) -> PassKind:
        """Return the kind of a pass, from its age and the syndrome weight that it sees."""
        if self.weight == 0 or age < self.after or syndrome_weight > self.weight:
            return PassKind.PLAIN
        is_due = age >= PERTURB_AFTER and age % PERTURB_EVERY == 0
        if is_due and syndrome_weight <= self.perturbation_weight:
            return PassKind.PERTURBATION
        return PassKind.POST

    def weakened(self, size: Any) -> Any:
        """Return the size of a channel term in post-processing, for one size or for an array.

        The size of a soft sample stands for half a step more, and hard input is rounded alike.
        """
        half_steps = 2 * size + 1
        return (half_steps * self.channel_eighths) >> (SCALE_BITS + 1)

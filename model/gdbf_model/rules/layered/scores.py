"""The scores of the layered rule, which its cores compare with a threshold.

History joins the momentum term, since both follow from what a bit did in its last pass. In
post-processing a node has other tables for its channel term and its votes. The least of the bonuses
goes into the threshold, and the votes hold only what the others have above it.
"""

from __future__ import annotations

from math import gcd
from typing import TYPE_CHECKING

from gdbf_model.rules.layered.arithmetic import LayeredArithmetic
from gdbf_model.rules.layered.post import LEAST_UNSATISFIED
from gdbf_model.rules.scores import CoreScores, Scores

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm, Interface


class LayeredScores(Scores):
    """The scores of one mode, whose unit is a power of two."""

    def __init__(self, design: Algorithm, length: int = 0) -> None:
        self.arithmetic = LayeredArithmetic.of(design)
        self.post = self.arithmetic.post
        self.has_post = self.post.weight > 0
        self.least_bonus = min(self.post.bonuses)
        super().__init__(design, length)

        # History lowers some scores, so all are moved up until the lowest term is 0 again.
        self._shift = 0
        self._shift = -min(min(self._memory_terms(weight)) for weight in self.vote)
        self.top += self._shift * self.unit
        self.highest = max(self.highest_of(weight) for weight in self.vote)

    def _unit(self, common: int) -> int:
        for _, (stayed, flipped) in self.arithmetic.history:
            common = gcd(common, *stayed, *flipped)
        if self.has_post:
            strong = self.arithmetic.channel_weight
            weakening = strong - self.post.weakened(strong)
            extras = [bonus - self.least_bonus for bonus in self.post.bonuses]
            common = gcd(common, weakening, *extras)
        # The hardware divides each threshold by the unit, which it can do only by a shift.
        lowest_set_bit = common & -common
        return lowest_set_bit

    def memory_term(self, weight: int, since_flip: int, last_count: int | None) -> int:
        """Return the momentum term and the history term together.

        The bit has had `since_flip` passes since the one in which it flipped. In its last pass
        `last_count` of its checks were unsatisfied, which is None if this is the frame's first.
        """
        momentum: int = self.momentum[weight][since_flip]
        terms = dict(self.arithmetic.history).get(weight)
        history = 0
        if terms and last_count is not None:
            history = (terms.flipped if since_flip == 0 else terms.stayed)[last_count]
        return momentum - history // self.unit + self._shift

    def _memory_terms(self, weight: int) -> list[int]:
        ages = range(len(self.momentum[weight]))
        counts = [None, *range(weight + 1)]
        return [self.memory_term(weight, age, count) for age in ages for count in counts]

    def votes(self, weight: int, in_post: bool) -> list[int]:
        """Return what 0, 1, ... unsatisfied checks add to the score."""
        votes = [self.vote[weight] * count for count in range(weight + 1)]
        if in_post:
            bonuses = self.post.bonuses
            for count in range(LEAST_UNSATISFIED, weight + 1):
                bonus = bonuses[min(count - LEAST_UNSATISFIED, len(bonuses) - 1)]
                votes[count] += (bonus - self.least_bonus) // self.unit
        return votes

    def post_channel_term(self, magnitude: int, disagrees: bool) -> int:
        """Return the channel term in post-processing. Hard input has only the magnitude 0."""
        return self._channel_term(self.post.weakened(self._size(magnitude)), disagrees)

    def highest_without_channel(self, weight: int) -> int:
        """Return the most that the votes, the momentum and the history add up to."""
        return max(self.votes(weight, self.has_post)) + max(self._memory_terms(weight))

    def highest_of(self, weight: int) -> int:
        """Return the highest score of a bit of this column weight."""
        return self.highest_without_channel(weight) + self.max_channel


class LayeredCoreScores(CoreScores):
    """The scores of all modes."""

    of_one_mode = LayeredScores
    modes: tuple[LayeredScores, ...]

    def __init__(self, design: Interface) -> None:
        has_history = any(mode.history > 0 for mode in design.algorithms)
        # History must know whether a bit has just flipped, which only its momentum counter says.
        super().__init__(design, least_length=int(has_history))
        self.has_post = any(scores.has_post for scores in self.modes)
        self.has_escapes = not all(scores.has_post for scores in self.modes)
        self.checks = design.code.m
        if has_history:
            # The state holds a count from 0 to the weight, or else that there is none yet.
            heaviest = int(design.code.column_weights.max())
            self.history_bits = (heaviest + 1).bit_length()

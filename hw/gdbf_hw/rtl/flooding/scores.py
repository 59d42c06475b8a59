"""The constants with which a flooding node decides.

The checks reach a node late in the clock, so it first adds up all that it knows without them:

    margin = channel term + momentum and history + allowance

The *allowance* is the pass's threshold in steps of the score, moved so that it is never negative.
The bit flips if its margin reaches what its count of unsatisfied checks *requires*. That is a
table, which also holds the rules of post-processing and of escapes. A mode has at most one of those
two, which is its *remedy*.
"""

from math import gcd

from gdbf_model.design.views import Algorithm, Interface
from gdbf_model.integers import ceil_div
from gdbf_model.rules.layered.post import LEAST_UNSATISFIED
from gdbf_model.rules.layered.scores import LayeredCoreScores, LayeredScores


class FloodingScores(LayeredScores):
    """The constants of one mode."""

    def __init__(self, design: Algorithm, length: int = 0) -> None:
        super().__init__(design, length)
        schedule = self.arithmetic.schedule
        self.has_remedy = self.has_post or schedule.escape_below > 0
        self.has_restarts = 0 < schedule.restart_every <= self.arithmetic.max_iterations

        self.size_bits = self._strongest.bit_length()
        """The width of a soft sample's size."""
        # A soft channel term is the size or its complement under one more bit, which may be higher.
        self._lift = (1 << self.size_bits) - 1 - self._strongest if self.soft else 0

        # If all requirements are multiples of this, a node need not compare the bits below it.
        all_votes = [vote for weight in self.vote for vote in self.votes(weight, self.has_post)]
        common = gcd(*self.vote.values(), *all_votes)
        self.grain = common & -common

        lowest, highest = self._threshold_range()
        least_score = ceil_div(self.top - lowest, self.unit)
        self._goal = self.grain * ceil_div(least_score + self._lift, self.grain)
        self.base = self.top - self.unit * (self._goal - self._lift)
        """The threshold whose allowance is 0."""
        self.most_allowance: int = (highest - self.base) // self.unit

    def _threshold_range(self) -> tuple[int, int]:
        """Return the lowest and the highest threshold of any pass, with its noise and its bonus."""
        schedule = self.arithmetic.schedule
        *early, last = schedule.thresholds
        noisy = schedule.thresholds if self.has_restarts else [*early[schedule.noise_after :], last]
        usual = [*early, min(noisy) + min(schedule.noise), max(noisy) + max(schedule.noise)]
        if self.has_post:  # It begins with the last threshold.
            before_bonus = [last + min(schedule.noise), last + max(schedule.noise)]
            bonuses = [self.least_bonus, *self.post.perturbations]
        else:
            before_bonus = usual
            bonuses = [*schedule.later_bonuses] if self.has_remedy else []
        raised = [threshold + bonus for threshold in before_bonus for bonus in bonuses]
        return min(usual + raised), max(usual + raised)

    def sizes(self, magnitudes: int, in_remedy: bool) -> list[int]:
        """Return the size of the channel term for each of so many magnitudes of a soft sample."""
        sizes = [self._size(magnitude) for magnitude in range(magnitudes)]
        if in_remedy and self.has_post:
            return [self.post.weakened(size) for size in sizes]
        return sizes

    def hard_terms(self, in_remedy: bool) -> list[int]:
        """Return the channel terms of a bit that agrees with hard input, and that disagrees."""
        term = self.post_channel_term if in_remedy and self.has_post else self.channel_term
        return [term(0, False), term(0, True)]

    def most_own_terms(self, weight: int) -> int:
        """Return the most that the channel term, the momentum and the history add up to."""
        return self.max_channel + self._lift + max(self._memory_terms(weight))

    def required(self, weight: int, count: int, in_remedy: bool) -> int | None:
        """Return the margin at which a bit flips, or None if it never does.

        Of the bit's `weight` checks, `count` are unsatisfied.
        """
        least = self.arithmetic.schedule.least_unsatisfied
        if in_remedy and self.has_post:
            least = LEAST_UNSATISFIED
        elif in_remedy and self.has_remedy:
            if count > weight // 2:
                return 0
            least = max(least, weight // 2)
        if not least <= count <= weight:
            return None
        votes = self.votes(weight, in_remedy and self.has_post)
        return max(self._goal - votes[count], 0)


class FloodingCoreScores(LayeredCoreScores):
    """The constants of all modes."""

    of_one_mode = FloodingScores
    modes: tuple[FloodingScores, ...]

    def __init__(self, design: Interface) -> None:
        super().__init__(design)
        self.has_restarts = any(scores.has_restarts for scores in self.modes)
        most_allowance = max(scores.most_allowance for scores in self.modes)
        self.allowance_bits = max(most_allowance.bit_length(), 1)

    def orders(self) -> dict[str, int]:
        """Return the width of each order that the nodes get on every clock, by its name."""
        widths = {"load": 1, "run": 1, "allowance": self.allowance_bits}
        if any(scores.has_remedy for scores in self.modes):
            widths["remedy"] = 1
        if self.has_restarts:
            widths |= {"restart": 1, "keep": 1}
        if self.mode_bits:
            widths["mode"] = self.mode_bits
        return widths

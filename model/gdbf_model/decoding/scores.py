"""The hardware's form of the energy. Its width decides how long a folded core's pass takes.

A node's score is its energy negated, moved to be non-negative and divided by the largest factor
common to all terms. The lowest energy is thus the highest score, which OR gates can find:

    score = vote * unsatisfied checks + channel term + momentum term

The momentum term is least just after a flip.
"""

from math import gcd

from gdbf_model.design.views import Algorithm, Interface


class Scores:
    """The constants of the scores in one mode."""

    def __init__(self, design: Algorithm, length: int = 0) -> None:
        """The momentum is padded to at least `length` terms."""
        held = self.held = design.arithmetic
        self.soft, self.sample_bits, self.levels = held.soft, held.sample_bits, held.levels
        weights = sorted(set(design.code.column_weights.tolist()))
        # Energy counts satisfied checks as well, so a node with fewer checks has a head start.
        content = {weight: held.vote(weight) * weight + held.offset(weight) for weight in weights}
        head_start = {weight: max(content.values()) - content[weight] for weight in weights}
        channel = 1 if held.soft else 2 * held.channel_weight
        votes = {weight: 2 * held.vote(weight) for weight in weights}
        unit = gcd(*votes.values(), channel, *held.momentum, *head_start.values())
        if held.schedule:
            unit &= -unit  # Its thresholds are divided in hardware, so only by a power of two.

        self.vote = {weight: vote // unit for weight, vote in votes.items()}
        """By column weight: what an unsatisfied check adds."""
        strongest = max(held.levels, default=(1 << held.sample_bits - 1) - 1)
        self.max_channel = 2 * strongest + 1 if held.soft else channel // unit
        self.delta = held.delta // unit
        peak, padding = max(held.momentum, default=0), [0] * (length - len(held.momentum))
        self.momentum = {
            weight: tuple((start + peak - term) // unit for term in (*held.momentum, *padding, 0))
            for weight, start in head_start.items()
        }
        """By column weight: the term 1, 2, ..., L iterations after a flip, and ever after."""
        self.unit = unit
        self.top = max(content.values()) + peak + (strongest if held.soft else held.channel_weight)
        """An energy is `top` less `unit` times its score."""
        self.highest = max(
            self.vote[weight] * weight + self.max_channel + momentum[-1]
            for weight, momentum in self.momentum.items()
        )

    def channel_term(self, magnitude: int, disagrees: bool) -> int:
        """Of a bit with a soft sample."""
        weight = self.levels[min(magnitude, len(self.levels) - 1)] if self.levels else magnitude
        return self.max_channel // 2 + (weight + 1 if disagrees else -weight)


class CoreScores:
    """The scores of each of a core's `modes`, and the sizes that suit them all."""

    def __init__(self, design: Interface) -> None:
        self.length = max(len(it.arithmetic.momentum) for it in design.algorithms)
        """Of the momentum."""
        self.modes = tuple(Scores(algorithm, self.length) for algorithm in design.algorithms)
        self.mode_bits = (len(self.modes) - 1).bit_length()
        self.sample_bits, self.soft = design.widest_sample, design.widest_sample > 1
        self.highest = max(scores.highest for scores in self.modes)
        self.delta = max(scores.delta for scores in self.modes)
        self.randomised = any(scores.held.randomised for scores in self.modes)

"""The hardware's form of the energy. Its width decides how long a folded core's pass takes.

A node's score is its energy negated, moved to be non-negative and divided by the largest factor
common to all terms. The lowest energy is thus the highest score, which OR gates can find:

    score = vote * unsatisfied checks + channel term + momentum term

The momentum term is least just after a flip.
"""

from math import gcd

from gdbf_model.design.views import Algorithm


class Scores:
    """The constants of a design's scores."""

    def __init__(self, design: Algorithm) -> None:
        held = design.arithmetic
        self.soft, self.sample_bits = held.soft, held.sample_bits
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
        self.max_channel = (1 << held.sample_bits) - 1 if held.soft else channel // unit
        self.delta = held.delta // unit
        peak = max(held.momentum, default=0)
        self.momentum = {
            weight: tuple((start + peak - term) // unit for term in (*held.momentum, 0))
            for weight, start in head_start.items()
        }
        """By column weight: the term 1, 2, ..., L iterations after a flip, and ever after."""
        self.unit = unit
        strongest = (1 << held.sample_bits - 1) - 1 if held.soft else held.channel_weight
        self.top = max(content.values()) + peak + strongest
        """An energy is `top` less `unit` times its score."""
        self.highest = max(
            self.vote[weight] * weight + self.max_channel + momentum[-1]
            for weight, momentum in self.momentum.items()
        )

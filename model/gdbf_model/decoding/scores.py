"""The hardware's form of the energy. Its width decides how long a folded core's pass takes.

A node's score is its energy negated, moved to be non-negative and divided by the largest factor
common to all terms. The lowest energy is thus the highest score, which OR gates can find:

    score = pull * unsatisfied checks + doubt + rest

`doubt` is the channel's term. `rest` is the momentum's: least just after a flip.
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
        doubt = 1 if held.soft else 2 * held.channel_weight
        pulls = {weight: 2 * held.vote(weight) for weight in weights}
        unit = gcd(*pulls.values(), doubt, *held.momentum, *head_start.values())

        self.pull = {weight: pull // unit for weight, pull in pulls.items()}
        """By column weight: what an unsatisfied check adds."""
        self.most_doubt = (1 << held.sample_bits) - 1 if held.soft else doubt // unit
        self.delta = held.delta // unit
        peak = max(held.momentum, default=0)
        self.rest = {
            weight: tuple((start + peak - term) // unit for term in (*held.momentum, 0))
            for weight, start in head_start.items()
        }
        """By column weight: `rest` 1, 2, ..., L iterations after a flip, and ever after."""
        self.highest = max(
            self.pull[weight] * weight + self.most_doubt + rest[-1]
            for weight, rest in self.rest.items()
        )

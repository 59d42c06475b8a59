"""The form of the energy in hardware.

A node's *score* is its energy negated, moved so that it is never negative, and divided by a factor
that all its terms have in common. The lowest energy is thus the highest score, which OR gates can
find:

    score = vote * unsatisfied checks + channel term + momentum term

The momentum term is least just after a flip. The width of the score decides the size of a node, and
how long a pass of the folded core takes.
"""

from __future__ import annotations

from math import gcd
from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm, Interface


class Scores:
    """The constants of the scores in one mode. Each rule adds its own in a subclass."""

    def __init__(self, design: Algorithm, length: int = 0) -> None:
        """Work out the constants, with the momentum padded to at least `length` terms."""
        arithmetic = design.arithmetic
        self.soft = arithmetic.soft
        self.sample_bits = arithmetic.sample_bits
        self.levels = arithmetic.levels
        self._channel_weight = arithmetic.channel_weight

        if arithmetic.soft:
            largest_magnitude = (1 << (arithmetic.sample_bits - 1)) - 1
            strongest = max(arithmetic.levels, default=largest_magnitude)
            channel_span = 2 * strongest + 1
            channel_step = 1
        else:
            strongest = arithmetic.channel_weight
            channel_span = 2 * strongest
            channel_step = channel_span

        # A check that turns from satisfied to unsatisfied moves the energy by twice its vote.
        weights = sorted(set(design.code.column_weights.tolist()))
        swings = {weight: 2 * arithmetic.vote(weight) for weight in weights}

        # Satisfied checks add to the energy, so a node with fewer checks starts at a higher score.
        satisfied = {
            weight: arithmetic.vote(weight) * weight + arithmetic.offset(weight)
            for weight in weights
        }
        most_satisfied = max(satisfied.values())
        head_starts = {weight: most_satisfied - satisfied[weight] for weight in weights}

        common = gcd(channel_step, *swings.values(), *arithmetic.momentum, *head_starts.values())
        self.unit = self._unit(common)
        """The steps of energy in one step of the score."""
        self._strongest = strongest
        peak = max(arithmetic.momentum, default=0)
        self.top = most_satisfied + peak + strongest
        """The highest energy. Any energy is `top` less `unit` times its score."""
        self.vote = {weight: swing // self.unit for weight, swing in swings.items()}
        """What an unsatisfied check adds to the score, by column weight."""
        self.max_channel = channel_span // self.unit
        """The channel term of a bit that disagrees with the strongest sample."""

        padding = [0] * (length - len(arithmetic.momentum))
        terms = [*arithmetic.momentum, *padding, 0]
        self.momentum = {
            weight: tuple((head_start + peak - term) // self.unit for term in terms)
            for weight, head_start in head_starts.items()
        }
        """The momentum term 1, 2, ..., L iterations after a flip and ever after, by weight."""
        self.highest = max(
            self.vote[weight] * weight + self.max_channel + self.momentum[weight][-1]
            for weight in weights
        )

    def _unit(self, common: int) -> int:
        """Choose the unit, which must divide `common`, the greatest factor of every term."""
        return common

    def channel_term(self, magnitude: int, disagrees: bool) -> int:
        """Return the channel term of a bit whose sample has this magnitude."""
        return self._channel_term(self._size(magnitude), disagrees)

    def _size(self, magnitude: int) -> int:
        """Return the energy of a bit that agrees with a sample of this magnitude."""
        if not self.soft:
            return self._channel_weight
        if self.levels:
            return self.levels[min(magnitude, len(self.levels) - 1)]
        return magnitude

    def _channel_term(self, size: int, disagrees: bool) -> int:
        if disagrees:
            return self.max_channel - self._channel_term(size, False)
        return (self._strongest - size) // self.unit


class CoreScores:
    """The scores of each of a core's modes, and the sizes that suit them all."""

    of_one_mode: ClassVar[type[Scores]]
    history_bits = 0
    """The bits in which a node remembers the checks of its last pass."""

    def __init__(self, design: Interface, least_length: int = 0) -> None:
        lengths = [len(mode.arithmetic.momentum) for mode in design.algorithms]
        self.length = max(least_length, *lengths)
        """The number of terms in the longest momentum."""
        self.modes = tuple(self.of_one_mode(mode, self.length) for mode in design.algorithms)
        self.mode_bits = (len(self.modes) - 1).bit_length()
        self.sample_bits = design.widest_sample
        self.soft = design.widest_sample > 1
        self.highest = max(scores.highest for scores in self.modes)

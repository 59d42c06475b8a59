"""The plan for finding the highest score, and the shape of the logic that does it.

The search in rounds settles the highest score a *digit* at a time, from the top. Two things make it
smaller:

- While a frame is decoded some check is unsatisfied, so the highest score is never very low. Where
  that saves a bit, the search sees the score less a *base*.
- A digit may depend on just one signal more than a node's LUTs can take. If that signal is a bit of
  the momentum term, the node sends it beside the digit, and the finder adds it. It is the *late*
  bit.
"""

from dataclasses import dataclass

from gdbf_hw.rtl.gates import Bit, Number
from gdbf_hw.rtl.per_bit.layout import lut_inputs_of
from gdbf_model import Design
from gdbf_model.rules.paper.scores import PaperCoreScores

_DIGIT_BITS = 2
"""Two bits a round cost no more LUTs than one, and three cost more."""


@dataclass(frozen=True)
class Digit:
    """One round of the search: `width` bits of the score, from bit `shift` up."""

    shift: int
    width: int
    late: bool
    """Whether the finder, and not the node, adds bit `shift` of the momentum term to this digit."""
    late_inverted: bool
    """Whether that bit travels inverted, which is how the node's flip-flop holds it."""

    def of(self, score: Number) -> list[Bit]:
        """Return this digit's bits of a score."""
        return list(score[self.shift : self.shift + self.width])


class Scoring(PaperCoreScores):
    """The constants that all nodes and finders of a design share."""

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.lut_inputs = lut_inputs_of(design)
        self.own_resets = design.fabric in ("auto", "lut6")
        """Whether a node may drive its flip-flops' set, reset and enable from its own flip.

        That saves LUTs, but on ECP5 and iCE40 a tile's flip-flops share those pins, and nextpnr
        then takes hours to place a large core.
        """
        self.check_weight = min(min(scores.vote.values()) for scores in self.modes)
        """The least that an unsatisfied check adds to a score."""
        # A target syndrome may leave a check unsatisfied that has no node.
        self.least_best = 0 if design.syndrome_input else self.check_weight
        """The least that the highest score can be while a frame is decoded."""

        base, searched_bits = self._choose_base()
        self.base = base
        """The search sees `score - base`. A score under the base is never the highest."""
        self.digits = self._choose_digits(searched_bits)
        """The digits of the rounds, from the top down."""

    @property
    def merges_enables(self) -> bool:
        """Whether a node's flip logic is too full for both `chosen` and `enabled`."""
        return self.delta == 0 and self.lut_inputs == 6 and self.digits[-1].width > 1

    def needs_leaders(self, digit: Digit) -> bool:
        """Return whether it matters, after this digit's round, who still leads.

        It does not after the last round with delta > 0, since a threshold then decides.
        """
        return self.delta == 0 or digit.shift > 0

    def _choose_base(self) -> tuple[int, int]:
        """Return the base that leaves the fewest bits to search, and their number.

        A base is zero below the top digit, so that no other digit needs a subtraction.
        """
        all_bits = self.highest.bit_length()
        for bits in range(1, all_bits):
            low_bits = max(bits - _DIGIT_BITS, 0)
            base = (self.least_best >> low_bits) << low_bits
            if self.highest - base < (1 << bits):
                return base, bits
        return 0, all_bits

    def _choose_digits(self, searched_bits: int) -> tuple[Digit, ...]:
        final_terms = [by_age[-1] for by_age in self.modes[0].momentum.values()]
        digits = []
        for top in range(searched_bits, 0, -_DIGIT_BITS):
            width = min(top, _DIGIT_BITS)
            shift = top - width
            late = self._adds_late(shift, width, is_first=top == searched_bits)
            inverted = late and any((term >> shift) & 1 for term in final_terms)
            digits.append(Digit(shift, width, late, inverted))
        return tuple(digits)

    def _adds_late(self, shift: int, width: int, *, is_first: bool) -> bool:
        """Return whether a digit has one input too many for the LUTs that would otherwise hold it.

        The finder's first LUTs have room for that input if a node sends them three signals at
        most. That is so in the first round, where every node takes part, and for a digit of one
        bit.
        """
        scores = self.modes[0]
        nodes_are_alike = len(self.modes) == 1 and len(scores.momentum) == 1
        if self.soft or not self.own_resets or not nodes_are_alike:
            return False
        finder_has_room = self.base == 0 if is_first else width == 1
        if not finder_has_room:
            return False

        ((weight, by_age),) = scores.momentum.items()
        momentum_signals = _varying_place_values(by_age)
        if (1 << shift) not in momentum_signals:
            return False

        # This is what each of the node's signals adds to the score when it is high.
        signals = [self.check_weight] * weight + [scores.max_channel] + momentum_signals
        odd_signals = sum(value % 2 for value in signals)
        if not is_first:
            inputs = odd_signals  # The digit is the score's lowest bit.
        elif odd_signals == 1 and shift > 0:
            inputs = len(signals) - 1  # A lone odd term carries nothing into the higher bits.
        else:
            inputs = len(signals)

        # A tree of k full LUTs takes k * (lut_inputs - 1) + 1 inputs.
        return (inputs - 2) % (self.lut_inputs - 1) == 0


def _varying_place_values(terms: tuple[int, ...]) -> list[int]:
    """Return the place value of each bit that is not the same in all the momentum terms."""
    place_values = [1 << j for j in range(terms[-1].bit_length())]
    return [value for value in place_values if len({term & value for term in terms}) > 1]

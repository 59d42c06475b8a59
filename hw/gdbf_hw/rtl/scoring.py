"""The plan for finding the highest score, and the shape of the logic that does it."""

from dataclasses import dataclass

from gdbf_model import Design
from gdbf_model.rules.paper.scores import PaperCoreScores


@dataclass(frozen=True)
class Digit:
    """One round of the search: `width` bits of the score, from bit `shift` up."""

    shift: int
    width: int
    late: bool
    """Whether the finder, not the node, adds bit `shift` of `momentum` to this digit."""
    late_inverted: bool
    """Whether that bit travels inverted, which is how the node's flip-flop holds it."""


class Scoring(PaperCoreScores):
    """The constants that all nodes and finders of a design share."""

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.lut_inputs = 4 if design.fabric == "lut4" else 6
        self.own_resets = design.fabric in ("auto", "lut6")
        """Whether a node may drive its flip-flops' set, reset and enable from its own flip.

        That saves LUTs, but on ECP5 and iCE40 a tile's flip-flops share those pins, and nextpnr
        then takes hours to place a large core.
        """
        self.check_weight = min(vote for own in self.modes for vote in own.vote.values())
        # A target syndrome may leave a check unsatisfied that has no node.
        self.least_best = 0 if design.syndrome_input else self.check_weight
        """While decoding some check is unsatisfied, so the highest score is at least this."""
        self.base, self.digits = self._plan()
        """The search sees `score - base`: a score under `base` is never the highest."""

    def _plan(self) -> tuple[int, tuple[Digit, ...]]:
        bits, base = self.highest.bit_length(), 0
        for fewer in range(bits - 1, 0, -1):
            low_bits = max(fewer - 2, 0)
            aligned = self.least_best >> low_bits << low_bits
            if self.highest - aligned < 1 << fewer:
                bits, base = fewer, aligned
        # Two bits a round cost no more LUTs than one, and three cost more.
        spans = [(max(top - 2, 0), min(top, 2)) for top in range(bits, 0, -2)]
        digits = []
        momenta = self.modes[0].momentum.values()
        for shift, width in spans:
            late = self._adds_late(shift, width, shift + width == bits, base)
            inverted = late and any(momentum[-1] >> shift & 1 for momentum in momenta)
            digits.append(Digit(shift, width, late, inverted))
        return base, tuple(digits)

    def _adds_late(self, shift: int, width: int, first: bool, base: int) -> bool:
        """Whether a digit has one input too many for the LUTs that would otherwise hold it.

        The finder's first LUTs have room for that input if a node sends them three signals at
        most: in the first round, where every node takes part, or for a digit of one bit.
        """
        scores, *others = self.modes
        if self.soft or others or not self.own_resets or len(scores.momentum) > 1:
            return False
        if base if first else width > 1:
            return False
        ((weight, momentum),) = scores.momentum.items()
        varying = [
            1 << j
            for j in range(momentum[-1].bit_length())
            if len({r >> j & 1 for r in momentum}) > 1
        ]
        if 1 << shift not in varying:
            return False
        terms = [self.check_weight] * weight + [scores.max_channel, *varying]
        odd = sum(term % 2 for term in terms)
        # A lone odd term carries nothing into the higher bits.
        inputs = len(terms) - (odd == 1 and shift > 0) if first else odd
        return (inputs - 2) % (self.lut_inputs - 1) == 0

    @property
    def merges_enables(self) -> bool:
        """Whether a node's flip logic is too full for both `chosen` and `enabled`."""
        return self.delta == 0 and self.lut_inputs == 6 and self.digits[-1].width > 1

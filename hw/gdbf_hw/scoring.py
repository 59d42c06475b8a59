"""The hardware's form of the energy, and the plan for finding its extreme.

A node's score is its energy negated, moved to be non-negative and divided by the largest factor
common to all terms. The lowest energy is thus the highest score, which OR gates can find:

    score = check_weight * unsatisfied checks + doubt + rest

`doubt` is the channel's term. `rest` is the momentum's: least just after a flip.
"""

from dataclasses import dataclass
from math import gcd

from gdbf_model import Design


@dataclass(frozen=True)
class Digit:
    """One round of the search: `width` bits of the score, from bit `shift` up."""

    shift: int
    width: int
    late: bool
    """Whether the finder, not the node, adds bit `shift` of `rest` to this digit."""
    late_inverted: bool
    """Whether that bit travels inverted, which is how the node's flip-flop holds it."""


class Scoring:
    """The constants that all nodes and finders of a design share."""

    def __init__(self, design: Design) -> None:
        held = design.arithmetic
        self.lut_inputs = 4 if design.fabric == "lut4" else 6
        self.own_resets = design.fabric != "lut4"
        """Whether a node may drive its flip-flops' set, reset and enable from its own flip.

        That saves LUTs, but on ECP5 and iCE40 a tile's flip-flops share those pins, and nextpnr
        then takes hours to place a large core.
        """
        self.soft, self.sample_bits = held.soft, held.sample_bits
        weights = sorted(set(design.code.column_weights.tolist()))
        # Energy counts satisfied checks as well, so a node with fewer checks has a head start.
        head_start = {weight: held.check_weight * (weights[-1] - weight) for weight in weights}
        doubt = 1 if held.soft else 2 * held.channel_weight
        unit = gcd(2 * held.check_weight, doubt, *held.momentum, *head_start.values())

        self.check_weight = 2 * held.check_weight // unit
        self.most_doubt = (1 << held.sample_bits) - 1 if held.soft else doubt // unit
        self.delta = held.delta // unit
        peak = max(held.momentum, default=0)
        self.rest = {
            weight: tuple((start + peak - term) // unit for term in (*held.momentum, 0))
            for weight, start in head_start.items()
        }
        """By column weight: `rest` 1, 2, ..., L iterations after a flip, and ever after."""
        self.highest = max(
            self.check_weight * weight + self.most_doubt + rest[-1]
            for weight, rest in self.rest.items()
        )
        self.base, self.digits = self._plan()
        """The search sees `score - base`: a score under `base` is never the highest."""

    def _plan(self) -> tuple[int, tuple[Digit, ...]]:
        bits, base = self.highest.bit_length(), 0
        # While decoding some check is unsatisfied, so the highest score is at least check_weight.
        for fewer in range(bits - 1, 0, -1):
            low_bits = max(fewer - 2, 0)
            aligned = self.check_weight >> low_bits << low_bits
            if self.highest - aligned < 1 << fewer:
                bits, base = fewer, aligned
        # Two bits a round cost no more LUTs than one, and three cost more.
        spans = [(max(top - 2, 0), min(top, 2)) for top in range(bits, 0, -2)]
        digits = []
        for shift, width in spans:
            late = self._adds_late(shift, width, shift + width == bits, base)
            inverted = late and any(rest[-1] >> shift & 1 for rest in self.rest.values())
            digits.append(Digit(shift, width, late, inverted))
        return base, tuple(digits)

    def _adds_late(self, shift: int, width: int, first: bool, base: int) -> bool:
        """Whether a digit has one input too many for the LUTs that would otherwise hold it.

        The finder's first LUTs have room for that input if a node sends them three signals at
        most: in the first round, where every node takes part, or for a digit of one bit.
        """
        if self.soft or not self.own_resets or len(self.rest) > 1:
            return False
        if base if first else width > 1:
            return False
        ((weight, rest),) = self.rest.items()
        varying = [
            1 << j for j in range(rest[-1].bit_length()) if len({r >> j & 1 for r in rest}) > 1
        ]
        if 1 << shift not in varying:
            return False
        terms = [self.check_weight] * weight + [self.most_doubt, *varying]
        odd = sum(term % 2 for term in terms)
        # A lone odd term carries nothing into the higher bits.
        inputs = len(terms) - (odd == 1 and shift > 0) if first else odd
        return (inputs - 2) % (self.lut_inputs - 1) == 0

    @property
    def merges_enables(self) -> bool:
        """Whether a node's flip logic is too full for both `chosen` and `enabled`."""
        return self.delta == 0 and self.lut_inputs == 6 and self.digits[-1].width > 1

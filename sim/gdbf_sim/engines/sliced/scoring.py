"""A bit's energy as a score: negated, shifted to start at zero, and in the coarsest steps."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from gdbf_sim.engines.jit import Value
from gdbf_sim.engines.rules import FlipRule
from gdbf_sim.engines.sliced.logic import Number, tabled, weighted_sum


@dataclass(frozen=True)
class Scoring:
    """All of a design that is compiled in. Delta, the randomness and the graph are not."""

    degrees: tuple[int, ...]
    handicaps: tuple[int, ...]
    """For each degree, what a bit scores with every check satisfied."""
    magnitude_bits: int
    disagreement: int
    """What a bit scores for differing from the sign of its sample."""
    unsatisfied: tuple[int, ...]
    """For each degree, what a bit scores for each unsatisfied check."""
    momentum: tuple[int, ...]
    flips: Literal["top", "near top", "above"]
    """Which scores flip: the highest, those within a margin of it, or those from a margin up."""
    randomised: bool

    @property
    def history(self) -> int:
        """How many steps' flips are remembered."""
        return max(1, len(self.momentum))

    @property
    def counter_bits(self) -> int:
        """The width of a count of the steps for which a bit's momentum will last."""
        return len(self.momentum).bit_length()

    @property
    def highest(self) -> int:
        by_degree = zip(self.degrees, self.unsatisfied, self.handicaps, strict=True)
        checks = max(degree * each + handicap for degree, each, handicap in by_degree)
        channel = self.disagreement + (1 << self.magnitude_bits) - 1
        return checks + channel + max(self.momentum, default=0)

    @property
    def width(self) -> int:
        return self.highest.bit_length()

    def score(
        self,
        checks: Number,
        disagrees: Value,
        channel: Number,
        past: Number,
        zero: Value,
        *,
        counted: bool = False,
    ) -> Number:
        """`channel` is the sample's magnitude inverted.

        `past` has the bit's flips, the newest first, or if `counted` the steps of momentum left.
        """
        kind = self.degrees.index(len(checks))
        handicap, each = self.handicaps[kind], self.unsatisfied[kind]
        momentum = (self._counted_momentum if counted else self._momentum_terms)(
            past, handicap, zero
        )
        terms = [(self.disagreement, disagrees), *momentum]
        terms += [(1 << place, plane ^ disagrees) for place, plane in enumerate(channel)]
        if each.bit_count() == 1:
            terms += [(each, check) for check in checks]
        else:
            count = weighted_sum([(1, check) for check in checks], len(checks).bit_length(), zero)
            terms += [(each << place, plane) for place, plane in enumerate(count)]
        return weighted_sum(terms, self.width, zero)

    def _counted_momentum(
        self, count: Number, handicap: int, zero: Value
    ) -> list[tuple[int, Value]]:
        peak = max(self.momentum, default=0)
        levels = [handicap + peak - rho for rho in (0, *reversed(self.momentum))]
        tables = {1 << at: [level >> at & 1 for level in levels] for at in range(self.width)}
        return [(unit, tabled(count, table, zero)) for unit, table in tables.items() if any(table)]

    def _momentum_terms(
        self, flipped: Number, handicap: int, zero: Value
    ) -> list[tuple[int, Value]]:
        """The handicap plus the momentum that has worn off since the last flip."""
        levels = [handicap + max(self.momentum, default=0) - rho for rho in (*self.momentum, 0)]
        planes = {place: ~zero for place in range(self.width) if handicap >> place & 1}
        unflipped = ~zero
        for flips, (before, after) in zip(flipped, pairwise(levels), strict=False):
            unflipped = unflipped & ~flips
            for place in range(self.width):
                if (before ^ after) >> place & 1:
                    planes[place] = planes.get(place, zero) ^ unflipped
        return [(1 << place, plane) for place, plane in planes.items()]


def scoring(rule: FlipRule, degrees: tuple[int, ...]) -> tuple[Scoring, int]:
    """The scoring that ranks bits as the rule's energies do, and its margin."""
    magnitude_bits = rule.sample_bits - 1
    disagreement = 1 << magnitude_bits if magnitude_bits else 2 * int(rule.gain)
    votes = [int(dict(rule.votes).get(degree, rule.check_weight)) for degree in degrees]
    offsets = [int(dict(rule.offsets).get(degree, 0)) for degree in degrees]
    satisfied = [d * vote + offset for d, vote, offset in zip(degrees, votes, offsets, strict=True)]
    handicaps = [max(satisfied) - energy for energy in satisfied]
    momentum = [int(rho) for rho in rule.momentum]
    unit = math.gcd(disagreement, 2 * math.gcd(*votes), *handicaps, *momentum)
    unit = 1 if magnitude_bits else unit
    margin = max(satisfied) // unit + 1 if rule.delta is None else int(rule.delta) // unit
    found = Scoring(
        degrees=degrees,
        handicaps=tuple(handicap // unit for handicap in handicaps),
        magnitude_bits=magnitude_bits,
        disagreement=disagreement // unit,
        unsatisfied=tuple(2 * vote // unit for vote in votes),
        momentum=tuple(rho // unit for rho in momentum),
        flips="above" if rule.delta is None else "near top" if margin else "top",
        randomised=rule.enables is not None,
    )
    return found, min(margin, found.highest)

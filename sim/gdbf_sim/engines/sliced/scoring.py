"""A bit's energy as a score: negated, shifted to start at zero, and in the coarsest steps.

The bits of lowest energy then have the highest score, and every term of a score is a plane times a
weight that is not negative, which suits a tree of adders.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from gdbf_sim.engines.flip_rule import FlipRule
from gdbf_sim.engines.jit import Value
from gdbf_sim.engines.sliced.logic import Number, Term, count_of, has_bit, weighted_sum
from gdbf_sim.engines.sliced.tables import tabled

Flips = Literal["top", "near top", "above"]


@dataclass(frozen=True)
class SlicedScoring:
    """All of a design that is compiled in. Delta, the randomness and the graph are not."""

    degrees: tuple[int, ...]
    handicaps: tuple[int, ...]
    """What a bit of each degree scores with every check satisfied."""
    magnitude_bits: int
    disagreement: int
    """What a bit scores for differing from the sign of its sample."""
    unsatisfied: tuple[int, ...]
    """What a bit of each degree scores for each unsatisfied check."""
    momentum: tuple[int, ...]
    flips: Flips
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
    def peak_momentum(self) -> int:
        return max(self.momentum, default=0)

    @property
    def highest(self) -> int:
        """The highest score that a bit can have."""
        by_degree = zip(self.degrees, self.unsatisfied, self.handicaps, strict=True)
        checks = max(degree * per_check + handicap for degree, per_check, handicap in by_degree)
        channel = self.disagreement + (1 << self.magnitude_bits) - 1
        return checks + channel + self.peak_momentum

    @property
    def width(self) -> int:
        """The number of planes in a score."""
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
        """Return a bit's score, given its checks' planes and its sample's inverted magnitude.

        `past` has the bit's flips, the newest first, or if `counted` the steps of momentum left.
        """
        group = self.degrees.index(len(checks))
        terms = [(self.disagreement, disagrees)]
        if counted:
            terms += self._momentum_from_count(past, self.handicaps[group], zero)
        else:
            terms += self._momentum_from_flips(past, self.handicaps[group], zero)
        terms += [(1 << place, plane ^ disagrees) for place, plane in enumerate(channel)]
        terms += _check_terms(checks, self.unsatisfied[group], zero)
        return weighted_sum(terms, self.width, zero)

    def _levels(self, handicap: int) -> list[int]:
        """Return the handicap plus the momentum that has worn off, at each step after a flip.

        The last level holds from the end of the momentum on.
        """
        return [handicap + self.peak_momentum - rho for rho in (*self.momentum, 0)]

    def _momentum_from_count(self, steps_left: Number, handicap: int, zero: Value) -> list[Term]:
        """Return the terms of a bit's level, by a table for each bit of the level."""
        levels = self._levels(handicap)[::-1]
        terms = []
        for place in range(self.width):
            table = [has_bit(level, place) for level in levels]
            if any(table):
                terms.append((1 << place, tabled(steps_left, table, zero)))
        return terms

    def _momentum_from_flips(self, flipped: Number, handicap: int, zero: Value) -> list[Term]:
        """Return the terms of a bit's level. Each step without a flip moves it one level on."""
        planes = {place: ~zero for place in range(self.width) if has_bit(handicap, place)}
        unflipped = ~zero
        for flips, (before, after) in zip(flipped, pairwise(self._levels(handicap)), strict=False):
            unflipped &= ~flips
            for place in range(self.width):
                if has_bit(before ^ after, place):
                    planes[place] = planes.get(place, zero) ^ unflipped
        return [(1 << place, plane) for place, plane in planes.items()]


def _check_terms(checks: Number, weight: int, zero: Value) -> list[Term]:
    """Return the terms that give each unsatisfied check this weight."""
    if weight.bit_count() == 1:
        return [(weight, check) for check in checks]
    # Each check would go into several adders, so they are counted first.
    count = count_of(checks, zero)
    return [(weight << place, plane) for place, plane in enumerate(count)]


def scoring_of(rule: FlipRule, degrees: tuple[int, ...]) -> tuple[SlicedScoring, int]:
    """Return the scoring that ranks bits as the rule's energies do, and its margin."""
    votes = [int(dict(rule.votes).get(degree, rule.check_weight)) for degree in degrees]
    offsets = [int(dict(rule.offsets).get(degree, 0)) for degree in degrees]
    all_satisfied = [
        degree * vote + offset for degree, vote, offset in zip(degrees, votes, offsets, strict=True)
    ]
    handicaps = [max(all_satisfied) - energy for energy in all_satisfied]
    momentum = [int(rho) for rho in rule.momentum]

    magnitude_bits = rule.sample_bits - 1
    if magnitude_bits:
        disagreement = 1 << magnitude_bits
        unit = 1
    else:
        disagreement = 2 * int(rule.gain)
        unit = math.gcd(disagreement, 2 * math.gcd(*votes), *handicaps, *momentum)

    flips: Flips
    if rule.delta is None:
        margin = max(all_satisfied) // unit + 1  # This is the least score of an energy below zero.
        flips = "above"
    else:
        margin = int(rule.delta) // unit
        flips = "near top" if margin else "top"

    scoring = SlicedScoring(
        degrees=degrees,
        handicaps=tuple(handicap // unit for handicap in handicaps),
        magnitude_bits=magnitude_bits,
        disagreement=disagreement // unit,
        unsatisfied=tuple(2 * vote // unit for vote in votes),
        momentum=tuple(rho // unit for rho in momentum),
        flips=flips,
        randomised=rule.enables is not None,
    )
    return scoring, min(margin, scoring.highest)

"""A bit's energy under the layered rule, as a score that is a sum of entries from small tables.

Each term of the score is a term of the energy: negated, shifted so that it is never negative, and
counted in the coarsest steps. A bit's energy is at most a threshold if its score is at least a
number that is called the margin.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gdbf_model.rules.layered.arithmetic import LayeredArithmetic

Table = tuple[int, ...]


class ChannelScores(NamedTuple):
    """The channel term by the magnitude of a bit's sample. Hard input has one magnitude."""

    agreeing: Table
    disagreeing: Table


class DegreeScores(NamedTuple):
    """The terms of the bits that have one number of checks."""

    degree: int
    checks: Table
    """The term of the checks, by how many are unsatisfied."""


@dataclass(frozen=True)
class ScoreTables:
    """The terms of a score. A bit's energy is `top_energy` - `unit` * score."""

    channel: ChannelScores
    groups: tuple[DegreeScores, ...]
    momentum: Table
    """The term of the momentum, by the passes for which it will last."""
    top_energy: int
    unit: int

    @property
    def magnitude_bits(self) -> int:
        return (len(self.channel.agreeing) - 1).bit_length()

    @property
    def counter_bits(self) -> int:
        """The width of a count of the passes for which a bit's momentum will last."""
        return (len(self.momentum) - 1).bit_length()

    @property
    def unreached(self) -> int:
        """A margin that is above every score."""
        checks = max(max(group.checks) for group in self.groups)
        return max(self.channel.disagreeing) + checks + max(self.momentum) + 1


@lru_cache(maxsize=32)
def score_tables(arithmetic: LayeredArithmetic, degrees: tuple[int, ...]) -> ScoreTables:
    """Return the tables for a code whose bits have these numbers of checks."""
    agreeing, disagreeing = _channel_energies(arithmetic)
    checks = [_check_energies(arithmetic, degree) for degree in degrees]
    momentum = np.array([0, *reversed(arithmetic.momentum)])

    top_channel = int(agreeing.max())
    if arithmetic.soft:
        # Below a power of two, a flip inverts every bit of the term, which takes few gates.
        top_channel = (1 << top_channel.bit_length()) - 1
    top_checks = max(int(energies.max()) for energies in checks)
    top_momentum = int(momentum.max())

    shortfalls = [top_channel - agreeing, top_channel - disagreeing, top_momentum - momentum]
    shortfalls += [top_checks - energies for energies in checks]
    unit = math.gcd(*np.concatenate(shortfalls).tolist())

    def scores(top: int, energies: np.ndarray) -> Table:
        return tuple(((top - energies) // unit).tolist())

    return ScoreTables(
        channel=ChannelScores(scores(top_channel, agreeing), scores(top_channel, disagreeing)),
        groups=tuple(
            DegreeScores(degree, scores(top_checks, energies))
            for degree, energies in zip(degrees, checks, strict=True)
        ),
        momentum=scores(top_momentum, momentum),
        top_energy=top_channel + top_checks + top_momentum,
        unit=unit,
    )


def _channel_energies(arithmetic: LayeredArithmetic) -> tuple[np.ndarray, np.ndarray]:
    """Return the channel terms by magnitude, if a bit agrees with its sample and if it does not."""
    if not arithmetic.soft:
        weight = np.array([arithmetic.channel_weight])
        return weight, -weight
    weights = np.arange(1 << (arithmetic.sample_bits - 1))
    if arithmetic.levels:
        weights = np.take(arithmetic.levels, weights, mode="clip")
    return weights, -weights - 1


def _check_energies(arithmetic: LayeredArithmetic, degree: int) -> np.ndarray:
    """Return the energy that a bit has from its checks, by how many are unsatisfied."""
    check_sums = degree - 2 * np.arange(degree + 1)
    return arithmetic.vote(degree) * check_sums + arithmetic.offset(degree)

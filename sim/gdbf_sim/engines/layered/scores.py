"""A bit's energy under the layered rule, as a score that is a sum of entries from small tables.

Each term of the score is a term of the energy: negated, shifted so that it is never negative, and
counted in the coarsest steps. A bit's energy is at most a threshold if its score is at least a
number that is called the margin.

A design has one remedy for a stall that changes how a bit is tested: post-processing, or else the
escape. Some tables therefore come in pairs, for a plain clock and for one of the remedy.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gdbf_model.codes.matrix import Integers
from gdbf_model.rules.layered.arithmetic import LayeredArithmetic
from gdbf_model.rules.layered.post import LEAST_UNSATISFIED

Table = tuple[int, ...]
Pair = tuple[Table, Table]


class DegreeScores(NamedTuple):
    """The tables for the bits of one degree. A count is that of a bit's unsatisfied checks."""

    degree: int
    checks: Pair
    """The term of the checks, by remedy and count. It includes the bonus of post-processing."""
    history: Pair
    """The term of the history, by the flip and the count of the bit's last pass."""
    least_count: tuple[int, int]
    """By remedy, the count that a bit needs to flip."""
    sure_count: tuple[int, int]
    """By remedy, the count from which a bit flips whatever its score."""


@dataclass(frozen=True)
class ScoreTables:
    """The terms of a score. A bit's energy is `top_energy` - `unit` * score."""

    agreeing: Pair
    """The channel term of a bit that agrees with its sample, by remedy and magnitude."""
    channel_sum: int
    """The sum of that term and the one of a bit that disagrees."""
    groups: tuple[DegreeScores, ...]
    has_history: bool
    first_history: int
    """The term of the history in a frame's first pass."""
    momentum: Table
    """The term of the momentum, by the passes for which it will last."""
    top_energy: int
    unit: int

    @property
    def magnitude_bits(self) -> int:
        """The width of a sample's magnitude, which is 0 for hard input."""
        return (len(self.agreeing[0]) - 1).bit_length()

    @property
    def counter_bits(self) -> int:
        """The width of a count of the passes for which a bit's momentum will last."""
        return (len(self.momentum) - 1).bit_length()

    @property
    def history_bits(self) -> int:
        """The width of a bit's flip and count together, if they are kept."""
        return 1 + self.groups[-1].degree.bit_length() if self.has_history else 0

    @property
    def unreached(self) -> int:
        """A margin that is above every score."""
        channel = self.channel_sum - np.min(self.agreeing)
        checks = max(np.max(group.checks) + np.max(group.history) for group in self.groups)
        return int(channel + checks + max(self.momentum) + 1)


@lru_cache(maxsize=32)
def score_tables(arithmetic: LayeredArithmetic, degrees: tuple[int, ...]) -> ScoreTables:
    """Return the tables for a code whose bits have these degrees, in ascending order."""
    agreeing = _channel_sizes(arithmetic)
    if arithmetic.soft:
        # Below a power of two, a flip inverts every bit of the term, which takes few gates.
        top_channel = (1 << int(agreeing.max()).bit_length()) - 1
        channel_sum = 2 * top_channel + 1
    else:
        top_channel = int(agreeing.max())
        channel_sum = 2 * top_channel

    checks = [_check_energies(arithmetic, degree) for degree in degrees]
    top_checks = max(int(energies.max()) for energies in checks)
    history = [_history_energies(arithmetic, degree) for degree in degrees]
    momentum = np.array([0, *reversed(arithmetic.momentum)])
    if arithmetic.history and len(arithmetic.momentum) == 1:
        # The history tells whether a bit has just flipped, so this momentum needs no counter.
        history = [energies + momentum[:, np.newaxis] for energies in history]
        momentum = momentum[:1]
    top_history = max(int(energies.max()) for energies in history)
    top_momentum = int(momentum.max())

    shortfalls = [top_channel - agreeing, top_momentum - momentum]
    shortfalls += [top_checks - energies for energies in checks]
    shortfalls += [top_history - energies for energies in history]
    unit = math.gcd(channel_sum, top_history, *np.concatenate(shortfalls, axis=None).tolist())

    def scores(top: int, energies: Integers) -> Any:
        return _nested_tuples((top - energies) // unit)

    groups = [
        DegreeScores(
            degree,
            scores(top_checks, checks[number]),
            scores(top_history, history[number]),
            *_deciding_counts(arithmetic, degree),
        )
        for number, degree in enumerate(degrees)
    ]
    return ScoreTables(
        agreeing=scores(top_channel, agreeing),
        channel_sum=channel_sum // unit,
        groups=tuple(groups),
        has_history=bool(arithmetic.history),
        first_history=top_history // unit,
        momentum=scores(top_momentum, momentum),
        top_energy=top_channel + top_checks + top_history + top_momentum,
        unit=unit,
    )


def _nested_tuples(array: Integers) -> tuple[Any, ...]:
    if array.ndim == 1:
        return tuple(array.tolist())
    return tuple(map(_nested_tuples, array))


def _channel_sizes(arithmetic: LayeredArithmetic) -> Integers:
    """Return the channel term of a bit that agrees with its sample, by remedy and magnitude."""
    if arithmetic.soft:
        sizes = np.arange(1 << (arithmetic.sample_bits - 1))
    else:
        sizes = np.array([arithmetic.channel_weight])
    if arithmetic.levels:
        sizes = np.take(arithmetic.levels, sizes, mode="clip")
    in_remedy = arithmetic.post.weakened(sizes) if arithmetic.post.weight else sizes
    return np.array([sizes, in_remedy])


def _check_energies(arithmetic: LayeredArithmetic, degree: int) -> Integers:
    """Return the energy that a bit has from its checks, by remedy and count."""
    counts = np.arange(degree + 1)
    plain = arithmetic.vote(degree) * (degree - 2 * counts) + arithmetic.offset(degree)
    if not arithmetic.post.weight:
        return np.array([plain, plain])
    bonuses = np.take(arithmetic.post.bonuses, counts - LEAST_UNSATISFIED, mode="clip")
    return np.array([plain, plain - bonuses])


def _history_energies(arithmetic: LayeredArithmetic, degree: int) -> Integers:
    """Return the energy that a bit has from its last pass, by its flip and count then."""
    if not arithmetic.history:
        return np.zeros((2, degree + 1), np.int64)
    return np.array(dict(arithmetic.history)[degree])


def _deciding_counts(
    arithmetic: LayeredArithmetic, degree: int
) -> tuple[tuple[int, int], tuple[int, int]]:
    """Return the `least_count` and the `sure_count` of the bits of one degree."""
    least = arithmetic.schedule.least_unsatisfied
    never = degree + 1
    if arithmetic.post.weight:
        return (least, LEAST_UNSATISFIED), (never, never)
    half = degree // 2
    return (least, max(least, half)), (never, half + 1)

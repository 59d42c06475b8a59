"""What one run measured."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor.failures import LARGEST_SMALL_SET
from gdbf_sim.floor.fields import whole_number
from gdbf_sim.floor.hard.batches import Integers, Mask, Reals, to_lists

_LARGEST_STORED = 1e12


@dataclass(frozen=True)
class Sample:
    """The result of one run. Each tuple has an entry for the patterns of weight 0, 1, 2, ..."""

    size: float
    seconds: float
    enumerated: int
    """Up to this weight every pattern was decoded."""
    failing: tuple[float, ...]
    """The share of the patterns that fail."""
    undetected: tuple[float, ...]
    """The part of `failing` that ends in a wrong codeword."""
    split: tuple[float, ...]
    """The part of `failing` that the splitting measured."""
    distinct: tuple[float, ...]
    """How many different patterns `split` rests on."""
    known: tuple[float, ...]
    """The share that fails at any site known when the run ended, the run's own among them."""
    lone: tuple[float, ...]
    """The part of `known` at sites that only one run has come upon."""
    stalled: tuple[float, ...] = ()
    """The part of `failing` that ends in a large stall. Older files lack it."""
    wrong_bits: tuple[float, ...] = ()
    """The share of the bits put out that are wrong. Older files lack it."""


_BY_WEIGHT = [field.name for field in dataclasses.fields(Sample) if field.type == tuple[float, ...]]
_OPTIONAL = ("stalled", "wrong_bits")


def read_sample(stored: Mapping[str, Any], n: int) -> Sample:
    """Return the sample that a floor's file holds. Raise ValueError if it is out of range."""
    size = float(stored["size"])
    seconds = float(stored["seconds"])
    names = [name for name in _BY_WEIGHT if name not in _OPTIONAL or stored.get(name)]
    columns = {name: tuple(map(float, stored[name])) for name in names}

    lengths = {len(column) for column in columns.values()}
    if len(lengths) > 1 or not 0 < min(lengths) <= n + 1:
        raise ValueError("a run's lists have the wrong length")
    numbers = [size, seconds]
    for column in columns.values():
        numbers += column
    if not size or not all(0 <= number < _LARGEST_STORED for number in numbers):
        raise ValueError("a run has a number out of range")
    return Sample(size, seconds, whole_number(stored["enumerated"], 1, n), **columns)


class WeightedFailures(NamedTuple):
    """One estimator's failing patterns, and the share of its weight that each stands for."""

    patterns: Errors
    shares: Reals
    converged: Mask
    bit_errors: Integers

    def stalled(self) -> "WeightedFailures":
        """Return these failures with a share of 0 for all but the large stalls."""
        return self.only(~self.converged & (self.bit_errors > LARGEST_SMALL_SET))

    def by_wrong_bits(self, bits_out: int) -> "WeightedFailures":
        """Return these failures, each weighed by the share of the bits put out that are wrong."""
        return self._replace(shares=self.shares * self.bit_errors / bits_out)

    def only(self, counted: Mask) -> "WeightedFailures":
        """Return these failures with a share of 0 for those that are not `counted`."""
        return self._replace(shares=np.where(counted, self.shares, 0))


def weighted_failures(decoder: PatternDecoder, failing: Errors, shares: Reals) -> WeightedFailures:
    """Decode the failing patterns again. One whose wrong bits are not put out does not count."""
    outcomes = decoder.outcomes(failing)
    failures = WeightedFailures(failing, shares, outcomes.converged, outcomes.bit_errors)
    return failures.only(outcomes.bit_errors > 0)


def shares_by_weight(parts: Iterable[WeightedFailures], top: int) -> tuple[float, ...]:
    """Add up the shares of all the parts for each weight up to `top`."""
    total = np.zeros(top + 1)
    for part in parts:
        total += np.bincount(part.patterns.weights, part.shares, top + 1)
    return tuple(total.tolist())


def distinct_by_weight(patterns: Errors, top: int) -> tuple[float, ...]:
    """Count the different patterns of each weight up to `top`."""
    weights = np.array([len(pattern) for pattern in set(to_lists(patterns))], np.int64)
    return tuple(np.bincount(weights, minlength=top + 1).tolist())

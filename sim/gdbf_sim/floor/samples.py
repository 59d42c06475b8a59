"""What one run measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor import moves


@dataclass(frozen=True)
class Sample:
    """Each tuple has a share of the patterns of weight 0, 1, 2, ..."""

    size: float
    seconds: float
    enumerated: int
    """Up to this weight every pattern was decoded."""
    failing: tuple[float, ...]
    undetected: tuple[float, ...]
    """The part of `failing` that ends in a wrong codeword."""
    split: tuple[float, ...]
    """The part of `failing` that the splitting measured."""
    distinct: tuple[float, ...]
    """Not a share: how many different patterns `split` rests on."""
    known: tuple[float, ...]
    """The failures at all sites known when the run ended, its own among them."""
    lone: tuple[float, ...]
    """The part of `known` at sites that only one run has come upon."""


class Part(NamedTuple):
    """One estimator's failing patterns, and the share of its weight that each stands for."""

    patterns: Errors
    shares: NDArray[np.float64]
    """0 for a pattern whose wrong bits are not put out."""
    converged: NDArray[np.bool_]

    def only(self, counted: NDArray[np.bool_]) -> "Part":
        return self._replace(shares=self.shares * counted)


def measured(decoder: PatternDecoder, failing: Errors, shares: NDArray[np.float64]) -> Part:
    batch = decoder.outcomes(failing)
    return Part(failing, shares * (batch.bit_errors > 0), batch.converged)


def sample_of(
    size: float,
    enumerated: int,
    top: int,
    parts: Sequence[Part],
    split: Part,
    known: Sequence[Part],
    lone: Sequence[Part],
) -> Sample:
    """The sums of the parts for each weight up to `top`. The others are as in `Sample`."""

    def by_weight(some: Sequence[Part]) -> tuple[float, ...]:
        sums = (np.bincount(part.patterns.weights, part.shares, top + 1) for part in some)
        return tuple(sum(sums, np.zeros(top + 1)).tolist())

    weights = np.array([len(pattern) for pattern in set(moves.to_lists(split.patterns))], np.int64)
    return Sample(
        size=size,
        seconds=0,
        enumerated=enumerated,
        failing=by_weight(parts),
        undetected=by_weight([part.only(part.converged) for part in parts]),
        split=by_weight([split]),
        distinct=tuple(np.bincount(weights, minlength=top + 1).tolist()),
        known=by_weight(known),
        lone=by_weight(lone),
    )

"""Batches of error patterns, each of which is held as an `Errors`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gdbf_model.codes.matrix import Code
from gdbf_sim.engines.graph import adjacency
from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.floor.failures import Pattern

Reals = NDArray[np.float64]
Integers = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]


def pattern_starts(weights: ArrayLike) -> NDArray[np.int64]:
    """Return `Errors.starts` for patterns of these weights."""
    return np.concatenate([[0], np.cumsum(weights)]).astype(np.int64)


def from_lists(n: int, patterns: Sequence[Sequence[int]]) -> Errors:
    places = np.array([bit for pattern in patterns for bit in pattern], np.int32)
    return Errors(n, pattern_starts([len(pattern) for pattern in patterns]), places)


def to_lists(errors: Errors) -> list[Pattern]:
    rows = np.split(errors.places, errors.starts[1:])[:-1]
    return [tuple(sorted(row.tolist())) for row in rows]


def joined(batches: Sequence[Errors]) -> Errors:
    starts = pattern_starts(np.concatenate([batch.weights for batch in batches]))
    places = np.concatenate([batch.places for batch in batches])
    return Errors(batches[0].n, starts, places)


def selected(errors: Errors, mask: Mask) -> Errors:
    """Return the patterns at which the mask is true."""
    return errors.picked(np.flatnonzero(mask))


def replaced(errors: Errors, rows: Integers, others: Errors, other_rows: Integers) -> Errors:
    """Return `errors` with each of `rows` replaced by the matching row of `others`.

    If a row is named more than once, its last replacement holds.
    """
    order = np.arange(len(errors))
    order[rows] = len(errors) + other_rows
    return joined([errors, others]).picked(order)


def error_owners(errors: Errors) -> NDArray[np.int64]:
    """Return the number of the pattern that each entry of `errors.places` belongs to."""
    return np.repeat(np.arange(len(errors)), errors.weights)


def edges_of(code: Code, patterns: Errors) -> Errors:
    """Return the checks of each error of each pattern, in a row for each error."""
    graph = adjacency(code)
    checks_by_bit = Errors(code.m, graph.bit_starts.astype(np.int64), graph.checks)
    return checks_by_bit.picked(patterns.places.astype(np.int64))

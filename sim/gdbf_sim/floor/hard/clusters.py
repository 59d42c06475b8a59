"""Dense clusters of bits: a fair sample of a code's clusters, and the clusters within a pattern.

A set of a bits that leaves b checks odd is of the class (a, b). A cluster is built a bit at a time,
each at an odd check of those before it, and at every size it is of one of the densest classes. What
is sampled and weighed is these orders of building, and not the sets.

The sampling is sequential Monte Carlo. The clusters of one size are the parents, every way to add a
bit to one is a child, and a fixed number of children of each class is resampled by weight. An order
of building weighs 1, unless a step is so lucky that its few finds would swamp a sample. Such a step
is damped by a factor below 1, which the first sample chooses and all later work keeps.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Code
from gdbf_sim.engines.graph import adjacency, run_starts
from gdbf_sim.engines.jit import Builder, Record, kernel
from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.floor.hard.batches import Integers, Mask, Reals, edges_of, error_owners
from gdbf_sim.floor.kernel_parts import bits_of, checks_of

_LARGEST_CLUSTER = 10
_SLACK = 4
"""A class has at most this many more odd checks than the densest of its size."""
_MOST_WITHIN = 2000
"""A pattern with more clusters of one size is too tangled to count, and is taken to hold none."""
_PATTERNS_AT_ONCE = 256
_MOST_CHILDREN = 4e7
"""The most children of one size, for the sake of memory."""
_COLUMNS_OF_ODD_CHECKS = 15
"""A size has about three classes, each with about five columns' worth of odd checks."""
_DAMPING_ROUNDS = 40
_MEMBER = -(2**20)
"""Marks a member of the set in the kernel's counts, and keeps its count negative."""


class ClusterClass(NamedTuple):
    size: int
    odd_checks: int


class Members(NamedTuple):
    """Clusters of one class, a row each, and an unbiased estimate of the class's whole weight."""

    bits: NDArray[np.int32]
    total: float


class _Parents(NamedTuple):
    """Clusters of one size, with an entry for each in every field."""

    bits: Integers
    odd_checks: Integers
    weights: Reals


class _Children(NamedTuple):
    """Ways to add a bit to one of the parents, with an entry for each in every field."""

    parents: Integers
    added: Integers
    odd_checks: Integers

    def picked(self, which: Integers | Mask) -> "_Children":
        return _Children(self.parents[which], self.added[which], self.odd_checks[which])

    def bits(self, parents: _Parents) -> Integers:
        return np.column_stack([parents.bits[self.parents], self.added])


_EMPTY_SET = _Parents(np.zeros((1, 0), np.int32), np.zeros(1, np.int32), np.ones(1))


class Clusters:
    """The densest classes of a code, as far as the `first` sample came upon them."""

    def __init__(self, code: Code, count: int, rng: np.random.Generator) -> None:
        """Draw the first sample, with `count` clusters of each class if memory allows."""
        neighbours = max(int(code.column_weights.max() * code.row_weights.max()), 1)
        self._code = code
        self._count = min(count, math.ceil(_MOST_CHILDREN / (_COLUMNS_OF_ODD_CHECKS * neighbours)))
        self._damping: dict[ClusterClass, Reals] = {}
        """The factor of a step into each class, by the parent's odd checks."""
        self.first = self._grow(_LARGEST_CLUSTER, rng, learning=True)

    def sample(self, largest: int, rng: np.random.Generator) -> dict[ClusterClass, Members]:
        """Draw a fresh sample of the classes of up to `largest` bits."""
        return self._grow(largest, rng, learning=False)

    def within(self, patterns: Errors, largest: int) -> dict[ClusterClass, Reals]:
        """Return, for each class of up to `largest` bits, its clusters' weight in each pattern."""
        totals = {kind: np.zeros(len(patterns)) for kind in self.first if kind.size <= largest}
        for start in range(0, len(patterns), _PATTERNS_AT_ONCE):
            rows = np.arange(start, min(start + _PATTERNS_AT_ONCE, len(patterns)))
            for kind, weights in self._weigh(patterns.picked(rows), largest).items():
                totals[kind][rows] = weights
        return totals

    def _grow(
        self, largest: int, rng: np.random.Generator, *, learning: bool
    ) -> dict[ClusterClass, Members]:
        """Sample size by size. While `learning`, also choose the classes and their damping."""
        graph = adjacency(self._code)
        sample: dict[ClusterClass, Members] = {}
        parents = _EMPTY_SET
        for size in range(1, largest + 1):
            children = _children(graph, parents)
            kinds = self._classes_to_sample(size, children, learning)
            if not kinds:
                break
            for kind in kinds:
                of_class = children.picked(children.odd_checks == kind.odd_checks)
                if learning:
                    self._damping[kind] = _damping(parents, of_class, self._count)
                sample[kind] = self._resampled(kind, parents, of_class, rng)
            parents = _Parents(
                np.concatenate([sample[kind].bits for kind in kinds]),
                np.repeat([kind.odd_checks for kind in kinds], self._count),
                np.repeat([sample[kind].total / self._count for kind in kinds], self._count),
            )
        return sample

    def _classes_to_sample(
        self, size: int, children: _Children, learning: bool
    ) -> list[ClusterClass]:
        odd_checks = np.flatnonzero(np.bincount(children.odd_checks)).tolist()
        present = [ClusterClass(size, odd) for odd in odd_checks]
        if not learning:
            return [kind for kind in present if kind in self._damping]
        if size == 1:
            return present
        return [kind for kind in present if kind.odd_checks <= odd_checks[0] + _SLACK]

    def _resampled(
        self, kind: ClusterClass, parents: _Parents, children: _Children, rng: np.random.Generator
    ) -> Members:
        """Draw children of one class in proportion to their weights, by stratified resampling."""
        damped = parents.weights * self._damping[kind][parents.odd_checks]
        sums = np.cumsum(damped[children.parents])
        # Even steps would fall in with the period of a quasi-cyclic code.
        marks = (np.arange(self._count) + rng.random(self._count)) / self._count * sums[-1]
        drawn = children.picked(np.searchsorted(sums, marks))
        return Members(drawn.bits(parents), float(sums[-1]))

    def _weigh(self, patterns: Errors, largest: int) -> dict[ClusterClass, Reals]:
        """Build every cluster among the errors of each pattern, and add up their weights."""
        owners = error_owners(patterns)
        graph = _error_graph(self._code, patterns)
        tangled = np.zeros(len(patterns), np.bool_)
        # A set's hash is the XOR of its members' keys, so its orders of building meet in one row.
        keys = np.random.default_rng(0).integers(2**63, size=len(owners))
        hashes = np.zeros(1, int)

        totals = {}
        clusters = _EMPTY_SET
        for size in range(1, largest + 1):
            kinds = [kind for kind in self._damping if kind.size == size]
            children = _children(graph, clusters)
            listed = np.isin(children.odd_checks, [kind.odd_checks for kind in kinds])
            children = children.picked(listed & ~tangled[owners[children.added]])
            weights = self._damped_weights(kinds, clusters, children)

            hashes, firsts, set_numbers = np.unique(
                hashes[children.parents] ^ keys[children.added],
                return_index=True,
                return_inverse=True,
            )
            distinct = children.picked(firsts)
            weights = np.bincount(set_numbers, weights).astype(np.float64)
            clusters = _Parents(distinct.bits(clusters), distinct.odd_checks, weights)

            cluster_owners = owners[distinct.added]
            tangled |= np.bincount(cluster_owners, minlength=len(patterns)) > _MOST_WITHIN
            for kind in kinds:
                of_class = np.where(clusters.odd_checks == kind.odd_checks, weights, 0)
                totals[kind] = np.bincount(cluster_owners, of_class, len(patterns))
        return {kind: np.where(tangled, 0.0, total) for kind, total in totals.items()}

    def _damped_weights(
        self, kinds: list[ClusterClass], parents: _Parents, children: _Children
    ) -> Reals:
        weights = parents.weights[children.parents]
        for kind in kinds:
            of_class = children.odd_checks == kind.odd_checks
            odd_before = parents.odd_checks[children.parents[of_class]]
            weights[of_class] *= self._damping[kind][odd_before]
        return weights


def _damping(parents: _Parents, children: _Children, count: int) -> Reals:
    """Return, by a parent's odd checks, the factor that leaves no child much of the whole weight.

    Parents with the same odd checks weigh the same. A cap on that weight is lowered until it is a
    small part of the capped total.
    """
    weights = np.ones(parents.odd_checks.max() + 1)
    weights[parents.odd_checks] = parents.weights
    offspring = np.bincount(parents.odd_checks[children.parents], minlength=len(weights))
    least_children = min(count / 4, len(children.parents) / 2)
    cap = weights[offspring > 0].max()
    for _ in range(_DAMPING_ROUNDS):
        cap = min(cap, offspring @ np.minimum(weights, cap) / least_children)
    factors: Reals = np.minimum(cap / weights, 1)
    return factors


def _error_graph(code: Code, patterns: Errors) -> Record:
    """Return a Tanner graph with a bit for each error, in which no two patterns share a check.

    It has the fields that `adjacency` gives.
    """
    owners = error_owners(patterns)
    edges = edges_of(code, patterns)
    edge_errors = np.repeat(np.arange(len(owners), dtype=np.int32), edges.weights)
    _, checks, row_weights = np.unique(
        owners[edge_errors] * code.m + edges.places, return_inverse=True, return_counts=True
    )
    return Record(
        n=len(owners),
        m=len(row_weights),
        check_starts=run_starts(row_weights),
        bits=edge_errors[np.argsort(checks, kind="stable")],
        bit_starts=run_starts(edges.weights),
        checks=checks.astype(np.int32),
    )


def _children(graph: Record, parents: _Parents) -> _Children:
    """List every way to add a bit at an odd check of a parent. The empty set takes any bit."""
    count, size = parents.bits.shape
    if not size:
        column_weights = np.diff(graph.bit_starts).astype(int)
        return _Children(np.zeros(graph.n, int), np.arange(graph.n), column_weights)
    room = int(parents.odd_checks.sum()) * int(np.diff(graph.check_starts).max(initial=0))
    job = Record(
        count=count,
        size=size,
        sets=np.ascontiguousarray(parents.bits, np.int32),
        parity=np.zeros(graph.m, np.uint8),
        meets=np.zeros(graph.n, np.int32),  # How many of the set's odd checks each bit is on.
        parents=np.empty(room, np.int32),
        added=np.empty(room, np.int32),
        odd=np.empty(room, np.int32),
        filled=np.zeros(1, np.int64),
    )
    _list_children(job, graph)
    filled = job.filled[0]
    return _Children(job.parents[:filled], job.added[:filled], job.odd[:filled])


@kernel
def _list_children(k: Builder, job: Record, graph: Record) -> None:
    filled = k.variable(0)
    with k.loop(0, job.count) as row:
        members = job.sets + row * job.size
        with k.loop(0, job.size) as place:
            job.meets[members[place]] = _MEMBER
            with checks_of(k, graph, members[place]) as check:
                job.parity[check] ^= 1

        # Visit each odd check once, and list the bits on it.
        first_child = filled.get()
        odd = k.variable(0)
        with (
            k.loop(0, job.size) as place,
            checks_of(k, graph, members[place]) as check,
            k.when(job.parity[check].differs(0)),
        ):
            job.parity[check] = 0
            odd.set(odd + 1)
            with bits_of(k, graph, check) as bit:
                # Without a branch: the entry stays only if the bit is met for the first time.
                job.added[filled] = bit
                filled.set(filled + job.meets[bit].equals(0))
                job.meets[bit] += 1

        with k.loop(first_child, filled) as child:
            bit = job.added[child]
            column_weight = graph.bit_starts[bit + 1] - graph.bit_starts[bit]
            job.parents[child] = row
            job.odd[child] = odd + column_weight - 2 * job.meets[bit]
            job.meets[bit] = 0
        with k.loop(0, job.size) as place:
            job.meets[members[place]] = 0
    job.filled[0] = filled

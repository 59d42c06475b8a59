"""Dense clusters of bits, by class (a, b): a fair sample of a code's, and those of a pattern.

A cluster is built a bit at a time, each at an odd check of those before it, and at every size it
is of a listed class. What is sampled and weighed is these orders of building, not the sets.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Code
from gdbf_sim.engines.graph import adjacency, run_starts
from gdbf_sim.engines.jit import Builder, Record, kernel
from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.floor.moves import bits_of, checks_of, edges_of

Class = tuple[int, int]
"""Bits, and odd checks."""
Reals = NDArray[np.float64]
Integers = NDArray[np.signedinteger[Any]]

LARGEST_CLUSTER = 10
_SLACK = 4
"""A class has at most this many more odd checks than the densest of its size."""
_MOST_WITHIN = 2000
"""A pattern with more clusters of one size is too tangled to count, and is taken to hold none."""
_PATTERNS_AT_ONCE = 256
_MOST_CHILDREN = 4e7
"""Of one size, for memory. Three classes have about five columns' worth of odd checks each."""
_DAMPING_ROUNDS = 40


class Members(NamedTuple):
    """Clusters of one class, a row each, and an unbiased estimate of the class's whole weight."""

    bits: NDArray[np.int32]
    total: float


class Clusters:
    """The densest classes of a code, as far as the `first` sample of `count` each came upon them.

    An order of building weighs 1, unless a step is so lucky that its few finds would swamp a
    sample: in `_damping`, such a step from b odd checks has a factor below 1.
    """

    def __init__(self, code: Code, count: int, rng: np.random.Generator) -> None:
        children = 15 * max(int(code.column_weights.max() * code.row_weights.max()), 1)
        self._code, self._count = code, min(count, math.ceil(_MOST_CHILDREN / children))
        self._damping: dict[Class, Reals] = {}
        self.first = self._grow(LARGEST_CLUSTER, rng, learning=True)

    def sample(self, largest: int, rng: np.random.Generator) -> dict[Class, Members]:
        """A fresh sample of the classes of up to `largest` bits."""
        return self._grow(largest, rng, learning=False)

    def within(self, patterns: Errors, largest: int) -> dict[Class, Reals]:
        """For each class of up to `largest` bits, the weight of its clusters in each pattern."""
        found = {kind: np.zeros(len(patterns)) for kind in self.first if kind[0] <= largest}
        for start in range(0, len(patterns), _PATTERNS_AT_ONCE):
            some = np.arange(start, min(start + _PATTERNS_AT_ONCE, len(patterns)))
            for kind, weights in self._weigh(patterns.picked(some), largest).items():
                found[kind][some] = weights
        return found

    def _grow(
        self, largest: int, rng: np.random.Generator, *, learning: bool
    ) -> dict[Class, Members]:
        graph, count, found = adjacency(self._code), self._count, dict[Class, Members]()
        sets, worth, before = np.zeros((1, 0), np.int32), np.ones(1), np.zeros(1, np.int32)
        for size in range(1, largest + 1):
            parents, added, odd = _extensions(graph, sets, before)
            present = np.flatnonzero(np.bincount(odd)).tolist()
            if learning:
                wanted = [b for b in present if size == 1 or b <= present[0] + _SLACK]
            else:
                wanted = [b for b in present if (size, b) in self._damping]
            if not wanted:
                break
            for b in wanted:
                own = np.flatnonzero(odd == b)
                if learning:
                    self._damping[size, b] = _damping(parents[own], worth, before, count)
                sums = np.cumsum((worth * self._damping[size, b][before])[parents[own]])
                # Even steps would fall in with the period of a quasi-cyclic code.
                marks = (np.arange(count) + rng.random(count)) / count * sums[-1]
                own = own[np.searchsorted(sums, marks)]
                bits = np.column_stack([sets[parents[own]], added[own]])
                found[size, b] = Members(bits, float(sums[-1]))
            sets = np.concatenate([found[size, b].bits for b in wanted])
            worth = np.repeat([found[size, b].total / count for b in wanted], count)
            before = np.repeat(wanted, count)
        return found

    def _weigh(self, patterns: Errors, largest: int) -> dict[Class, Reals]:
        owners, found = np.repeat(np.arange(len(patterns)), patterns.weights), dict[Class, Reals]()
        graph, tangled = _error_graph(self._code, patterns, owners), np.zeros(len(patterns), bool)
        # A set's name is the XOR of its members' keys, so its orders of building meet in one row.
        keys, names = np.random.default_rng(0).integers(2**63, size=len(owners)), np.zeros(1, int)
        sets, worth, before = np.zeros((1, 0), np.int32), np.ones(1), np.zeros(1, np.int32)
        for size in range(1, largest + 1):
            wanted = [b for a, b in self._damping if a == size]
            steps = _extensions(graph, sets, before)
            parents, added, odd = steps[:, np.isin(steps[2], wanted) & ~tangled[owners[steps[1]]]]
            worth = worth[parents]
            for b in wanted:
                worth[odd == b] *= self._damping[size, b][before[parents[odd == b]]]
            names, first, same = np.unique(names[parents] ^ keys[added], True, True)
            sets, before = np.column_stack([sets[parents[first]], added[first]]), odd[first]
            worth, whose = np.bincount(same, worth).astype(float), owners[added[first]]
            tangled |= np.bincount(whose, minlength=len(patterns)) > _MOST_WITHIN
            for b in wanted:
                own = worth * (before == b)
                found[size, b] = np.bincount(whose, own, len(patterns)).astype(np.float64)
        return {kind: weights * ~tangled for kind, weights in found.items()}


def _damping(parents: Integers, worth: Reals, before: Integers, count: int) -> Reals:
    """By a parent's odd checks, the factor that leaves no child much of the whole weight."""
    worths = np.ones(before.max() + 1)
    worths[before] = worth
    children = np.bincount(before[parents], minlength=len(worths))
    least_children, cap = min(count / 4, len(parents) / 2), worths[children > 0].max()
    for _ in range(_DAMPING_ROUNDS):
        cap = min(cap, children @ np.minimum(worths, cap) / least_children)
    factors: Reals = np.minimum(cap / worths, 1)
    return factors


def _error_graph(code: Code, patterns: Errors, owners: NDArray[np.int64]) -> Record:
    """As `adjacency`, with a bit for each error of each pattern, and no check shared by two."""
    edges = edges_of(code, patterns)
    errors = np.repeat(np.arange(len(owners), dtype=np.int32), edges.weights)
    _, checks, loads = np.unique(owners[errors] * code.m + edges.places, False, True, True)
    return Record(
        n=len(owners),
        m=len(loads),
        check_starts=run_starts(loads),
        bits=errors[np.argsort(checks, kind="stable")],
        bit_starts=run_starts(edges.weights),
        checks=checks.astype(np.int32),
    )


def _extensions(graph: Record, sets: Integers, odd: Integers) -> Integers:
    """Every way to add a bit at an odd check: the set's row, the bit, and the odd checks then."""
    if not sets.shape[1]:
        return np.stack([np.zeros(graph.n, int), np.arange(graph.n), np.diff(graph.bit_starts)])
    room = int(odd.sum()) * int(np.diff(graph.check_starts).max(initial=0))
    job = Record(
        count=len(sets),
        size=sets.shape[1],
        sets=np.ascontiguousarray(sets, np.int32),
        parity=np.zeros(graph.m, np.uint8),
        meets=np.zeros(graph.n, np.int32),
        parents=np.empty(room, np.int32),
        added=np.empty(room, np.int32),
        odd=np.empty(room, np.int32),
        filled=np.zeros(1, np.int64),
    )
    _extend(job, graph)
    return np.stack([column[: job.filled[0]] for column in (job.parents, job.added, job.odd)])


@kernel
def _extend(k: Builder, job: Record, graph: Record) -> None:
    """`meets` has the odd checks of a bit, and is negative for a member."""
    filled = k.variable(0)
    with k.loop(0, job.count) as row:
        members, first, odd = job.sets + row * job.size, filled.get(), k.variable(0)
        with k.loop(0, job.size) as place:
            job.meets[members[place]] = -(2**20)
            with checks_of(k, graph, members[place]) as check:
                job.parity[check] ^= 1
        with (
            k.loop(0, job.size) as place,
            checks_of(k, graph, members[place]) as check,
            k.when(job.parity[check].differs(0)),
        ):
            job.parity[check] = 0
            odd.set(odd + 1)
            with bits_of(k, graph, check) as bit:
                job.added[filled] = bit
                filled.set(filled + job.meets[bit].equals(0))
                job.meets[bit] += 1
        with k.loop(first, filled) as slot:
            bit = job.added[slot]
            weight = graph.bit_starts[bit + 1] - graph.bit_starts[bit]
            job.parents[slot], job.odd[slot] = row, odd + weight - 2 * job.meets[bit]
            job.meets[bit] = 0
        with k.loop(0, job.size) as place:
            job.meets[members[place]] = 0
    job.filled[0] = filled

"""A weighted random sample of the densest connected sets of each size.

A long code has far too many trapping sets to list, so they are sampled by reverse search. Every
set has one way to be grown: its last bit is the one with the fewest links to the others, and bits
that tie share the set's weight. From the weighted sets of one size, all such children are formed.
Those of a class are dealt into slots by their labels, and each slot keeps one child at random with
the weight of all. The weights of a class then add up to an estimate of its number of sets.
"""

import math
from typing import NamedTuple

import numpy as np

from gdbf_model.channels.base import Reals
from gdbf_model.codes.matrix import Code, Integers
from gdbf_sim.engines.graph import adjacency
from gdbf_sim.engines.jit import Builder, Record, kernel
from gdbf_sim.floor.gaussian.sets import each_child, parents_record
from gdbf_sim.floor.kernel_parts import random_below

LARGEST_SET = 14
_ODD_SPAN = 8
"""A class is kept if it has at most this many more odd checks than the densest of its size."""
_DENSE_SPAN = 2
_LOOSE_SLOT_SHARE = 1 / 8
"""A class with more odd checks than `_DENSE_SPAN` allows keeps sets for this share of the slots."""
_RESOLUTION = 1 << 52
"""A random fraction is a whole number below this."""


class SetClass(NamedTuple):
    """A sample of the sets of one class."""

    odd: int
    members: Integers
    """A row of bits for each set."""
    weights: Reals
    """How many sets each row stands for."""

    @property
    def size(self) -> int:
        return int(self.members.shape[1])

    @property
    def population(self) -> float:
        """The estimated number of sets of this class in the code."""
        return float(self.weights.sum())


def sample_sets(code: Code, slots: int, rng: np.random.Generator) -> list[SetClass]:
    """Return up to `slots` sets of each dense class, and all single bits, by rising size.

    `slots` must be a power of two.
    """
    generation = []
    for degree in np.unique(code.column_weights):
        bits = np.flatnonzero(code.column_weights == degree)
        generation.append(SetClass(int(degree), bits[:, None], np.ones(len(bits))))

    classes = list(generation)
    while generation and generation[0].size < LARGEST_SET:
        generation = _next_generation(code, generation, slots, rng)
        classes += generation
    return classes


def _next_generation(
    code: Code, parents: list[SetClass], slots: int, rng: np.random.Generator
) -> list[SetClass]:
    """Return the dense classes of the sets that have one more bit."""
    members = np.concatenate([parent.members for parent in parents])
    odd = np.concatenate([np.full(len(parent.members), parent.odd) for parent in parents])
    shape = (odd.max() + code.column_weights.max() + 1, slots)
    table = Record(
        key=int(rng.integers(2**63)),
        slots=slots,
        parent_weights=np.concatenate([parent.weights for parent in parents]),
        # A new bit adds one link to a member. With more links than that it cannot have the fewest.
        most_links=_links(code, members).min(axis=1) + 1,
        weights=np.zeros(shape),
        parents=np.zeros(shape, np.int64),
        bits=np.zeros(shape, np.int64),
    )
    _deal_children(parents_record(code, members, odd), adjacency(code), table)

    classes: list[SetClass] = []
    for child_odd in np.flatnonzero(table.weights.any(axis=1)):
        if classes and child_odd > classes[0].odd + _ODD_SPAN:
            break
        filled = np.flatnonzero(table.weights[child_odd])
        earlier_bits = members[table.parents[child_odd, filled]]
        children = np.column_stack([earlier_bits, table.bits[child_odd, filled]])
        weights = table.weights[child_odd, filled] * _share_of_last_bit(code, children)
        kept = weights > 0
        if not kept.any():
            continue
        set_class = SetClass(int(child_odd), children[kept], weights[kept])
        if classes and child_odd > classes[0].odd + _DENSE_SPAN:
            set_class = _thinned(set_class, math.ceil(_LOOSE_SLOT_SHARE * slots), rng)
        classes.append(set_class)
    return classes


def _thinned(set_class: SetClass, most: int, rng: np.random.Generator) -> SetClass:
    """Return at most that many sets of the class, drawn by their weights."""
    if len(set_class.weights) <= most:
        return set_class
    draws = rng.multinomial(most, set_class.weights / set_class.population)
    weights = draws[draws > 0] * set_class.population / most
    return SetClass(set_class.odd, set_class.members[draws > 0], weights)


def _links(code: Code, members: Integers) -> Integers:
    """Return for each bit of each set how many of its checks are odd without it."""
    checks = code.check_table[members]
    # Each set gets a copy of the checks of its own. The table is padded with the check m.
    copies = checks + (code.m + 1) * np.arange(len(members))[:, None, None]
    _, inverse, loads = np.unique(copies.ravel(), return_inverse=True, return_counts=True)
    is_even = (loads % 2 == 0)[inverse].reshape(checks.shape)
    return np.asarray((is_even & (checks < code.m)).sum(axis=2))


def _share_of_last_bit(code: Code, members: Integers) -> Reals:
    """Return the share of each set's weight that comes from growing it by its last bit."""
    links = _links(code, members)
    has_fewest = links == links.min(axis=1, keepdims=True)
    return np.asarray(has_fewest[:, -1] / has_fewest.sum(axis=1))


@kernel
def _deal_children(k: Builder, parents: Record, graph: Record, table: Record) -> None:
    below = random_below(k, table.key, k.constant(0))
    with (
        each_child(k, parents, graph) as child,
        k.when(child.links <= table.most_links[child.parent]),
    ):
        slot = child.odd * table.slots + (child.label & (table.slots - 1))
        weight = table.parent_weights[child.parent]
        total = table.weights[slot] + weight
        table.weights[slot] = total
        fraction = below(k.constant(_RESOLUTION)).astype(np.float64) / _RESOLUTION
        with k.when(fraction * total < weight):
            table.parents[slot] = child.parent
            table.bits[slot] = child.bit

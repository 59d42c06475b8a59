"""Connected sets of bits, and growing them by one bit.

A check is *odd* if it has an odd number of a set's bits. A set of a bits with b odd checks is of
the class (a, b). A *child* of a set has one more bit, which is on at least one of the set's odd
checks. Those checks are the new bit's *links*.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gdbf_model.codes.matrix import Code, Integers
from gdbf_sim.engines.jit import Builder, Record, Value
from gdbf_sim.floor.kernel_parts import bits_of, checks_of

_LABEL_BITS = 56
"""The labels of a set's bits add up to less than 2^63."""


class Child(NamedTuple):
    """A child, as a kernel sees it."""

    parent: Value
    """The row of the set that it grew from."""
    bit: Value
    links: Value
    odd: Value
    label: Value


@lru_cache(maxsize=4)
def bit_labels(n: int) -> Integers:
    """Return a fixed random number for each bit. Their sum over a set is the set's *label*."""
    return np.random.default_rng(0).integers(1 << _LABEL_BITS, size=n)


def parents_record(code: Code, members: Integers, odd: Integers) -> Record:
    """Return what `each_child` needs of sets of one size, whose bits are the rows of `members`."""
    labels = bit_labels(code.n)
    return Record(
        count=len(members),
        size=members.shape[1],
        members=np.ascontiguousarray(members, np.int64),
        odd=np.ascontiguousarray(odd, np.int64),
        labels=labels[members].sum(axis=1),
        bit_labels=labels,
        degrees=code.column_weights.astype(np.int32),
        parity=np.zeros(code.m, np.uint8),
        links=np.zeros(code.n, np.int32),
        linked=np.zeros(code.n + 1, np.int32),
    )


@contextmanager
def each_child(k: Builder, parents: Record, graph: Record) -> Iterator[Child]:
    """Loop over all children of all the sets in a `parents_record`."""
    with k.loop(0, parents.count) as row:
        members = parents.members + row * parents.size
        with k.loop(0, parents.size) as place, checks_of(k, graph, members[place]) as check:
            parents.parity[check] ^= 1

        # List the bits on the odd checks, each once, and count their links.
        listed = k.variable(0)
        with (
            k.loop(0, parents.size) as place,
            checks_of(k, graph, members[place]) as check,
            k.when(parents.parity[check].differs(0)),
        ):
            parents.parity[check] = 0
            with bits_of(k, graph, check) as bit:
                links = parents.links[bit]
                parents.links[bit] = links + 1
                parents.linked[listed] = bit
                listed.set(links.equals(0).choose(listed + 1, listed))
        with k.loop(0, parents.size) as place:
            parents.links[members[place]] = 0

        with k.loop(0, listed) as entry:
            bit = parents.linked[entry]
            links = parents.links[bit]
            parents.links[bit] = 0
            with k.when(links > 0):
                odd = parents.odd[row] + parents.degrees[bit] - 2 * links
                yield Child(row, bit, links, odd, parents.labels[row] + parents.bit_labels[bit])

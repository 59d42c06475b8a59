"""A greedy search of the Tanner graph for short cycles, trapping sets and light codewords.

A check is odd if it has an odd number of a set's bits. A set grows from one random bit, each time
by the bit that leaves the fewest checks odd, with ties broken at random. That closes a cycle
wherever one can be closed, and ends in a codeword if no odd check is left.
"""

from collections.abc import Sequence

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_sim.engines.graph import adjacency
from gdbf_sim.engines.jit import Builder, Record, Value, kernel
from gdbf_sim.floor.failures import Pattern
from gdbf_sim.floor.hard.batches import Mask, edges_of, error_owners, from_lists
from gdbf_sim.floor.kernel_parts import bits_of, checks_of, random_below

_LARGEST_SET = 24
_SETS_OF_A_SIZE = 8
_MOST_CODEWORDS = 200

_NOT_REACHED = 1 << 20
"""Stands for the odd checks of a size that a set never grew to."""
_MEMBER_PENALTY = 1 << 20
"""Comes off a member's gain, so that it is not added again."""
_TIE_BREAKS = 1 << 20
"""A bit's rank is its gain times this, plus a hash below this."""
_HASH_SHIFT = 40
_LEAST_RANK = -_MEMBER_PENALTY * _TIE_BREAKS // 2
"""Every member ranks below this, and every other bit above it."""


def grow_sets(code: Code, work: float, rng: np.random.Generator) -> list[Pattern]:
    """Search for about `work` steps. Return the codewords, and the densest sets of each size."""
    longest = min(_LARGEST_SET, code.n)
    count = max(1, int(work * code.m / code.edges / longest**2))
    job = Record(
        count=count,
        longest=longest,
        key=int(rng.integers(2**63)),
        members=np.zeros((count, longest), np.int32),
        odd=np.full((count, longest), _NOT_REACHED, np.int32),  # After each member was added.
        parity=np.zeros(code.m, np.uint8),
        gains=-code.column_weights.astype(np.int32),
    )
    _grow(job, adjacency(code))

    # A set is named by its row, and by the column of its last member.
    columns, rows = np.nonzero(job.odd.T == 0)
    chosen = list(zip(rows[:_MOST_CODEWORDS], columns[:_MOST_CODEWORDS], strict=True))
    for column, odd in enumerate(job.odd.T):
        densest = np.flatnonzero((odd == odd.min()) & (odd < _NOT_REACHED))
        chosen += [(row, column) for row in densest[:_SETS_OF_A_SIZE]]
    sets = [tuple(sorted(job.members[row, : column + 1].tolist())) for row, column in chosen]
    return list(dict.fromkeys(sets))


def are_codewords(code: Code, sets: Sequence[Pattern]) -> Mask:
    members = from_lists(code.n, sets)
    edges = edges_of(code, members)
    edge_owners = np.repeat(error_owners(members), edges.weights)
    # Each set gets a copy of the checks of its own.
    checks, loads = np.unique(edge_owners * code.m + edges.places, return_counts=True)
    with_odd_check = checks[loads % 2 == 1] // max(code.m, 1)
    return ~np.isin(np.arange(len(sets)), with_odd_check)


@kernel
def _grow(k: Builder, job: Record, graph: Record) -> None:
    """Grow a set in each row. A bit's gain is how many fewer checks would be odd with it added."""
    odd = k.variable(0)

    def toggle(bit: Value, penalty: int) -> None:
        job.gains[bit] -= penalty
        with checks_of(k, graph, bit) as check:
            job.parity[check] ^= 1
            change = 2 * job.parity[check] - 1
            odd.set(odd + change)
            with bits_of(k, graph, check) as other:
                job.gains[other] += 2 * change

    with k.loop(0, job.count) as row:
        below = random_below(k, job.key, row)
        members = job.members + row * job.longest
        size = k.variable(0)
        next_bit = k.variable(below(graph.n))
        with k.repeat(lambda: (size < job.longest) & (next_bit >= 0)):
            members[size] = next_bit
            toggle(next_bit.get(), _MEMBER_PENALTY)
            job.odd[row * job.longest + size] = odd
            size.set(size + 1)

            # Take the bit of the highest rank at any odd check.
            next_bit.set(-1)
            best_rank = k.variable(_LEAST_RANK)
            salt = below(k.constant(2**62)) | 1
            with (
                k.loop(0, size) as place,
                checks_of(k, graph, members[place]) as check,
                k.when(job.parity[check].differs(0)),
                bits_of(k, graph, check) as bit,
            ):
                tie_break = (((bit + 1) * salt) >> _HASH_SHIFT) & (_TIE_BREAKS - 1)
                rank = job.gains[bit] * _TIE_BREAKS + tie_break
                next_bit.set((rank > best_rank).choose(bit, next_bit))
                best_rank.set(best_rank.max(rank))

        with k.loop(0, size) as place:
            toggle(members[place], -_MEMBER_PENALTY)

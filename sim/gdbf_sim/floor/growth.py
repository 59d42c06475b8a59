"""A search of the Tanner graph for short cycles, trapping sets and light codewords.

A set grows from one bit, each time by the bit that leaves the fewest checks unsatisfied. That
closes a cycle wherever one can be closed, and ends in a codeword if no check is left.
"""

from collections.abc import Sequence

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_sim.engines.graph import adjacency
from gdbf_sim.engines.jit import Builder, Record, Value, kernel
from gdbf_sim.floor.moves import Pattern, bits_of, checks_of, edges_of, from_lists, random_below

LARGEST_SET = 24
_SETS_OF_A_SIZE = 8
_CODEWORDS = 200
_TIE = 1 << 20


def grow_sets(code: Code, work: float, rng: np.random.Generator) -> list[Pattern]:
    """Codewords, and of each size the sets with the fewest odd checks, in about `work` steps."""
    longest = min(LARGEST_SET, code.n)
    count = max(1, int(work * code.m / code.edges / longest**2))
    job = Record(
        count=count,
        longest=longest,
        key=int(rng.integers(2**63)),
        members=np.zeros((count, longest), np.int32),
        odd=np.full((count, longest), _TIE, np.int32),
        parity=np.zeros(code.m, np.uint8),
        gains=-code.column_weights.astype(np.int32),
    )
    _grow(job, adjacency(code))
    sizes, rows = np.nonzero(job.odd.T == 0)
    chosen = list(zip(rows[:_CODEWORDS], sizes[:_CODEWORDS], strict=True))
    for size, odd in enumerate(job.odd.T):
        best = np.flatnonzero((odd == odd.min()) & (odd < _TIE))
        chosen += [(row, size) for row in best[:_SETS_OF_A_SIZE]]
    sets = (tuple(sorted(job.members[row, : size + 1].tolist())) for row, size in chosen)
    return list(dict.fromkeys(sets))


def are_codewords(code: Code, sets: Sequence[Pattern]) -> np.ndarray:
    members = from_lists(code.n, sets)
    edges = edges_of(code, members)
    owners = np.repeat(np.repeat(np.arange(len(sets)), members.weights), edges.weights)
    checks, loads = np.unique(owners * code.m + edges.places, return_counts=True)
    return ~np.isin(np.arange(len(sets)), checks[loads % 2 == 1] // max(code.m, 1))


@kernel
def _grow(k: Builder, job: Record, graph: Record) -> None:
    """`gains` has how many fewer checks would be odd with a bit added; far less for a member."""
    odd = k.variable(0)

    def toggle(bit: Value, barred: int) -> None:
        job.gains[bit] -= barred
        with checks_of(k, graph, bit) as check:
            job.parity[check] ^= 1
            change = 2 * job.parity[check] - 1
            odd.set(odd + change)
            with bits_of(k, graph, check) as other:
                job.gains[other] += 2 * change

    with k.loop(0, job.count) as row:
        below, members = random_below(k, job.key, row), job.members + row * job.longest
        size, following = k.variable(0), k.variable(below(graph.n))
        with k.repeat(lambda: (size < job.longest) & (following >= 0)):
            members[size] = following
            toggle(following.get(), _TIE)
            job.odd[row * job.longest + size] = odd
            size.set(size + 1)
            following.set(-1)
            best, salt = k.variable(-_TIE * _TIE // 2), below(k.constant(2**62)) | 1
            with (
                k.loop(0, size) as place,
                checks_of(k, graph, members[place]) as check,
                k.when(job.parity[check].differs(0)),
                bits_of(k, graph, check) as bit,
            ):
                rank = job.gains[bit] * _TIE + ((bit + 1) * salt >> 40 & _TIE - 1)
                following.set((rank > best).choose(bit, following))
                best.set(best.max(rank))
        with k.loop(0, size) as place:
            toggle(members[place], -_TIE)

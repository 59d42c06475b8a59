"""Short cycles in the Tanner graph.

Two bits that share s checks make s (s - 1) / 2 cycles of length 4, so these are counted from the
product of H's transpose and H. Where there is none, the girth comes from a breadth-first search
from each node, which ends where two paths meet. Each node is removed once it has been searched.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gdbf_model.codes.matrix import Code, Integers

_PATHS_AT_ONCE = 2**21


def overlaps(code: Code) -> Iterator[tuple[Integers, Integers, Integers]]:
    """Yield in batches each ordered pair of bits that share a check, and how many they share."""
    matrix = code.to_matrix().astype(np.int64)
    by_bit = matrix.T.tocsr()
    paths_from_bit = np.bincount(code.columns, code.row_weights[code.rows], minlength=code.n)
    batch_of_bit = paths_from_bit.cumsum() // _PATHS_AT_ONCE
    _, batch_starts = np.unique(batch_of_bit, return_index=True)

    for start, end in pairwise([*batch_starts.tolist(), code.n]):
        shared = (by_bit[start:end] @ matrix).tocoo()
        bits = shared.row.astype(np.int64) + start
        others = shared.col.astype(np.int64)
        distinct = bits != others
        yield bits[distinct], others[distinct], shared.data[distinct]


def overlap_work(code: Code) -> int:
    """Return the number of steps that `overlaps` takes."""
    return int((code.row_weights**2).sum())


def count_four_cycles(code: Code) -> int:
    """Count the cycles of length 4, in which two bits share two checks."""
    transposed = Code(code.m, code.n, code.columns, code.rows)  # It has the same cycles.
    cheaper = min(code, transposed, key=overlap_work)
    total = 0
    for _, _, shared in overlaps(cheaper):
        total += int((shared * (shared - 1)).sum())
    return total // 4  # Each cycle is counted in both orders of its bits and of its checks.


def girth(code: Code, four_cycles: int) -> int | None:
    """Return the length of the shortest cycle, or None if there is none."""
    if four_cycles:
        return 4
    # The bits are nodes 0 to n - 1, and the checks follow.
    graph = [set((checks + code.n).tolist()) for checks in code.neighbours]
    graph += [set(bits.tolist()) for bits in code.checks]
    _remove(graph, [node for node, neighbours in enumerate(graph) if len(neighbours) == 1])

    shortest = None
    # Busy nodes go first: they have the most cycles, and cost the most to pass through.
    for root in sorted(range(len(graph)), key=lambda node: -len(graph[node])):
        length = _cycle_from(graph, root, below=shortest or len(graph) + 2)
        if length is not None:
            shortest = length
        if shortest == 6:  # Only a 4-cycle would be shorter.
            break
        _remove(graph, [root])  # No shorter cycle passes through it.
    return shortest


def _cycle_from(graph: list[set[int]], root: int, below: int) -> int | None:
    """Return the joint length of the first two paths from `root` that meet, if it is `below`."""
    previous: set[int] = set()
    level = {root}
    for length in range(2, below, 2):
        arrivals = [near for node in level for near in graph[node] if near not in previous]
        previous = level
        level = set(arrivals)
        if len(level) < len(arrivals):
            return length
        if not level:
            break
    return None


def _remove(graph: list[set[int]], nodes: list[int]) -> None:
    """Remove nodes, and then each that has too few neighbours left to be on a cycle."""
    while nodes:
        node = nodes.pop()
        for near in graph[node]:
            graph[near].remove(node)
            if len(graph[near]) == 1:
                nodes.append(near)
        graph[node].clear()

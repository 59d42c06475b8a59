"""Short cycles in the Tanner graph."""

from collections.abc import Iterator

import numpy as np

from gdbf_model.codes.matrix import Code, Integers

_PATHS_AT_ONCE = 2**21


def overlaps(code: Code) -> Iterator[tuple[Integers, Integers, Integers]]:
    """In batches: each ordered pair of bits that share a check, and how many checks they share."""
    matrix = code.to_matrix().astype(np.int64)
    by_bit = matrix.T.tocsr()
    batch = (
        np.bincount(code.columns, code.row_weights[code.rows], code.n).cumsum() // _PATHS_AT_ONCE
    )
    starts = np.unique(batch, return_index=True)[1].tolist()
    for start, end in zip(starts, [*starts[1:], code.n], strict=True):
        shared = (by_bit[start:end] @ matrix).tocoo()
        distinct = shared.row + start != shared.col
        bits, others = shared.row[distinct].astype(np.int64), shared.col[distinct].astype(np.int64)
        yield bits + start, others, shared.data[distinct]


def overlap_work(code: Code) -> int:
    """The number of steps that `overlaps` takes."""
    return int((code.row_weights**2).sum())


def count_four_cycles(code: Code) -> int:
    """The number of cycles of length 4: two bits that share two checks."""
    cheaper = min(code, Code(code.m, code.n, code.columns, code.rows), key=overlap_work)
    return sum(int((shared * (shared - 1)).sum()) for _, _, shared in overlaps(cheaper)) // 4


def girth(code: Code, four_cycles: int) -> int | None:
    """The length of the shortest cycle, or None if there is none."""
    if four_cycles:
        return 4
    graph = [set((checks + code.n).tolist()) for checks in code.neighbours]
    graph += [set(bits.tolist()) for bits in code.checks]
    _remove(graph, [node for node, near in enumerate(graph) if len(near) == 1])
    shortest = None
    # Busy nodes go first: they have the most cycles, and cost the most to pass through.
    for root in sorted(range(len(graph)), key=lambda node: -len(graph[node])):
        shortest = _cycle_from(graph, root, shortest or len(graph) + 2) or shortest
        if shortest == 6:
            break
        _remove(graph, [root])  # No shorter cycle passes through it.
    return shortest


def _cycle_from(graph: list[set[int]], root: int, below: int) -> int | None:
    """The length at which two paths from `root` first meet, if it is below the given one."""
    previous: set[int] = set()
    level = {root}
    for length in range(2, below, 2):
        arrivals = [near for node in level for near in graph[node] if near not in previous]
        previous, level = level, set(arrivals)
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

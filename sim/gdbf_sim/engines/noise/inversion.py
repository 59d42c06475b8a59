"""Drawing whole numbers of any law, by the bounds that a uniform 64-bit word has reached."""

from collections.abc import Iterable

import numpy as np

from gdbf_sim.engines.jit import Builder, Record, Value

CELL_BITS = 14
"""A word's top bits name its cell. Few cells hold a bound, so a cell nearly always decides."""


def inversion_table(lowest: int, bounds: Iterable[int]) -> Record:
    """A word stands for `lowest` + j if it has reached j of the ascending bounds.

    `first` has j for the lowest word of each cell, and then for the highest word of all.
    """
    reachable = np.array([bound for bound in bounds if bound < 2**64], np.uint64)
    starts = np.arange(1 << CELL_BITS, dtype=np.uint64) << np.uint64(64 - CELL_BITS)
    first = np.append(np.searchsorted(reachable, starts, "right"), len(reachable))
    return Record(
        lowest=lowest,
        bounds=np.append(reachable, np.uint64(0)),  # `rank` reads one place past the last.
        length=len(reachable),
        first=first.astype(np.int16),
    )


def rank(k: Builder, table: Record, word: Value) -> Value:
    """How many of the table's bounds the word has reached."""
    reached = k.variable(table.first[word >> 64 - CELL_BITS])

    def further() -> Value:
        more: Value = (reached < table.length) & (table.bounds[reached] <= word)
        return more

    # A cell seldom holds two bounds, and a branch on the first would be a coin's toss.
    reached.set(reached + further())
    with k.repeat(further):
        reached.set(reached + 1)
    return reached.get()

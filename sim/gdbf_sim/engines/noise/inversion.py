"""Drawing whole numbers of any distribution, by inverting its distribution function.

The function's values, times 2^64, are ascending bounds. A uniform 64-bit word stands for the lowest
number plus the count of bounds that it has reached, which is its rank. The word's top bits name its
cell, and a table gives the rank at which each cell begins. Few cells hold a bound, so the cell
nearly always decides.
"""

from collections.abc import Iterable

import numpy as np

from gdbf_sim.engines.jit import Builder, Record, Value

CELL_BITS = 14
CELL_SHIFT = 64 - CELL_BITS


def inversion_table(lowest: int, bounds: Iterable[int]) -> Record:
    """Return the table in which a word of rank j stands for `lowest` + j.

    `first` has the rank of the lowest word of each cell, and then that of the highest word of all.
    """
    reachable = np.array([bound for bound in bounds if bound < 2**64], np.uint64)
    cell_starts = np.arange(1 << CELL_BITS, dtype=np.uint64) << np.uint64(CELL_SHIFT)
    first = np.append(np.searchsorted(reachable, cell_starts, "right"), len(reachable))
    return Record(
        lowest=lowest,
        bounds=np.append(reachable, np.uint64(0)),  # `rank` reads one place past the last.
        length=len(reachable),
        first=first.astype(np.int16),
    )


def rank(k: Builder, table: Record, word: Value) -> Value:
    """Return how many of the table's bounds the word has reached."""
    reached = k.variable(table.first[word >> CELL_SHIFT])

    def reaches_next() -> Value:
        reaches: Value = (reached < table.length) & (table.bounds[reached] <= word)
        return reaches

    # A cell seldom holds two bounds. The first is added, as a branch on it would be a coin's toss.
    reached.set(reached + reaches_next())
    with k.repeat(reaches_next):
        reached.set(reached + 1)
    return reached.get()

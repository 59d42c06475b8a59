"""A code's nodes sorted by degree, so that each degree gets one unrolled loop."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_sim.engines.graph import padded, run_starts
from gdbf_sim.engines.jit import Record

BLOCK = 32
"""The most bits in a block. Their scores stay in the first-level cache while they are ranked."""


@dataclass(frozen=True)
class Layout:
    """A plane is a vector of `words` words with one bit for each lane. Offsets count words."""

    bit_degrees: tuple[int, ...]
    check_degrees: tuple[int, ...]
    tables: Record


@lru_cache(maxsize=4)
def layout(code: Code, words: int) -> Layout:
    bit_order = np.argsort(code.column_weights, kind="stable")
    check_order = np.argsort(code.row_weights, kind="stable")
    bit_place, check_place = np.argsort(bit_order), np.argsort(check_order)
    columns, rows = bit_place[code.columns], check_place[code.rows]
    bit_degrees, bit_counts = np.unique(code.column_weights, return_counts=True)
    check_degrees, check_counts = np.unique(code.row_weights, return_counts=True)

    groups = run_starts(bit_counts)
    blocks = np.concatenate([np.arange(low, high, BLOCK) for low, high in pairwise(groups)])
    degrees = code.column_weights[bit_order]
    # A row's padding goes to planes past the last bit, which nothing reads.
    offsets = np.concatenate([bit_place, np.arange(code.n, padded(code.n))]) * words
    check_offsets = np.concatenate([check_place, np.arange(code.m, padded(code.m))]) * words
    tables = Record(
        n=code.n,
        m=code.m,
        padded_n=padded(code.n),
        offsets=offsets.astype(np.int32),
        check_offsets=check_offsets.astype(np.int32),
        edges=code.edges,
        bit_groups=groups * words,
        block_count=len(blocks),
        block_starts=np.append(blocks, code.n) * words,
        block_bits=np.append(blocks, code.n),
        block_degrees=degrees[blocks],
        block_edges=run_starts(degrees)[blocks],
        checks=(rows[np.argsort(columns, kind="stable")] * words).astype(np.uint32),
        check_groups=run_starts(check_counts) * words,
        bits=(columns[np.argsort(rows, kind="stable")] * words).astype(np.uint32),
        original=bit_order.astype(np.int32),
    )
    return Layout(tuple(bit_degrees.tolist()), tuple(check_degrees.tolist()), tables)

"""A code's nodes sorted by degree, so that each degree gets one unrolled loop.

The nodes of one degree are a group, and each group of bits is cut into blocks. A node's offset is
where its plane starts in an array of planes, counted in words.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from gdbf_model.codes.matrix import Code, Integers
from gdbf_sim.engines.graph import padded, run_starts
from gdbf_sim.engines.jit import Record

BLOCK = 32
"""The most bits in a block. Their scores stay in the first-level cache while they are ranked."""
WORD_LANES = 64
"""The lanes in one word of a plane."""


@dataclass(frozen=True)
class PlaneLayout:
    """The degrees that occur in a code, in ascending order, and the tables of its graph."""

    bit_degrees: tuple[int, ...]
    check_degrees: tuple[int, ...]
    tables: Record


@lru_cache(maxsize=4)
def plane_layout(code: Code, words: int) -> PlaneLayout:
    """Lay a code out for planes of so many words."""
    bit_order = np.argsort(code.column_weights, kind="stable")
    bit_places = np.argsort(bit_order)
    bit_degrees, bit_counts = np.unique(code.column_weights, return_counts=True)
    bit_groups = run_starts(bit_counts)

    check_order = np.argsort(code.row_weights, kind="stable")
    check_places = np.argsort(check_order)
    check_degrees, check_counts = np.unique(code.row_weights, return_counts=True)

    edge_bits = bit_places[code.columns]
    edge_checks = check_places[code.rows]
    checks_by_bit = edge_checks[np.argsort(edge_bits, kind="stable")]
    bits_by_check = edge_bits[np.argsort(edge_checks, kind="stable")]

    blocks = np.concatenate([np.arange(low, high, BLOCK) for low, high in pairwise(bit_groups)])
    block_bounds = np.append(blocks, code.n)
    sorted_degrees = code.column_weights[bit_order]

    tables = Record(
        n=code.n,
        m=code.m,
        padded_n=padded(code.n),
        offsets=_offsets(bit_places, words),
        check_offsets=_offsets(check_places, words),
        edges=code.edges,
        bit_groups=bit_groups * words,
        block_count=len(blocks),
        block_starts=block_bounds * words,
        block_bits=block_bounds,
        block_degrees=sorted_degrees[blocks],
        block_edges=run_starts(sorted_degrees)[blocks],
        checks=(checks_by_bit * words).astype(np.uint32),
        check_groups=run_starts(check_counts) * words,
        bits=(bits_by_check * words).astype(np.uint32),
        original=bit_order.astype(np.int32),
    )
    return PlaneLayout(tuple(bit_degrees.tolist()), tuple(check_degrees.tolist()), tables)


def _offsets(places: Integers, words: int) -> np.ndarray:
    """Return each node's offset. A row's padding goes to later planes, which nothing reads."""
    padding = np.arange(len(places), padded(len(places)))
    return np.asarray(np.concatenate([places, padding]) * words, np.int32)

"""Where each node's planes lie.

The nodes lie slice after slice, and all slices are alike. The paper's rule has just one. Within a
slice the nodes are sorted by degree, so that each degree, a group, gets one unrolled loop. A node's
offset is where its plane starts in an array of planes, counted in words.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from gdbf_model.codes.matrix import Code, Integers
from gdbf_sim.engines.graph import padded, run_starts
from gdbf_sim.engines.jit import Pointer, Record, Value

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


def plane_layout(
    code: Code, bit_order: Integers, check_order: Integers, slices: int, sent: Integers, words: int
) -> PlaneLayout:
    """Lay the nodes out in these orders. `sent` has the bit of each of a frame's samples."""
    bit_places = np.argsort(bit_order)
    bit_degrees, bit_counts = np.unique(code.column_weights, return_counts=True)
    check_places = np.argsort(check_order)
    check_degrees, check_counts = np.unique(code.row_weights, return_counts=True)

    edge_bits = bit_places[code.columns]
    edge_checks = check_places[code.rows]
    checks_by_bit = edge_checks[np.argsort(edge_bits, kind="stable")]
    bits_by_check = edge_bits[np.argsort(edge_checks, kind="stable")]

    tables = Record(
        n=code.n,
        m=code.m,
        edges=code.edges,
        samples=len(sent),
        target_start=padded(len(sent)),
        offsets=(bit_places[sent] * words).astype(np.int32),
        check_offsets=(check_places * words).astype(np.int32),
        slices=slices,
        slice_bits=code.n // slices * words,  # From one slice's offsets to the next's.
        slice_checks=code.m // slices * words,
        bit_groups=run_starts(bit_counts // slices) * words,
        check_groups=run_starts(check_counts // slices) * words,
        edge_starts=run_starts(code.column_weights[bit_order]),
        checks=(checks_by_bit * words).astype(np.uint32),
        bits=(bits_by_check * words).astype(np.uint32),
    )
    return PlaneLayout(tuple(bit_degrees.tolist()), tuple(check_degrees.tolist()), tables)


@lru_cache(maxsize=4)
def block_layout(code: Code, words: int) -> PlaneLayout:
    """Lay a code out as one slice, and cut each group of its bits into blocks."""
    bit_order = np.argsort(code.column_weights, kind="stable")
    check_order = np.argsort(code.row_weights, kind="stable")
    layout = plane_layout(code, bit_order, check_order, 1, np.arange(code.n), words)

    tables = layout.tables
    groups = pairwise(tables.bit_groups // words)
    blocks = np.concatenate([np.arange(low, high, BLOCK) for low, high in groups])
    sorted_degrees = code.column_weights[bit_order]
    tables.block_count = len(blocks)
    tables.block_bits = np.append(blocks, code.n)
    tables.block_starts = tables.block_bits * words
    tables.block_degrees = sorted_degrees[blocks]
    tables.block_edges = tables.edge_starts[blocks]
    tables.original = bit_order.astype(np.int32)
    return layout


class LaneOffsets:
    """Inside a kernel, the offsets of the nodes of a frame that entered its lane at some step.

    If the graph has a `turn`, frames that enter one step later lie that many slices further on, and
    the last slices wrap round to the first.
    """

    def __init__(self, graph: Record, step: Value) -> None:
        self._graph = graph
        self._turned = step * graph.turn % graph.slices if hasattr(graph, "turn") else None

    def bit(self, sample: Value) -> Value:
        """Return the offset of the bit that a sample is for."""
        return self._offset(self._graph.offsets, sample, self._graph.slice_bits)

    def check(self, check: Value) -> Value:
        """Return the offset of a check."""
        return self._offset(self._graph.check_offsets, check, self._graph.slice_checks)

    def _offset(self, offsets: Pointer, node: Value, slice_words: Value) -> Value:
        if self._turned is None:
            return offsets[node]
        offset: Value = (offsets[node] + self._turned * slice_words).astype(np.uint64)
        # An offset that needs no wrapping underflows when it is wrapped, and so is the lesser.
        wrapped = offset - self._graph.slices * slice_words
        return offset.min(wrapped)

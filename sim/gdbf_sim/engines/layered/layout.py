"""Where the serial layered kernel keeps each bit and each check.

The bits lie slice after slice, and each slice has `width` places. A slice holds a stretch of each
block column, which is cut into cells. A cell is as wide as a vector or a part of one.

With rings, each block row's checks are held twice, end to end. A cell then finds the checks on each
of its edges in one run of a ring, at a tap that moves along with the slice. Without rings, a cell
is a single bit.
"""

from functools import lru_cache
from itertools import zip_longest

import numpy as np

from gdbf_model.codes.matrix import Code, Integers
from gdbf_model.codes.structure import circulants
from gdbf_sim.engines.graph import PADDING, padded, run_starts
from gdbf_sim.engines.jit import Record
from gdbf_sim.engines.link import SentCode

Taps = tuple[tuple[tuple[int, ...], ...], ...]
"""A place in the rings for each vector of a slice, each of its edges and each of its cells."""


@lru_cache(maxsize=4)
def slice_layout(link: SentCode, whole: Code, layers: int, with_rings: bool) -> tuple[Record, Taps]:
    """Return the tables of the graph, and the first slice's taps if there are rings."""
    structure = circulants(whole)
    assert structure is not None  # The rule refuses any other code.
    z = structure.z
    block_rows, block_columns = structure.shape
    stride = z // layers  # The bits of one block column in a slice.
    cell_width = min(1 << (stride - 1).bit_length(), PADDING) if with_rings else 1
    cells_per_column = -(-stride // cell_width)
    column_width = cells_per_column * cell_width
    width = padded(block_columns * column_width)

    pitch = padded(2 * z + PADDING)  # From one ring to the next.
    column_taps: list[list[int]] = [[] for _ in range(block_columns)]
    for row, column, shift in structure.blocks:
        column_taps[column].append(row * pitch + z - shift)
    # The heaviest columns come first, so that cells of one weight stay together.
    order = sorted(range(block_columns), key=lambda column: -len(column_taps[column]))

    columns, positions = np.divmod(link.numbers, z)
    slices, within_column = np.divmod(positions, stride)
    places = slices * width + np.argsort(order)[columns] * column_width + within_column
    graph = _graph(link.code, places, layers, width)
    if not with_rings:
        return graph, ()

    check_rows, check_positions = np.divmod(np.argsort(structure.checks), z)
    graph.in_rings = (check_rows * pitch + check_positions).astype(np.int32)
    graph.z = z
    graph.stride = stride
    graph.rings_size = (block_rows + 1) * pitch  # One more ring stays all zeros.

    cell_taps = []
    for column in order:
        for first in range(0, column_width, cell_width):
            cell_taps.append([tap + first for tap in column_taps[column]])
    return graph, _by_vector(cell_taps, PADDING // cell_width, zeros_tap=block_rows * pitch)


def _graph(code: Code, places: Integers, layers: int, width: int) -> Record:
    """Return the graph's edges by bit and by check, where each bit goes by its place."""
    size = layers * width
    edge_places = places[code.columns]
    return Record(
        n=code.n,
        m=code.m,
        size=size,
        target_start=padded(code.n),
        places=places.astype(np.int32),
        bit_starts=run_starts(np.bincount(edge_places, minlength=size)),
        checks=code.rows[np.argsort(edge_places, kind="stable")].astype(np.int32),
        check_starts=run_starts(code.row_weights),
        members=edge_places.astype(np.uint16 if size <= 2**16 else np.int32),
        layers=layers,
        width=width,
    )


def _by_vector(cell_taps: list[list[int]], cells_per_vector: int, zeros_tap: int) -> Taps:
    """Gather the cells' taps into vectors. Where a cell lacks an edge, it reads `zeros_tap`."""
    vectors = []
    for first in range(0, len(cell_taps), cells_per_vector):
        cells = cell_taps[first : first + cells_per_vector]
        cells += [[] for _ in range(cells_per_vector - len(cells))]
        vectors.append(tuple(zip_longest(*cells, fillvalue=zeros_tap)))
    return tuple(vectors)

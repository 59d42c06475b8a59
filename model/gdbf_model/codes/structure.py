"""Quasi-cyclic structure: codes made of circulant blocks."""

from collections.abc import Sequence

import numpy as np

from gdbf_model.codes.matrix import Code


def lift_blocks(
    blocks: Sequence[tuple[int, int, int]],
    shape: tuple[int, int],
    z: int,
    punctured: Sequence[int] = (),
) -> Code:
    """The code of a base matrix of `shape`, given as (block row, block column, shift).

    Shift s puts the 1 of a block's row i in its column (i + s) mod Z. `punctured` lists block
    columns.
    """
    rows, columns, shifts = np.array(blocks, dtype=np.int64).reshape(-1, 3, 1).swapaxes(0, 1)
    i = np.arange(z)
    unsent = tuple(bit for column in punctured for bit in range(column * z, (column + 1) * z))
    checks, bits = rows * z + i, columns * z + (i + shifts) % z
    return Code(shape[1] * z, shape[0] * z, checks.ravel(), bits.ravel(), unsent)

"""Quasi-cyclic structure: making a code from circulant blocks, and finding them in a matrix.

A circulant is a Z x Z block in which each row is the one above it, rotated by one place. So each of
its diagonals, taken cyclically, is full or empty. To find the structure, each Z that divides both
sizes of H is tried, the largest first: with the checks as they stand, and then with the checks
ordered so that each follows the one of which it is a rotation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import gcd

import numpy as np

from gdbf_model.codes.matrix import Code, Integers

Block = tuple[int, int, int]
"""A block row, a block column and a shift."""


def lift_blocks(
    blocks: Sequence[Block], shape: tuple[int, int], z: int, punctured: Sequence[int] = ()
) -> Code:
    """Make the code of a base matrix of `shape`, which counts block rows and block columns.

    Shift s puts the 1 of a block's row i in its column (i + s) mod Z. `punctured` lists block
    columns.
    """
    table = np.array(blocks, dtype=np.int64).reshape(-1, 3)
    rows, columns, shifts = np.hsplit(table, 3)
    i = np.arange(z)
    checks = rows * z + i
    bits = columns * z + (i + shifts) % z

    punctured_bits: list[int] = []
    for column in punctured:
        punctured_bits += range(column * z, (column + 1) * z)
    block_rows, block_columns = shape
    return Code(
        n=block_columns * z,
        m=block_rows * z,
        rows=checks.ravel(),
        columns=bits.ravel(),
        punctured=tuple(punctured_bits),
    )


@dataclass(frozen=True, eq=False)
class Circulants:
    """The circulants of H. Row i of the matrix that they lift to is check `checks[i]` of H."""

    z: int
    shape: tuple[int, int]
    blocks: tuple[Block, ...]
    checks: Integers


@lru_cache(maxsize=16)
def circulants(code: Code) -> Circulants | None:
    """Find the largest circulants that H consists of, with its rows in any order, if it does."""
    sizes = divisors(gcd(code.n, code.m))[1:]
    for z in reversed(sizes):
        structure = _circulants_of_size(code, z)
        if structure is not None:
            return structure
    return None


@lru_cache(maxsize=16)
def interleaved_size(code: Code) -> int | None:
    """Return the Z that H has with its columns de-interleaved, if that is larger than as it stands.

    With C block columns, interleaving makes bit j the place j div C of block column j mod C.
    """
    plain_z = folds(code)[-1]
    for z in reversed(divisors(gcd(code.n, code.m))):
        if z <= plain_z:
            break
        block_columns = code.n // z
        weights = code.column_weights.reshape(z, block_columns)
        if (weights != weights[0]).any():
            continue  # The bits of a block column differ in weight.
        place, block_column = np.divmod(code.columns, block_columns)
        if _circulants_of_size(Code(code.n, code.m, code.rows, block_column * z + place), z):
            return z
    return None


def interleaving_advice(code: Code) -> str | None:
    """Say how to reorder the bits for a fold, if the columns of H are interleaved."""
    z = interleaved_size(code)
    if z is None:
        return None
    count = code.n // z
    return (
        f"the matrix is quasi-cyclic with Z = {z}, but its columns are interleaved. For a fold by "
        f"a divisor of {z}, move bit j of the matrix, and of each frame, to {z} (j mod {count}) + "
        f"j div {count}. With gdbf_model in Python, where c is the code: `write_code(Code(c.n, "
        f'c.m, c.rows, c.columns % {count} * {z} + c.columns // {count}), "blocks.alist")`'
    )


def folds(code: Code) -> list[int]:
    """Return every value that the key `fold` may have."""
    structure = circulants(code)
    return divisors(structure.z if structure else 1)


def slice_numbers(code: Code, slices: int) -> Integers:
    """Cut each block column into `slices` equal runs, and return the run that each bit lies in."""
    z = folds(code)[-1]
    places = np.arange(code.n) % z
    return places // (z // slices)


def check_slice_numbers(code: Code, slices: int) -> Integers:
    """Cut each block row into `slices` equal runs, and return the run that each check lies in."""
    structure = circulants(code)
    if structure is None:
        return np.zeros(code.m, np.int64)
    places = np.argsort(structure.checks) % structure.z
    return places // (structure.z // slices)


def divisors(number: int) -> list[int]:
    """Return the divisors of a number in ascending order."""
    candidates = np.arange(1, number + 1)
    return [int(divisor) for divisor in candidates[number % candidates == 0]]


def _circulants_of_size(code: Code, z: int) -> Circulants | None:
    weights = code.column_weights.reshape(-1, z)
    if (weights != weights[:, :1]).any():
        return None  # The bits of a block column differ in weight.
    structure = _circulants_in_order(code, z, np.arange(code.m))
    if structure is not None:
        return structure
    order = _rotation_order(code, z)
    if order is None:
        return None
    return _circulants_in_order(code, z, order)


def _circulants_in_order(code: Code, z: int, order: Integers) -> Circulants | None:
    """Return the circulants of H with its checks in this order, unless a diagonal has gaps."""
    rows = np.argsort(order)[code.rows]
    shifts = (code.columns - rows) % z
    # One number names each edge's block row, block column and shift, and so its diagonal.
    diagonal_of_edge = (rows // z) * code.n + (code.columns // z) * z + shifts
    diagonals, edge_counts = np.unique(diagonal_of_edge, return_counts=True)
    if (edge_counts != z).any():
        return None

    blocks = []
    for diagonal in diagonals.tolist():
        block_row, within_row = divmod(diagonal, code.n)
        block_column, shift = divmod(within_row, z)
        blocks.append((block_row, block_column, shift))
    return Circulants(z, (code.m // z, code.n // z), tuple(blocks), order)


def _rotation_order(code: Code, z: int) -> Integers | None:
    """Order the checks in runs of `z`, each the one before with every block column rotated by one.

    Rows are matched by a hash, so the caller must check the result.
    """
    rotated_columns = (code.columns // z) * z + (code.columns + 1) % z
    bit_hashes = np.random.default_rng(0).integers(0, 2**63, code.n, dtype=np.uint64)
    row_hashes = np.zeros(code.m, dtype=np.uint64)
    np.add.at(row_hashes, code.rows, bit_hashes[code.columns])
    rotated_hashes = np.zeros(code.m, dtype=np.uint64)
    np.add.at(rotated_hashes, code.rows, bit_hashes[rotated_columns])

    unused_checks: dict[int, list[int]] = {}
    for check, row_hash in enumerate(row_hashes.tolist()):
        unused_checks.setdefault(row_hash, []).append(check)

    order = []
    for first_hash in row_hashes.tolist():
        if not unused_checks[first_hash]:
            continue
        wanted_hash = first_hash
        for _ in range(z):
            if not unused_checks.get(wanted_hash):
                return None
            check = unused_checks[wanted_hash].pop()
            order.append(check)
            wanted_hash = int(rotated_hashes[check])
    return np.array(order) if len(order) == code.m else None

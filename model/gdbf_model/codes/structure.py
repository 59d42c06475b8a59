"""Quasi-cyclic structure: making a code from circulant blocks, and finding them in a matrix."""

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
    """The code of a base matrix of `shape`.

    Shift s puts the 1 of a block's row i in its column (i + s) mod Z. `punctured` lists block
    columns.
    """
    rows, columns, shifts = np.array(blocks, dtype=np.int64).reshape(-1, 3, 1).swapaxes(0, 1)
    i = np.arange(z)
    unsent = tuple(bit for column in punctured for bit in range(column * z, (column + 1) * z))
    checks, bits = rows * z + i, columns * z + (i + shifts) % z
    return Code(shape[1] * z, shape[0] * z, checks.ravel(), bits.ravel(), unsent)


@dataclass(frozen=True, eq=False)
class Circulants:
    """H as `lift_blocks` would make it, but that row i of the result is check `checks[i]`."""

    z: int
    shape: tuple[int, int]
    blocks: tuple[Block, ...]
    checks: Integers


@lru_cache(maxsize=16)
def circulants(code: Code) -> Circulants | None:
    """The largest circulants that H consists of, with its rows in any order, or None."""
    for z in reversed(divisors(gcd(code.n, code.m))[1:]):
        weights = code.column_weights.reshape(-1, z)
        if (weights != weights[:, :1]).any():
            continue
        found = _blocks(code, z, np.arange(code.m))
        if found is None and (order := _rotation_order(code, z)) is not None:
            found = _blocks(code, z, order)
        if found:
            return found
    return None


def folds(code: Code) -> list[int]:
    """Every value that the key `fold` may have."""
    found = circulants(code)
    return divisors(found.z if found else 1)


def slice_numbers(code: Code, slices: int) -> Integers:
    """For each bit, which of that many equal runs of its block column it lies in."""
    z = folds(code)[-1]
    return np.arange(code.n) % z // (z // slices)


def divisors(number: int) -> list[int]:
    """In ascending order."""
    candidates = np.arange(1, number + 1)
    return [int(divisor) for divisor in candidates[number % candidates == 0]]


def _blocks(code: Code, z: int, order: Integers) -> Circulants | None:
    rows = np.argsort(order)[code.rows]
    keys = rows // z * code.n + code.columns // z * z + (code.columns - rows) % z
    kinds, counts = np.unique(keys, return_counts=True)
    if (counts != z).any():
        return None
    blocks = tuple((key // code.n, *divmod(key % code.n, z)) for key in kinds.tolist())
    return Circulants(z, (code.m // z, code.n // z), blocks, order)


def _rotation_order(code: Code, z: int) -> Integers | None:
    """The checks in runs of `z`, each the one before with every block column rotated by one.

    Rows are matched by a hash, so the caller must check the result.
    """
    tags = np.random.default_rng(0).integers(0, 2**63, code.n, dtype=np.uint64)
    plain, rotated = np.zeros((2, code.m), dtype=np.uint64)
    np.add.at(plain, code.rows, tags[code.columns])
    np.add.at(rotated, code.rows, tags[code.columns // z * z + (code.columns + 1) % z])
    unused: dict[int, list[int]] = {}
    for check, tag in enumerate(plain.tolist()):
        unused.setdefault(tag, []).append(check)
    order = []
    for tag in plain.tolist():
        for _ in range(z if unused[tag] else 0):
            if not unused.get(tag):
                return None
            order.append(unused[tag].pop())
            tag = int(rotated[order[-1]])
    return np.array(order) if len(order) == code.m else None

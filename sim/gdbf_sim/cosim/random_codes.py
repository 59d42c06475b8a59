"""Small seeded random codes: regular or not, often short of rank, with empty rows and columns."""

from collections.abc import Sequence

import numpy as np

from gdbf_model.codes.matrix import Code, Integers
from gdbf_model.codes.structure import lift_blocks

_PROFILES = ([3], [4], [2, 3, 6], [0, 1, 2, 3, 4, 5], [3, 4], [3, 3, 3, 12])


def random_code(rng: np.random.Generator, max_bits: int) -> Code:
    """With no structure."""
    n = int(rng.integers(2, max_bits + 1))
    m = max(1, round(n * rng.uniform(0.25, 0.9)))
    return _lifted(rng, _weights(rng, _PROFILES, n), m, 1)


def random_circulants(rng: np.random.Generator, max_bits: int) -> Code:
    """Of circulants, so that it folds."""
    z = int(rng.integers(2, max(3, min(max_bits // 2, 16) + 1)))
    columns = int(rng.integers(1, max(max_bits // z, 1) + 1))
    rows = max(1, round(columns * rng.uniform(0.25, 0.9)))
    return _lifted(rng, _weights(rng, _PROFILES[:4], columns), rows, z)


def random_quasi_cyclic(rng: np.random.Generator, max_lift: int) -> Code:
    """With more bits than checks, crowded blocks, and its parity columns anywhere."""
    z = int(rng.integers(min(2, max_lift), max_lift + 1))
    rows = int(rng.integers(1, 4 if z > 1 else 30))
    columns = rows + int(rng.integers(1, 5 if z > 1 else 30))
    return _lifted(rng, _weights(rng, ([2], [3], [4], [0, 1, 2, 3]), columns), rows, z)


def _weights(rng: np.random.Generator, profiles: Sequence[list[int]], columns: int) -> Integers:
    weights: Integers = rng.choice(profiles[int(rng.integers(len(profiles)))], columns)
    weights[rng.integers(columns)] += 2 * (not weights.any())
    return weights


def _lifted(rng: np.random.Generator, weights: Integers, rows: int, z: int) -> Code:
    """One code in five has its checks shuffled."""
    blocks = [
        (place // z, column, place % z)
        for column, weight in enumerate(weights.clip(max=rows * z))
        for place in rng.choice(rows * z, weight, replace=False).tolist()
    ]
    code = lift_blocks(blocks, (rows, len(weights)), z)
    order = rng.permutation(code.m) if rng.random() < 0.2 else np.arange(code.m)
    return Code(code.n, code.m, order[code.rows], code.columns)

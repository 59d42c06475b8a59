"""Small seeded random codes: regular or not, often short of rank, with empty rows and columns."""

from collections.abc import Sequence

import numpy as np

from gdbf_model.codes.matrix import Code, Integers
from gdbf_model.codes.structure import lift_blocks

# Each code draws its column weights from one profile.
_FOLDING_PROFILES = ([3], [4], [2, 3, 6], [0, 1, 2, 3, 4, 5])
_PROFILES = (*_FOLDING_PROFILES, [3, 4], [3, 3, 3, 12])
_ENCODING_PROFILES = ([2], [3], [4], [0, 1, 2, 3])
_LARGEST_LIFT = 16
_SHARE_SHUFFLED = 0.2


def random_code(rng: np.random.Generator, max_bits: int) -> Code:
    """Draw a code that has no structure."""
    n = int(rng.integers(2, max_bits + 1))
    m = _rows_for(rng, n)
    return _lifted(rng, _weights(rng, _PROFILES, n), m, 1)


def random_circulants(rng: np.random.Generator, max_bits: int) -> Code:
    """Draw a code that is made of circulants, so that it folds."""
    largest_lift = max(2, min(max_bits // 2, _LARGEST_LIFT))
    z = int(rng.integers(2, largest_lift + 1))
    most_columns = max(max_bits // z, 1)
    columns = int(rng.integers(1, most_columns + 1))
    rows = _rows_for(rng, columns)
    return _lifted(rng, _weights(rng, _FOLDING_PROFILES, columns), rows, z)


def random_quasi_cyclic(rng: np.random.Generator, max_lift: int) -> Code:
    """Draw a code for an encoder: with more bits than checks, and its parity columns anywhere."""
    z = int(rng.integers(min(2, max_lift), max_lift + 1))
    if z > 1:
        rows = int(rng.integers(1, 4))
        spare_columns = int(rng.integers(1, 5))
    else:
        rows = int(rng.integers(1, 30))
        spare_columns = int(rng.integers(1, 30))
    return _lifted(rng, _weights(rng, _ENCODING_PROFILES, rows + spare_columns), rows, z)


def _rows_for(rng: np.random.Generator, columns: int) -> int:
    return max(1, round(columns * rng.uniform(0.25, 0.9)))


def _weights(rng: np.random.Generator, profiles: Sequence[list[int]], columns: int) -> Integers:
    """Draw a weight for each column, of which at least one is above 0."""
    profile = profiles[int(rng.integers(len(profiles)))]
    weights: Integers = rng.choice(profile, columns)
    some_column = rng.integers(columns)
    if not weights.any():
        weights[some_column] = 2
    return weights


def _lifted(rng: np.random.Generator, weights: Integers, rows: int, z: int) -> Code:
    """Draw a matrix of circulants whose block columns have these weights.

    A block may be the sum of several circulants, and some codes have their checks shuffled.
    """
    checks = rows * z
    blocks = []
    for column, weight in enumerate(weights.clip(max=checks)):
        for check in rng.choice(checks, weight, replace=False).tolist():
            row, shift = divmod(check, z)
            blocks.append((row, column, shift))
    code = lift_blocks(blocks, (rows, len(weights)), z)

    order = np.arange(code.m)
    if rng.random() < _SHARE_SHUFFLED:
        order = rng.permutation(code.m)
    return Code(code.n, code.m, order[code.rows], code.columns)

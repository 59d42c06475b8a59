"""A whole design for a page of flash memory, or any other frame of a given size.

The rate leaves a number of spare bits, which fixes the circulant size and the block rows. A code
is constructed with enough block columns for the page, and is then shortened to fit it exactly.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from gdbf_model.codes.construction import Construction, check_rate, construct_shape
from gdbf_model.codes.shapes import (
    MAX_COLUMN_WEIGHT,
    MAX_LENGTH,
    BlockShape,
    advising,
    check_weight,
    lower_rates,
    lower_weights,
    nearest_first,
)
from gdbf_model.design import Design
from gdbf_model.errors import GdbfError

_FEWEST_BLOCK_ROWS = 12
"""There are from this many to twice as many, which use all but a twelfth of the spare bits."""
_ROUNDING_MARGIN = 1e-6
"""This keeps a whole number of spare bits from falling just short in floating point."""
_POWERS_OF_TWO = [2**exponent for exponent in range(1, MAX_LENGTH.bit_length())]
_HIGH_RATE = 0.75
_CROWDING = 0.25
"""Column weight 5 is taken if its bits join at most this share of all pairs of checks."""

_HIGH_RATE_PARAMETERS: dict[int, dict[str, Any]] = {
    4: {"alpha": 1.25, "momentum": [5, 3, 2, 2] + [1] * 11, "energy_scale": 4},
    5: {"alpha": 2.0, "momentum": [4] + [2] * 6, "energy_scale": 2},
}
"""Column weight 4 takes the α and ρ of `c2-bsc`, and column weight 5 those of `flash-bsc`."""
_RANDOMNESS = {"flip_probability": 0.9375, "probability_bits": 4, "random_after": 16}
_STREAMS = {"output": "information", "bit_order": "msb", "buffered": True, "status_trailer": True}
_LANES = 32
_ITERATIONS = 400


def page_design(
    k: int,
    rate: float,
    name: str,
    *,
    column_weight: int | None = None,
    lift: int | None = None,
    seed: int = 1,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> tuple[Design, Construction]:
    """Construct a code and a hard-input design for it, as `gdbf construct --information-bits` does.

    The design is called `name`, and carries exactly `k` bits at `rate` or a little more. The
    keywords are those of `construct`, but the column weight and the lift are chosen if they are
    left out. Return the design, and the construction of its code.
    """
    check_rate(rate)
    if column_weight:
        check_weight(column_weight)
    arguments = {"information_bits": k, "rate": rate, "column_weight": column_weight, "lift": lift}
    alternatives: dict[str, Sequence[float]] = {
        "information_bits": nearest_first(_POWERS_OF_TWO, k),
        "rate": lower_rates(rate),
        "column_weight": lower_weights(column_weight or MAX_COLUMN_WEIGHT),
        "lift": nearest_first(_POWERS_OF_TWO, lift or 1),
    }
    with advising(_page_shape, arguments, alternatives):
        shape = _page_shape(k, rate, column_weight, lift)
        construction = construct_shape(shape, seed, progress)

    z = shape.z
    code = construction.code
    keys: dict[str, Any] = dict(_STREAMS)
    if rate >= _HIGH_RATE and shape.weight in _HIGH_RATE_PARAMETERS:
        keys |= _HIGH_RATE_PARAMETERS[shape.weight] | _RANDOMNESS
    design = Design.for_code(
        code,
        name=name,
        shortened=code.information_bits[: code.k - k].tolist(),
        max_iterations=_ITERATIONS,
        fold=z // 2 if z % 2 == 0 and z > 2 else z,
        lanes=min(_LANES, k),
        **keys,
    )
    return design, construction


def _page_shape(
    information_bits: int, rate: float, column_weight: int | None, lift: int | None
) -> BlockShape:
    """Return the shape with the most block rows that the rate allows, and room for the page."""
    if information_bits / rate > MAX_LENGTH:
        raise GdbfError(
            f"{information_bits:,} information bits at rate {rate:g} make a frame of "
            f"{information_bits / rate:,.0f} bits, and the limit is {MAX_LENGTH:,}"
        )
    spare_bits = information_bits * (1 - rate) / rate + _ROUNDING_MARGIN
    z = lift or _circulant_size(spare_bits)
    rows = math.floor(spare_bits / z)
    if rows < 1:
        raise GdbfError(
            f"rate {rate:g} leaves {spare_bits:.0f} checks, fewer than a block row of {z}"
        )
    columns = rows + math.ceil(information_bits / z)
    weight = column_weight or _column_weight(rate, n=columns * z, m=rows * z)
    return BlockShape(rows, columns, z, weight)


def _circulant_size(spare_bits: float) -> int:
    """Return the largest power of two that gives enough block rows, and at least 2."""
    largest = max(spare_bits / _FEWEST_BLOCK_ROWS, 2)
    return 1 << math.floor(math.log2(largest))


def _column_weight(rate: float, n: int, m: int) -> int:
    """Return 5 for a code of high rate that has room for it, and otherwise 4."""
    has_room = n * math.comb(5, 2) <= _CROWDING * math.comb(m, 2)
    return 5 if rate >= _HIGH_RATE and has_room else 4

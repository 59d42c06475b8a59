"""A whole design for a page of a given size. docs/reference/codes.md explains the choices."""

import math
from collections.abc import Callable
from typing import Any

from gdbf_model.codes.construction import MAX_LENGTH, Construction, construct
from gdbf_model.codes.encoding import information_bits
from gdbf_model.design import Design
from gdbf_model.errors import GdbfError

_BLOCK_ROWS = 12
"""There are from this many to twice as many, which use all but a twelfth of the spare bits."""
_HIGH_RATE = 0.75
_CROWDING = 0.25
"""Weight 5 is taken if its bits join at most this share of all pairs of checks."""
_PARAMETERS: dict[int, dict[str, Any]] = {
    4: {"alpha": 1.25, "momentum": [5, 3, 2, 2, *[1] * 11], "energy_scale": 4},
    5: {"alpha": 2.0, "momentum": [4, *[2] * 6], "energy_scale": 2},
}
"""By column weight, for high rates: the α and ρ of `c2-bsc` and of `flash-bsc`."""
_RANDOMNESS = {"flip_probability": 0.9375, "probability_bits": 4, "random_after": 16}
_STREAMS = {"output": "information", "bit_order": "msb", "buffered": True, "status_trailer": True}
_LANES, _ITERATIONS = 32, 400


def page_design(
    k: int,
    rate: float,
    name: str,
    *,
    weight: int | None = None,
    lift: int | None = None,
    seed: int = 1,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> tuple[Design, Construction]:
    """A hard-input design that carries exactly `k` bits at `rate` or a little more."""
    if not 0 < rate < 1:
        raise GdbfError(f"the rate must be above 0 and below 1, not {rate:g}")
    if k / rate > MAX_LENGTH:
        raise GdbfError(
            f"{k:,} information bits at rate {rate:g} make a frame of {k / rate:,.0f} bits, "
            f"and the limit is {MAX_LENGTH:,}"
        )
    spare = k * (1 - rate) / rate + 1e-6
    z = lift or 1 << max(math.floor(math.log2(max(spare / _BLOCK_ROWS, 1))), 1)
    rows = math.floor(spare / z)
    if rows < 1:
        raise GdbfError(f"rate {rate:g} leaves {spare:.0f} checks, fewer than a block row of {z}")
    columns = rows + -(-k // z)
    roomy = columns * z * math.comb(5, 2) <= _CROWDING * math.comb(rows * z, 2)
    weight = weight or (5 if rate >= _HIGH_RATE and roomy else 4)
    made = construct(columns * z, 1.0005 - (rows + 0.5) / columns, weight, z, seed, progress)

    code, keys = made.code, dict[str, Any](_STREAMS)
    shortened = information_bits(code, "earliest")[: code.k - k].tolist()
    if rate >= _HIGH_RATE and weight in _PARAMETERS:
        keys |= _PARAMETERS[weight] | _RANDOMNESS
    keys |= {"fold": z // 2 if z % 2 == 0 and z > 2 else z, "lanes": min(_LANES, k)}
    design = Design.for_code(
        code, name=name, shortened=shortened, max_iterations=_ITERATIONS, **keys
    )
    return design, made

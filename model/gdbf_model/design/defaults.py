"""The defaults that follow from the code. Stored designs may rely on them, so they never change."""

from collections.abc import Mapping
from typing import Any

from gdbf_model.codes.matrix import Code

TABLE_KEYS = ("alpha", "delta", "flip_probability", "momentum", "energy_scale")
TABLE: dict[str, dict[int, tuple[float, float, float, list[float], int]]] = {
    "bsc": {
        3: (0.5, 0, 0.9, [2, 2, 2, 1], 2),
        4: (1.0, 0, 0.9, [4, 2, 1], 2),
        6: (2.0, 0, 0.8, [4, 3, 2, 1], 2),
    },
    "awgn": {
        3: (1.25, 0.75, 0.9, [2, 1, 1, 1, 1, 1, 1], 4),
        4: (1.8, 1.1, 0.9, [2, 2, 2, 2, 2, 1, 1], 4),
        6: (4.5, 1.2, 0.8, [3, 3, 2, 1], 2),
    },
}
"""The values of `TABLE_KEYS`, by channel and column weight."""
RULE_KEYS = ("alpha", "momentum", "energy_scale")
"""Both rules have these keys, but each decodes badly with the other's values."""
_RATES = {3: 0.5, 4: 0.5, 6: 0.84}


def default_origin(code: Code) -> tuple[int, float]:
    """The column weight and the rate of the code whose parameters are this one's defaults."""
    return min(_RATES.items(), key=lambda row: abs(row[0] - code.edges / code.n))


def default_settings(code: Code, given: Mapping[str, Any]) -> dict[str, Any]:
    """A value for every key that declares no default, some from the nearest row of `TABLE`."""
    soft = given.get("channel") in ("awgn", "flash")
    row = TABLE["awgn" if soft else "bsc"][default_origin(code)[0]]
    momentum = given.get("momentum")
    return {
        "name": "gdbf_decoder",
        **dict(zip(TABLE_KEYS, row, strict=True)),
        **(_layered(code, soft) if given.get("layers") else {}),
        # Without momentum, randomness alone must break every loop.
        "random_bits": 511 if isinstance(momentum, list | tuple) and not momentum else 63,
        "lanes": min(24, code.n),
    }


def default_thresholds(code: Code) -> tuple[float, ...]:
    """Of the layered rule: two cautious passes, and then a little more than plain descent."""
    return -2.0, -1.0, min(max(code.edges / code.n - 3, 0) / 4, 1)


def _layered(code: Code, soft: bool) -> dict[str, Any]:
    """Fitted to codes of column weight 3 to 6 and rate 0.4 to 0.88."""
    alpha = 0.625 * (min(max(code.edges / code.n, 2.5), 8) - 1.5)
    if soft:
        # A code of higher rate works on a quieter channel, whose samples deserve more trust.
        alpha *= 1.12 * min(max(code.n / code.m, 1), 16) ** 0.42
    return {"alpha": round(alpha * 4) / 4, "momentum": [0.5, 0.25], "energy_scale": 4}

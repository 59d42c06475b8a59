"""The values of the keys that a design leaves out."""

from collections.abc import Mapping
from typing import Any

from gdbf_model.codes.matrix import Code

# Defaults by channel and column weight: alpha, delta, p, momentum, energy_scale, sample_bits.
# Stored designs may leave keys out, so these are part of format 1 and never change.
_DEFAULTS: dict[str, dict[int, tuple[float, float, float, list[float], int, int]]] = {
    "bsc": {
        3: (0.5, 0, 0.9, [2, 2, 2, 1], 2, 5),
        4: (1.0, 0, 0.9, [4, 2, 1], 2, 5),
        6: (2.0, 0, 0.8, [4, 3, 2, 1], 2, 5),
    },
    "awgn": {
        3: (1.25, 0.75, 0.9, [2, 1, 1, 1, 1, 1, 1], 4, 5),
        4: (1.8, 1.1, 0.9, [2, 2, 2, 2, 2, 1, 1], 4, 5),
        6: (4.5, 1.2, 0.8, [3, 3, 2, 1], 2, 5),
    },
}


_DEFAULT_RATES = {3: 0.5, 4: 0.5, 6: 0.84}


def default_origin(code: Code) -> tuple[int, float]:
    """The column weight and the rate of the code whose parameters are this one's defaults."""
    return min(_DEFAULT_RATES.items(), key=lambda row: abs(row[0] - code.edges / code.n))


def default_settings(code: Code, given: Mapping[str, Any]) -> dict[str, Any]:
    """Defaults for every key, from the row of Table I nearest to the mean column weight."""
    table = _DEFAULTS["awgn" if given.get("channel") == "awgn" else "bsc"]
    weight, _ = default_origin(code)
    keys = ("alpha", "delta", "flip_probability", "momentum", "energy_scale", "sample_bits")
    momentum = given.get("momentum")
    return {
        "name": "gdbf_decoder",
        "channel": "bsc",
        **dict(zip(keys, table[weight], strict=True)),
        "max_iterations": 300,
        "probability_bits": 8,
        # Without momentum, randomness alone must break every loop. docs/paper.md has the counts.
        "random_bits": 511 if isinstance(momentum, list | tuple) and not momentum else 63,
        "random_after": 0,
        "seed": 198,  # Its enable bits keep close to p = 0.8 and 0.9 from the first iteration.
        "lanes": min(24, code.n),
        "buffered": False,
        "fabric": "auto",
    }

"""The layered rule's defaults, fitted to codes of column weight 3 to 6 and rate 0.4 to 0.88."""

from collections.abc import Mapping
from typing import Any

from gdbf_model.channels import is_soft
from gdbf_model.codes.matrix import Code

_SCALE = 4


def for_code(code: Code, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the defaults for a code, on the channel that `given` names."""
    weight = _clamped(code.edges / code.n, 2.5, 8)
    alpha = 0.625 * (weight - 1.5)
    if is_soft(given):
        # A code of higher rate works on a quieter channel, whose samples deserve more trust.
        bits_per_check = _clamped(code.n / code.m, 1, 16)
        alpha *= 1.12 * bits_per_check**0.42
    return {
        "alpha": round(alpha * _SCALE) / _SCALE,
        "momentum": [0.5, 0.25],
        "energy_scale": _SCALE,
    }


def default_thresholds(code: Code) -> tuple[float, ...]:
    """Return thresholds for two cautious passes, and then a little more than plain descent."""
    weight = code.edges / code.n
    return -2.0, -1.0, _clamped((weight - 3) / 4, 0, 1)


def _clamped(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)

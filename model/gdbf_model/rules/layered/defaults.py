"""The defaults of the layered rule, which are formulas in the code's column weight and rate."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from gdbf_model.channels import is_soft
from gdbf_model.codes.matrix import Code
from gdbf_model.keys.declaration import keys_of
from gdbf_model.keys.groups import RuleKeys
from gdbf_model.rules.advice import code_rate, column_weights_text, unsuitable_warning
from gdbf_model.rules.layered import history_defaults
from gdbf_model.rules.layered.keys import LayeredKeys

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm

_SCALE = 4

# The formulas were fitted to codes within these bounds.
_LEAST_WEIGHT = 3
_MOST_WEIGHT = 6
_LEAST_RATE = 0.4
_MOST_RATE = 0.88
_MOST_RATE_WITH_HISTORY = 0.93

ESCAPE_KEYS = ("escape_probability", "escape_bonus", "restart_bonus")
"""These follow history only where post-processing does not take their place."""
FOLLOW_HISTORY = (
    "alpha",
    "momentum",
    "energy_scale",
    "levels",
    "random_after",
    "thresholds",
    "noise",
    "flip_history",
    "post_weight",
    "post_channel",
    "post_bonus",
    "perturbation",
    *ESCAPE_KEYS,
)
"""The keys that have other defaults with history than without."""


def for_code(code: Code, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the defaults for a code, on the channel and with the history that `given` names."""
    # The fixed defaults are stated too, so that a mode without history takes none from another.
    declared = keys_of(RuleKeys, LayeredKeys)
    fixed = {name: declared[name].default for name in FOLLOW_HISTORY if declared[name].has_default}
    if given.get("layers") and given.get("history"):
        return fixed | history_defaults.for_code(code, given)
    return fixed | _without_history(code, given)


def _without_history(code: Code, given: Mapping[str, Any]) -> dict[str, Any]:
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


def default_thresholds(design: Algorithm) -> tuple[float, ...]:
    """Return thresholds for two cautious passes, and then a little more than plain descent."""
    if design.history > 0:
        return history_defaults.thresholds(design)
    weight = design.code.edges / design.code.n
    return -2.0, -1.0, _clamped((weight - 3) / 4, 0, 1)


def unsuitable(design: Algorithm) -> str | None:
    """Return a warning, if the design has the defaults and its code is unlike those fitted."""
    code = design.code
    has_defaults = design.alpha == for_code(code, vars(design))["alpha"]
    if not has_defaults or design.thresholds or design.votes or design.offsets or design.levels:
        return None

    differences = []
    rate = code_rate(code)
    most_rate = _MOST_RATE_WITH_HISTORY if design.history > 0 else _MOST_RATE
    if not _LEAST_RATE <= round(rate, 2) <= most_rate:
        differences.append(f"rate {rate:.2f}")
    lightest = code.column_weights.min()
    heaviest = code.column_weights.max()
    if lightest < _LEAST_WEIGHT or heaviest > _MOST_WEIGHT:
        differences.append(column_weights_text(code))
    made_for = (
        f"rates {_LEAST_RATE} to {most_rate} and column weights {_LEAST_WEIGHT} to {_MOST_WEIGHT}"
    )
    return unsuitable_warning(made_for, differences)


def _clamped(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)

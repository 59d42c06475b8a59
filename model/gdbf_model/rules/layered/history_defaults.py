"""The defaults of the layered rule with history, which are formulas in the shape of the code."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from gdbf_model.channels import is_soft
from gdbf_model.codes.matrix import Code

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm


def for_code(code: Code, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the defaults for a code, on the channel that `given` names."""
    soft = is_soft(given)
    # A bit with fewer than three checks has no two unsatisfied ones in a trapping set.
    suits_post_processing = code.column_weights.min() >= 3
    return {
        "alpha": 5.5 if soft else 2.75,
        "momentum": [1.75],
        "energy_scale": 3 if soft else 4,
        "random_after": 3,
        "noise": 0.125,
        "flip_history": 1.0 if soft else 0.5,
        "post_weight": round(code.m**0.5) if suits_post_processing else 0,
        "post_channel": 0.625 if soft else 0.5,
        "post_bonus": [1.0, 2.0] if soft else [0.25],
        "perturbation": 3.0,
    }


def thresholds(design: Algorithm) -> tuple[float, ...]:
    """Return thresholds for two cautious passes, and then for bolder ones."""
    if design.channel_model.soft:
        return -1.25, -1.0, 1.0, 1.67
    return -1.25, 0.5, 1.25, 1.5

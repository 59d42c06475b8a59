"""The search's moves on the keys that weigh soft samples: `levels`, and `read_offsets` on flash.

Each number of these keys is an axis of the search, along which it changes by a factor.
"""

import math
from collections.abc import Mapping
from typing import Any

from gdbf_model import Design
from gdbf_model.keys.groups import MAX_ENERGY, MAX_READ_OFFSET

_STEP = 0.15
"""The logarithm of a change that clearly matters."""
_OFFSET_DECIMALS = 2
_FINEST_OFFSET = 0.01


def level_keys(design: Design) -> tuple[str, ...]:
    """Return which of the two keys are searched. Evenly spaced samples stay so, to cost less."""
    keys = []
    if design.weights:
        keys.append("levels")
    if design.channel_model.reads_pages:
        keys.append("read_offsets")
    return tuple(keys)


def level_axes(design: Design) -> list[str]:
    """Return a name for each axis, which begins with its key."""
    axes = []
    for key in level_keys(design):
        axes += [_axis(key, index) for index in range(len(_terms(design, key)))]
    return axes


def moved_levels(design: Design, steps: Mapping[str, float]) -> dict[str, Any]:
    """Return the keys after so many steps along each axis, at values that the hardware holds."""
    settings = {}
    for key in level_keys(design):
        moved = sorted(
            term * math.exp(_STEP * steps.get(_axis(key, index), 0))
            for index, term in enumerate(_terms(design, key))
        )
        settings[key] = _exact_levels(design, moved) if key == "levels" else _exact_offsets(moved)
    return settings


def _axis(key: str, index: int) -> str:
    return f"{key} {index}"


def _terms(design: Design, key: str) -> list[float]:
    if key == "read_offsets":
        return list(design.read_offsets)
    # A level of 0 could never grow, so each stands for the middle of its step.
    return [(level + 0.5) / design.energy_scale for level in design.arithmetic.levels]


def _exact_levels(design: Design, levels: list[float]) -> list[float]:
    """Move each level to the middle of its step."""
    scale = design.energy_scale
    steps = [min(math.floor(level * scale), MAX_ENERGY * scale - 1) for level in levels]
    return [(step + 0.5) / scale for step in steps]


def _exact_offsets(offsets: list[float]) -> list[float]:
    """Round the read offsets, and keep each above the one before."""
    exact = []
    previous = 0.0
    for offset in offsets:
        offset = max(min(offset, MAX_READ_OFFSET / 2), previous + _FINEST_OFFSET)
        previous = round(offset, _OFFSET_DECIMALS)
        exact.append(previous)
    return exact

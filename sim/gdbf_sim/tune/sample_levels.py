"""The search's moves on the keys that weigh soft samples: `levels`, and `read_offsets` on flash.

Each number of these keys is an axis of the search, along which it changes by a factor. Where there
are many levels, one axis scales them all, and another bends their curve.
"""

import math
from collections.abc import Mapping
from typing import Any

from gdbf_model import Design
from gdbf_model.keys.groups import MAX_ENERGY, MAX_READ_OFFSET

_STEP = 0.15
"""The logarithm of a change that clearly matters."""
_MOST_SEPARATE_LEVELS = 4
_CURVE_AXES = ("levels' scale", "levels' bend")
_SCALE_SHARE = 0.5
"""All the levels together take this share of a step, as that matters more than one of them."""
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
    axes: list[str] = []
    for key in level_keys(design):
        if _moves_as_a_curve(design, key):
            axes += _CURVE_AXES
        else:
            axes += [_axis(key, index) for index in range(len(_terms(design, key)))]
    return axes


def moved_levels(design: Design, steps: Mapping[str, float]) -> dict[str, Any]:
    """Return the keys after so many steps along each axis, at values that the hardware holds."""
    settings = {}
    for key in level_keys(design):
        pairs = zip(_terms(design, key), _steps_of_terms(design, key, steps), strict=True)
        moved = sorted(term * math.exp(_STEP * step) for term, step in pairs)
        settings[key] = _exact_levels(design, moved) if key == "levels" else _exact_offsets(moved)
    return settings


def _moves_as_a_curve(design: Design, key: str) -> bool:
    return key == "levels" and len(design.weights) > _MOST_SEPARATE_LEVELS


def _steps_of_terms(design: Design, key: str, steps: Mapping[str, float]) -> list[float]:
    count = len(_terms(design, key))
    if not _moves_as_a_curve(design, key):
        return [steps.get(_axis(key, index), 0) for index in range(count)]
    scale, bend = (steps.get(axis, 0) for axis in _CURVE_AXES)
    return [_SCALE_SHARE * scale + bend * (index / (count - 1) - 0.5) for index in range(count)]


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

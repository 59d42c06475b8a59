"""The keys that weigh soft samples, for both searches: `levels`, and on flash `read_offsets`."""

import math
from collections.abc import Mapping
from typing import Any

from gdbf_model import Design
from gdbf_model.keys.groups import MAX_ENERGY, MAX_READ_OFFSET

_STEP = 0.15
"""The logarithm of a change that clearly matters."""
_FINEST_OFFSET = 0.01


def level_keys(design: Design) -> tuple[str, ...]:
    """Those that are searched. Evenly spaced samples stay so, since they cost less."""
    return ("levels",) * bool(design.weights) + ("read_offsets",) * (design.channel == "flash")


def level_axes(design: Design) -> list[str]:
    """A name for each of their numbers."""
    return [f"{key} {i}" for key, terms in _terms(design).items() for i in range(len(terms))]


def moved_levels(design: Design, steps: Mapping[str, float]) -> dict[str, Any]:
    """The keys after so many steps along each axis, at values that the hardware holds exactly."""
    moved = {
        key: sorted(it * math.exp(_STEP * steps.get(f"{key} {i}", 0)) for i, it in enumerate(terms))
        for key, terms in _terms(design).items()
    }
    scale, exact = design.energy_scale, dict[str, list[float]]()
    for level in moved.get("levels", ()):
        steps_up = min(math.floor(level * scale), MAX_ENERGY * scale - 1)
        exact.setdefault("levels", []).append((steps_up + 0.5) / scale)
    for offset in moved.get("read_offsets", ()):
        before = exact.setdefault("read_offsets", [])
        least = before[-1] + _FINEST_OFFSET if before else _FINEST_OFFSET
        before.append(round(max(min(offset, MAX_READ_OFFSET / 2), least), 2))
    return exact


def _terms(design: Design) -> dict[str, list[float]]:
    """A level of 0 could never grow, so each stands for the middle of its step."""
    levels = [(it + 0.5) / design.energy_scale for it in design.arithmetic.levels]
    terms = {"levels": levels, "read_offsets": list(design.read_offsets)}
    return {key: terms[key] for key in level_keys(design)}

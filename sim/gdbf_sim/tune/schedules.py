"""The layered designs that the search may try, as points in a space of real numbers.

The origin is the start, and a step of 1 along an axis is a change that clearly matters.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gdbf_model import Design
from gdbf_model.keys.groups import MAX_ENERGY
from gdbf_model.rules import LAYERED
from gdbf_sim.tune import weights
from gdbf_sim.tune.sample_levels import level_axes, moved_levels

LAYERED_KEYS = (
    *("alpha", "momentum", "thresholds", "noise", "random_after"),
    *("escape_after", "escape_probability", "escape_bonus", "restart_every", "restart_bonus"),
)
_FIRST_PASSES = 3
"""These have a threshold each. A plateau follows, and then the last threshold."""
_LONGEST_PLATEAU, _LONGEST_MOMENTUM = 40, 7
_STEPS = {"alpha": 0.12, "noise": 0.3, "escape_probability": 0.6, "escape_bonus": 0.3}
_STEPS |= {"random_after": 0.6, "escape_after": 0.5, "restart_every": 0.4, "plateau_end": 0.5}
_STEPS |= {"momentum": 0.4, "decay": 0.3, "later_bonus": 0.3}
"""For the numbers that change by factors: the logarithm of one step."""


@dataclass(frozen=True)
class ScheduleSpace:
    """`start` with `LAYERED_KEYS` free, but for keys in `choices`, which take those values."""

    start: Design
    choices: Mapping[str, Sequence[Any]]

    @cached_property
    def axes(self) -> list[str]:
        thresholds = [f"threshold {index}" for index in range(_FIRST_PASSES + 2)]
        irregular = len(weights.column_weights(self.start.code)) > 1
        chosen = [f"choice of {key}" for key, values in self.choices.items() if len(values) > 1]
        return [
            *_STEPS,
            *thresholds,
            *["taper", "lift"] * irregular,
            *chosen,
            *level_axes(self.start),
        ]

    @cached_property
    def _origin(self) -> dict[str, float]:
        start, least = self.start, 1 / self.start.energy_scale
        first, second, *_ = (*start.momentum, 0, 0)
        return {
            "alpha": start.alpha,
            "noise": max(start.noise, least / 4),
            "escape_probability": max(start.escape_probability, 0.02),
            "escape_bonus": max(start.escape_bonus, least),
            "later_bonus": max(start.escape_bonus + start.restart_bonus, least),
            **{key: getattr(start, key) + 1 for key in ("random_after", "escape_after")},
            "restart_every": start.restart_every or start.max_iterations,
            "plateau_end": max(len(self._thresholds) - 1, 2 * _FIRST_PASSES),
            "momentum": max(first, least),
            "decay": min(max(second / max(first, least), 0.2), 0.9),
        }

    @cached_property
    def _thresholds(self) -> list[float]:
        schedule = LAYERED.arithmetic(self.start).schedule
        return [threshold / self.start.energy_scale for threshold in schedule.thresholds]

    def design(self, point: Sequence[float]) -> Design:
        """The design at this point, with values that the hardware holds exactly."""
        steps = dict(zip(self.axes, map(float, point), strict=True))
        picked = {
            key: values[math.floor(steps.get(f"choice of {key}", 0) + 0.5) % len(values)]
            for key, values in self.choices.items()
        }
        design = self.start.replace(**picked)
        at = {key: self._origin[key] * math.exp(step * steps[key]) for key, step in _STEPS.items()}

        def exact(energy: float, least: float = -MAX_ENERGY) -> float:
            held = math.floor(energy * design.energy_scale + 0.5) / design.energy_scale
            return min(max(held, least), MAX_ENERGY)

        last = len(self._thresholds) - 1
        *first, plateau, final = (
            exact(self._thresholds[min(index, last)] + steps[f"threshold {axis}"] * self._unit)
            for axis, index in enumerate([*range(_FIRST_PASSES + 1), last])
        )
        length = min(round(at["plateau_end"]), _LONGEST_PLATEAU) - _FIRST_PASSES
        thresholds = [*first, *[plateau] * length, final]
        while thresholds[-2:-1] == [final]:
            thresholds.pop()
        terms = (at["momentum"] * min(at["decay"], 1) ** age for age in range(_LONGEST_MOMENTUM))
        soft, alpha = design.channel == "awgn", min(float(f"{at['alpha']:.3g}"), MAX_ENERGY)
        free = {
            "alpha": alpha if soft else exact(alpha, 1 / design.energy_scale),
            "momentum": list(filter(None, map(exact, terms))),
            "thresholds": thresholds,
            "noise": min(float(f"{at['noise']:.2g}"), MAX_ENERGY),
            "escape_probability": min(round(at["escape_probability"] * 128) / 128, 1),
            "escape_bonus": exact(at["escape_bonus"]),
            "restart_bonus": exact(at["later_bonus"] - at["escape_bonus"], 0),
            **{key: min(int(at[key]), 10**6) for key in ("random_after", "escape_after")},
            "restart_every": min(max(round(at["restart_every"]), 8), 10**6),
        }
        free |= moved_levels(design, steps)
        if design.channel == "flash":
            del free["alpha"]  # The levels take its place.
        if "taper" in steps:
            free |= self._tables(design, 0.15 * steps["taper"], 0.15 * steps["lift"])
        return design.replace(**{key: value for key, value in free.items() if key not in picked})

    @property
    def _unit(self) -> float:
        """A step of a threshold. Hard input has few energies, which lie further apart."""
        return 0.25 if self.start.arithmetic.soft else 0.5

    def _tables(self, design: Design, taper: float, lift: float) -> dict[str, weights.Table]:
        change, votes, offsets = (
            weights.tapered(design.code, taper, lift),
            design.votes,
            design.offsets,
        )
        tables = {
            "votes": {d: dict(votes).get(d, 1) * by for d, by in change["votes"].items()},
            "offsets": {d: dict(offsets).get(d, 0) + by for d, by in change["offsets"].items()},
        }
        return weights.exact_tables(design, tables)

"""The layered designs that the search may try, as vectors of real numbers.

The origin is the start, and a step of 1 along an axis is a change that clearly matters. Most axes
scale a number, and those of the thresholds add to theirs. The thresholds have a fixed shape: one
for each of the first passes, then a plateau, and then a last one. The momentum is a geometric
series, given by its first term and its decay.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gdbf_model import Design
from gdbf_model.keys.groups import MAX_ENERGY
from gdbf_model.rules import LAYERED
from gdbf_model.rules.arithmetic import nearest
from gdbf_model.rules.layered.arithmetic import ESCAPE_BITS
from gdbf_sim.tune import weights
from gdbf_sim.tune.keys import free_keys
from gdbf_sim.tune.rounding import exact_alpha, exact_energy, significant
from gdbf_sim.tune.sample_levels import level_axes, moved_levels
from gdbf_sim.tune.tuner import Choices

LAYERED_KEYS = (
    "alpha",
    "momentum",
    "thresholds",
    "noise",
    "random_after",
    "escape_after",
    "escape_probability",
    "escape_bonus",
    "restart_every",
    "restart_bonus",
)

_LOG_STEPS = {
    "alpha": 0.12,
    "noise": 0.3,
    "escape_probability": 0.6,
    "escape_bonus": 0.3,
    "random_after": 0.6,
    "escape_after": 0.5,
    "restart_every": 0.4,
    "plateau_end": 0.5,
    "momentum": 0.4,
    "decay": 0.3,
    "later_bonus": 0.3,
}
"""The axes that scale a number, each with the logarithm of one step."""
_SOFT_THRESHOLD_STEP = 0.25
_HARD_THRESHOLD_STEP = 0.5
"""Hard input has few energies, which lie further apart."""
_TAPER_STEP = 0.15
_LIFT_STEP = 0.15

_FIRST_PASSES = 3
_THRESHOLD_AXES = [f"threshold {index}" for index in range(_FIRST_PASSES + 2)]
"""One axis for each of the first passes, one for the plateau, and one for the last threshold."""
_LATEST_PLATEAU_END = 40
_LONGEST_MOMENTUM = 7
_SHORTEST_ATTEMPT = 8
_MOST_PASSES = 10**6

# A number that is scaled cannot grow from 0, so the origin keeps away from it.
_LEAST_ESCAPE_PROBABILITY = 0.02
_LEAST_DECAY = 0.2
_MOST_DECAY = 0.9


@dataclass(frozen=True)
class ScheduleSpace:
    """The designs that differ from `start` in its free keys, and take a value of each choice."""

    start: Design
    choices: Choices

    @cached_property
    def axes(self) -> list[str]:
        axes = [*_LOG_STEPS, *_THRESHOLD_AXES]
        if weights.is_irregular(self.start.code):
            axes += ["taper", "lift"]
        axes += [f"choice of {key}" for key, values in self.choices.items() if len(values) > 1]
        return axes + level_axes(self.start)

    def design(self, vector: Sequence[float]) -> Design:
        """Return the design at this vector, with values that the hardware holds exactly."""
        steps = dict(zip(self.axes, map(float, vector), strict=True))
        chosen = {}
        for key, values in self.choices.items():
            chosen[key] = values[nearest(steps.get(f"choice of {key}", 0)) % len(values)]
        design = self.start.replace(**chosen)

        scaled = {
            axis: self._origin[axis] * math.exp(log_step * steps[axis])
            for axis, log_step in _LOG_STEPS.items()
        }
        settings = _scaled_settings(design, scaled)
        settings["thresholds"] = self._thresholds(design, steps, scaled["plateau_end"])
        settings |= moved_levels(design, steps)
        if weights.is_irregular(design.code):
            settings |= _moved_tables(design, steps)
        free = [key for key in free_keys(design, LAYERED_KEYS) if key not in chosen]
        return design.replace(**{key: settings[key] for key in free})

    @cached_property
    def _origin(self) -> dict[str, float]:
        """The start's number for each axis in `_LOG_STEPS`."""
        start = self.start
        finest = 1 / start.energy_scale
        momentum = [*start.momentum, 0, 0]
        peak = max(momentum[0], finest)
        return {
            "alpha": start.alpha,
            "noise": max(start.noise, finest / 4),
            "escape_probability": max(start.escape_probability, _LEAST_ESCAPE_PROBABILITY),
            "escape_bonus": max(start.escape_bonus, finest),
            "random_after": start.random_after + 1,
            "escape_after": start.escape_after + 1,
            "restart_every": start.restart_every or start.max_iterations,
            "plateau_end": max(len(self._start_thresholds) - 1, 2 * _FIRST_PASSES),
            "momentum": peak,
            "decay": min(max(momentum[1] / peak, _LEAST_DECAY), _MOST_DECAY),
            "later_bonus": max(start.escape_bonus + start.restart_bonus, finest),
        }

    @cached_property
    def _start_thresholds(self) -> list[float]:
        schedule = LAYERED.arithmetic(self.start).schedule
        return [threshold / self.start.energy_scale for threshold in schedule.thresholds]

    def _thresholds(
        self, design: Design, steps: Mapping[str, float], plateau_end: float
    ) -> list[float]:
        before = self._start_thresholds
        origins = [before[min(index, len(before) - 1)] for index in range(_FIRST_PASSES + 1)]
        origins.append(before[-1])
        step = _SOFT_THRESHOLD_STEP if self.start.channel_model.soft else _HARD_THRESHOLD_STEP
        *first, plateau, last = (
            exact_energy(design, origin + steps[axis] * step)
            for axis, origin in zip(_THRESHOLD_AXES, origins, strict=True)
        )

        plateau_length = min(round(plateau_end), _LATEST_PLATEAU_END) - _FIRST_PASSES
        earlier = first + [plateau] * plateau_length
        while earlier and earlier[-1] == last:
            earlier.pop()  # The last threshold holds for all later passes anyway.
        return [*earlier, last]


def _scaled_settings(design: Design, scaled: Mapping[str, float]) -> dict[str, Any]:
    """Return the keys that follow from the scaled numbers, at values that are exact."""
    decay = min(scaled["decay"], 1)
    momentum = [
        exact_energy(design, scaled["momentum"] * decay**age) for age in range(_LONGEST_MOMENTUM)
    ]
    escape_steps = 2**ESCAPE_BITS
    escape_probability = round(scaled["escape_probability"] * escape_steps) / escape_steps
    restart_bonus = scaled["later_bonus"] - scaled["escape_bonus"]
    return {
        "alpha": exact_alpha(design, scaled["alpha"]),
        "momentum": [term for term in momentum if term],
        "noise": min(significant(scaled["noise"], 2), MAX_ENERGY),
        "random_after": min(int(scaled["random_after"]), _MOST_PASSES),
        "escape_after": min(int(scaled["escape_after"]), _MOST_PASSES),
        "escape_probability": min(escape_probability, 1),
        "escape_bonus": exact_energy(design, scaled["escape_bonus"]),
        "restart_every": min(max(round(scaled["restart_every"]), _SHORTEST_ATTEMPT), _MOST_PASSES),
        "restart_bonus": exact_energy(design, restart_bonus, least=0),
    }


def _moved_tables(design: Design, steps: Mapping[str, float]) -> weights.Tables:
    """Return the design's votes and offsets with a taper laid over them."""
    change = weights.tapered(design.code, _TAPER_STEP * steps["taper"], _LIFT_STEP * steps["lift"])
    votes = dict(design.votes)
    offsets = dict(design.offsets)
    for weight in weights.column_weights(design.code):
        votes[weight] = votes.get(weight, 1) * change["votes"][weight]
        offsets[weight] = offsets.get(weight, 0) + change["offsets"][weight]
    return weights.exact_tables(design, {"votes": votes, "offsets": offsets})

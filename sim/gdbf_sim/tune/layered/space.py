"""The layered designs that the search may try, as vectors of real numbers.

The origin is the start, and a step of 1 along an axis is a change that clearly matters. Most axes
scale a number, and those of the thresholds add to theirs. The thresholds have a fixed shape: one
for each of the first passes, then a plateau, and then a last one. The momentum is a geometric
series, given by its first term and its decay.

The search keeps to the parts that the start has. It turns neither history nor post-processing on
or off, and with history it adds no term to the momentum or to `post_bonus`.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gdbf_model import Design
from gdbf_model.keys.groups import MAX_ENERGY
from gdbf_model.rules import LAYERED
from gdbf_model.rules.arithmetic import nearest
from gdbf_model.rules.layered.arithmetic import ESCAPE_BITS
from gdbf_model.rules.layered.keys import MOST_HISTORY, MOST_POST_WEIGHT
from gdbf_model.rules.layered.post import SCALE_BITS
from gdbf_sim.tune import weights
from gdbf_sim.tune.keys import free_keys
from gdbf_sim.tune.rounding import exact_alpha, exact_energy, significant
from gdbf_sim.tune.sample_levels import level_axes, moved_levels
from gdbf_sim.tune.tuner import Choices

_SHARED_KEYS = ("alpha", "momentum", "thresholds", "noise", "random_after", "restart_every")
_HISTORY_KEYS = ("history", "flip_history")
_POST_KEYS = ("post_weight", "post_channel", "post_bonus", "perturbation")
_ESCAPE_KEYS = ("escape_after", "escape_probability", "escape_bonus", "restart_bonus")

_FIRST_PASSES = 3
_THRESHOLD_AXES = [f"threshold {index}" for index in range(_FIRST_PASSES + 2)]
"""One axis for each of the first passes, one for the plateau, and one for the last threshold."""
_POST_BONUS_AXES = ("first post_bonus", "further post_bonus")
_AXES_OF_KEY = {
    "thresholds": (*_THRESHOLD_AXES, "plateau_end"),
    "momentum": ("momentum", "decay"),
    "post_bonus": _POST_BONUS_AXES,
    "votes": ("taper",),
    "offsets": ("lift",),
}
"""Any other key has one axis of its own name, except for those of `level_axes`."""

_LOG_STEPS = {
    "alpha": 0.08,
    "noise": 0.3,
    "random_after": 0.4,
    "restart_every": 0.2,
    "plateau_end": 0.4,
    "momentum": 0.3,
    "decay": 0.3,
    "history": 0.12,
    "flip_history": 0.2,
    "post_weight": 0.25,
    "perturbation": 0.12,
    "escape_probability": 0.6,
    "escape_bonus": 0.3,
    "escape_after": 0.5,
    "restart_bonus": 0.3,
}
"""The axes that scale a number, each with the logarithm of one step.

Few frames feel a restart or a perturbation. Their steps are short, so that they drift little.
"""
_THRESHOLD_STEP = 0.25
_FEW_ENERGIES_THRESHOLD_STEP = 0.5
"""Hard input without history has few energies, which lie further apart."""
_POST_BONUS_STEP = 0.35
_POST_CHANNEL_STEP = 0.08
_TAPER_STEP = 0.15
_LIFT_STEP = 0.15

_LATEST_PLATEAU_END = 40
_LONGEST_MOMENTUM = 7
_SHORTEST_ATTEMPT = 8
_MOST_PASSES = 10**6
_LEAST_NOISE_STEPS = 0.12
"""Noise of a smaller scale, in steps of energy, would round to nothing."""

# A number that is scaled cannot grow from 0, so the origin keeps away from it.
_LEAST_ESCAPE_PROBABILITY = 0.02
_LEAST_FLIP_HISTORY = 0.1
_LEAST_DECAY = 0.2
_MOST_DECAY = 0.9

_Steps = Mapping[str, float]


def layered_keys(design: Design) -> tuple[str, ...]:
    """Return the keys of the layered rule that are searched for this design."""
    keys = list(_SHARED_KEYS)
    if design.history > 0:
        keys += _HISTORY_KEYS
    keys += _POST_KEYS if design.post_weight > 0 else _ESCAPE_KEYS
    return tuple(keys)


@dataclass(frozen=True)
class ScheduleSpace:
    """The designs that differ from `start` in its free keys, and take a value of each choice."""

    start: Design
    choices: Choices
    limit: int
    """The most passes that a frame can get."""

    @cached_property
    def axes(self) -> list[str]:
        # A choice may bring further keys with it, as one of `history` does.
        first = {key: values[0] for key, values in self.choices.items()}
        axes = self._axes_of(self.start.replace(**first))
        for key, values in self.choices.items():
            if len(values) > 1:
                axes.append(f"choice of {key}")
            for value in values[1:]:
                axes += self._axes_of(self.start.replace(**first | {key: value}))
        return list(dict.fromkeys(axes))

    def design(self, vector: Iterable[float]) -> Design:
        """Return the design at this vector, with values that the hardware holds exactly."""
        steps = defaultdict(float, zip(self.axes, map(float, vector), strict=False))
        chosen = {}
        for key, values in self.choices.items():
            chosen[key] = values[nearest(steps[f"choice of {key}"]) % len(values)]
        design = self.start.replace(**chosen)

        scaled = {
            axis: origin * math.exp(_LOG_STEPS[axis] * steps[axis])
            for axis, origin in _origins(design, self.limit).items()
        }
        settings = {
            **_energy_settings(design, scaled),
            **_schedule_settings(design, scaled, steps),
            **_post_settings(design, scaled, steps),
            **_escape_settings(design, scaled),
            **moved_levels(design, steps),
        }
        if settings["restart_every"] >= self.limit and "restart_every" not in chosen:
            settings |= {"restart_every": 0, "restart_bonus": 0.0}  # No frame gets that far.
        if weights.is_irregular(design.code):
            settings |= _moved_tables(design, steps)
        return design.replace(**{key: settings[key] for key in self._free_keys(design)})

    def _free_keys(self, design: Design) -> list[str]:
        return [key for key in free_keys(design, layered_keys(design)) if key not in self.choices]

    def _axes_of(self, design: Design) -> list[str]:
        axes: list[str] = []
        for key in self._free_keys(design):
            of_levels = [axis for axis in level_axes(design) if axis.startswith(key)]
            axes += of_levels or _AXES_OF_KEY.get(key, [key])
        return axes


def _origins(design: Design, limit: int) -> dict[str, float]:
    """Return a design's number for each axis in `_LOG_STEPS`."""
    finest = 1 / design.energy_scale
    momentum = [*design.momentum, 0, 0]
    peak = max(momentum[0], finest)
    return {
        "alpha": design.alpha,
        "noise": max(design.noise, finest / 4),
        "random_after": design.random_after + 0.5,
        "restart_every": min(design.restart_every or limit, limit),
        "plateau_end": max(len(_thresholds(design)) - 1, _FIRST_PASSES + 1),
        "momentum": peak,
        "decay": min(max(momentum[1] / peak, _LEAST_DECAY), _MOST_DECAY),
        "history": design.history,
        "flip_history": max(design.flip_history, _LEAST_FLIP_HISTORY),
        "post_weight": design.post_weight,
        "perturbation": max(design.perturbation, finest),
        "escape_probability": max(design.escape_probability, _LEAST_ESCAPE_PROBABILITY),
        "escape_bonus": max(design.escape_bonus, finest),
        "escape_after": design.escape_after + 0.5,
        # This axis scales the whole bonus of a later attempt, since the key itself is often 0.
        "restart_bonus": max(design.escape_bonus + design.restart_bonus, finest),
    }


def _energy_settings(design: Design, scaled: Mapping[str, float]) -> dict[str, Any]:
    length = max(len(design.momentum), 1) if design.history > 0 else _LONGEST_MOMENTUM
    decay = min(scaled["decay"], 1)
    momentum = [exact_energy(design, scaled["momentum"] * decay**age) for age in range(length)]
    return {
        "alpha": exact_alpha(design, scaled["alpha"]),
        "momentum": [term for term in momentum if term],
        "history": min(significant(scaled["history"], 2), MOST_HISTORY),
        "flip_history": min(significant(scaled["flip_history"], 2), MOST_HISTORY),
    }


def _schedule_settings(
    design: Design, scaled: Mapping[str, float], steps: _Steps
) -> dict[str, Any]:
    noise = max(scaled["noise"], _LEAST_NOISE_STEPS / design.energy_scale)
    return {
        "thresholds": _moved_thresholds(design, steps, scaled["plateau_end"]),
        "noise": min(significant(noise, 2), MAX_ENERGY),
        "random_after": min(int(scaled["random_after"]), _MOST_PASSES),
        "restart_every": min(max(round(scaled["restart_every"]), _SHORTEST_ATTEMPT), _MOST_PASSES),
    }


def _post_settings(design: Design, scaled: Mapping[str, float], steps: _Steps) -> dict[str, Any]:
    first_axis, further_axis = _POST_BONUS_AXES
    bonuses = []
    for index, bonus in enumerate(design.post_bonus or [0]):
        axis = further_axis if index else first_axis
        bonuses.append(exact_energy(design, bonus + _POST_BONUS_STEP * steps[axis]))

    share = design.post_channel + _POST_CHANNEL_STEP * steps["post_channel"]
    share = nearest(share * 2**SCALE_BITS) / 2**SCALE_BITS
    return {
        "post_weight": min(max(round(scaled["post_weight"]), 1), MOST_POST_WEIGHT),
        "post_channel": min(max(share, 0), 1),
        "post_bonus": bonuses,
        "perturbation": exact_energy(design, scaled["perturbation"]),
    }


def _escape_settings(design: Design, scaled: Mapping[str, float]) -> dict[str, Any]:
    draws = 2**ESCAPE_BITS
    growth = scaled["restart_bonus"] - scaled["escape_bonus"]
    return {
        "escape_after": min(int(scaled["escape_after"]), _MOST_PASSES),
        "escape_probability": min(round(scaled["escape_probability"] * draws) / draws, 1),
        "escape_bonus": exact_energy(design, scaled["escape_bonus"]),
        "restart_bonus": exact_energy(design, growth, least=0),
    }


def _thresholds(design: Design) -> list[float]:
    """Return a design's thresholds as the hardware has them, also where they are the default."""
    schedule = LAYERED.arithmetic(design).schedule
    return [threshold / design.energy_scale for threshold in schedule.thresholds]


def _moved_thresholds(design: Design, steps: _Steps, plateau_end: float) -> list[float]:
    before = _thresholds(design)
    origins = [before[min(index, len(before) - 1)] for index in range(_FIRST_PASSES + 1)]
    origins.append(before[-1])
    has_many_energies = design.channel_model.soft or design.history > 0
    step = _THRESHOLD_STEP if has_many_energies else _FEW_ENERGIES_THRESHOLD_STEP
    *first, plateau, last = (
        exact_energy(design, origin + steps[axis] * step)
        for axis, origin in zip(_THRESHOLD_AXES, origins, strict=True)
    )

    plateau_length = min(round(plateau_end), _LATEST_PLATEAU_END) - _FIRST_PASSES
    earlier = first + [plateau] * plateau_length
    while earlier and earlier[-1] == last:
        earlier.pop()  # The last threshold holds for all later passes anyway.
    return [*earlier, last]


def _moved_tables(design: Design, steps: _Steps) -> weights.Tables:
    """Return the design's votes and offsets with a taper laid over them."""
    change = weights.tapered(design.code, _TAPER_STEP * steps["taper"], _LIFT_STEP * steps["lift"])
    votes = dict(design.votes)
    offsets = dict(design.offsets)
    for weight in weights.column_weights(design.code):
        votes[weight] = votes.get(weight, 1) * change["votes"][weight]
        offsets[weight] = offsets.get(weight, 0) + change["offsets"][weight]
    return weights.exact_tables(design, {"votes": votes, "offsets": offsets})

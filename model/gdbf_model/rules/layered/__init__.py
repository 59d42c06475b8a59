"""The layered rule: slices of the word take turns, and each bit meets a known threshold.

It is gdbf's own, and not the paper's. golden.py defines it.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from gdbf_model.channels.base import Reals
from gdbf_model.codes.matrix import Bits, Code
from gdbf_model.keys.declaration import keys_of, refusal
from gdbf_model.rules.arithmetic import nearest
from gdbf_model.rules.base import Rule
from gdbf_model.rules.energy import Energy, Step
from gdbf_model.rules.layered import defaults, floating, golden
from gdbf_model.rules.layered.arithmetic import ESCAPE_BITS, GAP, LayeredArithmetic
from gdbf_model.rules.layered.idle import idle_keys
from gdbf_model.rules.layered.keys import LayeredKeys
from gdbf_model.rules.layered.post import SCALE_BITS

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm

_MOST_CLOCKS = 2**26
"""The most clocks that a frame may take, since the fast simulator holds a threshold for each."""


class LayeredRule(Rule):
    name = "layered"
    title = "the layered rule"
    group = LayeredKeys
    parameters = (*keys_of(LayeredKeys), "random_after")
    # Each rule decodes badly with the other's values, and so it is with and without history.
    followers: ClassVar = {
        "layers": ("alpha", "momentum", "energy_scale"),
        "history": defaults.FOLLOW_HISTORY,
    }

    def moved_defaults(self, settings: Mapping[str, Any]) -> set[str]:
        moved = super().moved_defaults(settings)
        if settings.get("post_weight"):
            moved -= set(defaults.ESCAPE_KEYS)
        return moved

    def defaults(self, code: Code, given: Mapping[str, Any]) -> dict[str, Any]:
        return defaults.for_code(code, given)

    def unsuitable_defaults(self, design: Algorithm) -> str | None:
        return defaults.unsuitable(design)

    def idle_keys(self, design: Algorithm) -> dict[str, str]:
        return idle_keys(design)

    def tuning_advice(self, design: Algorithm) -> str | None:
        if design.thresholds:
            return None
        return "the schedule is the default: `gdbf tune` may halve the passes, and lower the WER"

    def check(self, design: Algorithm) -> None:
        most_passes = _MOST_CLOCKS // (design.layers + GAP)
        if design.max_iterations > most_passes:
            cause = f"must be at most {most_passes:,} with these layers"
            raise refusal("max_iterations", design.max_iterations, cause)

    def arithmetic(self, design: Algorithm) -> LayeredArithmetic:
        return LayeredArithmetic.of(design)

    def in_hardware(self, design: Algorithm) -> dict[str, Any]:
        arithmetic = self.arithmetic(design)
        schedule = arithmetic.schedule
        post = arithmetic.post
        scale = design.energy_scale
        draws = 2**ESCAPE_BITS
        return {
            "noise": design.noise if any(schedule.noise) else 0.0,
            "thresholds": [nearest(threshold * scale) / scale for threshold in design.thresholds],
            "escape_probability": nearest(design.escape_probability * draws) / draws,
            "escape_bonus": schedule.bonuses[-1] / scale,
            "restart_bonus": (schedule.later_bonuses[-1] - schedule.bonuses[-1]) / scale,
            "post_channel": post.channel_eighths / 2**SCALE_BITS,
            "post_bonus": [nearest(bonus * scale) / scale for bonus in design.post_bonus],
            "perturbation": post.perturbations[-1] / scale,
        }

    def slices(self, design: Algorithm) -> int:
        return design.layers

    def attempt_ends(self, design: Algorithm) -> list[int]:
        if design.restart_every < 2:
            return [design.max_iterations]
        before_restarts = range(
            design.restart_every - 1, design.max_iterations, design.restart_every
        )
        return [*before_restarts, design.max_iterations]

    def decode(
        self, design: Algorithm, energy: Energy, target: Bits, limit: int, trace: list[Step] | None
    ) -> tuple[Bits, int]:
        return golden.decode(design, energy, target, limit, trace)

    def decode_float(
        self, design: Algorithm, start: Bits, channel: Reals, rng: np.random.Generator
    ) -> tuple[Bits, int]:
        return floating.decode(design, start, channel, rng)

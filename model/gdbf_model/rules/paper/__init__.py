"""The paper's rule: the bits of lowest energy flip, each with some probability.

It is Algorithm 1 of V. Savin, "Gradient Descent Bit-Flipping Decoding with Momentum" (ISTC 2021).
golden.py defines it in integers, and floating.py has it as the paper does.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from gdbf_model.channels.base import Reals
from gdbf_model.codes.matrix import Bits, Code
from gdbf_model.rules.base import Rule
from gdbf_model.rules.energy import Energy, Step
from gdbf_model.rules.paper import defaults, floating, golden
from gdbf_model.rules.paper.arithmetic import PaperArithmetic
from gdbf_model.rules.paper.keys import PaperKeys
from gdbf_model.rules.paper.scores import PaperScores

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm


class PaperRule(Rule):
    name = "paper"
    title = "the paper's rule"
    group = PaperKeys
    parameters = ("delta", "flip_probability")

    def defaults(self, code: Code, given: Mapping[str, Any]) -> dict[str, Any]:
        return defaults.for_code(code, given)

    def unsuitable_defaults(self, design: Algorithm) -> str | None:
        return defaults.unsuitable(design)

    def idle_keys(self, design: Algorithm) -> dict[str, str]:
        idle: dict[str, str] = {}
        if design.random_after >= design.max_iterations:
            cause = "random_after is not below max_iterations, so nothing is random"
            keys = ["flip_probability", "probability_bits", "random_bits", "seed"]
            idle |= dict.fromkeys(keys, cause)
        if design.flip_probability == 1:
            cause = "flip_probability is 1, so nothing is random"
            keys = ["probability_bits", "random_bits", "random_after", "seed"]
            idle |= dict.fromkeys(keys, cause)
        elif self.in_hardware(design)["flip_probability"] == 1:
            cause = "flip_probability is rounded to 1, so nothing is random"
            idle |= dict.fromkeys(["random_bits", "random_after", "seed"], cause)
        if len(set(design.code.column_weights.tolist())) == 1:
            idle["offsets"] = "all bits have one column weight, so their energies move alike"
        return idle

    def arithmetic(self, design: Algorithm) -> PaperArithmetic:
        return PaperArithmetic.of(design)

    def in_hardware(self, design: Algorithm) -> dict[str, Any]:
        scores = PaperScores(design)
        arithmetic = scores.arithmetic
        values: dict[str, Any] = {
            # Energies differ only by whole units of the score, so the rest of δ chooses no bit.
            "delta": scores.delta * scores.unit / design.energy_scale,
            "flip_probability": arithmetic.flip_threshold / 2**arithmetic.probability_bits,
        }
        if design.random_bits not in (defaults.RANDOM_BITS, defaults.RANDOM_BITS_WITHOUT_MOMENTUM):
            values["random_bits"] = arithmetic.random_bits
        return values

    def decode(
        self, design: Algorithm, energy: Energy, target: Bits, limit: int, trace: list[Step] | None
    ) -> tuple[Bits, int]:
        return golden.decode(design, energy, target, limit, trace)

    def decode_float(
        self, design: Algorithm, start: Bits, channel: Reals, rng: np.random.Generator
    ) -> tuple[Bits, int]:
        return floating.decode(design, start, channel, rng)

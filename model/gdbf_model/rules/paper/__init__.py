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

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm


class PaperRule(Rule):
    name = "paper"
    title = "the paper's rule"
    group = PaperKeys
    parameters = ("delta", "flip_probability")
    has_float = True

    def defaults(self, code: Code, given: Mapping[str, Any]) -> dict[str, Any]:
        return defaults.for_code(code, given)

    def default_advice(self, design: Algorithm) -> str | None:
        return defaults.advice(design)

    def arithmetic(self, design: Algorithm) -> PaperArithmetic:
        return PaperArithmetic.of(design)

    def in_hardware(self, design: Algorithm) -> dict[str, Any]:
        arithmetic = self.arithmetic(design)
        return {
            "delta": arithmetic.delta / design.energy_scale,
            "flip_probability": arithmetic.flip_threshold / 2**arithmetic.probability_bits,
        }

    def decode(
        self, design: Algorithm, energy: Energy, target: Bits, limit: int, trace: list[Step] | None
    ) -> tuple[Bits, int]:
        return golden.decode(design, energy, target, limit, trace)

    def decode_float(
        self, design: Algorithm, start: Bits, channel: Reals, rng: np.random.Generator
    ) -> tuple[Bits, int]:
        return floating.decode(design, start, channel, rng)

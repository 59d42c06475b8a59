"""The scores of the paper's rule, which its cores search for the highest."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gdbf_model.rules.paper.arithmetic import PaperArithmetic
from gdbf_model.rules.scores import CoreScores, Scores

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm, Interface


class PaperScores(Scores):
    """The scores of one mode, with δ in their unit."""

    def __init__(self, design: Algorithm, length: int = 0) -> None:
        super().__init__(design, length)
        self.arithmetic = PaperArithmetic.of(design)
        self.delta = self.arithmetic.delta // self.unit


class PaperCoreScores(CoreScores):
    """The scores of all modes, and what any of them needs of the core."""

    of_one_mode = PaperScores
    modes: tuple[PaperScores, ...]

    def __init__(self, design: Interface) -> None:
        super().__init__(design)
        self.delta = max(scores.delta for scores in self.modes)
        self.randomised = any(scores.arithmetic.randomised for scores in self.modes)
        self.random_bits = self.modes[0].arithmetic.random_bits
        """How many flip enables there are, which is the same in every mode."""

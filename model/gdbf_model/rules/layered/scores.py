"""The scores of the layered rule, which its core compares with a threshold."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gdbf_model.rules.layered.arithmetic import LayeredArithmetic
from gdbf_model.rules.scores import CoreScores, Scores

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm


class LayeredScores(Scores):
    """The scores of one mode, whose unit is a power of two."""

    def __init__(self, design: Algorithm, length: int = 0) -> None:
        super().__init__(design, length)
        self.arithmetic = LayeredArithmetic.of(design)

    def _unit(self, common: int) -> int:
        # The hardware divides each threshold by the unit, which it can do only by a shift.
        lowest_set_bit = common & -common
        return lowest_set_bit


class LayeredCoreScores(CoreScores):
    """The scores of all modes."""

    of_one_mode = LayeredScores
    modes: tuple[LayeredScores, ...]

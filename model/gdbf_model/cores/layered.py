"""The layered core, which has the layered rule on nodes that take turns, one slice a clock."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING

from gdbf_model.codes.matrix import Code
from gdbf_model.codes.structure import folds
from gdbf_model.cores.folded import Stage
from gdbf_model.cores.turns import TurnTakingCore
from gdbf_model.keys.declaration import refusal
from gdbf_model.rules.layered.arithmetic import DELAY, GAP

if TYPE_CHECKING:
    from gdbf_model.design import Design


class LayeredStage(IntEnum):
    """The stages of a slice. The first three meet the frame stores when the folded core's do."""

    READ = Stage.READ
    """The states and the samples are read."""
    COUNT = Stage.FLIP
    """Each node counts its unsatisfied checks."""
    SCORE = Stage.SCORE
    """The scores are summed."""
    DECIDE = SCORE + 1
    """The scores meet the threshold."""
    UPDATE = COUNT + DELAY
    """The flips enter the rings, and the states are written back."""
    TESTED = DECIDE + GAP - 1
    """The early stop's two registers have seen the new syndrome."""


@dataclass(frozen=True)
class LayeredPipeline:
    """The delays of a layered core, whose `fold` is its number of layers."""

    fold: int

    @property
    def first_slice(self) -> int:
        """The slice at which an exchange begins, so that the next pass begins at slice 0."""
        return -GAP % self.fold

    @property
    def unloaded(self) -> int:
        # A result leaves from word 0 on, so it waits a clock if that word is written last.
        if self.first_slice == 1:
            return LayeredStage.COUNT + 1
        return LayeredStage.COUNT

    @property
    def exchange_cycles(self) -> int:
        return 1 + self.fold + LayeredStage.TESTED

    @property
    def step_cycles(self) -> int:
        return self.fold + GAP


class LayeredCore(TurnTakingCore):
    name = "layered"
    size_key = "layers"

    def sizes(self, code: Code) -> list[int]:
        return [layers for layers in folds(code) if layers > 1]

    def check(self, design: Design) -> None:
        if design.fold not in (1, design.layers):
            cause = f"must follow layers = {design.layers}; change that instead"
            raise refusal("fold", design.fold, cause)
        super().check(design)

    def pipeline(self, design: Design) -> LayeredPipeline:
        return LayeredPipeline(design.layers)

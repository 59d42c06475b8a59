"""The folded core, which has the paper's rule on nodes that take turns.

A stage's number is the clocks that a word has spent in the pipeline.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import TYPE_CHECKING

from gdbf_model.cores.turns import TurnTakingCore
from gdbf_model.rules.paper.scores import PaperCoreScores

if TYPE_CHECKING:
    from gdbf_model.design import Design


class Stage(IntEnum):
    """The stages up to the search for the highest score."""

    FLAGS = 0
    """The flags are read, which say which bits the last iteration chose."""
    READ = 1
    """The states and the samples are read."""
    FLIP = 2
    """The chosen bits flip, and each node counts its unsatisfied checks.

    In an exchange, the new frame's signs are taken for flags here.
    """
    SCORE = 3
    """The states are written back, and the scores are summed."""
    SEARCH = 4
    """The finder begins. It takes a stage for each bit of the score."""


class AfterChoice(IntEnum):
    """The later stages, counted from the one in which the flags are set."""

    STORE = 1
    """The flags enter their RAM and the ring of changes."""
    MERGE = 2
    """The changes join the syndrome, once the last word of a pass has come."""
    TESTED = 4
    """The early stop's two registers have seen that syndrome."""


@dataclass(frozen=True)
class FoldedPipeline:
    """The delays of a folded core, which depend on how long its search takes."""

    fold: int
    score_bits: int
    searches_first: bool
    """Whether one pass finds the threshold and a second chooses the bits, as δ above 0 needs."""

    @property
    def settling(self) -> int:
        """The clocks between the pass that finds the threshold and the one that chooses."""
        if self.searches_first:
            return self.score_bits
        return 0

    @property
    def choice(self) -> int:
        """The stage in which an iteration sets the flags."""
        if self.searches_first:
            return Stage.SEARCH
        return Stage.SEARCH + self.score_bits

    @property
    def unloaded(self) -> int:
        return Stage.FLIP

    @property
    def exchange_cycles(self) -> int:
        return 1 + self.fold + Stage.FLIP + AfterChoice.TESTED

    @property
    def step_cycles(self) -> int:
        passes = 2 if self.searches_first else 1
        return 1 + passes * self.fold + self.settling + self.choice + AfterChoice.TESTED


class FoldedCore(TurnTakingCore):
    name = "folded"

    def pipeline(self, design: Design) -> FoldedPipeline:
        scores = PaperCoreScores(design)
        return FoldedPipeline(
            fold=design.fold,
            score_bits=scores.highest.bit_length(),
            searches_first=scores.delta > 0,
        )

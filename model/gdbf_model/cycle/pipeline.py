"""The stages of the cores' pipelines, which the hardware and the cycle model both read.

A pass takes one word of every RAM through them on each clock.
"""

from dataclasses import dataclass
from enum import IntEnum

from gdbf_model.decoding.scores import CoreScores
from gdbf_model.design.schedule import DELAY, GAP


class Stage(IntEnum):
    FLAGS = 0
    """The flags are read: which bits the last iteration chose."""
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
    """Stages that follow the one in which the flags are set."""

    STORE = 1
    """The flags enter their RAM and the ring of changes."""
    MERGE = 2
    """After a pass's last word, the changes join the syndrome."""
    TESTED = 4
    """The early stop's two registers have seen that syndrome."""


@dataclass(frozen=True)
class Folded:
    """The pipeline of the paper's rule."""

    fold: int
    score_bits: int
    searches_first: bool
    """With delta > 0, one pass finds the threshold and a second one chooses the bits."""

    @classmethod
    def of(cls, fold: int, scores: CoreScores) -> "Folded":
        return cls(fold, scores.highest.bit_length(), scores.delta > 0)

    @property
    def settling(self) -> int:
        """The clocks between those two passes."""
        return self.score_bits * self.searches_first

    @property
    def choice(self) -> int:
        """The stage in which an iteration sets the flags."""
        return Stage.SEARCH + self.score_bits - self.settling

    @property
    def unloaded(self) -> int:
        """The stage of an exchange's last word from which the result may leave its store."""
        return Stage.FLIP

    @property
    def exchange_cycles(self) -> int:
        """Of the pass that takes one frame out of the nodes and the next one in."""
        return 1 + self.fold + Stage.FLIP + AfterChoice.TESTED

    @property
    def step_cycles(self) -> int:
        """Of an iteration. Both counts include the clock in which the control decides."""
        passes = self.fold * (1 + self.searches_first) + self.settling
        return 1 + passes + self.choice + AfterChoice.TESTED


class LayeredStage(IntEnum):
    """The frame stores meet the first three at the same clocks as those of `Stage`."""

    READ = Stage.READ
    COUNT = Stage.FLIP
    """Each node counts its unsatisfied checks."""
    SCORE = Stage.SCORE
    DECIDE = SCORE + 1
    """The scores meet the threshold."""
    UPDATE = COUNT + DELAY
    """The flips enter the rings, and the states are written back."""
    TESTED = DECIDE + GAP - 1
    """The early stop's two registers have seen the new syndrome."""


@dataclass(frozen=True)
class Layered:
    """The pipeline of the layered rule."""

    fold: int

    @property
    def first_slice(self) -> int:
        """Of an exchange, so that the first pass after it begins at slice 0."""
        return -GAP % self.fold

    @property
    def unloaded(self) -> int:
        """A result leaves from word 0 on, so it waits a clock if that is the last to be written."""
        return LayeredStage.COUNT + (self.first_slice == 1)

    @property
    def exchange_cycles(self) -> int:
        return 1 + self.fold + LayeredStage.TESTED

    @property
    def step_cycles(self) -> int:
        return self.fold + GAP

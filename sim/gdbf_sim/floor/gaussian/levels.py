"""The levels of a splitting, which lead from any frame with an error to a frame that fails.

A frame is at a level if it still has more than the *tolerated* number of wrong bits after so many
iterations. Testing that takes one decoding, which ends at the level's limit. Where the next limit
is too long a step, a level in between also takes the frames with the most wrong bits at this one.
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gdbf_sim.engines.sources import Numbers

WrongBits = Callable[[Numbers, int], NDArray[np.int32]]
"""Gives the wrong bits of the numbered frames after at most so many iterations."""

LONG_LIMIT = 150
"""From about this limit on, most frames that are still wrong stay so for long."""

_EARLY_GROWTH = 1.25
_LATE_GROWTH = 2
_FEWEST_KEPT = 0.6
_MOST_KEPT = 3
"""A rise aims to keep between these multiples of the frames that are wanted."""


@dataclass(frozen=True)
class Level:
    """A set of frames. Those of the last level are the failures."""

    tolerated: int
    last_limit: int
    limit: int = 0
    wrong: int = 0
    """A frame needs more wrong bits than this, unless it is at the next level too."""

    @property
    def is_last(self) -> bool:
        return self.limit == self.last_limit

    @property
    def next(self) -> "Level":
        """The level of the next limit."""
        growth = _EARLY_GROWTH if self.limit < LONG_LIMIT else _LATE_GROWTH
        limit = max(round(self.limit * growth), self.limit + 1)
        return dataclasses.replace(self, limit=min(limit, self.last_limit), wrong=self.tolerated)

    def members(self, wrong_bits: WrongBits, frames: Numbers) -> Numbers:
        """Return those of the frames that are at this level."""
        wrong = wrong_bits(frames, self.limit)
        is_member = wrong > self.wrong
        if self.wrong != self.tolerated:
            undecided = np.flatnonzero(~is_member & (wrong > 0))
            is_member[undecided] = wrong_bits(frames[undecided], self.next.limit) > self.tolerated
        return frames[is_member]

    def lasting_members(self, wrong_bits: WrongBits, frames: Numbers) -> Numbers:
        """Return those of the frames that are at the level of every later limit that is short."""
        level = self
        while not level.is_last and level.limit < LONG_LIMIT:
            level = level.next
            frames = level.members(wrong_bits, frames)
        return frames

    def raised(
        self, wrong_bits: WrongBits, frames: Numbers, wanted: int
    ) -> tuple["Level", Numbers]:
        """Return a level that about the `wanted` number of these members reach, and those.

        If nothing tells the frames apart, it is this level.
        """
        level = self
        while not level.is_last:
            ahead = level.next.members(wrong_bits, frames)
            if len(ahead) < _FEWEST_KEPT * wanted:
                if len(frames) > _MOST_KEPT * wanted:
                    return level._halfway(wrong_bits, frames, ahead, wanted)
                break
            level = level.next
            frames = ahead
        return level, frames

    def _halfway(
        self, wrong_bits: WrongBits, frames: Numbers, ahead: Numbers, wanted: int
    ) -> tuple["Level", Numbers]:
        """Return a level with the frames that are `ahead`, and those that have most bits wrong."""
        scores = wrong_bits(frames, self.limit).astype(np.float64)
        scores[np.isin(frames, ahead)] = math.inf
        lower_scores = np.sort(scores[scores < scores.max()])
        if not len(lower_scores):
            return self, frames

        dropped = min(len(frames) - wanted, len(lower_scores))
        wrong = int(lower_scores[dropped - 1])
        kept = frames[scores > wrong]
        if len(kept) == len(ahead):
            return self.next, ahead
        return dataclasses.replace(self, wrong=wrong), kept

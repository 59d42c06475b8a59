"""The levels of a splitting, which lead from any frame with an error to a frame that fails.

A frame is at a level if it still has more than the *tolerated* number of wrong bits after so many
iterations. Testing that takes one decoding, which ends at the level's limit. Where even one more
iteration is too long a step, a level in between also takes the frames with the most wrong bits.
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

_EARLY_STEP = 0.25
_LATE_STEP = 1
"""A limit rises by at most this share of itself, before and after `LONG_LIMIT`."""
_MOST_HALVINGS = 3
"""A step that too few frames survive is halved up to so many times."""
_AMPLE = 2.5
"""A rise goes on while it keeps more than this multiple of the frames that are wanted."""


@dataclass(frozen=True)
class Level:
    """A set of frames. Those of the last level are the failures."""

    tolerated: int
    last_limit: int
    limit: int = 0
    wrong: int = 0
    """A frame needs more wrong bits than this, unless it has too many an iteration later."""

    @property
    def is_last(self) -> bool:
        return self.limit == self.last_limit

    @property
    def longest_step(self) -> int:
        share = _EARLY_STEP if self.limit < LONG_LIMIT else _LATE_STEP
        return min(max(round(share * self.limit), 1), self.last_limit - self.limit)

    def after(self, step: int) -> "Level":
        """Return the level of a limit that is so many iterations higher."""
        return dataclasses.replace(self, limit=self.limit + step, wrong=self.tolerated)

    def members(self, wrong_bits: WrongBits, frames: Numbers) -> Numbers:
        """Return those of the frames that are at this level."""
        wrong = wrong_bits(frames, self.limit)
        is_member = wrong > self.wrong
        if self.wrong != self.tolerated:
            undecided = np.flatnonzero(~is_member & (wrong > 0))
            is_member[undecided] = wrong_bits(frames[undecided], self.limit + 1) > self.tolerated
        return frames[is_member]

    def raised(
        self, wrong_bits: WrongBits, frames: Numbers, wanted: int
    ) -> tuple["Level", Numbers]:
        """Return a level that about the `wanted` number of these members reach, and those.

        If nothing tells the frames apart, it is this level.
        """
        level = self
        halvings = 0
        while not level.is_last:
            step = max(level.longest_step >> halvings, 1)
            ahead = level.after(step).members(wrong_bits, frames)
            if len(ahead) >= wanted:
                level = level.after(step)
                frames = ahead
            elif len(frames) <= _AMPLE * wanted:
                break
            elif step == 1:
                return level._halfway(wrong_bits, frames, ahead, wanted)
            elif halvings < _MOST_HALVINGS:
                halvings += 1
            elif len(ahead):
                return level.after(step), ahead
            else:
                break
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
            return self.after(1), ahead
        return dataclasses.replace(self, wrong=wrong), kept

"""Failures that slow frames lead to, measured by multilevel splitting.

The first *particles* are the frames that reach the highest level (`levels.py`) among many from the
channel. They are copied, and each copy then tries some moves (`moves.py`), of which it keeps those
that leave it at the level. The level is raised until few particles reach it, those are copied in
turn, and so on until they fail. The product of the shares kept is the probability of the level.

This misses most failures in rare trapping sets, which are too few among the slow frames. If the
slow frames are nearly all in sets that the decoder leaves in the end, they also hide the large
stalls. A splitting that tolerates the wrong bits of a small set follows those stalls alone. It
leans low for stalls that hover around that number of bits, since it drops them whenever they dip.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from gdbf_sim.engines.sources import Numbers
from gdbf_sim.floor.gaussian.decoding import RegionDecoder, Regions
from gdbf_sim.floor.gaussian.levels import LONG_LIMIT, Level
from gdbf_sim.floor.gaussian.moves import moved

_KEPT_SHARE = 0.2
_MOST_LEVELS = 60
_MOST_TIES = 6
"""The particles are stuck if nothing tells them apart so many times in a row."""
_USUAL_ACCEPTANCE = 0.2
_MOST_MOVES_FACTOR = 5
"""Where fewer moves than usual are kept, more are tried, up to this many times as many."""
_LEVEL_VARIANCE = 40
"""The variance that a level adds to the log of the probability, times the particles.

It is fitted to the large stalls of C2 at 17 levels, with 500 to 2,000 particles.
"""
_LARGEST_LOG = 100


class Effort(NamedTuple):
    """How much a splitting does."""

    first_frames: int
    """The frames from the channel among which the first particles are found."""
    particles: int
    moves: int
    """How many moves each particle tries at least, at a level with a short limit."""


class Splitting:
    """The splitting in progress. A `step` that runs out of time can be taken again."""

    def __init__(
        self,
        level: Level,
        sigma: float,
        effort: Effort,
        negligible: float,
        rng: np.random.Generator,
    ) -> None:
        """Prepare a splitting that ends early at a level with a `negligible` probability."""
        self.finished = False
        self.level = level
        self.probability = 1.0
        """The probability of the level. If no frame was at the first, it is that of one frame."""
        self.particles: Regions = np.zeros((0, 0), np.int8)
        self._sigma = sigma
        self._effort = effort
        self._wanted = math.ceil(_KEPT_SHARE * effort.particles)
        self._negligible = negligible
        self._rng = rng

        self._key = int(rng.integers(2**63))
        self._drawn = 0
        self._slow_frames: Numbers = np.zeros(0, np.int64)

        self._levels = 0
        self._ties = 0
        self._tried_moves = 0
        self._kept_moves = 0

    @property
    def shortfall(self) -> float:
        """The factor by which `probability` may be too low in a typical run.

        Copies that have not moved apart make its log scatter, by a variance that grows with each
        level. The mean stays right, but only through runs that are too rare to be seen.
        """
        variance = self._levels * _LEVEL_VARIANCE / self._effort.particles
        return math.exp(min(variance / 2, _LARGEST_LOG))

    def step(self, decoder: RegionDecoder) -> None:
        """Decode a batch of frames from the channel, move the particles, or raise the level."""
        if not len(self.particles):
            self._search_channel(decoder)
        elif self._needs_moves():
            self._move(decoder)
        else:
            self._raise_level(decoder)

    def _search_channel(self, decoder: RegionDecoder) -> None:
        """Keep the frames of another batch that are at the level, and raise it if they are many."""
        wrong_bits = partial(decoder.channel_wrong_bits, self._sigma, self._key)
        count = min(max(self._drawn, self._effort.particles), decoder.largest_batch)
        level = self.level
        new_frames = level.members(wrong_bits, self._drawn + np.arange(count))
        frames = np.concatenate([self._slow_frames, new_frames])
        if len(frames) > self._effort.particles:
            level, frames = level.raised(wrong_bits, frames, self._wanted)

        all_tie = len(frames) > self._effort.particles and level == self.level
        self.level = level
        self._slow_frames = frames
        self._drawn += count
        if self._drawn < self._effort.first_frames and not all_tie:
            return

        self.probability = max(len(frames), 1) / self._drawn
        chosen = self._rng.permutation(frames)[: self._effort.particles]
        self._begin_level(decoder.draw(self._sigma, self._key, np.sort(chosen)))

    def _begin_level(self, survivors: Regions) -> None:
        """Copy the frames that have reached the level, or finish with them."""
        self.particles = survivors
        is_deep = self.probability < self._negligible or self._levels == _MOST_LEVELS
        is_stuck = self._ties == _MOST_TIES or not len(survivors)
        self.finished = self.level.is_last or is_deep or is_stuck
        if self.finished:
            return

        copies = np.resize(self._rng.permutation(len(survivors)), self._effort.particles)
        self.particles = survivors[copies]
        self._tried_moves = 0
        self._kept_moves = 0

    def _needs_moves(self) -> bool:
        # At a long limit a move is costly, and the particles need few of them.
        moves = self._effort.moves * LONG_LIMIT / max(self.level.limit, LONG_LIMIT)
        if self._tried_moves < moves:
            return True
        has_mixed = self._kept_moves >= _USUAL_ACCEPTANCE * moves * len(self.particles)
        return not has_mixed and self._tried_moves < _MOST_MOVES_FACTOR * moves

    def _move(self, decoder: RegionDecoder) -> None:
        candidates = moved(decoder, self._sigma, self.particles, self._rng)
        wrong_bits = partial(decoder.wrong_bits, candidates)
        accepted = self.level.members(wrong_bits, np.arange(len(candidates)))
        self.particles[accepted] = candidates[accepted]
        self._tried_moves += 1
        self._kept_moves += len(accepted)

    def _raise_level(self, decoder: RegionDecoder) -> None:
        count = len(self.particles)
        wrong_bits = partial(decoder.wrong_bits, self.particles)
        level, survivors = self.level.raised(wrong_bits, np.arange(count), self._wanted)
        if level == self.level:
            self._ties += 1
        else:
            # The survivors are all that reached this level in every try at it.
            self.probability *= len(survivors) / (count * (self._ties + 1))
            self.level = level
            self._levels += 1
            self._ties = 0
        self._begin_level(self.particles[survivors])

"""Failures of any kind, measured by multilevel splitting.

A *particle* is a frame's Gaussian noise, and its *score* is the iterations that the frame takes, or
infinity if it fails. The first particles are the slowest of many frames from the channel. At each
level the slowest particles are kept and copied. Each copy then mixes its noise with some fresh
noise, which leaves the distribution as it is, and keeps the change if its score stays above the
level. The product of the shares kept is the probability of that level.

This finds the failures that slow frames lead to. It misses most of those in rare trapping sets,
which are too few among the slow frames. If instead the slow frames are nearly all in sets that the
decoder leaves in the end, they hide the large stalls, and `stalls.py` gives those another score.
"""

import math
from typing import NamedTuple

import numpy as np

from gdbf_model.channels.base import Reals
from gdbf_sim.engines.sources import Numbers
from gdbf_sim.floor.gaussian.decoding import Noise, Outcomes, RegionDecoder, Regions
from gdbf_sim.floor.gaussian.work import Work

_KEPT_SHARE = 0.25
_LEAST_STEP = 0.05
_LARGEST_STEP = 0.7
"""A move's fresh noise has a deviation between these two, as a share of the whole."""
_MOST_LEVELS = 60
_LARGEST_SHORTFALL = 10
_LEVEL_VARIANCE = 250
"""The variance that a level adds to the log of the probability, times all its particles' moves.

It is fitted to C2, where 192 moves a level fell short of 1,280 by a factor of 1e5 in 19 levels.
"""
_LARGEST_LOG = 100
_MOST_TIES = 12
"""The particles are stuck if their slowest tie so many times in a row."""
_MOST_SLOW_FRAMES = 1 << 20
"""If so many of the first frames tie for the slowest, more of them would only fill memory."""
_QUICK_FACTOR = 2
_QUICK_MARGIN = 20
"""A particle is quick up to this factor times the first particles' iterations, plus this margin."""


class Effort(NamedTuple):
    """How much a splitting does."""

    first_frames: Work
    """The work on frames from the channel, among which the first particles are found."""
    particles: int
    moves: int
    """How often each particle moves at each level."""


class Splitting:
    """The splitting in progress. A `step` that runs out of time can be taken again."""

    def __init__(
        self, sigma: float, effort: Effort, negligible: float, rng: np.random.Generator
    ) -> None:
        """Prepare a splitting that ends early at a level with a `negligible` probability."""
        self.finished = False
        self.probability = 1.0
        """The probability of a score above the present level."""
        self._sigma = sigma
        self._effort = effort
        self._negligible = negligible
        self._rng = rng

        self._key = int(rng.integers(2**63))
        self._slow_frames: Numbers = np.zeros(0, np.int64)
        self._slow_delays: Reals = np.zeros(0)

        self._levels = 0
        self._level = -math.inf
        self._most_quick = 0.0
        self._ties: list[float] = []
        """The scores at which the slowest particles have tied since the level last rose."""
        self._moves_left = 0
        self._noise: Noise = np.zeros((0, 0), np.float32)
        self._scores: Reals = np.zeros(0)

    @property
    def weight(self) -> float:
        """The probability that each particle stands for."""
        return self.probability / len(self._scores)

    @property
    def rate(self) -> float:
        """The probability of the particles that fail."""
        return self.weight * int(np.isinf(self._scores).sum())

    @property
    def is_settled(self) -> bool:
        """Whether the splitting met failures or a negligible probability, and can be trusted."""
        has_result = self.rate > 0 or self.probability < self._negligible
        return has_result and self.shortfall < _LARGEST_SHORTFALL

    @property
    def shortfall(self) -> float:
        """The factor by which `probability` may be too low in a typical run.

        Copies that have not moved apart make its log scatter, by a variance that grows with each
        level. The mean stays right, but only through runs that are too rare to be seen.
        """
        variance = self._levels * _LEVEL_VARIANCE / (self._effort.particles * self._effort.moves)
        return math.exp(min(variance / 2, _LARGEST_LOG))

    def slowest(self, decoder: RegionDecoder) -> tuple[Regions, Outcomes]:
        """Return the particles that have the highest score."""
        regions = self._regions(decoder, self._noise[self._scores == self._scores.max()])
        return regions, decoder.decode(regions)

    def failing(self, decoder: RegionDecoder) -> tuple[Regions, Outcomes]:
        """Return the particles that fail."""
        regions = self._regions(decoder, self._noise[np.isinf(self._scores)])
        return regions, decoder.decode(regions)

    def step(self, decoder: RegionDecoder) -> None:
        """Decode one batch of frames or of particles, and go to the next level if it is time."""
        all_tie = len(self._slow_frames) > _MOST_SLOW_FRAMES
        if not self._effort.first_frames.is_done and not all_tie:
            self._decode_first_frames(decoder)
            return
        if len(self._scores):
            self._move(decoder)
        else:
            self._choose_particles(decoder)
        if not self._moves_left:
            self._raise_level()

    def _decode_first_frames(self, decoder: RegionDecoder) -> None:
        """Decode more frames. Keep one for each particle, and all that are as slow as those."""
        work = self._effort.first_frames
        new_frames = work.frames + np.arange(work.next_batch(decoder.code.n))
        new_delays = self._channel_delays(decoder, new_frames)
        work.add(new_delays)

        frames = np.concatenate([self._slow_frames, new_frames])
        delays = np.concatenate([self._slow_delays, new_delays])
        is_slow = delays >= np.sort(delays)[-self._effort.particles :][0]
        self._slow_frames = frames[is_slow]
        self._slow_delays = delays[is_slow]

    def _choose_particles(self, decoder: RegionDecoder) -> None:
        """Take the particles at random from the slow frames."""
        slow = self._slow_frames
        particles = min(self._effort.particles, len(slow))
        chosen = np.sort(self._rng.choice(slow, particles, replace=False))
        regions = decoder.draw(self._sigma, self._key, chosen)
        least_delay = float(self._slow_delays.min())
        self._level = math.nextafter(least_delay, -math.inf)
        self._most_quick = _QUICK_FACTOR * least_delay + _QUICK_MARGIN
        self._noise = decoder.noise_within(regions, self._sigma, self._rng)
        self._scores = self._score(decoder, self._noise)
        self.probability = len(slow) / self._effort.first_frames.frames

    def _move(self, decoder: RegionDecoder) -> None:
        logs = self._rng.uniform(math.log(_LEAST_STEP), math.log(_LARGEST_STEP), len(self._noise))
        steps = np.exp(logs).astype(np.float32)[:, None]
        moved = steps * self._rng.standard_normal(self._noise.shape, np.float32)
        moved += np.sqrt(1 - steps**2) * self._noise
        scores = self._score(decoder, moved)
        accepted = scores > self._level
        self._noise[accepted] = moved[accepted]
        self._scores[accepted] = scores[accepted]
        self._moves_left -= 1

    def _raise_level(self) -> None:
        """Keep the slowest particles and copy them. If those all tie, move them again or finish."""
        level = float(np.quantile(self._scores, 1 - _KEPT_SHARE, method="lower"))
        survivors = np.flatnonzero(self._scores > level)
        is_deep = self.probability < self._negligible or self._levels == _MOST_LEVELS
        is_stuck = not len(survivors) and len(self._ties) == _MOST_TIES
        if is_deep or is_stuck or level == math.inf:
            self.finished = True
            return

        self._moves_left = self._effort.moves
        if not len(survivors):
            self._ties.append(level)
            return

        # The survivors are all that passed this level in every try at it.
        tries = 1 + sum(tie <= level for tie in self._ties)
        particles = len(self._scores)
        self.probability *= len(survivors) / (particles * tries)
        self._ties = []
        self._levels += 1
        self._level = level
        copies = np.resize(self._rng.permutation(survivors), particles)
        self._noise = self._noise[copies]
        self._scores = self._scores[copies]

    def _channel_delays(self, decoder: RegionDecoder, frames: Numbers) -> Reals:
        return decoder.channel_delays(self._sigma, self._key, frames)

    def _delays(self, decoder: RegionDecoder, regions: Regions) -> Reals:
        return decoder.decode(regions).delays

    def _regions(self, decoder: RegionDecoder, noise: Noise) -> Regions:
        return decoder.quantise(1 + self._sigma * noise)

    def _score(self, decoder: RegionDecoder, noise: Noise) -> Reals:
        """Return each particle's delay. A quick one also gets a fraction for its harmful noise.

        The fraction orders frames of equal iterations, which at a quiet point are nearly all. Slow
        particles that tie are stuck in one pattern, which more noise elsewhere does not change.
        Ordering those would lower the probability without coming any nearer to a failure.
        """
        delays = self._delays(decoder, self._regions(decoder, noise))
        harmful = np.minimum(noise[:, : decoder.code.n], 0)
        harmful *= harmful
        harm = np.einsum("fb,fb->f", harmful, harmful).astype(np.float64) / decoder.code.n
        return delays + np.where(delays <= self._most_quick, harm / (1 + harm), 0)

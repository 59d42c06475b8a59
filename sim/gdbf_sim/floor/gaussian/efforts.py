"""How much work each part of a run gets. The constants are for a run of size 1."""

import math
from collections.abc import Mapping

import numpy as np

from gdbf_sim.floor.gaussian.census import sample_sets
from gdbf_sim.floor.gaussian.decoding import RegionDecoder
from gdbf_sim.floor.gaussian.pilot import Pilot
from gdbf_sim.floor.gaussian.planting import Planter
from gdbf_sim.floor.gaussian.splitting import Effort
from gdbf_sim.floor.gaussian.work import Work

_SHORT_CODE = 1000
"""A shorter code costs as much as one of this length."""
_CENSUS_SLOTS = 2048
_PLANTED_BITS = 3e8
_FEWEST_PLANTED = 15_000

# These are shares of the work of the planted round that counts.
_PILOT_ROUND_SHARE = 0.15
_FIRST_FRAMES_SHARE = 2
_STALL_FRAMES_SHARE = 0.5
_LIST_CHEAPNESS = 10
"""So many frames cost as much as one, if they are lists of errors."""

_PARTICLE_BITS = 5e5
_FEWEST_PARTICLES = 64
_MOVES_A_LEVEL = 3
_MOST_PARTICLE_BITS = 1 << 24
"""This bounds a run's memory."""
_STALL_PARTICLES = 160
_STALL_MOVES = 8
"""The large stalls of a long code lie many levels deep, and fewer moves fall far short of them."""


def planting_work(decoder: RegionDecoder, size: float) -> float:
    """Return the work of the planted round that counts, in frames."""
    return size * max(_PLANTED_BITS / max(decoder.code.n, _SHORT_CODE), _FEWEST_PLANTED)


def begin_pilot(
    decoder: RegionDecoder,
    point: float,
    size: float,
    hints: Mapping[str, float],
    rng: np.random.Generator,
) -> tuple[Planter, Pilot]:
    """Sample the code's sets, and prepare the pilot of a run of this size."""
    slots = 1 << round(math.log2(_CENSUS_SLOTS * math.sqrt(size)))
    planter = Planter(decoder, sample_sets(decoder.code, slots, rng), decoder.sigma(point))
    work = _PILOT_ROUND_SHARE * planting_work(decoder, size)
    return planter, Pilot(planter, hints, work, rng)


def splitting_effort(decoder: RegionDecoder, size: float) -> Effort:
    cheapness = _LIST_CHEAPNESS if decoder.takes_lists else 1
    first_frames = Work(_FIRST_FRAMES_SHARE * planting_work(decoder, size), cheapness)
    particles = max(_PARTICLE_BITS / max(decoder.code.n, _SHORT_CODE), _FEWEST_PARTICLES)
    return _scaled(first_frames, particles, _MOVES_A_LEVEL, size, decoder.code.n)


def stall_effort(decoder: RegionDecoder, size: float) -> Effort:
    first_frames = Work(_STALL_FRAMES_SHARE * planting_work(decoder, size))
    return _scaled(first_frames, _STALL_PARTICLES, _STALL_MOVES, size, decoder.code.n)


def _scaled(first_frames: Work, particles: float, moves: int, size: float, n: int) -> Effort:
    """Return the effort of a run of this size, which has both more particles and more moves."""
    scaled_particles = min(particles * math.sqrt(size), _MOST_PARTICLE_BITS / n)
    scaled_moves = moves * size * particles / scaled_particles
    return Effort(first_frames, math.ceil(scaled_particles), math.ceil(scaled_moves))

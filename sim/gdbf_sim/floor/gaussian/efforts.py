"""How much work each part of a run gets. The constants are for a run of size 1."""

import math
from collections.abc import Mapping

import numpy as np

from gdbf_sim.floor.gaussian.census import sample_sets
from gdbf_sim.floor.gaussian.decoding import RegionDecoder
from gdbf_sim.floor.gaussian.pilot import Pilot
from gdbf_sim.floor.gaussian.planting import Planter
from gdbf_sim.floor.gaussian.splitting import Effort

_SHORT_CODE = 1000
"""A shorter code costs as much as one of this length."""
_CENSUS_SLOTS = 2048
_PLANTED_BITS = 1.2e9
_FEWEST_PLANTED = 30_000

# These are shares of the work of the planted round that counts.
_PILOT_ROUND_SHARE = 0.05
_FIRST_FRAMES_SHARE = 0.6

_PARTICLE_BITS = 1.6e7
_FEWEST_PARTICLES = 256
_MOST_PARTICLE_BITS = 1 << 26
"""This bounds a run's memory."""
_MOVES_A_LEVEL = 3
"""For the same time, more particles make the result scatter less than more moves do."""
_STALL_FRAMES_A_PARTICLE = 5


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
    """Return the effort for this size of run. Where memory limits the particles, they move more."""
    n = decoder.code.n
    first_frames = _FIRST_FRAMES_SHARE * planting_work(decoder, size) * decoder.cheapness
    wanted_particles = size * max(_PARTICLE_BITS / max(n, _SHORT_CODE), _FEWEST_PARTICLES)
    particles = min(wanted_particles, _MOST_PARTICLE_BITS / n)
    moves = _MOVES_A_LEVEL * wanted_particles / particles
    return Effort(math.ceil(first_frames), math.ceil(particles), round(moves))


def stall_effort(decoder: RegionDecoder, size: float) -> Effort:
    """Return the effort for large stalls, which grow out of common frames and not of rare ones."""
    effort = splitting_effort(decoder, size)
    return effort._replace(first_frames=_STALL_FRAMES_A_PARTICLE * effort.particles)

"""A splitting that follows only the large stalls.

Its score is the area under a frame's number of wrong bits, over the iterations in which that
number is above the size of a small set. A frame that is slow in a small set thus gains nothing by
it. The decoder shows only its last word, so a frame is decoded repeatedly, with a rising limit.
"""

import dataclasses
import math

import numpy as np

from gdbf_model.channels.base import Reals
from gdbf_sim.engines.sources import Numbers
from gdbf_sim.floor.failures import LARGEST_SMALL_SET
from gdbf_sim.floor.gaussian.decoding import RegionDecoder, Regions
from gdbf_sim.floor.gaussian.splitting import Splitting

_FIRST_LIMIT = 4
_LIMIT_GROWTH = 1.6


def stall_areas(decoder: RegionDecoder, regions: Regions) -> Reals:
    """Return each frame's area, or infinity if many bits are wrong at every limit."""
    areas = np.zeros(len(regions))
    stalled = np.arange(len(regions))
    last_limit = 0
    limit = _FIRST_LIMIT
    while len(stalled) and last_limit < max(mode.max_iterations for mode in decoder.modes):
        outcomes = dataclasses.replace(decoder, limit=limit).decode(regions[stalled])
        excess = (outcomes.bit_errors - LARGEST_SMALL_SET).clip(min=0)
        areas[stalled] += excess * float(limit - last_limit)
        stalled = stalled[excess > 0]
        last_limit = limit
        limit = math.ceil(limit * _LIMIT_GROWTH)
    areas[stalled] = math.inf
    return areas


class StallSplitting(Splitting):
    """A splitting in which a frame's area takes the place of its iterations."""

    def _channel_delays(self, decoder: RegionDecoder, frames: Numbers) -> Reals:
        return stall_areas(decoder, decoder.draw(self._sigma, self._key, frames))

    def _delays(self, decoder: RegionDecoder, regions: Regions) -> Reals:
        return stall_areas(decoder, regions)

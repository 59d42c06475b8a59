"""Random changes to frames that leave the channel's distribution as it is.

A move draws a share of the bits afresh. That seldom makes a wrong bit more wrong, since a fresh
sample is nearly always right. So the move also takes a *tail*, which is all regions below some
bound, and draws some of the bits in that tail afresh within it. Both parts are Gibbs steps, and
they commute. The move is therefore reversible, as the Metropolis test of a splitting needs.
"""

import math

import numpy as np

from gdbf_sim.floor.gaussian.decoding import RegionDecoder, Regions

_LEAST_SHARE = 1 / 300
_LARGEST_SHARE = 1 / 3
"""The share of the bits that a move draws afresh is between these two."""
_TAIL_FACTOR = 3
"""Of the bits in its tail, a move draws this many times that share."""
_RAREST_TAIL = 0.01
"""A tail has at least this share of the probability of a wrong bit."""
_COMMONEST_TAIL = 0.1
"""A tail has at most this probability."""


def moved(
    decoder: RegionDecoder, sigma: float, regions: Regions, rng: np.random.Generator
) -> Regions:
    """Return a copy of the frames after one move each."""
    n = decoder.code.n
    share = math.exp(rng.uniform(math.log(_LEAST_SHARE), math.log(_LARGEST_SHARE)))
    result = regions.copy()
    _redraw_tail(decoder, sigma, result.ravel(), _TAIL_FACTOR * share, rng)

    fresh_frames = np.arange(math.ceil(share * len(regions)))
    fresh = decoder.draw(sigma, int(rng.integers(2**63)), fresh_frames)[:, :n].ravel()
    result.ravel()[rng.integers(result.size, size=fresh.size)] = fresh
    result[:, n:] = regions[:, n:]  # The padding stays.
    return result


def _redraw_tail(
    decoder: RegionDecoder, sigma: float, bits: Regions, share: float, rng: np.random.Generator
) -> None:
    """Choose a tail, and draw this share of the bits that are in it afresh."""
    log_tails = np.logaddexp.accumulate(decoder.log_probabilities(1, sigma))
    log_wrong = log_tails[-1 - decoder.lowest]
    is_usable = log_tails >= log_wrong + math.log(_RAREST_TAIL)
    is_usable &= log_tails <= math.log(_COMMONEST_TAIL)
    is_usable[0] = False  # A tail of one region leaves no choice.
    if not is_usable.any():
        return

    top = int(rng.choice(np.flatnonzero(is_usable)))
    places = np.flatnonzero(bits <= decoder.lowest + top)
    places = places[rng.random(len(places)) < share]
    chances = np.exp(log_tails[: top + 1] - log_tails[top])
    bits[places] = decoder.lowest + np.searchsorted(chances, rng.random(len(places)))

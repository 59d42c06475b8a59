"""Weighted planted frames that are hard for a design, on which similar designs can be compared.

A pilot finds the sets and shifts at which the design fails. Of many frames planted there, the
slowest are kept, each with the probability that it stands for. A little of the noise outside the
planted set is then drawn again. Otherwise the frames would be those on which this very design was
unlucky, and any change to it would look like a gain.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design, GdbfError
from gdbf_model.channels.base import Reals
from gdbf_model.codes.matrix import Integers
from gdbf_sim.floor.gaussian.decoding import RegionDecoder, Regions
from gdbf_sim.floor.gaussian.efforts import begin_pilot
from gdbf_sim.floor.gaussian.pilot import LEAST_CUTOFF
from gdbf_sim.floor.gaussian.planting import NO_BIT, Planter, under_mixture
from gdbf_sim.floor.methods import empty_floor

_PILOT_SIZE = 2
_BATCHES = 32
"""So many frames are planted for each that is kept."""
_FRESH_NOISE = 0.15
"""The deviation of the noise that is drawn again, as a share of the whole."""
_HEAVIEST_SHARE = 0.1
"""One frame weighs at most this share of the pilot's rate, so that none decides a score alone."""


class FloorScore(NamedTuple):
    """How a design fares on some planted frames."""

    wer: float
    """The weight of the frames that fail. It leans below the design's word error rate."""
    failures: int
    iterations: float
    """The weighted mean of the iterations, which still tells designs apart when none fails."""


@dataclass(frozen=True, eq=False)
class PlantedFrames:
    """Frames of the zero codeword, as they are before any quantiser."""

    received: NDArray[np.float32]
    """A row of y for each frame, with the randomiser removed and padded as the kernels need."""
    weights: Reals
    """The probability that each frame stands for."""
    decoder: str

    def score(self, design: Design, until: float = math.inf) -> FloorScore:
        """Decode the frames with any design that has the same code and frame.

        Raise TimeoutError past `until`, a time on the monotonic clock.
        """
        decoder = RegionDecoder(design, self.decoder, until)
        outcomes = decoder.decode(decoder.quantise(self.received))
        failed = outcomes.bit_errors > 0
        return FloorScore(
            wer=float(self.weights @ failed),
            failures=int(failed.sum()),
            iterations=float(np.average(outcomes.iterations, weights=self.weights)),
        )


def planted_frames(
    design: Design,
    point: float,
    count: int = 512,
    *,
    decoder: str = "hardware",
    seed: int = 1,
    until: float = math.inf,
) -> PlantedFrames:
    """Return `count` frames that are hard for the design at this point, in small trapping sets.

    The `decoder` is "hardware" or "retry". Raise TimeoutError past `until`, a time on the
    monotonic clock.
    """
    empty_floor(design, [point], decoder, seed)  # This refuses what has no floor.
    if count < 1:
        raise GdbfError(f"the number of frames must be at least 1, not {count}")
    rng = np.random.default_rng(seed)
    hardware = RegionDecoder(design, decoder, until)
    planter, pilot = begin_pilot(hardware, point, _PILOT_SIZE, {}, rng)
    while not pilot.finished:
        pilot.step(hardware)

    regions, planted = _slowest(hardware, planter, pilot.mixture, count, rng)
    # The planted set stands in for the last word, so that the search finds it.
    is_planted = np.zeros(regions.shape, np.bool_)
    frames, places = np.nonzero(planted != NO_BIT)
    is_planted[frames, planted[frames, places]] = True
    evidence = planter.examine(regions, is_planted[:, : hardware.code.n].view(np.uint8))

    drawn = _BATCHES * count
    cutoff = LEAST_CUTOFF
    if pilot.rate:
        cutoff = max(cutoff, 1 / (_HEAVIEST_SHARE * pilot.rate * drawn))
    weights = 1 / (under_mixture(evidence.densities, pilot.mixture) + cutoff) / drawn

    sigma = hardware.sigma(point)
    noise = hardware.noise_within(regions, sigma, rng)
    fresh = rng.standard_normal(noise.shape, np.float32)
    moved = math.sqrt(1 - _FRESH_NOISE**2) * noise + _FRESH_NOISE * fresh
    received = 1 + sigma * np.where(is_planted, noise, moved)
    return PlantedFrames(received.astype(np.float32, copy=False), weights, decoder)


def _slowest(
    decoder: RegionDecoder, planter: Planter, mixture: Reals, count: int, rng: np.random.Generator
) -> tuple[Regions, Integers]:
    """Plant `_BATCHES` times `count` frames. Return the `count` slowest and their planted sets."""
    regions, planted = planter.plant(decoder, mixture, 0, rng)
    delays = np.zeros(0)
    for _ in range(_BATCHES):
        new_regions, new_planted = planter.plant(decoder, mixture, count, rng)
        delays = np.concatenate([delays, decoder.decode(new_regions).delays])
        kept = np.argsort(-delays, kind="stable")[:count]
        delays = delays[kept]
        regions = np.concatenate([regions, new_regions])[kept]
        planted = np.concatenate([planted, new_planted])[kept]
    return regions, planted

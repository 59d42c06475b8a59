"""Searching for the factor of normalised min-sum that suits a code.

The search bisects for the noise at which the present factor has a WER of about 1e-2. There it
climbs through the sixteenths to the factor with the fewest errors on one set of frames. A much
better factor leaves too few errors to tell its neighbours apart, so both steps repeat until the
factor stays. The search has noise of its own and ignores the points of the run. So it favours no
measurement, and a run that is resumed or extended finds the same factor.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache

from gdbf_model import Design
from gdbf_sim.engines import Baseline, run_batch
from gdbf_sim.engines.decoders import Decoder, baseline_of
from gdbf_sim.engines.own import DecodeFunction, OwnDecoder
from gdbf_sim.engines.passing.baselines import NORMALISED, USUAL_NORMALISATION

_STEPS = 16
_STRIDES = (2, 1)
"""The climb goes by these many sixteenths, one after the other."""
_MOST_ROUNDS = 3
_SEED = -1
"""No run can have this seed."""

_TARGET_WER = 0.01
_BISECTIONS = 11
_BISECTION_FRAMES = (32, 512)
"""The first few frames are enough to reject a noise at which many fail."""
_FEWEST_ERRORS = 4
_COMPARED_FRAMES = 8192
_COMPARED_EDGES = 2**28
"""A long code has fewer frames, so that their edges are no more than this."""

# The ends of the bisection: Eb/N0, or else the logarithm of the share of wrong bits.
_NOISIEST_DECIBELS = -2.0
_QUIETEST_DECIBELS = 14.0
_NOISIEST_EXPONENT = -0.5
_QUIETEST_EXPONENT = -6.0


def prepared(design: Design, decoder: Decoder | DecodeFunction) -> Decoder:
    """Return a decoder ready to run: a function is wrapped, and a missing factor is searched."""
    if callable(decoder):
        return OwnDecoder(decoder)
    baseline = baseline_of(decoder)
    if baseline and lacks_factor(baseline):
        return replace(baseline, normalisation=search_normalisation(design, baseline))
    return decoder


def lacks_factor(baseline: Baseline) -> bool:
    return baseline.name in NORMALISED and baseline.normalisation is None


@lru_cache(maxsize=16)
def search_normalisation(design: Design, baseline: Baseline) -> float:
    """Return the factor, in sixteenths, with which a baseline errs least near a WER of 1e-2."""
    best = round(USUAL_NORMALISATION * _STEPS)
    for _ in range(_MOST_ROUNDS):
        start = best
        point = _waterfall_point(design, replace(baseline, normalisation=start / _STEPS))
        best = _climb(start, _cost_at(design, baseline, point))
        if abs(best - start) <= 1:
            break
    return best / _STEPS


def _waterfall_point(design: Design, baseline: Baseline) -> float:
    """Return a point at which the baseline's WER is a little above the target."""
    in_decibels = design.channel_model.in_decibels
    noisy = _NOISIEST_DECIBELS if in_decibels else _NOISIEST_EXPONENT
    quiet = _QUIETEST_DECIBELS if in_decibels else _QUIETEST_EXPONENT

    def point_at(level: float) -> float:
        return round(level if in_decibels else 10**level, 9)

    for _ in range(_BISECTIONS):
        middle = (noisy + quiet) / 2
        if _fails_often(design, baseline, point_at(middle)):
            noisy = middle
        else:
            quiet = middle
    return point_at(noisy)


def _fails_often(design: Design, baseline: Baseline, point: float) -> bool:
    for frames in _BISECTION_FRAMES:
        errors = (run_batch(design, baseline, point, _SEED, 0, frames).bit_errors > 0).sum()
        if errors >= max(_FEWEST_ERRORS, _TARGET_WER * frames):
            return True
    return False


def _cost_at(design: Design, baseline: Baseline, point: float) -> Callable[[int], tuple[int, int]]:
    """Return a function from sixteenths to word errors and, to break a tie, iterations."""
    frames = min(_COMPARED_FRAMES, _COMPARED_EDGES // design.code.edges)

    @cache
    def cost(steps: int) -> tuple[int, int]:
        trial = replace(baseline, normalisation=steps / _STEPS)
        batch = run_batch(design, trial, point, _SEED, 1, frames)
        return int((batch.bit_errors > 0).sum()), int(batch.iterations.sum())

    return cost


def _climb(start: int, cost: Callable[[int], tuple[int, int]]) -> int:
    """Go from `start` to the cheaper neighbour, for as long as there is one."""
    best = start
    for stride in _STRIDES:
        for step in (-stride, stride):
            while 1 <= best + step <= _STEPS and cost(best + step) < cost(best):
                best += step
    return best

"""One independent estimate of a decoder's error rates at one point.

A frame of density d is planted d times as often as the channel gives it. Planting measures the
share d / (d + c) of each failure, so a planted failure weighs 1 / (d + c), and the splitting
measures the rest. Where the decoder ends does not enter a weight, so a failure that wanders away
from the planted set counts like any other.

Any *cut-off* c gives an unbiased sum, but each way of measuring usually misses what it is poor at.
A low cut-off leaves failures to planting that it seldom draws, and a high one leaves failures to
the splitting that it seldom reaches. A run therefore forms the sum with both, and takes the larger.
"""

import dataclasses
import math
import time
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import special

from gdbf_model.channels.base import Reals
from gdbf_sim.floor.failures import Failure, class_name
from gdbf_sim.floor.gaussian.census import sample_sets
from gdbf_sim.floor.gaussian.decoding import RegionDecoder
from gdbf_sim.floor.gaussian.endings import ending, packed
from gdbf_sim.floor.gaussian.pilot import LEAST_CUTOFF, FailingFrames, Pilot, Round
from gdbf_sim.floor.gaussian.planting import Planter
from gdbf_sim.floor.gaussian.samples import LEAST_RATE, Sample
from gdbf_sim.floor.gaussian.splitting import Effort, Splitting
from gdbf_sim.floor.gaussian.work import Work

EXAMPLES_OF_A_CLASS = 2

_MOST_HINTS = 20
_SLICE_SECONDS = 0.5
"""A call of `advance` begins no further step after this long."""

# The work of a run of size 1.
_WORK_BITS = 3e8
_LEAST_WORK = 15_000
_PILOT_SHARE = 0.15
"""A round of the pilot has this share of the work of the round that counts."""
_FIRST_FRAMES_SHARE = 2
"""The splitting's frames from the channel have this share of that work."""
_LIST_CHEAPNESS = 10
"""So many frames cost as much as one, if they are lists of errors."""
_CENSUS_SLOTS = 2048
_PARTICLE_BITS = 5e5
_FEWEST_PARTICLES = 64
_MOVES_A_LEVEL = 3
_SHORT_CODE = 1000
"""A shorter code costs as much as one of this length."""

_MOST_PARTICLE_BITS = 1 << 24
"""This bounds a run's memory."""
_NEGLIGIBLE = 0.05
"""The splitting ends at a level whose probability is this share of the pilot's rate."""


class _Finding(NamedTuple):
    """A failure that counts."""

    is_planted: bool
    density: float
    bit_errors: int
    undetected: bool
    is_stall: bool
    class_name: str
    component: str
    """The component that is likeliest to have planted it."""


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
    work = _PILOT_SHARE * _work(decoder.code.n, size)
    return planter, Pilot(planter, hints, work, rng)


def _work(n: int, size: float) -> float:
    """Return the work of a run's planting, in frames."""
    return size * max(_WORK_BITS / max(n, _SHORT_CODE), _LEAST_WORK)


class GaussianRun:
    """A run in progress. It travels to a worker for each `advance`.

    It goes through `_STAGES`. Each call of a stage takes one step, which can be begun again if the
    time runs out within it, and returns whether the stage is over. When the run has ended, it has
    its `sample` and example `failures`.
    """

    def __init__(
        self,
        decoder: RegionDecoder,
        point: float,
        size: float,
        hints: Mapping[str, float],
        seed: Sequence[int],
    ) -> None:
        """Prepare a run. The `hints` are the `components` of earlier runs' samples."""
        self.point = point
        self.size = size
        self.seconds = 0.0
        self.sample: Sample | None = None
        self.failures: list[Failure] = []

        self._decoder = decoder
        self._hints = hints
        self._rng = np.random.default_rng(list(seed))
        self._stage = 0
        self._findings: list[_Finding] = []
        self._examples: Counter[str] = Counter()

    def advance(self, seconds: float) -> "GaussianRun":
        """Work for a moment, or until `seconds` have passed."""
        began = time.monotonic()
        decoder = dataclasses.replace(self._decoder, until=began + seconds)
        with suppress(TimeoutError):
            while not self.sample and time.monotonic() < began + _SLICE_SECONDS:
                if _STAGES[self._stage](self, decoder):
                    self._stage += 1
        self.seconds += time.monotonic() - began
        if self.sample:
            self.sample = dataclasses.replace(self.sample, seconds=self.seconds)
        return self

    def _begin(self, decoder: RegionDecoder) -> bool:
        self._planter, self._pilot = begin_pilot(
            decoder, self.point, self.size, self._hints, self._rng
        )
        return True

    def _find_mixture(self, decoder: RegionDecoder) -> bool:
        self._pilot.step(decoder)
        return self._pilot.finished

    def _prepare(self, decoder: RegionDecoder) -> bool:
        n = decoder.code.n
        self._round = Round(self._planter, self._pilot.mixture, _work(n, self.size))

        # A larger run has both more particles and more moves.
        least_particles = max(_PARTICLE_BITS / max(n, _SHORT_CODE), _FEWEST_PARTICLES)
        particles = min(least_particles * math.sqrt(self.size), _MOST_PARTICLE_BITS / n)
        moves = math.ceil(_MOVES_A_LEVEL * self.size * least_particles / particles)
        negligible = _NEGLIGIBLE * self._pilot.rate
        sigma = decoder.sigma(self.point)
        cheapness = _LIST_CHEAPNESS if decoder.takes_lists else 1
        first_frames = Work(_FIRST_FRAMES_SHARE * _work(n, self.size), cheapness)
        effort = Effort(first_frames, math.ceil(particles), moves)
        self._splitting = Splitting(sigma, effort, negligible, self._rng)
        return True

    def _split(self, decoder: RegionDecoder) -> bool:
        self._splitting.step(decoder)
        return self._splitting.finished

    def _examine_particles(self, decoder: RegionDecoder) -> bool:
        regions, outcomes = self._splitting.failing(decoder)
        evidence = self._planter.examine(regions, outcomes.words)
        self._record(decoder, FailingFrames(regions, outcomes, evidence), is_planted=False)
        return True

    def _plant(self, decoder: RegionDecoder) -> bool:
        self._record(decoder, self._round.decode_batch(decoder, self._rng), is_planted=True)
        return self._round.work.is_done

    def _finish(self, decoder: RegionDecoder) -> bool:
        self.sample = self._sample(decoder)
        # The working state need not travel back from the worker.
        del self._planter, self._pilot, self._round, self._splitting, self._findings
        return True

    def _record(self, decoder: RegionDecoder, failing: FailingFrames, *, is_planted: bool) -> None:
        """Note each failure, and keep the first few of each class as examples."""
        for row, densities in enumerate(failing.evidence.densities * self._round.mixture):
            class_number, shift_number = np.unravel_index(densities.argmax(), densities.shape)
            failure = ending(decoder.code, failing, row)
            name = class_name(failure)
            finding = _Finding(
                is_planted=is_planted,
                density=float(densities.sum()),
                bit_errors=int(failing.outcomes.bit_errors[row]),
                undetected=bool(failing.outcomes.converged[row]),
                is_stall=failure.kind is None,
                class_name=name,
                component=self._planter.names[class_number][shift_number],
            )
            self._findings.append(finding)
            if self._examples[name] < EXAMPLES_OF_A_CLASS:
                self._examples[name] += 1
                frame = packed(failing.regions[row], decoder.code.n)
                self.failures.append(dataclasses.replace(failure, frame=frame))

    def _sample(self, decoder: RegionDecoder) -> Sample:
        """Weigh the failures, and add them up."""
        findings = self._findings
        splitting = self._splitting
        frames = self._round.work.frames
        # A splitting in which nothing failed shows only that its last level is this likely.
        unresolved = 0 if splitting.rate else splitting.probability
        # At the high cut-off, one planted frame can add no more than the rough rate.
        rough_rate = max(self._pilot.rate, splitting.rate, unresolved)
        high_cutoff = max(1 / (rough_rate * frames), LEAST_CUTOFF)

        is_planted = np.array([finding.is_planted for finding in findings], bool)
        weights = max(self._weights(LEAST_CUTOFF), self._weights(high_cutoff), key=math.fsum)
        classes = _sums([finding.class_name for finding in findings], weights)
        # A particle tells later runs where to plant, even if it is left to planting here.
        hint_weights = np.where(is_planted, weights, splitting.weight)
        components = _sums([finding.component for finding in findings], hint_weights)
        wer = float(weights.sum())
        bit_errors = float(weights @ [finding.bit_errors for finding in findings])
        ber = bit_errors / decoder.design.framing.out_length

        # An unseen stall is taken to be as wrong as the frame came, and any other failure typical.
        raw_ber = float(special.ndtr(-1 / decoder.sigma(self.point)))
        typical_ber = ber / wer if wer else raw_ber
        heaviest_planted = 1 / (high_cutoff * frames)
        unseen_ber = heaviest_planted * typical_ber + unresolved * max(raw_ber, typical_ber)
        return Sample(
            point=self.point,
            size=self.size,
            seconds=0,
            wer=wer,
            ber=ber,
            undetected=float(weights @ [finding.undetected for finding in findings]),
            stalls=float(weights @ [finding.is_stall for finding in findings]),
            planted_noise=math.hypot(*weights[is_planted]),
            unseen=max(heaviest_planted + unresolved, LEAST_RATE),
            unseen_ber=max(unseen_ber, LEAST_RATE),
            classes=classes,
            components=dict(Counter(components).most_common(_MOST_HINTS)),
        )

    def _weights(self, cutoff: float) -> Reals:
        """Return what each failure adds to the word error rate, with this cut-off."""
        is_planted = [finding.is_planted for finding in self._findings]
        densities = np.array([finding.density for finding in self._findings])
        scales = np.where(is_planted, 1 / self._round.work.frames, self._splitting.weight * cutoff)
        return np.asarray(scales / (densities + cutoff))


def _sums(names: Sequence[str], weights: Reals) -> dict[str, float]:
    """Add up the weights that have the same name."""
    sums: defaultdict[str, float] = defaultdict(float)
    for name, weight in zip(names, weights.tolist(), strict=True):
        sums[name] += weight
    return dict(sums)


_STAGES = (
    GaussianRun._begin,
    GaussianRun._find_mixture,
    GaussianRun._prepare,
    GaussianRun._split,
    GaussianRun._examine_particles,
    GaussianRun._plant,
    GaussianRun._finish,
)

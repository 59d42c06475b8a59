"""One independent estimate of a decoder's error rates at one point.

A frame of density d is planted d times as often as the channel gives it. Planting measures the
share d / (d + c) of each failure, so a planted failure weighs 1 / (d + c), and the splitting
measures the rest. Where the decoder ends does not enter a weight, so a failure that wanders away
from the planted set counts like any other.

Any *cut-off* c gives an unbiased sum, but each way of measuring usually misses what it is poor at.
A low cut-off leaves failures to planting that it seldom draws, and a high one leaves failures to
the splitting that it seldom reaches. A run therefore forms the sum with both, and takes the larger.

There are two splittings. The first follows the frames that keep many bits wrong, and the second all
slow frames. Either may miss the large stalls that the other finds, so those count from the one that
finds more. Whatever they could not resolve is reported as `Sample.unseen`.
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
from gdbf_sim.floor.failures import LARGEST_SMALL_SET, Failure, class_name
from gdbf_sim.floor.gaussian.decoding import RegionDecoder
from gdbf_sim.floor.gaussian.efforts import (
    begin_pilot,
    planting_work,
    splitting_effort,
    stall_effort,
)
from gdbf_sim.floor.gaussian.endings import ending, packed
from gdbf_sim.floor.gaussian.levels import Level
from gdbf_sim.floor.gaussian.pilot import LEAST_CUTOFF, FailingFrames, Round
from gdbf_sim.floor.gaussian.samples import LEAST_RATE, Sample
from gdbf_sim.floor.gaussian.splitting import Effort, Splitting

EXAMPLES_OF_A_CLASS = 2

_MOST_HINTS = 20
_SLICE_SECONDS = 0.5
"""A call of `advance` begins no further step after this long."""

_NEGLIGIBLE = 0.05
"""A splitting ends at a level whose probability is this share of the rate that is known so far."""
_EXAMINED_PARTICLES = 128
"""So many of a splitting's last particles stand for all, in a run of size 1."""
_MARKED_DENSITY = 100
"""A frame is left to planting if one component alone gives it this density."""


class _Finding(NamedTuple):
    """A failure that counts."""

    particle_weight: float
    """The probability that it stands for in a splitting, or 0 if it was planted."""
    density: float
    bit_errors: int
    undetected: bool
    is_stall: bool
    class_name: str
    component: str
    """The component that is likeliest to have planted it."""

    @property
    def is_large(self) -> bool:
        """Whether the splitting for large stalls could have found it."""
        return self.bit_errors > LARGEST_SMALL_SET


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
        self._split_rate = 0.0
        self._unresolved = 0.0
        """The probability of the last levels at which no particle failed."""
        self._shortfall = 0.0
        """What the splittings may have lost by going deep with too few moves."""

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

    def _begin_stalls(self, decoder: RegionDecoder) -> bool:
        self._round = Round(self._planter, self._pilot.mixture, planting_work(decoder, self.size))
        self._begin_splitting(decoder, LARGEST_SMALL_SET, stall_effort(decoder, self.size))
        return True

    def _begin_slow_frames(self, decoder: RegionDecoder) -> bool:
        self._begin_splitting(decoder, 0, splitting_effort(decoder, self.size))
        return True

    def _begin_splitting(self, decoder: RegionDecoder, tolerated: int, effort: Effort) -> None:
        self._splitting = Splitting(
            Level(tolerated, decoder.last_limit),
            decoder.sigma(self.point),
            effort,
            negligible=_NEGLIGIBLE * max(self._pilot.rate, self._split_rate),
            rng=self._rng,
        )

    def _split(self, decoder: RegionDecoder) -> bool:
        self._splitting.step(decoder)
        return self._splitting.finished

    def _examine_particles(self, decoder: RegionDecoder) -> bool:
        """Note the failures among the splitting's last particles, and what it could not resolve."""
        splitting = self._splitting
        tolerated = splitting.level.tolerated
        # No failure has fewer errors than the splitting tolerates.
        most = float(special.bdtrc(tolerated, decoder.code.n, decoder.raw_ber(self.point)))
        if not len(splitting.particles):
            self._unresolved += min(splitting.probability, most)
            return True

        count = math.ceil(_EXAMINED_PARTICLES * math.sqrt(self.size))
        regions = self._rng.permutation(splitting.particles)[:count]
        weight = splitting.probability / len(regions)
        outcomes = decoder.decode(regions)
        evidence = self._planter.examine(regions, outcomes.words)
        failed = outcomes.bit_errors > tolerated
        failing = FailingFrames(regions[failed], outcomes.picked(failed), evidence.picked(failed))
        self._findings = _joined(self._findings, self._findings_of(decoder, failing, weight))
        self._split_rate = math.fsum(finding.particle_weight for finding in self._findings)

        is_unmarked = evidence.densities.max(axis=(1, 2)) <= _MARKED_DENSITY
        unmarked = weight * int(is_unmarked.sum())
        shortfall = min(unmarked * (splitting.shortfall - 1), most)
        self._shortfall = max(self._shortfall, shortfall)
        if not splitting.level.is_last:
            self._unresolved += min(unmarked, most)
        return True

    def _plant(self, decoder: RegionDecoder) -> bool:
        failing = self._round.decode_batch(decoder, self._rng)
        self._findings += self._findings_of(decoder, failing, particle_weight=0)
        return self._round.work.is_done

    def _finish(self, decoder: RegionDecoder) -> bool:
        self.sample = self._sample(decoder)
        # The working state need not travel back from the worker.
        del self._planter, self._pilot, self._round, self._splitting, self._findings
        return True

    def _findings_of(
        self, decoder: RegionDecoder, failing: FailingFrames, particle_weight: float
    ) -> list[_Finding]:
        """Describe each failure, and keep the first few of each class as examples."""
        findings = []
        for row, densities in enumerate(failing.evidence.densities * self._round.mixture):
            class_number, shift_number = np.unravel_index(densities.argmax(), densities.shape)
            failure = ending(decoder.code, failing, row)
            name = class_name(failure)
            finding = _Finding(
                particle_weight=particle_weight,
                density=float(densities.sum()),
                bit_errors=int(failing.outcomes.bit_errors[row]),
                undetected=bool(failing.outcomes.converged[row]),
                is_stall=failure.kind is None,
                class_name=name,
                component=self._planter.names[class_number][shift_number],
            )
            findings.append(finding)
            if self._examples[name] < EXAMPLES_OF_A_CLASS:
                self._examples[name] += 1
                frame = packed(failing.regions[row], decoder.code.n)
                self.failures.append(dataclasses.replace(failure, frame=frame))
        return findings

    def _sample(self, decoder: RegionDecoder) -> Sample:
        """Weigh the failures, and add them up."""
        findings = self._findings
        frames = self._round.work.frames
        # At the high cut-off, one planted frame can add no more than the rough rate.
        rough_rate = max(self._pilot.rate, self._split_rate, self._unresolved)
        high_cutoff = max(1 / (rough_rate * frames), LEAST_CUTOFF)

        particle_weights = np.array([finding.particle_weight for finding in findings])
        is_planted = particle_weights == 0
        weights = max(self._weights(LEAST_CUTOFF), self._weights(high_cutoff), key=math.fsum)
        classes = _sums([finding.class_name for finding in findings], weights)
        # A particle tells later runs where to plant, even if it is left to planting here.
        hint_weights = np.where(is_planted, weights, particle_weights)
        components = _sums([finding.component for finding in findings], hint_weights)
        wer = float(weights.sum())
        bit_errors = float(weights @ [finding.bit_errors for finding in findings])
        ber = bit_errors / decoder.design.framing.out_length

        # An unseen stall is taken to be as wrong as the frame came, and any other failure typical.
        raw_ber = decoder.raw_ber(self.point)
        typical_ber = ber / wer if wer else raw_ber
        heaviest_planted = 1 / (high_cutoff * frames)
        unsplit = self._unresolved + self._shortfall
        unseen_ber = heaviest_planted * typical_ber + unsplit * max(raw_ber, typical_ber)
        return Sample(
            point=self.point,
            size=self.size,
            seconds=0,
            wer=wer,
            ber=ber,
            undetected=float(weights @ [finding.undetected for finding in findings]),
            stalls=float(weights @ [finding.is_stall for finding in findings]),
            planted_noise=math.hypot(*weights[is_planted]),
            unseen=float(np.clip(heaviest_planted + unsplit, LEAST_RATE, 1)),
            unseen_ber=float(np.clip(unseen_ber, LEAST_RATE, 1)),
            classes=classes,
            components=dict(Counter(components).most_common(_MOST_HINTS)),
        )

    def _weights(self, cutoff: float) -> Reals:
        """Return what each failure adds to the word error rate, with this cut-off."""
        particle_weights = np.array([finding.particle_weight for finding in self._findings])
        densities = np.array([finding.density for finding in self._findings])
        scales = np.where(particle_weights, particle_weights * cutoff, 1 / self._round.work.frames)
        return np.asarray(scales / (densities + cutoff))


def _stall_rate(findings: Sequence[_Finding]) -> float:
    return math.fsum(finding.particle_weight for finding in findings if finding.is_large)


def _joined(stalls: list[_Finding], slow: list[_Finding]) -> list[_Finding]:
    """Return the findings of both splittings, with the large ones of only one."""
    if _stall_rate(slow) > _stall_rate(stalls):
        return slow
    return stalls + [finding for finding in slow if not finding.is_large]


def _sums(names: Sequence[str], weights: Reals) -> dict[str, float]:
    """Add up the weights that have the same name."""
    sums: defaultdict[str, float] = defaultdict(float)
    for name, weight in zip(names, weights.tolist(), strict=True):
        sums[name] += weight
    return dict(sums)


_STAGES = (
    GaussianRun._begin,
    GaussianRun._find_mixture,
    GaussianRun._begin_stalls,
    GaussianRun._split,
    GaussianRun._examine_particles,
    GaussianRun._begin_slow_frames,
    GaussianRun._split,
    GaussianRun._examine_particles,
    GaussianRun._plant,
    GaussianRun._finish,
)

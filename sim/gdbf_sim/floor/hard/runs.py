"""One independent estimate of the share of the patterns of each weight that fail.

A run divides the failing patterns into five parts, and counts each pattern in the first that holds
it. The lightest weights are enumerated. Above them, the failures at the weak sites and at the light
codewords known so far are measured by planting, those with a dense cluster by strata, and all
others by splitting. What is planted is chosen from other draws than those that count, so any choice
leaves the mean the same.
"""

import dataclasses
import math
import time
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.special import comb

from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor.failures import LARGEST_TRAP, Failure
from gdbf_sim.floor.hard import enumeration, moves
from gdbf_sim.floor.hard.batches import from_lists, joined, selected, to_lists
from gdbf_sim.floor.hard.codewords import Codewords
from gdbf_sim.floor.hard.growth import grow_sets
from gdbf_sim.floor.hard.planting import Planting
from gdbf_sim.floor.hard.samples import (
    Sample,
    distinct_by_weight,
    shares_by_weight,
    weighted_failures,
)
from gdbf_sim.floor.hard.shrinking import classified, shrunk
from gdbf_sim.floor.hard.sites import Site, merged, weak_sites
from gdbf_sim.floor.hard.splitting import Splitting
from gdbf_sim.floor.hard.strata import Strata, heaviest_planted

_SLICE_SECONDS = 0.5
"""A call of `advance` begins no further stage after this long."""

# Finding the top weight, above which all patterns are taken to fail.
_HOPELESS_SHARE = 0.95
_TOP_DRAWS = 64
_TOP_GROWTH = 1.15

# The work of a run of size 1.
_SPLITTING_EFFORT = 6800
_SWEEPS = 3
"""More sweeps of fewer patterns scatter no less, and leave most of the kernel's lanes idle."""
_SWEEPS_EXPONENT = 0.55
"""The sweeps grow as this power of the size."""
_SEARCH_STEPS = 2e7
_PLANTED_PATTERNS = 2000
_SHRUNK_PATTERNS = 48
_ENUMERATION_WORK = 2e8
"""The most patterns of one weight that are enumerated, times their bits."""
_SHORT_CODE = 400
"""A shorter code costs as much as one of this length."""

_PLENTY = 1000
"""So many failures of a weight cannot be missed, and enumerating more would be slow."""
_MOST_CLASSIFIED = 64


class HardRun:
    """A run in progress. It travels to a worker for each `advance`.

    It goes through `_STAGES`, each of which can be begun again if the time runs out within it.
    When it has ended, it has its `sample`, the sites that it `found`, and example `failures`.
    """

    point = None
    """The run holds for every crossover."""

    def __init__(
        self, decoder: PatternDecoder, sites: Sequence[Site], size: float, seed: Sequence[int]
    ) -> None:
        """Prepare a run that plants errors at the `sites` of earlier runs, and at its own."""
        self.size = size
        self.seconds = 0.0
        self.sample: Sample | None = None
        self.found: list[Site] = []
        self.failures: list[Failure] = []

        self._decoder = decoder
        self._given_sites = list(sites)
        self._rng = np.random.default_rng(list(seed))
        self._search_steps = _SEARCH_STEPS * math.sqrt(size)
        self._stage = 0
        self._top = 0
        """All patterns that are heavier than this are taken to fail."""
        self._enumerated = 0
        """Up to this weight every pattern was decoded."""
        self._enumerated_failures = from_lists(1, [])

    def advance(self, seconds: float) -> "HardRun":
        """Work for a moment, or until `seconds` have passed."""
        began = time.monotonic()
        decoder = dataclasses.replace(self._decoder, until=began + seconds)
        with suppress(TimeoutError):
            while not self.sample and time.monotonic() < began + _SLICE_SECONDS:
                self._step(decoder)
        self.seconds += time.monotonic() - began
        if self.sample:
            self.sample = dataclasses.replace(self.sample, seconds=self.seconds)
        return self

    def _step(self, decoder: PatternDecoder) -> None:
        stage = _STAGES[self._stage]
        stage(self, decoder)
        # The splitting is long, so each of its sweeps is a step.
        if stage is not HardRun._sweep or self._splitting.finished:
            self._stage += 1

    def _begin(self, decoder: PatternDecoder) -> None:
        """Enumerate the lightest weights, look for weak sites, and draw the splitting's level 0."""
        code = decoder.link.code
        self._top = _top_weight(decoder, self._rng)
        self._enumerate(decoder)

        sets = to_lists(_lightest(self._enumerated_failures))
        sets += grow_sets(code, self._search_steps, self._rng)
        self.found = weak_sites(decoder, sets, self._rng, whole=False)

        sweeps = max(round(_SWEEPS * self.size**_SWEEPS_EXPONENT), 2)
        effort = _SPLITTING_EFFORT * _SWEEPS * self.size / sweeps
        self._splitting = Splitting(code.n, self._top, effort, sweeps, self._rng)

    def _enumerate(self, decoder: PatternDecoder) -> None:
        n = decoder.link.code.n
        most_patterns = _ENUMERATION_WORK * self.size / max(n, _SHORT_CODE)
        heaviest = min(self._top, enumeration.heaviest(n, most_patterns))
        by_weight = []
        for weight in range(1, heaviest + 1):
            by_weight.append(enumeration.failing_patterns(decoder, weight))
            if len(by_weight[-1]) > _PLENTY:
                break
        self._enumerated = len(by_weight)
        self._enumerated_failures = joined(by_weight)

    def _sweep(self, decoder: PatternDecoder) -> None:
        self._splitting.sweep(decoder)

    def _find_codewords(self, decoder: PatternDecoder) -> None:
        top = heaviest_planted(self._top)
        self._codewords = Codewords(
            decoder, self._sites(), top, self.size, self._search_steps, self._rng
        )
        self.found += self._codewords.found
        # Sites learnt from the splitting itself must not decide which of its patterns count.
        self._earlier_sites = Planting(decoder.design, self._sites())

    def _choose_strata(self, decoder: PatternDecoder) -> None:
        weights = range(self._enumerated + 1, self._top)
        self._strata = Strata(decoder, weights, self.size, self._rng)

    def _measure_strata(self, decoder: PatternDecoder) -> None:
        failing, shares = self._strata.measure(decoder)
        counted = ~self._earlier_sites.holds(failing) & ~self._codewords.hold(failing)
        self._at_clusters = weighted_failures(decoder, failing, shares).only(counted)

    def _measure_codewords(self, decoder: PatternDecoder) -> None:
        failing, shares = self._codewords.measure(decoder)
        counted = ~self._earlier_sites.holds(failing) & (failing.weights > self._enumerated)
        self._at_codewords = weighted_failures(decoder, failing, shares).only(counted)

    def _study_failures(self, decoder: PatternDecoder) -> None:
        """Shrink the lighter failures, to explain the floor and to give later runs more sites."""
        failing = self._splitting.patterns
        two_thirds = math.ceil(2 * len(failing) / 3)
        lighter = np.argsort(failing.weights, kind="stable")[:two_thirds]
        stride = max(1, len(lighter) // round(_SHRUNK_PATTERNS * self.size))
        patterns = sorted(shrunk(decoder, failing.picked(lighter[::stride]), self._rng), key=len)
        self.failures = classified(decoder, patterns[:_MOST_CLASSIFIED])

        traps = [failure.trap for failure in self.failures if len(failure.trap) <= LARGEST_TRAP]
        light = [pattern for pattern in patterns if len(pattern) <= LARGEST_TRAP]
        sites = self.found + weak_sites(decoder, traps, self._rng, whole=False)
        sites += weak_sites(decoder, light, self._rng, whole=True)
        self.found = [site._replace(times_found=1) for site in merged(sites)]

    def _measure_sites(self, decoder: PatternDecoder) -> None:
        """Measure the failures at all the sites that are known by now."""
        planting = Planting(decoder.design, self._sites())
        count = round(_PLANTED_PATTERNS * max(self.size, 1))
        planted, shares = planting.draw(self._top, count, self._rng)
        counted = decoder.fails(planted) & (planted.weights > self._enumerated)
        failing = selected(planted, counted)
        shares = shares[counted] / planting.ways(failing)
        self._at_sites = weighted_failures(decoder, failing, shares)

    def _measure_rest(self, decoder: PatternDecoder) -> None:
        """Count the splitting's failures that no other part holds."""
        patterns = self._splitting.patterns
        counted = patterns.weights > self._enumerated
        counted &= ~self._earlier_sites.holds(patterns)
        counted &= ~self._codewords.hold(patterns)
        counted &= self._strata.density(patterns) == 0
        failing = selected(patterns, counted)
        shares = self._splitting.shares[failing.weights]
        self._elsewhere = weighted_failures(decoder, failing, shares)

    def _finish(self, decoder: PatternDecoder) -> None:
        """Add the lightest failures of the other parts to the examples, and make the sample."""
        groups = (
            joined([self._enumerated_failures, self._at_sites.patterns]),
            self._at_clusters.patterns,
            self._at_codewords.patterns,
        )
        sample = self._sample(decoder)
        lightest = joined([_lightest(group) for group in groups])
        self.failures += classified(decoder, shrunk(decoder, lightest, self._rng))
        self.sample = sample

        # The working state need not travel back from the worker.
        del self._splitting, self._strata, self._codewords, self._earlier_sites, self._given_sites
        del self._at_sites, self._at_codewords, self._at_clusters, self._elsewhere

    def _sample(self, decoder: PatternDecoder) -> Sample:
        """Add up the five parts."""
        light = self._enumerated_failures
        enumerated = weighted_failures(decoder, light, 1 / comb(decoder.link.code.n, light.weights))
        at_sites = self._at_sites
        at_codewords = self._at_codewords
        at_earlier_sites = at_sites.only(self._earlier_sites.holds(at_sites.patterns))
        parts = [enumerated, at_earlier_sites, at_codewords, self._at_clusters, self._elsewhere]

        found_twice = [site for site in self._sites() if site.times_found > 1]
        at_lone_sites = [
            at_sites.only(~Planting(decoder.design, found_twice).holds(at_sites.patterns)),
            at_codewords.only(~self._codewords.confirmed(at_codewords.patterns)),
        ]
        bits_out = decoder.design.framing.out_length
        return Sample(
            size=self.size,
            seconds=0,
            enumerated=self._enumerated,
            failing=shares_by_weight(parts, self._top),
            undetected=shares_by_weight([part.only(part.converged) for part in parts], self._top),
            split=shares_by_weight([self._elsewhere], self._top),
            distinct=distinct_by_weight(self._elsewhere.patterns, self._top),
            known=shares_by_weight([enumerated, at_sites], self._top),
            lone=shares_by_weight(at_lone_sites, self._top),
            stalled=shares_by_weight([part.stalled() for part in parts], self._top),
            wrong_bits=shares_by_weight(
                [part.by_wrong_bits(bits_out) for part in parts], self._top
            ),
        )

    def _sites(self) -> list[Site]:
        return merged([*self._given_sites, *self.found])


_STAGES = (
    HardRun._begin,
    HardRun._sweep,
    HardRun._find_codewords,
    HardRun._choose_strata,
    HardRun._measure_strata,
    HardRun._measure_codewords,
    HardRun._study_failures,
    HardRun._measure_sites,
    HardRun._measure_rest,
    HardRun._finish,
)


def _top_weight(decoder: PatternDecoder, rng: np.random.Generator) -> int:
    """Find a weight at which nearly all patterns fail."""
    n = decoder.link.code.n
    weight = 1
    while weight < n:
        patterns = moves.uniform(n, np.full(_TOP_DRAWS, weight), rng)
        if decoder.fails(patterns).mean() >= _HOPELESS_SHARE:
            break
        weight = min(n, math.ceil(weight * _TOP_GROWTH))
    return weight


def _lightest(patterns: Errors) -> Errors:
    return patterns.picked(np.argsort(patterns.weights, kind="stable")[:_MOST_CLASSIFIED])

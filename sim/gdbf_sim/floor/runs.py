"""One independent estimate of the share of the patterns of each weight that fail.

The lightest weights are enumerated. Above them, failures at the weak sites and light codewords
known so far are measured by planting, those with a dense cluster by strata, and all others by
splitting. What is planted is chosen from other draws than those that count, so any choice leaves
the mean the same.
"""

import dataclasses
import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from scipy.special import comb

from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor import enumeration, moves
from gdbf_sim.floor.codewords import Codewords
from gdbf_sim.floor.failures import LARGEST_TRAP, Failure, classified, shrunk
from gdbf_sim.floor.growth import grow_sets
from gdbf_sim.floor.planting import Planting
from gdbf_sim.floor.samples import Part, Sample, measured, sample_of
from gdbf_sim.floor.sites import Site, merged, weak_sites
from gdbf_sim.floor.splitting import Splitting
from gdbf_sim.floor.strata import Strata, heaviest_planted

_SLICE_SECONDS = 0.5
_HOPELESS = 0.95
"""Patterns heavier than a weight at which this share fails are all taken to fail."""
# The work of a run of size 1.
_EFFORT, _SWEEPS = 6800, 3
"""More sweeps of fewer patterns scatter no less, and leave most of the kernel's lanes idle."""
_GROWTH, _PLANTED, _SHRUNK = 2e7, 2000, 48
_ENUMERATED, _SHORT_CODE = 2e8, 400
"""Patterns times bits, with shorter codes costing as much as one of this length."""
_PLENTY = 1000
"""So many failures of a weight cannot be missed, and enumerating more would be slow."""
_CLASSIFIED = 64


class Run:
    """A run in progress. It travels to a worker for each `advance`.

    It goes through `_STAGES`, each of which can be begun again if the time runs out within it.
    """

    def __init__(
        self, decoder: PatternDecoder, sites: Sequence[Site], size: float, seed: Sequence[int]
    ) -> None:
        self._decoder, self._given, self.size = decoder, list(sites), size
        self._rng = np.random.default_rng(list(seed))
        self._growth = _GROWTH * math.sqrt(size)
        self._stage, self._top, self._enumerated, self.seconds = 0, 0, 0, 0.0
        self._light = moves.from_lists(1, [])
        self._parts: dict[str, Part] = {}
        self.sample: Sample | None = None
        self.found: list[Site] = []
        self.failures: list[Failure] = []

    def advance(self, seconds: float) -> "Run":
        """Work for a moment, or until `seconds` have passed."""
        began = time.monotonic()
        decoder = dataclasses.replace(self._decoder, until=began + seconds)
        with suppress(TimeoutError):
            while not self.sample and time.monotonic() < began + _SLICE_SECONDS:
                self._stage += not _STAGES[self._stage](self, decoder)
        self.seconds += time.monotonic() - began
        if self.sample:
            self.sample = dataclasses.replace(self.sample, seconds=self.seconds)
        return self

    def _begin(self, decoder: PatternDecoder) -> None:
        code, rng, top = decoder.link.code, self._rng, 1
        while top < code.n:
            if decoder.fails(moves.uniform(code.n, np.full(64, top), rng)).mean() >= _HOPELESS:
                break
            top = min(code.n, math.ceil(top * 1.15))
        budget, parts = _ENUMERATED * self.size / max(code.n, _SHORT_CODE), []
        for weight in range(1, min(top, enumeration.heaviest(code.n, budget)) + 1):
            parts.append(enumeration.failing_patterns(decoder, weight))
            if len(parts[-1]) > _PLENTY:
                break
        self._light, self._enumerated = moves.joined(parts), len(parts)
        sets = moves.to_lists(_lightest(self._light))
        sets += grow_sets(code, self._growth, rng)
        self.found = weak_sites(decoder, sets, rng, whole=False)
        sweeps = max(round(_SWEEPS * self.size**0.55), 2)
        effort = _EFFORT * _SWEEPS * self.size / sweeps
        self._top, self._splitting = top, Splitting(code.n, top, effort, sweeps, rng)

    def _split(self, decoder: PatternDecoder) -> bool:
        """One sweep. Says whether more are needed."""
        self._splitting.sweep(decoder)
        return not self._splitting.finished

    def _find_codewords(self, decoder: PatternDecoder) -> None:
        top = heaviest_planted(self._top)
        self._words = Codewords(decoder, self._sites(), top, self.size, self._growth, self._rng)
        self.found += self._words.found
        # Sites learnt from the splitting itself must not decide which of its patterns count.
        self._earlier = Planting(decoder.design, self._sites())

    def _choose_strata(self, decoder: PatternDecoder) -> None:
        weights = range(self._enumerated + 1, self._top)
        self._strata = Strata(decoder, weights, self.size, self._rng)

    def _by_strata(self, decoder: PatternDecoder) -> None:
        failing, shares = self._strata.measure(decoder)
        own = (self._earlier.ways(failing) == 0) & ~self._words.hold(failing)
        self._parts["clusters"] = measured(decoder, failing, shares * own)

    def _by_codewords(self, decoder: PatternDecoder) -> None:
        failing, shares = self._words.measure(decoder)
        own = (self._earlier.ways(failing) == 0) & (failing.weights > self._enumerated)
        self._parts["words"] = measured(decoder, failing, shares * own)

    def _by_planting(self, decoder: PatternDecoder) -> None:
        """The failures at all sites known by now."""
        planting = Planting(decoder.design, self._sites())
        planted, shares = planting.draw(self._top, round(_PLANTED * max(self.size, 1)), self._rng)
        heavy = np.flatnonzero(decoder.fails(planted) & (planted.weights > self._enumerated))
        failing = planted.picked(heavy)
        self._parts["sites"] = measured(decoder, failing, shares[heavy] / planting.ways(failing))

    def _by_splitting(self, decoder: PatternDecoder) -> None:
        patterns, shares = self._splitting.patterns, self._splitting.shares
        own = (self._earlier.ways(patterns) == 0) & (patterns.weights > self._enumerated)
        own &= ~self._words.hold(patterns) & (self._strata.density(patterns) == 0)
        failing = patterns.picked(np.flatnonzero(own))
        self._parts["elsewhere"] = measured(decoder, failing, shares[failing.weights])

    def _finish(self, decoder: PatternDecoder) -> None:
        """Add up the five parts. A pattern counts in the first of them that holds it."""
        n, names = decoder.link.code.n, ("sites", "words", "clusters", "elsewhere")
        enumerated = measured(decoder, self._light, 1 / comb(n, self._light.weights))
        at_sites, at_words, at_clusters, elsewhere = (self._parts[name] for name in names)
        exact_or_planted = moves.joined([enumerated.patterns, at_sites.patterns])
        kinds = (exact_or_planted, at_clusters.patterns, at_words.patterns)
        lightest = moves.joined([_lightest(kind) for kind in kinds])
        self.failures += classified(decoder, shrunk(decoder, lightest, self._rng))

        at_earlier_sites = at_sites.only(self._earlier.ways(at_sites.patterns) > 0)
        parts = (enumerated, at_earlier_sites, at_words, at_clusters, elsewhere)
        twice = [site for site in self._sites() if site.times_found > 1]
        lone = (
            at_sites.only(Planting(decoder.design, twice).ways(at_sites.patterns) == 0),
            at_words.only(~self._words.confirmed(at_words.patterns)),
        )
        self.sample = sample_of(
            self.size, self._enumerated, self._top, parts, elsewhere, (enumerated, at_sites), lone
        )
        del self._splitting, self._strata, self._words, self._earlier, self._parts, self._given

    def _sites(self) -> list[Site]:
        return merged([*self._given, *self.found])

    def _study(self, decoder: PatternDecoder) -> None:
        """Shrink the lighter failures, to explain the floor and to give later runs more sites."""
        rng, failing = self._rng, self._splitting.patterns
        lighter = np.argsort(failing.weights, kind="stable")[: (2 * len(failing) + 2) // 3]
        some = lighter[:: max(1, len(lighter) // round(_SHRUNK * self.size))]
        cores = sorted(shrunk(decoder, failing.picked(some), rng), key=len)
        self.failures = classified(decoder, cores[:_CLASSIFIED])
        traps = [failure.trap for failure in self.failures if len(failure.trap) <= LARGEST_TRAP]
        small = [core for core in cores if len(core) <= LARGEST_TRAP]
        found = self.found + weak_sites(decoder, traps, rng, whole=False)
        found += weak_sites(decoder, small, rng, whole=True)
        self.found = [site._replace(times_found=1) for site in merged(found)]


_STAGES: tuple[Callable[[Run, PatternDecoder], bool | None], ...] = (
    *(Run._begin, Run._split, Run._find_codewords, Run._choose_strata, Run._by_strata),
    *(Run._by_codewords, Run._study, Run._by_planting, Run._by_splitting, Run._finish),
)


def _lightest(patterns: Errors) -> Errors:
    return patterns.picked(np.argsort(patterns.weights, kind="stable")[:_CLASSIFIED])

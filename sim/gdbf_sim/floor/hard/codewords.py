"""The failures that start from a few bits of a light codeword.

Well under half of a codeword's bits can draw the decoder into it, though too seldom for a weak
site. The splitting has no trail to these: they end quickly, and their errors need share no check.
So the lightest codewords are sought out, and planted with the fewest errors that are seen to fail.
A trial finds that number and the draws that it needs, and fresh draws then measure the failures.
"""

import math
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor.failures import Pattern
from gdbf_sim.floor.hard import moves
from gdbf_sim.floor.hard.batches import Mask, Reals, from_lists, joined
from gdbf_sim.floor.hard.growth import are_codewords, grow_sets
from gdbf_sim.floor.hard.planting import Planting
from gdbf_sim.floor.hard.sites import Rotations, Site, merged, weak_sites

_WEIGHTS_TRIED = 2
"""How many of the least weights of codeword are tried."""
_TRIAL_WORK = 1e8
"""The most patterns times bits in a trial of a run of size 1."""
_SHORT_CODE = 1000
"""A shorter code costs as much as one of this length."""
_FIRST_DRAWS = 512
_DRAWS_GROWTH = 8
_TRIAL_FAILURES = 10
"""A trial ends when it has this many failures."""
_FAILURES_SOUGHT = 100
"""The failures that a run of size 1 aims to measure."""
_MOST_TRIALS_WORTH = 4
"""A measurement has at most this many times the draws of the largest trial."""
_DRAWS_AT_ONCE = 100_000
_MOST_SEARCHES = 40
_ENOUGH_FINDS = 3
"""The search ends when it has found each codeword this often on average."""


class _Quota(NamedTuple):
    """How the codewords of one weight are measured."""

    errors: int
    draws: int


class Codewords:
    """The light codewords that matter in one run. Those that its search met are in `found`."""

    def __init__(
        self,
        decoder: PatternDecoder,
        sites: Sequence[Site],
        top: int,
        size: float,
        work: float,
        rng: np.random.Generator,
    ) -> None:
        """Prepare to plant patterns of up to `top` errors. One search takes `work` steps."""
        code = decoder.link.code
        self._design = decoder.design
        self._top = top
        self._size = size
        self._rng = rng
        self._largest_trial = math.ceil(size * _TRIAL_WORK / max(code.n, _SHORT_CODE))

        words = list(compress(sites, are_codewords(code, [site.bits for site in sites])))
        self._quotas: dict[int, _Quota] = {}
        """The quota for each weight of codeword that is planted."""
        for weight in sorted({len(word.bits) for word in words})[:_WEIGHTS_TRIED]:
            same_weight = [word for word in words if len(word.bits) == weight]
            if quota := self._quota(decoder, same_weight, sites):
                self._quotas[weight] = quota

        self.found = self._search(decoder, work) if self._quotas else []
        self._words = merged([*words, *self.found])
        self._plantings = self._plantings_of(self._words)

    def measure(self, decoder: PatternDecoder) -> tuple[Errors, Reals]:
        """Return failing patterns, and the share of its weight that each stands for."""
        all_failing = [from_lists(decoder.link.code.n, [])]
        all_shares = [np.zeros(0)]
        for number, quota in enumerate(self._quotas.values()):
            planting = self._plantings[number]
            batches = math.ceil(quota.draws / _DRAWS_AT_ONCE)
            for _ in range(batches):
                patterns, shares = planting.draw(self._top, quota.draws // batches, self._rng)
                failed = np.flatnonzero(decoder.fails(patterns))
                failing = patterns.picked(failed)
                shares = shares[failed] / batches / planting.ways(failing)
                # A pattern counts only with the lightest codewords that hold it.
                shares[self._any_holds(self._plantings[:number], failing)] = 0
                all_failing.append(failing)
                all_shares.append(shares)
        return joined(all_failing), np.concatenate(all_shares)

    def hold(self, patterns: Errors) -> Mask:
        """Return which of the patterns `measure` answers for."""
        return self._any_holds(self._plantings, patterns)

    def confirmed(self, patterns: Errors) -> Mask:
        """Return which patterns are held by a codeword that has been found more than once."""
        words = [word for word in self._words if word.times_found > 1]
        return self._any_holds(self._plantings_of(words), patterns)

    def _any_holds(self, plantings: Sequence[Planting], patterns: Errors) -> Mask:
        held = np.zeros(len(patterns), np.bool_)
        for planting in plantings:
            held |= planting.holds(patterns)
        return held & (patterns.weights <= self._top)

    def _plantings_of(self, words: Sequence[Site]) -> list[Planting]:
        """Return a planting for each quota."""
        plantings = []
        for weight, quota in self._quotas.items():
            sites = [Site(word.bits, quota.errors) for word in words if len(word.bits) == weight]
            plantings.append(Planting(self._design, sites))
        return plantings

    def _quota(
        self, decoder: PatternDecoder, words: list[Site], sites: Sequence[Site]
    ) -> _Quota | None:
        """Find the fewest errors in these codewords whose failures can be measured, if any."""
        # With more errors than these, other failures come first.
        most_errors = min(
            min(word.errors for word in words) - 1,
            min(site.errors for site in sites) + 1,
            self._top,
        )
        quota = None
        for errors in range(most_errors, 0, -1):
            rate = self._failure_rate(decoder, words, errors)
            if not rate:
                break
            wanted = _FAILURES_SOUGHT * math.sqrt(self._size) / rate
            draws = min(wanted, _MOST_TRIALS_WORTH * self._largest_trial)
            quota = _Quota(errors, math.ceil(draws))
        return quota

    def _failure_rate(self, decoder: PatternDecoder, words: list[Site], errors: int) -> float:
        """Return how often so many errors in one of the words fail, or 0 if too seldom to tell."""
        rotations = Rotations(self._design)
        rows = [row for word in words for row in rotations.of(word.bits).tolist()]
        sets = from_lists(decoder.link.code.n, rows)
        tried = 0
        failed = 0
        while tried < self._largest_trial:
            count = max(tried * _DRAWS_GROWTH, _FIRST_DRAWS)
            count = min(count, self._largest_trial - tried, _DRAWS_AT_ONCE)
            chosen = sets.picked(self._rng.integers(len(sets), size=count))
            weights = np.full(count, errors)
            patterns = moves.redrawn(chosen, weights, weights, self._rng)
            failed += int(decoder.fails(patterns).sum())
            tried += count
            if failed >= _TRIAL_FAILURES:
                return failed / tried
        return 0

    def _search(self, decoder: PatternDecoder, work: float) -> list[Site]:
        """Search for codewords of the planted weights, until the same ones keep coming up."""
        code = decoder.link.code
        rotations = Rotations(self._design)
        known: set[Pattern] = set()
        sites: list[Site] = []
        finds = 0
        for _ in range(_MOST_SEARCHES):
            sets = [bits for bits in grow_sets(code, work, self._rng) if len(bits) in self._quotas]
            words = [rotations.first(bits) for bits in compress(sets, are_codewords(code, sets))]
            sites += weak_sites(decoder, sorted(set(words) - known), self._rng, whole=False)
            known.update(words)
            finds += len(words)
            if finds > _ENOUGH_FINDS * len(known):
                break
        return sites

"""The failures that start from a few bits of a light codeword.

Well under half of a codeword's bits can draw the decoder into it, though too seldom for a weak
site. The splitting has no trail to these: they end quickly, and their errors need share no check.
So the lightest codewords are sought out, and planted with the fewest errors that are seen to fail.
"""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor import moves
from gdbf_sim.floor.growth import are_codewords, grow_sets
from gdbf_sim.floor.moves import Pattern
from gdbf_sim.floor.planting import Planting, Reals
from gdbf_sim.floor.sites import Rotations, Site, merged, weak_sites

_WEIGHTS = 2
"""How many of the least weights of codeword are tried."""
_TRIALS, _SHORT_CODE = 1e8, 1000
"""Patterns times bits in a trial of size 1, with shorter codes costing as much as this length."""
_FIRST_TRIALS, _GROWTH = 512, 8
_LEAST_FAILURES, _FAILURES = 10, 100
"""In a trial, and sought by a run of size 1."""
_MOST_DRAWS = 4
"""Over the largest trial."""
_DRAWS_AT_ONCE = 100_000
_SEARCHES, _FINDS = 40, 3
"""The search ends after so many, or when it has found each codeword this often on average."""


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
        """They are planted in patterns of up to `top` errors. One search takes `work`."""
        code, self._design = decoder.link.code, decoder.design
        self._top, self._rng = top, rng
        self._most = math.ceil(size * _TRIALS / max(code.n, _SHORT_CODE))
        words = list(compress(sites, are_codewords(code, [site.bits for site in sites])))
        self._plans: dict[int, tuple[int, int]] = {}
        """By a codeword's weight, the errors planted in it and the draws."""
        for weight in sorted({len(word.bits) for word in words})[:_WEIGHTS]:
            own = [word for word in words if len(word.bits) == weight]
            # With more errors than these, other failures come first.
            most = min(min(w.errors for w in own) - 1, min(s.errors for s in sites) + 1, top)
            for errors in range(most, 0, -1):
                if not (chance := self._chance(decoder, [word.bits for word in own], errors)):
                    break
                draws = min(_FAILURES * math.sqrt(size) / chance, _MOST_DRAWS * self._most)
                self._plans[weight] = errors, math.ceil(draws)
        self.found = self._search(decoder, work) if self._plans else []
        self._words = merged([*words, *self.found])
        self._plantings = self._planted(self._words)

    def measure(self, decoder: PatternDecoder) -> tuple[Errors, Reals]:
        """Failing patterns, and the share of its weight that each stands for."""
        failing, parts = [moves.from_lists(decoder.link.code.n, [])], [np.zeros(0)]
        for number, (_, draws) in enumerate(self._plans.values()):
            planting, batches = self._plantings[number], math.ceil(draws / _DRAWS_AT_ONCE)
            for _ in range(batches):
                patterns, shares = planting.draw(self._top, draws // batches, self._rng)
                failed = np.flatnonzero(decoder.fails(patterns))
                failing.append(patterns := patterns.picked(failed))
                first = ~self._any(self._plantings[:number], patterns)
                parts.append(first * shares[failed] / batches / planting.ways(patterns))
        return moves.joined(failing), np.concatenate(parts)

    def hold(self, patterns: Errors) -> np.ndarray:
        """Which of the patterns `measure` answers for."""
        return self._any(self._plantings, patterns)

    def confirmed(self, patterns: Errors) -> np.ndarray:
        """Which of them it answers for through a codeword that has been found more than once."""
        return self._any(self._planted([w for w in self._words if w.times_found > 1]), patterns)

    def _any(self, plantings: Sequence[Planting], patterns: Errors) -> np.ndarray:
        ways = sum((planting.ways(patterns) for planting in plantings), np.zeros(len(patterns)))
        held: np.ndarray = (ways > 0) & (patterns.weights <= self._top)
        return held

    def _planted(self, words: Sequence[Site]) -> list[Planting]:
        return [
            Planting(self._design, [Site(w.bits, errors) for w in words if len(w.bits) == weight])
            for weight, (errors, _) in self._plans.items()
        ]

    def _chance(self, decoder: PatternDecoder, words: list[Pattern], errors: int) -> float:
        """How often so many errors in one of the words fail; 0 if too seldom to measure."""
        rng, rotations, tried, failed = self._rng, Rotations(self._design), 0, 0
        rows = [row for word in words for row in rotations.of(word).tolist()]
        sets = moves.from_lists(decoder.link.code.n, rows)
        while tried < self._most:
            count = min(max(tried * _GROWTH, _FIRST_TRIALS), self._most - tried, _DRAWS_AT_ONCE)
            chosen, keep = sets.picked(rng.integers(len(sets), size=count)), np.full(count, errors)
            failed += int(decoder.fails(moves.redrawn(chosen, keep, keep, rng)).sum())
            tried += count
            if failed >= _LEAST_FAILURES:
                return failed / tried
        return 0

    def _search(self, decoder: PatternDecoder, work: float) -> list[Site]:
        code, rotations, finds = decoder.link.code, Rotations(self._design), 0
        known, sites = set[Pattern](), list[Site]()
        for _ in range(_SEARCHES):
            sets = [bits for bits in grow_sets(code, work, self._rng) if len(bits) in self._plans]
            words = list(map(rotations.first, compress(sets, are_codewords(code, sets))))
            sites += weak_sites(decoder, sorted({*words} - known), self._rng, whole=False)
            known.update(words)
            if (finds := finds + len(words)) > _FINDS * len(known):
                break
        return sites

"""The failures that hold a dense cluster, measured class by class.

A long code has millions of clusters that each fail now and then: too many to list as sites, and
too rare among random errors for the splitting to meet. A stratum is the patterns of a range of
weights that hold a cluster of one class. A trial picks the strata that fail often enough to count,
and fresh draws then measure them.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.special import poch

from gdbf_model.codes.structure import circulants
from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor import moves
from gdbf_sim.floor.clusters import Class, Clusters, Members, Reals

_SMALLEST = 3
_WIDENING = 1.4
_HEAVIEST = 0.65
"""Of the weight at which all patterns fail. Above, failures owe little to any one cluster."""
_FIRST_TRIALS, _GROWTH = 16, 4
_LEAST_FAILURES = 5
_NEGLIGIBLE = 0.01
"""Of the weightiest stratum of the same range."""
_MOST_OF_A_RANGE = 6
_FEWEST_CLUSTERS, _MOST_CLUSTERS = 500, 20_000
_FAILURES = 24
"""Sought in each stratum by a run of size 1."""
_ERRORS_AT_ONCE = 10_000_000


class Stratum(NamedTuple):
    kind: Class
    weights: range


class Strata:
    """The strata of one run."""

    def __init__(
        self, decoder: PatternDecoder, weights: range, size: float, rng: np.random.Generator
    ) -> None:
        """Choose them among `weights`, which end where all patterns fail."""
        code = self._code = decoder.link.code
        self._rng, self._z = rng, found.z if (found := circulants(code)) else 1
        # The work keeps step with the splitting's, and is more where it comes cheap.
        count = size * max(code.n / 4, 20_000 / code.row_weights.max())
        most = math.ceil(size * max(150 * weights.stop, 1e7 / max(code.n, 200)))
        self._clusters = Clusters(code, int(np.clip(count, _FEWEST_CLUSTERS, _MOST_CLUSTERS)), rng)
        self._totals = {kind: members.total for kind, members in self._clusters.first.items()}
        rates = self._tried(decoder, _ranges(weights), most)
        self._draws = {
            stratum: min(math.ceil(_FAILURES * math.sqrt(size) / rate), 2 * most)
            for stratum, rate in rates.items()
        }
        self._largest = max((stratum.kind[0] for stratum in rates), default=0)

    def measure(self, decoder: PatternDecoder) -> tuple[Errors, Reals]:
        """Failing patterns, and the share of its weight that each stands for."""
        clusters = self._clusters.sample(self._largest, self._rng)
        strata = [stratum for stratum in self._draws if stratum.kind in clusters]
        draws = {stratum: self._draws[stratum] for stratum in strata}
        failing, origins = self._failures(decoder, clusters, draws)
        ratios = np.array([clusters[kind].total / self._totals[kind] for kind, _ in strata])
        density = self.density(failing)
        held = np.flatnonzero(density)
        return failing.picked(held), ratios[origins[held]] / density[held]

    def density(self, patterns: Errors) -> Reals:
        """For each pattern, the draws of it over its share of its weight; 0 if in no stratum."""
        weights, density = patterns.weights, np.zeros(len(patterns))
        some = np.flatnonzero(np.isin(weights, [w for s in self._draws for w in s.weights]))
        counts = self._clusters.within(patterns.picked(some), self._largest)
        for (kind, span), draws in self._draws.items():
            own = np.flatnonzero(np.isin(weights[some], span))
            held = self._held(kind, weights[some[own]])
            density[some[own]] += counts[kind][own] * draws / len(span) / held
        return density

    def _held(self, kind: Class, weights: np.ndarray | int) -> Any:
        """The mean number of clusters of the class in a pattern of each weight."""
        size = kind[0]
        chance = poch(weights - size + 1, size) / poch(self._code.n - size + 1, size)
        return self._totals[kind] * chance

    def _tried(
        self, decoder: PatternDecoder, ranges: list[range], most: int
    ) -> dict[Stratum, float]:
        """The strata to measure, and how often each fails at its lightest weight."""
        clusters = self._clusters.first
        # A set of a bits has some 2^a orders of building.
        masses = {
            Stratum(kind, span): float(self._held(kind, span.start)) / 2 ** kind[0]
            for kind in clusters
            for span in ranges
            if _SMALLEST <= kind[0] <= span.start
        }
        heavier = dict(pairwise(ranges))
        tried, failed = dict.fromkeys(masses, 0), dict.fromkeys(masses, 0)
        rates: dict[Stratum, float] = {}

        def least(span: range) -> float:
            parts = (masses[s] * rate for s, rate in rates.items() if s.weights == span)
            return _NEGLIGIBLE * max(parts, default=0)

        def hopeful(stratum: Stratum) -> bool:
            above = Stratum(stratum.kind, heavier.get(stratum.weights, range(0)))
            return (
                stratum not in rates
                and tried[stratum] < most
                and (above not in masses or failed[above] > 0)
                and masses[stratum] * _LEAST_FAILURES / tried[stratum] > least(stratum.weights)
            )

        waiting, trials = list(masses), _FIRST_TRIALS
        while waiting:
            lightest = {Stratum(s.kind, s.weights[:1]): trials - tried[s] for s in waiting}
            _, origins = self._failures(decoder, clusters, lightest)
            news = np.bincount(origins, minlength=len(waiting))
            for stratum, more in zip(waiting, news, strict=True):
                tried[stratum], failed[stratum] = trials, failed[stratum] + int(more)
                if failed[stratum] >= _LEAST_FAILURES:
                    rates[stratum] = failed[stratum] / trials
            waiting, trials = list(filter(hopeful, masses)), min(trials * _GROWTH, most)
        ranked = sorted(rates, key=lambda stratum: -masses[stratum] * rates[stratum])
        return {
            stratum: rates[stratum]
            for span in ranges
            for stratum in [s for s in ranked if s.weights == span][:_MOST_OF_A_RANGE]
            if masses[stratum] * rates[stratum] >= least(span)
        }

    def _failures(
        self,
        decoder: PatternDecoder,
        clusters: Mapping[Class, Members],
        draws: Mapping[Stratum, int],
    ) -> tuple[Errors, np.ndarray]:
        """Those of the draws that fail, and the number of each one's stratum."""
        failing, origins = [moves.from_lists(self._code.n, [])], [np.zeros(0, np.int64)]
        for patterns, numbers in self._batches(clusters, draws):
            failed = np.flatnonzero(decoder.fails(patterns))
            failing.append(patterns.picked(failed))
            origins.append(numbers[failed])
        return moves.joined(failing), np.concatenate(origins)

    def _batches(
        self, clusters: Mapping[Class, Members], draws: Mapping[Stratum, int]
    ) -> Iterator[tuple[Errors, np.ndarray]]:
        """Strata share a batch, since each batch lasts as long as its slowest pattern."""
        rng, parts, numbers = self._rng, list[Errors](), list[np.ndarray]()
        for number, ((kind, span), total) in enumerate(draws.items()):
            rows, step = clusters[kind].bits, max(_ERRORS_AT_ONCE // span.stop, 1)
            for count in (min(step, total - start) for start in range(0, total, step)):
                chosen = self._rotated(rows[rng.integers(len(rows), size=count)])
                weights = rng.integers(span.start, span.stop, count)
                parts.append(moves.redrawn(chosen, chosen.weights, weights, rng))
                numbers.append(np.full(count, number))
                if sum(len(part.places) for part in parts) >= _ERRORS_AT_ONCE:
                    yield moves.joined(parts), np.concatenate(numbers)
                    parts, numbers = [], []
        if parts:
            yield moves.joined(parts), np.concatenate(numbers)

    def _rotated(self, sets: np.ndarray) -> Errors:
        """In a quasi-cyclic code, a rotation of a cluster is as likely but meets other enables."""
        (count, size), z = sets.shape, self._z
        bits = sets // z * z + (sets + self._rng.integers(z, size=(count, 1))) % z
        return Errors(self._code.n, np.arange(count + 1) * size, bits.ravel().astype(np.int32))


def heaviest_planted(top: int) -> int:
    """Where planting ends, if all patterns of weight `top` fail."""
    return math.floor(_HEAVIEST * top)


def _ranges(weights: range) -> list[range]:
    edges, end = [max(weights.start, _SMALLEST)], heaviest_planted(weights.stop)
    while edges[-1] < end:
        edges.append(min(math.floor(edges[-1] * _WIDENING), end))
    return [range(low, high) for low, high in pairwise(edges)]

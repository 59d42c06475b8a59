"""The failures that hold a dense cluster, measured class by class.

A long code has millions of clusters that each fail now and then: too many to list as sites, and
too rare among random errors for the splitting to meet. A stratum is the patterns of a range of
weights that hold a cluster of one class. A trial picks the strata that fail often enough to count,
and fresh draws then measure them. A pattern may be in several strata, so each failure is weighed by
the density of all the strata's draws together, as in multiple importance sampling.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.special import poch

from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor.hard import moves
from gdbf_sim.floor.hard.batches import Integers, Reals, from_lists, joined
from gdbf_sim.floor.hard.clusters import ClusterClass, Clusters, Members
from gdbf_sim.floor.hard.sites import circulant_size, rotated

_SMALLEST_CLUSTER = 3
_WIDENING = 1.4
"""Each range of weights ends at this many times its start."""
_HEAVIEST_SHARE = 0.65
"""Above this share of the weight at which all patterns fail, no one cluster matters much."""

# The work keeps step with the splitting's, and is more where it comes cheap. For a run of size 1:
_CLUSTERS_A_BIT = 1 / 4
_CLUSTERS_TIMES_ROW_WEIGHT = 20_000
_DRAWS_A_WEIGHT = 150
_DRAWS_TIMES_BITS = 1e7
_SHORT_CODE = 200
"""A shorter code costs as much as one of this length."""
_FAILURES_SOUGHT = 24
"""The failures that a run of size 1 aims to measure in each stratum."""

_FEWEST_CLUSTERS = 500
_MOST_CLUSTERS = 20_000
_ERRORS_AT_ONCE = 10_000_000

_FIRST_DRAWS = 16
_DRAWS_GROWTH = 4
_TRIAL_FAILURES = 5
"""A stratum's trial ends when it has this many failures."""
_NEGLIGIBLE = 0.01
"""A stratum is left out if it adds less than this share of what the largest of its range adds."""
_MOST_OF_A_RANGE = 6


class Stratum(NamedTuple):
    kind: ClusterClass
    weights: range


class Strata:
    """The strata of one run."""

    def __init__(
        self, decoder: PatternDecoder, weights: range, size: float, rng: np.random.Generator
    ) -> None:
        """Choose the strata among `weights`, which end where all patterns fail."""
        code = decoder.link.code
        self._n = code.n
        self._z = circulant_size(code)
        self._rng = rng

        count = max(code.n * _CLUSTERS_A_BIT, _CLUSTERS_TIMES_ROW_WEIGHT / code.row_weights.max())
        count = int(np.clip(size * count, _FEWEST_CLUSTERS, _MOST_CLUSTERS))
        self._clusters = Clusters(code, count, rng)
        self._totals = {kind: members.total for kind, members in self._clusters.first.items()}

        draws = max(_DRAWS_A_WEIGHT * weights.stop, _DRAWS_TIMES_BITS / max(code.n, _SHORT_CODE))
        largest_trial = math.ceil(size * draws)
        rates = self._choose(decoder, _ranges(weights), largest_trial)
        self._draws = {
            stratum: min(math.ceil(_FAILURES_SOUGHT * math.sqrt(size) / rate), 2 * largest_trial)
            for stratum, rate in rates.items()
        }
        self._largest = max((stratum.kind.size for stratum in rates), default=0)

    def measure(self, decoder: PatternDecoder) -> tuple[Errors, Reals]:
        """Return failing patterns, and the share of its weight that each stands for."""
        clusters = self._clusters.sample(self._largest, self._rng)
        strata = [stratum for stratum in self._draws if stratum.kind in clusters]
        draws = {stratum: self._draws[stratum] for stratum in strata}
        failing, origins = self._failures(decoder, clusters, draws)

        # The density uses the first sample's totals. These ratios put the fresh ones in its place.
        ratios = np.array([clusters[kind].total / self._totals[kind] for kind, _ in strata])
        density = self.density(failing)
        counted = np.flatnonzero(density)
        return failing.picked(counted), ratios[origins[counted]] / density[counted]

    def density(self, patterns: Errors) -> Reals:
        """Return each pattern's expected draws, over its share of the patterns of its weight.

        That is 0 for a pattern which is in no stratum.
        """
        covered = [weight for stratum in self._draws for weight in stratum.weights]
        rows = np.flatnonzero(np.isin(patterns.weights, covered))
        weights = patterns.weights[rows]
        within = self._clusters.within(patterns.picked(rows), self._largest)

        density = np.zeros(len(patterns))
        for (kind, span), draws in self._draws.items():
            inside = np.flatnonzero(np.isin(weights, span))
            mean = self._mean_clusters(kind, weights[inside])
            density[rows[inside]] += within[kind][inside] * draws / len(span) / mean
        return density

    def _mean_clusters(self, kind: ClusterClass, weights: Integers | int) -> Any:
        """Return the mean number of clusters of the class in a pattern of each weight."""
        size = kind.size
        probability = poch(weights - size + 1, size) / poch(self._n - size + 1, size)
        return self._totals[kind] * probability

    def _choose(
        self, decoder: PatternDecoder, ranges: list[range], largest_trial: int
    ) -> dict[Stratum, float]:
        """Return the strata to measure, and how often each fails at its lightest weight."""
        clusters = self._clusters.first
        masses = {}
        for kind in clusters:
            for span in ranges:
                if _SMALLEST_CLUSTER <= kind.size <= span.start:
                    # A set of a bits has some 2^a orders of building.
                    orders = float(self._mean_clusters(kind, span.start))
                    masses[Stratum(kind, span)] = orders / 2**kind.size

        trial = _StrataTrial(masses, ranges, largest_trial)
        waiting = list(masses)
        draws = _FIRST_DRAWS
        while waiting:
            at_lightest = {
                Stratum(stratum.kind, stratum.weights[:1]): draws - trial.draws[stratum]
                for stratum in waiting
            }
            _, origins = self._failures(decoder, clusters, at_lightest)
            failures = np.bincount(origins, minlength=len(waiting))
            for stratum, more in zip(waiting, failures, strict=True):
                trial.record(stratum, draws, int(more))
            waiting = [stratum for stratum in masses if trial.needs_more_draws(stratum)]
            draws = min(draws * _DRAWS_GROWTH, largest_trial)
        return trial.chosen()

    def _failures(
        self,
        decoder: PatternDecoder,
        clusters: Mapping[ClusterClass, Members],
        draws: Mapping[Stratum, int],
    ) -> tuple[Errors, Integers]:
        """Return the draws that fail, and for each the number of its stratum in `draws`."""
        failing = [from_lists(self._n, [])]
        origins: list[Integers] = [np.zeros(0, np.int64)]
        for patterns, numbers in self._batches(clusters, draws):
            failed = np.flatnonzero(decoder.fails(patterns))
            failing.append(patterns.picked(failed))
            origins.append(numbers[failed])
        return joined(failing), np.concatenate(origins)

    def _batches(
        self, clusters: Mapping[ClusterClass, Members], draws: Mapping[Stratum, int]
    ) -> Iterator[tuple[Errors, Integers]]:
        """Yield patterns and the numbers of their strata.

        Strata share a batch, since each batch lasts as long as its slowest pattern.
        """
        parts: list[Errors] = []
        numbers: list[Integers] = []
        for number, (stratum, total) in enumerate(draws.items()):
            step = max(_ERRORS_AT_ONCE // stratum.weights.stop, 1)
            for start in range(0, total, step):
                count = min(step, total - start)
                parts.append(self._draw(clusters[stratum.kind], stratum.weights, count))
                numbers.append(np.full(count, number))
                if sum(len(part.places) for part in parts) >= _ERRORS_AT_ONCE:
                    yield joined(parts), np.concatenate(numbers)
                    parts = []
                    numbers = []
        if parts:
            yield joined(parts), np.concatenate(numbers)

    def _draw(self, members: Members, span: range, count: int) -> Errors:
        """Draw patterns with weights in `span`, each around one of the clusters."""
        rng = self._rng
        sets = members.bits[rng.integers(len(members.bits), size=count)]
        # In a quasi-cyclic code, a rotation of a cluster is as likely but meets other enables.
        sets = rotated(sets, rng.integers(self._z, size=(count, 1)), self._z)
        starts = np.arange(count + 1) * sets.shape[1]
        planted = Errors(self._n, starts, sets.ravel().astype(np.int32))
        weights = rng.integers(span.start, span.stop, count)
        return moves.redrawn(planted, planted.weights, weights, rng)


class _StrataTrial:
    """The counts by which the strata are chosen.

    A stratum's mass is about the share of the patterns of its lightest weight that are in it, and
    its contribution is that mass times its failure rate.
    """

    def __init__(self, masses: dict[Stratum, float], ranges: list[range], most_draws: int) -> None:
        self._masses = masses
        self._ranges = ranges
        self._next_range = dict(pairwise(ranges))
        self._most_draws = most_draws
        self.draws = dict.fromkeys(masses, 0)
        self._failures = dict.fromkeys(masses, 0)
        self._rates: dict[Stratum, float] = {}
        """The failure rates of the strata that have had enough failures."""

    def record(self, stratum: Stratum, draws_so_far: int, new_failures: int) -> None:
        self.draws[stratum] = draws_so_far
        self._failures[stratum] += new_failures
        if self._failures[stratum] >= _TRIAL_FAILURES:
            self._rates[stratum] = self._failures[stratum] / draws_so_far

    def needs_more_draws(self, stratum: Stratum) -> bool:
        if stratum in self._rates or self.draws[stratum] >= self._most_draws:
            return False
        heavier = Stratum(stratum.kind, self._next_range.get(stratum.weights, range(0)))
        if self._failures.get(heavier) == 0:
            return False  # The class has not failed even among more errors.
        most_contribution = self._masses[stratum] * _TRIAL_FAILURES / self.draws[stratum]
        return most_contribution > self._least_contribution(stratum.weights)

    def chosen(self) -> dict[Stratum, float]:
        """Return the failure rates of the strata that contribute most to each range."""
        chosen = {}
        for span in self._ranges:
            ranked = sorted(self._measured(span), key=self._contribution, reverse=True)
            for stratum in ranked[:_MOST_OF_A_RANGE]:
                if self._contribution(stratum) >= self._least_contribution(span):
                    chosen[stratum] = self._rates[stratum]
        return chosen

    def _measured(self, span: range) -> list[Stratum]:
        return [stratum for stratum in self._rates if stratum.weights == span]

    def _contribution(self, stratum: Stratum) -> float:
        return self._masses[stratum] * self._rates[stratum]

    def _least_contribution(self, span: range) -> float:
        return _NEGLIGIBLE * max(map(self._contribution, self._measured(span)), default=0)


def heaviest_planted(top: int) -> int:
    """Return the weight at which planting ends, if all patterns of weight `top` fail."""
    return math.floor(_HEAVIEST_SHARE * top)


def _ranges(weights: range) -> list[range]:
    """Cut the weights that are planted into ever wider ranges."""
    end = heaviest_planted(weights.stop)
    edges = [max(weights.start, _SMALLEST_CLUSTER)]
    while edges[-1] < end:
        edges.append(min(math.floor(edges[-1] * _WIDENING), end))
    return [range(low, high) for low, high in pairwise(edges)]

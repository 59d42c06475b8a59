"""Splitting over the iterations that a pattern of errors takes, at every error weight at once.

A population of patterns all need at least `level` iterations. It is mutated, those that reach a
higher level are kept, and these are copied, until all fail. Each copy stands for a known share of
the patterns of its weight, and the copying keeps every bin of weights populated. Hard clusters
of errors are easiest to find among few errors, and the mutation carries them to heavier patterns.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor import moves

Reals = NDArray[np.float64]

_BIN_WIDTH = 0.6
"""The width of a bin of weights, over the root of its weight."""
_SURVIVAL = 0.3
_LEAST_RISE = 1.1
_OVERHEAD = 4
"""What handling a pattern costs, in iterations."""
_DEAREST = 300
"""Patterns that take more iterations get more time, or a bin would be left with one or none."""
_HARDNESS = (0.2, 4)
"""The least and the most time that a bin gets, against the usual."""
_MOST_COPIES = 100
_JUMPS, _LOCAL_MOVES = 0.6, 0.2
"""The shares of the moves that try another weight, and that rearrange a cluster."""
_LEAST_REDRAWN, _MOST_REDRAWN = 0.02, 0.5
"""The share of a pattern that one move draws anew."""
_LAST_ROUNDS = 2


class Splitting:
    """One population, over weights 1 to `top`. Call `sweep` until it is `finished`."""

    def __init__(self, n: int, top: int, effort: float, sweeps: int, rng: np.random.Generator):
        """Each bin gets about `effort` iterations in each of a level's `sweeps`."""
        self._rng, self._effort, self._sweeps, self._top = rng, effort, sweeps, top
        edges = [1]
        while edges[-1] <= top:
            edges.append(edges[-1] + round(_BIN_WIDTH * math.sqrt(edges[-1])))
        weights = np.arange(top + 1)
        self._bin = np.searchsorted(edges[1:], weights, "right")
        self._wanted = effort / (_OVERHEAD + np.array(edges[:-1]) / 4)
        counts = np.ceil((self._wanted / np.diff(edges))[self._bin]).astype(np.int64)
        self.patterns = moves.uniform(n, np.repeat(weights[1:], counts[1:]), rng)
        self.shares: Reals = 1 / counts
        """By weight: the share of all its patterns that one of the population stands for."""
        self.level, self._rounds_left = 0, _LAST_ROUNDS
        self._begin_round()

    @property
    def finished(self) -> bool:
        return not self._rounds_left or not len(self.patterns)

    def _begin_round(self) -> None:
        self._survivors: list[Errors] = []
        self._tried, self._taken, self._spent = np.zeros((3, len(self._wanted)))

    def sweep(self, decoder: PatternDecoder) -> None:
        """Try one move on every pattern, and after enough of those go up a level."""
        if not self._survivors:
            self._aim(decoder)
        self._mutate(decoder)
        self._survivors.append(self.patterns.picked(np.flatnonzero(self._beyond)))
        # Level 0 is drawn afresh, and needs no mutation.
        if len(self._survivors) == (self._sweeps if self.level else 1):
            self._rounds_left -= self.level > decoder.max_iterations
            self._copy_survivors()
            self.level = self._goal
            self._begin_round()

    def _aim(self, decoder: PatternDecoder) -> None:
        """Choose the next level, so that most bins keep a fair share of their patterns."""
        if self.level > decoder.max_iterations:
            self._goal, self._beyond = self.level, np.ones(len(self.patterns), np.bool_)
            return
        limit = min(2 * self.level + 4, decoder.max_iterations)
        delays, _ = decoder.delays(self.patterns, limit)
        bins = self._bin[self.patterns.weights]
        reached = [np.quantile(delays[bins == own], 1 - _SURVIVAL) for own in np.unique(bins)]
        least = max(self.level + 1, self.level * _LEAST_RISE, 2)
        self._goal = int(min(max(least, float(np.quantile(reached, 0.2))), limit + 1))
        self._beyond = delays >= self._goal

    def _mutate(self, decoder: PatternDecoder) -> None:
        proposed, origins = self._proposals(decoder)
        delays, spent = decoder.delays(proposed, self._goal - 1)
        taken = np.flatnonzero(delays >= self.level)
        bins = self._bin[self.patterns.weights[origins]]
        self._tried += self._by_bin(bins)
        self._taken += self._by_bin(bins[taken])
        self._spent += self._by_bin(bins, spent)
        order = np.arange(len(self.patterns))
        order[origins[taken]] = len(order) + taken
        self._beyond[origins[taken]] = delays[taken] >= self._goal
        self.patterns = moves.joined([self.patterns, proposed]).picked(order)

    def _proposals(self, decoder: PatternDecoder) -> tuple[Errors, NDArray[np.int64]]:
        """Changed patterns, and whose they are. Taking those that reach the level is reversible."""
        rng, kinds = self._rng, self._rng.random(len(self.patterns))
        near, far = np.flatnonzero(kinds < _LOCAL_MOVES), np.flatnonzero(kinds >= _LOCAL_MOVES)
        moved, changed = moves.locally_moved(self.patterns.picked(near), decoder.link.code, rng)
        old = self.patterns.weights[far]
        new = np.where(kinds[far] > 1 - _JUMPS, self._other_weights(old), old)
        common = np.minimum(old, new)
        share = _MOST_REDRAWN * (_LEAST_REDRAWN / _MOST_REDRAWN) ** rng.random(len(far))
        lost = np.maximum((common * share + rng.random(len(far))).astype(np.int64), old == new)
        redrawn = moves.redrawn(self.patterns.picked(far), common - lost, new, rng)
        proposed = moves.joined([redrawn, moved.picked(np.flatnonzero(changed))])
        return proposed, np.concatenate([far, near[changed]])

    def _other_weights(self, old: NDArray[np.int64]) -> NDArray[np.int64]:
        """One Metropolis-Hastings step, towards weights that are sampled more densely."""
        rng, reach = self._rng, np.ceil(np.sqrt(np.arange(self._top + 1)))
        step = rng.uniform(-1, 1, len(old)) * reach[old]
        new = old + np.floor(step).astype(np.int64) + (step >= 0)
        new = np.where((new < 1) | (new > self._top), old, new)
        cost = self.shares * reach
        allowed = (abs(new - old) <= reach[new]) & (rng.random(len(old)) * cost[new] < cost[old])
        return np.where(allowed, new, old)

    def _copy_survivors(self) -> None:
        """Resample, so that bins get equal time, but more where few survive or few moves do."""
        pool, sweeps = moves.joined(self._survivors), len(self._survivors)
        if not len(pool):
            self.patterns = pool
            return
        bins, tried = self._bin[pool.weights], np.maximum(self._tried, 1)
        counts = self._by_bin(bins)
        if self.level:
            odds = np.maximum(tried / (counts + 1) - 1, 0)
            stiffness = np.minimum(2 * (1 - self._taken / tried), 1)
            hardness = np.maximum(np.sqrt(odds / 2), stiffness).clip(*_HARDNESS)
            cost = _OVERHEAD + np.minimum(self._spent / tried, _DEAREST)
            self._wanted = self._effort * hardness / cost
        alive = counts > 0
        centres = self._by_bin(bins, pool.weights)[alive] / counts[alive]
        copies = np.minimum(self._wanted / (counts + 2 * sweeps), _MOST_COPIES / sweeps)[alive]
        # Past the last bin with survivors nothing is known, so the sampling there stays as dense.
        by_weight = np.exp(np.interp(np.arange(self._top + 1), centres, np.log(copies)))
        marks = np.floor(np.cumsum(by_weight[pool.weights]) + self._rng.random()).astype(np.int64)
        self.patterns = pool.picked(np.repeat(np.arange(len(pool)), np.diff(marks, prepend=0)))
        self.shares = self.shares / (by_weight * sweeps)

    def _by_bin(self, bins: NDArray[Any], values: NDArray[Any] | None = None) -> NDArray[Any]:
        return np.bincount(bins, values, len(self._wanted))

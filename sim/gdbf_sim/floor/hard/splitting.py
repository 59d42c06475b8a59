"""Multilevel splitting over the iterations that an error pattern takes, at every weight at once.

A population of patterns all need at least `level` iterations. In a round, it is mutated in a few
sweeps, and the patterns that reach the next level, the goal, survive. These are copied to make the
next population, until all of its patterns fail. Each copy stands for a known share of the patterns
of its weight, and the copying keeps every bin of weights populated. Hard clusters of errors are
easiest to find among few errors, and the mutation carries them to heavier patterns.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_sim.engines.noise.bsc import Errors
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor.hard import moves
from gdbf_sim.floor.hard.batches import Reals, joined, replaced, selected

_BIN_WIDTH = 0.6
"""The width of a bin of weights, over the root of its weight."""
_LAST_ROUNDS = 2
"""The rounds that only mix the population, once all of it fails."""

# Choosing the goal.
_SURVIVAL = 0.3
"""The share of a bin's patterns that should reach the goal."""
_BINS_LEFT_SHORT = 0.2
"""The share of the bins in which fewer may reach it."""
_LEAST_RISE = 1.1
_LEAST_GOAL = 2

# Sharing the time among the bins.
_OVERHEAD = 4
"""What handling a pattern costs, in iterations."""
_ERRORS_AN_ITERATION = 4
"""At level 0, a pattern is taken to cost one iteration for so many errors."""
_DEAREST = 300
"""Patterns that take more iterations get more time, or a bin would be left with one or none."""
_LEAST_HARDNESS = 0.2
_MOST_HARDNESS = 4
"""A bin's hardness is the time that it gets, against the usual."""
_MOST_COPIES = 100

# The moves.
_JUMP_SHARE = 0.6
"""The share of the moves that try another weight."""
_LOCAL_SHARE = 0.2
"""The share of the moves that rearrange a cluster."""
_LEAST_REDRAWN = 0.02
_MOST_REDRAWN = 0.5
"""The share of a pattern that one move draws anew is log-uniform between these two."""


class Splitting:
    """One population, over weights 1 to `top`. Call `sweep` until it is `finished`."""

    def __init__(self, n: int, top: int, effort: float, sweeps: int, rng: np.random.Generator):
        """Draw level 0. Each bin gets about `effort` iterations in each of a round's `sweeps`."""
        self._top = top
        self._effort = effort
        self._sweeps = sweeps
        self._rng = rng

        edges = [1]
        while edges[-1] <= top:
            edges.append(edges[-1] + round(_BIN_WIDTH * math.sqrt(edges[-1])))
        weights = np.arange(top + 1)
        self._bin_of_weight = np.searchsorted(edges[1:], weights, "right")
        self._wanted = effort / (_OVERHEAD + np.array(edges[:-1]) / _ERRORS_AN_ITERATION)
        """How many patterns each bin should have."""

        counts = np.ceil((self._wanted / np.diff(edges))[self._bin_of_weight]).astype(np.int64)
        self.patterns = moves.uniform(n, np.repeat(weights[1:], counts[1:]), rng)
        self.shares: Reals = 1 / counts
        """The share of all patterns of each weight that one of the population stands for."""
        self.level = 0
        self._rounds_left = _LAST_ROUNDS
        self._begin_round()

    @property
    def finished(self) -> bool:
        return not self._rounds_left or not len(self.patterns)

    def sweep(self, decoder: PatternDecoder) -> None:
        """Try one move on every pattern, and after enough sweeps go up a level."""
        if not self._survivors:
            self._choose_goal(decoder)
        self._mutate(decoder)
        self._survivors.append(selected(self.patterns, self._at_goal))

        # Level 0 is drawn afresh, and needs no mixing.
        sweeps = self._sweeps if self.level else 1
        if len(self._survivors) == sweeps:
            if self.level > decoder.max_iterations:
                self._rounds_left -= 1
            self._copy_survivors()
            self.level = self._goal
            self._begin_round()

    def _begin_round(self) -> None:
        self._survivors: list[Errors] = []
        """The patterns that were at the goal after each sweep of this round."""
        bins = len(self._wanted)
        self._moves_tried = np.zeros(bins)
        self._moves_accepted = np.zeros(bins)
        self._iterations_spent = np.zeros(bins)

    def _choose_goal(self, decoder: PatternDecoder) -> None:
        """Choose the next level, so that most bins keep a fair share of their patterns."""
        if self.level > decoder.max_iterations:
            self._goal = self.level
            self._at_goal = np.ones(len(self.patterns), np.bool_)
            return
        limit = min(2 * self.level + 4, decoder.max_iterations)
        delays, _ = decoder.delays(self.patterns, limit)
        bins = self._bin_of_weight[self.patterns.weights]
        reached = [np.quantile(delays[bins == each], 1 - _SURVIVAL) for each in np.unique(bins)]
        goal = float(np.quantile(reached, _BINS_LEFT_SHORT))
        least = max(self.level + 1, self.level * _LEAST_RISE, _LEAST_GOAL)
        self._goal = int(min(max(least, goal), limit + 1))
        self._at_goal = delays >= self._goal

    def _mutate(self, decoder: PatternDecoder) -> None:
        """Propose a move for each pattern, and accept those that stay at the level or above."""
        proposed, origins = self._proposals(decoder)
        delays, iterations = decoder.delays(proposed, self._goal - 1)
        accepted = np.flatnonzero(delays >= self.level)

        bins = self._bin_of_weight[self.patterns.weights[origins]]
        self._moves_tried += self._sum_by_bin(bins)
        self._moves_accepted += self._sum_by_bin(bins[accepted])
        self._iterations_spent += self._sum_by_bin(bins, iterations)

        self._at_goal[origins[accepted]] = delays[accepted] >= self._goal
        self.patterns = replaced(self.patterns, origins[accepted], proposed, accepted)

    def _proposals(self, decoder: PatternDecoder) -> tuple[Errors, NDArray[np.int64]]:
        """Return changed patterns, and the row that each came from. Every move is reversible."""
        rng = self._rng
        choices = rng.random(len(self.patterns))
        local = np.flatnonzero(choices < _LOCAL_SHARE)
        moved, changed = moves.locally_moved(self.patterns.picked(local), decoder.link.code, rng)

        others = np.flatnonzero(choices >= _LOCAL_SHARE)
        old = self.patterns.weights[others]
        new = np.where(choices[others] > 1 - _JUMP_SHARE, self._other_weights(old), old)
        common = np.minimum(old, new)
        share = _MOST_REDRAWN * (_LEAST_REDRAWN / _MOST_REDRAWN) ** rng.random(len(others))
        lost = (common * share + rng.random(len(others))).astype(np.int64)  # Rounded at random.
        lost[(lost == 0) & (old == new)] = 1  # The move must change something.
        redrawn = moves.redrawn(self.patterns.picked(others), common - lost, new, rng)

        proposed = joined([redrawn, selected(moved, changed)])
        return proposed, np.concatenate([others, local[changed]])

    def _other_weights(self, old: NDArray[np.int64]) -> NDArray[np.int64]:
        """Make one Metropolis-Hastings step, towards weights that are sampled more densely."""
        reach = np.ceil(np.sqrt(np.arange(self._top + 1)))  # The longest step from each weight.
        step = self._rng.uniform(-1, 1, len(old)) * reach[old]
        whole_step = np.floor(step).astype(np.int64)
        whole_step[step >= 0] += 1  # Away from zero on both sides.
        new = old + whole_step
        new = np.where((new < 1) | (new > self._top), old, new)

        can_return = abs(new - old) <= reach[new]
        cost = self.shares * reach
        accepted = self._rng.random(len(old)) * cost[new] < cost[old]
        return np.where(can_return & accepted, new, old)

    def _copy_survivors(self) -> None:
        """Make the next population from the survivors, by systematic resampling."""
        pool = joined(self._survivors)
        if not len(pool):
            self.patterns = pool
            return
        bins = self._bin_of_weight[pool.weights]
        survivors = self._sum_by_bin(bins)
        if self.level:
            self._wanted = self._wanted_after_round(survivors)

        sweeps = len(self._survivors)
        alive = survivors > 0
        centres = self._sum_by_bin(bins, pool.weights)[alive] / survivors[alive]
        copies = np.minimum(self._wanted / (survivors + 2 * sweeps), _MOST_COPIES / sweeps)[alive]
        # Past the last bin with survivors nothing is known, so the sampling there stays as dense.
        copies_by_weight = np.exp(np.interp(np.arange(self._top + 1), centres, np.log(copies)))

        copies_so_far = np.cumsum(copies_by_weight[pool.weights]) + self._rng.random()
        whole_copies = np.diff(np.floor(copies_so_far).astype(np.int64), prepend=0)
        self.patterns = pool.picked(np.repeat(np.arange(len(pool)), whole_copies))
        self.shares = self.shares / (copies_by_weight * sweeps)

    def _wanted_after_round(self, survivors: NDArray[Any]) -> Reals:
        """Give the bins equal time, but more where few patterns survive or few moves are taken."""
        tried = np.maximum(self._moves_tried, 1)
        odds_against_survival = np.maximum(tried / (survivors + 1) - 1, 0)
        stiffness = np.minimum(2 * (1 - self._moves_accepted / tried), 1)
        hardness = np.maximum(np.sqrt(odds_against_survival / 2), stiffness)
        hardness = hardness.clip(_LEAST_HARDNESS, _MOST_HARDNESS)
        cost = _OVERHEAD + np.minimum(self._iterations_spent / tried, _DEAREST)
        wanted: Reals = self._effort * hardness / cost
        return wanted

    def _sum_by_bin(self, bins: NDArray[Any], values: NDArray[Any] | None = None) -> NDArray[Any]:
        return np.bincount(bins, values, len(self._wanted))

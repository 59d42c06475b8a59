"""The search for a layered rule's schedule, by the evolution strategy CMA-ES.

Each generation draws a population of designs from a Gaussian, tries them all on the same frames,
and moves the Gaussian towards the better ones. The result is the last generation's mean.

A frame's cost is its passes, and a frame that ends wrong counts as one that took very long. A
schedule that is tuned for speed alone has a floor. So each design is judged by its costs on three
sets of frames: fresh noise at the user's point, fresh noise in the waterfall, and the hardest
frames that the search has met. The waterfall's point follows the designs as they improve.
"""

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design
from gdbf_sim.campaign import Workers
from gdbf_sim.engines.batches import run_frames
from gdbf_sim.engines.sources import Numbers
from gdbf_sim.explore.levels import Ladder
from gdbf_sim.tune.layered.space import ScheduleSpace

_Reals = NDArray[np.float64]

_POPULATION = 16
_GENERATIONS = 45
"""The work of a generation is adapted so that about this many fit in the time."""
_FIRST_WORK = 200.0
"""The passes that each design gets on each set of frames in the first generation."""
_MOST_WORK_GROWTH = 4
_FEWEST_FRAMES = 16
_MOST_FRAMES = 50_000

# The three sets of frames, in the order that every list of them has.
_AT_POINT, _IN_WATERFALL, _HARDEST = range(3)
_SET_WEIGHTS = np.array([1.0, 1.0, 0.5])
"""The objective is the sum of the logarithms of the sets' mean costs, with these weights."""
_SET_POWERS = (1, 1, 2)
"""The last mean is a root mean square, because the very slowest frames make the floor."""
_HARD_BATCH = 0
"""The batch of noise that the hardest frames are sought in. Each generation has a later one."""
_FAILURE_COST = 2
"""What a wrong frame costs, in iteration limits."""

# A point is in the waterfall if the share of its frames that fail is between these.
_LEAST_FAILING = 0.015
_MOST_FAILING = 0.12
_STRIDE = 0.25
"""The waterfall's point moves by this much of a rung of the `Ladder` in a generation."""

# A design is hopeless if its first few frames cost several times what is usual.
_GLANCE_FRAMES = 7
_HOPELESS_RATIO = 4
_LEAST_USUAL_COST = 4
_HOPELESS_OBJECTIVE = 100


class _FrameSet(NamedTuple):
    point: float
    batch: int
    numbers: Numbers
    until: float
    """The time on the monotonic clock at which the search ends."""


class _Fitness(NamedTuple):
    objective: float
    """The figure to minimise."""
    costs: list[_Reals]
    """The cost of each frame in each set. A design that was pruned has none."""


class Evolution:
    """One search. It tries only the designs that `allows` accepts."""

    def __init__(
        self,
        space: ScheduleSpace,
        point: float,
        seed: int,
        workers: Workers,
        allows: Callable[[Design], bool],
    ) -> None:
        from cmaes import CMA

        self._space = space
        self._point = point
        self._seed = seed
        self._workers = workers
        self._allows = allows
        self.trials = 0
        self.pruned = 0

        origin = np.zeros(len(space.axes))
        self._optimiser: Any = CMA(origin, 1.0, seed=seed % 2**32, population_size=_POPULATION)
        self._best = space.start
        self._mean_costs = np.full(len(_SET_WEIGHTS), float(space.start.max_iterations))
        self._ladder = Ladder(space.start.channel_model)
        self._waterfall_height = self._ladder.height(point)

        self._frames_searched = 0
        self._hard_frames = np.zeros(0, np.int64)
        self._hard_costs = np.zeros(0)

    def run(self, until: float, tick: Callable[[Design | None], None]) -> Design:
        """Search until that time on the monotonic clock. `tick` is told each generation's mean."""
        seconds_a_generation = (until - time.monotonic()) / _GENERATIONS
        work = _FIRST_WORK
        while True:
            began = time.monotonic()
            try:
                self._generation(work, until)
            except TimeoutError:
                return self._best
            work *= min(seconds_a_generation / (time.monotonic() - began), _MOST_WORK_GROWTH)
            tick(self._best)
            if time.monotonic() + seconds_a_generation / 2 >= until:
                return self._best

    def _generation(self, work: float, until: float) -> None:
        """Try one population, with about `work` passes for each design on each set."""
        counts = np.clip(work / self._mean_costs, _FEWEST_FRAMES, _MOST_FRAMES).astype(int)
        costs = self._seek_hard_frames(
            _POPULATION * counts[_AT_POINT] // 2, counts[_HARDEST], until
        )
        usual_cost = max(float(np.median(costs)), _LEAST_USUAL_COST)

        batch = self._optimiser.generation + 1
        waterfall = self._ladder.between(self._waterfall_height)
        sets = [
            _FrameSet(self._point, batch, np.arange(counts[_AT_POINT]), until),
            _FrameSet(waterfall, batch, np.arange(counts[_IN_WATERFALL]), until),
            _FrameSet(self._point, _HARD_BATCH, self._hard_frames, until),
        ]
        ranked = self._try_population(sets, usual_cost)
        better_half = [fitness.costs for fitness in ranked[: _POPULATION // 2] if fitness.costs]
        if better_half:
            self._adapt_sets(better_half)

        mean = self._space.design(self._optimiser.mean)
        if self._allows(mean):
            self._best = mean

    def _seek_hard_frames(self, count: int, keep: int, until: float) -> _Reals:
        """Try the best design on `count` new frames, and keep the hardest of these and the old.

        Return the costs of the new frames.
        """
        frames = np.arange(self._frames_searched, self._frames_searched + count)
        self._frames_searched += count
        jobs = []
        for part in np.array_split(frames, min(self._workers.count, len(frames))):
            frame_set = _FrameSet(self._point, _HARD_BATCH, part, until)
            jobs.append(self._workers.submit(_costs, self._best, self._seed, frame_set))
        costs = np.concatenate([job.result() for job in jobs])

        all_frames = np.concatenate([self._hard_frames, frames])
        all_costs = np.concatenate([self._hard_costs, costs])
        hardest = np.sort(np.argsort(-all_costs, kind="stable")[:keep])
        self._hard_frames = all_frames[hardest]
        self._hard_costs = all_costs[hardest]
        return costs

    def _try_population(self, sets: list[_FrameSet], usual_cost: float) -> list[_Fitness]:
        """Try a population and tell the optimiser. Return the results, from the best down."""
        vectors = [self._optimiser.ask() for _ in range(_POPULATION)]
        designs = [self._space.design(vector) for vector in vectors]
        jobs = {}
        for place, design in enumerate(designs):
            if self._allows(design):
                jobs[place] = self._workers.submit(_trial, design, self._seed, sets, usual_cost)

        results = [_Fitness(math.inf, [])] * _POPULATION
        for place, job in jobs.items():
            results[place] = job.result()
        objectives = [result.objective for result in results]
        self._optimiser.tell(list(zip(vectors, objectives, strict=True)))
        self.trials += len(results)
        self.pruned += sum(1 for result in results if not result.costs)
        return sorted(results, key=lambda result: result.objective)

    def _adapt_sets(self, better_half: list[list[_Reals]]) -> None:
        """Fit the next generation's sets of frames to the costs of the better designs."""
        # A frame that was slow only by chance soon gives its place to another.
        self._hard_costs = np.mean([costs[_HARDEST] for costs in better_half], axis=0)
        means = [[of_set.mean() for of_set in costs] for costs in better_half]
        self._mean_costs = np.mean(means, axis=0)

        dearest_success = self._best.max_iterations + 1
        failing = np.mean([costs[_IN_WATERFALL] > dearest_success for costs in better_half])
        height = self._waterfall_height
        if failing > _MOST_FAILING:
            height += _STRIDE
        elif failing == 0:
            height -= 2 * _STRIDE
        elif failing < _LEAST_FAILING:
            height -= _STRIDE
        # The waterfall is never quieter than the user's point.
        self._waterfall_height = min(height, self._ladder.height(self._point))


def _costs(design: Design, seed: int, frames: _FrameSet) -> _Reals:
    """Return the cost of each frame, with one pass more for the exchange of frames."""
    outcomes = run_frames(design, frames.point, seed, frames.batch, frames.numbers, frames.until)
    wrong = (outcomes.bit_errors > 0) | ~outcomes.converged
    return np.where(wrong, _FAILURE_COST * design.max_iterations, outcomes.iterations) + 1.0


def _trial(design: Design, seed: int, sets: list[_FrameSet], usual_cost: float) -> _Fitness:
    at_point = sets[_AT_POINT]
    first_frames = at_point._replace(numbers=at_point.numbers[:_GLANCE_FRAMES])
    glance = np.median(_costs(design, seed, first_frames))
    if glance > _HOPELESS_RATIO * usual_cost:
        return _Fitness(_HOPELESS_OBJECTIVE + math.log(glance), [])

    costs = [_costs(design, seed, frames) for frames in sets]
    log_means = [
        math.log((of_set**power).mean()) / power
        for of_set, power in zip(costs, _SET_POWERS, strict=True)
    ]
    return _Fitness(float(_SET_WEIGHTS @ log_means), costs)

"""The search for a layered rule's schedule, by CMA-ES.

A schedule that is tuned for speed alone has a floor. So each design is judged by its passes on
three sets of frames: fresh noise at the user's point, fresh noise in the waterfall, and the hardest
frames that the search has met. A frame that ends wrong counts as one that took very long.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design
from gdbf_sim.campaign import Workers
from gdbf_sim.engines.batches import run_frames
from gdbf_sim.engines.sources import Numbers
from gdbf_sim.explore.levels import Ladder
from gdbf_sim.tune.schedules import ScheduleSpace

_POPULATION, _GENERATIONS = 16, 45
_WEIGHTS = np.array([1.0, 1.0, 0.5])
"""Of the logarithms of the mean passes: at the point, in the waterfall, and on the hard frames."""
_POWERS = (1, 1, 2)
"""The last mean is a root mean square, because the very slowest frames make the floor."""
_FAILURE = 2
"""What a wrong frame costs, in iteration limits."""
_WATERFALL = (0.015, 0.12)
"""The shares of failures between which a point is taken to be in the waterfall."""
_STRIDE = 0.25
"""By how much of a rung of the `Ladder` that point moves in a generation."""
_FEWEST_FRAMES, _MOST_FRAMES = 16, 50_000
_HOPELESS = 4
"""A design is dropped whose first few frames cost this many times what is usual."""


class _Frames(NamedTuple):
    point: float
    batch: int
    numbers: Numbers


def _costs(design: Design, seed: int, frames: _Frames) -> NDArray[np.float64]:
    """Each frame's passes, with one more for the exchange."""
    found = run_frames(design, frames.point, seed, frames.batch, frames.numbers)
    wrong = (found.bit_errors > 0) | ~found.converged
    return np.where(wrong, _FAILURE * design.max_iterations, found.iterations) + 1.0


def _trial(
    design: Design, seed: int, sets: list[_Frames], usual: float
) -> tuple[float, list[NDArray[np.float64]]]:
    """The figure to minimise, and the costs in each set. A hopeless design has none of those."""
    glance = np.median(_costs(design, seed, sets[0]._replace(numbers=sets[0].numbers[:7])))
    if glance > _HOPELESS * usual:
        return 100 + math.log(glance), []
    costs = [_costs(design, seed, frames) for frames in sets]
    logs = [math.log((it**power).mean()) / power for it, power in zip(costs, _POWERS, strict=True)]
    return float(_WEIGHTS @ logs), costs


@dataclass
class Evolution:
    space: ScheduleSpace
    point: float
    seed: int
    workers: Workers
    allows: Callable[[Design], bool]
    trials: int = 0
    pruned: int = 0

    def run(self, until: float, tick: Callable[[Design | None], None]) -> Design:
        """Search until that time on the monotonic clock. Gives the last population's mean."""
        from cmaes import CMA

        origin = np.zeros(len(self.space.axes))
        optimiser: Any = CMA(origin, 1.0, seed=self.seed % 2**32, population_size=_POPULATION)
        best, ladder = self.space.start, Ladder(self.space.start.channel)
        seconds = (until - time.monotonic()) / _GENERATIONS
        quietest = height = ladder.height(self.point)
        work, hard, seen = 200.0, np.zeros(0, np.int64), 0
        means, hardness = np.full(3, float(best.max_iterations)), np.zeros(0)
        while time.monotonic() + seconds / 2 < until or not optimiser.generation:
            began = time.monotonic()
            # Each set gets the same work, which is counted in passes.
            counts = np.clip(work / means, _FEWEST_FRAMES, _MOST_FRAMES).astype(int)
            sought = np.arange(seen, seen := seen + _POPULATION * counts[0] // 2)
            costs = self._shared(best, sought)
            hard, hardness = np.r_[hard, sought], np.r_[hardness, costs]
            kept = np.sort(np.argsort(-hardness, kind="stable")[: counts[2]])
            hard, batch = hard[kept], optimiser.generation + 1
            sets = [
                _Frames(self.point, batch, np.arange(counts[0])),
                _Frames(ladder.between(height), batch, np.arange(counts[1])),
                _Frames(self.point, 0, hard),
            ]
            better = self._generation(optimiser, sets, max(float(np.median(costs)), 4))
            hardness = hardness[kept]
            if better:
                # A frame that was slow only by chance soon gives its place to another.
                hardness = np.mean([costs[2] for costs in better], axis=0)
                means = np.mean([[it.mean() for it in costs] for costs in better], axis=0)
                failures = np.mean([costs[1] > best.max_iterations + 1 for costs in better])
                move = int(failures > _WATERFALL[1]) - int(failures < _WATERFALL[0])
                height = min(height + move * (_STRIDE if failures else 2 * _STRIDE), quietest)
            centre = self.space.design(optimiser.mean)
            best = centre if self.allows(centre) else best
            work *= min(seconds / (time.monotonic() - began), 4)
            tick(best)
        return best

    def _shared(self, design: Design, numbers: Numbers) -> NDArray[np.float64]:
        """The costs of those frames of batch 0, from all workers."""
        parts = np.array_split(numbers, min(self.workers.count, len(numbers)))
        jobs = [
            self.workers.submit(_costs, design, self.seed, _Frames(self.point, 0, part))
            for part in parts
        ]
        return np.concatenate([job.result() for job in jobs])

    def _generation(
        self, optimiser: Any, sets: list[_Frames], usual: float
    ) -> list[list[NDArray[np.float64]]]:
        """Try a population on the same frames. Gives the costs of its better half."""
        points = [optimiser.ask() for _ in range(_POPULATION)]
        designs = [self.space.design(point) for point in points]
        jobs = [
            self.allows(design) and self.workers.submit(_trial, design, self.seed, sets, usual)
            for design in designs
        ]
        outcomes = [job.result() if job else (math.inf, []) for job in jobs]
        optimiser.tell([(point, it[0]) for point, it in zip(points, outcomes, strict=True)])
        self.trials += len(outcomes)
        self.pruned += sum(not costs for _, costs in outcomes)
        ranked = sorted(outcomes, key=lambda outcome: outcome[0])
        return [costs for _, costs in ranked[: _POPULATION // 2] if costs]

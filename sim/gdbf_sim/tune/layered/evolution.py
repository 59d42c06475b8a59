"""The search for a layered rule's keys, by the evolution strategy CMA-ES.

Each generation draws a population of designs from a Gaussian, tries them all on the same frames,
and moves the Gaussian towards the better ones. `frames` supplies the frames, and `trials` says what
a design costs on them.

The Gaussian's mean is a vector of real numbers, and the nearest integers need not be the best: a
threshold may be one step from an avalanche. So the search ends in a race between several designs
close to the mean, in which each round drops the worse half.
"""

import math
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np

from gdbf_model import Design
from gdbf_model.channels.base import Reals
from gdbf_sim.tune.floors import warn_of_no_planting
from gdbf_sim.tune.layered.frames import FrameSupply
from gdbf_sim.tune.layered.space import ScheduleSpace
from gdbf_sim.tune.layered.trials import Fitness, run_trial
from gdbf_sim.tune.tuner import SearchTask

_Key = TypeVar("_Key")

_POPULATION = 16
_GENERATIONS = 40
"""The work of a generation is adapted so that about this many fit in the time."""
_FIRST_WORK = 200.0
"""The passes that each design gets on each set of frames in the first generation."""
_MOST_WORK_GROWTH = 4
_FEWEST_AXES = 2
"""CMA-ES needs so many, even if the user leaves fewer free."""

_PLANTING_SHARES = (0.05, 0.4, 0.7)
"""Frames are planted at these shares of the time, as a better design has other weak places."""
_LONGEST_PLANTING_SHARE = 0.3
"""The most of the time that one planting may take."""
_REPLANTING_SHARE = 0.12
"""If a planting takes more of the time than this, it is not repeated."""

_RACE_SHARE = 0.18
_TRIALS_A_DRAW = 2
"""Drawing the sets and finding the usual costs take about as long as so many trials."""
_FILLED_SHARE = 0.85
"""A round is sized for this share of its time, since its pace is a guess."""
_FINALISTS = 8
_AVERAGED_MEANS = 5
"""The finalists lie about the average of so many last means, which is steadier than the last."""
_FINALISTS_SPREAD = 0.3
"""How far they lie from it, as a share of how far a population does."""


class Evolution:
    """One search. It tries only the designs that `allows` accepts."""

    def __init__(self, task: SearchTask, allows: Callable[[Design], bool]) -> None:
        from cmaes import CMA

        self._task = task
        self._allows = allows
        self._space = ScheduleSpace(task.start, task.choices, task.most_passes)
        self._supply = FrameSupply(task)
        self.trials = 0
        self.pruned = 0

        origin = np.zeros(max(len(self._space.axes), _FEWEST_AXES))
        self._optimiser: Any = CMA(origin, 1.0, seed=task.seed % 2**32, population_size=_POPULATION)
        self._means: list[Reals] = [origin]
        self._best = self._space.design(origin)
        self._work = _FIRST_WORK

    def run(self, until: float) -> Design:
        """Search until that time on the monotonic clock, and return the best design."""
        race_seconds = _RACE_SHARE * (until - time.monotonic())
        with suppress(TimeoutError):
            self._evolve(until - race_seconds)
        with suppress(TimeoutError):
            self._race(until)
        if self._task.floor_at is not None and self._supply.planted is None:
            warn_of_no_planting()
        return self._best

    def _evolve(self, until: float) -> None:
        self._supply.find_waterfall(self._best, until)
        began = time.monotonic()
        seconds = until - began
        pace = seconds / _GENERATIONS
        if self._task.floor_at is not None:
            for share in _PLANTING_SHARES:
                self._generations(pace, began + share * seconds, until)
                planting_began = time.monotonic()
                self._supply.plant(self._best, planting_began + _LONGEST_PLANTING_SHARE * seconds)
                if time.monotonic() - planting_began > _REPLANTING_SHARE * seconds:
                    break
        self._generations(pace, until, until)

    def _generations(self, pace: float, end: float, until: float) -> None:
        """Run generations of about `pace` seconds up to `end`. None may run on past `until`."""
        while (began := time.monotonic()) + pace / 2 < end:
            self._generation(until)
            self._work *= min(pace / (time.monotonic() - began), _MOST_WORK_GROWTH)
            self._task.report("searching", self._best)

    def _generation(self, until: float) -> None:
        vectors = [self._optimiser.ask() for _ in range(_POPULATION)]
        designs = [self._space.design(vector) for vector in vectors]
        results = self._try(designs, self._work, until)
        objectives = [results[design].objective for design in designs]
        self._optimiser.tell(list(zip(vectors, objectives, strict=True)))

        self._means.append(self._optimiser.mean.copy())
        mean = self._space.design(self._optimiser.mean)
        if self._allows(mean):
            self._best = mean

    def _race(self, until: float) -> None:
        """Make the best of some finalists the best design, round by round."""
        designs = self._finalists()
        totals = dict.fromkeys(designs, 0.0)
        work = self._work
        while len(designs) > 1:
            began = time.monotonic()
            results = self._try(designs, work, until)
            for design in designs:
                totals[design] += work * results[design].objective
            designs.sort(key=totals.__getitem__)
            self._best = designs[0]
            self._task.report("comparing the best", self._best)

            seconds_a_trial = (time.monotonic() - began) / (len(designs) + _TRIALS_A_DRAW)
            designs = designs[: math.ceil(len(designs) / 2)]
            rounds = max(math.ceil(math.log2(len(designs))), 1)
            seconds_a_round = _FILLED_SHARE * (until - time.monotonic()) / rounds
            work *= seconds_a_round / (seconds_a_trial * (len(designs) + _TRIALS_A_DRAW))
            if work <= 0:
                return

    def _finalists(self) -> list[Design]:
        centre = np.mean(self._means[-_AVERAGED_MEANS:], axis=0)
        origin = self._means[0]  # A search that was too short may have strayed from a good start.
        vectors = [centre, self._optimiser.mean, origin]
        while len(vectors) < _FINALISTS:
            deviation = self._optimiser.ask() - self._optimiser.mean
            vectors.append(centre + _FINALISTS_SPREAD * deviation)
        designs = [self._best, *map(self._space.design, vectors)]
        return list(filter(self._allows, dict.fromkeys(designs)))

    def _try(self, designs: list[Design], work: float, until: float) -> dict[Design, Fitness]:
        """Try the designs on new sets of frames, against what the best design costs on those."""
        submit = partial(self._task.submit, until=until)
        sets = self._supply.draw(self._best, work, until)
        usual = _gathered({name: submit(frames.costs, self._best) for name, frames in sets.items()})

        results = dict.fromkeys(designs, Fitness(math.inf, {}))
        allowed = filter(self._allows, results)
        results |= _gathered({design: submit(run_trial, design, sets, usual) for design in allowed})
        self.trials += len(results)
        self.pruned += sum(1 for result in results.values() if not result.costs)

        ranked = sorted(results.values(), key=lambda result: result.objective)
        better_half = [result.costs for result in ranked[: len(ranked) // 2] if result.costs]
        self._supply.adapt(sets, [usual, *better_half])
        return results


def _gathered(jobs: Mapping[_Key, Future[Any]]) -> dict[_Key, Any]:
    """Return the result of each job. If one raises, those that still wait are dropped."""
    try:
        return {key: job.result() for key, job in jobs.items()}
    finally:
        for job in jobs.values():
            job.cancel()

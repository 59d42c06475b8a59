"""The sets of frames on which the layered rule's designs are compared.

A schedule that is tuned for speed alone has a floor, so there are several sets:

- Fresh noise at the user's point measures the passes.
- Fresh noise in the waterfall measures the errors. Its point follows the designs as they improve.
- Fresh noise at the user's point with each wrong gain, if that is asked for.
- The stalled frames are the slowest that the search has met at the quietest of the user's points.
- Planted frames stand for the floor, if that is asked for.

Only the stalled frames get the whole iteration limit. In the others, a frame that reaches a lower
limit counts as lost, which gives more errors in less time.
"""

import time
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gdbf_model import Design
from gdbf_model.channels.base import Reals
from gdbf_model.keys.groups import MAX_SEED
from gdbf_sim.explore.levels import Ladder
from gdbf_sim.floor.planted import PlantedFrames
from gdbf_sim.tune.floors import plant
from gdbf_sim.tune.layered.trials import ChannelFrames, FrameSet, GivenFrames
from gdbf_sim.tune.tuner import SearchTask

_AT_POINT = "at the point"
_WATERFALL = "waterfall"
_STALLED = "stalled"
_PLANTED = "planted"

# The weights of the sets. A tenth fewer passes is worth as much as a fifth fewer errors.
_POINT_WEIGHT = 2.0
_WATERFALL_WEIGHT = 1.0
_GAIN_WEIGHT = 0.75
_STALLED_WEIGHT = 0.5
_PLANTED_WEIGHT = 1.0

_SHORT_LIMIT = 256
_FEWEST_FRAMES = 12
_MOST_FRAMES = 50_000
_STALLED_BATCH = 0
"""The batch of noise in which stalled frames are sought. Each draw of sets has a later one."""
_SOUGHT_RATIO = 8
"""At least so many frames are searched for stalls, for each that a design gets at the point."""
_SEEKING_SHARE = 0.25
"""More are searched while that takes less than this share of the time."""
_MOST_SOUGHT = 1_000_000
_MOST_SOUGHT_GROWTH = 8

# A point is in the waterfall if the share of its frames that are lost is between these.
_LEAST_LOST = 0.015
_MOST_LOST = 0.12
_STRIDE = 0.25
"""The waterfall's point moves by this much of a rung of the `Ladder` at a time."""
_SCOUTING_FRAMES = 64
_MOST_SCOUTING_STEPS = 64


class FrameSupply:
    """Draws new sets for each generation, and adapts them to the designs that it is told of."""

    def __init__(self, task: SearchTask) -> None:
        self._task = task
        self._limit = task.most_passes
        self._short_limit = min(self._limit, _SHORT_LIMIT)
        self._rng = np.random.default_rng(task.seed)
        self._batch = _STALLED_BATCH
        self._mean_costs: dict[str, float] = {}

        self._ladder = Ladder(task.start.channel_model)
        self._waterfall_height = self._ladder.height(task.points[0])
        self._quietest = max(task.points, key=self._ladder.height)
        self._frames_searched = 0
        self._sought = 0
        self._last_seek_ended = time.monotonic()
        self._stalled = np.zeros(0, np.int64)
        self._stalled_costs = np.zeros(0)
        self.planted: PlantedFrames | None = None

    def find_waterfall(self, design: Design, until: float) -> None:
        """Make the waterfall's point noisier until the design loses a frame there."""
        for _ in range(_MOST_SCOUTING_STEPS):
            frames = replace(self._waterfall(0), numbers=np.arange(_SCOUTING_FRAMES))
            costs = self._task.submit(frames.costs, design, until=until).result()
            if frames.are_lost(costs).any():
                return
            self._move_waterfall(-2 * _STRIDE)

    def plant(self, design: Design, until: float) -> None:
        """Plant frames at the design's weak places, in place of any earlier ones."""
        design = design.replace(max_iterations=min(design.max_iterations, self._short_limit))
        self.planted = plant(self._task, design, self._new_seed(), until) or self.planted

    def draw(self, best: Design, work: float, until: float) -> dict[str, FrameSet]:
        """Return new sets, each of which takes a design about `work` passes."""
        self._batch += 1
        point = self._task.points[0]
        sets: dict[str, FrameSet] = {
            _AT_POINT: self._fresh(point, self._count(_AT_POINT, work), _POINT_WEIGHT),
            _WATERFALL: self._waterfall(work),
        }
        for gain in self._task.wrong_gains:
            name = f"gain {gain}"
            frames = self._fresh(point, self._count(name, work / 2), _GAIN_WEIGHT)
            sets[name] = replace(frames, gain=gain)

        sought = max(self._sought, _SOUGHT_RATIO * self._count(_AT_POINT, work))
        began = time.monotonic()
        self._seek_stalls(best, sought, self._count(_STALLED, work), until)
        self._pace_seeking(sought, began)
        sets[_STALLED] = ChannelFrames(
            numbers=self._stalled,
            weight=_STALLED_WEIGHT,
            limit=self._limit,
            power=2,
            lfsr_seed=self._new_seed(),
            point=self._quietest,
            seed=self._task.seed,
            batch=_STALLED_BATCH,
        )
        if self.planted:
            sets[_PLANTED] = self._some_planted(self.planted, self._count(_PLANTED, work))
        return sets

    def adapt(self, sets: Mapping[str, FrameSet], costs: list[Mapping[str, Reals]]) -> None:
        """Fit the next sets to the costs that some good designs had on the last ones."""
        by_set = {name: np.array([of_design[name] for of_design in costs]) for name in sets}
        for name, frames in sets.items():
            self._mean_costs[name] = float(by_set[name].clip(max=frames.limit).mean())

        # A frame that was slow by chance soon gives its place to another. So does one that every
        # design loses, since it takes long and tells none apart.
        is_hopeless = sets[_STALLED].are_lost(by_set[_STALLED]).all(axis=0)
        self._stalled_costs = np.where(is_hopeless, 0, by_set[_STALLED].mean(axis=0))

        lost = sets[_WATERFALL].are_lost(by_set[_WATERFALL]).mean()
        if lost > _MOST_LOST:
            self._move_waterfall(_STRIDE)
        elif lost < _LEAST_LOST:
            self._move_waterfall(-_STRIDE)

    def _move_waterfall(self, rungs: float) -> None:
        """Move the waterfall's point on the ladder, but never to beyond the user's point."""
        height = max(self._waterfall_height + rungs, self._ladder.noisiest)
        self._waterfall_height = min(height, self._ladder.height(self._task.points[0]))

    def _count(self, name: str, work: float) -> int:
        mean_cost = self._mean_costs.get(name, self._limit)
        return int(np.clip(work / mean_cost, _FEWEST_FRAMES, _MOST_FRAMES))

    def _new_seed(self) -> int:
        return int(self._rng.integers(1, MAX_SEED))

    def _fresh(self, point: float, count: int, weight: float) -> ChannelFrames:
        return ChannelFrames(
            numbers=np.arange(count),
            weight=weight,
            limit=self._short_limit,
            point=point,
            seed=self._task.seed,
            batch=self._batch,
            period=self._task.period,
        )

    def _waterfall(self, work: float) -> ChannelFrames:
        point = self._ladder.between(self._waterfall_height)
        # Errors are rarer than passes, so this set gets twice the work.
        return self._fresh(point, self._count(_WATERFALL, 2 * work), _WATERFALL_WEIGHT)

    def _some_planted(self, planted: PlantedFrames, count: int) -> GivenFrames:
        """Draw planted frames by their weights. The gains take turns from one draw to the next."""
        total = len(planted.weights)
        shares = planted.weights / planted.weights.sum()
        drawn = self._rng.choice(total, min(count, total), p=shares)
        rows, numbers = np.unique(drawn, return_inverse=True)
        gains = [1.0, *self._task.wrong_gains]
        return GivenFrames(
            numbers=numbers,
            weight=_PLANTED_WEIGHT,
            limit=self._short_limit,
            gain=gains[self._batch % len(gains)],
            lfsr_seed=self._new_seed(),
            received=planted.received[rows],
        )

    def _pace_seeking(self, sought: int, began: float) -> None:
        """Size the next search for stalls by the one that has just ended.

        One design on many frames runs on the bit-sliced kernel, so it can search far more frames
        than the trials get.
        """
        now = time.monotonic()
        allowed = _SEEKING_SHARE * (now - self._last_seek_ended)
        growth = allowed / (now - began) if now > began else _MOST_SOUGHT_GROWTH
        self._sought = min(int(sought * min(growth, _MOST_SOUGHT_GROWTH)), _MOST_SOUGHT)
        self._last_seek_ended = now

    def _seek_stalls(self, design: Design, count: int, keep: int, until: float) -> None:
        """Try a design on `count` new frames, and keep the slowest of these and the old ones."""
        numbers = np.arange(self._frames_searched, self._frames_searched + count)
        self._frames_searched += count
        frames = replace(self._fresh(self._quietest, 0, 0), batch=_STALLED_BATCH, period=None)
        jobs = [
            self._task.submit(replace(frames, numbers=part).costs, design, until=until)
            for part in np.array_split(numbers, min(self._task.workers.count, count))
        ]

        all_costs = np.concatenate([self._stalled_costs, *(job.result() for job in jobs)])
        slowest = np.sort(np.argsort(-all_costs, kind="stable")[:keep])
        self._stalled = np.concatenate([self._stalled, numbers])[slowest]
        self._stalled_costs = all_costs[slowest]

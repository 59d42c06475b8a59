"""The error floor: planted frames for the search, and estimates to confirm its winner."""

import dataclasses
import time
import warnings
from dataclasses import dataclass
from typing import Any

from gdbf_model import Design
from gdbf_sim.floor import Estimate, Floor
from gdbf_sim.floor.methods import empty_floor
from gdbf_sim.floor.planted import PlantedFrames, planted_frames
from gdbf_sim.floor.scheduling import add_runs
from gdbf_sim.tune.bench import Bench
from gdbf_sim.tune.tuner import SearchTask

_PLANTED_FRAMES = 256


def plant(task: SearchTask, design: Design, seed: int, until: float) -> PlantedFrames | None:
    """Return frames that stand for a design's floor, or None if the time runs out first."""
    task.report("planting frames", None)
    job = task.submit(_plant, design, task.floor_at, seed, until=until)
    try:
        return job.result()
    except TimeoutError:
        return None


def _plant(design: Design, point: float, seed: int, until: float) -> PlantedFrames:
    return planted_frames(design, point, _PLANTED_FRAMES, seed=seed, until=until)


def warn_of_no_planting() -> None:
    message = "there was no time to plant frames, so the search did not weigh the floor"
    warnings.warn(f"{message}: give more --minutes", stacklevel=2)


@dataclass(frozen=True)
class FloorGuard:
    """Both designs' estimates at one point."""

    start: Estimate
    candidate: Estimate
    passed: bool

    @property
    def is_rough(self) -> bool:
        """Whether either estimate has only bounds."""
        return bool(self.start.doubt or self.candidate.doubt)

    @property
    def is_lower(self) -> bool:
        """Whether the candidate's interval lies wholly below the start's."""
        return self.passed and 0 < self.candidate.wer_high < self.start.wer_low

    def to_json(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


def compare_floors(
    start: Design, candidate: Design, point: float, bench: Bench, until: float
) -> FloorGuard:
    """Estimate both floors. The candidate passes if its estimate is not above the start's interval.

    Where the start has no interval, the bare means of the runs decide. With no run, it fails.
    """
    halfway = (time.monotonic() + until) / 2
    old_floor = _floor(start, point, bench, halfway)
    # The start's weak sites are not handed on: the candidate may seldom fail there, and planting
    # would then measure those failures worse than splitting does.
    new_floor = _floor(candidate, point, bench, until)

    old = old_floor.at(point)
    new = new_floor.at(point)
    if not old_floor.samples or not new_floor.samples:
        return FloorGuard(old, new, passed=False)
    limit = old_floor.mean_rate(point) if old.doubt else old.wer_high
    rate = max(new_floor.mean_rate(point), new.wer_low)
    return FloorGuard(old, new, passed=rate <= limit)


def _floor(design: Design, point: float, bench: Bench, until: float) -> Floor:
    floor = empty_floor(design, [point], seed=bench.seed)
    for grown in add_runs(floor, floor.decoder_of(design), bench.workers, until):
        floor = grown
        bench.tick()
    return floor

"""Holding the winner's error floor against the start's."""

import dataclasses
import time
from dataclasses import dataclass
from typing import Any

from gdbf_model import Design
from gdbf_sim.floor import Estimate, Floor
from gdbf_sim.floor.methods import empty_floor
from gdbf_sim.floor.scheduling import add_runs
from gdbf_sim.tune.bench import Bench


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

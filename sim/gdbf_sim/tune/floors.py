"""Holding the winner's error floor against the start's."""

import dataclasses
import time
from dataclasses import dataclass
from typing import Any

from gdbf_model import Design
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor import Estimate, Floor
from gdbf_sim.floor.hard.rates import mean_rate
from gdbf_sim.floor.scheduling import add_runs, empty_floor
from gdbf_sim.tune.bench import Bench


@dataclass(frozen=True)
class FloorGuard:
    """Both designs' estimates at one crossover."""

    start: Estimate
    candidate: Estimate
    passed: bool

    def to_json(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


def compare_floors(
    start: Design, candidate: Design, point: float, bench: Bench, until: float
) -> FloorGuard:
    """The candidate passes if its estimate is not above the start's interval.

    Where the start has no interval, the bare means of the runs decide. With no run, it fails.
    """
    old = _floor(start, bench, (time.monotonic() + until) / 2)
    # The start's weak sites are not handed on: the candidate may seldom fail there, and planting
    # would then measure those failures worse than splitting does.
    new = _floor(candidate, bench, until)
    ours, theirs = old.at(point), new.at(point)
    if not old.samples or not new.samples:
        return FloorGuard(ours, theirs, passed=False)
    limit = mean_rate(old.samples, old.subject.n, point) if ours.doubt else ours.wer_high
    found = max(mean_rate(new.samples, new.subject.n, point), theirs.wer_low)
    return FloorGuard(ours, theirs, passed=found <= limit)


def _floor(design: Design, bench: Bench, until: float) -> Floor:
    decoder = PatternDecoder(design)
    floor = empty_floor(decoder, bench.seed)
    for grown in add_runs(floor, decoder, bench.workers, until):
        floor = grown
        bench.tick()
    return floor

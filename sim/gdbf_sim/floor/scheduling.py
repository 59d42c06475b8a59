"""Filling a span of time with runs, on all workers.

The first runs are small. Each later one is sized from the time that the last one took, so that the
span gives about a dozen runs and the last of them ends in time.
"""

import dataclasses
import math
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait

from gdbf_model import Design
from gdbf_sim.campaign import Run, Workers
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor import hard
from gdbf_sim.floor.failures import by_class
from gdbf_sim.floor.floors import Floor
from gdbf_sim.floor.hard import HardRun

MIN_SIZE = 0.1
MAX_SIZE = 100
"""A run's memory grows with its size, and an interruption loses the runs under way."""
ENOUGH_RUNS = 4
"""So many runs can give an interval."""

_RUNS = 12
"""The time is cut into about this many runs: fewer and larger ones miss less, but more show it."""
_FEWEST_RUNS_A_WORKER = 3
_GROWTH = 8
"""How many times larger than any before it a run may be, since its time is a guess."""
_LAST_RUN = 1.5
"""The next run is the last if the time left is less than that of this many runs."""
_LAST_RUN_SHARE = 0.85
"""The last run is sized for this share of the time that is left."""
_LONG_CODE = 8192
"""Past this length a run of size 1 can take many minutes, so the runs start at the least size."""
_POLL_SECONDS = 0.25


def empty_floor(decoder: PatternDecoder, seed: int) -> Floor:
    subject = Run.empty(decoder.design, "hardware", seed)
    return Floor(dataclasses.replace(subject, n=decoder.link.code.n))


def add_runs(
    floor: Floor,
    decoder: PatternDecoder,
    workers: Workers,
    until: float,
    runs: int | None = None,
    size: float | None = None,
    waiting: list[HardRun] | None = None,
) -> Iterator[Floor]:
    """Yield the floor as it grows, until that time on the monotonic clock or that many runs.

    The runs in `waiting` go on first, and those that the time cuts off are left there.
    """
    if waiting is None:
        waiting = []
    most_runs = runs or math.inf
    runs_a_worker = max(math.ceil((runs or _RUNS) / workers.count), _FEWEST_RUNS_A_WORKER)
    seconds_a_run = (until - time.monotonic()) / runs_a_worker

    jobs: set[Future[HardRun]] = set()
    try:
        while True:
            while len(jobs) < workers.count and len(floor.samples) + len(jobs) < most_runs:
                left = until - time.monotonic()
                if left <= 0:
                    break
                if not waiting:
                    run_size = size or next_size(floor, left, seconds_a_run)
                    if not run_size:
                        break
                    seed = (floor.subject.seed, floor.begun)
                    waiting.append(HardRun(decoder, floor.sites, run_size, seed))
                    floor = dataclasses.replace(floor, begun=floor.begun + 1)
                jobs.add(workers.submit(waiting.pop().advance, left))
            if not jobs:
                return

            done, jobs = wait(jobs, _POLL_SECONDS, FIRST_COMPLETED)
            for job in done:
                run = job.result()
                if run.sample:
                    floor = _with_run(floor, decoder.design, run)
                else:
                    waiting.append(run)
            yield floor
    finally:
        for job in jobs:
            job.cancel()


def next_size(floor: Floor, left: float, seconds_a_run: float) -> float | None:
    """Return a size that takes about `seconds_a_run`, and ends in the seconds that are `left`.

    Return None if such a run would add too little.
    """
    least = MIN_SIZE if floor.subject.n > _LONG_CODE else 1
    if not floor.samples:
        return least

    seconds = _LAST_RUN_SHARE * left if left < _LAST_RUN * seconds_a_run else seconds_a_run
    last = floor.samples[-1]
    largest = max(sample.size for sample in floor.samples)
    size = last.size * seconds / max(last.seconds, 1e-3)
    size = min(size, _GROWTH * largest, MAX_SIZE)

    is_small = size < min(largest, _GROWTH) / 2
    if is_small and left < seconds_a_run and len(floor.samples) >= ENOUGH_RUNS:
        return None
    return max(round(size, 1), least)


def _with_run(floor: Floor, design: Design, run: HardRun) -> Floor:
    """Return the floor with a finished run added."""
    assert run.sample
    groups = by_class([*floor.failures, *run.failures])
    return dataclasses.replace(
        floor,
        samples=(*floor.samples, run.sample),
        sites=hard.likeliest(design, [*floor.sites, *run.found]),
        failures=tuple(failure for group in groups for failure in group),
    )

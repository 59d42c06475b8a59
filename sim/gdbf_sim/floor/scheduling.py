"""Filling a span of time with runs, on all workers.

The points take turns. The first runs at a point are small. Each later one is sized from the time
that the last one took, so that the span gives the planned runs and the last of them ends in time.
"""

import dataclasses
import math
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from gdbf_sim.campaign import Workers
from gdbf_sim.floor.floors import Floor

MIN_SIZE = 0.1
MAX_SIZE = 100
"""A run's memory grows with its size, and an interruption loses the runs under way."""

_ENOUGH_RUNS = 4
"""So many runs can give an interval."""
_FEWEST_RUNS_A_WORKER = 3
_GROWTH = 8
"""How many times larger than any before it a run may be, since its time is a guess."""
_LAST_RUN = 1.5
"""The next run is the last if the time left is less than that of this many runs."""
_LAST_RUN_SHARE = 0.85
"""The last run is sized for this share of the time that is left."""
_POLL_SECONDS = 0.25


def add_runs(
    floor: Floor,
    decoder: Any,
    workers: Workers,
    until: float,
    runs: int | None = None,
    size: float | None = None,
    waiting: list[Any] | None = None,
) -> Iterator[Floor]:
    """Yield the floor as it grows, until that monotonic time or that many runs at each point.

    The `decoder` is from `Floor.decoder_of`. The runs in `waiting` go on first, and those that the
    time cuts off are left there.
    """
    if waiting is None:
        waiting = []
    most_runs = runs or math.inf
    turns = max(math.ceil((runs or floor.planned_runs) / workers.count), _FEWEST_RUNS_A_WORKER)
    seconds_a_turn = (until - time.monotonic()) / turns

    jobs: dict[Future[Any], float | None] = {}
    try:
        while True:
            while len(jobs) < workers.count and (left := until - time.monotonic()) > 0:
                runs_at = _runs_by_point(floor, jobs.values())
                if waiting:
                    run = waiting.pop()
                    if runs_at[run.point] >= most_runs:
                        continue
                else:
                    points = [point for point in floor.time_shares if runs_at[point] < most_runs]
                    points.sort(key=runs_at.__getitem__)
                    run = _next_run(floor, decoder, points, size, left, seconds_a_turn)
                    if run is None:
                        break
                    floor = dataclasses.replace(floor, begun=floor.begun + 1)
                jobs[workers.submit(run.advance, left)] = run.point
            if not jobs:
                return

            done, _ = wait(jobs, _POLL_SECONDS, FIRST_COMPLETED)
            for job in done:
                del jobs[job]
                run = job.result()
                if run.sample:
                    floor = floor.with_run(decoder.design, run)
                else:
                    waiting.append(run)
            yield floor
    finally:
        for job in jobs:
            job.cancel()


def _runs_by_point(floor: Floor, running: Iterable[float | None]) -> Counter[float | None]:
    """Count the runs at each point that have ended or are under way."""
    runs = Counter(running)
    for point in floor.time_shares:
        runs[point] += len(floor.samples_at(point))
    return runs


def _next_run(
    floor: Floor,
    decoder: Any,
    points: Sequence[float | None],
    size: float | None,
    left: float,
    seconds_a_turn: float,
) -> Any:
    """Return a run at the first of the points where one is worth the time, or else None."""
    for point in points:
        share = floor.time_shares[point]
        run_size: float | None
        if size:
            # The size is that of a point which was asked for. One that only checks gets less.
            run_size = max(size * (share / max(floor.time_shares.values())), MIN_SIZE)
        else:
            samples = floor.samples_at(point)
            run_size = next_size(samples, floor.least_size, share * left, share * seconds_a_turn)
        if run_size:
            return floor.new_run(decoder, point, run_size)
    return None


def next_size(
    samples: Sequence[Any], least: float, left: float, seconds_a_run: float
) -> float | None:
    """Return a size that takes about `seconds_a_run`, and ends in the seconds that are `left`.

    The `samples` are from the earlier runs. Return None if another run would add too little.
    """
    if not samples:
        return least

    seconds = _LAST_RUN_SHARE * left if left < _LAST_RUN * seconds_a_run else seconds_a_run
    last = samples[-1]
    largest = max(sample.size for sample in samples)
    size: float = last.size * seconds / max(last.seconds, 1e-3)
    size = min(size, _GROWTH * largest, MAX_SIZE)

    is_small = size < min(largest, _GROWTH) / 2
    if is_small and left < seconds_a_run and len(samples) >= _ENOUGH_RUNS:
        return None
    return max(round(size, 1), least)

"""Filling a time limit with runs, and keeping each on disk as it ends."""

import dataclasses
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, contextmanager
from pathlib import Path

from gdbf_model import Design, GdbfError
from gdbf_model.files.storage import cache_folder, claim
from gdbf_sim import campaign
from gdbf_sim.campaign.workers import Workers, borrow
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor import moves
from gdbf_sim.floor.failures import by_class
from gdbf_sim.floor.floors import Floor, check_crossover, load_floor
from gdbf_sim.floor.runs import Run
from gdbf_sim.floor.sites import likeliest
from gdbf_sim.floor.unfinished import keep_runs, take_runs

MAX_MINUTES = 100_000
MIN_SIZE, MAX_SIZE = 0.1, 100
"""A run's memory grows with its size, and an interruption loses the runs under way."""

_RUNS = 12
"""The time is cut into about this many runs: fewer and larger ones miss less, but more show it."""
_GROWTH = 8
"""How many times larger than any before it a run may be, since its time is a guess."""
_ENOUGH_RUNS = 4
_LONG_CODE = 8192
"""Past this length a run of size 1 can take many minutes, so the runs start at the least size."""
_POLL_SECONDS = 0.25


def check_design(design: Design) -> None:
    """Refuse a design whose floor cannot be estimated."""
    if design.channel != "bsc":
        raise GdbfError(
            "floors are estimated on the BSC only: no method for soft input has been validated, "
            "so count with `gdbf simulate`"
        )
    if len(PatternDecoder(design).link.punctured):
        raise GdbfError(
            "the code has punctured bits, which are wrong half the time at any crossover; "
            "count with `gdbf simulate`"
        )


def estimate_floor(
    design: Design,
    points: Iterable[float],
    minutes: float,
    *,
    runs: int | None = None,
    size: float | None = None,
    seed: int = 1,
    workers: Workers | None = None,
    file: str | os.PathLike[str] | None = None,
    restart: bool = False,
    progress: Callable[[Floor], None] | None = None,
) -> Floor:
    """Estimate the hardware's word error rate on the BSC, in that much wall time.

    It ends sooner once it has `runs` runs. Each has the given `size`, or one that suits the time.
    A later call adds to the JSON `file`. Without one, the cache keeps the runs of a call that was
    interrupted, or too short for an interval. Runs that the time cut off go on in the later call.
    `restart` discards what is stored. `progress` is called several times a second.
    """
    until, points = time.monotonic() + 60 * minutes, tuple(dict.fromkeys(map(float, points)))
    check_design(design)
    for point in points:
        check_crossover(point)
    if not 0 < minutes <= MAX_MINUTES:
        raise GdbfError(f"the minutes must be above 0 and at most {MAX_MINUTES}, not {minutes:g}")
    if size is not None and not MIN_SIZE <= size <= MAX_SIZE:
        raise GdbfError(f"the size of a run must be from {MIN_SIZE} to {MAX_SIZE}, not {size:g}")
    if seed < 0:
        raise GdbfError(f"the seed must be at least 0, not {seed}")
    decoder = PatternDecoder(design)
    empty = empty_floor(decoder, seed)
    with ExitStack() as stack:
        path = stack.enter_context(_claimed(Path(file) if file else None, empty))
        floor = dataclasses.replace(
            empty if restart else _stored(empty, decoder, path), points=points
        )
        if path:
            floor.save(path)  # A file that cannot be written should fail before the work.
        if progress:
            progress(floor)
        pool, saved = stack.enter_context(borrow(workers)), floor
        waiting = take_runs(floor) if path and not restart else []
        for floor in add_runs(saved, decoder, pool, until, runs, size, waiting):
            if path and floor.samples is not saved.samples:
                (saved := floor).save(path)
            if progress:
                progress(floor)
        # Without a file, the work stays only if it is still too little for an interval.
        if path and (file or (waiting and len(floor.samples) < _ENOUGH_RUNS)):
            floor.save(path)
            if waiting:
                keep_runs(floor, waiting)
        elif path:
            path.unlink(missing_ok=True)
    return dataclasses.replace(floor, unfinished=len(waiting) * bool(path and path.exists()))


def empty_floor(decoder: PatternDecoder, seed: int) -> Floor:
    subject = campaign.Run.empty(decoder.design, "hardware", seed)
    return Floor(dataclasses.replace(subject, n=decoder.link.code.n))


def add_runs(
    floor: Floor,
    decoder: PatternDecoder,
    workers: Workers,
    until: float,
    runs: int | None = None,
    size: float | None = None,
    waiting: list[Run] | None = None,
) -> Iterator[Floor]:
    """The floor as it grows, until that time on the monotonic clock or that many runs.

    The runs in `waiting` go on first, and those that the time cuts off are left there.
    """
    jobs: set[Future[Run]] = set()
    span, waiting = until - time.monotonic(), [] if waiting is None else waiting
    aim = span / max(math.ceil((runs or _RUNS) / workers.count), 3)
    try:
        while True:
            while (left := until - time.monotonic()) > 0 and len(jobs) < workers.count:
                if len(floor.samples) + len(jobs) >= (runs or math.inf):
                    break
                if not waiting:
                    if not (chosen := size or _size(floor, left, aim)):
                        break
                    seed = floor.subject.seed, floor.begun
                    waiting.append(Run(decoder, floor.sites, chosen, seed))
                    floor = dataclasses.replace(floor, begun=floor.begun + 1)
                jobs.add(workers.submit(waiting.pop().advance, left))
            if not jobs:
                return
            done, jobs = wait(jobs, _POLL_SECONDS, FIRST_COMPLETED)
            for run in (job.result() for job in done):
                if run.sample:
                    floor = _with_run(floor, decoder.design, run)
                else:
                    waiting.append(run)
            yield floor
    finally:
        for job in jobs:
            job.cancel()


def _size(floor: Floor, left: float, aim: float) -> float | None:
    """A size that takes about `aim` seconds and ends in time; None if it would add too little."""
    least = MIN_SIZE if floor.subject.n > _LONG_CODE else 1
    if not floor.samples:
        return least
    last, largest = floor.samples[-1], max(sample.size for sample in floor.samples)
    seconds = 0.85 * left if left < 1.5 * aim else aim
    size = min(last.size * seconds / max(last.seconds, 1e-3), _GROWTH * largest, MAX_SIZE)
    if len(floor.samples) >= _ENOUGH_RUNS and left < aim and size < min(largest, _GROWTH) / 2:
        return None
    return max(round(size, 1), least)


def _with_run(floor: Floor, design: Design, run: Run) -> Floor:
    assert run.sample
    groups = by_class([*floor.failures, *run.failures])
    return dataclasses.replace(
        floor,
        samples=(*floor.samples, run.sample),
        sites=likeliest(design, [*floor.sites, *run.found]),
        failures=tuple(failure for group in groups for failure in group),
    )


@contextmanager
def _claimed(file: Path | None, empty: Floor) -> Iterator[Path | None]:
    """The user's file, or one in the cache; None if another call has that."""
    path = file or cache_folder("unfinished") / f"floor-{empty.subject.fingerprint}.json"
    with claim(path) as ours:
        if file and not ours:
            raise GdbfError(f"{path}: another command is writing this file")
        yield path if ours else None


def _stored(empty: Floor, decoder: PatternDecoder, path: Path | None) -> Floor:
    if not path or not path.is_file() or not path.stat().st_size:
        return empty
    advice = "choose another file, or replace this one with --restart"
    try:
        stored = load_floor(path, to_update=True)
    except GdbfError as error:
        raise GdbfError(f"{error}; {advice}") from None
    ours, theirs = ({**f.subject.identity, "n": f.subject.n} for f in (empty, stored))
    for key in {**ours, **theirs}:
        if ours.get(key) != theirs.get(key):
            differs = f"{key} = {theirs.get(key)!r}, not {ours.get(key)!r}"
            found = "another matrix" if key == "code" else differs
            raise GdbfError(f"{path}: holds a floor with {found}; {advice}")
    examples = moves.from_lists(empty.subject.n, [failure.errors for failure in stored.failures])
    if not decoder.fails(examples).all():
        raise GdbfError(f"{path}: its failures do not fail in this version of gdbf; {advice}")
    return dataclasses.replace(stored, subject=empty.subject)

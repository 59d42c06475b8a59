"""Estimating a floor within a time limit. Each run is stored as it ends, for a later call."""

import dataclasses
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gdbf_model import Design, GdbfError
from gdbf_model.files.storage import cache_folder, claim
from gdbf_sim.campaign.workers import Workers, borrow
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor import hard
from gdbf_sim.floor.floors import Floor, load_floor
from gdbf_sim.floor.scheduling import ENOUGH_RUNS, MAX_SIZE, MIN_SIZE, add_runs, empty_floor
from gdbf_sim.floor.unfinished import keep_runs, take_runs

MAX_MINUTES = 100_000

_ADVICE = "choose another file, or replace this one with --restart"


def check_floor(design: Design, points: Iterable[float] = ()) -> None:
    """Refuse a design whose floor cannot be estimated, or a point at which it cannot."""
    hard.check_design(design)
    for point in points:
        hard.check_crossover(point)


def check_minutes(minutes: float) -> None:
    if not 0 < minutes <= MAX_MINUTES:
        raise GdbfError(f"the minutes must be above 0 and at most {MAX_MINUTES}, not {minutes:g}")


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
    until = time.monotonic() + 60 * minutes
    points = tuple(dict.fromkeys(map(float, points)))
    check_floor(design, points)
    check_minutes(minutes)
    if size is not None and not MIN_SIZE <= size <= MAX_SIZE:
        raise GdbfError(f"the size of a run must be from {MIN_SIZE} to {MAX_SIZE}, not {size:g}")
    if seed < 0:
        raise GdbfError(f"the seed must be at least 0, not {seed}")
    report = progress or (lambda floor: None)

    decoder = PatternDecoder(design)
    floor = dataclasses.replace(empty_floor(decoder, seed), points=points)
    with _claimed(file, floor) as path:
        if path and not restart:
            floor = _resumed(floor, decoder, path)
        if path:
            floor.save(path)  # A file that cannot be written should fail before the work.
        report(floor)

        with borrow(workers) as pool:
            waiting = take_runs(floor) if path and not restart else []
            for grown in add_runs(floor, decoder, pool, until, runs, size, waiting):
                if path and len(grown.samples) > len(floor.samples):
                    grown.save(path)
                floor = grown
                report(floor)

            if not path:
                return floor
            # Without a file, the work stays only if it is still too little for an interval.
            needs_more = waiting and len(floor.samples) < ENOUGH_RUNS
            if not file and not needs_more:
                path.unlink(missing_ok=True)
                return floor
            floor.save(path)
            if waiting:
                keep_runs(floor, waiting)
            return dataclasses.replace(floor, unfinished=len(waiting))


@contextmanager
def _claimed(file: str | os.PathLike[str] | None, floor: Floor) -> Iterator[Path | None]:
    """Claim the user's file, or else one in the cache. Give None if another call has the latter."""
    if file:
        path = Path(file)
    else:
        path = cache_folder("unfinished") / f"floor-{floor.subject.fingerprint}.json"
    with claim(path) as claimed:
        if file and not claimed:
            raise GdbfError(f"{path}: another command is writing this file")
        yield path if claimed else None


def _resumed(empty: Floor, decoder: PatternDecoder, path: Path) -> Floor:
    """Return the floor with the runs that `path` holds, if they are of the same decoder."""
    if not path.is_file() or not path.stat().st_size:
        return empty
    try:
        stored = load_floor(path, to_update=True)
    except GdbfError as error:
        raise GdbfError(f"{error}; {_ADVICE}") from None
    if difference := _difference(stored, empty):
        raise GdbfError(f"{path}: holds a floor with {difference}; {_ADVICE}")
    if not hard.all_fail(decoder, stored.failures):
        raise GdbfError(f"{path}: its failures do not fail in this version of gdbf; {_ADVICE}")
    return dataclasses.replace(stored, subject=empty.subject, points=empty.points)


def _difference(stored: Floor, wanted: Floor) -> str | None:
    """Describe the first key in which a stored floor is not the wanted one."""
    stored_keys = {**stored.subject.identity, "n": stored.subject.n}
    wanted_keys = {**wanted.subject.identity, "n": wanted.subject.n}
    for key in wanted_keys | stored_keys:
        if stored_keys.get(key) == wanted_keys.get(key):
            continue
        if key == "code":
            return "another matrix"
        return f"{key} = {stored_keys.get(key)!r}, not {wanted_keys.get(key)!r}"
    return None

"""Estimating a floor within a time limit. Each run is stored as it ends, for a later call."""

import dataclasses
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gdbf_model import Design, GdbfError
from gdbf_model.files.storage import cache_folder, claim
from gdbf_sim.campaign.workers import Workers, borrow
from gdbf_sim.floor.counting import add_counts
from gdbf_sim.floor.floors import Floor
from gdbf_sim.floor.methods import empty_floor, load_floor
from gdbf_sim.floor.scheduling import MAX_SIZE, MIN_SIZE, add_runs
from gdbf_sim.floor.unfinished import keep_runs, take_runs

MAX_MINUTES = 100_000

_COUNTING_SHARE = 0.2
"""The share of the time that goes to counting."""
_COUNTED_BITS = 1e9
"""With a limit on the runs, counting ends at this many bits for each run of size 1."""
_SHORT_CODE = 1000
"""A shorter code counts as one of this length."""
_SAVE_SECONDS = 10
_ADVICE = "choose another file, or replace this one with --restart"


def check_floor(design: Design, points: Iterable[float] = (), decoder: str = "hardware") -> None:
    """Refuse a design whose floor cannot be estimated, or a point at which it cannot."""
    empty_floor(design, points, decoder)


def check_minutes(minutes: float) -> None:
    if not 0 < minutes <= MAX_MINUTES:
        raise GdbfError(f"the minutes must be above 0 and at most {MAX_MINUTES}, not {minutes:g}")


def estimate_floor(
    design: Design,
    points: Iterable[float],
    minutes: float,
    *,
    decoder: str = "hardware",
    runs: int | None = None,
    size: float | None = None,
    seed: int = 1,
    workers: Workers | None = None,
    file: str | os.PathLike[str] | None = None,
    restart: bool = False,
    progress: Callable[[Floor], None] | None = None,
) -> Floor:
    """Estimate the hardware's error rates at the points, in that much wall time.

    The `decoder` is "hardware" for the design's present mode, or "retry" for each mode in turn.
    The call first counts errors, to check the estimate against. It ends sooner once it has `runs`
    runs for each point. Each has the given `size`, or one that suits the time.

    A later call adds to the JSON `file`. Without one, the cache keeps the runs of a call that was
    interrupted, or too short for an interval. Runs that the time cut off go on in the later call.
    `restart` discards what is stored. `progress` is called several times a second.
    """
    began = time.monotonic()
    floor = empty_floor(design, points, decoder, seed)
    check_minutes(minutes)
    if size is not None and not MIN_SIZE <= size <= MAX_SIZE:
        raise GdbfError(f"the size of a run must be from {MIN_SIZE} to {MAX_SIZE}, not {size:g}")
    until = began + 60 * minutes
    count_until = began + 60 * minutes * _COUNTING_SHARE
    most_frames = math.inf
    if runs:
        run_size = size or MAX_SIZE
        most_frames = runs * run_size * _COUNTED_BITS / max(floor.subject.n, _SHORT_CODE)

    with _claimed(file, floor) as path:
        if path and not restart:
            floor = _resumed(floor, design, path)
        keeper = _Keeper(path, progress)
        keeper.update(floor)  # A file that cannot be written should fail before the work.

        with borrow(workers) as pool:
            floor = add_counts(floor, design, pool, count_until, most_frames, keeper.update)
            waiting = take_runs(floor) if path and not restart else []
            for grown in add_runs(
                floor, floor.decoder_of(design), pool, until, runs, size, waiting
            ):
                floor = grown
                keeper.update(floor)

        if not path:
            return floor
        # Without a file, the work stays only if it is still too little for an interval.
        needs_more = waiting and not all(map(floor.has_enough_runs, floor.time_shares))
        if not file and not needs_more:
            path.unlink(missing_ok=True)
            return floor
        floor.save(path)
        if waiting:
            keep_runs(floor, waiting)
        return dataclasses.replace(floor, unfinished=len(waiting))


class _Keeper:
    """Reports a growing floor, and saves it after each run and every few seconds."""

    def __init__(self, path: Path | None, progress: Callable[[Floor], None] | None) -> None:
        self._path = path
        self._progress = progress
        self._saved_runs = 0
        self._next_save = -math.inf

    def update(self, floor: Floor) -> None:
        is_due = len(floor.samples) > self._saved_runs or time.monotonic() > self._next_save
        if self._path and is_due:
            floor.save(self._path)
            self._saved_runs = len(floor.samples)
            self._next_save = time.monotonic() + _SAVE_SECONDS
        if self._progress:
            self._progress(floor)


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


def _resumed(empty: Floor, design: Design, path: Path) -> Floor:
    """Return the floor with the runs that `path` holds, if they are of the same decoder."""
    if not path.is_file() or not path.stat().st_size:
        return empty
    try:
        stored = load_floor(path, to_update=True)
    except GdbfError as error:
        raise GdbfError(f"{error}; {_ADVICE}") from None
    if difference := _difference(stored, empty):
        raise GdbfError(f"{path}: holds a floor with {difference}; {_ADVICE}")
    if not stored.still_fails(design):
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

"""Keeping a run on disk while it grows."""

import dataclasses
import json
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gdbf_model import GdbfError
from gdbf_model.files.storage import claim, write_file
from gdbf_sim.campaign.provenance import disagreement
from gdbf_sim.campaign.runs import Run, load_run
from gdbf_sim.campaign.stream import Stream
from gdbf_sim.campaign.tally import Tally

_SAVE_SECONDS = 1.0
_POINTS_REPEATED = 4


class UnusableRun(GdbfError):
    """A stored run that cannot be continued. `cause` says why, without advice."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}; choose another file, or replace this one with --restart")
        self.cause = cause


class Checkpoint:
    """A run that is written to `path`, if there is one, as it changes."""

    def __init__(self, run: Run, path: Path | None) -> None:
        self.run, self._path = run, path
        self._saved, self._saved_at = run, time.monotonic()

    def update(self, point: float, tally: Tally) -> None:
        if tally.frames:
            self.run = dataclasses.replace(self.run, points={**self.run.points, point: tally})
        if time.monotonic() - self._saved_at > _SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        if self._path is not None and self.run != self._saved:
            write_run(self._path, self.run)
        self._saved, self._saved_at = self.run, time.monotonic()


def write_run(path: Path, run: Run) -> None:
    """Store a run as JSON, with a line for each point."""
    stored = run.to_json()
    points = ",\n".join(map(json.dumps, stored.pop("points")))
    write_file(path, f'{json.dumps(stored)[:-1]}, "points": [\n{points}\n]}}\n')


@contextmanager
def open_checkpoint(
    empty: Run,
    path: Path | None,
    stream_at: Callable[[float], Stream],
    *,
    restart: bool,
    cached: bool,
) -> Iterator[Checkpoint]:
    """The run stored at `path`, or else `empty`. It is saved on the way out, whatever happens.

    A `cached` run that cannot be continued is begun again, where a user's file is refused.
    """
    if path is None:
        yield Checkpoint(empty, None)
        return
    with claim(path) as ours:
        if not ours:
            raise GdbfError(f"{path}: another simulation is writing this file")
        stored = not restart and path.is_file() and path.stat().st_size > 0
        try:
            run = _stored_run(empty, path, stream_at) if stored else empty
        except UnusableRun as error:
            if not cached:
                raise
            warnings.warn(f"{error.cause}; measuring it again", stacklevel=2)
            run = empty
        write_run(path, run)  # A file that cannot be written should fail before the work.
        checkpoint = Checkpoint(run, path)
        try:
            yield checkpoint
        finally:
            checkpoint.save()


def _stored_run(empty: Run, path: Path, stream_at: Callable[[float], Stream]) -> Run:
    try:
        stored = load_run(path, to_update=True)
    except GdbfError as error:
        raise UnusableRun(str(error)) from None
    for key in {**empty.identity, **stored.identity}:
        if (theirs := stored.identity.get(key)) != (ours := empty.identity.get(key)):
            found = {
                "code": "another matrix",
                "timing": "another timing of the core",
                "punctured": f"{'other' if theirs else 'no'} punctured bits left unsent",
            }.get(key, f"{key} = {_shown(theirs)}, not {_shown(ours)}")
            raise UnusableRun(f"{path}: holds a run with {found}")
    if stored.computed_by != empty.computed_by:
        by_errors = sorted(stored.points.items(), key=lambda item: -item[1].word_errors)
        for point, tally in by_errors[:_POINTS_REPEATED]:
            if cause := disagreement(stream_at(point), tally):
                raise UnusableRun(f"{path}: was counted by other code: at {point:g}, {cause}")
    return dataclasses.replace(empty, points=stored.points)


def _shown(value: object) -> str:
    return "unset" if value is None else repr(value)

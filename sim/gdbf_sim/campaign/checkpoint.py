"""Keeping a run on disk while it grows."""

import dataclasses
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gdbf_model import GdbfError
from gdbf_model.files.storage import claim, write_file
from gdbf_sim.campaign.runs import Run, load_run
from gdbf_sim.campaign.tally import Tally

_SAVE_SECONDS = 1.0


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
def open_checkpoint(empty: Run, path: Path | None, *, restart: bool) -> Iterator[Checkpoint]:
    """The run stored at `path`, or else `empty`. It is saved on the way out, whatever happens."""
    if path is None:
        yield Checkpoint(empty, None)
        return
    with claim(path) as ours:
        if not ours:
            raise GdbfError(f"{path}: another simulation is writing this file")
        stored = not restart and path.is_file() and path.stat().st_size > 0
        run = _stored_run(empty, path) if stored else empty
        write_run(path, run)  # A file that cannot be written should fail before the work.
        checkpoint = Checkpoint(run, path)
        try:
            yield checkpoint
        finally:
            checkpoint.save()


def _stored_run(empty: Run, path: Path) -> Run:
    advice = "choose another file, or replace this one with --restart"
    try:
        stored = load_run(path, to_update=True)
    except GdbfError as error:
        raise GdbfError(f"{error}; {advice}") from None
    for key, ours in empty.identity.items():
        if (theirs := stored.identity.get(key)) != ours:
            found = "another matrix" if key == "code" else f"{key} = {theirs!r}, not {ours!r}"
            raise GdbfError(f"{path}: holds a run with {found}; {advice}")
    return dataclasses.replace(empty, points=stored.points)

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
from gdbf_sim.engines.own import FUNCTION

_SAVE_SECONDS = 1.0
_POINTS_REPEATED = 4
"""How many points of a run from other code are repeated in part, to see that the codes agree."""


class UnusableRun(GdbfError):
    """A stored run that cannot be continued. `cause` says why, without advice."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}; choose another file, or replace this one with --restart")
        self.cause = cause


class Checkpoint:
    """A run that is written to `path`, if there is one, as it changes."""

    def __init__(self, run: Run, path: Path | None) -> None:
        self.run = run
        self._path = path
        self._saved = run
        self._saved_at = time.monotonic()

    def update(self, point: float, tally: Tally) -> None:
        """Give a point its new tally, and save the run if that is due."""
        if tally.frames:
            self.run = dataclasses.replace(self.run, points={**self.run.points, point: tally})
        if time.monotonic() - self._saved_at > _SAVE_SECONDS:
            self.save()

    def save(self) -> None:
        if self._path is not None and self.run != self._saved:
            write_run(self._path, self.run)
        self._saved = self.run
        self._saved_at = time.monotonic()

    def close(self, stream_at: Callable[[float], Stream]) -> None:
        """Save the run, with the figures of each point, also of one that was cut short."""
        points = dict(self.run.points)
        for point, tally in points.items():
            if not tally.figures:
                points[point] = stream_at(point).with_figures(tally)
        self.run = dataclasses.replace(self.run, points=points)
        if self._path is not None:
            write_run(self._path, self.run)


def write_run(path: Path, run: Run) -> None:
    """Store a run as JSON, with a line for each point."""
    stored = run.to_json()
    points = ",\n".join(json.dumps(point) for point in stored.pop("points"))
    head = json.dumps(stored).removesuffix("}")
    write_file(path, f'{head}, "points": [\n{points}\n]}}\n')


@contextmanager
def open_checkpoint(
    empty: Run,
    path: Path | None,
    stream_at: Callable[[float], Stream],
    *,
    restart: bool,
    cached: bool,
) -> Iterator[Checkpoint]:
    """Open the run stored at `path`, or else `empty`. It is saved on the way out, whatever happens.

    A `cached` run that cannot be continued is begun again, where a user's file is refused.
    """
    if path is None:
        yield Checkpoint(empty, None)
        return
    with claim(path) as claimed:
        if not claimed:
            raise GdbfError(f"{path}: another simulation is writing this file")

        run = empty
        if not restart and path.is_file() and path.stat().st_size > 0:
            try:
                run = _resumed_run(empty, path, stream_at)
            except UnusableRun as error:
                if not cached:
                    raise
                warnings.warn(f"{error.cause}; measuring it again", stacklevel=2)

        write_run(path, run)  # A file that cannot be written should fail before the work.
        checkpoint = Checkpoint(run, path)
        try:
            yield checkpoint
        finally:
            checkpoint.close(stream_at)


def _resumed_run(empty: Run, path: Path, stream_at: Callable[[float], Stream]) -> Run:
    """Return `empty` with the points that are stored at `path`, or raise UnusableRun."""
    try:
        stored = load_run(path, to_update=True)
    except GdbfError as error:
        raise UnusableRun(str(error)) from None

    difference = _first_difference(stored, empty)
    if difference:
        raise UnusableRun(f"{path}: holds a run with {difference}")

    # Nothing tells whether a user's function, or what it calls, has changed.
    if stored.computed_by != empty.computed_by or empty.decoder == FUNCTION:
        most_errors_first = sorted(stored.points, key=lambda at: -stored.points[at].word_errors)
        for point in most_errors_first[:_POINTS_REPEATED]:
            cause = disagreement(stream_at(point), stored.points[point])
            if cause:
                raise UnusableRun(f"{path}: was counted by other code: at {point:g}, {cause}")

    points = dict(stored.points)
    if stored.settings != empty.settings:  # Other lanes, say, give other clocks.
        for point, tally in points.items():
            points[point] = dataclasses.replace(tally, figures={})
    return dataclasses.replace(empty, points=points)


def _first_difference(stored: Run, wanted: Run) -> str | None:
    """Describe what the stored run has, where its identity first differs from the wanted one."""
    for key in wanted.identity | stored.identity:
        stored_value = stored.identity.get(key)
        wanted_value = wanted.identity.get(key)
        if stored_value == wanted_value:
            continue
        if key == "code":
            return "another matrix"
        if key == "timing":
            return "another timing of the core"
        if key == "punctured":
            which = "other" if stored_value else "no"
            return f"{which} punctured bits left unsent"
        return f"{key} = {_shown(stored_value)}, not {_shown(wanted_value)}"
    return None


def _shown(value: object) -> str:
    return "unset" if value is None else repr(value)

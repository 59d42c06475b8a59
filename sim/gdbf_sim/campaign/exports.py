"""The files that a run can become beside its own: CSV, a plot and the frames that failed."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gdbf_model import Design, GdbfError
from gdbf_model.files.frames import write_frames
from gdbf_model.files.storage import check_place, claim, write_file
from gdbf_sim.campaign.plots import PLOT_SUFFIXES, plot_runs
from gdbf_sim.campaign.runs import Run, load_run
from gdbf_sim.campaign.stream import Stream
from gdbf_sim.campaign.tables import run_rows, stored_rows
from gdbf_sim.campaign.tally import Tally

_SUFFIXES = (".json", ".csv", *PLOT_SUFFIXES)
_SUFFIXES_IN_A_FOLDER = (".json", ".csv", ".png")


@dataclass(frozen=True)
class RunFiles:
    """The output files of a run, sorted by what goes into them."""

    run: Path | None
    tables: Sequence[Path]
    plots: Sequence[Path]

    @classmethod
    def by_extension(cls, paths: Iterable[Path]) -> RunFiles:
        """Sort the paths. A folder, or a name with no extension, gets one file of each kind."""
        files: dict[str, list[Path]] = {suffix: [] for suffix in _SUFFIXES}
        for path in dict.fromkeys(paths):
            if path.is_dir() or not path.suffix:
                for suffix in _SUFFIXES_IN_A_FOLDER:
                    files[suffix].append(path / f"run{suffix}")
            elif path.suffix.lower() in files:
                files[path.suffix.lower()].append(path)
            else:
                raise GdbfError(f"{path}: an output is a folder or ends in {', '.join(_SUFFIXES)}")

        runs = files[".json"]
        if len(runs) > 1:
            raise GdbfError(f"{runs[1]}: the run already goes to {runs[0]}")
        plots = [path for suffix in PLOT_SUFFIXES for path in files[suffix]]
        return cls(run=runs[0] if runs else None, tables=files[".csv"], plots=plots)

    def __iter__(self) -> Iterator[Path]:
        if self.run:
            yield self.run
        yield from self.tables
        yield from self.plots

    def check_failures_file(self, path: Path) -> None:
        """Refuse a file for the failing frames that has no place, or is one of these files."""
        check_place(path)
        if any(path.resolve() == output.resolve() for output in self):
            raise GdbfError(f"{path}: named for both the results and the failures")

    @contextmanager
    def claimed(self, run: Run, *, restart: bool) -> Iterator[None]:
        """Fail before the work if a file has no place, or would replace another run's figures."""
        for path in self:
            check_place(path)
        with ExitStack() as stack:
            for path in self.tables:
                if not stack.enter_context(claim(path)):
                    raise GdbfError(f"{path}: another simulation is writing this file")
                if not restart:
                    stored_rows(path, run)  # It refuses a table of anything else.
            yield

    def export(self, run: Run, *, restart: bool) -> None:
        """Write the tables, which keep their other points, and the plots.

        If the run is stored, they show all of it, with the points of earlier commands.
        """
        if self.run and self.run.is_file():
            run = load_run(self.run, to_update=True)
        for path in self.tables:
            earlier = {} if restart else stored_rows(path, run)
            write_file(path, csv_text(run_rows(run, earlier)))
        for path in self.plots:
            plot_runs([run], path)


def csv_text(rows: Sequence[Mapping[str, Any]]) -> str:
    """Return CSV with the rows' keys as its header. No cell may hold free text from a user."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.DictWriter(text, header, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def save_failures(
    design: Design, points: Iterable[tuple[Stream, Tally]], path: Path, most: int
) -> int:
    """Write the first `most` failing frames of each point to a file, and return their number."""
    rows: list[Any] = []
    mode = ""
    for stream, tally in points:
        mode = stream.replay_mode
        rows.extend(stream.received(stream.first_failures(tally, most)))
    write_frames(path, np.array(rows).reshape(len(rows), design.framing.length), mode=mode)
    return len(rows)

"""The files that a run can become beside its own: CSV, a plot and the frames that failed."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gdbf_model import Design, GdbfError
from gdbf_model.files.frames import write_frames
from gdbf_model.files.storage import check_place, write_file
from gdbf_sim.campaign.plots import PLOT_SUFFIXES, plot_runs
from gdbf_sim.campaign.runs import FORMAT, Run
from gdbf_sim.campaign.stream import Stream

_CSV_COUNTS = ("frames", "word_errors", "bit_errors", "undetected_errors")


@dataclass(frozen=True)
class Outputs:
    """Output files, sorted by what goes into them."""

    run: Path | None
    tables: Sequence[Path]
    plots: Sequence[Path]

    @classmethod
    def by_extension(cls, paths: Iterable[Path]) -> "Outputs":
        """A folder, or a name without an extension, stands for one file of each kind in it."""
        files: dict[str, list[Path]] = {suffix: [] for suffix in (".json", ".csv", *PLOT_SUFFIXES)}
        for path in dict.fromkeys(paths):
            if path.is_dir() or not path.suffix:
                for suffix in (".json", ".csv", ".png"):
                    files[suffix].append(path / f"run{suffix}")
            elif path.suffix.lower() in files:
                files[path.suffix.lower()].append(path)
            else:
                raise GdbfError(f"{path}: an output is a folder or ends in {', '.join(files)}")
        runs, tables, *plots = files.values()
        if len(runs) > 1:
            raise GdbfError(f"{runs[1]}: the run already goes to {runs[0]}")
        return cls(runs[0] if runs else None, tables, [path for kind in plots for path in kind])

    def __iter__(self) -> Iterator[Path]:
        return iter([*([self.run] if self.run else []), *self.tables, *self.plots])

    def check(self, run: Run, *, restart: bool) -> None:
        """Fail before the work if a file has no place, or would replace another run's figures."""
        for path in self:
            check_place(path)
        for path in self.tables:
            stored = path.read_bytes() if path.is_file() and not restart else b""
            if stored and run.fingerprint.encode() not in stored:
                raise GdbfError(
                    f"{path}: holds something other than this run; "
                    "choose another file, or replace this one with --restart"
                )

    def export(self, run: Run) -> None:
        """Write the tables and the plots."""
        for path in self.tables:
            write_file(path, csv_text(_rows(run)))
        for path in self.plots:
            plot_runs([run], path)


def csv_text(rows: Sequence[Mapping[str, Any]]) -> str:
    """CSV with the first row's keys as its header. No cell may hold free text from a user."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _rows(run: Run) -> list[dict[str, Any]]:
    return [
        {
            "design": run.settings["name"],
            "decoder": run.decoder,
            "point": point,
            **{key: getattr(tally, key) for key in _CSV_COUNTS},
            **run.rates(tally),
            "run": run.fingerprint,
            "format": FORMAT,
        }
        for point, tally in run.points.items()
    ]


def save_failures(design: Design, run: Run, path: Path, most: int) -> int:
    """Write the first `most` failing frames of each point as a frames file; gives their number."""
    rows = [
        row
        for point, tally in run.points.items()
        for row in Stream(design, run.decoder, point, run.seed).received(tally.failures[:most])
    ]
    write_frames(path, np.array(rows).reshape(len(rows), design.code.n))
    return len(rows)

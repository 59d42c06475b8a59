"""The files that a run can become beside its own: CSV, a plot and the frames that failed."""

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
from gdbf_sim.campaign.runs import Run
from gdbf_sim.campaign.stream import Stream
from gdbf_sim.campaign.tables import run_rows, stored_rows
from gdbf_sim.campaign.tally import Tally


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
                    stored_rows(path, run)
            yield

    def export(self, run: Run, *, restart: bool) -> None:
        """Write the tables, which keep their other points, and the plots."""
        for path in self.tables:
            write_file(path, csv_text(run_rows(run, {} if restart else stored_rows(path, run))))
        for path in self.plots:
            plot_runs([run], path)


def csv_text(rows: Sequence[Mapping[str, Any]]) -> str:
    """CSV with the rows' keys as its header. No cell may hold free text from a user."""
    text = io.StringIO()
    header = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.DictWriter(text, header, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def save_failures(
    design: Design, points: Iterable[tuple[Stream, Tally]], path: Path, most: int
) -> int:
    """Write the first `most` failing frames of each point as a frames file; gives their number."""
    rows = [row for stream, tally in points for row in stream.received(tally.failures[:most])]
    write_frames(path, np.array(rows).reshape(len(rows), design.framing.length))
    return len(rows)

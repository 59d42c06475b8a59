"""A run as CSV. A file that already holds points of the run keeps them."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gdbf_model import GdbfError
from gdbf_model.files.text import read_text
from gdbf_sim.campaign.runs import FORMAT, Run

_COUNTS = ("frames", "word_errors", "bit_errors", "undetected_errors")


def stored_rows(path: Path, run: Run) -> dict[float, dict[str, Any]]:
    """The rows of an earlier table of this run by point, also after a spreadsheet has saved it."""
    if not path.is_file() or not path.stat().st_size:
        return {}
    try:
        text = read_text(path, to_update=True).strip()
        separator = max(",;\t", key=text.partition("\n")[0].count)
        rows = list(csv.DictReader(io.StringIO(text), delimiter=separator))
        rows = [row for row in rows if any(row.values())]
        if rows and all(row.get("run") == run.fingerprint and None not in row for row in rows):
            return {
                _number(row["point"]): {**row, "frames": int(_number(row["frames"]))}
                for row in rows
            }
    except (ValueError, KeyError, AttributeError, OverflowError, csv.Error):
        pass
    raise GdbfError(
        f"{path}: holds something other than this run; "
        "choose another file, or replace this one with --restart"
    )


def _number(cell: str) -> float:
    return float(cell.replace(",", "."))


def run_rows(run: Run, earlier: Mapping[float, Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """A row for each point of either. Of two for one point, that with more frames stays."""
    rows = dict(earlier)
    for point, tally in run.points.items():
        if point not in rows or rows[point]["frames"] <= tally.frames:
            rows[point] = {
                **rows.get(point, {}),
                "design": run.settings["name"],
                "decoder": run.decoder,
                "point": point,
                **{key: getattr(tally, key) for key in _COUNTS},
                **run.rates(tally),
                **({"period": run.period} if run.period else {}),
                "run": run.fingerprint,
                "format": FORMAT,
            }
    return list(rows.values())

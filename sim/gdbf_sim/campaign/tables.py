"""A run as CSV. A file that already holds points of the run keeps them."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gdbf_model import GdbfError
from gdbf_model.files.text import read_text
from gdbf_sim.campaign.runs import FORMAT, MODE_ORDER, Run
from gdbf_sim.campaign.tally import COUNT_KEYS

_SEPARATORS = ",;\t"


def stored_rows(path: Path, run: Run) -> dict[float, dict[str, Any]]:
    """Return the rows of an earlier table of this run by point. A spreadsheet may have saved it."""
    if not path.is_file() or not path.stat().st_size:
        return {}
    try:
        return _rows_by_point(read_text(path, to_update=True).strip(), run)
    except (ValueError, KeyError, AttributeError, OverflowError, csv.Error):
        raise GdbfError(
            f"{path}: holds something other than this run; "
            "choose another file, or replace this one with --restart"
        ) from None


def _rows_by_point(text: str, run: Run) -> dict[float, dict[str, Any]]:
    header = text.partition("\n")[0]
    separator = max(_SEPARATORS, key=header.count)
    reader = csv.DictReader(io.StringIO(text), delimiter=separator)
    rows = [row for row in reader if any(row.values())]
    if not rows:
        raise ValueError("the table has no rows")

    by_point = {}
    for row in rows:
        has_extra_cells = None in row
        order = row.get("modes")  # The tables of earlier releases lack this column.
        has_other_order = bool(order) and order != run.identity.get(MODE_ORDER)
        if row.get("run") != run.fingerprint or has_other_order or has_extra_cells:
            raise ValueError("a row is not of this run")
        by_point[_number(row["point"])] = {**row, "frames": int(_number(row["frames"]))}
    return by_point


def _number(cell: str) -> float:
    """Read a number that may have a decimal comma."""
    return float(cell.replace(",", "."))


def run_rows(run: Run, earlier: Mapping[float, Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """Merge a run's points into earlier rows. Where both have a point, the more frames stay."""
    rows = dict(earlier)
    for point, tally in run.points.items():
        if point not in rows or rows[point]["frames"] <= tally.frames:
            rows[point] = {**rows.get(point, {}), **_row(run, point)}
    return list(rows.values())


def _row(run: Run, point: float) -> dict[str, Any]:
    tally = run.points[point]
    row = {"design": run.settings["name"], "decoder": run.decoder, "point": point}
    row |= {key: getattr(tally, key) for key in COUNT_KEYS}
    row |= run.rates(tally)
    if run.decoder_label != run.decoder:
        row["decoder_label"] = run.decoder_label
    if run.period:
        row["period"] = run.period
    if run.gain:
        row["gain"] = run.gain
    if run.modes:
        row["modes"] = run.identity[MODE_ORDER]
    row["run"] = run.fingerprint
    row["format"] = FORMAT
    return row

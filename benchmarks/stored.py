"""The measurements behind the manual's tables, which are CSV files in docs/figures."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from gdbf_model.files.storage import write_file
from gdbf_sim.campaign.exports import csv_text

FIGURES = Path(__file__).parents[1] / "docs" / "figures"

Row = dict[str, Any]


def read_rows(name: str) -> list[Row]:
    """Return the rows of a file, whose cells are all text."""
    return list(csv.DictReader((FIGURES / name).read_text(encoding="utf-8").splitlines()))


def store_rows(name: str, rows: Iterable[Row], key: Sequence[str]) -> None:
    """Add rows to a file. Each takes the place of one that has the same cells under `key`."""
    by_key = {}
    for row in (*read_rows(name), *rows):
        by_key[tuple(str(row[column]) for column in key)] = row
    write_file(FIGURES / name, csv_text(list(by_key.values())))

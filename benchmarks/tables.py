"""Write the manual's tables of measurements from the stored figures. It measures nothing.

A table's first line identifies it in its page. The other scripts of this folder store the figures.
"""

import argparse
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import comparison
import floor_tables
import preset_tables
import suggest_table

from gdbf_model.files.storage import write_file

ROOT = Path(__file__).parents[1]

Table = Callable[[], Iterator[Sequence[str]]]
"""Yields a table's header, and then its rows."""

TABLES: dict[str, tuple[Table, ...]] = {
    "README.md": (preset_tables.headline,),
    "docs/tutorial.md": (preset_tables.cores,),
    "docs/reference/presets.md": (
        preset_tables.first_presets,
        preset_tables.operating,
        preset_tables.waterfall,
        preset_tables.area,
    ),
    "docs/explanation/floors.md": (
        floor_tables.gaussian,
        floor_tables.hard,
        floor_tables.validation,
    ),
    "docs/explanation/suggest.md": (suggest_table.suggestions,),
    "docs/explanation/comparison.md": (
        comparison.waterfall_table,
        comparison.depth_table,
        comparison.speed_table,
    ),
}


def with_table(page: str, table: Table) -> str:
    header, *rows = ["| " + " | ".join(cells) + " |\n" for cells in table()]
    rule = "|---" * (header.count("|") - 1) + "|\n"
    before, rest = page.split(header)
    after = re.sub(r"\A(\|.*\n)*", "", rest)
    return "".join([before, header, rule, *rows, after])


def pages() -> dict[Path, str]:
    """Return the text that each page should have."""
    texts = {}
    for name, tables in TABLES.items():
        text = (ROOT / name).read_text(encoding="utf-8")
        for table in tables:
            text = with_table(text, table)
        texts[ROOT / name] = text
    return texts


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    for path, text in pages().items():
        write_file(path, text)


if __name__ == "__main__":
    main()

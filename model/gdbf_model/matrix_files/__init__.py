"""Reading and writing parity-check matrices."""

import os
from pathlib import Path

from gdbf_model.code import Code
from gdbf_model.text import read_text


def read_code(path: str | os.PathLike[str], *, lift: int | None = None) -> Code:
    """The code in a columns-first alist file."""
    lines = [[int(x) for x in line.split()] for line in read_text(Path(path)).splitlines()]
    n, m = lines[0]
    return Code.from_checks(n, [[x - 1 for x in line if x] for line in lines[4 + n : 4 + n + m]])


def alist_text(code: Code) -> str:
    """The code as a padded, columns-first alist."""
    widths = [int(code.column_weights.max()), int(code.row_weights.max())]
    lines = [[code.n, code.m], widths, code.column_weights.tolist(), code.row_weights.tolist()]
    for lists, width in zip((code.neighbours, code.checks), widths, strict=True):
        lines += [[*(entries + 1).tolist(), *[0] * (width - len(entries))] for entries in lists]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)

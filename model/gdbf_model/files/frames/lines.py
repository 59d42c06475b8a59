"""Frames in text: one a line, one value a line, or one long stream."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.errors import GdbfError
from gdbf_model.files.text import TextLine, data_lines, is_number, quoted, without_comment

FORMAT = 1
HEADER = "# gdbf frames, format"
SOFT_HINT = "this design takes real samples, positive for 0 and negative for 1"

_HEX = re.compile(r"(0[xX]|@)?[\da-fA-F]{1,8}")


def has_bit_strings(text: str, n: int) -> bool:
    """Whether the first line of values runs bits together, as no line of samples does."""
    first = next(data_lines(text), TextLine(0, ""))
    cells = first.cells()
    return not "".join(cells).strip("01") and max(map(len, cells), default=0) >= min(max(n, 2), 8)


def text_values(path: Path, text: str, n: int, soft: bool, form: str | None) -> NDArray[Any]:
    """The text's values: a row a line, or a flat array where the lines are not frames."""
    version = re.match(rf"\s*{HEADER} (\d+)", text)
    if version and version[1] != str(FORMAT):
        raise GdbfError(f"{path}:1: format {version[1]} is unknown: this gdbf reads {FORMAT}")
    lines = list(data_lines(text))
    _check_titles(path, text, lines, n)
    if len(lines) > 1 and n > 2 and lines[0].cells() == [str(column) for column in range(n)]:
        warnings.warn(f"{path}:{lines[0].number}: taken as column headings", stacklevel=2)
        del lines[0]
    if not lines:
        return np.zeros((0, n))
    if soft and n != 2 and all(re.fullmatch(r'"?[-+]?\d+(,\d+)?"?;*', x.text) for x in lines):
        lines = [TextLine(number, text.replace(",", ".")) for number, text in lines]
    rows = [_values(f"{path}:{line.number}", line, n, soft) for line in lines]
    lengths = [len(row) for row in rows]
    one_stream = len(rows) == 1 and lengths[0] > n
    if form == "stream" or one_stream or (set(lengths) == {1} and len(rows) > 1):
        return np.concatenate(rows)
    width = lengths[0] if form == "columns" else n
    for line, length in zip(lines, lengths, strict=True):
        if length != width:
            hint = ""
            if len(set(lengths[:-1])) == 1 and not sum(lengths) % n:
                hint = ". If frames run on across lines, give --format stream"
                hint += ", or for one frame a column --format columns" * (len(rows) == n)
            unit = "samples" if soft else "bits"
            raise GdbfError(f"{path}:{line.number}: has {length} {unit}; expected {width}{hint}")
    return np.array(rows)


def _check_titles(path: Path, text: str, lines: Sequence[TextLine], n: int) -> None:
    """Refuse a line above the first frame that is more like a frame than a title."""
    above = text.split("\n", lines[0].number - 1)[:-1] if lines else text.split("\n")
    for number, content in enumerate(above, 1):
        cells = TextLine(0, without_comment(content)).cells()
        series = {re.sub(r"\d+$", "", cell) for cell in cells}
        headings = len(set(cells)) == len(cells) > 1 and (
            len(series) == 1 or all(len(cell) == 1 for cell in cells)
        )
        if not cells or headings:
            continue
        if all(map(_HEX.fullmatch, cells)) and (len(cells) > 1 or len(cells[0]) > 1):
            raise GdbfError(
                f"{path}:{number}: {quoted(content.strip())} looks like hexadecimal values; read "
                "them with --format hex, or put # before a title"
            )
        if len(cells) == n > 2 and 2 * sum(map(is_number, cells)) > n:
            warnings.warn(f"{path}:{number}: taken as a title, and not a frame", stacklevel=2)


def _values(place: str, line: TextLine, n: int, soft: bool) -> NDArray[Any]:
    cells = line.cells()
    joined = "".join(cells)
    if not joined.strip("01"):
        if not soft:
            return np.frombuffer(joined.encode(), np.uint8) - ord("0")
        if len(cells) < len(joined) == n:
            raise GdbfError(f"{place}: holds hard bits, but {SOFT_HINT}")
    # A comma is a decimal comma only where something else separates the values.
    if "," in line.text and not re.search(r"\.|(?<!\d),|,(?!\d)", line.text):
        with_points = TextLine(0, line.text.replace(",", ".")).cells()
        if (len(with_points) > 1 or n == 1) and all(map(is_number, with_points)):
            cells, joined = with_points, "".join(with_points)
    if not soft and len(cells) == 1 and "." not in joined:
        cells = list(joined)
    values = _floats(cells, joined)
    bad = np.flatnonzero(~np.isfinite(values) if soft else (values != 0) & (values != 1))
    if len(bad):
        raise bad_value(place, bad[0], cells[bad[0]], soft)
    return values


def _floats(cells: Sequence[str], joined: str) -> NDArray[np.float64]:
    """NaN stands for each cell that is no plain number."""
    if not re.search(r"[^-+.eE0-9]", joined):
        try:
            return np.fromiter(map(float, cells), np.float64, len(cells))
        except ValueError:
            pass
    return np.array([float(cell) if is_number(cell) else np.nan for cell in cells])


def bad_value(place: str, position: int, cell: str, soft: bool) -> GdbfError:
    wanted = "a finite number" if soft else "a bit, 0 or 1"
    if (soft or cell.startswith("@")) and _HEX.fullmatch(cell):
        wanted += ", or with --format hex a hexadecimal one"
    return GdbfError(f"{place}: value {position + 1} is {quoted(cell)}; expected {wanted}")

"""Frames in text: one a line, one value a line, or one long stream."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.wanted import Wanted
from gdbf_model.files.text import TextLine, data_lines, is_number, quoted, without_comment

FORMAT = 1
HEADER = "# gdbf frames, format"
SOFT_HINT = "this design takes real samples, positive for 0 and negative for 1"

_HEX_WORD = re.compile(r"(0[xX]|@)?[\da-fA-F]{1,8}")
_ONE_DECIMAL_COMMA_VALUE = re.compile(r'"?[-+]?\d+(,\d+)?"?;*')
_NO_DECIMAL_COMMAS = re.compile(r"\.|(?<!\d),|,(?!\d)")
"""A line has no decimal commas if it has a point, or a comma that is not between digits."""
_LONGEST_WHOLE_SAMPLE = 7
"""A run of more zeros and ones than this is a string of bits, and no whole number."""


class Layout(NamedTuple):
    """What the first lines of a text say of those that follow."""

    line_length: int | None
    """The number of values in each line, or None if a line may have any."""
    may_have_decimal_commas: bool


def has_bit_strings(text: str, n: int) -> bool:
    """Tell whether the first line of values runs bits together, as no line of samples does."""
    first_line = next(data_lines(text), None)
    if first_line is None:
        return False
    cells = first_line.cells()
    if not _only_bits("".join(cells)):
        return False
    longest = max(map(len, cells), default=0)
    return longest >= max(n, 2) or longest > _LONGEST_WHOLE_SAMPLE


def text_values(path: Path, text: str, wanted: Wanted) -> NDArray[Any]:
    """Return the text's values: a row for each line, or a flat array if lines are not frames."""
    _check_version(path, text)
    lines = _value_lines(path, text, wanted)
    if not lines:
        return np.zeros((0, wanted.n))

    rows = [_line_values(path, line, wanted) for line in lines]
    lengths = [len(row) for row in rows]
    one_long_line = len(rows) == 1 and lengths[0] > wanted.n
    one_value_a_line = len(rows) > 1 and set(lengths) == {1}
    if wanted.form == "stream" or one_long_line or one_value_a_line:
        return np.concatenate(rows)
    if _is_to_be_filled(lengths[-1], wanted):
        _check_lengths(path, lines[:-1], lengths[:-1], wanted)
        return np.concatenate(rows)
    _check_lengths(path, lines, lengths, wanted)
    return np.array(rows)


def layout_of(path: Path, start: str, wanted: Wanted) -> Layout | None:
    """Return the layout of a text that starts so, or None if later lines could change it."""
    values = text_values(path, start, wanted)
    lines = list(data_lines(start))
    if values.size == 0 or _are_column_numbers(lines[-1], wanted.n):
        return None
    if wanted.form == "columns" or wanted.filled:
        return None

    if wanted.form == "stream":
        line_length = None
    elif values.ndim == 2:
        line_length = wanted.n
    elif values.size == len(lines):
        line_length = 1
    else:
        return None
    return Layout(line_length, _may_have_decimal_commas(lines, wanted))


def later_values(
    path: Path, text: str, lines_before: int, layout: Layout, wanted: Wanted
) -> NDArray[Any]:
    """Return as a flat array the values of lines that go on from those which gave the layout."""
    lines = list(data_lines(text, lines_before=lines_before))
    if layout.may_have_decimal_commas and _may_have_decimal_commas(lines, wanted):
        lines = [_with_decimal_points(line) for line in lines]

    rows = [_line_values(path, line, wanted) for line in lines]
    for line, row in zip(lines, rows, strict=True):
        if layout.line_length not in (None, len(row)):
            raise GdbfError(_wrong_length(path, line, len(row), layout.line_length, wanted))
    return np.concatenate(rows) if rows else np.zeros(0)


def bad_value(place: str, position: int, cell: str, *, soft: bool) -> GdbfError:
    """Make the error for a cell that is no sample or no bit. `position` counts from 0."""
    expected = "a finite number" if soft else "a bit, 0 or 1"
    if (soft or cell.startswith("@")) and _HEX_WORD.fullmatch(cell):
        expected += ", or with --format hex a hexadecimal one"
    return GdbfError(f"{place}: value {position + 1} is {quoted(cell)}; expected {expected}")


def _check_version(path: Path, text: str) -> None:
    header = re.match(rf"\s*{HEADER} (\d+)", text)
    if header and header[1] != str(FORMAT):
        raise GdbfError(f"{path}:1: format {header[1]} is unknown: this gdbf reads {FORMAT}")


def _value_lines(path: Path, text: str, wanted: Wanted) -> list[TextLine]:
    """List the lines that hold values, without titles or the numbers of the columns."""
    lines = list(data_lines(text))
    _check_titles(path, text, lines, wanted)

    if len(lines) > 1 and _are_column_numbers(lines[0], wanted.n):
        wanted.warn(f"{path}:{lines[0].number}: taken as column headings")
        del lines[0]

    if _may_have_decimal_commas(lines, wanted):
        return [_with_decimal_points(line) for line in lines]
    return lines


def _are_column_numbers(line: TextLine, n: int) -> bool:
    return n > 2 and line.cells() == [str(column) for column in range(n)]


def _may_have_decimal_commas(lines: Sequence[TextLine], wanted: Wanted) -> bool:
    """Tell whether each line is one sample such as 0,75, which it is unless a frame has two."""
    if not wanted.soft or wanted.n == 2:
        return False
    return all(_ONE_DECIMAL_COMMA_VALUE.fullmatch(line.text) for line in lines)


def _is_to_be_filled(last_length: int, wanted: Wanted) -> bool:
    """Tell whether a last line is a short frame of whole bytes, and fill may complete it."""
    is_short = last_length < wanted.n and last_length % 8 == 0
    return wanted.filled and is_short and wanted.form != "columns"


def _check_titles(path: Path, text: str, lines: Sequence[TextLine], wanted: Wanted) -> None:
    """Refuse or warn of a line above the first frame that is more like a frame than a title."""
    titles = text.split("\n", lines[0].number - 1)[:-1] if lines else text.split("\n")
    for number, title in enumerate(titles, 1):
        cells = TextLine(number, without_comment(title)).cells()
        if not cells or _are_headings(cells):
            continue
        one_letter = len(cells) == 1 and len(cells[0]) == 1
        if all(map(_HEX_WORD.fullmatch, cells)) and not one_letter:
            raise GdbfError(
                f"{path}:{number}: {quoted(title.strip())} looks like hexadecimal values; read "
                "them with --format hex, or put # before a title"
            )
        mostly_numbers = 2 * sum(map(is_number, cells)) > len(cells)
        if len(cells) == wanted.n and wanted.n > 2 and mostly_numbers:
            wanted.warn(f"{path}:{number}: taken as a title, and not a frame")


def _are_headings(cells: Sequence[str]) -> bool:
    """Tell whether cells name columns, as b0 b1 b2 or A B C do, although they are hexadecimal."""
    if len(cells) < 2 or len(set(cells)) < len(cells):
        return False
    stems = {re.sub(r"\d+$", "", cell) for cell in cells}
    return len(stems) == 1 or all(len(cell) == 1 for cell in cells)


def _check_lengths(
    path: Path, lines: Sequence[TextLine], lengths: Sequence[int], wanted: Wanted
) -> None:
    expected = lengths[0] if wanted.form == "columns" else wanted.n
    for line, length in zip(lines, lengths, strict=True):
        if length != expected:
            advice = _layout_advice(lengths, wanted.n)
            raise GdbfError(_wrong_length(path, line, length, expected, wanted) + advice)


def _wrong_length(
    path: Path, line: TextLine, length: int, expected: int | None, wanted: Wanted
) -> str:
    unit = "samples" if wanted.soft else "bits"
    return f"{path}:{line.number}: has {length} {unit}; expected {expected}"


def _layout_advice(lengths: Sequence[int], n: int) -> str:
    """Name the formats under which lines of these lengths would be whole frames."""
    evenly_wrapped = len(set(lengths[:-1])) == 1
    if not evenly_wrapped or sum(lengths) % n:
        return ""
    advice = ". If frames run on across lines, give --format stream"
    if len(lengths) == n:
        advice += ", or for one frame a column --format columns"
    return advice


def _line_values(path: Path, line: TextLine, wanted: Wanted) -> NDArray[Any]:
    place = f"{path}:{line.number}"
    cells = line.cells()
    characters = "".join(cells)
    if _only_bits(characters):
        if not wanted.soft:
            return np.frombuffer(characters.encode(), np.uint8) - ord("0")
        if len(characters) == wanted.n and len(cells) < wanted.n:
            raise GdbfError(f"{place}: holds hard bits, but {SOFT_HINT}")

    if _has_decimal_commas(line, wanted.n):
        cells = _with_decimal_points(line).cells()
    if not wanted.soft and len(cells) == 1 and "." not in cells[0]:
        cells = list(cells[0])  # It is a string of bits, of which the error names the wrong one.

    values = _floats(cells)
    is_bad = ~np.isfinite(values) if wanted.soft else (values != 0) & (values != 1)
    if is_bad.any():
        position = int(is_bad.argmax())
        raise bad_value(place, position, cells[position], soft=wanted.soft)
    return values


def _only_bits(characters: str) -> bool:
    return not characters.strip("01")


def _has_decimal_commas(line: TextLine, n: int) -> bool:
    """Tell whether a line's commas are decimal, which needs something else to separate values."""
    if "," not in line.text or _NO_DECIMAL_COMMAS.search(line.text):
        return False
    cells = _with_decimal_points(line).cells()
    return (len(cells) > 1 or n == 1) and all(map(is_number, cells))


def _with_decimal_points(line: TextLine) -> TextLine:
    return TextLine(line.number, line.text.replace(",", "."))


def _floats(cells: Sequence[str]) -> NDArray[np.float64]:
    """Convert cells to numbers, with NaN for each that is no plain number."""
    # Testing the whole line at once is much faster than testing each cell.
    if not re.search(r"[^-+.eE0-9]", "".join(cells)):
        with suppress(ValueError):
            return np.fromiter(map(float, cells), np.float64, len(cells))
    return np.array([float(cell) if is_number(cell) else np.nan for cell in cells])

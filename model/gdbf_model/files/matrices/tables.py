"""The rows and cells of a table in text, and the dense 0/1 matrix that is the plainest table."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import MAX_EDGES, Code, Integers
from gdbf_model.files.matrices.reading import (
    Fault,
    Reading,
    Table,
    check_header,
    numbers_or_zeros,
    whole_number,
)
from gdbf_model.files.text import TextLine, quoted

_NESTED_START = re.compile(r"[\[{]\s*[\[{]")
_BETWEEN_NESTED_ROWS = re.compile(r"[\]}][\s,]*[\[{]")
_LATEX_MARKUP = re.compile(r"[&$]|\\\\.*|\\[a-z]+")
_DECIMAL_COMMA = re.compile(r"-?\d+,0+([eE]\+?0+)?")
_SHIFTS_WITH_COMMAS = re.compile(r"-\d*|\d+(,\d+)*")
_ENCLOSED_SHIFTS = re.compile(r'[("](\d+(?:[, &]+\d+)*)[)"]')


def table_rows(lines: Sequence[TextLine]) -> list[TextLine]:
    """Return the lines with one row each and one cell a block, however they were punctuated."""
    first = lines[0].text
    nested = _NESTED_START.match(first) is not None
    bracketed = nested or first.startswith("[")
    latex = "&" in first and "\\\\" in first

    rows = []
    for number, text in lines:
        if latex:
            text = _LATEX_MARKUP.sub(" ", text)
        parts = _BETWEEN_NESTED_ROWS.split(text) if nested else [text]
        if ";" in text:
            # MATLAB ends a row with a semicolon, where a spreadsheet ends a cell.
            groups = [group for group in text.split(";") if group.strip(" ]\t")]
            if bracketed or all(len(group.split()) > 1 for group in groups):
                parts = groups
        rows += [TextLine(number, joined_shifts(part)) for part in parts]
    return [row for row in rows if row.cells()]


def array_table(matrix: NDArray[Any]) -> Table:
    """Return an array as the table that it would be in text."""
    if matrix.size > MAX_EDGES:
        raise Fault(f"a table of shifts or indices has at most {MAX_EDGES:,} entries")
    rows = []
    for row in matrix:
        cells = [str(value + 0) for value in row.tolist()]  # Adding 0 turns True into 1.
        rows.append(TextLine(0, " ".join(cells)))
    return Table(rows)


def joined_shifts(text: str) -> str:
    """Write `(1, 2)`, `"1,2"`, `1 + 2` and a `1,2` among spaces as `1&2`, and `1,0` as 1."""
    if "," in text:
        groups = re.split(r"[;\s]+", text.strip("[]{}; \t"))
        if len(groups) > 1 and all(map(_DECIMAL_COMMA.fullmatch, groups)):
            return text.replace(",", ".")
        if len(groups) > 1 and all(map(_SHIFTS_WITH_COMMAS.fullmatch, groups)):
            return text.replace(",", "&")
    if re.search(r'[&+("]', text):
        text = re.sub(r"(?<=\d) *& *| \+ ", "&", text)
        if not _ENCLOSED_SHIFTS.fullmatch(text):  # Otherwise the whole row is enclosed.
            text = _ENCLOSED_SHIFTS.sub(lambda group: "&".join(re.findall(r"\d+", group[1])), text)
    return text


def packed_cells(row: TextLine) -> list[str]:
    """Return a row's cells, where `0110` on its own is four."""
    cells = row.cells()
    if len(cells) == 1 and re.match("[01]{2}", cells[0]):
        return list(cells[0])
    return cells


def only_bits(rows: Sequence[TextLine]) -> bool:
    """Tell whether every cell of the rows is 0 or 1."""
    return all(whole_number(cell) in (0, 1) for row in rows for cell in set(packed_cells(row)))


def is_counting(cells: Sequence[str]) -> bool:
    """Tell whether the cells count up from 0 or from 1."""
    for start in (0, 1):
        if all(whole_number(cell) == count for count, cell in enumerate(cells, start)):
            return True
    return False


def check_width(row: TextLine, count: int, width: int) -> None:
    if count != width:
        raise Fault(f"this row has {count} entries; expected {width}", row.number)


def without_shape(rows: Sequence[TextLine], reading: Reading) -> Sequence[TextLine]:
    """Return the rows below a first line that gives their shape, or all if there is none."""
    if not has_shape_header(rows):
        return rows
    reading.described.append(f"line {rows[0].number} gives the shape")
    return rows[1:]


def has_shape_header(rows: Sequence[TextLine]) -> bool:
    """Tell whether the first line gives the shape of the table below it, in either order."""
    header = numbers_or_zeros(rows[0].cells())
    if len(header) != 2 or len(rows) < 2:
        return False
    width = len(packed_cells(rows[1]))
    return width > 2 and sorted(header) == sorted([width, len(rows) - 1])


def filled(rows: Sequence[TextLine], blank: str, reading: Reading) -> Sequence[TextLine]:
    """Put `blank` into a spreadsheet's blank cells, which would otherwise close up unnoticed."""
    for separator in ",;\t":
        if any(separator not in row.text or "-" in row.text for row in rows):
            continue
        blank_cell = re.compile(rf"(^|{separator}) *{separator}.*\d")
        first_with_blank = next((row for row in rows if blank_cell.search(row.text)), None)
        if first_with_blank is None:
            continue
        grid = [[cell.strip() for cell in row.text.split(separator)] for row in rows]
        if not _blanks_are_entries(grid):
            continue

        cause = "a cell is blank: write 0, or -1 for an empty block"
        if separator == "\t":
            # The tabs at a line's ends are lost, and with them the places of the cells.
            raise Fault(cause, first_with_blank.number)
        if not reading.layout or not _is_rectangle(grid):
            advice = "or say so with --set layout=dense or base"
            raise Fault(f"{cause}, {advice}", first_with_blank.number)
        reading.described.append("blank cells are empty")
        return [
            TextLine(row.number, " ".join(cell or blank for cell in cells))
            for row, cells in zip(rows, grid, strict=True)
        ]
    return rows


def _blanks_are_entries(grid: list[list[str]]) -> bool:
    """Tell whether the blanks move from row to row of a table that otherwise looks regular."""
    patterns = {tuple(cell != "" for cell in cells) for cells in grid}
    if len(patterns) == 1:
        return False  # Whole columns are blank.
    filled_counts = {pattern.count(True) for pattern in patterns}
    return _is_rectangle(grid) or len(filled_counts) == 1


def _is_rectangle(grid: list[list[str]]) -> bool:
    return len({len(cells) for cells in grid}) == 1


def read_dense(table: Table, reading: Reading) -> Code:
    """Read the code of a table of 0 and 1."""
    reading.described.append("a dense matrix")
    rows = filled(without_shape(table.rows, reading), "0", reading)
    m = len(rows)
    n = len(packed_cells(rows[0]))
    check_header(rows[0].number, n, m)

    checks = []
    edges = 0
    for row in rows:
        bits = _places_of_ones(row, n)
        checks.append(bits)
        edges += len(bits)
        check_header(row.number, n, m, edges)
    check_of_edge = np.arange(m).repeat([len(bits) for bits in checks])
    return Code(n, m, check_of_edge, np.concatenate(checks))


def _places_of_ones(row: TextLine, width: int) -> Integers:
    cells = packed_cells(row)
    values = {cell: whole_number(cell) for cell in set(cells)}
    not_bits = {cell for cell, value in values.items() if value not in (0, 1)}
    if not_bits:
        column = next(i for i, cell in enumerate(cells) if cell in not_bits)
        raise Fault(f"entry {column + 1} is {quoted(cells[column])}, not 0 or 1", row.number)
    check_width(row, len(cells), width)
    return np.flatnonzero(np.fromiter(map(values.get, cells), np.uint8, width))

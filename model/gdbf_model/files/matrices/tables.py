"""The rows and cells of a table in text, and the dense 0/1 matrix that is the plainest table."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import MAX_EDGES, Code
from gdbf_model.files.matrices.reading import Fault, Reading, Table, check_header, whole_number
from gdbf_model.files.text import TextLine, quoted


def table_rows(lines: Sequence[TextLine]) -> list[TextLine]:
    """The lines with one row each and one cell a block, however they were punctuated."""
    nested = re.match(r"[\[{]\s*[\[{]", lines[0].text) is not None
    bracketed = nested or lines[0].text.startswith("[")
    latex = "&" in lines[0].text and "\\\\" in lines[0].text
    rows = []
    for number, text in lines:
        if latex:
            text = re.sub(r"[&$]|\\\\.*|\\[a-z]+", " ", text)
        parts = re.split(r"[\]}][\s,]*[\[{]", text) if nested else [text]
        if ";" in text:
            # MATLAB ends a row with a semicolon, where a spreadsheet ends a cell.
            groups = [group for group in text.split(";") if group.strip(" ]\t")]
            if bracketed or all(len(group.split()) > 1 for group in groups):
                parts = groups
        rows += [TextLine(number, joined_shifts(part)) for part in parts]
    return [row for row in rows if row.cells()]


def joined_shifts(text: str) -> str:
    """Write `(1, 2)`, `"1,2"`, `1 + 2` and a `1,2` among spaces as `1&2`, and `1,0` as 1."""
    if "," in text:
        groups = re.split(r"[;\s]+", text.strip("[]{}; \t"))
        if len(groups) > 1 and all(re.fullmatch(r"-?\d+,0+([eE]\+?0+)?", x) for x in groups):
            return text.replace(",", ".")
        if len(groups) > 1 and all(re.fullmatch(r"-\d*|\d+(,\d+)*", x) for x in groups):
            return text.replace(",", "&")
    if re.search(r'[&+("]', text):
        text = re.sub(r"(?<=\d) *& *| \+ ", "&", text)
        group = r'[("](\d+(?:[, &]+\d+)*)[)"]'
        if not re.fullmatch(group, text):
            text = re.sub(group, lambda found: "&".join(re.findall(r"\d+", found[1])), text)
    return text


def packed_cells(row: TextLine) -> list[str]:
    """The row's cells, where `0110` on its own is four."""
    cells = row.cells()
    return list(cells[0]) if len(cells) == 1 and re.match("[01]{2}", cells[0]) else cells


def only_bits(rows: Sequence[TextLine]) -> bool:
    return all(whole_number(cell) in (0, 1) for row in rows for cell in set(packed_cells(row)))


def check_width(row: TextLine, count: int, width: int) -> None:
    if count != width:
        raise Fault(f"this row has {count} entries; expected {width}", row.number)


def without_shape(rows: Sequence[TextLine], reading: Reading) -> Sequence[TextLine]:
    """The rows below a first line that gives their shape, if there is one."""
    if not has_shape_header(rows):
        return rows
    reading.described.append(f"line {rows[0].number} gives the shape")
    return rows[1:]


def has_shape_header(rows: Sequence[TextLine]) -> bool:
    """Whether the first line gives the shape of the table below it, in either order."""
    header = [whole_number(cell) or 0 for cell in rows[0].cells()]
    if len(header) != 2 or len(rows) < 2:
        return False
    width = len(packed_cells(rows[1]))
    return width > 2 and sorted(header) == sorted([width, len(rows) - 1])


def filled(rows: Sequence[TextLine], blank: str, reading: Reading) -> Sequence[TextLine]:
    """The rows with `blank` in a spreadsheet's blank cells, which would else close up unnoticed."""
    for separator in ",;\t":
        gap = re.compile(rf"(^|{separator}) *{separator}.*\d")
        if any(separator not in row.text or "-" in row.text for row in rows):
            continue
        if not any(gap.search(row.text) for row in rows):
            continue
        grid = [[cell.strip() for cell in row.text.split(separator)] for row in rows]
        patterns = {tuple(map(bool, cells)) for cells in grid}
        even = len(set(map(len, grid))) == 1
        if len(patterns) == 1 or not (even or len(set(map(sum, patterns))) == 1):
            continue
        if not reading.layout or not even or separator == "\t":
            # The tabs at a line's ends are lost, and with them the places of the cells.
            advice = "" if separator == "\t" else ", or say so with --set layout=dense or base"
            raise Fault(
                f"a cell is blank: write 0, or -1 for an empty block{advice}",
                next(row.number for row in rows if gap.search(row.text)),
            )
        reading.described.append("blank cells are empty")
        return [
            TextLine(row.number, " ".join(cell or blank for cell in cells))
            for row, cells in zip(rows, grid, strict=True)
        ]
    return rows


def read_dense(table: Table, reading: Reading) -> Code:
    """The code of a table of 0 and 1."""
    reading.described.append("a dense matrix")
    rows = filled(without_shape(table.rows, reading), "0", reading)
    n = len(packed_cells(rows[0]))
    check_header(rows[0].number, n, len(rows))
    checks, edges = [], 0
    for row in rows:
        cells = packed_cells(row)
        values = {cell: whole_number(cell) for cell in set(cells)}
        if others := {cell for cell, value in values.items() if value not in (0, 1)}:
            column = next(i for i, cell in enumerate(cells) if cell in others)
            raise Fault(f"entry {column + 1} is {quoted(cells[column])}, not 0 or 1", row.number)
        check_width(row, len(cells), n)
        checks.append(np.flatnonzero(np.fromiter(map(values.get, cells), np.uint8, n)))
        edges += len(checks[-1])
        check_header(row.number, n, len(rows), edges)
    owners = np.arange(len(rows)).repeat([len(check) for check in checks])
    return Code(n, len(rows), owners, np.concatenate(checks))


def array_table(matrix: NDArray[Any]) -> Table:
    """An array as the table that it would be in text."""
    if matrix.size > MAX_EDGES:
        raise Fault(f"a table of shifts or indices has at most {MAX_EDGES:,} entries")
    return Table(
        [TextLine(0, " ".join(str(value + 0) for value in row.tolist())) for row in matrix]
    )


def is_counting(cells: Sequence[str]) -> bool:
    """Whether the cells count up from 0 or from 1."""
    return any(
        all(whole_number(cell) == i for i, cell in enumerate(cells, start)) for start in (0, 1)
    )

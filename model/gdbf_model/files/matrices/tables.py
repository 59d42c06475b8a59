"""Text with one row of a matrix a line: dense 0/1 matrices and quasi-cyclic base matrices."""

import re
from collections.abc import Sequence

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_model.files.matrices.quasi_cyclic import is_block, lift_needed, lifted
from gdbf_model.files.matrices.reading import (
    Fault,
    Reading,
    check_header,
    whole_number,
    whole_numbers,
)
from gdbf_model.files.text import Line, quoted


def table_rows(lines: Sequence[Line]) -> list[Line]:
    """The lines with one row each and one cell a block, however they were punctuated."""
    nested = re.match(r"[\[{]\s*[\[{]", lines[0].text) is not None
    bracketed = nested or lines[0].text.startswith("[")
    rows = []
    for number, text in lines:
        parts = re.split(r"[\]}][\s,]*[\[{]", text) if nested else [text]
        if ";" in text:
            # MATLAB ends a row with a semicolon, where a spreadsheet ends a cell.
            groups = [group for group in text.split(";") if group.strip(" ]\t")]
            if bracketed or all(len(group.split()) > 1 for group in groups):
                parts = groups
        rows += [Line(number, _joined_shifts(part)) for part in parts]
    return [row for row in rows if row.cells()]


def _joined_shifts(text: str) -> str:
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


def has_lifting_header(rows: Sequence[Line]) -> bool:
    """Whether the first line is `cols rows Z`, and not a row of a matrix with three columns."""
    header = [whole_number(cell) or 0 for cell in rows[0].cells()]
    if len(header) != 3 or min(header) < 1 or max(header) == 1:
        return False
    if len(rows) == 1 or len(rows[1].cells()) != 3:
        return True
    return header[0] == 3 and len(rows) - header[1] in (1, 2)


def has_shape_header(rows: Sequence[Line]) -> bool:
    """Whether the first line gives the shape of the table below it, in either order."""
    header = [whole_number(cell) or 0 for cell in rows[0].cells()]
    if len(header) != 2 or len(rows) < 2:
        return False
    width = len(_cells(rows[1]))
    return width > 2 and sorted(header) == sorted([width, len(rows) - 1])


def read_lifting_header(rows: Sequence[Line], reading: Reading) -> Code:
    """The code of a base matrix below the line `cols rows Z`."""
    header, *rows = rows
    width, count, z = whole_numbers(header)
    if rows and len(rows[0].cells()) == count != width == len(rows):
        width, count = count, width
        reading.assumed.append("assumed that the header is `rows cols Z`, as the table's shape is")
    check_header(header.number, width * z, count * z)
    _agree_on_lift(z, header, reading)
    _check_widths(rows, width)
    if len(rows) < count:
        last = rows[-1] if rows else header
        raise Fault(f"truncated: {len(rows)} of the {count} block rows are there", last.number)
    if len(rows) == count and _set_apart(rows) and _like_puncturing(rows):
        raise Fault(
            f"this looks like the puncture row, so one of the {count} block rows is missing",
            rows[-1].number,
        )
    if len(rows) > count and (len(rows) > count + 1 or not _only_bits(rows[-1:])):
        raise Fault(
            f"the header gives {count} block rows, and only a puncture row of 0 and 1 may follow",
            rows[count].number,
        )
    return _lift(rows[:count], z, rows[count:])


def read_table(rows: Sequence[Line], reading: Reading) -> Code:
    """The code of a dense matrix, or with `lift` of a base matrix."""
    if (
        len(rows) > 2
        and len(rows[0].cells()) == 1 < len(rows[1].cells())
        and not _only_bits(rows[1:])
    ):
        (z,) = whole_numbers(rows[0])
        _agree_on_lift(z, rows[0], reading)
        reading.assumed.append(f"assumed that the first line is the circulant size, Z = {z}")
        return _base_matrix(rows[1:], z, reading)
    _refuse_blank_cells(rows)
    if reading.lift is None:
        return _dense(_without_labels(rows, reading))
    if _only_bits(rows):
        check_lift_of_bits(reading)
    return _base_matrix(rows, reading.lift, reading)


def check_lift_of_bits(reading: Reading) -> None:
    """Only for Z = 2 is a matrix of 0 and 1 likely to hold shifts."""
    if reading.lift != 2:
        reading.refuse_lift("a matrix of 0 and 1")
    reading.assumed.append("assumed that the 0s and 1s are shifts, since lift is set")


def _agree_on_lift(z: int, header: Line, reading: Reading) -> None:
    if reading.lift not in (None, z):
        raise Fault(f"the file has Z = {z}, but lift is {reading.lift}", header.number)


def _base_matrix(rows: Sequence[Line], z: int, reading: Reading) -> Code:
    _check_widths(rows, len(rows[0].cells()))
    if _like_puncturing(rows):
        place = f"line {rows[-1].number}"
        if _set_apart(rows):
            reading.assumed.append(f"assumed that {place} is a puncture row")
            return _lift(rows[:-1], z, rows[-1:])
        reading.assumed.append(
            f"assumed that {place} holds shifts; a puncture row needs a blank line above it alone, "
            "or the header `cols rows Z`"
        )
    return _lift(rows, z, [])


def _lift(rows: Sequence[Line], z: int, puncturing: Sequence[Line]) -> Code:
    unsent = [i for row in puncturing for i, sent in enumerate(whole_numbers(row)) if not sent]
    shape = len(rows), len(rows[0].cells())
    return lifted(((row.number, row.cells()) for row in rows), shape, z, unsent)


def _only_bits(rows: Sequence[Line]) -> bool:
    return all(whole_number(cell) in (0, 1) for row in rows for cell in set(_cells(row)))


def _like_puncturing(rows: Sequence[Line]) -> bool:
    """Whether the last row alone is all 0 and 1, and mostly 1 for the bits that are sent."""
    if len(rows) < 2 or not _only_bits(rows[-1:]) or any(_only_bits([row]) for row in rows[:-1]):
        return False
    sent = [whole_number(cell) for cell in rows[-1].cells()]
    return 2 * sent.count(1) > len(sent)


def _set_apart(rows: Sequence[Line]) -> bool:
    gaps = np.diff([row.number for row in rows])
    return len(gaps) > 0 and bool(gaps[-1] > gaps[:-1].max(initial=1))


def _check_widths(rows: Sequence[Line], width: int) -> None:
    for row in rows:
        _check_width(row, len(row.cells()), width)


def _check_width(row: Line, count: int, width: int) -> None:
    if count != width:
        raise Fault(f"this row has {count} entries; expected {width}", row.number)


def _refuse_blank_cells(rows: Sequence[Line]) -> None:
    """A spreadsheet's blank cells would close up unnoticed where each row has as many."""
    for separator in ",;\t":
        if any(separator not in row.text or "-" in row.text for row in rows):
            continue
        filled = {tuple(bool(x.strip()) for x in row.text.split(separator)) for row in rows}
        if len(filled) > 1 and len({sum(cells) for cells in filled}) == 1:
            for row in rows:
                if re.search(rf"{separator} *{separator}.*\d", row.text):
                    raise Fault("a cell is blank: write 0, or -1 for an empty block", row.number)


def _cells(row: Line) -> list[str]:
    """The row's cells, where `0110` on its own is four."""
    cells = row.cells()
    return list(cells[0]) if len(cells) == 1 and re.match("[01]{2}", cells[0]) else cells


def _without_labels(rows: Sequence[Line], reading: Reading) -> Sequence[Line]:
    """Drop the row and column numbers that pandas and R write."""

    def counts(cells: list[str]) -> bool:
        runs = ([str(start + i) for i in range(len(cells))] for start in (0, 1))
        return len(cells) > 1 and cells[-1] not in "01" and cells in runs

    body = rows[1:] if len(rows) > 1 and counts(rows[0].cells()) else rows
    headed = len(body) < len(rows)
    numbered = headed and len(body[0].cells()) == len(rows[0].cells()) + 1
    starts = [row.cells()[0] for row in body]
    if counts(starts) or (numbered and starts in (["0"], ["0", "1"])):
        body = [Line(row.number, " ".join(row.cells()[1:])) for row in body]
    if body is rows or not _only_bits(body) or not all(row.text for row in body):
        return rows
    reading.assumed.append("assumed that the numbers along the table's edge are labels")
    return body


def _dense(rows: Sequence[Line]) -> Code:
    n = len(_cells(rows[0]))
    check_header(rows[0].number, n, len(rows))
    checks, edges = [], 0
    for row in rows:
        cells = _cells(row)
        values = {cell: whole_number(cell) for cell in set(cells)}
        if others := {cell for cell, value in values.items() if value not in (0, 1)}:
            column = next(i for i, cell in enumerate(cells) if cell in others)
            place, cell = f"entry {column + 1}", cells[column]
            if is_block(cell):
                raise lift_needed(quoted(cell), place, row.number)
            raise Fault(f"{place} is {quoted(cell)}; expected 0 or 1", row.number)
        _check_width(row, len(cells), n)
        checks.append(np.flatnonzero(np.fromiter(map(values.get, cells), np.uint8, n)))
        edges += len(checks[-1])
        check_header(row.number, n, len(rows), edges)
    owners = np.arange(len(rows)).repeat([len(check) for check in checks])
    return Code(n, len(rows), owners, np.concatenate(checks))

"""A quasi-cyclic base matrix as a table of shifts, with its header and its puncture row."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_model.files.matrices.quasi_cyclic import blocks_of, lifted, state_size
from gdbf_model.files.matrices.reading import (
    Fault,
    Reading,
    Size,
    Table,
    check_header,
    whole_number,
    whole_numbers,
)
from gdbf_model.files.matrices.tables import (
    check_width,
    filled,
    is_counting,
    only_bits,
    without_shape,
)
from gdbf_model.files.text import TextLine

_ORDER = ("cols", "rows", "Z")


def read_base(table: Table, reading: Reading) -> Code:
    """The code of a base matrix."""
    reading.described.append("a base matrix")
    if header := _header(table.rows):
        return _below_header(*header, reading)
    rows = without_shape(table.rows, reading)
    if _has_size_line(rows):
        (z,) = whole_numbers(rows[0])
        state_size(Size(z, rows[0].number), reading)
        reading.assumed.append(f"assumed that the first line is the circulant size, Z = {z}")
        rows = rows[1:]
    elif rows is table.rows and not reading.layout:
        rows = _question_edges(table, reading)
    rows = filled(rows, "-", reading)
    if only_bits(rows) and not reading.layout and not reading.size:
        check_lift_of_bits(reading)
    _check_widths(rows, len(rows[0].cells()))
    if _like_puncturing(rows):
        place = f"line {rows[-1].number}"
        if _set_apart(rows):
            reading.assumed.append(f"assumed that {place} is a puncture row")
            return _lift(rows[:-1], rows[-1:], reading)
        reading.assumed.append(
            f"assumed that {place} holds shifts; a puncture row needs a blank line above it alone, "
            "or the header `cols rows Z`"
        )
    return _lift(rows, [], reading)


def has_header(rows: Sequence[TextLine]) -> bool:
    """Whether the table's first lines give its Z."""
    return _header(rows) is not None or _has_size_line(rows)


def header_fits(rows: Sequence[TextLine]) -> bool:
    """Whether a header gives the shape of all the rows below it."""
    header = _header(rows)
    return bool(header and _matching(whole_numbers(header[0]), header[1]))


def check_lift_of_bits(reading: Reading) -> None:
    """Only for Z = 2 is a matrix of 0 and 1 likely to hold shifts."""
    if reading.lift != 2:
        reading.refuse_lift("a matrix of 0 and 1; if those are shifts, add --set layout=base")
    reading.assumed.append("assumed that the 0s and 1s are shifts, since lift is set")


def _has_size_line(rows: Sequence[TextLine]) -> bool:
    return (
        len(rows) > 2
        and len(rows[0].cells()) == 1 < len(rows[1].cells()) == len(rows[2].cells())
        and (whole_number(rows[0].cells()[0]) or 0) > 0
        and not only_bits(rows[1:])
    )


def _header(rows: Sequence[TextLine]) -> tuple[TextLine, Sequence[TextLine]] | None:
    """Three sizes on up to three lines, as one line, and the rows below them."""
    cells: list[str] = []
    taken = 0
    while len(cells) < 3 and taken < len(rows):
        cells += rows[taken].cells()
        taken += 1
    sizes, body = [whole_number(cell) or 0 for cell in cells], rows[taken:]
    if len(sizes) != 3 or min(sizes) < 1 or max(sizes) == 1:
        return None
    widths = [len(row.cells()) for row in body[:3]]
    if taken > 1 and not (widths and widths[0] > 1 and _matching(sizes, body)):
        return None
    if widths[:1] == [3] and taken == 1:  # It may be a row of a matrix with three columns.
        if sizes[0] != 3 or len(body) - sizes[1] not in (0, 1):
            return None
    elif widths and not {*sizes, sizes[0] // sizes[2], sizes[1] // sizes[2]} & set(widths):
        return None
    return TextLine(rows[0].number, " ".join(cells)), body


def _matching(sizes: Sequence[int], rows: Sequence[TextLine]) -> tuple[str, int, int] | None:
    """The order of the sizes that gives the table's shape, with its block rows and Z."""
    width = len(rows[0].cells()) if rows else 0
    counts = [len(rows), *[len(rows) - 1] * only_bits(rows[-1:])]
    for order in permutations(_ORDER):
        given = dict(zip(order, sizes, strict=True))
        if given["cols"] == width and given["rows"] in counts:
            return " ".join(order), given["rows"], given["Z"]
    *bits, z = sizes
    for count in counts:
        for order_name, expected in (("n m", (width, count)), ("m n", (count, width))):
            if bits == [blocks * z for blocks in expected]:
                return f"{order_name} Z", count, z
        if bits == [width * z, (width - count) * z]:
            return "n k Z", count, z
    return None


def _below_header(header: TextLine, rows: Sequence[TextLine], reading: Reading) -> Code:
    width, count, z = sizes = whole_numbers(header)
    order = usual = " ".join(_ORDER)
    if match := _matching(sizes, rows):
        (order, count, z), width = match, len(rows[0].cells())
    if order != usual:
        reading.assumed.append(f"assumed that the header is `{order}`, as the table's shape is")
    reading.described.append(f"line {header.number} is `{order}`")
    check_header(header.number, width * z, count * z)
    state_size(Size(z, header.number), reading)
    _check_widths(rows, width)
    if len(rows) < count:
        last = rows[-1] if rows else header
        raise Fault(f"truncated: {len(rows)} of the {count} block rows are there", last.number)
    if len(rows) == count and _set_apart(rows) and _like_puncturing(rows):
        raise Fault(
            f"this looks like the puncture row, so one of the {count} block rows is missing",
            rows[-1].number,
        )
    if len(rows) > count and (len(rows) > count + 1 or not only_bits(rows[-1:])):
        raise Fault(
            f"the header gives {count} block rows, and only a puncture row of 0 and 1 may follow",
            rows[count].number,
        )
    return _lift(rows[:count], rows[count:], reading)


def _question_edges(table: Table, reading: Reading) -> Sequence[TextLine]:
    """A first row or column that counts up may be labels, or the shifts of an array code."""
    rows, first = table.rows, table.rows[0].cells()
    if len(first) > 2 and len(rows) > 1 and not table.headings and is_counting(first):
        z = reading.lift or (reading.size.z if reading.size else 0)
        if (whole_number(first[-1]) or 0) >= z and not reading.reduce_shifts:
            reading.assumed.append(f"assumed that line {rows[0].number} is a heading")
            return rows[1:]
        reading.assumed.append(
            f"assumed that the first row, line {rows[0].number}, holds shifts, though it may be a "
            "heading. If it is, put # before it; if not, --set layout=base says so"
        )
    if len(rows) > 2 and is_counting([row.cells()[0] for row in rows]):
        reading.assumed.append(
            "assumed that the first column holds shifts, though it may be row numbers. If it is, "
            "add a heading such as `row,c0,c1,...`; if not, --set layout=base says so"
        )
    return rows


def _lift(rows: Sequence[TextLine], puncturing: Sequence[TextLine], reading: Reading) -> Code:
    unsent = [i for row in puncturing for i, sent in enumerate(whole_numbers(row)) if not sent]
    shape = len(rows), len(rows[0].cells())
    code = lifted(blocks_of((row.number, row.cells()) for row in rows), shape, reading, unsent)
    reading.described += [f"line {row.number} is the puncture row" for row in puncturing]
    return code


def _like_puncturing(rows: Sequence[TextLine]) -> bool:
    """Whether the last row alone is all 0 and 1, and mostly 1 for the bits that are sent."""
    if len(rows) < 2 or not only_bits(rows[-1:]) or any(only_bits([row]) for row in rows[:-1]):
        return False
    sent = [whole_number(cell) for cell in rows[-1].cells()]
    return 2 * sent.count(1) > len(sent)


def _set_apart(rows: Sequence[TextLine]) -> bool:
    gaps = np.diff([row.number for row in rows])
    return len(gaps) > 0 and bool(gaps[-1] > gaps[:-1].max(initial=1))


def _check_widths(rows: Sequence[TextLine], width: int) -> None:
    for row in rows:
        check_width(row, len(row.cells()), width)

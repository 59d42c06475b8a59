"""A quasi-cyclic base matrix as a table of shifts, with its header and its puncture row.

The usual header is `cols rows Z`, but the sizes are taken in any order that the table's shape
confirms. The puncture row is an optional last row, with 1 for each block column that is sent.
"""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_model.files.matrices.quasi_cyclic import blocks_of, lifted, state_size
from gdbf_model.files.matrices.reading import (
    Fault,
    Reading,
    Size,
    Table,
    check_header,
    numbers_or_zeros,
    whole_number,
    whole_numbers,
)
from gdbf_model.files.matrices.tables import (
    check_width,
    filled,
    has_shape_header,
    is_counting,
    only_bits,
    without_shape,
)
from gdbf_model.files.text import TextLine

_USUAL_ORDER = "cols rows Z"


class _HeadedTable(NamedTuple):
    header: TextLine
    rows: Sequence[TextLine]


class _HeaderMeaning(NamedTuple):
    """What a header's three sizes stand for, in words such as `n k Z`, and the shape they give."""

    order: str
    block_columns: int
    block_rows: int
    z: int


def read_base(table: Table, reading: Reading) -> Code:
    """Read the code of a base matrix."""
    reading.described.append("a base matrix")
    headed = _split_header(table.rows)
    if headed:
        return _read_below_header(headed.header, headed.rows, reading)

    rows = without_shape(table.rows, reading)
    if _has_size_line(rows):
        (z,) = whole_numbers(rows[0])
        state_size(Size(z, rows[0].number), reading)
        reading.assumed.append(f"assumed that the first line is the circulant size, Z = {z}")
        rows = rows[1:]
    elif not has_shape_header(table.rows) and not reading.layout:
        rows = _without_counting_heading(table, reading)

    rows = filled(rows, "-", reading)
    if only_bits(rows) and not reading.layout and not reading.size:
        check_lift_of_bits(reading)
    _check_widths(rows, len(rows[0].cells()))

    if _last_row_like_puncturing(rows):
        place = f"line {rows[-1].number}"
        if _last_row_set_apart(rows):
            reading.assumed.append(f"assumed that {place} is a puncture row")
            return _lift(rows[:-1], reading, puncture_row=rows[-1])
        reading.assumed.append(
            f"assumed that {place} holds shifts; a puncture row needs a blank line above it alone, "
            "or the header `cols rows Z`"
        )
    return _lift(rows, reading)


def has_header(rows: Sequence[TextLine]) -> bool:
    """Tell whether the table's first lines give its Z."""
    return _split_header(rows) is not None or _has_size_line(rows)


def header_fits(rows: Sequence[TextLine]) -> bool:
    """Tell whether a header gives the shape of all the rows below it."""
    headed = _split_header(rows)
    if headed is None:
        return False
    return _fitting_meaning(whole_numbers(headed.header), headed.rows) is not None


def check_lift_of_bits(reading: Reading) -> None:
    """Refuse to lift a matrix of 0 and 1, which is likely to hold shifts only for Z = 2."""
    if reading.lift != 2:
        reading.refuse_lift("a matrix of 0 and 1; if those are shifts, add --set layout=base")
    reading.assumed.append("assumed that the 0s and 1s are shifts, since lift is set")


def _has_size_line(rows: Sequence[TextLine]) -> bool:
    """Tell whether Z stands alone on the first line, above a table of shifts."""
    if len(rows) < 3:
        return False
    first = numbers_or_zeros(rows[0].cells())
    if len(first) != 1 or first[0] < 1:
        return False
    width = len(rows[1].cells())
    return width > 1 and len(rows[2].cells()) == width and not only_bits(rows[1:])


def _split_header(rows: Sequence[TextLine]) -> _HeadedTable | None:
    """Take three sizes on up to three lines as one header line, if the rows below suit them."""
    cells: list[str] = []
    header_lines = 0
    while len(cells) < 3 and header_lines < len(rows):
        cells += rows[header_lines].cells()
        header_lines += 1
    sizes = numbers_or_zeros(cells)
    if len(sizes) != 3 or min(sizes) < 1 or max(sizes) == 1:
        return None

    body = rows[header_lines:]
    if not _may_be_header(sizes, header_lines, body):
        return None
    return _HeadedTable(TextLine(rows[0].number, " ".join(cells)), body)


def _may_be_header(sizes: Sequence[int], header_lines: int, body: Sequence[TextLine]) -> bool:
    """Tell whether three numbers are a header. One on a single line may head a damaged table."""
    if not body:
        return header_lines == 1
    widths = [len(row.cells()) for row in body[:3]]
    first, second, third = sizes
    if header_lines > 1:
        if widths[0] <= 1 or _fitting_meaning(sizes, body) is None:
            return False
    elif widths[0] == 3:  # The numbers may be a row of a matrix with three columns.
        return first == 3 and len(body) - second in (0, 1)
    possible_widths = {first, second, third, first // third, second // third}
    return any(width in possible_widths for width in widths)


def _fitting_meaning(sizes: Sequence[int], rows: Sequence[TextLine]) -> _HeaderMeaning | None:
    """Find the meaning of the three sizes that gives the table's shape, if one does."""
    width = len(rows[0].cells()) if rows else 0
    heights = [len(rows)]
    if only_bits(rows[-1:]):
        heights.append(len(rows) - 1)  # The last row may be the puncture row.

    for order in permutations(_USUAL_ORDER.split()):
        size_of = dict(zip(order, sizes, strict=True))
        if size_of["cols"] == width and size_of["rows"] in heights:
            return _HeaderMeaning(" ".join(order), width, size_of["rows"], size_of["Z"])

    first, second, z = sizes
    for height in heights:
        n = width * z
        m = height * z
        lifted_sizes = {"n m Z": (n, m), "m n Z": (m, n), "n k Z": (n, n - m)}
        for words, expected in lifted_sizes.items():
            if (first, second) == expected:
                return _HeaderMeaning(words, width, height, z)
    return None


def _read_below_header(header: TextLine, rows: Sequence[TextLine], reading: Reading) -> Code:
    sizes = whole_numbers(header)
    meaning = _fitting_meaning(sizes, rows) or _HeaderMeaning(_USUAL_ORDER, *sizes)
    order, width, height, z = meaning
    if order != _USUAL_ORDER:
        reading.assumed.append(f"assumed that the header is `{order}`, as the table's shape is")
    reading.described.append(f"line {header.number} is `{order}`")
    check_header(header.number, width * z, height * z)
    state_size(Size(z, header.number), reading)
    _check_widths(rows, width)

    if len(rows) < height:
        last = rows[-1] if rows else header
        raise Fault(f"truncated: {len(rows)} of the {height} block rows are there", last.number)
    if len(rows) == height:
        if _last_row_set_apart(rows) and _last_row_like_puncturing(rows):
            raise Fault(
                f"this looks like the puncture row, so one of the {height} block rows is missing",
                rows[-1].number,
            )
        return _lift(rows, reading)
    if len(rows) > height + 1 or not only_bits(rows[-1:]):
        raise Fault(
            f"the header gives {height} block rows, and only a puncture row of 0 and 1 may follow",
            rows[height].number,
        )
    return _lift(rows[:-1], reading, puncture_row=rows[-1])


def _without_counting_heading(table: Table, reading: Reading) -> Sequence[TextLine]:
    """Drop a first row that counts up past Z, and warn of any other row or column that counts up.

    Those may be labels, but they may as well be the shifts of an array code.
    """
    rows = table.rows
    first = rows[0].cells()
    if len(first) > 2 and len(rows) > 1 and not table.headings and is_counting(first):
        file_z = reading.size.z if reading.size else 0
        z = reading.lift or file_z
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


def _lift(rows: Sequence[TextLine], reading: Reading, puncture_row: TextLine | None = None) -> Code:
    is_sent = whole_numbers(puncture_row) if puncture_row else []
    punctured = [column for column, sent in enumerate(is_sent) if not sent]
    shape = (len(rows), len(rows[0].cells()))
    code = lifted(blocks_of(rows), shape, reading, punctured)
    if puncture_row:
        reading.described.append(f"line {puncture_row.number} is the puncture row")
    return code


def _last_row_like_puncturing(rows: Sequence[TextLine]) -> bool:
    """Tell whether the last row alone is all 0 and 1, and mostly 1 for the bits that are sent."""
    if len(rows) < 2 or not only_bits(rows[-1:]) or any(only_bits([row]) for row in rows[:-1]):
        return False
    is_sent = [whole_number(cell) for cell in rows[-1].cells()]
    return 2 * is_sent.count(1) > len(is_sent)


def _last_row_set_apart(rows: Sequence[TextLine]) -> bool:
    """Tell whether the gap above the last row is wider than any between the other rows."""
    gaps = np.diff([row.number for row in rows])
    return len(gaps) > 0 and bool(gaps[-1] > gaps[:-1].max(initial=1))


def _check_widths(rows: Sequence[TextLine], width: int) -> None:
    for row in rows:
        check_width(row, len(row.cells()), width)

"""Tables with a line for each entry: an edge (row, column) or a block (row, column, shift)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gdbf_model.codes.matrix import Code, Integers
from gdbf_model.files.matrices.guessing.labels import roles
from gdbf_model.files.matrices.quasi_cyclic import BlockCell, lifted, state_size
from gdbf_model.files.matrices.reading import (
    Fault,
    Field,
    Reading,
    Size,
    Table,
    check_header,
    first_repeat,
    line_span,
    numbers_or_zeros,
    whole_number,
    whole_numbers,
)
from gdbf_model.files.text import TextLine, quoted

_USUAL_ROLES = ("row", "column", "value")
_MOST_HEADER_NUMBERS = 4


class Entries(NamedTuple):
    """Where each entry is, from 0, with its line and its third cell if it has one."""

    rows: Integers
    columns: Integers
    lines: list[int]
    values: list[str]
    origin: int
    """The file's first index, which is 0 or 1."""
    header: Sequence[TextLine] = ()
    extra: Sequence[int] = ()
    """The header's numbers that are not the shape or the count of entries."""

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.rows.max()) + 1, int(self.columns.max()) + 1

    def ordered(self) -> bool:
        """Tell whether the entries go row by row, or column by column."""
        return _ascends(self.rows) or _ascends(self.columns)


def read_edges(table: Table, reading: Reading) -> Code:
    """Read a code from a list of its ones. An entry with the value 0 may state its size."""
    entries = entries_of(table)
    if entries.extra:
        raise _wrong_count(entries.extra[0], entries, entries.header[0].number)
    _describe(entries, "edges", reading)
    entries, (m, n) = _fitted_to_fields(entries, table.fields)
    check_header(0, n, m, len(entries.lines))

    ones = _entries_with_one(entries)
    rows = entries.rows[ones]
    columns = entries.columns[ones]
    repeat = first_repeat(rows * n + columns)
    if repeat is not None:
        raise Fault("this entry is given twice", entries.lines[ones[repeat]])

    if m > n and not roles(table.headings):
        reading.assumed.append(
            f"assumed that each edge's check comes first, though that gives {m} checks on {n} "
            "bits; if its bit does, add the heading `bit,check`"
        )
    reading.order_stated = True
    return Code(n, m, rows, columns, _punctured_bits(table.fields, entries.origin, reading))


def read_shifts(table: Table, reading: Reading) -> Code:
    """Read a code from a list of its circulants. A block is listed once for each of its shifts."""
    entries = entries_of(table)
    if not entries.values:
        cause = "an entry has 2 numbers; expected a row, a column and a shift"
        raise Fault(cause, entries.lines[0])
    if entries.extra:
        state_size(Size(entries.extra[0], entries.header[0].number), reading)
    _describe(entries, "(row, column, shift)", reading)
    rows = entries.rows.tolist()
    columns = entries.columns.tolist()
    cells = map(BlockCell, entries.lines, rows, columns, entries.values)
    return lifted(cells, entries.shape, reading)


def counts_edges(rows: Sequence[TextLine], fields: Sequence[Field]) -> bool:
    """Tell whether the fields above rows of two numbers show them to be edges.

    They do if they give a number of edges, or far fewer bits than there are rows.
    """
    sizes = _stated_sizes(fields)
    far_more_rows_than_bits = "bits" in sizes and len(rows) > 1.5 * max(sizes["bits"], 4)
    if "edges" not in sizes and not far_more_rows_than_bits:
        return False
    return len(rows) > 4 and all(len(row.cells()) == 2 for row in rows[:50])


def entries_of(table: Table) -> Entries:
    """Return a table's entries, below a header if the first lines give their shape or number."""
    column_roles = roles(table.headings) or _USUAL_ROLES
    entries = _entries_below_header(table.rows, column_roles)
    if entries is not None:
        return entries

    widths = [len(row.cells()) for row in table.rows[:3]]
    first_line_differs = len(widths) == 3 and widths[0] != widths[1] and widths[1] == widths[2]
    if first_line_differs and not _starts_blank(table.rows[1]):
        below = _parse_entries(table.rows[1:], column_roles)
        m, n = below.shape
        raise Fault(
            f"this header fits neither the {len(below.lines):,} entries nor their shape, "
            f"{m} x {n}; unless the file is truncated, put # before it",
            table.rows[0].number,
        )
    return _parse_entries(table.rows, column_roles)


def _entries_below_header(rows: Sequence[TextLine], column_roles: Sequence[str]) -> Entries | None:
    """Try the first one, two and three lines as a header, and return the entries that one fits."""
    for lines in (1, 2, 3):
        header = rows[:lines]
        body = rows[lines:]
        sizes = numbers_or_zeros([cell for row in header for cell in row.cells()])
        if len(body) < 2 or len(sizes) > _MOST_HEADER_NUMBERS or min(sizes) < 1:
            return None
        if lines > 1 and len(header[-1].cells()) > 1:
            continue  # A header of several lines ends with a number on its own.
        try:
            entries = _parse_entries(body, column_roles)
        except Fault:
            continue
        extra = _extra_sizes(sizes, entries)
        if extra is not None and not _is_corner_entry(header, entries, column_roles):
            return entries._replace(header=header, extra=extra)
    return None


def _extra_sizes(sizes: list[int], entries: Entries) -> list[int] | None:
    """Return a header's numbers beside the entries' shape and count, or None if it does not fit."""
    count = len(entries.lines)
    if sizes == [count]:
        return []
    shape = sorted(entries.shape)
    for start in range(len(sizes) - 1):
        if sorted(sizes[start : start + 2]) == shape:
            extra = sizes[:start] + sizes[start + 2 :]
            # Above shifts, a lone extra number is Z, even if it equals the count.
            only_ones = set(entries.values) <= {"1", "1.0"}
            if count in extra and (len(extra) > 1 or only_ones):
                extra.remove(count)
            return extra
    return None


def _is_corner_entry(
    header: Sequence[TextLine], below: Entries, column_roles: Sequence[str]
) -> bool:
    """Tell whether a seeming header is the matrix's last entry, as the entries go backwards."""
    entry_width = 3 if below.values else 2
    if len(header) > 1 or len(header[0].cells()) != entry_width or below.origin == 0:
        return False
    corner = _parse_entries(header, column_roles)
    listed_again = ((below.rows == corner.rows[0]) & (below.columns == corner.columns[0])).any()
    backwards = _ascends(below.rows[::-1]) or _ascends(below.columns[::-1])
    return corner.shape == below.shape and backwards and not listed_again


def _parse_entries(rows: Sequence[TextLine], column_roles: Sequence[str]) -> Entries:
    width = len(rows[0].cells())
    places: list[list[int]] = []
    values: list[str] = []
    previous_cells: list[str] = []
    for row in rows:
        cells = row.cells()
        if len(cells) == width - 1 and _starts_blank(row):
            cells = previous_cells[:1] + cells  # A spreadsheet merges a cell with the one above.
        previous_cells = cells
        count = f"this entry has {len(cells)} numbers"
        if not 2 <= width <= len(column_roles):
            raise Fault(f"{count}; expected a row, a column and at most one value", row.number)
        if len(cells) != width:
            raise Fault(f"{count}; expected {width}", row.number)

        cell_of = dict(zip(column_roles, cells, strict=False))
        row_cell = cell_of.pop("row", "-")
        column_cell = cell_of.pop("column", "-")
        place = whole_numbers(TextLine(row.number, f"{row_cell} {column_cell}"))
        if min(place) < 0:
            raise Fault(f"the index {min(place)} is negative", row.number)
        places.append(place)
        values += cell_of.values()

    indices = np.array(places, dtype=np.int64)
    origin = 0 if indices.min() == 0 else 1
    return Entries(
        rows=indices[:, 0] - origin,
        columns=indices[:, 1] - origin,
        lines=[row.number for row in rows],
        values=values,
        origin=origin,
    )


def _starts_blank(row: TextLine) -> bool:
    return row.text[0] in ",;"


def _ascends(indices: Integers) -> bool:
    return bool((np.diff(indices) >= 0).all())


def _describe(entries: Entries, what: str, reading: Reading) -> None:
    reading.described.append(f"a list of {what}, counted from {entries.origin}")
    if entries.header:
        reading.assumed.append(
            f"assumed a header, and took {line_span(entries.header)} as the sizes"
        )
        return
    rest_is_ordered = _ascends(entries.rows[1:]) or _ascends(entries.columns[1:])
    if len(entries.lines) > 8 and rest_is_ordered and not entries.ordered():
        reading.assumed.append(
            f"assumed that line {entries.lines[0]} is an entry, though it alone is out of order; "
            "if it is a header, put # before it"
        )


def _entries_with_one(entries: Entries) -> Integers:
    """Return the indices of the entries whose value is 1, which is all of them if none has one."""
    if not entries.values:
        return np.arange(len(entries.lines))
    values = []
    for line, cell in zip(entries.lines, entries.values, strict=True):
        value = whole_number(cell)
        if value not in (0, 1):
            cause = f"the value {quoted(cell)}: only binary codes are supported"
            raise Fault(f"{cause}; for a list of shifts, --set layout=shifts", line)
        values.append(value)
    return np.flatnonzero(np.array(values))


def _stated_sizes(fields: Sequence[Field]) -> dict[str, int]:
    """Return the numbers of checks, bits and edges, as far as the fields give them."""
    sizes = {}
    for field in fields:
        cells = field.values.cells()
        if field.meaning in ("checks", "bits", "edges") and len(cells) == 1:
            sizes[field.meaning] = whole_number(cells[0])
    return {meaning: size for meaning, size in sizes.items() if size}


def _fitted_to_fields(entries: Entries, fields: Sequence[Field]) -> tuple[Entries, tuple[int, int]]:
    """Return the entries with each check first, and the shape, as far as the fields settle them."""
    sizes = _stated_sizes(fields)
    if "edges" in sizes and sizes["edges"] != len(entries.lines):
        raise _wrong_count(sizes["edges"], entries, _line_of("edges", fields))
    if "checks" not in sizes or "bits" not in sizes:
        return entries, entries.shape

    m = sizes["checks"]
    n = sizes["bits"]
    transposed = entries._replace(rows=entries.columns, columns=entries.rows)
    for candidate in (entries, transposed):
        height, width = candidate.shape
        # The last checks or bits may be unused, but only a count of edges shows that none is lost.
        if (height, width) == (m, n) or ("edges" in sizes and height <= m and width <= n):
            return candidate, (m, n)
    raise Fault(
        f"truncated or damaged: the header gives {m} checks on {n} bits, "
        f"and the entries span {entries.shape[0]} x {entries.shape[1]}",
        _line_of("checks", fields),
    )


def _line_of(meaning: str, fields: Sequence[Field]) -> int:
    return next(field.values.number for field in fields if field.meaning == meaning)


def _wrong_count(stated: int, entries: Entries, line: int) -> Fault:
    cause = f"the header gives {stated} entries, and there are {len(entries.lines)}"
    return Fault(f"truncated or damaged: {cause}", line)


def _punctured_bits(fields: Sequence[Field], origin: int, reading: Reading) -> tuple[int, ...]:
    """Return the bits that a field lists as punctured, counted as the edges are."""
    punctured: list[int] = []
    for meaning, values in fields:
        cells = values.cells()
        if meaning == "punctured" and len(cells) > 1:
            punctured = [bit - origin for bit in whole_numbers(values)]
            reading.described.append(f"line {values.number} lists the punctured bits")
        elif meaning in ("punctured", "shortened") and cells not in ([], ["0"]):
            warning = f"assumed that no bit is {meaning}, in spite of line {values.number}"
            if meaning == "shortened":
                warning += "; the key `shortened` shortens a code"
            reading.assumed.append(warning)
    return tuple(punctured)

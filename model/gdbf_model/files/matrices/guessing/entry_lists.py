"""Tables with a line for each entry: an edge (row, column) or a block (row, column, shift)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gdbf_model.codes.matrix import Code, Integers
from gdbf_model.files.matrices.guessing.labels import roles
from gdbf_model.files.matrices.quasi_cyclic import lifted, state_size
from gdbf_model.files.matrices.reading import (
    Fault,
    Field,
    Reading,
    Size,
    Table,
    check_header,
    line_span,
    whole_number,
    whole_numbers,
)
from gdbf_model.files.text import TextLine, quoted


class Entries(NamedTuple):
    """Where each entry is, from 0, with its line and its third cell if it has one."""

    rows: Integers
    columns: Integers
    lines: list[int]
    values: list[str]
    origin: int
    header: Sequence[TextLine] = ()
    extra: Sequence[int] = ()
    """The header's numbers that are not the shape or the count of entries."""

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.rows.max()) + 1, int(self.columns.max()) + 1

    def ordered(self) -> bool:
        """Whether the entries go row by row, or column by column."""
        return any((np.diff(places) >= 0).all() for places in (self.rows, self.columns))


def entries_of(table: Table) -> Entries:
    """The entries, below a header if the first lines give their shape or their number."""
    order = roles(table.headings) or ["row", "column", "value"]
    for lines in (1, 2, 3):
        sizes = [whole_number(cell) or 0 for row in table.rows[:lines] for cell in row.cells()]
        if len(table.rows) < lines + 2 or len(sizes) > 4 or min(sizes) < 1:
            break
        if lines > 1 and len(table.rows[lines - 1].cells()) > 1:
            continue
        try:
            below = _entries(table.rows[lines:], order)
        except Fault:
            continue
        extra = _beside_shape(sizes, below)
        if extra is not None and not _is_entry(table.rows[:lines], below, order):
            return below._replace(header=table.rows[:lines], extra=extra)
    first, *rest = (len(row.cells()) for row in table.rows[:3])
    if len(rest) == 2 and first != rest[0] == rest[1] and table.rows[1].text[0] not in ",;":
        below = _entries(table.rows[1:], order)
        raise Fault(
            f"this header fits neither the {len(below.lines):,} entries nor their shape, "
            f"{below.shape[0]} x {below.shape[1]}; unless the file is truncated, put # before it",
            table.rows[0].number,
        )
    return _entries(table.rows, order)


def _beside_shape(sizes: list[int], below: Entries) -> list[int] | None:
    """What is left of a header, or None if it does not describe the entries."""
    count, shape = len(below.lines), sorted(below.shape)
    if sizes == [count]:
        return []
    for at in range(len(sizes) - 1):
        if sorted(sizes[at : at + 2]) == shape:
            extra = sizes[:at] + sizes[at + 2 :]
            if count in extra and (len(extra) > 1 or set(below.values) <= {"1", "1.0"}):
                extra.remove(count)
            return extra
    return None


def _is_entry(header: Sequence[TextLine], below: Entries, order: Sequence[str]) -> bool:
    """Whether the corner of a matrix comes first merely because its entries go backwards."""
    if len(header) > 1 or len(header[0].cells()) != 2 + bool(below.values) or not below.origin:
        return False
    first = _entries(header, order)
    listed = ((below.rows == first.rows[0]) & (below.columns == first.columns[0])).any()
    backwards = any((np.diff(places) <= 0).all() for places in (below.rows, below.columns))
    return first.shape == below.shape and backwards and not listed


def _entries(rows: Sequence[TextLine], order: Sequence[str]) -> Entries:
    places: list[list[int]] = []
    values: list[str] = []
    width = len(rows[0].cells())
    last: list[str] = []
    for row in rows:
        cells = row.cells()
        if len(cells) == width - 1 and row.text[0] in ",;":
            cells = [*last[:1], *cells]  # A spreadsheet's merged cells.
        if len(cells) != width or not 2 <= width <= len(order):
            expected = (
                width if 2 <= width <= len(order) else "a row, a column and at most one value"
            )
            raise Fault(f"this entry has {len(cells)} numbers; expected {expected}", row.number)
        last, named = cells, dict(zip(order, cells, strict=False))
        place = f"{named.pop('row', '-')} {named.pop('column', '-')}"
        places.append(whole_numbers(TextLine(row.number, place)))
        values += named.values()
        if min(places[-1]) < 0:
            raise Fault(f"the index {min(places[-1])} is negative", row.number)
    indices = np.array(places, dtype=np.int64)
    origin = int(indices.min() > 0)
    lines = [row.number for row in rows]
    return Entries(indices[:, 0] - origin, indices[:, 1] - origin, lines, values, origin)


def _describe(entries: Entries, what: str, reading: Reading) -> None:
    reading.described.append(f"a list of {what}, counted from {entries.origin}")
    rest = entries._replace(rows=entries.rows[1:], columns=entries.columns[1:])
    if len(entries.lines) > 8 and not entries.header and rest.ordered() and not entries.ordered():
        reading.assumed.append(
            f"assumed that line {entries.lines[0]} is an entry, though it alone is out of order; "
            "if it is a header, put # before it"
        )
    if entries.header:
        reading.assumed.append(
            f"assumed a header, and took {line_span(entries.header)} as the sizes"
        )


def read_edges(table: Table, reading: Reading) -> Code:
    """The code of a list of its ones. An entry with the value 0 may state the matrix's size."""
    entries = entries_of(table)
    if entries.extra:
        raise Fault(
            f"truncated or damaged: the header gives {entries.extra[0]} entries, "
            f"and there are {len(entries.lines)}",
            entries.header[0].number,
        )
    _describe(entries, "edges", reading)
    entries, (m, n) = _under_fields(entries, table.fields)
    check_header(0, n, m, len(entries.lines))
    values = [whole_number(value) for value in entries.values] or [1] * len(entries.lines)
    for line, cell, value in zip(entries.lines, entries.values, values, strict=False):
        if value not in (0, 1):
            cause = f"the value {quoted(cell)}: only binary codes are supported"
            raise Fault(f"{cause}; for a list of shifts, --set layout=shifts", line)
    ones = np.flatnonzero(np.array(values))
    rows, columns = entries.rows[ones], entries.columns[ones]
    if len(repeats := np.delete(ones, np.unique(rows * n + columns, return_index=True)[1])):
        raise Fault("this entry is given twice", entries.lines[repeats[0]])
    if m > n and not roles(table.headings):
        reading.assumed.append(
            f"assumed that each edge's check comes first, though that gives {m} checks on {n} "
            "bits; if its bit does, add the heading `bit,check`"
        )
    reading.order_stated = True
    return Code(n, m, rows, columns, _punctured(table.fields, entries.origin, reading))


def counts_edges(rows: Sequence[TextLine], fields: Sequence[Field]) -> bool:
    """Whether the fields above rows of two numbers show them to be edges."""
    sizes = _stated_sizes(fields)
    if "edges" not in sizes and len(rows) <= max(sizes.get("bits", len(rows)), 4) * 1.5:
        return False
    return all(len(row.cells()) == 2 for row in rows[:50]) and len(rows) > 4


def _stated_sizes(fields: Sequence[Field]) -> dict[str, int]:
    single = {x.meaning: x.values.cells() for x in fields if len(x.values.cells()) == 1}
    sizes = {key: whole_number(single[key][0]) for key in {"checks", "bits", "edges"} & {*single}}
    return {key: size for key, size in sizes.items() if size}


def _under_fields(entries: Entries, fields: Sequence[Field]) -> tuple[Entries, tuple[int, int]]:
    """The entries with each check first, and the shape, as far as named sizes settle them."""
    sizes, count = _stated_sizes(fields), len(entries.lines)
    if sizes.get("edges", count) != count:
        raise Fault(
            f"truncated or damaged: the header gives {sizes['edges']} entries, "
            f"and there are {count}",
            next(x.values.number for x in fields if x.meaning == "edges"),
        )
    if not {"checks", "bits"} <= sizes.keys():
        return entries, entries.shape
    m, n = sizes["checks"], sizes["bits"]
    for fitting in (entries, entries._replace(rows=entries.columns, columns=entries.rows)):
        within = fitting.shape[0] <= m and fitting.shape[1] <= n
        if fitting.shape == (m, n) or (within and "edges" in sizes):
            return fitting, (m, n)
    raise Fault(
        f"truncated or damaged: the header gives {m} checks on {n} bits, "
        f"and the entries span {entries.shape[0]} x {entries.shape[1]}",
        next(x.values.number for x in fields if x.meaning == "checks"),
    )


def _punctured(fields: Sequence[Field], origin: int, reading: Reading) -> tuple[int, ...]:
    """The bits that a field lists as punctured, counted as the edges are."""
    punctured: list[int] = []
    for meaning, values in fields:
        if meaning == "punctured" and len(values.cells()) > 1:
            punctured = [bit - origin for bit in whole_numbers(values)]
            reading.described.append(f"line {values.number} lists the punctured bits")
        elif meaning in ("punctured", "shortened") and values.cells() not in ([], ["0"]):
            reading.assumed.append(
                f"assumed that no bit is {meaning}, in spite of line {values.number}"
                + "; the key `shortened` shortens a code" * (meaning == "shortened")
            )
    return tuple(punctured)


def read_shifts(table: Table, reading: Reading) -> Code:
    """The code of a list of its circulants. A block may be listed once for each of its shifts."""
    entries = entries_of(table)
    if not entries.values:
        raise Fault(
            "an entry has 2 numbers; expected a row, a column and a shift", entries.lines[0]
        )
    if entries.extra:
        state_size(Size(entries.extra[0], entries.header[0].number), reading)
    _describe(entries, "(row, column, shift)", reading)
    places = entries.rows.tolist(), entries.columns.tolist()
    return lifted(zip(entries.lines, *places, entries.values, strict=True), entries.shape, reading)

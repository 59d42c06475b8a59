"""Deciding what a bare table stands for, and saying what else it could be where that fails."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from gdbf_model.codes.matrix import Code
from gdbf_model.errors import GdbfError
from gdbf_model.files.matrices.base_tables import has_header, header_fits, read_base
from gdbf_model.files.matrices.guessing.entry_lists import (
    counts_edges,
    entries_of,
    read_edges,
    read_shifts,
)
from gdbf_model.files.matrices.guessing.index_lists import list_header, read_lists
from gdbf_model.files.matrices.guessing.labels import roles, without_labels
from gdbf_model.files.matrices.guessing.masks import LIKE_MASKS, MASKS, like_masks
from gdbf_model.files.matrices.plausible import has_no_information
from gdbf_model.files.matrices.quasi_cyclic import is_block
from gdbf_model.files.matrices.reading import Fault, Reading, Table, whole_number
from gdbf_model.files.matrices.tables import has_shape_header, only_bits, packed_cells, read_dense

_READERS: dict[str, Callable[[Table, Reading], Code]] = {
    "dense": read_dense,
    "base": read_base,
    "rows": partial(read_lists, of_rows=True),
    "columns": partial(read_lists, of_rows=False),
    "edges": read_edges,
    "shifts": read_shifts,
}
_OFFERS = {"rows": "each check's bits", "columns": "each bit's checks", "edges": "a list of edges"}


def read_table(table: Table, reading: Reading) -> Code:
    """The code of a table, in the user's `layout` or else in the one that its content shows."""
    reading.assumed += table.assumed
    reading.used.add("layout")
    if cause := _standard_table(table, reading):
        raise Fault(cause, table.rows[0].number)
    table = without_labels(table, reading)
    layout = reading.layout or stated_layout(table, reading) or _likely_layout(table, reading)
    if layout not in ("base", "shifts"):
        reading.refuse_lift(f"read with layout = {layout}")
    try:
        code = _READERS[layout](table, reading)
    except Fault as fault:
        if like_masks(table):
            cause = f"{fault}; {LIKE_MASKS}" if reading.layout else LIKE_MASKS
            raise Fault(cause, fault.line) from None
        guessed = not reading.layout and layout in ("dense", "base")
        advised = _with_advice(fault, table, layout) if guessed else fault
        masks = f". Numbers in hexadecimal may also be {MASKS}" * table.hexadecimal
        raise Fault(f"{advised}{masks}", advised.line) from None
    if code.edges < max(code.n, code.m) / 2 and (table.hexadecimal or like_masks(table)):
        raise Fault(LIKE_MASKS, table.rows[0].number)
    return code


def stated_layout(table: Table, reading: Reading) -> str | None:
    """The layout that the table's headings name, or that a header of sizes confirms."""
    width = len(table.rows[-1].cells())
    has_z = bool(reading.lift or reading.size)
    if (named := roles(table.headings)) and width <= len(named):
        return "shifts" if "shift" in named or (has_z and width == 3) else "edges"
    if not has_z and counts_edges(table.rows, table.fields):
        return "edges"
    header = None if reading.lift or has_shape_header(table.rows) else list_header(table.rows)
    # Lists that count from 1 reach their size, as shifts never do.
    if header_fits(table.rows) and not (header and header.origin):
        return "base"
    if width in (2, 3) and len(table.rows) > 4 and not (header and header.complete):
        with suppress(Fault):
            entries = entries_of(table)
            ones = {whole_number(value) for value in entries.values[:-1]} <= {1}
            marked = entries.header or (ones and entries.values and min(entries.shape) > 2)
            if marked and entries.ordered() and not (ones and has_z):
                return "edges" if ones else "shifts"
    # An alist that lost a line has two numbers below two, and might agree by chance.
    if header and (header.complete or len(table.rows[1].cells()) != 2):
        return "rows" if len(table.rows) - header.lines <= header.size else "columns"
    return None


def _likely_layout(table: Table, reading: Reading) -> str:
    rows = table.rows[has_shape_header(table.rows) :]
    if has_header(rows):
        return "base"
    if not reading.lift and (not reading.size or only_bits(rows)):
        return "dense"
    if _like_shifts(table):
        reading.assumed.append(
            "assumed that each line is (row, column, shift); if not, --set layout=base"
        )
        return "shifts"
    return "base"


def _like_shifts(table: Table) -> bool:
    """As a base matrix, three columns and more rows would have more checks than bits."""
    if len(table.rows) > 3 and len(table.rows[0].cells()) == 3 and not only_bits(table.rows):
        with suppress(Fault):
            entries = entries_of(table)
            m, n = entries.shape
            return (len(set(entries.rows)), len(set(entries.columns))) == (m, n) and m < n
    return False


def offers(table: Table) -> list[str]:
    """Each layout of indices in which the table gives a code without an unused bit or check."""
    found = []
    for layout, meaning in _OFFERS.items():
        with suppress(GdbfError):
            code = _READERS[layout](table, Reading(layout=layout))
            if (
                code.column_weights.all()
                and code.row_weights.all()
                and not has_no_information(code)
            ):
                found.append(f"{meaning} (--set layout={layout} gives n = {code.n}, m = {code.m})")
    return found


def _with_advice(fault: Fault, table: Table, layout: str) -> Fault:
    rows = table.rows[has_shape_header(table.rows) :]
    cells = {cell for row in rows for cell in packed_cells(row)}
    if only_bits(rows) or not all(map(is_block, cells)) or "blank" in str(fault):
        return fault
    widths = [len(row.cells()) for row in rows]
    could_be, even = offers(table), len(set(widths)) == 1
    if layout == "base" and not could_be and not _like_addresses(table):
        return fault
    cause = str(fault)
    if table.flat and layout == "dense":
        cause = f"a flat list of {sum(widths)} numbers, not only 0 and 1, taken a line to a row"
    if layout == "dense" and even:
        shape = f"a base matrix of {len(rows)} x {widths[0]} blocks"
        shape = "a list of (row, column, shift)" if _like_shifts(table) else shape
        if len(rows) <= widths[0] or _like_shifts(table) or not could_be:
            could_be.insert(0, f"{shape}, which needs its circulant size, `lift` (--set lift=Z)")
        could_be.append("a non-binary code, which is not supported")
    elif layout == "dense":
        usual = max(set(widths), key=widths.count)
        odd = next(row for row, width in zip(rows, widths, strict=True) if width != usual)
        cause = f"the rows have {min(widths)} to {max(widths)} entries, and not only 0 and 1"
        fault = Fault(cause, odd.number)
        if not could_be and not _like_addresses(table):
            could_be.append("a base matrix with a damaged row, which also needs `lift`")
            could_be.append(
                "lists of indices that leave some unused (--set layout=rows or columns)"
            )
    if _like_addresses(table) and not could_be:
        could_be.append(
            "a DVB-S2 address table. gdbf does not expand those: give the matrix as an alist"
        )
    return Fault(f"{cause}. It could be {'; or '.join(could_be)}", fault.line)


def _like_addresses(table: Table) -> bool:
    """A DVB table has long rows and then short ones, of distinct numbers."""
    rows = [row.cells() for row in table.rows]
    widths = [len(cells) for cells in rows]
    distinct = all(len(set(cells)) == len(cells) and "".join(cells).isdigit() for cells in rows)
    return distinct and 1 < len(set(widths)) <= 4 and widths == sorted(widths, reverse=True)


def _standard_table(table: Table, reading: Reading) -> str | None:
    """3GPP lists each block with a shift for each of several sets of sizes."""
    merged = sum(row.text[:1] in ",;" for row in table.rows)
    named = re.search(r"(?i)row.*col.*(set|i_?ls)", " ".join(table.headings))
    widths = {len(row.cells()) for row in table.rows[1:]}
    like = widths == {9, 10} and 2 * merged > len(table.rows)
    if reading.layout in (None, "shifts") and max(widths, default=0) > 3 and (named or like):
        return (
            "this looks like a 3GPP shift table, with a column of shifts for each set index. Keep "
            "the row, the column and the shifts of the set that has your Z, and read that with "
            "--set layout=shifts --set lift=Z --set reduce_shifts=modulo"
        )
    return None

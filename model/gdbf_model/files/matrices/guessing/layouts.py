"""Deciding what a bare table stands for, and saying what else it could be where that fails.

The layout is the user's if the key `layout` is set. Otherwise it is the stated one, which headings
name or a header of sizes confirms, or failing that the likeliest.
"""

import re
from collections.abc import Callable, Sequence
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
from gdbf_model.files.matrices.guessing.headers import unknown_header
from gdbf_model.files.matrices.guessing.index_lists import list_header, read_lists
from gdbf_model.files.matrices.guessing.labels import report_blank_columns, roles, without_labels
from gdbf_model.files.matrices.guessing.masks import LIKE_MASKS, MASKS, like_masks
from gdbf_model.files.matrices.plausible import has_no_information
from gdbf_model.files.matrices.quasi_cyclic import is_block
from gdbf_model.files.matrices.reading import Fault, Reading, Table, whole_number
from gdbf_model.files.matrices.tables import has_shape_header, only_bits, packed_cells, read_dense
from gdbf_model.files.text import TextLine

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
    """Read the code of a table, in the user's `layout` or in the one that its content shows."""
    reading.assumed += table.assumed
    reading.used.add("layout")
    _refuse_3gpp_table(table, reading)
    report_blank_columns(table, reading)
    table = without_labels(table, reading)
    layout = reading.layout or stated_layout(table, reading) or _likely_layout(table, reading)
    if layout not in ("base", "shifts"):
        reading.refuse_lift(f"read with layout = {layout}")

    try:
        code = _READERS[layout](table, reading)
    except Fault as fault:
        raise _explained(fault, table, layout, reading) from None
    mostly_unused = code.edges < max(code.n, code.m) / 2
    if mostly_unused and (table.hexadecimal or like_masks(table)):
        raise Fault(LIKE_MASKS, table.rows[0].number)
    return code


def stated_layout(table: Table, reading: Reading) -> str | None:
    """Return the layout that the table's headings name, or that a header of sizes confirms."""
    width = len(table.rows[-1].cells())
    has_z = bool(reading.lift or reading.size)
    column_roles = roles(table.headings)
    if column_roles and width <= len(column_roles):
        has_shifts = "shift" in column_roles or (has_z and width == 3)
        return "shifts" if has_shifts else "edges"
    if not has_z and counts_edges(table.rows, table.fields):
        return "edges"

    header = None
    if not reading.lift and not has_shape_header(table.rows):
        header = list_header(table.rows)
    # Lists that count from 1 reach their size, as shifts never do.
    lists_reach_size = header is not None and header.origin == 1
    if header_fits(table.rows) and not lists_reach_size:
        return "base"

    has_complete_header = header is not None and header.complete
    if width in (2, 3) and len(table.rows) > 4 and not has_complete_header:
        layout = _layout_of_entries(table, has_z)
        if layout:
            return layout

    # An alist that lost a line has two numbers below two, and might agree by chance.
    if header and (header.complete or len(table.rows[1].cells()) != 2):
        lists = len(table.rows) - header.lines
        return "rows" if lists <= header.size else "columns"
    return None


def _layout_of_entries(table: Table, has_z: bool) -> str | None:
    """Return `edges` or `shifts` for ordered entries that have a header, or a column of ones."""
    try:
        entries = entries_of(table)
    except Fault:
        return None
    # The last entry may be a 0 that gives the matrix's size.
    only_ones = all(whole_number(value) == 1 for value in entries.values[:-1])
    has_column_of_ones = only_ones and bool(entries.values) and min(entries.shape) > 2
    if not (entries.header or has_column_of_ones) or not entries.ordered():
        return None
    if not only_ones:
        return "shifts"
    return None if has_z else "edges"


def _likely_layout(table: Table, reading: Reading) -> str:
    rows = _below_shape(table)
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


def _below_shape(table: Table) -> Sequence[TextLine]:
    return table.rows[1:] if has_shape_header(table.rows) else table.rows


def _like_shifts(table: Table) -> bool:
    """Tell whether a tall table of three columns lists the blocks of a wide base matrix.

    As a base matrix itself, it would have more checks than bits.
    """
    if len(table.rows) <= 3 or len(table.rows[0].cells()) != 3 or only_bits(table.rows):
        return False
    try:
        entries = entries_of(table)
    except Fault:
        return False
    m, n = entries.shape
    return m < n and len(set(entries.rows)) == m and len(set(entries.columns)) == n


def offers(table: Table) -> list[str]:
    """Describe each layout of indices in which the table gives a code with no unused node."""
    descriptions = []
    for layout, meaning in _OFFERS.items():
        try:
            code = _READERS[layout](table, Reading(layout=layout))
        except GdbfError:
            continue
        all_used = code.column_weights.all() and code.row_weights.all()
        if all_used and not has_no_information(code):
            sizes = f"n = {code.n}, m = {code.m}"
            descriptions.append(f"{meaning} (--set layout={layout} gives {sizes})")
    return descriptions


def _explained(fault: Fault, table: Table, layout: str, reading: Reading) -> Fault:
    """Add to a reader's fault what else the table could be."""
    if like_masks(table):
        cause = f"{fault}; {LIKE_MASKS}" if reading.layout else LIKE_MASKS
        return Fault(cause, fault.line)
    header_fault = unknown_header(table.rows) if layout in ("dense", "base") else None
    if header_fault and not header_fits(table.rows) and not offers(table):
        return header_fault
    if not reading.layout and _may_be_another_layout(fault, table):
        if layout == "dense":
            fault = _not_dense(fault, table)
        elif layout == "base":
            fault = _with_alternatives(fault, table, offers(table))
    if table.hexadecimal:
        return Fault(f"{fault}. Numbers in hexadecimal may also be {MASKS}", fault.line)
    return fault


def _may_be_another_layout(fault: Fault, table: Table) -> bool:
    """Tell whether a table that failed to read holds shifts or indices, and no plain damage."""
    rows = _below_shape(table)
    cells = {cell for row in rows for cell in packed_cells(row)}
    return not only_bits(rows) and all(map(is_block, cells)) and "blank" not in str(fault)


def _not_dense(fault: Fault, table: Table) -> Fault:
    """Say what a table could be that was taken for a dense matrix, but has other numbers."""
    rows = _below_shape(table)
    widths = [len(row.cells()) for row in rows]
    could_be = offers(table)

    if len(set(widths)) > 1:
        usual_width = max(set(widths), key=widths.count)
        odd_row = next(row for row in rows if len(row.cells()) != usual_width)
        cause = f"the rows have {min(widths)} to {max(widths)} entries, and not only 0 and 1"
        if not could_be and not _like_addresses(table):
            could_be = [
                "a base matrix with a damaged row, which also needs `lift`",
                "lists of indices that leave some unused (--set layout=rows or columns)",
            ]
        return _with_alternatives(Fault(cause, odd_row.number), table, could_be)

    if table.flat:
        cause = f"a flat list of {sum(widths)} numbers, not only 0 and 1, taken a line to a row"
        fault = Fault(cause, fault.line)
    needs_lift = "which needs its circulant size, `lift` (--set lift=Z)"
    if _like_shifts(table):
        could_be.insert(0, f"a list of (row, column, shift), {needs_lift}")
    elif len(rows) <= widths[0] or not could_be:
        could_be.insert(0, f"a base matrix of {len(rows)} x {widths[0]} blocks, {needs_lift}")
    could_be.append("a non-binary code, which is not supported")
    return _with_alternatives(fault, table, could_be)


def _with_alternatives(fault: Fault, table: Table, could_be: list[str]) -> Fault:
    if not could_be and _like_addresses(table):
        could_be = [
            "a DVB-S2 address table. gdbf does not expand those: give the matrix as an alist"
        ]
    if not could_be:
        return fault
    return Fault(f"{fault}. It could be {'; or '.join(could_be)}", fault.line)


def _like_addresses(table: Table) -> bool:
    """Tell whether a table has long rows and then short ones of distinct numbers, as DVB's do."""
    rows = [row.cells() for row in table.rows]
    for cells in rows:
        if len(set(cells)) < len(cells) or not "".join(cells).isdigit():
            return False
    widths = [len(cells) for cells in rows]
    return 2 <= len(set(widths)) <= 4 and widths == sorted(widths, reverse=True)


def _refuse_3gpp_table(table: Table, reading: Reading) -> None:
    """Refuse a table that lists each block with a shift for each of several sets of sizes."""
    widths = {len(row.cells()) for row in table.rows[1:]}
    if reading.layout not in (None, "shifts") or max(widths, default=0) <= 3:
        return
    has_headings = re.search(r"(?i)row.*col.*(set|i_?ls)", " ".join(table.headings))
    # A line has its row, its column and eight shifts. Most lack the row, whose cell is merged.
    merged_lines = sum(row.text[:1] in ",;" for row in table.rows)
    has_shape = widths == {9, 10} and 2 * merged_lines > len(table.rows)
    if has_headings or has_shape:
        raise Fault(
            "this looks like a 3GPP shift table, with a column of shifts for each set index. Keep "
            "the row, the column and the shifts of the set that has your Z, and read that with "
            "--set layout=shifts --set lift=Z --set reduce_shifts=modulo",
            table.rows[0].number,
        )

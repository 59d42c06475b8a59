"""Compressed sparse rows and columns: a list of indices, and pointers to where each row begins.

The pointers divide the indices into lists, one for each row or one for each column. The owner of an
index is the row or column whose list it is in, and its member is the column or row that it names.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Code, Integers
from gdbf_model.files.matrices.quasi_cyclic import BlockCell, lifted
from gdbf_model.files.matrices.reading import Fault, Reading, check_header

LARGEST_EXACT = 2**53
"""A float holds every whole number below this exactly."""

_ROW_WORDS = r"row|check|chk|(?<![a-z])cn"
_COLUMN_WORDS = r"col|bit|var|(?<![a-z])vn"
_ORDERS = {
    "rows": r"(?<![a-z])(csr|crs|compressed[ _]?(sparse[ _]?)?row)",
    "columns": r"(?<![a-z])((bin|qc)?csc|ccs|compressed[ _]?(sparse[ _]?)?col)",
}


class NumberList(NamedTuple):
    """A flat list of numbers in a file."""

    name: str
    values: NDArray[np.float64]
    line: int = 0

    @property
    def last_name(self) -> str:
        """The list's name without those of the structures around it."""
        return self.name.rpartition(".")[2]

    @property
    def title(self) -> str:
        """What a message calls the list."""
        return repr(self.name) if self.name else f"the list of line {self.line}"


class Compressed(NamedTuple):
    """The lists of one matrix, and what else the file says of it."""

    pointers: NumberList
    indices: NumberList
    values: NumberList | None
    sizes: Mapping[str, int]
    """The numbers of checks, bits and edges, as far as they are given."""
    order: str = ""
    """`rows` or `columns` if the file says in words which it holds, and otherwise empty."""


def stated_order(text: str) -> str:
    """Return `rows` if the words say CSR alone, `columns` if they say CSC alone, and else ""."""
    orders = [order for order, words in _ORDERS.items() if re.search(words, text.lower())]
    return orders[0] if len(orders) == 1 else ""


def read_compressed(matrix: Compressed, reading: Reading) -> Code:
    """Read the code of a compressed H, or of a compressed base matrix whose values are shifts."""
    pointers = _pointers(matrix)
    indices = _whole_values(matrix.indices)
    owner_count = len(pointers) - 1
    stated_members = _stated_member_count(matrix, owner_count)
    origin = _origin(matrix, indices, stated_members, reading)

    owners = np.arange(owner_count).repeat(np.diff(pointers))
    members = indices - origin
    member_count = stated_members or int(members.max()) + 1
    outside = indices[members >= member_count]
    if len(outside):
        cause = f"the index {outside[0]} in {matrix.indices.title} is out of range"
        raise Fault(f"{cause} for {member_count}, counted from {origin}", matrix.indices.line)

    order = _order(matrix, owner_count, member_count, reading)
    reading.described.append(f"compressed sparse {order}, counted from {origin}")
    if order == "rows":
        return _code(matrix, owners, members, (owner_count, member_count), reading)
    return _code(matrix, members, owners, (member_count, owner_count), reading)


def _code(
    matrix: Compressed, rows: Integers, columns: Integers, shape: tuple[int, int], reading: Reading
) -> Code:
    """Make the code with the matrix's values, which are bits or shifts, at these places."""
    m, n = shape
    check_header(matrix.pointers.line, n, m, len(rows))
    if matrix.values is None:
        reading.refuse_lift("a sparse matrix with no list of shifts")
        return Code(n, m, rows, columns)

    values = _whole_values(matrix.values)
    line = matrix.values.line
    if reading.lift or (reading.size and values.max() > 1):
        entries = zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True)
        cells = (BlockCell(line, row, column, str(shift)) for row, column, shift in entries)
        return lifted(cells, shape, reading)
    if values.max() > 1:
        raise Fault(
            f"{matrix.values.title} holds the value {values.max()}. If its values are shifts, give "
            "the circulant size (--set lift=Z); a non-binary code is not supported",
            line,
        )
    return Code(n, m, rows[values == 1], columns[values == 1])


def _whole_values(numbers: NumberList) -> Integers:
    values = numbers.values
    is_whole = (values >= 0) & (values < LARGEST_EXACT) & (values == np.floor(values))
    wrong = values[~is_whole]
    if len(wrong):
        what = "something that is no number" if np.isnan(wrong[0]) else f"{wrong[0]:g}"
        raise Fault(f"{numbers.title} holds {what}; expected whole numbers from 0", numbers.line)
    return values.astype(np.int64)


def _pointers(matrix: Compressed) -> Integers:
    """Return where each list begins, from 0, and where the last one ends."""
    title = matrix.pointers.title
    line = matrix.pointers.line
    pointers = _whole_values(matrix.pointers)
    if pointers[0] > 1:
        raise Fault(f"{title} begins with {pointers[0]}; pointers begin with 0 or 1", line)
    falls = np.flatnonzero(np.diff(pointers) < 0)
    if len(falls):
        step = f"from {pointers[falls[0]]} to {pointers[falls[0] + 1]}"
        raise Fault(f"the pointers in {title} go backwards, {step}", line)

    pointers = pointers - pointers[0]
    edges = len(matrix.indices.values)
    if pointers[-1] < edges and len(pointers) in _stated_shape(matrix):
        pointers = np.append(pointers, edges)  # Some programs leave the last end out.

    for numbers in (matrix.indices, matrix.values):
        if numbers is not None and len(numbers.values) != pointers[-1]:
            raise Fault(
                f"truncated or damaged: the pointers in {title} span {pointers[-1]:,} entries, "
                f"and {numbers.title} has {len(numbers.values):,}",
                numbers.line,
            )
    stated_edges = matrix.sizes.get("edges", edges)
    if stated_edges != edges:
        cause = f"the file gives {stated_edges:,} entries, and there are {edges:,}"
        raise Fault(f"truncated or damaged: {cause}", matrix.indices.line)
    return pointers


def _stated_shape(matrix: Compressed) -> list[int]:
    """Return the numbers of checks and of bits, as far as the file gives them."""
    return [matrix.sizes[key] for key in ("checks", "bits") if key in matrix.sizes]


def _stated_member_count(matrix: Compressed, owner_count: int) -> int:
    """Return the side of the stated shape that is not the number of lists, or 0 without a shape."""
    shape = _stated_shape(matrix)
    if len(shape) != 2:
        return 0
    if owner_count not in shape:
        raise Fault(
            f"{matrix.pointers.title} has {owner_count + 1} pointers, which suits neither side of "
            f"the stated shape, {shape[0]} x {shape[1]}",
            matrix.pointers.line,
        )
    shape.remove(owner_count)
    return shape[0]


def _origin(matrix: Compressed, indices: Integers, stated_members: int, reading: Reading) -> int:
    """Return the first index. It mostly equals the first pointer, but not in every program."""
    pointers_from_zero = matrix.pointers.values[0] == 0
    if indices.min() == 0 or (pointers_from_zero and indices.max() < stated_members):
        return 0
    if pointers_from_zero and not stated_members:
        reading.assumed.append("assumed that the indices count from 1, as none of them is 0")
    return 1


def _order(matrix: Compressed, owner_count: int, member_count: int, reading: Reading) -> str:
    """Decide whether the pointers are to `rows` or to `columns`, by the surest sign there is."""
    reading.used.add("layout")
    if reading.layout not in (None, "rows", "columns"):
        raise Fault("these lists are compressed rows or columns: layout can only say which")
    order = (
        reading.layout
        or _order_by_name(matrix.pointers, rows=_ROW_WORDS, columns=f"{_COLUMN_WORDS}|^jc$")
        or matrix.order
        or _order_by_name(matrix.indices, rows=_COLUMN_WORDS, columns=_ROW_WORDS)
    )
    if order:
        return order

    # A code has fewer checks than bits.
    checks, bits = sorted([owner_count, member_count])
    order = "rows" if owner_count == checks else "columns"
    if checks == bits or matrix.sizes.get("checks") != checks:
        other = "columns" if order == "rows" else "rows"
        reading.assumed.append(
            f"assumed compressed sparse {order}, which gives {checks} checks on {bits} bits; "
            f"if not, --set layout={other}"
        )
    return order


def _order_by_name(numbers: NumberList, *, rows: str, columns: str) -> str | None:
    """Return the order whose pattern alone is found in the list's name, if there is one."""
    name = numbers.last_name.lower()
    suggests_rows = re.search(rows, name) is not None
    suggests_columns = re.search(columns, name) is not None
    if suggests_rows == suggests_columns:
        return None
    return "rows" if suggests_rows else "columns"

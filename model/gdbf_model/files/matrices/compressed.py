"""Compressed sparse rows and columns: a list of indices, and pointers to where each row begins."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Code, Integers
from gdbf_model.files.matrices.quasi_cyclic import lifted
from gdbf_model.files.matrices.reading import Fault, Reading, check_header

_ROW, _COLUMN = r"row|check|chk|(?<![a-z])cn", r"col|bit|var|(?<![a-z])vn"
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
    def title(self) -> str:
        return repr(self.name) if self.name else f"the list of line {self.line}"


class Compressed(NamedTuple):
    """The lists of one matrix, and what else the file says of it."""

    pointers: NumberList
    indices: NumberList
    values: NumberList | None
    sizes: Mapping[str, int]
    """The numbers of checks, bits and edges, as far as they are given."""
    order: str = ""
    """Whether the file says in words that it holds rows or columns."""


def stated_order(text: str) -> str:
    """`rows` if the words say CSR alone, `columns` if they say CSC alone, and else ""."""
    found = [order for order, form in _ORDERS.items() if re.search(form, text.lower())]
    return found[0] if len(found) == 1 else ""


def read_compressed(matrix: Compressed, reading: Reading) -> Code:
    """The code of a compressed H, or of a compressed base matrix whose values are shifts."""
    pointers, indices = _pointers(matrix), _whole(matrix.indices)
    count = len(pointers) - 1
    # Whichever stated size is not the number of lists is the number of things that they list.
    shape = [matrix.sizes[key] for key in ("checks", "bits") if key in matrix.sizes]
    if len(shape) == 2 and count not in shape:
        raise Fault(
            f"{matrix.pointers.title} has {count + 1} pointers, which suits neither side of the "
            f"stated shape, {shape[0]} x {shape[1]}",
            matrix.pointers.line,
        )
    stated = sum(shape) - count if len(shape) == 2 else 0
    origin = _origin(matrix, indices, stated, reading)
    members, owners = indices - origin, np.arange(count).repeat(np.diff(pointers))
    size = stated or int(members.max()) + 1
    if len(outside := indices[members >= size]):
        cause = f"the index {outside[0]} in {matrix.indices.title} is out of range"
        raise Fault(f"{cause} for {size}, counted from {origin}", matrix.indices.line)
    order = _order(matrix, count, size, reading)
    m, n = (count, size) if order == "rows" else (size, count)
    rows, columns = (owners, members) if order == "rows" else (members, owners)
    check_header(matrix.pointers.line, n, m, len(indices))
    reading.described.append(f"compressed sparse {order}, counted from {origin}")

    values = _whole(matrix.values) if matrix.values else np.ones_like(indices)
    if matrix.values and (reading.lift or (reading.size and values.max() > 1)):
        line, shifts = [matrix.values.line] * len(values), map(str, values.tolist())
        blocks = zip(line, rows.tolist(), columns.tolist(), shifts, strict=True)
        return lifted(blocks, (m, n), reading)
    reading.refuse_lift("a sparse matrix with no list of shifts")
    if matrix.values and values.max() > 1:
        raise Fault(
            f"{matrix.values.title} holds the value {values.max()}. If its values are shifts, give "
            "the circulant size (--set lift=Z); a non-binary code is not supported",
            matrix.values.line,
        )
    return Code(n, m, rows[values == 1], columns[values == 1])


def _whole(numbers: NumberList) -> Integers:
    values = numbers.values
    if len(wrong := values[~((values >= 0) & (values < 2**53) & (values == np.floor(values)))]):
        what = "something that is no number" if np.isnan(wrong[0]) else f"{wrong[0]:g}"
        raise Fault(f"{numbers.title} holds {what}; expected whole numbers from 0", numbers.line)
    return values.astype(np.int64)


def _pointers(matrix: Compressed) -> Integers:
    """Where each list begins, from 0, and where the last one ends."""
    pointers, (title, line) = _whole(matrix.pointers), (matrix.pointers.title, matrix.pointers.line)
    if pointers[0] > 1:
        raise Fault(f"{title} begins with {pointers[0]}; pointers begin with 0 or 1", line)
    if len(back := np.flatnonzero(np.diff(pointers) < 0)):
        step = f"from {pointers[back[0]]} to {pointers[back[0] + 1]}"
        raise Fault(f"the pointers in {title} go backwards, {step}", line)
    pointers, edges = pointers - pointers[0], len(matrix.indices.values)
    if pointers[-1] < edges and len(pointers) in map(matrix.sizes.get, ("checks", "bits")):
        pointers = np.append(pointers, edges)  # Some programs leave the last end out.
    for numbers in filter(None, (matrix.indices, matrix.values)):
        if len(numbers.values) != pointers[-1]:
            raise Fault(
                f"truncated or damaged: the pointers in {title} span {pointers[-1]:,} entries, "
                f"and {numbers.title} has {len(numbers.values):,}",
                numbers.line,
            )
    if (stated := matrix.sizes.get("edges", edges)) != edges:
        cause = f"the file gives {stated:,} entries, and there are {edges:,}"
        raise Fault(f"truncated or damaged: {cause}", matrix.indices.line)
    return pointers


def _origin(matrix: Compressed, indices: Integers, size: int, reading: Reading) -> int:
    """The first index. It is mostly the first pointer, but some programs count the two apart."""
    if indices.min() == 0 or (indices.max() < size and matrix.pointers.values[0] == 0):
        return 0
    if matrix.pointers.values[0] == 0 and not size:
        reading.assumed.append("assumed that the indices count from 1, as none of them is 0")
    return 1


def _order(matrix: Compressed, count: int, size: int, reading: Reading) -> str:
    """Whether the pointers are to rows or to columns."""
    reading.used.add("layout")
    if reading.layout not in (None, "rows", "columns"):
        raise Fault("these lists are compressed rows or columns: layout can only say which")
    pointers, indices = (x.name.rpartition(".")[2].lower() for x in matrix[:2])
    signs = [
        (reading.layout == "rows", reading.layout == "columns"),
        (re.search(_ROW, pointers), re.search(f"{_COLUMN}|^jc$", pointers)),
        (matrix.order == "rows", matrix.order == "columns"),
        (re.search(_COLUMN, indices), re.search(_ROW, indices)),
    ]
    for of_rows, of_columns in signs:
        if bool(of_rows) != bool(of_columns):
            return "rows" if of_rows else "columns"
    order, other = ("rows", "columns") if count <= size else ("columns", "rows")
    if count == size or matrix.sizes.get("checks") != min(count, size):
        reading.assumed.append(
            f"assumed compressed sparse {order}, which gives {min(count, size)} checks on "
            f"{max(count, size)} bits; if not, --set layout={other}"
        )
    return order

"""What every matrix reader shares."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gdbf_model.codes.matrix import Integers, check_size
from gdbf_model.errors import GdbfError
from gdbf_model.files.text import TextLine, is_number, quoted

_LARGEST_NUMBER = 2**62
_SAFE_DIGITS = 18
"""A number of this many digits is surely below `_LARGEST_NUMBER`."""


class Fault(GdbfError):
    """What is wrong with a file, and on which line. `read_code` adds the file's name."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.line = line


class Size(NamedTuple):
    """A circulant size that a file states. `lift` may overrule one that is not `firm`."""

    z: int
    line: int = 0
    firm: bool = True


class Field(NamedTuple):
    """A line of a header: what it is about, or "" if that is unknown, and its values."""

    meaning: str
    values: TextLine


class Table(NamedTuple):
    """Rows of cells, whatever they stand for."""

    rows: Sequence[TextLine]
    headings: Sequence[str] = ()
    """The words above the table's columns."""
    assumed: Sequence[str] = ()
    """What was assumed in finding the table, which matters only if it is the one that is read."""
    bare: bool = False
    """Whether the table stands in no brackets, so that even one row is a table, and no list."""
    flat: bool = False
    """Whether the table is one list, so that only the ends of lines could divide it into rows."""
    hexadecimal: bool = False
    """Whether the numbers were written in hexadecimal or in binary."""
    fields: Sequence[Field] = ()
    """The named numbers above the table."""

    def first_cells(self) -> list[str]:
        """Return the cells of the table's top left corner, which are enough to judge it by."""
        return [cell for row in self.rows[:50] for cell in row.cells()[:200]]


@dataclass
class Reading:
    """What the user said about a file, how its reader took it, and what that assumed."""

    lift: int | None = None
    layout: str | None = None
    variable: str | None = None
    reduce_shifts: str | None = None
    scale_from: int | None = None
    """The Z that the shifts were written for, if the user gave it."""
    size: Size | None = None
    """The Z that the file states."""
    described: list[str] = field(default_factory=list)
    """The phrases that tell the user how the file was read."""
    assumed: list[str] = field(default_factory=list)
    """The warnings, one for each guess that may be wrong."""
    used: set[str] = field(default_factory=set)
    """The keys that had an effect."""
    order_stated: bool = False
    """Whether the file or the user says that the matrix is not transposed."""
    literal: bool = False
    """Whether the format is one that gdbf writes, and so may hold any matrix at all."""

    def attempt(self) -> "Reading":
        """Return a copy for an attempt that may fail, which then leaves no trace here."""
        return replace(self, described=[], assumed=[], used=set())

    def adopt(self, attempt: "Reading") -> None:
        """Take over what a successful attempt recorded."""
        self.described += attempt.described
        self.assumed += attempt.assumed
        self.used |= attempt.used
        self.order_stated |= attempt.order_stated
        self.literal |= attempt.literal

    def refuse_lift(self, holder: str) -> None:
        """Refuse the key `lift`, if it is set, for a file that `holder` describes."""
        if self.lift is not None:
            raise Fault(f"lift applies only to a base matrix, and this is {holder}")


def check_header(line: int, n: int, m: int, edges: int = 0) -> None:
    """Refuse the size that a line claims, if it is past the limits."""
    try:
        check_size(n, m, edges)
    except GdbfError as error:
        raise Fault(str(error), line) from None


def whole_number(cell: str) -> int | None:
    """Return the value of a cell such as `3`, `3.0` or `3e+00`, if it is whole and fits 64 bits."""
    if len(cell) <= _SAFE_DIGITS and cell.isascii() and cell.isdigit():
        return int(cell)
    if not is_number(cell):
        return None
    value = float(cell)
    if abs(value) < _LARGEST_NUMBER and value.is_integer():
        return int(value)
    return None


def whole_numbers(line: TextLine) -> list[int]:
    """Return the cells of a line as whole numbers, or refuse the first that is none."""
    numbers = []
    for cell in line.cells():
        number = whole_number(cell)
        if number is None:
            is_digits = cell.isascii() and cell.isdigit()
            cause = "is past every limit" if is_digits else "is not a whole number"
            raise Fault(f"{quoted(cell)} {cause}", line.number)
        numbers.append(number)
    return numbers


def numbers_or_zeros(cells: Sequence[str]) -> list[int]:
    """Return the cells as whole numbers, with 0 for each that is none, and so is no size."""
    return [whole_number(cell) or 0 for cell in cells]


def first_repeat(values: Integers) -> int | None:
    """Return the index of the first value that equals an earlier one, if any does."""
    _, first_places = np.unique(values, return_index=True)
    repeats = np.delete(np.arange(len(values)), first_places)
    return int(repeats[0]) if len(repeats) else None


def line_span(rows: Sequence[TextLine]) -> str:
    """Say where rows stand, as `line 3` or `lines 3-7`."""
    first = rows[0].number
    last = rows[-1].number
    return f"line {first}" if first == last else f"lines {first}-{last}"

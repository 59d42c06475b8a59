"""What every matrix reader shares."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gdbf_model.codes.matrix import check_size
from gdbf_model.errors import GdbfError
from gdbf_model.files.text import TextLine, is_number, quoted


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
    """The words above its columns."""
    assumed: Sequence[str] = ()
    """What was assumed in finding it, which matters only if it is the one that is read."""
    bare: bool = False
    """Whether it stands in no brackets, so that even one row of it is a table, and no list."""
    flat: bool = False
    """Whether it is one list, so that only the ends of lines could divide it into rows."""
    hexadecimal: bool = False
    """Whether its numbers were written in hexadecimal or in binary."""
    fields: Sequence[Field] = ()
    """The named numbers above it."""


@dataclass
class Reading:
    """What the user said about a file, how its reader took it, and what that assumed."""

    lift: int | None = None
    layout: str | None = None
    variable: str | None = None
    reduce_shifts: str | None = None
    scale_from: int | None = None
    size: Size | None = None
    described: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    """The keys that had an effect."""
    order_stated: bool = False
    """Whether the file or the user says that the matrix is not transposed."""
    literal: bool = False
    """Whether the format is one that gdbf writes, and so may hold any matrix at all."""

    def attempt(self) -> "Reading":
        """A copy for a reading that may come to nothing."""
        return replace(self, described=[], assumed=[], used=set())

    def adopt(self, attempt: "Reading") -> None:
        self.described += attempt.described
        self.assumed += attempt.assumed
        self.used |= attempt.used
        self.order_stated |= attempt.order_stated
        self.literal |= attempt.literal

    def refuse_lift(self, holder: str) -> None:
        if self.lift is not None:
            raise Fault(f"lift applies only to a base matrix, and this is {holder}")


def check_header(line: int, n: int, m: int, edges: int = 0) -> None:
    """Refuse the size that a line claims, if it is past the limits."""
    try:
        check_size(n, m, edges)
    except GdbfError as error:
        raise Fault(str(error), line) from None


def whole_number(cell: str) -> int | None:
    """The value of a cell such as `3`, `3.0` or `3e+00`, if it is whole and fits 64 bits."""
    if len(cell) <= 18 and cell.isascii() and cell.isdigit():
        return int(cell)
    if is_number(cell) and abs(value := float(cell)) < 2**62 and value.is_integer():
        return int(value)
    return None


def whole_numbers(line: TextLine) -> list[int]:
    """Every cell of a line as a whole number."""
    numbers = []
    for cell in line.cells():
        number = whole_number(cell)
        if number is None:
            cause = (
                "is past every limit"
                if cell.isascii() and cell.isdigit()
                else "is not a whole number"
            )
            raise Fault(f"{quoted(cell)} {cause}", line.number)
        numbers.append(number)
    return numbers


def line_span(rows: Sequence[TextLine]) -> str:
    """Where rows stand, as `line 3` or `lines 3-7`."""
    first, last = rows[0].number, rows[-1].number
    return f"line {first}" if first == last else f"lines {first}-{last}"

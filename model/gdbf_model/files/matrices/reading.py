"""What every matrix reader shares."""

from dataclasses import dataclass, field

from gdbf_model.codes.matrix import check_size
from gdbf_model.errors import GdbfError
from gdbf_model.files.text import Line, is_number, quoted


class Fault(GdbfError):
    """What is wrong with a file, and on which line. `read_code` adds the file's name."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.line = line


@dataclass
class Reading:
    """What the user said about a file, and what its reader assumed."""

    lift: int | None = None
    assumed: list[str] = field(default_factory=list)
    order_stated: bool = False
    """Whether the file itself says that it is not transposed."""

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


def whole_numbers(line: Line) -> list[int]:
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

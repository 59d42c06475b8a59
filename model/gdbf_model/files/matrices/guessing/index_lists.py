"""Tables with a line for each check that lists its bits, or for each bit that lists its checks.

The owner of a list is the check or bit that its line stands for, and its members are what it lists.
"""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_model.files.matrices.quasi_cyclic import is_empty
from gdbf_model.files.matrices.reading import (
    Fault,
    Reading,
    Table,
    check_header,
    line_span,
    whole_number,
    whole_numbers,
)
from gdbf_model.files.text import TextLine


class ListHeader(NamedTuple):
    """Leading lines that give the numbers of owners and of members, as PEG programs write."""

    lines: int
    size: int
    """The number of members."""
    complete: bool
    """Whether the header also gives the length of the longest list."""
    origin: int
    """The first index, which is 0 or 1."""


def list_header(rows: Sequence[TextLine]) -> ListHeader | None:
    """Return the header of these lists, if they have one that agrees with them."""
    for lines in (3, 2, 1):
        sizes = _header_numbers(rows[:lines])
        body = rows[lines:]
        if len(sizes) not in (2, 3) or len(body) < 2 or len(body) not in sizes[:2]:
            continue
        try:
            members = {index for row in body for index in _indices(row)}
        except Fault:
            return None

        size = sizes[1] if sizes[0] == len(body) else sizes[0]
        if size is None or not 0 < size <= len(members):
            continue
        complete = len(sizes) == 3
        if complete and sizes[2] != max(len(row.cells()) for row in body):
            continue
        if max(members) == size:
            return ListHeader(lines, size, complete, origin=1)
        if max(members) == size - 1 and 0 in members:
            return ListHeader(lines, size, complete, origin=0)
    return None


def _header_numbers(lines: Sequence[TextLine]) -> list[int | None]:
    numbers = [whole_number(cell) for line in lines for cell in line.cells()]
    if len(lines) == 1:  # A header of one line may be padded as the lists are.
        while len(numbers) > 2 and numbers[-1] == 0:
            numbers.pop()
    return numbers


def read_lists(table: Table, reading: Reading, *, of_rows: bool) -> Code:
    """Read a code from the lists of its rows, or of its columns."""
    owner = "check" if of_rows else "bit"
    member = "bit" if of_rows else "check"
    header = list_header(table.rows)
    rows = table.rows[header.lines :] if header else table.rows
    lists = [_indices(row) for row in rows]
    if _begin_with_lengths(lists):
        lists = [numbers[1:] for numbers in lists]
        reading.assumed.append("assumed that the first number of each list is its length")
    origin = _origin(lists, header, reading)
    reading.described.append(f"each {owner}'s {member}s, counted from {origin}")
    if header:
        _report_header(table, header, reading)

    for row, numbers in zip(rows, lists, strict=True):
        twice = _smallest_repeated([index for index in numbers if index >= origin])
        if twice is not None:
            raise Fault(f"this {owner} lists {member} {twice} twice", row.number)
    lists = [[index - origin for index in numbers if index >= origin] for numbers in lists]
    owners = np.arange(len(lists)).repeat([len(numbers) for numbers in lists])
    members = np.fromiter(chain.from_iterable(lists), np.int64)

    member_count = int(members.max(initial=0)) + 1
    if header:
        member_count = max(member_count, header.size)
    unused = member_count - len(np.unique(members))
    if unused:
        reading.assumed.append(
            f"assumed {member_count} {member}s, though {unused} of them are in no list"
        )
    reading.order_stated = bool(reading.layout)

    n = member_count if of_rows else len(lists)
    m = len(lists) if of_rows else member_count
    check_header(0, n, m, len(members))
    if of_rows:
        return Code(n, m, rows=owners, columns=members)
    return Code(n, m, rows=members, columns=owners)


def _report_header(table: Table, header: ListHeader, reading: Reading) -> None:
    phrase = f"{line_span(table.rows[: header.lines])} as the sizes"
    if header.complete:
        reading.described.append(phrase)
    else:
        reading.assumed.append(f"assumed a header, and took {phrase}")


def _indices(row: TextLine) -> list[int]:
    """Return a list without the -1 or NaN that pads it."""
    cells = row.cells()
    while cells and is_empty(cells[-1]):
        cells.pop()
    numbers = whole_numbers(TextLine(row.number, " ".join(cells)))
    if min(numbers, default=0) < 0:
        raise Fault(f"the index {min(numbers)} is negative, but not padding", row.number)
    return numbers


def _smallest_repeated(numbers: list[int]) -> int | None:
    for number, following in pairwise(sorted(numbers)):
        if number == following:
            return number
    return None


def _begin_with_lengths(lists: Sequence[list[int]]) -> bool:
    """Tell whether each list begins with its length, after which only padding follows."""
    if len(lists) <= 2:
        return False
    for numbers in lists:
        if not numbers:
            return False
        length, *rest = numbers
        if not 0 < length <= len(rest) or any(rest[length:]):
            return False
    # Lists that begin with their largest index would not pass, as those are rarely so short.
    return any(numbers[0] == len(numbers) - 1 for numbers in lists)


def _origin(lists: Sequence[list[int]], header: ListHeader | None, reading: Reading) -> int:
    """Return the first index. Where that is 1, a 0 is padding."""
    tails = [numbers[numbers.index(0) :] for numbers in lists if 0 in numbers]
    if not tails:
        return 1
    if header:
        return header.origin

    # Padding comes last, and makes all lists equally long.
    index_follows_zero = any(any(tail) for tail in tails)
    if index_follows_zero or len({len(numbers) for numbers in lists}) > 1:
        return 0
    if any(len(tail) > 1 for tail in tails):
        return 1

    # A lone 0 at the end may be either. Bit 0 is in as few lists as the other bits are.
    _, counts = np.unique(np.fromiter(chain.from_iterable(lists), np.int64), return_counts=True)
    ascending = all(numbers == sorted(numbers) for numbers in lists if 0 not in numbers)
    if not ascending and counts[0] <= counts[1:].max(initial=0):
        reading.assumed.append("assumed that a 0 is an index; write padding as -1")
        return 0
    reading.assumed.append("assumed that a 0 at the end of a list is padding, not an index")
    return 1

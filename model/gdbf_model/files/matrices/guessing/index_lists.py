"""Tables with a line for each check that lists its bits, or for each bit that lists its checks."""

from collections.abc import Sequence
from itertools import chain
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
    """Leading lines that give the number of lists and of what they name, as PEG programs write."""

    lines: int
    size: int
    complete: bool
    """Whether it also gives the length of the longest list."""
    origin: int


def list_header(rows: Sequence[TextLine]) -> ListHeader | None:
    """The header of these lists, if they have one that agrees with them."""
    for lines in (3, 2, 1):
        sizes = [whole_number(cell) for row in rows[:lines] for cell in row.cells()]
        while lines == 1 and len(sizes) > 2 and sizes[-1] == 0:
            sizes.pop()
        body = rows[lines:]
        if len(sizes) not in (2, 3) or len(body) < 2 or len(body) not in sizes[:2]:
            continue
        size = sizes[1] if sizes[0] == len(body) else sizes[0]
        try:
            named = {*chain.from_iterable(map(_indices, body))}
        except Fault:
            return None
        widest = max(len(row.cells()) for row in body)
        covered = size is not None and len(named) >= size > 0 and size - max(named) in (0, 1)
        if size and covered and sizes[2:] in ([], [widest]) and (max(named) == size or 0 in named):
            return ListHeader(lines, size, len(sizes) == 3, int(max(named) == size))
    return None


def read_lists(table: Table, reading: Reading, *, of_rows: bool) -> Code:
    """The code of the lists of its rows, or of its columns."""
    owner, member = ("check", "bit") if of_rows else ("bit", "check")
    header = list_header(table.rows)
    rows = table.rows[header.lines :] if header else table.rows
    lists = [_indices(row) for row in rows]
    if _have_lengths(lists):
        lists = [numbers[1:] for numbers in lists]
        reading.assumed.append("assumed that the first number of each list is its length")
    origin = _origin(lists, header, reading)
    reading.described.append(f"each {owner}'s {member}s, counted from {origin}")
    if header:
        said = f"{line_span(table.rows[: header.lines])} as the sizes"
        if header.complete:
            reading.described.append(said)
        else:
            reading.assumed.append(f"assumed a header, and took {said}")
    lists = [[index - origin for index in numbers if index >= origin] for numbers in lists]
    for row, numbers in zip(rows, lists, strict=True):
        if len(set(numbers)) < len(numbers):
            ordered = np.sort(numbers)
            twice = ordered[1:][np.diff(ordered) == 0][0] + origin
            raise Fault(f"this {owner} lists {member} {twice} twice", row.number)
    size = max(max(chain.from_iterable(lists), default=0) + 1, header.size if header else 0)
    n, m = (size, len(lists)) if of_rows else (len(lists), size)
    check_header(0, n, m, sum(map(len, lists)))
    owners = np.arange(len(lists)).repeat([len(numbers) for numbers in lists])
    members = np.fromiter(chain.from_iterable(lists), np.int64)
    if unused := size - len(np.unique(members)):
        reading.assumed.append(f"assumed {size} {member}s, though {unused} of them are in no list")
    reading.order_stated = bool(reading.layout)
    return Code(n, m, *((owners, members) if of_rows else (members, owners)))


def _indices(row: TextLine) -> list[int]:
    """A list without the -1 or NaN that pads it."""
    cells = row.cells()
    while cells and is_empty(cells[-1]):
        cells.pop()
    numbers = whole_numbers(TextLine(row.number, " ".join(cells)))
    if min(numbers, default=0) < 0:
        raise Fault(f"the index {min(numbers)} is negative, but not padding", row.number)
    return numbers


def _have_lengths(lists: Sequence[list[int]]) -> bool:
    def counted(numbers: list[int]) -> bool:
        return (
            bool(numbers) and 0 < numbers[0] < len(numbers) and not any(numbers[1:][numbers[0] :])
        )

    # Lists that begin with their largest index would not pass, as those are rarely so short.
    exact = any(numbers[:1] == [len(numbers) - 1] for numbers in lists)
    return len(lists) > 2 and exact and all(map(counted, lists))


def _origin(lists: Sequence[list[int]], header: ListHeader | None, reading: Reading) -> int:
    """The first index. Where that is 1, a 0 is padding."""
    with_zero = [numbers for numbers in lists if 0 in numbers]
    if not with_zero:
        return 1
    if header:
        return header.origin
    tails = [numbers[numbers.index(0) :] for numbers in with_zero]
    if any(map(any, tails)) or len(set(map(len, lists))) > 1:
        return 0
    if max(map(len, tails)) == 1:
        # A lone 0 at the end may be either. Bit 0 is in as few lists as the other bits are.
        _, counts = np.unique(np.fromiter(chain.from_iterable(lists), np.int64), return_counts=True)
        ascending = all(numbers == sorted(numbers) for numbers in lists if 0 not in numbers)
        if not ascending and counts[0] <= counts[1:].max(initial=0):
            reading.assumed.append("assumed that a 0 is an index; write padding as -1")
            return 0
        reading.assumed.append("assumed that a 0 at the end of a list is padding, not an index")
    return 1

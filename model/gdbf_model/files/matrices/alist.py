"""MacKay's alist format, and its dialects.

A file describes one side of the Tanner graph and then the other. Line 1 has the sizes of the two
sides, line 2 their largest degrees, and lines 3 and 4 the degree of every node. Then come the two
halves: for each node of the first side a list of its neighbours, counted from 1 and perhaps padded
with 0, and likewise for the second side. The owner of an entry is the node whose list it is in, and
its member is the neighbour that it names. A reduced alist lacks the degrees, and may lack the
second half. Which side is the bits is decided last, so that one reader serves both orders.
"""

import re
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gdbf_model.codes.matrix import Code, Integers
from gdbf_model.codes.positions import ranges
from gdbf_model.files.matrices.reading import Fault, Reading, check_header, whole_numbers
from gdbf_model.files.text import TextLine, parse_ranges

_COLUMNS_FIRST = "# columns first"
_PUNCTURED = "# punctured bits, from 0:"


class _Numbers(NamedTuple):
    """Numbers, each with the line that it stands on."""

    values: Integers
    lines: Integers

    def part(self, which: slice | Integers) -> "_Numbers":
        return _Numbers(self.values[which], self.lines[which])

    def without(self, padding: int) -> "_Numbers":
        return self.part(np.flatnonzero(self.values != padding))


class _Side(NamedTuple):
    """The columns or the rows, with their degrees once those are known."""

    name: str
    size: int
    degrees: Integers = np.empty(0, np.int64)


class _Half(NamedTuple):
    """The entries in the lists of one side: their owners and members, from 0, and their lines."""

    side: _Side
    owners: Integers
    members: Integers
    lines: Integers


def alist_text(code: Code, *, plain: bool = False) -> str:
    """Return the code as a padded, columns-first alist.

    Comments keep the punctured bits and, unless the shape shows it, the order. They come last,
    where a reader that stops after the lists never meets them. With `plain` there is one only if
    the matrix would otherwise read back transposed.
    """
    column_width = int(code.column_weights.max())
    row_width = int(code.row_weights.max())
    lines = [
        f"{code.n} {code.m}",
        f"{column_width} {row_width}",
        _spaced(code.column_weights.tolist()),
        _spaced(code.row_weights.tolist()),
    ]
    lines += [_padded_list(checks, column_width) for checks in code.neighbours]
    lines += [_padded_list(bits, row_width) for bits in code.checks]

    if code.m > code.n or (code.m == code.n and not plain):
        lines.append(_COLUMNS_FIRST)
    if code.punctured and not plain:
        lines.append(f"{_PUNCTURED} {ranges(code.punctured)}")
    return "\n".join(lines) + "\n"


def _padded_list(indices: Integers, width: int) -> str:
    padding = [0] * (width - len(indices))
    return _spaced((indices + 1).tolist() + padding)


def _spaced(numbers: Sequence[int]) -> str:
    return " ".join(map(str, numbers))


def read_alist(text: str, lines: Sequence[TextLine], reading: Reading) -> Code:
    """Read the code in an alist whose first line holds two sizes, and perhaps the field's size."""
    first_size, second_size, *field = whole_numbers(lines[0])
    if field not in ([], [2]):
        if len(lines) > 1:
            whole_numbers(lines[1])  # A fault here shows that the third number is no field size.
        raise Fault(f"a code over GF({field[0]}): only binary codes are supported", lines[0].number)

    reading.order_stated = _find_comment(text, _COLUMNS_FIRST) is not None
    rows_first = first_size < second_size and not reading.order_stated
    if rows_first:
        m = first_size
        n = second_size
        first = _Side("row", m)
        second = _Side("column", n)
    else:
        n = first_size
        m = second_size
        first = _Side("column", n)
        second = _Side("row", m)
    check_header(lines[0].number, n, m)
    reading.refuse_lift("an alist")
    if len(lines) < 3:
        raise Fault("truncated: the alist ends within its header", lines[-1].number)

    if _has_degrees(lines, first, second):
        reading.described.append("alist")
        half = _read_full(lines, first, second, reading, has_field=bool(field))
    else:
        reading.described.append("alist without degrees")
        half = _read_reduced(lines, first, second, ends_in_newline=text.endswith("\n"))
    reading.described.append(f"{first.name}s first")

    punctured = _punctured_bits(text, n)
    if rows_first:
        reading.assumed.append(
            f"assumed a transposed alist (rows first), with {n} bits and {m} checks; if it has "
            f"more checks than bits, add the line '{_COLUMNS_FIRST}'"
        )
        return Code(n, m, rows=half.owners, columns=half.members, punctured=punctured)
    if n == m and not reading.order_stated:
        reading.assumed.append("the alist is square; assumed that its columns come first")
    return Code(n, m, rows=half.members, columns=half.owners, punctured=punctured)


def _find_comment(text: str, words: str) -> re.Match[str] | None:
    """Find a comment of ours, whatever separators a spreadsheet has put between its words.

    If the words end in a colon, the rest of the line is the match's group 1.
    """
    gap = r"[ \t,;]*"
    rest = "(.*)" if words.endswith(":") else gap
    pattern = gap.join(re.findall(r"[^ ,]+", words))
    return re.search(f"{pattern}{rest}$", text, re.MULTILINE)


def _punctured_bits(text: str, n: int) -> tuple[int, ...]:
    comment = _find_comment(text, _PUNCTURED)
    if comment is None:
        return ()
    bits = parse_ranges(comment[1], n)
    if bits is None:
        line = text.count("\n", 0, comment.start()) + 1
        raise Fault(f"expected ascending bits or ranges such as 4-7, below {n}", line)
    return bits


def _has_degrees(lines: Sequence[TextLine], first: _Side, second: _Side) -> bool:
    """Tell whether lines 3 and 4 are degrees, even damaged ones, and not the first two lists."""
    largest_degrees = whole_numbers(lines[1])
    third = whole_numbers(lines[2])
    fourth = whole_numbers(lines[3]) if len(lines) > 3 else []
    lists_if_reduced = len(lines) - 2
    if len(largest_degrees) != 2 or len(third) > max(largest_degrees[0], second.size):
        return True
    if len(third) == first.size and len(fourth) == second.size:
        return lists_if_reduced != first.size or sum(third) == sum(fourth)

    # Degrees repeat, whereas the indices in a list do not.
    indices = [number for number in third if number != 0]
    has_repeats = len(set(indices)) < len(indices)
    return has_repeats and lists_if_reduced not in (first.size, first.size + second.size)


def _numbers_of(lines: Sequence[TextLine]) -> _Numbers:
    values = array("q")
    counts = []
    for line in lines:
        numbers = whole_numbers(line)
        values.extend(numbers)
        counts.append(len(numbers))
    line_numbers = np.array([line.number for line in lines], dtype=np.int64)
    return _Numbers(np.array(values, dtype=np.int64), line_numbers.repeat(counts))


def _read_full(
    lines: Sequence[TextLine], first: _Side, second: _Side, reading: Reading, *, has_field: bool
) -> _Half:
    """Read an alist with degrees, and return its first half.

    The degrees say where each list ends, so lines may wrap and an empty list may be blank.
    """
    numbers = _numbers_of(lines[1:]).part(slice(2, None))  # The largest degrees are not needed.
    nodes = first.size + second.size
    if len(numbers.values) < nodes:
        raise Fault(f"truncated: the alist ends within its {nodes} degrees", lines[-1].number)
    first = first._replace(degrees=numbers.values[: first.size])
    second = second._replace(degrees=numbers.values[first.size : nodes])
    _check_degrees(lines, first, second)
    edges = int(first.degrees.sum())
    check_header(lines[2].number, first.size, second.size, edges)

    body = numbers.part(slice(nodes, None))
    half = _read_counted_from_zero(body, first, second)
    if half is not None:
        reading.assumed.append("assumed that the alist's indices count from 0")
        return half

    entries = body.without(padding=0)
    if has_field:
        entries = _without_coefficients(entries, first, second)
    if len(entries.values) != 2 * edges:
        _check_lengths(entries, first, second)
        raise Fault(_missing_lists(len(entries.values), first, second), lines[-1].number)
    try:
        return _read_both_halves(entries, first, second)
    except Fault:
        _check_lengths(entries, first, second)  # A list of the wrong length is the better cause.
        raise


def _without_coefficients(entries: _Numbers, first: _Side, second: _Side) -> _Numbers:
    """Drop the coefficients of an alist over GF(2), which are all 1, wherever its dialect has them.

    Runs of indices and of coefficients take turns. A run is one entry, a list, a half of the file
    or both halves.
    """
    edges = int(first.degrees.sum())
    if len(entries.values) == 3 * edges and (entries.values[2 * edges :] == 1).all():
        return entries.part(slice(2 * edges))  # Only one half has its coefficients, at the end.
    if len(entries.values) != 4 * edges:
        return entries

    degrees = np.concatenate([first.degrees, second.degrees])
    for runs in (np.ones(2 * edges, int), degrees, np.array([edges, edges]), np.array([2 * edges])):
        is_coefficient = np.tile([False, True], len(runs)).repeat(runs.repeat(2))
        if (entries.values[is_coefficient] == 1).all():
            return entries.part(np.flatnonzero(~is_coefficient))
    raise Fault(
        "the lists have coefficients, and not all are 1: only binary codes are supported",
        entries.lines[0],
    )


def _read_counted_from_zero(body: _Numbers, first: _Side, second: _Side) -> _Half | None:
    """Read the dialect whose indices count from 0 and whose padding is -1, if this is it."""
    entries = body.without(padding=-1)
    if len(entries.values) != 2 * first.degrees.sum() or 0 not in entries.values:
        return None
    try:
        return _read_both_halves(_Numbers(entries.values + 1, entries.lines), first, second)
    except Fault:
        return None  # Then a 0 is damage, which the usual reading reports.


def _check_degrees(lines: Sequence[TextLine], first: _Side, second: _Side) -> None:
    """Refuse degrees that are out of range, or whose sums differ between the two sides."""
    first_sum = sum(first.degrees.tolist())
    second_sum = sum(second.degrees.tolist())
    in_range = not _wild_degrees(first, second) and not _wild_degrees(second, first)
    if first_sum == second_sum and in_range:
        return

    if len(lines[1].cells()) != 2:
        raise Fault("expected the alist's two largest degrees", lines[1].number)
    first_line = lines[2]
    second_line = lines[3] if len(lines) > 3 else first_line
    _check_degree_line(first_line, first, second)
    _check_degree_line(second_line, second, first)
    raise Fault(
        f"the halves disagree: the {first.name} degrees add up to {first_sum}, and the "
        f"{second.name} degrees on line {second_line.number} to {second_sum}",
        first_line.number,
    )


def _check_degree_line(line: TextLine, side: _Side, other: _Side) -> None:
    count = len(line.cells())
    if count != side.size:
        raise Fault(f"has {count} {side.name} degrees; expected {side.size}", line.number)
    wild = _wild_degrees(side, other)
    if wild:
        raise Fault(f"the {side.name} degree {wild[0]} is out of range", line.number)


def _wild_degrees(side: _Side, other: _Side) -> list[int]:
    """Return the degrees that no node of this side can have."""
    return [degree for degree in side.degrees.tolist() if not 0 <= degree <= other.size]


def _list_name(index: int, first: _Side, second: _Side) -> str:
    if index < first.size:
        return f"{first.name} {index + 1}"
    return f"{second.name} {index - first.size + 1}"


def _check_lengths(entries: _Numbers, first: _Side, second: _Side) -> None:
    """Refuse the first line that does not hold exactly its list."""
    line_numbers, counts = np.unique(entries.lines, return_counts=True)
    degrees = np.concatenate([first.degrees, second.degrees])
    nonempty_lists = np.flatnonzero(degrees).tolist()
    for line, count, index in zip(line_numbers, counts, nonempty_lists, strict=False):
        degree = degrees[index]
        if count == degree:
            continue
        name = _list_name(index, first, second)
        cause = f"{name} lists {count} entries, but its degree is {degree}"
        if count == 2 * degree and index == nonempty_lists[0]:
            cause += "; if they are pairs with coefficients, only binary codes are supported"
        if count < degree and line == line_numbers[-1]:
            cause = f"truncated: {cause}"
        raise Fault(cause, line)
    if len(line_numbers) > len(nonempty_lists):
        cause = "numbers follow the alist's last list"
        if len(entries.values) in (3 * first.degrees.sum(), 4 * first.degrees.sum()):
            cause += "; if they are coefficients, only binary codes are supported, headed `n m 2`"
        raise Fault(cause, line_numbers[len(nonempty_lists)])


def _missing_lists(entries: int, first: _Side, second: _Side) -> str:
    """Say which lists are missing from an alist that ends after so many entries."""
    list_ends = np.cumsum(np.concatenate([first.degrees, second.degrees]))
    missing = int(np.searchsorted(list_ends, entries, side="right"))
    cause = f"truncated: the lists from {_list_name(missing, first, second)} on are missing"
    if missing == first.size:
        cause += f"; to use the {first.name} lists alone, delete the two lines of degrees"
    return cause


def _read_both_halves(entries: _Numbers, first: _Side, second: _Side) -> _Half:
    """Read the lists of both sides, check that they agree, and return the first half."""
    edges = int(first.degrees.sum())
    first_half = _read_half(entries.part(slice(edges)), first, second)
    second_half = _read_half(entries.part(slice(edges, None)), second, first)
    _check_listed_back(first_half, second_half)
    _check_listed_back(second_half, first_half)
    return first_half


def _read_half(entries: _Numbers, side: _Side, other: _Side) -> _Half:
    """Read the lists of one side, unless an index is out of range or is listed twice."""
    owners = np.arange(side.size).repeat(side.degrees)
    members = entries.values - 1
    outside = np.flatnonzero((members < 0) | (members >= other.size))
    if len(outside):
        index = entries.values[outside[0]]
        raise Fault(
            f"the {other.name} index {index} is out of range, 1 to {other.size}",
            entries.lines[outside[0]],
        )

    edges = np.sort(owners * other.size + members)
    repeats = np.flatnonzero(edges[1:] == edges[:-1])
    if len(repeats):
        owner, member = divmod(edges[repeats[0]], other.size)
        raise Fault(
            f"{side.name} {owner + 1} lists {other.name} {member + 1} twice",
            entries.lines[repeats[0]],
        )
    return _Half(side, owners, members, entries.lines)


def _check_listed_back(half: _Half, other: _Half) -> None:
    """Refuse the first entry of a half whose member does not list its owner in the other half."""
    edges = half.owners * other.side.size + half.members
    other_edges = other.members * other.side.size + other.owners
    lone_entries = np.flatnonzero(~np.isin(edges, other_edges, assume_unique=True))
    if not len(lone_entries):
        return

    entry = lone_entries[0]
    owner = half.owners[entry]
    member = half.members[entry]
    lines_of_member = other.lines[other.owners == member]
    where = f" (line {lines_of_member[0]})" if len(lines_of_member) else ""
    raise Fault(
        f"the halves disagree: {half.side.name} {owner + 1} lists {other.side.name} "
        f"{member + 1}, whose own list{where} lacks it",
        half.lines[entry],
    )


def _read_reduced(
    lines: Sequence[TextLine], first: _Side, second: _Side, *, ends_in_newline: bool
) -> _Half:
    """Read an alist without degrees, in which each line is a list, and return its first half."""
    lists = lines[2:]
    if len(lists) not in (first.size, first.size + second.size):
        raise Fault(
            f"truncated or damaged: an alist without degrees has {first.size} {first.name} "
            f"lists, and this has {len(lists)} lists",
            lines[-1].number,
        )
    entries = _numbers_of(lists).without(padding=0)
    list_of_entry = np.searchsorted([line.number for line in lists], entries.lines)
    degrees = np.bincount(list_of_entry, minlength=len(lists))
    first = first._replace(degrees=degrees[: first.size])
    if len(lists) > first.size:
        return _read_both_halves(entries, first, second._replace(degrees=degrees[first.size :]))

    # With one half alone, the largest degrees and the last line are all that can show damage.
    half = _read_half(entries, first, second)
    regular_until_last = len(degrees) > 2 and (degrees[:-1] == degrees[0]).all()
    if regular_until_last and degrees[-1] < degrees[0] and not ends_in_newline:
        raise Fault(
            "truncated: the last list is the only short one; if that is right, end its line",
            lines[-1].number,
        )
    second = second._replace(degrees=np.bincount(half.members, minlength=1))
    for side, largest in zip((first, second), whole_numbers(lines[1]), strict=True):
        if side.degrees.max() > largest:
            raise Fault(
                f"the largest {side.name} degree is given as {largest}, but {side.name} "
                f"{side.degrees.argmax() + 1} has {side.degrees.max()} entries",
                lines[1].number,
            )
    return half

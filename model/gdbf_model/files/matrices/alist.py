"""MacKay's alist format, and its dialects.

A file describes one side of the Tanner graph and then the other. Which side is the bits is decided
last, so that one reader serves both orders.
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


class _Side(NamedTuple):
    """The columns or the rows."""

    name: str
    size: int


def alist_text(code: Code, *, plain: bool = False) -> str:
    """The code as a padded, columns-first alist.

    Comments keep the punctured bits and, unless the shape shows it, the order. They come last,
    where a reader that stops after the lists never meets them. With `plain` there is one only if
    the matrix would otherwise read back transposed.
    """
    widths = [int(code.column_weights.max()), int(code.row_weights.max())]
    header = [[code.n, code.m], widths, code.column_weights.tolist(), code.row_weights.tolist()]
    lines = [" ".join(map(str, numbers)) for numbers in header]
    for lists, width in zip((code.neighbours, code.checks), widths, strict=True):
        lines += [" ".join(map(str, (x + 1).tolist())) + " 0" * (width - len(x)) for x in lists]
    if code.m > code.n or (code.m == code.n and not plain):
        lines.append(_COLUMNS_FIRST)
    if code.punctured and not plain:
        lines.append(f"{_PUNCTURED} {ranges(code.punctured)}")
    return "".join(f"{line.lstrip()}\n" for line in lines)


def read_alist(text: str, lines: Sequence[TextLine], reading: Reading) -> Code:
    """The code in an alist whose first line holds two sizes, and perhaps the field's size."""
    first, second, *field = whole_numbers(lines[0])
    if field not in ([], [2]):
        raise Fault(f"a code over GF({field[0]}): only binary codes are supported", lines[0].number)
    stated = reading.order_stated = _comment(text, _COLUMNS_FIRST) is not None
    transposed = first < second and not stated
    n, m = (second, first) if transposed else (first, second)
    check_header(lines[0].number, n, m)
    reading.refuse_lift("an alist")
    names = ("row", "column") if transposed else ("column", "row")
    sides = _Side(names[0], first), _Side(names[1], second)
    if len(lines) < 3:
        raise Fault("truncated: the alist ends within its header", lines[-1].number)
    full = _has_degrees(lines, sides)
    reading.described += ["alist" if full else "alist without degrees", f"{names[0]}s first"]
    if full:
        owners, members = _full(lines, sides, bool(field), reading)
    else:
        owners, members = _reduced(lines, sides, text.endswith("\n"))
    if transposed:
        reading.assumed.append(
            f"assumed a transposed alist (rows first), with {n} bits and {m} checks; if it has "
            f"more checks than bits, add the line '{_COLUMNS_FIRST}'"
        )
    elif n == m and not stated:
        reading.assumed.append("the alist is square; assumed that its columns come first")
    rows, columns = (owners, members) if transposed else (members, owners)
    return Code(n, m, rows, columns, _punctured(text, n))


def _comment(text: str, words: str) -> re.Match[str] | None:
    gap = r"[ \t,;]*"
    rest = "(.*)" if words.endswith(":") else gap
    pattern = gap.join(re.findall(r"[^ ,]+", words))
    return re.search(f"{pattern}{rest}$", text, re.MULTILINE)


def _punctured(text: str, n: int) -> tuple[int, ...]:
    found = _comment(text, _PUNCTURED)
    bits = parse_ranges(found[1], n) if found else ()
    if bits is None:
        line = text.count("\n", 0, found.start() if found else 0) + 1
        raise Fault(f"expected ascending bits or ranges such as 4-7, below {n}", line)
    return bits


def _has_degrees(lines: Sequence[TextLine], sides: tuple[_Side, _Side]) -> bool:
    """Whether lines 3 and 4 are degrees, even damaged ones, and not the first two lists."""
    first, second = sides
    largest = whole_numbers(lines[1])
    third, *fourth = map(whole_numbers, lines[2:4])
    if len(largest) != 2 or len(third) > max(largest[0], second.size):
        return True
    if len(third) == first.size and [len(numbers) for numbers in fourth] == [second.size]:
        return len(lines) != 2 + first.size or sum(third) == sum(fourth[0])
    indices = [number for number in third if number]
    counts = (first.size, first.size + second.size)
    return len(lines) - 2 not in counts and len(set(indices)) < len(indices)


def _numbers(lines: Sequence[TextLine]) -> _Numbers:
    values, counts = array("q"), []
    for line in lines:
        numbers = whole_numbers(line)
        values.extend(numbers)
        counts.append(len(numbers))
    places = np.array([line.number for line in lines], dtype=np.int64)
    return _Numbers(np.array(values, dtype=np.int64), places.repeat(counts))


def _full(
    lines: Sequence[TextLine], sides: tuple[_Side, _Side], has_field: bool, reading: Reading
) -> tuple[Integers, Integers]:
    """The degrees say where each list ends, so lines may wrap and an empty list may be blank."""
    first, second = sides
    numbers = _numbers(lines[1:])
    middle, end = 2 + first.size, 2 + first.size + second.size
    if len(numbers.values) < end:
        raise Fault(f"truncated: the alist ends within its {end - 2} degrees", lines[-1].number)
    degrees = numbers.values[2:middle], numbers.values[middle:end]
    _check_degrees(lines, sides, degrees)
    edges = int(degrees[0].sum())
    check_header(lines[2].number, first.size, second.size, edges)
    body = numbers.part(slice(end, None))
    entries = body.part(np.flatnonzero(body.values))
    if has_field and len(entries.values) == 4 * edges and (entries.values[1::2] == 1).all():
        entries = entries.part(slice(0, None, 2))  # Pairs of an index and the coefficient 1.
    from_zero = body.part(np.flatnonzero(body.values != -1))
    if len(from_zero.values) == 2 * edges and 0 in from_zero.values:
        try:
            found = _both_halves(_Numbers(from_zero.values + 1, from_zero.lines), sides, degrees)
        except Fault:
            pass  # Then a 0 is damage, which the usual reading reports.
        else:
            reading.assumed.append("assumed that the alist's indices count from 0")
            return found
    if len(entries.values) != 2 * edges:
        _check_lengths(entries, sides, degrees)
        raise _truncated(entries, sides, degrees, lines)
    try:
        return _both_halves(entries, sides, degrees)
    except Fault:
        _check_lengths(entries, sides, degrees)
        raise


def _check_degrees(
    lines: Sequence[TextLine], sides: tuple[_Side, _Side], degrees: tuple[Integers, Integers]
) -> None:
    places = lines[2], lines[min(3, len(lines) - 1)]
    sums = [sum(given.tolist()) for given in degrees]
    wild = [given[(given < 0) | (given > sides[1 - i].size)] for i, given in enumerate(degrees)]
    if sums[0] == sums[1] and not any(map(len, wild)):
        return
    if len(lines[1].cells()) != 2:
        raise Fault("expected the alist's two largest degrees", lines[1].number)
    for side, line, outside in zip(sides, places, wild, strict=True):
        if (count := len(line.cells())) != side.size:
            raise Fault(f"has {count} {side.name} degrees; expected {side.size}", line.number)
        if len(outside):
            raise Fault(f"the {side.name} degree {outside[0]} is out of range", line.number)
    raise Fault(
        f"the halves disagree: the {sides[0].name} degrees add up to {sums[0]}, and the "
        f"{sides[1].name} degrees on line {places[1].number} to {sums[1]}",
        places[0].number,
    )


def _list_name(sides: tuple[_Side, _Side], index: int) -> str:
    first, second = sides
    if index < first.size:
        return f"{first.name} {index + 1}"
    return f"{second.name} {index - first.size + 1}"


def _check_lengths(
    entries: _Numbers, sides: tuple[_Side, _Side], degrees: tuple[Integers, Integers]
) -> None:
    """Refuse the first line that does not hold exactly its list."""
    places, counts = np.unique(entries.lines, return_counts=True)
    expected = np.concatenate(degrees)
    lists = np.flatnonzero(expected).tolist()
    for place, count, index in zip(places, counts, lists, strict=False):
        if count != expected[index]:
            cause = f"{_list_name(sides, index)} lists {count} entries, but its degree is "
            cause += str(expected[index])
            if count == 2 * expected[index] and index == lists[0]:
                cause += "; if they are pairs with coefficients, only binary codes are supported"
            cut = place == places[-1] and count < expected[index]
            raise Fault(f"truncated: {cause}" if cut else cause, place)
    if len(places) > len(lists):
        raise Fault("numbers follow the alist's last list", places[len(lists)])


def _truncated(
    entries: _Numbers,
    sides: tuple[_Side, _Side],
    degrees: tuple[Integers, Integers],
    lines: Sequence[TextLine],
) -> Fault:
    ends = np.cumsum(np.concatenate(degrees))
    missing = int(np.searchsorted(ends, len(entries.values), side="right"))
    cause = f"truncated: the lists from {_list_name(sides, missing)} on are missing"
    if missing == sides[0].size:
        cause += f"; to use the {sides[0].name} lists alone, delete the two lines of degrees"
    return Fault(cause, lines[-1].number)


def _both_halves(
    entries: _Numbers, sides: tuple[_Side, _Side], degrees: tuple[Integers, Integers]
) -> tuple[Integers, Integers]:
    first, second = sides
    edges = int(degrees[0].sum())
    halves = entries.part(slice(edges)), entries.part(slice(edges, None))
    owners, members = _half(halves[0], degrees[0], first, second)
    other_owners, other_members = _half(halves[1], degrees[1], second, first)
    keys = owners * second.size + members, other_members * second.size + other_owners
    for i, (own, listed) in enumerate([(owners, members), (other_owners, other_members)]):
        if len(lone := np.flatnonzero(~np.isin(keys[i], keys[1 - i], assume_unique=True))):
            edge, starts = lone[0], np.cumsum(degrees[1 - i]) - degrees[1 - i]
            other = halves[1 - i].lines
            where = f" (line {other[starts[listed[edge]]]})" if degrees[1 - i][listed[edge]] else ""
            raise Fault(
                f"the halves disagree: {sides[i].name} {own[edge] + 1} lists {sides[1 - i].name} "
                f"{listed[edge] + 1}, whose own list{where} lacks it",
                halves[i].lines[edge],
            )
    return owners, members


def _half(
    entries: _Numbers, degrees: Integers, side: _Side, other: _Side
) -> tuple[Integers, Integers]:
    """For each entry, whose list it is in and what it names, both from 0."""
    owners, members = np.arange(side.size).repeat(degrees), entries.values - 1
    if len(outside := np.flatnonzero((members < 0) | (members >= other.size))):
        raise Fault(
            f"the {other.name} index {entries.values[outside[0]]} is out of range, "
            f"1 to {other.size}",
            entries.lines[outside[0]],
        )
    keys = np.sort(owners * other.size + members)
    if len(twice := np.flatnonzero(keys[1:] == keys[:-1])):
        owner, member = divmod(keys[twice[0]], other.size)
        raise Fault(
            f"{side.name} {owner + 1} lists {other.name} {member + 1} twice",
            entries.lines[twice[0]],
        )
    return owners, members


def _reduced(
    lines: Sequence[TextLine], sides: tuple[_Side, _Side], ends_in_newline: bool
) -> tuple[Integers, Integers]:
    """No degrees, so each line is a list. The second half is optional."""
    first, second = sides
    lists = lines[2:]
    if len(lists) not in (first.size, first.size + second.size):
        raise Fault(
            f"truncated or damaged: an alist without degrees has {first.size} {first.name} "
            f"lists, and this has {len(lists)} lists",
            lines[-1].number,
        )
    numbers = _numbers(lists)
    entries = numbers.part(np.flatnonzero(numbers.values))
    index = np.searchsorted([line.number for line in lists], entries.lines)
    counts = np.bincount(index, minlength=len(lists))
    if len(lists) > first.size:
        return _both_halves(entries, sides, (counts[: first.size], counts[first.size :]))
    owners, members = _half(entries, counts, first, second)
    # With one half alone, the largest degrees and the last line are all that can show damage.
    regular = len(counts) > 2 and (counts[:-1] == counts[0]).all()
    if regular and counts[-1] < counts[0] and not ends_in_newline:
        raise Fault(
            "truncated: the last list is the only short one; if that is right, end its line",
            lines[-1].number,
        )
    found = counts, np.bincount(members, minlength=1)
    for side, degrees, largest in zip(sides, found, whole_numbers(lines[1]), strict=True):
        if degrees.max() > largest:
            raise Fault(
                f"the largest {side.name} degree is given as {largest}, but {side.name} "
                f"{degrees.argmax() + 1} has {degrees.max()} entries",
                lines[1].number,
            )
    return owners, members

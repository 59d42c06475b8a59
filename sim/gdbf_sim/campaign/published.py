"""Error rates that others have published, from a CSV file or a reference file of AFF3CT.

Both are a table under a heading that names its columns. AFF3CT's has `|` between the cells, and its
heading is a comment. docs/reference/plots.md lists the names.
"""

import csv
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gdbf_model import GdbfError
from gdbf_model.files.text import TextLine, is_number, naming, quoted, read_text, without_comment

_SEPARATORS = (",", ";", "\t", "|", " ")
_MOST_LINES = 10_000
_LONGEST_LINE = 10_000

# The names of the columns, in lower case and with only their letters and digits.
_DECIBELS = ("ebn0", "ebno", "ebn0db", "ebnodb")
_PROBABILITIES = ("crossover", "crossoverprobability", "p", "ep", "rber", "rawbiterrorrate")
_POINTS = (*_DECIBELS, *_PROBABILITIES, "point")
_RATES = {
    "wer": ("wer", "fer", "bler", "cer", "worderrorrate", "frameerrorrate", "blockerrorrate"),
    "ber": ("ber", "biterrorrate"),
}

_AFF3CT_TITLE = re.compile(r"^(?:title *=|Curve name:\n) *(\S.*)", re.MULTILINE)
_AFF3CT_ERASURES = re.compile(r"^#\s*\*\* Type\s*= BEC", re.MULTILINE)


@dataclass(frozen=True)
class Published:
    """One published curve."""

    label: str
    rates: Mapping[str, Mapping[float, float]]
    """The rates by point, under "wer" and "ber". Either may be missing."""
    in_decibels: bool | None = None
    """Whether the points are Eb/N0, and not probabilities. It is None if the file does not say."""


class _Heading(NamedTuple):
    """How a table's rows are cut into cells, and the places of the columns that are read."""

    separator: str
    names: Sequence[str]
    point: int
    rates: Mapping[str, int]


def load_published(path: str | os.PathLike[str]) -> Published:
    """Read a curve from a CSV file or a reference file of AFF3CT."""
    path = Path(path)
    text = read_text(path)
    with naming(path):
        if _AFF3CT_ERASURES.search(text):
            raise GdbfError("is of the erasure channel, which gdbf does not have")
        lines = _lines(text)
        heading = _find_heading(lines)
        rates = _read_rates(lines, heading)

    title = _AFF3CT_TITLE.search(text)
    point_name = heading.names[heading.point]
    in_decibels = None if point_name == "point" else point_name in _DECIBELS
    return Published(title[1].strip() if title else path.stem, rates, in_decibels)


def _lines(text: str) -> Iterator[TextLine]:
    if text.count("\n") > _MOST_LINES:
        raise GdbfError(f"has more than the {_MOST_LINES:,} lines that a curve may have")
    for number, line in enumerate(text.replace("\N{MINUS SIGN}", "-").split("\n"), 1):
        if len(line) > _LONGEST_LINE:
            raise GdbfError(f"line {number}: is longer than {_LONGEST_LINE:,} characters")
        yield TextLine(number, line)


def _cells(line: str, separator: str) -> list[str]:
    """Return a line's cells. AFF3CT doubles its bar between groups of columns."""
    if separator == " ":
        return line.split()
    if separator == "|":
        line = line.replace("||", "|")
    (cells,) = csv.reader([line], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in cells]


def _find_heading(lines: Iterator[TextLine]) -> _Heading:
    """Take lines up to the first that names a column of points and a column of rates."""
    for line in lines:
        for separator in _SEPARATORS:
            cells = _cells(line.text.lstrip("#%"), separator)
            names = [re.sub(r"[^a-z0-9]", "", cell.lower()) for cell in cells]
            if separator == " " and not all(map(_is_known, names)):
                continue  # These are the words of a title, or names with spaces in them.
            if heading := _heading(line, separator, names):
                return heading
    raise GdbfError(
        "no line names the columns: one must be Eb/N0, crossover or RBER, and one WER, FER or BER"
    )


def _is_known(name: str) -> bool:
    return any(name in names for names in (_POINTS, *_RATES.values()))


def _heading(line: TextLine, separator: str, names: list[str]) -> _Heading | None:
    """Return the heading that these names make, if they make one."""

    def places_of(known: Sequence[str]) -> list[int]:
        return [place for place, name in enumerate(names) if name in known]

    points = places_of(_POINTS)
    rates = {rate: places_of(known) for rate, known in _RATES.items() if places_of(known)}
    if not points or not rates:
        return None
    for places in (points, *rates.values()):
        if len(places) > 1:
            columns = f"{places[0] + 1} and {places[1] + 1}"
            raise GdbfError(f"line {line.number}: columns {columns} name the same thing; keep one")
    return _Heading(separator, names, points[0], {rate: place for rate, (place,) in rates.items()})


def _read_rates(lines: Iterator[TextLine], heading: _Heading) -> dict[str, dict[float, float]]:
    """Read the rows. A rate that is empty or 0 has no place on a logarithmic axis."""
    rates: dict[str, dict[float, float]] = {}
    line_of_point: dict[float, int] = {}
    for line in lines:
        cells = _cells(line.text, heading.separator)
        if not any(cells) or not without_comment(line.text):
            continue
        if len(cells) < _fewest_cells(heading):
            raise GdbfError(f"line {line.number}: has fewer cells than the heading")
        if any(cells[len(heading.names) :]):
            raise GdbfError(f"line {line.number}: has more cells than the heading")
        cells += [""] * len(heading.names)

        point = _number(line, cells[heading.point])
        if point in line_of_point:
            raise GdbfError(
                f"line {line.number}: the point {point:g} is also on line {line_of_point[point]}; "
                "a file holds one curve"
            )
        line_of_point[point] = line.number
        for rate, place in heading.rates.items():
            value = 0.0 if cells[place] in ("", "-") else _number(line, cells[place])
            if not 0 <= value <= 1:
                raise GdbfError(f"line {line.number}: a {rate.upper()} of {value:g} is no rate")
            if value:
                rates.setdefault(rate, {})[point] = value

    if not rates:
        raise GdbfError("has no error rate above 0 under its heading")
    return rates


def _fewest_cells(heading: _Heading) -> int:
    """Return how many cells a row must have, so that none that is read was cut or has moved."""
    if heading.separator == " ":
        return len(heading.names)
    if heading.separator == "|":  # AFF3CT's last columns may be ragged.
        last_read = max(heading.point, *heading.rates.values())
        return min(len(heading.names), last_read + 2)
    return 1  # A spreadsheet may leave out the empty cells at a row's end.


def _number(line: TextLine, cell: str) -> float:
    """Read a number that may have a decimal comma."""
    text = cell.replace(",", ".")
    if not is_number(text) or not math.isfinite(float(text)):
        raise GdbfError(f"line {line.number}: {quoted(cell)} is not a number")
    return float(text)

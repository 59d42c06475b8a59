"""MatrixMarket files. SciPy reads them, once they are clean and their header is checked."""

import io
import re
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_model.files.matrices.numeric import from_array
from gdbf_model.files.matrices.reading import (
    Fault,
    Reading,
    check_header,
    first_repeat,
    whole_numbers,
)
from gdbf_model.files.text import TextLine, cells_of, quoted

_BANNER = re.compile(r"%[ \t]*MatrixMarket[ \t,;]+(matrix\b.*)", re.IGNORECASE)
_BANNER_WITHIN = 4096
"""The banner stands within this many characters of the file's start."""
_OTHER_FIELD = re.compile(r"%\s*Field: *GF\((?!2\))(.{1,12})\)")
_COMMENT = re.compile(r"(?:[%#]|```).*")
_SEPARATORS = str.maketrans(dict.fromkeys('\t,;"', " "))
_FILLED_LINE = re.compile(r"\S.*")
_INDEX = "[0-9]{1,9}"
_VALUE = r"-?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_VALUES_PER_ENTRY = {
    "pattern": 0,
    "integer": 1,
    "unsigned-integer": 1,
    "real": 1,
    "double": 1,
    "complex": 2,
}


class _Banner(NamedTuple):
    """The kind of matrix that the first line declares, in MatrixMarket's own words."""

    layout: str
    field: str
    symmetry: str

    @property
    def is_sparse(self) -> bool:
        return self.layout == "coordinate"

    def entry_pattern(self) -> str:
        """Return the regular expression for a line with one entry."""
        cells = [_INDEX, _INDEX] if self.is_sparse else []
        cells += [_VALUE] * _VALUES_PER_ENTRY[self.field]
        return " *" + " +".join(cells)

    def for_scipy(self) -> str:
        """Return the line with which SciPy reads the same entries unharmed."""
        # SciPy would cut an "integer" 1.5 down to 1.
        field = "real" if _VALUES_PER_ENTRY[self.field] == 1 else self.field
        symmetry = self.symmetry.replace("hermitian", "symmetric")
        return f"%%MatrixMarket matrix {self.layout} {field} {symmetry}"


def market_text(code: Code) -> str:
    """Return H in MatrixMarket's coordinate form."""
    header = f"%%MatrixMarket matrix coordinate integer general\n{code.m} {code.n} {code.edges}\n"
    edges = zip(code.rows.tolist(), code.columns.tolist(), strict=True)
    return header + "".join(f"{row + 1} {column + 1} 1\n" for row, column in edges)


def is_market(text: str) -> bool:
    """Tell whether the text has the MatrixMarket banner near its top."""
    return _BANNER.search(text, 0, _BANNER_WITHIN) is not None


def read_market(text: str, reading: Reading) -> Code:
    """Read the code in text for which `is_market` holds."""
    before, banner_words, rest = _BANNER.split(text, maxsplit=1)
    banner_line = before.count("\n") + 1
    banner = _parse_banner(banner_words, banner_line)
    other_field = _OTHER_FIELD.search(rest)
    if other_field:
        line = banner_line + rest.count("\n", 0, other_field.start())
        raise Fault(f"a code over GF({other_field[1]}): only binary codes are supported", line)

    rest = _COMMENT.sub("", rest).translate(_SEPARATORS) + "\n"
    first_filled = _FILLED_LINE.search(rest)
    if not first_filled:
        raise Fault("truncated: the line with the matrix's size is missing", banner_line)
    size_line = TextLine(banner_line + rest.count("\n", 0, first_filled.start()), first_filled[0])
    sizes = whole_numbers(size_line)
    count = _entry_count(banner, sizes, size_line.number)

    body = _MarketBody(rest[first_filled.end() :], size_line.number)
    body.check_lines(banner.entry_pattern(), count)
    matrix = body.load(f"{banner.for_scipy()}\n{' '.join(map(str, sizes))}")
    if banner.is_sparse:
        body.check_entries(matrix, count)
    return from_array(matrix, reading)


def _parse_banner(text: str, line: int) -> _Banner:
    refusal = Fault("this kind of MatrixMarket file holds no binary matrix", line)
    words = cells_of(text.lower())[1:]  # The first word is `matrix`.
    if len(words) < 2:
        raise refusal
    layout, field = words[:2]
    symmetry = words[2] if len(words) > 2 else "general"
    is_known = (
        layout in ("coordinate", "array")
        and field in _VALUES_PER_ENTRY
        and symmetry in ("general", "symmetric", "hermitian")
    )
    if not is_known or (layout == "array" and field == "pattern"):
        raise refusal
    return _Banner(layout, field, symmetry)


def _entry_count(banner: _Banner, sizes: list[int], line: int) -> int:
    """Check the numbers of the size line, and return how many entries must follow it."""
    expected_sizes = 3 if banner.is_sparse else 2
    is_symmetric = banner.symmetry != "general"
    if len(sizes) != expected_sizes or (is_symmetric and sizes[0] != sizes[1]):
        raise Fault(f"not the size of a {banner.symmetry} matrix in {banner.layout} form", line)

    if banner.is_sparse:
        m, n, entries = sizes
        check_header(line, n, m, entries)
        return entries
    m, n = sizes
    check_header(line, n, m)
    return n * (n + 1) // 2 if is_symmetric else m * n


class _MarketBody:
    """The entries, as text that begins at the end of the size line."""

    def __init__(self, text: str, first_line: int) -> None:
        self._text = text
        self._first_line = first_line

    def check_lines(self, entry_pattern: str, count: int) -> None:
        """Refuse a line that is no entry, or any number of entries but `count`."""
        bad = re.search(rf"^(?!(?:{entry_pattern})? *$).+", self._text, re.MULTILINE)
        if bad:
            cause = f"{quoted(bad[0].strip())} is not an entry of this kind of matrix"
            raise Fault(cause, self._line_at(bad.start()))
        present = sum(1 for _ in _FILLED_LINE.finditer(self._text))
        if present != count:
            cause = f"has {present} entries, and its header gives {count}"
            if present < count:
                cause = f"truncated: {cause}"
            raise Fault(cause, self._line_of_entry(max(count, 0)))

    def load(self, header: str) -> Any:
        """Have SciPy read the entries, below a header of two lines."""
        from scipy.io import mmread

        entries = re.sub(r"\s*\n\s*", "\n", self._text)
        try:
            return mmread(io.BytesIO((header + entries).encode()))
        except (ValueError, OverflowError) as error:
            cause = str(error)
            line = 0
            located = re.match(r"Line (\d+): (.*)", cause)
            if located:
                cause = located[2]
                line = self._line_of_entry(int(located[1]) - 3)  # SciPy's line 3 is entry 0.
            raise Fault(cause.lower().replace("of bounds", "of range"), line) from None

    def check_entries(self, matrix: Any, count: int) -> None:
        """Refuse a sparse matrix's first entry that is not binary, or that is given twice."""
        # SciPy keeps the file's order, and puts the mirrored entries of a symmetric matrix last.
        values = matrix.data[:count]
        not_bits = np.flatnonzero((values != 0) & (values != 1))
        if len(not_bits):
            cause = f"the value {values[not_bits[0]]:g}: only binary codes are supported"
            raise Fault(cause, self._line_of_entry(not_bits[0]))

        ones = np.flatnonzero(values)
        places = matrix.row[ones].astype(np.int64) * matrix.shape[1] + matrix.col[ones]
        repeat = first_repeat(places)
        if repeat is not None:
            raise Fault("this entry is given twice", self._line_of_entry(ones[repeat]))

    def _line_of_entry(self, index: int) -> int:
        """Return the line of an entry, counted from 0, or of the last one if there are fewer."""
        place = 0
        for entry in islice(_FILLED_LINE.finditer(self._text), max(index + 1, 0)):
            place = entry.start()
        return self._line_at(place)

    def _line_at(self, place: int) -> int:
        return self._first_line + self._text.count("\n", 0, place)

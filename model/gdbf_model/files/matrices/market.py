"""MatrixMarket files. SciPy reads them, once they are clean and their header is checked."""

import io
import re
from typing import Any

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_model.files.matrices.numeric import from_array
from gdbf_model.files.matrices.reading import Fault, Reading, check_header, whole_numbers
from gdbf_model.files.text import TextLine, quoted

_BANNER = re.compile(r"%[ \t]*MatrixMarket[ \t,;]+(matrix\b.*)", re.IGNORECASE)
_VALUE = r" +-?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_VALUES = {"pattern": 0, "integer": 1, "unsigned-integer": 1, "real": 1, "double": 1, "complex": 2}


def market_text(code: Code) -> str:
    """H in MatrixMarket's coordinate form."""
    edges = zip((code.rows + 1).tolist(), (code.columns + 1).tolist(), strict=True)
    header = f"%%MatrixMarket matrix coordinate integer general\n{code.m} {code.n} {code.edges}\n"
    return header + "".join(f"{row} {column} 1\n" for row, column in edges)


def is_market(text: str) -> bool:
    """Whether the text has the MatrixMarket banner near its top."""
    return _BANNER.search(text, 0, 4096) is not None


def read_market(text: str, reading: Reading) -> Code:
    """The code in text for which `is_market` holds."""
    before, banner, rest = _BANNER.split(text, maxsplit=1)
    top = before.count("\n") + 1
    _, layout, field, symmetry, *_ = [*TextLine(top, banner.lower()).cells(), "", "", ""]
    symmetry = symmetry or "general"
    known = layout in ("coordinate", "array") and symmetry in ("general", "symmetric", "hermitian")
    if not known or field not in _VALUES or (layout, field) == ("array", "pattern"):
        raise Fault("this kind of MatrixMarket file holds no binary matrix", top)
    stated = re.search(r"%\s*Field: *GF\((?!2\))(.{1,12})\)", rest)
    if stated:
        line = top + rest.count("\n", 0, stated.start())
        raise Fault(f"a code over GF({stated[1]}): only binary codes are supported", line)
    rest = re.sub(r"(?:[%#]|```).*", "", rest).translate(str.maketrans('\t,;"', "    ")) + "\n"
    size = re.search(r"\S.*", rest)
    if not size:
        raise Fault("truncated: the line with the matrix's size is missing", top)
    header = TextLine(top + rest.count("\n", 0, size.start()), size[0])
    body = _Body(rest[size.end() :], header.number)
    sparse = layout == "coordinate"
    numbers = whole_numbers(header)
    if len(numbers) != 2 + sparse or (symmetry != "general" and numbers[0] != numbers[1]):
        raise Fault(f"not the size of a {symmetry} matrix in {layout} form", header.number)
    m, n = numbers[:2]
    check_header(header.number, n, m, numbers[2] if sparse else 0)
    count = numbers[2] if sparse else m * n if symmetry == "general" else n * (n + 1) // 2
    values = _VALUE * _VALUES[field]
    body.check(
        " *[0-9]{1,9} +[0-9]{1,9}" + values if sparse else values.replace(" +", " *", 1), count
    )
    # As real, because SciPy would cut an "integer" 1.5 down to 1.
    field = "real" if _VALUES[field] == 1 else field
    symmetry = symmetry.replace("hermitian", "symmetric")
    head = f"%%MatrixMarket matrix {layout} {field} {symmetry}\n{' '.join(map(str, numbers))}"
    matrix = body.load(head)
    if sparse:
        body.check_entries(matrix, count)
    return from_array(matrix, reading)


class _Body:
    """The entries, as text that begins at the end of the size line."""

    def __init__(self, text: str, first_line: int) -> None:
        self._text, self._first_line = text, first_line

    def _line_of_entry(self, index: int) -> int:
        at = 0
        for _, entry in zip(range(index + 1), re.finditer(r"\S.*", self._text), strict=False):
            at = entry.start()
        return self._first_line + self._text.count("\n", 0, at)

    def check(self, entry: str, count: int) -> None:
        if bad := re.search(rf"^(?!(?:{entry})? *$).+", self._text, re.MULTILINE):
            line = self._first_line + self._text.count("\n", 0, bad.start())
            raise Fault(f"{quoted(bad[0].strip())} is not an entry of this kind of matrix", line)
        present = sum(1 for _ in re.finditer(r"\S.*", self._text))
        if present != count:
            cause = f"has {present} entries, and its header gives {count}"
            line = self._line_of_entry(max(count, 0))
            raise Fault(f"truncated: {cause}" if present < count else cause, line)

    def load(self, head: str) -> Any:
        from scipy.io import mmread

        entries = re.sub(r"\s*\n\s*", "\n", self._text)
        try:
            return mmread(io.BytesIO((head + entries).encode()))
        except (ValueError, OverflowError) as error:
            # SciPy counts the two lines of `head`, and there are no blank ones.
            found = re.match(r"Line (\d+): (.*)", str(error))
            line = self._line_of_entry(int(found[1]) - 3) if found else 0
            cause = found[2] if found else str(error)
            raise Fault(cause.lower().replace("of bounds", "of range"), line) from None

    def check_entries(self, matrix: Any, count: int) -> None:
        """SciPy keeps the file's order, and puts the mirrored entries of a symmetric one last."""
        values = matrix.data[:count]
        if len(wrong := np.flatnonzero((values != 0) & (values != 1))):
            cause = f"the value {values[wrong[0]]:g}: only binary codes are supported"
            raise Fault(cause, self._line_of_entry(wrong[0]))
        ones = np.flatnonzero(values)
        keys = matrix.row[ones].astype(np.int64) * matrix.shape[1] + matrix.col[ones]
        if len(repeats := np.delete(ones, np.unique(keys, return_index=True)[1])):
            raise Fault("this entry is given twice", self._line_of_entry(repeats[0]))

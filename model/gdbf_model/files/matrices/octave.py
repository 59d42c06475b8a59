"""The text that Octave's `save` writes.

Each variable opens with the comments `# name:` and `# type:`. A matrix then gives `# rows:` and
`# columns:`, and has a line for each row. A sparse one adds `# nnz:`, and has a line with the row,
the column and the value of each entry. One with `# ndims:` has its shape on a line of its own, and
then one value to a line, column by column.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Code
from gdbf_model.files.matrices.choice import from_variables
from gdbf_model.files.matrices.guessing.variables import FileVariable
from gdbf_model.files.matrices.reading import (
    Fault,
    Reading,
    check_header,
    first_repeat,
    whole_number,
    whole_numbers,
)
from gdbf_model.files.text import TextLine, cells_of, is_number, quoted

_VARIABLE = re.compile(r"[#%][ \t,;]*name:[ \t,;]*([^\s,;]+)[\s,;]+[#%][ \t,;]*type:(.*)")
_KEYWORD = re.compile(r"[#%][\s,;]*(nnz|rows|columns|ndims):(.*)")
_MATRIX = re.compile(r"(global )?(sparse |float |u?int\d+ )?(bool )?matrix")
_SPECIAL_VALUES = {"NaN", "NA", "Inf", "-Inf"}


def is_octave(text: str) -> bool:
    """Tell whether the text declares a variable as Octave does."""
    return "type:" in text and _VARIABLE.search(text) is not None


def read_octave(text: str, reading: Reading) -> Code:
    """Read the code in an Octave text file, which may hold other variables."""
    declarations = list(_VARIABLE.finditer(text))
    ends = [declaration.start() for declaration in declarations[1:]] + [len(text)]
    # Among others, a matrix that is not binary is just not H. Alone, it is damaged on some line.
    must_be_binary = len(declarations) == 1 and reading.lift is None and reading.layout is None

    variables = []
    line = 1
    counted_to = 0
    for declaration, end in zip(declarations, ends, strict=True):
        line += text.count("\n", counted_to, declaration.end())
        counted_to = declaration.end()
        name, type_words = declaration.groups()
        kind = " ".join(cells_of(type_words))
        value = _value(kind, text[declaration.end() : end], line, must_be_binary)
        variables.append(FileVariable(name, value, line))
    return from_variables(variables, reading)


def _value(kind: str, body: str, first_line: int, must_be_binary: bool) -> Any:
    """Return a variable's value as `FileVariable` holds it."""
    if kind.endswith("scalar"):
        cells = cells_of(body)
        number = whole_number(cells[0]) if cells else None
        if number:
            return number
    elif _MATRIX.fullmatch(kind):
        lines = [TextLine(number, text) for number, text in enumerate(body.split("\n"), first_line)]
        try:
            return _matrix(lines, sparse="sparse" in kind, must_be_binary=must_be_binary)
        except Fault as fault:
            return fault
    return f"of the type {kind}"


def _matrix(lines: Sequence[TextLine], *, sparse: bool, must_be_binary: bool) -> Any:
    """Return a dense or sparse matrix, or the description of an array that is no matrix."""
    first_line = lines[0].number
    keywords, rows = _keywords_and_rows(lines)
    by_columns = "ndims" in keywords and bool(rows)
    if by_columns:
        shape = whole_numbers(rows.pop(0))
    else:
        shape = keywords.get("rows", []) + keywords.get("columns", [])
    if len(shape) < 2 or (sparse and len(keywords.get("nnz", [])) != 1):
        raise Fault("truncated or damaged: the matrix's size is missing", first_line)
    if len(shape) > 2 or min(shape) < 1:
        return f"an array of {' x '.join(map(str, shape))}"
    m, n = shape

    if sparse:
        (entries,) = keywords["nnz"]
        check_header(first_line, n, m, entries)
        triplets = _values(rows, first_line, count=entries, width=3)
        if must_be_binary:
            _check_binary(triplets[:, 2:], rows)
        return _sparse(triplets, rows, m, n)

    check_header(first_line, n, m)
    if by_columns:
        values = _values(rows, first_line, count=m * n, width=1)
    else:
        values = _values(rows, first_line, count=m, width=n)
    if must_be_binary:
        _check_binary(values, rows, hint="; a base matrix needs `lift` (--set lift=Z)")
    return values.reshape(n, m).T if by_columns else values


def _keywords_and_rows(lines: Sequence[TextLine]) -> tuple[dict[str, list[int]], list[TextLine]]:
    """Split a matrix's lines into the numbers that each keyword gives, and the lines of values."""
    keywords = {}
    rows = []
    for line in lines:
        keyword = _KEYWORD.match(line.text.strip())
        if keyword:
            keywords[keyword[1]] = whole_numbers(TextLine(line.number, keyword[2]))
        elif line.cells() and not line.text.lstrip().startswith(("#", "%")):
            rows.append(line)
    return keywords, rows


def _values(
    rows: Sequence[TextLine], first_line: int, *, count: int, width: int
) -> NDArray[np.float64]:
    """Return the values of `count` lines of `width` numbers each."""
    if len(rows) != count:
        line = rows[-1].number if rows else first_line
        raise Fault(f"truncated or damaged: {len(rows)} lines of values; expected {count}", line)
    return np.array([_row_values(row, width) for row in rows]).reshape(count, width)


def _row_values(row: TextLine, width: int) -> NDArray[np.float64]:
    cells = row.cells()
    if len(cells) != width:
        raise Fault(f"has {len(cells)} values; expected {width}", row.number)
    for cell in sorted(set(cells) - _SPECIAL_VALUES):
        if not is_number(cell):
            raise Fault(f"{quoted(cell)} is not a number", row.number)
    return np.array([np.nan if cell == "NA" else float(cell) for cell in cells])


def _check_binary(values: NDArray[np.float64], rows: Sequence[TextLine], hint: str = "") -> None:
    not_bits = (values != 0) & (values != 1)
    wrong_rows = np.flatnonzero(not_bits.any(axis=1))
    if len(wrong_rows):
        raise Fault(f"only binary codes are supported{hint}", rows[wrong_rows[0]].number)


def _sparse(triplets: NDArray[np.float64], rows: Sequence[TextLine], m: int, n: int) -> Any:
    from scipy.sparse import coo_array

    indices = triplets[:, :2]
    is_valid = (indices >= 1) & (indices <= (m, n)) & (indices == np.floor(indices))
    wrong_rows = np.flatnonzero(~is_valid.all(axis=1))
    if len(wrong_rows):
        raise Fault(f"an index is out of range for {m} x {n}", rows[wrong_rows[0]].number)

    checks, bits = indices.astype(np.int64).T - 1
    repeat = first_repeat(checks * n + bits)
    if repeat is not None:
        raise Fault("this entry is given twice", rows[repeat].number)
    return coo_array((triplets[:, 2], (checks, bits)), shape=(m, n))

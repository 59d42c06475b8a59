"""The text that Octave's `save` writes."""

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
    whole_number,
    whole_numbers,
)
from gdbf_model.files.text import TextLine, is_number, quoted

_VARIABLE = re.compile(r"[#%][ \t,;]*name:[ \t,;]*([^\s,;]+)[\s,;]+[#%][ \t,;]*type:(.*)")
_KEYWORD = re.compile(r"[#%][\s,;]*(nnz|rows|columns|ndims):(.*)")
_MATRIX = re.compile(r"(global )?(sparse |float |u?int\d+ )?(bool )?matrix")


def is_octave(text: str) -> bool:
    """Whether the text declares a variable as Octave does."""
    return "type:" in text and _VARIABLE.search(text) is not None


def read_octave(text: str, reading: Reading) -> Code:
    """The code in an Octave text file, which may hold other variables."""
    variables = []
    heads = list(_VARIABLE.finditer(text))
    number, counted = 1, 0
    for head, end in zip(heads, [*(head.start() for head in heads[1:]), len(text)], strict=True):
        number, counted = number + text.count("\n", counted, head.end()), head.end()
        kind = " ".join(TextLine(0, head[2]).cells())
        body = text[head.end() : end]
        value: Any = f"of the type {kind}"
        if kind.endswith("scalar") and (cells := TextLine(0, body).cells()):
            value = whole_number(cells[0]) or value
        elif _MATRIX.fullmatch(kind):
            lines = [TextLine(*x) for x in enumerate(body.split("\n"), number)]
            try:
                value = _matrix(lines, "sparse" in kind, len(heads) == 1, reading)
            except Fault as fault:
                value = fault
        variables.append(FileVariable(head[1], value, number))
    return from_variables(variables, reading)


def _matrix(lines: Sequence[TextLine], sparse: bool, alone: bool, reading: Reading) -> Any:
    keywords, rows = {}, []
    for line in lines:
        if keyword := _KEYWORD.match(line.text.strip()):
            keywords[keyword[1]] = whole_numbers(TextLine(line.number, keyword[2]))
        elif line.cells() and not line.text.lstrip().startswith(("#", "%")):
            rows.append(line)
    by_columns = "ndims" in keywords and bool(rows)
    shape = keywords.get("rows", []) + keywords.get("columns", [])
    shape = whole_numbers(rows.pop(0)) if by_columns else shape
    last = rows[-1].number if rows else lines[0].number
    if len(shape) < 2 or (sparse and len(keywords.get("nnz", [])) != 1):
        raise Fault("truncated or damaged: the matrix's size is missing", lines[0].number)
    if len(shape) > 2 or min(shape) < 1:
        return f"an array of {' x '.join(map(str, shape))}"
    m, n = shape
    check_header(lines[0].number, n, m, keywords["nnz"][0] if sparse else 0)
    count, width = (keywords["nnz"][0], 3) if sparse else (m * n, 1) if by_columns else (m, n)
    if len(rows) != count:
        raise Fault(f"truncated or damaged: {len(rows)} lines of values; expected {count}", last)
    values = np.array([_values(row, width) for row in rows]).reshape(count, width)
    # Among others, a matrix that is not binary is just not H. Alone, it is damaged on some line.
    entries = values[:, 2:] if sparse else values
    wrong = np.flatnonzero(((entries != 0) & (entries != 1)).any(axis=1))
    if alone and len(wrong) and reading.lift is None and reading.layout is None:
        hint = "" if sparse else "; a base matrix needs `lift` (--set lift=Z)"
        raise Fault(f"only binary codes are supported{hint}", rows[wrong[0]].number)
    if sparse:
        return _sparse(values, rows, m, n)
    return values.reshape(n, m).T if by_columns else values


def _values(row: TextLine, width: int) -> NDArray[np.float64]:
    cells = row.cells()
    if len(cells) != width:
        raise Fault(f"has {len(cells)} values; expected {width}", row.number)
    for cell in sorted(set(cells) - {"NaN", "NA", "Inf", "-Inf"}):
        if not is_number(cell):
            raise Fault(f"{quoted(cell)} is not a number", row.number)
    return np.array([np.nan if cell == "NA" else float(cell) for cell in cells])


def _sparse(triplets: NDArray[np.float64], rows: Sequence[TextLine], m: int, n: int) -> Any:
    from scipy.sparse import coo_array

    places = triplets[:, :2]
    inside = ((places >= 1) & (places <= (m, n)) & (places == np.floor(places))).all(axis=1)
    if not inside.all():
        raise Fault(f"an index is out of range for {m} x {n}", rows[inside.argmin()].number)
    checks, bits = places.astype(np.int64).T - 1
    _, first = np.unique(checks * n + bits, return_index=True)
    if len(repeats := np.setdiff1d(np.arange(len(rows)), first)):
        raise Fault("this entry is given twice", rows[repeats[0]].number)
    return coo_array((triplets[:, 2], (checks, bits)), shape=(m, n))

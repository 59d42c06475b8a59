"""Telling a matrix file's format from its content."""

import gzip
import io
import re
import zlib
from collections.abc import Sequence
from itertools import islice

from gdbf_model.codes.matrix import MAX_BITS, Code
from gdbf_model.files.arrays import NPY_MAGIC, parse_npy
from gdbf_model.files.matrices.alist import read_alist
from gdbf_model.files.matrices.choice import from_variables
from gdbf_model.files.matrices.compressed import read_compressed, stated_order
from gdbf_model.files.matrices.guessing.entry_lists import counts_edges
from gdbf_model.files.matrices.guessing.fields import below_fields, fields_above
from gdbf_model.files.matrices.guessing.layouts import offers, stated_layout
from gdbf_model.files.matrices.guessing.number_lists import compressed_in_text
from gdbf_model.files.matrices.guessing.sections import plain_variables, stated_sizes
from gdbf_model.files.matrices.guessing.source import may_be_source, source_variables
from gdbf_model.files.matrices.market import is_market, read_market
from gdbf_model.files.matrices.matlab import is_mat, read_mat
from gdbf_model.files.matrices.numeric import from_array
from gdbf_model.files.matrices.numpy_files import ZIP_MAGIC, read_npz
from gdbf_model.files.matrices.octave import is_octave, read_octave
from gdbf_model.files.matrices.pchk import PCHK_MAGIC, read_pchk
from gdbf_model.files.matrices.reading import Fault, Reading, Table, whole_number
from gdbf_model.files.matrices.tables import has_shape_header
from gdbf_model.files.text import MAX_FILE_BYTES, TextLine, data_lines, decode_text, is_title

_MAX_LINES = 2 * MAX_BITS + 4
_TYPOGRAPHY = str.maketrans("\N{NO-BREAK SPACE}\N{MINUS SIGN}\N{EN DASH}", " --")
_FOREIGN = {
    rb"\x80[\x02-\x05]": "a Python pickle, which gdbf never loads; use scipy.sparse.save_npz",
    rb"\x89HDF|Octave-1-": "HDF5 or Octave's binary format: save it again with -text or -v7",
    rb"\x80G\0\0": "a generator file of Neal's software; give the .pchk file",
    rb"version https://git-lfs": "a Git LFS pointer, not the matrix: run `git lfs pull`",
    rb"(?i)\s*<(!doctype html|html)": "a web page, not the matrix: download the raw file",
}


def read_content(data: bytes, reading: Reading) -> Code:
    """The code in a file's content."""
    if data.startswith(b"\x1f\x8b"):
        data = _unpacked(data)
    for magic, cause in _FOREIGN.items():
        if re.match(magic, data):
            raise Fault(cause)
    if data.startswith(NPY_MAGIC):
        reading.described.append("NumPy")
        return from_array(parse_npy(data), reading)
    if data.startswith(ZIP_MAGIC):
        reading.described.append("NumPy archive")
        return read_npz(data, reading)
    if data.startswith(PCHK_MAGIC):
        reading.described.append("Neal's .pchk")
        return read_pchk(data, reading)
    if is_mat(data):
        reading.described.append("MAT-file")
        return read_mat(data, reading)
    text = decode_text(data).translate(_TYPOGRAPHY)
    if is_market(text):
        reading.described.append("MatrixMarket")
        reading.literal = True
        return read_market(text, reading)
    if is_octave(text):
        reading.described.append("Octave text")
        return read_octave(text, reading)
    return _read_source(text, reading) or _read_plain(text, reading)


def _read_source(text: str, reading: Reading) -> Code | None:
    """The code in a table in brackets, or None for text whose numbers stand bare."""
    variables, bare_rows = source_variables(text) if may_be_source(text) else ([], 0)
    if not any(variable.is_matrix() for variable in variables):
        named = any(x.name and isinstance(x.value, Table) for x in variables)
        if not named or bare_rows:
            return None
    reading.described.append("source text")
    remarks = list(stated_sizes(text))
    if len({size.z for size in remarks}) == 1:
        reading.size = remarks[0]._replace(firm=False)
    return from_variables(variables, reading, stated_order(text))


def _unpacked(data: bytes) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise Fault("the gzip data is damaged or truncated") from None
    if len(content) > MAX_FILE_BYTES:
        raise Fault(f"unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB")
    return content


def _read_plain(text: str, reading: Reading) -> Code:
    """Bare numbers. Compressed rows or columns are tried last, since they are no table at all."""
    attempt = reading.attempt()
    try:
        code = _read_numbers(text, attempt)
    except Fault:
        if not (matrix := compressed_in_text(text)):
            raise
        reading.described.append("text")
        reading.size = next((size._replace(firm=False) for size in stated_sizes(text)), None)
        return read_compressed(matrix, reading)
    reading.adopt(attempt)
    return code


def _read_numbers(text: str, reading: Reading) -> Code:
    """Text without a banner, whose first lines must tell the format."""
    lines = list(islice(data_lines(text), _MAX_LINES + 1))
    if not lines:
        raise Fault("holds no matrix; docs/reference/matrices.md lists the formats that gdbf reads")
    if len(lines) > _MAX_LINES:
        raise Fault(f"has more than the limit of {_MAX_LINES:,} lines of values")
    lines, last = list(below_fields(lines)), lines[-1].number
    while len(lines) > 1 and _is_remark(lines[-1]):
        lines.pop()
    if lines[-1].number < last:
        reading.assumed.append(f"assumed that the words after line {lines[-1].number} are a remark")
    fields = fields_above(text.split("\n", lines[0].number), lines[0])
    if not reading.layout and not counts_edges(lines, fields) and _is_alist(lines, reading):
        try:
            attempt = reading.attempt()
            code = read_alist(text, lines, attempt)
        except Fault as fault:
            if _surely_alist(lines, reading):
                others = [] if len(lines[1:2] and lines[1].cells()) != 2 else offers(Table(lines))
                hint = f". If it is no alist, it could be {'; or '.join(others)}" * bool(others)
                raise Fault(f"{fault}{hint}", fault.line) from None
        else:
            reading.adopt(attempt)
            reading.literal = True
            return code
    reading.described.append("text")
    return from_variables(plain_variables(text, lines, reading), reading)


def _surely_alist(lines: Sequence[TextLine], reading: Reading) -> bool:
    """Whether text that begins like an alist, and fails as one, is a damaged alist."""
    sizes = [whole_number(cell) or 0 for cell in lines[0].cells()[:2]]
    if any(len(line.cells()) == size > 3 for line, size in zip(lines[2:4], sizes, strict=False)):
        return True
    if min(sizes) < 1 or stated_layout(Table(lines), reading):
        return False
    largest = max(
        (whole_number(cell) or 0 for line in lines[1:] for cell in line.cells()), default=0
    )
    return largest <= max(sizes) and (len(lines) < 2 or len(lines[1].cells()) == 2)


def _is_remark(line: TextLine) -> bool:
    """Stricter than a title, since a last row that is dropped leaves no other sign."""
    return is_title(line) and len(re.findall(r"[^\W\d]{2,}", line.text)) > 1


def _is_alist(lines: Sequence[TextLine], reading: Reading) -> bool:
    first, *rest = (line.cells() for line in lines[:4])
    if len(first) not in (2, 3) or not all(
        cell.isdecimal() or whole_number(cell) for cell in first
    ):
        return False
    header = [whole_number(cell) for cell in first]
    if len(first) == 3:
        # Otherwise `cols rows Z`, which has two numbers below it only if cols is 2.
        two_columns = header[0] == 2 and len(lines) <= (header[1] or 0) + 2
        return bool(rest) and len(rest[0]) == 2 and not two_columns
    if all(len(cells) == 2 for cells in rest) and rest:
        return reading.lift is None and not set(header) <= {0, 1}
    return set(header) not in ({0}, {0, 1}) and not (
        has_shape_header(lines) or (header == [1, 1] and not rest)
    )

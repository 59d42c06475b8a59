"""Telling a matrix file's format from its content."""

import gzip
import io
import re
import zlib
from collections.abc import Sequence
from itertools import islice

from gdbf_model.codes.matrix import MAX_BITS, Code
from gdbf_model.errors import GdbfError
from gdbf_model.files.arrays import NPY_MAGIC, parse_npy
from gdbf_model.files.matrices.alist import read_alist
from gdbf_model.files.matrices.base_tables import header_fits
from gdbf_model.files.matrices.choice import from_variables
from gdbf_model.files.matrices.compressed import read_compressed, stated_order
from gdbf_model.files.matrices.guessing.entry_lists import counts_edges
from gdbf_model.files.matrices.guessing.fields import below_fields, fields_above
from gdbf_model.files.matrices.guessing.headers import unknown_header, without_weights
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
from gdbf_model.files.matrices.raw import raw_advice
from gdbf_model.files.matrices.reading import Fault, Reading, Table, numbers_or_zeros, whole_number
from gdbf_model.files.matrices.tables import has_shape_header
from gdbf_model.files.text import (
    MAX_FILE_BYTES,
    MAX_FILE_MIB,
    TextLine,
    data_lines,
    decode_text,
    is_title,
)

_MAX_LINES = 2 * MAX_BITS + 4
"""The longest alist has a line for each bit and each check, below a header of four."""
_GZIP_MAGIC = b"\x1f\x8b"
_TYPOGRAPHY = str.maketrans({"\N{NO-BREAK SPACE}": " ", "\N{MINUS SIGN}": "-", "\N{EN DASH}": "-"})
_FOREIGN = {
    rb"(?s)\x80[\x02-\x05].*\.\Z": (
        "a Python pickle, which gdbf never loads; use scipy.sparse.save_npz"
    ),
    rb"\x89HDF|Octave-1-": "HDF5 or Octave's binary format: save it again with -text or -v7",
    rb"\x80G\0\0": "a generator file of Neal's software; give the .pchk file",
    rb"version https://git-lfs": "a Git LFS pointer, not the matrix: run `git lfs pull`",
    rb"(?i)\s*<(!doctype html|html)": "a web page, not the matrix: download the raw file",
}


def read_content(data: bytes, reading: Reading) -> Code:
    """Read the code in a file's content, with the reader that the content calls for."""
    if data.startswith(_GZIP_MAGIC):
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

    try:
        return _read_text(decode_text(data).translate(_TYPOGRAPHY), reading)
    except GdbfError:
        advice = raw_advice(data)
        if advice is None:
            raise
        raise Fault(advice) from None


def _read_text(text: str, reading: Reading) -> Code:
    if is_market(text):
        reading.described.append("MatrixMarket")
        reading.literal = True
        return read_market(text, reading)
    if is_octave(text):
        reading.described.append("Octave text")
        return read_octave(text, reading)
    return _read_source(text, reading) or _read_plain(text, reading)


def _unpacked(data: bytes) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise Fault("the gzip data is damaged or truncated") from None
    if len(content) > MAX_FILE_BYTES:
        raise Fault(f"unpacks to more than the limit of {MAX_FILE_MIB} MiB")
    return content


def _read_source(text: str, reading: Reading) -> Code | None:
    """Read the code in a table in brackets, or return None for text whose numbers stand bare."""
    if not may_be_source(text):
        return None
    variables, bare_rows = source_variables(text)
    if not any(variable.is_matrix() for variable in variables):
        has_named_list = any(
            variable.name and isinstance(variable.value, Table) for variable in variables
        )
        if not has_named_list or bare_rows:
            return None

    reading.described.append("source text")
    sizes = list(stated_sizes(text))
    if len({size.z for size in sizes}) == 1:
        reading.size = sizes[0]._replace(firm=False)
    return from_variables(variables, reading, stated_order(text))


def _read_plain(text: str, reading: Reading) -> Code:
    """Read bare numbers. Compressed rows or columns are tried last, as they are no table at all."""
    attempt = reading.attempt()
    try:
        code = _read_numbers(text, attempt)
    except Fault:
        matrix = compressed_in_text(text)
        if matrix is None:
            raise
        reading.described.append("text")
        size = next(stated_sizes(text), None)
        reading.size = size._replace(firm=False) if size else None
        return read_compressed(matrix, reading)
    reading.adopt(attempt)
    return code


def _read_numbers(text: str, reading: Reading) -> Code:
    """Read text without a banner: as an alist if its first lines suit one, and else as tables."""
    lines = _lines_of_values(text, reading)
    fields = fields_above(text.split("\n", lines[0].number), lines[0])
    if not reading.layout and not counts_edges(lines, fields) and _like_alist(lines, reading):
        code = _try_alist(text, lines, reading)
        if code is not None:
            return code
    reading.described.append("text")
    table_lines = without_weights(lines, reading)
    return from_variables(plain_variables(text, table_lines, reading), reading)


def _lines_of_values(text: str, reading: Reading) -> list[TextLine]:
    """Return the lines between the titles and named numbers above and the remarks below."""
    lines = list(islice(data_lines(text), _MAX_LINES + 1))
    if not lines:
        raise Fault("holds no matrix; docs/reference/matrices.md lists the formats that gdbf reads")
    if len(lines) > _MAX_LINES:
        raise Fault(f"has more than the limit of {_MAX_LINES:,} lines of values")

    last_number = lines[-1].number
    lines = list(below_fields(lines))
    while len(lines) > 1 and _is_remark(lines[-1]):
        lines.pop()
    if lines[-1].number < last_number:
        reading.assumed.append(f"assumed that the words after line {lines[-1].number} are a remark")
    return lines


def _is_remark(line: TextLine) -> bool:
    """Tell whether a last line is a remark.

    The test is stricter than for a title, since a last row that is dropped leaves no other sign.
    """
    return is_title(line) and len(re.findall(r"[^\W\d]{2,}", line.text)) > 1


def _like_alist(lines: Sequence[TextLine], reading: Reading) -> bool:
    """Tell whether the first lines could be an alist's: `n m` or `n m q`, and then two degrees."""
    first = lines[0].cells()
    later_widths = [len(line.cells()) for line in lines[1:4]]
    if len(first) not in (2, 3):
        return False
    if not all(cell.isdecimal() or whole_number(cell) for cell in first):
        return False
    header = [whole_number(cell) for cell in first]

    if len(header) == 3:
        # It may also be `cols rows Z`, which has two numbers below it only if cols is 2.
        two_block_columns = header[0] == 2 and len(lines) <= (header[1] or 0) + 2
        return later_widths[:1] == [2] and not two_block_columns
    if set(later_widths) == {2}:  # It may also be a matrix of two columns.
        return reading.lift is None and not set(header) <= {0, 1}
    is_row_of_bits = set(header) in ({0}, {0, 1}) or (header == [1, 1] and len(lines) == 1)
    return not is_row_of_bits and not has_shape_header(lines)


def _try_alist(text: str, lines: Sequence[TextLine], reading: Reading) -> Code | None:
    """Read an alist. Refuse a damaged one, and return None for text that is something else."""
    attempt = reading.attempt()
    try:
        code = read_alist(text, lines, attempt)
    except Fault as fault:
        if not _is_damaged_alist(lines, reading):
            return None
        cause = str(fault)
        if len(lines) > 1 and len(lines[1].cells()) == 2:
            other_readings = offers(Table(lines))
            if other_readings:
                cause += f". If it is no alist, it could be {'; or '.join(other_readings)}"
        raise Fault(cause, fault.line) from None
    reading.adopt(attempt)
    reading.literal = True
    return code


def _is_damaged_alist(lines: Sequence[TextLine], reading: Reading) -> bool:
    """Tell whether text that begins like an alist, and fails as one, was meant as one."""
    if header_fits(lines) or unknown_header(lines):
        return False
    sizes = numbers_or_zeros(lines[0].cells()[:2])
    for degree_line, size in zip(lines[2:4], sizes, strict=False):
        if size > 3 and len(degree_line.cells()) == size:
            return True
    if min(sizes) < 1 or stated_layout(Table(lines), reading):
        return False

    # No number in an alist is above both of its sizes.
    for line in lines[1:]:
        if max(numbers_or_zeros(line.cells()), default=0) > max(sizes):
            return False
    return len(lines) < 2 or len(lines[1].cells()) == 2

"""Radford Neal's `.pchk` files: little-endian 32-bit numbers.

After a magic number, m and n, a negative number starts a row, a positive one is a column in it,
both from 1, and 0 ends the matrix.
"""

import numpy as np

from gdbf_model.codes.matrix import Code, check_size
from gdbf_model.files.matrices.reading import Fault, Reading

PCHK_MAGIC = b"\x80P\0\0"
_NUMBER_BYTES = 4
_HEADER_NUMBERS = 3


def read_pchk(data: bytes, reading: Reading) -> Code:
    """Read the code in a `.pchk` file."""
    reading.refuse_lift("a .pchk file")
    truncated = Fault(f"byte {len(data)}: truncated: the .pchk file lacks its closing 0")
    count, spare_bytes = divmod(len(data), _NUMBER_BYTES)
    if count < _HEADER_NUMBERS:
        raise truncated
    numbers = np.frombuffer(data, "<i4", count)
    _, m, n = numbers[:_HEADER_NUMBERS].tolist()
    body = numbers[_HEADER_NUMBERS:]
    check_size(n, m, int(np.count_nonzero(body > 0)))
    if not len(body) or spare_bytes or body[-1] != 0:
        raise truncated

    indices = body[:-1]
    wrong = (indices == 0) | (indices < -m) | (indices > n)
    wrong[:1] |= indices[:1] > 0  # The first number must start a row.
    if wrong.any():
        first = wrong.argmax()
        byte = _NUMBER_BYTES * (_HEADER_NUMBERS + first)
        raise Fault(f"byte {byte}: the index {indices[first]} is out of range for {m} x {n}")

    starts_row = indices < 0
    started_rows = -indices[starts_row] - 1
    rows = started_rows[np.cumsum(starts_row) - 1]
    return Code(n, m, rows[~starts_row], indices[~starts_row] - 1)

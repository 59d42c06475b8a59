"""Radford Neal's `.pchk` files: little-endian 32-bit numbers.

After a magic number, m and n, a negative number starts a row, a positive one is a column in it,
both from 1, and 0 ends the matrix.
"""

import numpy as np

from gdbf_model.codes.matrix import Code, check_size
from gdbf_model.files.matrices.reading import Fault, Reading

PCHK_MAGIC = b"\x80P\0\0"


def read_pchk(data: bytes, reading: Reading) -> Code:
    """The code in a `.pchk` file."""
    reading.refuse_lift("a .pchk file")
    numbers = np.frombuffer(data, "<i4", len(data) // 4)
    if len(numbers) >= 3:
        check_size(int(numbers[2]), int(numbers[1]), int(np.count_nonzero(numbers[3:] > 0)))
    if len(numbers) < 4 or len(data) % 4 or numbers[-1] != 0:
        raise Fault(f"byte {len(data)}: truncated: the .pchk file lacks its closing 0")
    m, n, body = int(numbers[1]), int(numbers[2]), numbers[3:-1]
    wrong = (body == 0) | (body < -m) | (body > n)
    wrong[:1] |= body[:1] > 0
    if wrong.any():
        at = wrong.argmax()
        raise Fault(f"byte {12 + 4 * at}: the index {body[at]} is out of range for {m} x {n}")
    starts = body < 0
    rows = (-body[starts] - 1)[np.cumsum(starts) - 1]
    return Code(n, m, rows[~starts], body[~starts] - 1)

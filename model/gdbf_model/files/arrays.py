"""Reading `.npy` data without unpickling it or trusting its header."""

import io
import math
import tokenize
import warnings
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from gdbf_model.errors import GdbfError

NPY_MAGIC = b"\x93NUMPY"


def parse_npy(data: bytes) -> NDArray[Any]:
    """Return the array in the content of a `.npy` file, as a view of that content."""
    try:
        return _array(data)
    except GdbfError:
        raise
    except (ValueError, TypeError, SyntaxError, OverflowError, tokenize.TokenError):
        raise GdbfError("the .npy header is damaged") from None


def _array(data: bytes) -> NDArray[Any]:
    stream = io.BytesIO(data)
    with warnings.catch_warnings(action="ignore"):  # NumPy warns of headers written by Python 2.
        if npy.read_magic(stream) == (1, 0):
            shape, fortran_order, dtype = npy.read_array_header_1_0(stream)
        else:
            shape, fortran_order, dtype = npy.read_array_header_2_0(stream)
    if dtype.hasobject:
        raise GdbfError(
            "holds pickled Python objects, which gdbf never loads; "
            "save a numeric array, or a sparse matrix with scipy.sparse.save_npz"
        )

    count = math.prod(shape)
    needed_bytes = count * dtype.itemsize
    present_bytes = len(data) - stream.tell()
    if needed_bytes != present_bytes:
        raise GdbfError(
            f"damaged or truncated: the shape {shape} needs "
            f"{needed_bytes:,} bytes, and there are {present_bytes:,}"
        )
    values = np.frombuffer(data, dtype, count, offset=stream.tell())
    return values.reshape(shape, order="F" if fortran_order else "C")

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
    """The array in the content of a `.npy` file, as a view of it."""
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):  # About headers written by Python 2.
            old = npy.read_magic(stream) == (1, 0)
            read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            shape, fortran, dtype = read_header(stream)
        if dtype.hasobject:
            raise GdbfError(
                "holds pickled Python objects, which gdbf never loads; "
                "save a numeric array, or a sparse matrix with scipy.sparse.save_npz"
            )
        count, present = math.prod(shape), len(data) - stream.tell()
        if count * dtype.itemsize != present:
            raise GdbfError(
                f"damaged or truncated: the shape {shape} needs "
                f"{count * dtype.itemsize:,} bytes, and there are {present:,}"
            )
        values = np.frombuffer(data, dtype, count, stream.tell())
        return values.reshape(shape, order="F" if fortran else "C")
    except GdbfError:
        raise
    except (ValueError, TypeError, SyntaxError, OverflowError, tokenize.TokenError):
        raise GdbfError("the .npy header is damaged") from None

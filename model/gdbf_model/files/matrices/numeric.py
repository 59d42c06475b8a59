"""Making a code of an array, dense or sparse."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import MAX_EDGES, Code, check_size
from gdbf_model.files.matrices.base_tables import check_lift_of_bits
from gdbf_model.files.matrices.guessing.layouts import offers, read_table
from gdbf_model.files.matrices.quasi_cyclic import blocks_of, lifted
from gdbf_model.files.matrices.reading import Fault, Reading
from gdbf_model.files.matrices.tables import array_table

_LARGEST_TO_TRY = MAX_EDGES // 8
"""An array of more entries is not read in every other layout just for the sake of a message."""


def from_array(matrix: Any, reading: Reading) -> Code:
    """Make the code of a dense or sparse H, of a base matrix, or of an array in a `layout`."""
    if not isinstance(matrix, np.ndarray):
        reading.refuse_lift("a sparse matrix")
        _check_indices(matrix)
        reading.described.append("a sparse matrix")
        return Code.from_matrix(matrix)

    # `Code.from_matrix` says what is wrong with an array of any other shape or type.
    if matrix.ndim == 2 and matrix.dtype.kind in "biuf":
        m, n = matrix.shape
        check_size(n, m)
        reading.used.add("layout")
        if reading.layout not in (None, "dense", "base"):
            return read_table(array_table(matrix), reading)

        not_bits = (matrix != 0) & (matrix != 1)
        if reading.layout == "dense":
            reading.refuse_lift("read with layout = dense")
        elif reading.layout == "base" or reading.lift or (reading.size and not_bits.any()):
            if not reading.layout and not not_bits.any():
                check_lift_of_bits(reading)
            reading.described.append("a base matrix")
            return lifted(blocks_of(array_table(matrix).rows), (m, n), reading)
        _refuse_other_layouts(matrix, not_bits)

    reading.described.append("a dense matrix")
    return Code.from_matrix(matrix)


def _refuse_other_layouts(matrix: NDArray[Any], not_bits: NDArray[np.bool_]) -> None:
    """If the first entry that is no bit could be a shift or an index, say what the array may be."""
    if not not_bits.any():
        return
    row, column = np.unravel_index(not_bits.argmax(), not_bits.shape)
    value = float(matrix[row, column])
    if not value.is_integer() and not np.isnan(value):
        return

    could_be = ["a base matrix, which needs its circulant size, `lift` (--set lift=Z)"]
    if matrix.size <= _LARGEST_TO_TRY:
        could_be += offers(array_table(matrix))
    if matrix.dtype == np.uint8:
        could_be.append(
            "packed rows, which `numpy.unpackbits(H, axis=1, count=N)` makes N bits long"
        )
    could_be.append("a non-binary code, which is not supported")
    cause = f"H[{row}, {column}] is {value:g}, not 0 or 1"
    raise Fault(f"{cause}. It could be {'; or '.join(could_be)}")


def _check_indices(matrix: Any) -> None:
    """Refuse a compressed matrix with wrong indices, by which SciPy would read past its arrays."""
    if not hasattr(matrix, "indptr"):
        return
    try:
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("its index pointers go backwards")
        matrix.check_format(full_check=True)
    except ValueError as error:
        raise Fault(f"the sparse matrix is damaged: {error}") from None

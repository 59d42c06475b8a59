"""From an array, dense or sparse, to a code."""

from typing import Any

import numpy as np

from gdbf_model.codes.matrix import MAX_EDGES, Code, check_size
from gdbf_model.files.matrices.base_tables import check_lift_of_bits
from gdbf_model.files.matrices.guessing.layouts import offers, read_table
from gdbf_model.files.matrices.quasi_cyclic import blocks_of, lifted
from gdbf_model.files.matrices.reading import Fault, Reading
from gdbf_model.files.matrices.tables import array_table


def from_array(matrix: Any, reading: Reading) -> Code:
    """The code of a dense or sparse H, of a base matrix, or of an array in the given `layout`."""
    if not isinstance(matrix, np.ndarray):
        reading.refuse_lift("a sparse matrix")
        _check_indices(matrix)
        reading.described.append("a sparse matrix")
        return Code.from_matrix(matrix)
    if matrix.ndim == 2 and matrix.dtype.kind in "biuf":
        check_size(matrix.shape[1], matrix.shape[0])
        reading.used.add("layout")
        if reading.layout not in (None, "dense", "base"):
            return read_table(array_table(matrix), reading)
        others = (matrix != 0) & (matrix != 1)
        if reading.layout == "dense":
            reading.refuse_lift("read with layout = dense")
        elif reading.layout or reading.lift or (reading.size and others.any()):
            if not reading.layout and not others.any():
                check_lift_of_bits(reading)
            reading.described.append("a base matrix")
            rows = ((0, row.cells()) for row in array_table(matrix).rows)
            return lifted(blocks_of(rows), (matrix.shape[0], matrix.shape[1]), reading)
        row, column = np.unravel_index(others.argmax(), others.shape)
        value = float(matrix[row, column])
        if others[row, column] and (value.is_integer() or np.isnan(value)):
            could_be = [
                "a base matrix, which needs its circulant size, `lift` (--set lift=Z)",
                *(offers(array_table(matrix)) if matrix.size <= MAX_EDGES >> 3 else ()),
                "a non-binary code, which is not supported",
            ]
            cause = f"H[{row}, {column}] is {value:g}, not 0 or 1"
            raise Fault(f"{cause}. It could be {'; or '.join(could_be)}")
    reading.described.append("a dense matrix")
    return Code.from_matrix(matrix)


def _check_indices(matrix: Any) -> None:
    """SciPy trusts the indices in a file, and reads outside its arrays if they are wrong."""
    if hasattr(matrix, "indptr"):
        try:
            if (np.diff(matrix.indptr) < 0).any():
                raise ValueError("its index pointers go backwards")
            matrix.check_format(full_check=True)
        except ValueError as error:
            raise Fault(f"the sparse matrix is damaged: {error}") from None

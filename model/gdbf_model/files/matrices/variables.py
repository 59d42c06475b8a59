"""From the arrays that a file holds to a code."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from gdbf_model.codes.matrix import Code, check_size
from gdbf_model.errors import GdbfError
from gdbf_model.files.matrices.quasi_cyclic import lift_needed, lifted
from gdbf_model.files.matrices.reading import Fault, Reading
from gdbf_model.files.matrices.tables import check_lift_of_bits

_LIKELY_NAMES = (r"H", r"(?i)h|pcm", r"(?i)h.*|.*(_h|pcm|parity|check).*", r".*")


def from_array(matrix: Any, reading: Reading) -> Code:
    """The code of a dense or sparse H, or with `lift` of a dense base matrix."""
    if not isinstance(matrix, np.ndarray):
        reading.refuse_lift("a sparse matrix")
        _check_indices(matrix)
    elif matrix.ndim == 2 and matrix.dtype.kind in "biuf":
        check_size(matrix.shape[1], matrix.shape[0])
        others = (matrix != 0) & (matrix != 1)
        if reading.lift is not None:
            if not others.any():
                check_lift_of_bits(reading)
            rows = ((0, [str(value + 0) for value in row.tolist()]) for row in matrix)
            return lifted(rows, (matrix.shape[0], matrix.shape[1]), reading.lift)
        row, column = np.unravel_index(others.argmax(), others.shape)
        if others[row, column] and float(matrix[row, column]).is_integer():
            raise lift_needed(f"{matrix[row, column]:g}", f"H[{row}, {column}]")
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


def from_variables(variables: Mapping[str, Any], reading: Reading) -> Code:
    """The code in the one variable that is H, by its name or else by its content.

    A variable that could not be read is given as the error that says why.
    """
    least = 1 if len(variables) == 1 else 2
    matrices = [name for name, value in variables.items() if _is_matrix(value, least)]
    if not matrices:
        raise Fault(f"holds no matrix; its variables: {_listed(list(variables)) or 'none'}")
    for pattern in _LIKELY_NAMES:
        if names := [name for name in matrices if re.fullmatch(pattern, name.split(".")[-1])]:
            break
    codes: dict[Code, tuple[str, list[str]]] = {}
    faults = []
    for name in names:
        attempt = Reading(reading.lift)
        try:
            if isinstance(variables[name], GdbfError):
                raise variables[name]
            codes.setdefault(from_array(variables[name], attempt), (name, attempt.assumed))
        except GdbfError as error:
            fault = Fault(f"variable {name!r}: {error}", getattr(error, "line", 0))
            if error is variables[name]:
                raise fault from None  # It may be the one that was meant.
            faults.append(fault)
    if not codes:
        raise faults[0]
    if len(codes) > 1:
        rivals = _listed([name for name, _ in codes.values()])
        raise Fault(f"any of {rivals} could be the matrix: name the right one H, or save it alone")
    ((code, (name, assumed)),) = codes.items()
    if name != "H" and (len(matrices) > 1 or name == "G"):
        reading.assumed.append(f"assumed that the variable {name!r} is the parity-check matrix")
    reading.assumed += assumed
    return code


def _is_matrix(value: Any, least: int) -> bool:
    if isinstance(value, GdbfError):
        return True
    shape = getattr(value, "shape", ())
    return (
        len(shape) == 2 and min(shape) >= least and max(shape) > 1 and value.dtype.kind in "biufc"
    )


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names[:8])) + (", ..." if len(names) > 8 else "")

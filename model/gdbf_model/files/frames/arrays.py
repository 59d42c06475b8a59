"""Frames in arrays: those of `.npy`, `.npz` and `.mat` files, and those that a program holds."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from gdbf_model.errors import GdbfError
from gdbf_model.files.arrays import NPY_MAGIC, parse_npy
from gdbf_model.files.frames import binary
from gdbf_model.files.frames.guessing import container, is_text
from gdbf_model.files.frames.values import Values
from gdbf_model.files.frames.wanted import Wanted
from gdbf_model.files.matrices.matlab import is_mat, mat_variables
from gdbf_model.files.matrices.numpy_files import ZIP_MAGIC, npz_arrays
from gdbf_model.files.text import naming, read_rest

MAGIC_BYTES = 512
"""So many of a file's first bytes tell whether it holds arrays or is another container."""
_NUMBER_KINDS = "biufc"
"""NumPy's letters for Booleans, integers, unsigned integers, floats and complex numbers."""
_LISTED_ARRAYS = 12


def read_array(path: Path, file: BinaryIO, head: bytes, wanted: Wanted) -> NDArray[Any] | None:
    """Read the frames' array from a file that begins with `head`, or return None if it has none."""
    is_npy = head.startswith(NPY_MAGIC) and wanted.variable is None
    is_npz = head.startswith(ZIP_MAGIC) and b".npy" in head[:MAGIC_BYTES]
    if not (is_npy or is_npz or _may_be_mat(path, head)):
        return None

    data = read_rest(path, file, head)
    with naming(path):
        if is_npy:
            return parse_npy(data)
        if is_npz:
            return _chosen_array(path, npz_arrays(data), wanted)
        if not is_mat(data):
            raise GdbfError("is no MAT-file; if it holds raw values, give it another name")
        return _chosen_array(path, mat_variables(data), wanted)


def array_values(path: Path, wanted: Wanted, array: NDArray[Any]) -> Values:
    """Give the values of an array, row by row. Messages call it `path`."""
    if wanted.form == "columns":
        array = array.T
    if array.dtype.kind not in _NUMBER_KINDS:
        raise GdbfError(f"{path}: frames are bits or numbers, not {array.dtype}")
    if not wanted.capture and wanted.form != "stream":
        _check_shape(path, array, wanted.n)

    values: NDArray[Any] = binary.in_native_order(array).ravel()
    if values.dtype.kind == "c":
        values = values.view(values.real.dtype).reshape(-1, 2)
    elif values.dtype.kind == "b":
        values = values.view(np.uint8)
    chunks = binary.slices(values, binary.CHUNK_VALUES // 2)
    return Values(path, wanted.n, chunks, len(values), wanted.warn)


def _may_be_mat(path: Path, head: bytes) -> bool:
    claims_to_be = b"MATLAB" in head[:16] or path.suffix == ".mat"
    return claims_to_be and not container(head) and not is_text(head)


def _check_shape(path: Path, array: NDArray[Any], n: int) -> None:
    """Refuse an array that is neither a vector nor has a frame in each row."""
    if array.ndim == 1:
        return
    if array.ndim == 2:
        width = array.shape[1]
        two_symbols_a_sample = array.dtype.kind == "c" and 2 * width == n
        if width == n or two_symbols_a_sample or 1 in array.shape:
            return

    message = f"{path}: has the shape {array.shape}; expected (frames, {n})"
    if array.shape[:1] == (n,):
        message += "; for one frame a column, give --format columns"
    raise GdbfError(message)


def _chosen_array(path: Path, variables: Mapping[str, Any], wanted: Wanted) -> NDArray[Any]:
    """Return the variable that holds the frames, with one in each row."""
    arrays = {name: value for name, value in variables.items() if _is_array_of_numbers(value)}
    if not arrays:
        raise GdbfError("has no array of numbers")
    name = _chosen_name(arrays, wanted)
    array: NDArray[Any] = arrays[name]

    # MATLAB keeps a frame in each column.
    may_be_columns = array.ndim == 2 and array.shape[0] == wanted.n and array.shape[1] > 1
    if wanted.form or not may_be_columns:
        return array
    assumption = f"{path}: assumed that {name!r} has one frame a"
    if array.shape[1] == wanted.n:
        wanted.warn(f"{assumption} row; --format columns says otherwise")
        return array
    wanted.warn(f"{assumption} column")
    return array.T


def _chosen_name(arrays: Mapping[str, NDArray[Any]], wanted: Wanted) -> str:
    if wanted.variable is not None and wanted.variable in arrays:
        return wanted.variable

    names = list(arrays)
    if wanted.variable:
        cause = f"has no array {wanted.variable!r}"
    else:
        names = [name for name in names if _has_whole_frames(arrays[name], wanted.n)] or names
        if len(names) == 1:
            return names[0]
        cause = "could hold its frames in any array"
    listed = ", ".join(f"{name!r} {arrays[name].shape}" for name in names[:_LISTED_ARRAYS])
    raise GdbfError(f"{cause}; choose with --variable from {listed}")


def _is_array_of_numbers(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in _NUMBER_KINDS and value.ndim > 0


def _has_whole_frames(array: NDArray[Any], n: int) -> bool:
    is_vector = array.size == max(array.shape)
    return n in array.shape or (is_vector and array.size % n == 0)

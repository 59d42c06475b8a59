"""Frames in NumPy and MATLAB files, and as raw little-endian samples."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.errors import GdbfError
from gdbf_model.files.arrays import NPY_MAGIC, parse_npy
from gdbf_model.files.matrices.matlab import is_mat, mat_variables
from gdbf_model.files.matrices.numpy_files import ZIP_MAGIC, npz_arrays
from gdbf_model.files.text import decode_text

RAW_TYPES = {"float32": "<f4", "float64": "<f8", "int8": "i1", "uint8": "u1", "int16": "<i2"}
_SUFFIXES = {".f32": "float32", ".f64": "float64", ".i8": "int8", ".s8": "int8", ".u8": "uint8"}
_SUFFIXES |= {".i16": "int16", ".s16": "int16", **{f".{name}": name for name in RAW_TYPES}}


def binary_values(
    path: Path, data: bytes, n: int, soft: bool, form: str | None, variable: str | None
) -> NDArray[Any] | None:
    """The values in a file's content, or None if that is text."""
    form = form or _SUFFIXES.get(path.suffix.lower())
    if data.startswith(ZIP_MAGIC) and form not in RAW_TYPES:
        return _chosen(path, npz_arrays(data), n, form, variable)
    if is_mat(data) and form not in RAW_TYPES and (b"MATLAB" in data[:16] or path.suffix == ".mat"):
        return _chosen(path, mat_variables(data), n, form, variable)
    if variable is not None:
        raise GdbfError("only a .mat or .npz file has variables to choose from")
    if data.startswith(NPY_MAGIC):
        return parse_npy(data)
    if form not in RAW_TYPES:
        if _is_text(data):
            return None
        form = _likely_type(data) if soft else "uint8"
        if soft:
            message = f"{path}: assumed raw {form} samples; --format names the type"
            warnings.warn(message, stacklevel=4)
    if len(data) % np.dtype(RAW_TYPES[form]).itemsize:
        raise GdbfError(f"truncated: {len(data):,} bytes are no whole number of {form} values")
    return np.frombuffer(data, RAW_TYPES[form])


def _is_text(data: bytes) -> bool:
    try:
        text = decode_text(data[: 1 << 16])
    except GdbfError as error:
        return "damaged" in str(error) and data[:2] in (b"\xff\xfe", b"\xfe\xff")
    has_values = re.search(r"(?m)^[-+\d\[\"' \t.,;eE\N{MINUS SIGN}]*\d", text) is not None
    odd = len(re.findall(r"[^ -~\t\n]", text))
    return not re.search(r"[\x01-\x08\x0e-\x19]", text) and (has_values or 5 * odd <= len(text))


def _likely_type(data: bytes) -> str:
    """Other bytes, when read as floats, have exponents of every size."""
    for name in ("float32", "float64"):
        if not len(data) % np.dtype(RAW_TYPES[name]).itemsize:
            values = np.frombuffer(data, RAW_TYPES[name])
            with np.errstate(invalid="ignore"):
                sane = (values == 0) | ((abs(values) > 1e-9) & (abs(values) < 1e6))
            if sane.mean() > 0.98 and values[::2].any():
                return name
    return "int8"


def _chosen(
    path: Path, variables: Mapping[str, Any], n: int, form: str | None, wanted: str | None
) -> NDArray[Any]:
    """The variable that holds frames. MATLAB keeps one a column."""
    arrays = {
        name: value
        for name, value in variables.items()
        if isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and value.ndim
    }
    fitting = [
        name
        for name, value in arrays.items()
        if n in value.shape or (value.size == max(value.shape) and not value.size % n)
    ]
    names = [wanted] if wanted in arrays else [] if wanted else fitting or list(arrays)
    if len(names) != 1:
        listed = ", ".join(f"{name!r} {arrays[name].shape}" for name in (names or [*arrays])[:12])
        cause = f"has no array {wanted!r}" if wanted else "could hold its frames in any array"
        advice = f"{cause}; choose with --variable from {listed}"
        raise GdbfError(advice if arrays else "has no array of numbers")
    array = arrays[names[0]]
    if array.ndim == 2 and array.shape[0] == n and array.shape[1] > 1 and not form:
        across = array.shape[1] != n
        how = "column" if across else "row; --format columns says otherwise"
        warnings.warn(f"{path}: assumed that {names[0]!r} has one frame a {how}", stacklevel=5)
        return array.T if across else array
    return array

"""Choosing the array of frames in a `.mat` or `.npz` file."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.errors import GdbfError


def chosen_array(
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
        warnings.warn(f"{path}: assumed that {names[0]!r} has one frame a {how}", stacklevel=2)
        return array.T if across else array
    return array

"""Values that a program gives either as the name of a file or as an array."""

import os
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.arrays import array_values
from gdbf_model.files.frames.reading import open_values
from gdbf_model.files.frames.values import Values
from gdbf_model.files.frames.wanted import Wanted

FileOrArray = str | os.PathLike[str] | ArrayLike


def open_source(source: FileOrArray, wanted: Wanted, name: str) -> AbstractContextManager[Values]:
    """Open the values of a file, or those of an array, which messages then call `name`."""
    if isinstance(source, str | os.PathLike):
        return open_values(Path(source), wanted)

    if wanted.form not in (None, "stream", "columns"):
        raise GdbfError(
            f"{name}: an array's format is stream or columns, not {wanted.form!r}; "
            "numpy.unpackbits turns packed bytes into bits"
        )
    if wanted.variable is not None:
        raise GdbfError(f"{name}: only a .mat or .npz file has variables to choose from")
    try:
        array = np.asarray(source)
    except ValueError:
        raise GdbfError(f"{name}: its rows differ in length") from None
    return nullcontext(array_values(Path(name), wanted, array))

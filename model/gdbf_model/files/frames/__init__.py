"""Frames files. docs/reference/frames.md describes each form."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.binary import RAW_TYPES
from gdbf_model.files.frames.levels import level_warning
from gdbf_model.files.frames.lines import FORMAT, HEADER, SOFT_HINT
from gdbf_model.files.frames.reading import FORMS, Wanted, open_values
from gdbf_model.files.frames.values import checked
from gdbf_model.files.frames.writing import OUTPUT_FORMS, bit_string, frames_writer, output_form
from gdbf_model.files.storage import replacing

__all__ = ["FORMS", "bit_string", "read_frames", "write_frames"]


def read_frames(
    path: str | os.PathLike[str],
    n: int,
    *,
    soft: bool,
    form: str | None = None,
    variable: str | None = None,
) -> NDArray[Any]:
    """The frames of `n` values in a file, one a row: uint8 bits, or float64 samples if `soft`.

    `form` is one of `FORMS`, for a file whose content does not tell. `variable` chooses among the
    arrays of a `.mat` or `.npz`. A warning says when samples are unlikely to be +-1 and noise.
    """
    with open_values(Path(path), Wanted(n, soft, form, variable)) as values:
        frames = np.concatenate(list(values.frames(bits=not soft)))
    if not soft:
        return frames
    samples = 1.0 - 2 * frames if values.packed else frames.astype(np.float64)
    if ((samples == 0) | (samples == 1)).all() and 0 < samples.sum() < samples.size:
        warnings.warn(f"{path}: every sample is 0 or 1, but {SOFT_HINT}", stacklevel=2)
    elif warning := level_warning(samples):
        warnings.warn(f"{path}: {warning}", stacklevel=2)
    return samples


def write_frames(
    path: str | os.PathLike[str], frames: ArrayLike, *, form: str | None = None
) -> None:
    """Write frames, one a row. Floats are samples, and all else bits.

    Bits may be given a `form`: text, bytes, packed, packed-lsb or packed-hex. Otherwise the file
    is what its name says, such as `.npy` or `.u8`, or else text.
    """
    path, values = Path(path), np.atleast_2d(frames)
    soft = values.dtype.kind == "f"
    if values.ndim != 2 or values.dtype.kind not in "biuf":
        found = f"{values.dtype} in the shape {values.shape}"
        raise GdbfError(f"{path}: frames are rows of bits or real numbers, not {found}")
    if form not in (allowed := (None, "text") if soft else (None, *OUTPUT_FORMS)):
        raise GdbfError(
            f"{path}: the form {form!r} is not one of {', '.join(map(str, allowed[1:]))}"
        )
    values, form = checked(path, values, not soft), form or output_form(path)
    with replacing(path) as file:
        if not soft:
            with frames_writer(file, form) as writer:
                writer.write(values)
        elif form == "npy":
            np.save(file, values.astype(np.float64), allow_pickle=False)
        elif form.startswith("float"):
            file.write(values.astype(RAW_TYPES[form].dtype).tobytes())
        else:
            lines = (" ".join(map(repr, row.tolist())) for row in values.astype(np.float64))
            file.write("\n".join([f"{HEADER} {FORMAT}", *lines, ""]).encode())

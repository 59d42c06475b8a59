"""Frames files. docs/reference/frames.md describes each form."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.levels import level_warning
from gdbf_model.files.frames.lines import SOFT_HINT
from gdbf_model.files.frames.markers import cadu_marker, with_marker
from gdbf_model.files.frames.reading import FORMS, open_values
from gdbf_model.files.frames.values import are_bits, checked_frames
from gdbf_model.files.frames.wanted import Wanted
from gdbf_model.files.frames.writing import (
    CADU,
    MODE_COMMENT,
    OUTPUT_FORMS,
    bit_string,
    frames_writer,
    output_form,
    write_samples,
)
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
    """Return a file's frames of `n` values, one a row: uint8 bits, or float64 samples if `soft`.

    `form` is one of `FORMS`, for a file whose content does not tell. `variable` chooses among the
    arrays of a `.mat` or `.npz`. A warning says when samples are unlikely to be +-1 and noise.
    """
    with open_values(Path(path), Wanted(n, soft, form, variable)) as values:
        frames = np.concatenate(list(values.frames(bits=not soft)))
    if not soft:
        return frames

    samples = 1.0 - 2 * frames if values.packed else frames.astype(np.float64)
    if are_bits(samples) and 0 < samples.sum() < samples.size:
        warnings.warn(f"{path}: every sample is 0 or 1, but {SOFT_HINT}", stacklevel=2)
    elif warning := level_warning(samples):
        warnings.warn(f"{path}: {warning}", stacklevel=2)
    return samples


def write_frames(
    path: str | os.PathLike[str], frames: ArrayLike, *, form: str | None = None, mode: str = ""
) -> None:
    """Write frames, one a row. Floats are samples, and all other numbers are bits.

    Bits may be given a `form`: text, bytes, packed, packed-lsb, packed-hex, or cadu for packed
    frames that each follow the marker of CCSDS telemetry. Otherwise the file is what its name says,
    such as `.npy` or `.u8`, or else text. Text names the `mode` in which the frames are decoded.
    """
    path = Path(path)
    rows = np.atleast_2d(frames)
    if rows.ndim != 2 or rows.dtype.kind not in "biuf":
        given = f"{rows.dtype} in the shape {rows.shape}"
        raise GdbfError(f"{path}: frames are rows of bits or real numbers, not {given}")

    soft = rows.dtype.kind == "f"
    allowed_forms = ("text",) if soft else (*OUTPUT_FORMS, CADU)
    if form is not None and form not in allowed_forms:
        raise GdbfError(f"{path}: the form {form!r} is not one of {', '.join(allowed_forms)}")
    form = form or output_form(path)

    rows = checked_frames(path, rows, bits=not soft)
    if form == CADU:
        rows = with_marker(cadu_marker(None), rows)
        form = "packed"
    comments: list[str | None] = [None] * len(rows)
    if mode and comments:
        comments[0] = f"{MODE_COMMENT} {mode}"
    with replacing(path) as file:
        if soft:
            write_samples(file, form, rows, comments)
        else:
            with frames_writer(file, form) as writer:
                writer.write(rows, comments)

"""Frames files. docs/formats.md describes each form."""

import io
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gdbf_model.codes.matrix import Bits
from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.binary import RAW_TYPES, binary_values
from gdbf_model.files.frames.levels import doubt_about_levels
from gdbf_model.files.frames.lines import FORMAT, HEADER, SOFT_HINT, bad_value, text_values
from gdbf_model.files.storage import write_file
from gdbf_model.files.text import decode_text, naming, read_bytes

__all__ = ["FORMS", "bit_string", "read_frames", "read_values", "write_frames"]

FORMS = ("stream", "columns", "hex", *RAW_TYPES)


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
    frames = read_values(Path(path), n, soft, form, variable)
    if soft and (doubt := doubt_about_levels(frames)):
        warnings.warn(f"{path}: {doubt}", stacklevel=2)
    return frames


def read_values(
    path: Path, n: int, soft: bool, form: str | None, variable: str | None
) -> NDArray[Any]:
    """As `read_frames`, for samples on any scale."""
    if form not in (None, *FORMS):
        raise GdbfError(f"{path}: the form {form!r} is not one of {', '.join(FORMS)}")
    data = read_bytes(path)
    with naming(path):
        array = binary_values(path, data, n, soft, form, variable)
        text = decode_text(data) if array is None else ""
    if array is None:
        array = text_values(path, text, n, soft, form)
    frames = _checked(path, _framed(path, array, n, form), soft)
    if not len(frames):
        raise GdbfError(f"{path}: holds no frames")
    if soft and ((frames == 0) | (frames == 1)).all() and 0 < frames.sum() < frames.size:
        warnings.warn(f"{path}: every sample is 0 or 1, but {SOFT_HINT}", stacklevel=3)
    return frames


def write_frames(path: str | os.PathLike[str], frames: ArrayLike) -> None:
    """Write frames, one a row, as `.npy` or else as text. Floats are samples, the rest bits."""
    path, values = Path(path), np.atleast_2d(frames)
    soft = values.dtype.kind == "f"
    values = _checked(path, _framed(path, values, values.shape[1], None), soft)
    if path.suffix.lower() == ".npy":
        content = io.BytesIO()
        np.save(content, values, allow_pickle=False)
        write_file(path, content.getvalue())
        return
    lines = (" ".join(map(repr, row.tolist())) if soft else bit_string(row) for row in values)
    write_file(path, "\n".join([f"{HEADER} {FORMAT}", *lines, ""]))


def bit_string(bits: Bits) -> str:
    """The bits as 0 and 1 characters, bit 0 first."""
    return (bits.astype(np.uint8) + ord("0")).tobytes().decode()


def _framed(path: Path, array: NDArray[Any], n: int, form: str | None) -> NDArray[Any]:
    """The array with one frame a row."""
    array = array.T if form == "columns" else array
    if array.ndim == 2 and array.shape[1] == n:
        return array
    if form == "stream" or array.ndim == 1 or (array.ndim == 2 and 1 in array.shape):
        if array.size % n:
            raise GdbfError(
                f"{path}: has {array.size:,} values, which is {array.size // n:,} frames of {n} "
                f"and {array.size % n} left over"
            )
        return array.reshape(-1, n)
    hint = "; for one frame a column, give --format columns" * (array.shape[:1] == (n,))
    raise GdbfError(f"{path}: has the shape {array.shape}; expected (frames, {n}){hint}")


def _checked(path: Path, frames: NDArray[Any], soft: bool) -> NDArray[Any]:
    if frames.dtype.kind not in "biuf":
        raise GdbfError(f"{path}: frames are bits or real numbers, not {frames.dtype}")
    bad = np.argwhere(~np.isfinite(frames) if soft else (frames != 0) & (frames != 1))
    if len(bad):
        frame, position = bad[0]
        raise bad_value(f"{path}: frame {frame + 1}", position, str(frames[frame, position]), soft)
    return frames.astype(np.float64 if soft else np.uint8, order="C")

"""Frames files: one frame a line, or a 2-D `.npy`."""

import io
import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gdbf_model.codes.matrix import Bits
from gdbf_model.errors import GdbfError
from gdbf_model.files.arrays import NPY_MAGIC, parse_npy
from gdbf_model.files.storage import write_file
from gdbf_model.files.text import (
    Line,
    data_lines,
    decode_text,
    is_number,
    naming,
    quoted,
    read_bytes,
)

FORMAT = 1
_HEADER = "# gdbf frames, format"
_SOFT_HINT = "this design takes real samples, positive for 0 and negative for 1"


def read_frames(path: str | os.PathLike[str], n: int, *, soft: bool) -> NDArray[Any]:
    """The frames of `n` values in a file, one a row: uint8 bits, or float64 samples if `soft`."""
    path = Path(path)
    data = read_bytes(path)
    with naming(path):
        content = parse_npy(data) if data.startswith(NPY_MAGIC) else decode_text(data)
    if isinstance(content, str):
        frames = _from_text(path, content, n, soft)
    else:
        frames = _from_array(path, content, n, soft)
    if not len(frames):
        raise GdbfError(f"{path}: holds no frames")
    if soft and ((frames == 0) | (frames == 1)).all() and 0 < frames.sum() < frames.size:
        warnings.warn(f"{path}: every sample is 0 or 1, but {_SOFT_HINT}", stacklevel=2)
    return frames


def write_frames(path: str | os.PathLike[str], frames: ArrayLike) -> None:
    """Write frames, one a row, as `.npy` or else as text. Floats are samples, the rest bits."""
    path, values = Path(path), np.atleast_2d(frames)
    soft = values.dtype.kind == "f"
    values = _from_array(path, values, values.shape[1], soft)
    if path.suffix.lower() == ".npy":
        content = io.BytesIO()
        np.save(content, values, allow_pickle=False)
        write_file(path, content.getvalue())
        return
    lines = (" ".join(map(repr, row.tolist())) if soft else bit_string(row) for row in values)
    write_file(path, "\n".join([f"{_HEADER} {FORMAT}", *lines, ""]))


def bit_string(bits: Bits) -> str:
    """The bits as 0 and 1 characters, bit 0 first."""
    return (bits.astype(np.uint8) + ord("0")).tobytes().decode()


def _from_array(path: Path, array: NDArray[Any], n: int, soft: bool) -> NDArray[Any]:
    if array.dtype.kind not in "biuf":
        raise GdbfError(f"{path}: frames are bits or real numbers, not {array.dtype}")
    if array.ndim not in (1, 2) or array.shape[-1] != n:
        raise GdbfError(f"{path}: has the shape {array.shape}; expected (frames, {n})")
    frames = np.atleast_2d(array)
    bad = np.argwhere(~np.isfinite(frames) if soft else (frames != 0) & (frames != 1))
    if len(bad):
        frame, position = bad[0]
        raise _bad_value(f"{path}: frame {frame + 1}", position, str(frames[frame, position]), soft)
    return frames.astype(np.float64 if soft else np.uint8, order="C")


def _from_text(path: Path, text: str, n: int, soft: bool) -> NDArray[Any]:
    version = re.match(rf"\s*{_HEADER} (\d+)", text)
    if version and version[1] != str(FORMAT):
        raise GdbfError(f"{path}:1: format {version[1]} is unknown: this gdbf reads {FORMAT}")
    lines = list(data_lines(text))
    if len(lines) > 1 and n > 2 and lines[0].cells() == [str(column) for column in range(n)]:
        warnings.warn(f"{path}:{lines[0].number}: taken as column headings", stacklevel=3)
        del lines[0]
    rows = [_frame(f"{path}:{line.number}", line, n, soft) for line in lines]
    return np.array(rows, dtype=np.float64 if soft else np.uint8).reshape(len(rows), n)


def _frame(place: str, line: Line, n: int, soft: bool) -> ArrayLike:
    cells = line.cells()
    joined = "".join(cells)
    if not joined.strip("01") and len(joined) == n:
        if not soft:
            return np.frombuffer(joined.encode(), np.uint8) - ord("0")
        if len(cells) < n:
            raise GdbfError(f"{place}: holds hard bits, but {_SOFT_HINT}")
    # A comma is a decimal comma only where something else separates the values.
    if "," in line.text and not re.search(r"\.|(?<!\d),|,(?!\d)", line.text):
        with_points = Line(0, line.text.replace(",", ".")).cells()
        if (len(with_points) > 1 or n == 1) and all(map(is_number, with_points)):
            cells, joined = with_points, "".join(with_points)
    if not soft and (len(cells) == 1 or not joined.strip("01")) and "." not in joined:
        cells = list(joined)
    values = np.array([float(cell) if is_number(cell) else np.nan for cell in cells])
    bad = np.flatnonzero(~np.isfinite(values) if soft else (values != 0) & (values != 1))
    if len(bad):
        raise _bad_value(place, bad[0], cells[bad[0]], soft)
    if len(cells) != n:
        raise GdbfError(f"{place}: has {len(cells)} {'samples' if soft else 'bits'}; expected {n}")
    return values if soft else values.astype(np.uint8)


def _bad_value(place: str, position: int, cell: str, soft: bool) -> GdbfError:
    wanted = "a finite number" if soft else "a bit, 0 or 1"
    return GdbfError(f"{place}: value {position + 1} is {quoted(cell)}; expected {wanted}")

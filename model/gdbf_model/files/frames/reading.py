"""Opening a file of any form as one run of values. Raw files are read a chunk at a time."""

import os
import stat
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from gdbf_model.errors import GdbfError
from gdbf_model.files.arrays import NPY_MAGIC, parse_npy
from gdbf_model.files.frames import binary, hexadecimal, sigmf
from gdbf_model.files.frames.binary import RAW_TYPES, Chunks, RawType
from gdbf_model.files.frames.lines import HEADER, has_bit_strings, text_values
from gdbf_model.files.frames.values import Values
from gdbf_model.files.frames.variables import chosen_array
from gdbf_model.files.guard import note_input
from gdbf_model.files.matrices.matlab import is_mat, mat_variables
from gdbf_model.files.matrices.numpy_files import ZIP_MAGIC, npz_arrays
from gdbf_model.files.text import decode_text, naming, read_rest, reading

FORMS = ("stream", "columns", "hex", "packed-hex", *RAW_TYPES)
_MAGIC_BYTES = 512


@dataclass(frozen=True)
class Wanted:
    """What a file is to hold, and what its reader has been told of it."""

    n: int
    """Values in a frame."""
    soft: bool
    form: str | None = None
    variable: str | None = None
    capture: bool = False
    """Whether the values are one stream, in which frames may start anywhere."""
    or_bits: bool = False
    """Whether bits will do in place of soft samples."""
    sample_bits: int | None = None
    """The width of the core's samples, which hexadecimal ones may have."""
    pages: bool = False
    """Whether raw bytes are packed bits unless told otherwise, as a flash controller's are."""


@contextmanager
def open_values(path: Path, wanted: Wanted) -> Iterator[Values]:
    """The values of a file, or with the name `-` of standard input."""
    if wanted.form not in (None, *FORMS):
        raise GdbfError(f"{path}: the form {wanted.form!r} is not one of {', '.join(FORMS)}")
    suffix = path.suffix.lower()
    if suffix in (sigmf.META, sigmf.ARCHIVE) or (suffix == sigmf.DATA and not wanted.form):
        found = sigmf.recording(path)
        size = sum(length for _, length in found.spans)
        yield _raw_values(path, wanted, found.raw, Chunks(found.raw, found.content()), size)
        return
    piped = str(path) == "-"
    note_input(Path("/dev/stdin") if piped else path)
    if piped and sys.stdin is None:
        raise GdbfError("standard input is closed")
    path = Path("standard input") if piped else path
    with reading(path):
        file = open(sys.stdin.fileno() if piped else path, "rb", 0, closefd=not piped)  # noqa: SIM115
    with file:
        with reading(path):
            values = _opened(path, file, wanted)
        yield values


def _opened(path: Path, file: BinaryIO, wanted: Wanted) -> Values:
    form = wanted.form or binary.form_of_name(path)
    raw, head = RAW_TYPES.get(form or ""), b""
    limit = _MAGIC_BYTES if raw else binary.PIECE_BYTES
    while len(head) < limit and (piece := file.read(limit - len(head))):
        head += piece
    status = os.fstat(file.fileno())
    regular = stat.S_ISREG(status.st_mode)
    size = status.st_size if regular else len(head) * (len(head) < limit)

    # Packed bits may be the content of any file at all.
    packed = bool(raw and raw.bit_order)
    arrays = None if packed else _arrays(path, file, head, wanted)
    if arrays is None and wanted.variable is not None:
        raise GdbfError(f"{path}: only a .mat or .npz file has variables to choose from")
    if arrays is not None:
        return _array_values(path, wanted, arrays)
    if what := binary.container(head):
        if not packed:
            raise GdbfError(f"{path}: is {what}")
        warnings.warn(f"{path}: is {what.partition(':')[0]}, and is read as it is", stacklevel=2)
    # Our own text is text under any name.
    ours = head.startswith(HEADER.encode()) and not wanted.form
    if path.suffix == ".soft" and not wanted.form and binary.is_text(head):
        raw = None  # The name is SatDump's for signed bytes, but says no type.
    if ours or (not raw and (form in ("hex", "packed-hex") or binary.is_text(head))):
        return _text_values(path, read_rest(path, file, head), wanted)
    raw = raw or _guessed(path, head, size, wanted)
    chunks = Chunks(raw, chain([head], binary.pieces(path, file)), live=not regular)
    return _raw_values(path, wanted, raw, chunks, size)


def _arrays(path: Path, file: BinaryIO, head: bytes, wanted: Wanted) -> NDArray[Any] | None:
    """The array of a `.npy`, `.npz` or `.mat` file."""
    npy = head.startswith(NPY_MAGIC) and wanted.variable is None
    npz = head.startswith(ZIP_MAGIC) and b".npy" in head[:_MAGIC_BYTES]
    mat = b"MATLAB" in head[:16] or path.suffix == ".mat"
    if not (npy or npz or (mat and not binary.container(head) and not binary.is_text(head))):
        return None
    data = read_rest(path, file, head)
    with naming(path):
        if npy:
            return parse_npy(data)
        if not npz and not is_mat(data):
            raise GdbfError("is no MAT-file; if it holds raw values, give it another name")
        variables = npz_arrays(data) if npz else mat_variables(data)
        return chosen_array(path, variables, wanted.n, wanted.form, wanted.variable)


def _guessed(path: Path, head: bytes, size: int, wanted: Wanted) -> RawType:
    """The type of a raw file that has not been named. Says what else it could be."""
    packed_fits = _packed_fits(size, wanted)
    bits = not head.translate(None, b"\0\1") and (not wanted.soft or wanted.or_bits)
    if wanted.pages and not bits:
        return RAW_TYPES["packed"]
    if not wanted.soft and not bits:
        advice = _packed_advice("packed", size, wanted) or "name its type with --format"
        raise GdbfError(f"{path}: is neither text nor one bit a byte; {advice}")
    form = "bytes" if bits else binary.likely_type(head, size)
    others = ["packed"] * (packed_fits and not form.startswith("float"))
    other = {"float32": "cf32", "float64": "cf64", "int8": "int16"}.get(form)
    if other and not size % (RAW_TYPES[other].size * (1 if wanted.capture else wanted.n)):
        others.append(other)
    if others or not bits:
        assumed = "one bit a byte" if bits else f"raw {form} samples"
        fitting = f", and {' or '.join(others)} would fit too" * bool(others)
        message = f"{path}: assumed {assumed}; --format names the type{fitting}"
        warnings.warn(message, stacklevel=2)
    return RAW_TYPES[form]


def _packed_fits(size: int, wanted: Wanted) -> bool:
    return wanted.capture or not size % -(-wanted.n // 8)


def _packed_advice(form: str, size: int, wanted: Wanted) -> str | None:
    if not _packed_fits(size, wanted):
        return None
    count = size // -(-wanted.n // 8)
    frames = f" as {count:,} frame{'s' * (count != 1)}" * (count > 0 and not wanted.capture)
    return f"--format {form} reads it{frames} with eight bits a byte"


def _raw_values(path: Path, wanted: Wanted, raw: RawType, chunks: Chunks, size: int) -> Values:
    count = size * 8 if raw.bit_order else size // raw.size
    return Values(path, wanted.n, chunks, count, packed=bool(raw.bit_order))


def _text_values(path: Path, data: bytes, wanted: Wanted) -> Values:
    with naming(path):
        text = decode_text(data)
    if wanted.form == "packed-hex":
        content, raw = hexadecimal.packed_bytes(path, text), RAW_TYPES["packed"]
        return _raw_values(
            path, wanted, raw, Chunks(raw, _slices(content, binary.PIECE_BYTES)), len(content)
        )
    if wanted.form == "hex":
        array = hexadecimal.memory_values(path, text, wanted.soft, wanted.sample_bits)
        return _array_values(path, wanted, array)
    soft = wanted.soft and not (wanted.or_bits and has_bit_strings(text, wanted.n))
    form = wanted.form or ("stream" if wanted.capture else None)
    try:
        array = text_values(path, text, wanted.n, soft, form)
        if not array.size:
            raise GdbfError(f"{path}: holds no frames of {'samples' if soft else 'bits'}")
    except GdbfError as error:
        with suppress(GdbfError), warnings.catch_warnings(action="ignore"):
            size = len(hexadecimal.packed_bytes(path, text))
            if size and (advice := _packed_advice("packed-hex", size, wanted)):
                error = GdbfError(f"{error}. If it is hexadecimal, {advice}")
        raise error from None
    return _array_values(path, wanted, array if soft else array.astype(np.uint8))


def _array_values(path: Path, wanted: Wanted, array: NDArray[Any]) -> Values:
    n, array = wanted.n, array.T if wanted.form == "columns" else array
    if array.dtype.kind not in "biufc":
        raise GdbfError(f"{path}: frames are bits or numbers, not {array.dtype}")
    flat = wanted.capture or wanted.form == "stream" or array.ndim == 1
    if not flat and not (array.ndim == 2 and (array.shape[1] == n or 1 in array.shape)):
        pairs = array.dtype.kind == "c" and array.ndim == 2 and 2 * array.shape[1] == n
        if not pairs:
            hint = "; for one frame a column, give --format columns" * (array.shape[:1] == (n,))
            raise GdbfError(f"{path}: has the shape {array.shape}; expected (frames, {n}){hint}")
    values: NDArray[Any] = array.astype(array.dtype.newbyteorder("="), copy=False).ravel()
    if values.dtype.kind == "c":
        values = values.view(values.real.dtype).reshape(-1, 2)
    values = values.view(np.uint8) if values.dtype.kind == "b" else values
    return Values(path, n, _slices(values, binary.CHUNK_VALUES // 2), len(values))


def _slices(values: Any, size: int) -> Iterable[Any]:
    return (values[start : start + size] for start in range(0, len(values), size))

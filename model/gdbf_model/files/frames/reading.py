"""Opening a file of any form as one run of values. Raw files are read a chunk at a time."""

import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from gdbf_model.errors import GdbfError
from gdbf_model.files.frames import hexadecimal, sigmf
from gdbf_model.files.frames.arrays import MAGIC_BYTES, array_values, read_array
from gdbf_model.files.frames.binary import (
    PIECE_BYTES,
    RAW_TYPES,
    Chunks,
    RawType,
    form_of_name,
    pieces,
    slices,
)
from gdbf_model.files.frames.guessing import container, guessed_type, is_text, packed_advice
from gdbf_model.files.frames.lines import HEADER, has_bit_strings, text_values
from gdbf_model.files.frames.values import Values
from gdbf_model.files.frames.wanted import Wanted, no_warning
from gdbf_model.files.guard import note_input
from gdbf_model.files.text import decode_text, naming, read_rest, reading

FORMS = ("stream", "columns", "hex", "packed-hex", *RAW_TYPES)
_STANDARD_INPUT = Path("standard input")


@contextmanager
def open_values(path: Path, wanted: Wanted) -> Iterator[Values]:
    """Open the values of a file, or those of standard input if the name is `-`."""
    if wanted.form is not None and wanted.form not in FORMS:
        raise GdbfError(f"{path}: the form {wanted.form!r} is not one of {', '.join(FORMS)}")

    if _is_sigmf(path, wanted):
        recording = sigmf.open_recording(path)
        yield _raw_values(path, wanted, recording.raw, recording.content(), recording.size)
        return

    if str(path) == "-":
        path = _STANDARD_INPUT
        file = _open_standard_input()
    else:
        note_input(path)
        with reading(path):
            file = path.open("rb", buffering=0)
    with file:
        with reading(path):
            values = _file_values(path, file, wanted)
        yield values


def _is_sigmf(path: Path, wanted: Wanted) -> bool:
    suffix = path.suffix.lower()
    if suffix == sigmf.DATA:
        return not wanted.form  # With a form, the samples need no metadata.
    return suffix in (sigmf.META, sigmf.ARCHIVE)


def _open_standard_input() -> BinaryIO:
    note_input(Path("/dev/stdin"))
    if sys.stdin is None:
        raise GdbfError("standard input is closed")
    with reading(_STANDARD_INPUT):
        return open(sys.stdin.fileno(), "rb", buffering=0, closefd=False)


def _file_values(path: Path, file: BinaryIO, wanted: Wanted) -> Values:
    """Choose a reader by the form that was asked for, the file's name and its first bytes."""
    raw = RAW_TYPES.get(wanted.form or form_of_name(path) or "")
    head_limit = MAGIC_BYTES if raw else PIECE_BYTES
    head = b"".join(pieces(path, file, head_limit))

    # Packed bits may be the content of any file at all, so their first bytes decide nothing.
    packed = raw is not None and raw.packed
    array = None if packed else read_array(path, file, head, wanted)
    if array is not None:
        return array_values(path, wanted, array)
    if wanted.variable is not None:
        raise GdbfError(f"{path}: only a .mat or .npz file has variables to choose from")
    if description := container(head):
        if not packed:
            raise GdbfError(f"{path}: is {description}")
        kind, _, _ = description.partition(":")
        wanted.warn(f"{path}: is {kind}, and is read as it is")

    if _holds_text(path, head, raw, wanted):
        return _text_file_values(path, read_rest(path, file, head), wanted)

    status = os.fstat(file.fileno())
    is_pipe = not stat.S_ISREG(status.st_mode)
    if not is_pipe:
        size = status.st_size
    elif len(head) < head_limit:
        size = len(head)  # The pipe has already ended.
    else:
        size = 0
    raw = raw or guessed_type(path, head, size, wanted)
    content = chain([head], pieces(path, file))
    return _raw_values(path, wanted, raw, content, size, live=is_pipe)


def _holds_text(path: Path, head: bytes, raw: RawType | None, wanted: Wanted) -> bool:
    """Tell whether a file is text. `raw` is the type that its name or the user gave it, if any."""
    if wanted.form in ("hex", "packed-hex"):
        return True
    if not wanted.form:
        if head.startswith(HEADER.encode()):
            return True  # Our own text is text under any name.
        if path.suffix == ".soft":
            return is_text(head)  # The name is SatDump's for signed bytes, but says no type.
    return raw is None and is_text(head)


def _raw_values(
    path: Path,
    wanted: Wanted,
    raw: RawType,
    content: Iterable[bytes],
    size: int,
    *,
    live: bool = False,
) -> Values:
    """Give the values in raw content of `size` bytes, where 0 stands for an unknown size."""
    total = 8 * size if raw.packed else size // raw.size
    chunks = Chunks(raw, content, live=live)
    return Values(path, wanted.n, chunks, total, wanted.warn, packed=raw.packed)


def _text_file_values(path: Path, data: bytes, wanted: Wanted) -> Values:
    with naming(path):
        text = decode_text(data)
    if wanted.form == "packed-hex":
        packed = hexadecimal.packed_bytes(path, text, wanted.warn)
        content = slices(packed, PIECE_BYTES)
        return _raw_values(path, wanted, RAW_TYPES["packed"], content, len(packed))
    if wanted.form == "hex":
        return array_values(path, wanted, hexadecimal.memory_values(path, text, wanted))
    return _decimal_values(path, text, wanted)


def _decimal_values(path: Path, text: str, wanted: Wanted) -> Values:
    if wanted.soft and wanted.or_bits and has_bit_strings(text, wanted.n):
        wanted = replace(wanted, soft=False)
    if wanted.capture and not wanted.form:
        wanted = replace(wanted, form="stream")

    try:
        array = text_values(path, text, wanted)
        if array.size == 0:
            raise GdbfError(f"{path}: holds no frames of {'samples' if wanted.soft else 'bits'}")
    except GdbfError as error:
        if advice := _hexadecimal_advice(path, text, wanted):
            raise GdbfError(f"{error}. If it is hexadecimal, {advice}") from None
        raise

    if not wanted.soft:
        array = array.astype(np.uint8)
    return array_values(path, wanted, array)


def _hexadecimal_advice(path: Path, text: str, wanted: Wanted) -> str | None:
    """Advise `packed-hex`, if the text would read under that form."""
    try:
        size = len(hexadecimal.packed_bytes(path, text, no_warning))
    except GdbfError:
        return None
    return packed_advice("packed-hex", size, wanted) if size else None

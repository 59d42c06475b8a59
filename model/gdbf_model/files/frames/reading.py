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
from gdbf_model.files.frames import gnuradio, hexadecimal, piped_text, sigmf
from gdbf_model.files.frames.arrays import MAGIC_BYTES, array_values, read_array
from gdbf_model.files.frames.binary import (
    PIECE_BYTES,
    RAW_TYPES,
    Chunks,
    RawType,
    form_of_name,
    pieces,
    pipe_head,
    pipe_pieces,
    slices,
)
from gdbf_model.files.frames.guessing import (
    are_whole_pages,
    container,
    guessed_type,
    is_text,
    packed_advice,
)
from gdbf_model.files.frames.lines import HEADER, has_bit_strings, text_values
from gdbf_model.files.frames.recordings import Recording
from gdbf_model.files.frames.values import Values
from gdbf_model.files.frames.wanted import Wanted, no_warning, without_effect
from gdbf_model.files.guard import note_input
from gdbf_model.files.text import data_lines, decode_text, naming, read_rest, reading

_LAYOUTS = ("stream", "columns")
FORMS = (*_LAYOUTS, "hex", "packed-hex", *RAW_TYPES)
_STANDARD_INPUT = Path("standard input")
_ARRAY_SUFFIXES = (".npy", ".npz", ".mat")
_LEAST_NAMED_HEAD = 8
"""Of a slow pipe whose type was named, only so many bytes are awaited to look for a container."""


@contextmanager
def open_values(path: Path, wanted: Wanted) -> Iterator[Values]:
    """Open the values of a file, or those of standard input if the name is `-`."""
    if wanted.form is not None and wanted.form not in FORMS:
        raise GdbfError(f"{path}: the form {wanted.form!r} is not one of {', '.join(FORMS)}")

    if _is_sigmf(path, wanted):
        yield _recording_values(path, wanted, sigmf.open_recording(path, wanted.warn))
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
    return suffix == sigmf.META or sigmf.is_archive(path)


def _open_standard_input() -> BinaryIO:
    note_input(Path("/dev/stdin"))
    if sys.stdin is None:
        raise GdbfError("standard input is closed")
    with reading(_STANDARD_INPUT):
        return open(sys.stdin.fileno(), "rb", buffering=0, closefd=False)


def _file_values(path: Path, file: BinaryIO, wanted: Wanted) -> Values:
    """Choose a reader by the form that was asked for, the file's name and its first bytes."""
    raw = RAW_TYPES.get(wanted.form or form_of_name(path) or "")
    status = os.fstat(file.fileno())
    is_pipe = not stat.S_ISREG(status.st_mode)
    head, size = _head_and_size(path, file, raw, None if is_pipe else status.st_size)

    # Packed bits may be the content of any file at all, so their first bytes decide nothing.
    packed = raw is not None and raw.packed
    may_be_pages = raw is None and not is_pipe and are_whole_pages(size, wanted)
    if not packed:
        try:
            if values := _stored_array_values(path, file, head, wanted):
                return values
        except GdbfError:
            if not may_be_pages or path.suffix.lower() in _ARRAY_SUFFIXES:
                raise
            file.seek(len(head))
    if wanted.variable is not None:
        raise GdbfError(f"{path}: only a .mat or .npz file has variables to choose from")

    if gnuradio.has_headers(head) and not packed and not may_be_pages and not is_pipe:
        return _recording_values(path, wanted, gnuradio.open_recording(path))
    description = None if may_be_pages else container(head)
    if description:
        if not packed:
            raise GdbfError(f"{path}: is {description}")
        kind, _, _ = description.partition(":")
        wanted.warn(f"{path}: is {kind}, and is read as it is")

    if _holds_text(path, head, raw, wanted) and (is_text(head) or not may_be_pages):
        is_arriving = is_pipe and size == 0
        if is_arriving and (values := _piped_text_values(path, file, head, wanted)):
            return values
        return _text_file_values(path, read_rest(path, file, head), wanted)

    if wanted.form in _LAYOUTS:
        _warn_of_form(path, wanted, "it is neither text nor an array")
    raw = raw or guessed_type(path, head, size, wanted)
    rest = pipe_pieces(path, file) if is_pipe else pieces(path, file)
    return _raw_values(path, wanted, raw, chain([head], rest), size, live=is_pipe)


def _head_and_size(
    path: Path, file: BinaryIO, raw: RawType | None, file_size: int | None
) -> tuple[bytes, int]:
    """Read the first bytes, and give the size too. A pipe has the size 0 unless it has ended."""
    most = MAGIC_BYTES if raw else PIECE_BYTES
    if file_size is not None:
        return b"".join(pieces(path, file, most)), file_size

    def will_do(head: bytes) -> bool:
        if raw:
            return len(head) >= _LEAST_NAMED_HEAD
        if head.isascii() and is_text(head):
            return any(data_lines(piped_text.first_lines(head)))
        return len(head) >= MAGIC_BYTES

    head, has_ended = pipe_head(path, file, most, will_do)
    return head, len(head) if has_ended else 0


def _stored_array_values(path: Path, file: BinaryIO, head: bytes, wanted: Wanted) -> Values | None:
    array = read_array(path, file, head, wanted)
    if array is None:
        return None
    if wanted.form not in (None, *_LAYOUTS):
        _warn_of_form(path, wanted, "an array has its own type")
    return array_values(path, wanted, array)


def _recording_values(path: Path, wanted: Wanted, recording: Recording) -> Values:
    if wanted.form:
        _warn_of_form(path, wanted, "the recording's metadata gives its type")
    if wanted.variable is not None:
        wanted.warn(f"{path}: {without_effect('--variable', 'a recording has no variables')}")
    return _raw_values(path, wanted, recording.raw, recording.content(), recording.size)


def _warn_of_form(path: Path, wanted: Wanted, cause: str) -> None:
    wanted.warn(f"{path}: {without_effect(f'--format {wanted.form}', cause)}")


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
        packed = hexadecimal.packed_bytes(path, text, wanted)
        content = slices(packed, PIECE_BYTES)
        return _raw_values(path, wanted, RAW_TYPES["packed"], content, len(packed))
    if wanted.form == "hex":
        return _memory_values(path, text, wanted)
    return _decimal_values(path, text, wanted)


def _memory_values(path: Path, text: str, wanted: Wanted) -> Values:
    try:
        return array_values(path, wanted, hexadecimal.memory_values(path, text, wanted))
    except GdbfError as error:
        if advice := _hexadecimal_advice(path, text, wanted):
            raise GdbfError(f"{error}; {advice}") from None
        raise


def _piped_text_values(path: Path, file: BinaryIO, head: bytes, wanted: Wanted) -> Values | None:
    """Give a pipe's text as it arrives, or None if its values depend on all of it."""
    if wanted.form not in (None, *_LAYOUTS):
        return None
    start = piped_text.first_lines(head)
    wanted = _as_text_shows(start, wanted)
    layout = piped_text.settled_layout(path, start, wanted)
    if layout is None:
        return None
    content = piped_text.raw_content(path, chain([head], pipe_pieces(path, file)), layout, wanted)
    return _raw_values(path, wanted, piped_text.raw_type(wanted), content, size=0, live=True)


def _as_text_shows(text: str, wanted: Wanted) -> Wanted:
    """Settle whether decimal text holds bits, and whether its lines are frames."""
    if wanted.soft and wanted.or_bits and has_bit_strings(text, wanted.n):
        wanted = replace(wanted, soft=False)
    if wanted.capture and not wanted.form:
        wanted = replace(wanted, form="stream")
    return wanted


def _decimal_values(path: Path, text: str, wanted: Wanted) -> Values:
    wanted = _as_text_shows(text, wanted)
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
        size = len(hexadecimal.packed_bytes(path, text, replace(wanted, warn=no_warning)))
    except GdbfError:
        return None
    return packed_advice("packed-hex", size, wanted) if size else None

"""Writing frames in a form that `read_frames` takes. Bits are written as they come."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Bits
from gdbf_model.files.frames.binary import RAW_TYPES, form_of_name
from gdbf_model.files.frames.lines import FORMAT, HEADER

OUTPUT_FORMS = ("text", "bytes", "packed", "packed-lsb", "packed-hex")
CADU = "cadu"
"""A further form, in which a marker precedes each packed frame."""
MODE_COMMENT = "mode"
"""A comment of this word and a name, just below the header, names the frames' mode."""
_TEXT_HEADER = f"{HEADER} {FORMAT}\n".encode()


def output_form(path: Path) -> str:
    """Return the form in which a file of this name would be read."""
    form = form_of_name(path)
    if form and not RAW_TYPES[form].complex:
        return form
    return "npy" if path.suffix.lower() == ".npy" else "text"


def bit_string(bits: Bits) -> str:
    """Return the bits as the characters 0 and 1, bit 0 first."""
    return (bits.astype(np.uint8) + ord("0")).tobytes().decode()


def write_samples(
    file: IO[bytes], form: str, rows: NDArray[Any], comments: Sequence[str | None] = ()
) -> None:
    """Write frames of real samples. They are text in any form that cannot hold floats.

    In text, each of the `comments` goes above its row.
    """
    if form == "npy":
        np.save(file, rows.astype(np.float64), allow_pickle=False)
    elif form.startswith("float"):
        file.write(rows.astype(RAW_TYPES[form].dtype).tobytes())
    else:
        file.write(_TEXT_HEADER)
        for row, comment in zip_longest(rows.astype(np.float64), comments):
            if comment:
                file.write(f"# {comment}\n".encode())
            line = " ".join(map(repr, row.tolist()))
            file.write(f"{line}\n".encode())


class BitWriter:
    """Writes rows of bits.

    Each packed row starts on a byte, except in a `stream`, whose rows follow each other bit by bit.
    """

    def __init__(self, file: IO[bytes], form: str, *, stream: bool) -> None:
        self._file = file
        self._form = form
        self._stream = stream
        self._pending = np.zeros(0, np.uint8)
        """The last bits of a packed stream, which do not yet fill a byte."""
        self.row_count = 0
        self.row_length = 0

    def write(self, rows: Bits, comments: Sequence[str | None] = ()) -> None:
        """Write more rows. In text, each of the `comments` goes above its row."""
        self.row_count += len(rows)
        self.row_length = rows.shape[1]
        if self._form == "text":
            self._write_text(rows, comments or [None] * len(rows))
        elif not self._form.startswith("packed"):
            self._file.write(rows.astype(RAW_TYPES[self._form].dtype, copy=False).tobytes())
        elif self._stream and (len(self._pending) or self.row_length % 8):
            self._write_across_bytes(rows)
        else:
            self._write_packed(rows)

    def finish(self) -> None:
        """Write the last byte of a packed stream, filled with zeros."""
        if len(self._pending):
            self._write_packed(self._pending[np.newaxis])

    def _write_text(self, rows: Bits, comments: Sequence[str | None]) -> None:
        lines = []
        for row, comment in zip(rows, comments, strict=True):
            if comment:
                lines.append(f"# {comment}\n")
            lines.append(f"{bit_string(row)}\n")
        self._file.write("".join(lines).encode())

    def _write_across_bytes(self, rows: Bits) -> None:
        bits = np.concatenate([self._pending, rows.ravel()])
        end = len(bits) - len(bits) % 8
        self._pending = bits[end:]
        self._write_packed(bits[np.newaxis, :end])

    def _write_packed(self, rows: Bits) -> None:
        bit_order: Literal["big", "little"] = "little" if self._form == "packed-lsb" else "big"
        packed = np.packbits(rows, axis=1, bitorder=bit_order)
        if self._form == "packed-hex":
            self._file.write("".join(f"{row.tobytes().hex()}\n" for row in packed).encode())
        else:
            self._file.write(packed.tobytes())


@contextmanager
def frames_writer(file: IO[bytes], form: str, *, stream: bool = False) -> Iterator[BitWriter]:
    """Write rows of bits to an open file, which is complete once the block has ended."""
    if form == "npy":
        with _npy_writer(file, stream=stream) as writer:
            yield writer
        return

    if form == "text":
        file.write(_TEXT_HEADER)
    writer = BitWriter(file, form, stream=stream)
    yield writer
    writer.finish()


@contextmanager
def _npy_writer(file: IO[bytes], *, stream: bool) -> Iterator[BitWriter]:
    """Hold the bits in a temporary file, because an array's header comes first and has its size."""
    with tempfile.TemporaryFile() as body:
        writer = BitWriter(body, "bytes", stream=stream)
        yield writer

        shape = (body.tell(),) if stream else (writer.row_count, writer.row_length)
        npy.write_array_header_1_0(file, {"descr": "|u1", "fortran_order": False, "shape": shape})
        body.seek(0)
        shutil.copyfileobj(body, file)

"""Writing frames of bits as they come, in a form that `read_frames` takes."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from gdbf_model.codes.matrix import Bits
from gdbf_model.files.frames.binary import RAW_TYPES, form_of_name
from gdbf_model.files.frames.lines import FORMAT, HEADER

OUTPUT_FORMS = ("text", "bytes", "packed", "packed-lsb", "packed-hex")


def output_form(path: Path) -> str:
    """The form in which a file of this name is read."""
    form = form_of_name(path)
    if form and not RAW_TYPES[form].complex:
        return form
    return "npy" if path.suffix.lower() == ".npy" else "text"


def bit_string(bits: Bits) -> str:
    """The bits as 0 and 1 characters, bit 0 first."""
    return (bits.astype(np.uint8) + ord("0")).tobytes().decode()


class Writer:
    """Each row starts on a byte, but in a `stream` the rows follow each other bit by bit."""

    def __init__(self, file: IO[bytes], form: str, stream: bool) -> None:
        self._file, self._form, self._stream = file, form, stream
        self._rest = np.zeros(0, np.uint8)
        self.shape = (0, 0)
        """How many rows have been written, and the length of the last."""

    def write(self, rows: Bits, comments: Sequence[str | None] = ()) -> None:
        """`comments` go above their rows, where the form has room for them."""
        self.shape = (self.shape[0] + len(rows), rows.shape[1])
        if self._form == "text":
            above = [f"# {text}\n" if text else "" for text in comments or [None] * len(rows)]
            lines = (f"{text}{bit_string(row)}\n" for text, row in zip(above, rows, strict=True))
            self._file.write("".join(lines).encode())
        elif not self._form.startswith("packed"):
            dtype = "u1" if self._form == "npy" else RAW_TYPES[self._form].dtype
            self._file.write(rows.astype(dtype, copy=False).tobytes())
        elif self._stream and (len(self._rest) or rows.shape[1] % 8):
            bits = np.concatenate([self._rest, rows.ravel()])
            self._rest = bits[len(bits) // 8 * 8 :]
            self._pack(bits[None, : len(bits) // 8 * 8])
        else:
            self._pack(rows)

    def finish(self) -> None:
        if len(self._rest):
            self._pack(self._rest[None])

    def _pack(self, rows: Bits) -> None:
        packed = np.packbits(rows, 1, bitorder="little" if self._form == "packed-lsb" else "big")
        if self._form == "packed-hex":
            self._file.write("".join(f"{row.tobytes().hex()}\n" for row in packed).encode())
        else:
            self._file.write(packed.tobytes())


@contextmanager
def frames_writer(file: IO[bytes], form: str, *, stream: bool = False) -> Iterator[Writer]:
    """Write to an open file. The file is complete once the block has ended."""
    with ExitStack() as stack:
        # The header of an array comes first and gives its size, which is known last.
        body = stack.enter_context(tempfile.TemporaryFile()) if form == "npy" else file
        if form == "text":
            file.write(f"{HEADER} {FORMAT}\n".encode())
        writer = Writer(body, form, stream)
        yield writer
        writer.finish()
        if form == "npy":
            shape = (body.tell(),) if stream else writer.shape
            header = {"descr": "|u1", "fortran_order": False, "shape": shape}
            npy.write_array_header_1_0(file, header)
            body.seek(0)
            shutil.copyfileobj(body, file)

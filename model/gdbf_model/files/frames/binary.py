"""Raw samples and packed bits: their types, and reading them a chunk at a time."""

import os
import select
import time
from collections.abc import Callable, Iterable, Iterator
from enum import Enum, auto
from pathlib import Path
from typing import IO, Any, BinaryIO, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model.files.text import reading

CHUNK_VALUES = 1 << 24
"""A chunk has enough frames of a long code to keep the fast simulator's lanes busy."""
_MAX_CHUNK_BYTES = 1 << 25
PIECE_BYTES = 1 << 18
"""The most that is read from a file at once."""
_PIPE_SECONDS = 0.3
"""A slow pipe's values are handed on about this often. After so long a silence, it has paused."""
PAUSE = b""
"""The piece that stands for a pause in a pipe."""


class Continuation(Enum):
    """What follows some values of an input."""

    READY = auto()
    """More can be read at once, so that nothing is gained by haste."""
    SLOW = auto()
    """More are trickling in through a pipe."""
    PAUSED = auto()
    """The pipe is silent, and may stay so for hours."""
    ENDED = auto()

    @property
    def is_live(self) -> bool:
        """Whether to go on without waiting for more values."""
        return self in (Continuation.SLOW, Continuation.PAUSED)


class RawType(NamedTuple):
    """How values lie in a raw file. A complex sample is two of `dtype`, I and then Q."""

    dtype: str
    complex: bool = False
    bit_order: Literal["big", "little"] | None = None
    """The order of packed bits: "big" if the first is the highest of its byte."""

    @property
    def packed(self) -> bool:
        return self.bit_order is not None

    @property
    def size(self) -> int:
        """The bytes of one sample, or 1 for packed bits."""
        part_size = np.dtype(self.dtype).itemsize
        return 2 * part_size if self.complex else part_size

    def values(self, data: Any) -> NDArray[Any]:
        """Return the values in a buffer of bytes. Complex samples are rows of two."""
        values = np.frombuffer(data, self.dtype)
        if self.bit_order:
            return np.unpackbits(values, bitorder=self.bit_order)
        values = in_native_order(values)
        return values.reshape(-1, 2) if self.complex else values


RAW_TYPES = {
    "bytes": RawType("u1"),
    "packed": RawType("u1", bit_order="big"),
    "packed-lsb": RawType("u1", bit_order="little"),
    "float32": RawType("<f4"),
    "float64": RawType("<f8"),
    "int8": RawType("i1"),
    "uint8": RawType("u1"),
    "int16": RawType("<i2"),
    "cf32": RawType("<f4", complex=True),
    "cf64": RawType("<f8", complex=True),
    "ci8": RawType("i1", complex=True),
    "cu8": RawType("u1", complex=True),
    "ci16": RawType("<i2", complex=True),
}
_OTHER_SUFFIXES = {
    "float32": ("f32",),
    "float64": ("f64",),
    "int8": ("i8", "s8", "soft"),
    "uint8": ("u8",),
    "int16": ("i16", "s16"),
    "cf32": ("cfile", "fc32", "c64", "complex64"),
    "cf64": ("fc64", "complex128"),
    "ci8": ("cs8", "sc8"),
    "ci16": ("cs16", "sc16"),
    "packed": ("cadu", "cltu"),
}
"""The suffixes that stand for a raw type, besides the type's own name."""


def form_of_name(path: Path) -> str | None:
    """Return the name of the raw type that a file's suffix stands for, if there is one."""
    suffix = path.suffix.lower().removeprefix(".")
    for form in RAW_TYPES:
        if suffix == form or suffix in _OTHER_SUFFIXES.get(form, ()):
            return form
    return None


def in_native_order(values: NDArray[Any]) -> NDArray[Any]:
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def slices(sequence: Any, size: int) -> Iterator[Any]:
    """Yield consecutive slices of an array or of bytes, each of at most `size` items."""
    for start in range(0, len(sequence), size):
        yield sequence[start : start + size]


def pieces(path: Path, file: IO[bytes], length: int | None = None) -> Iterator[bytes]:
    """Yield the next `length` bytes of a file, or all that are left, as they arrive."""
    while length is None or length > 0:
        size = PIECE_BYTES if length is None else min(length, PIECE_BYTES)
        with reading(path):
            piece = file.read(size)
        if not piece:
            return
        if length is not None:
            length -= len(piece)
        yield piece


def pipe_pieces(path: Path, file: BinaryIO) -> Iterator[bytes]:
    """Yield the rest of a pipe as it arrives, and `PAUSE` whenever it falls silent."""
    arriving = pieces(path, file)
    while True:
        if _stays_silent(file):
            yield PAUSE
        piece = next(arriving, None)
        if piece is None:
            return
        yield piece


def pipe_head(
    path: Path, file: BinaryIO, most: int, will_do: Callable[[bytes], bool]
) -> tuple[bytes, bool]:
    """Return a pipe's first `most` bytes, and whether it ended before those.

    A slow pipe is waited for only until what it has given `will_do`.
    """
    deadline = time.monotonic() + _PIPE_SECONDS
    head = b""
    for piece in pieces(path, file, most):
        head += piece
        if will_do(head) and (time.monotonic() > deadline or _stays_silent(file)):
            return head, False
    return head, len(head) < most


def _stays_silent(file: BinaryIO) -> bool:
    """Wait a moment for a pipe, and tell whether nothing came. Windows cannot wait for a pipe."""
    if os.name != "posix":
        return False
    readable, _, _ = select.select([file], [], [], _PIPE_SECONDS)
    return not readable


class Chunks:
    """Gathers the small pieces of a file into large arrays of values.

    The content of a `live` source, such as a pipe, is also handed on when it has waited a while,
    and at each pause. The array that tells of a pause may be empty.
    """

    def __init__(self, raw: RawType, content: Iterable[bytes], *, live: bool = False) -> None:
        self._raw = raw
        self._content = content
        self.live = live
        self.flow = Continuation.READY
        """What follows the latest array."""
        self.left_over = 0
        """The number of bytes at the end of the content that make no whole value."""

    def __iter__(self) -> Iterator[NDArray[Any]]:
        raw = self._raw
        chunk_bytes = self._chunk_bytes()
        buffer = np.empty(chunk_bytes + PIECE_BYTES, np.uint8)
        filled = 0
        waiting_since = time.monotonic()

        for piece in self._content:
            buffer[filled : filled + len(piece)] = np.frombuffer(piece, np.uint8)
            filled += len(piece)
            if filled >= chunk_bytes:
                self.flow = Continuation.READY
            elif self.live and piece == PAUSE:
                self.flow = Continuation.PAUSED
            elif self.live and time.monotonic() - waiting_since > _PIPE_SECONDS:
                self.flow = Continuation.SLOW
            else:
                continue

            # The values keep this buffer. The start of an unfinished value moves to a new one.
            unfinished = filled % raw.size
            chunk = buffer[:filled]
            buffer = np.empty_like(buffer)
            buffer[:unfinished] = chunk[filled - unfinished :]
            yield raw.values(chunk[: filled - unfinished])
            filled = unfinished
            waiting_since = time.monotonic()

        self.flow = Continuation.READY
        self.left_over = filled % raw.size
        if filled >= raw.size:
            yield raw.values(buffer[: filled - self.left_over])

    def _chunk_bytes(self) -> int:
        if self._raw.packed:
            size = CHUNK_VALUES // 8
        else:
            size = CHUNK_VALUES * np.dtype(self._raw.dtype).itemsize
        return min(size, _MAX_CHUNK_BYTES)

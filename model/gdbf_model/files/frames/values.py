"""A file's values as they are read: as symbols, and cut into frames."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.binary import Chunks, Continuation
from gdbf_model.files.frames.lines import bad_value
from gdbf_model.files.frames.wanted import Warn, packed_size

_QUICK_LOOK = 64
"""Samples nearly always have a negative value among so many, which saves testing them all."""
_RECENT_VALUES = 1 << 21
"""So many of a pipe's values are remembered. It is a multiple of 8, so packed bytes stay whole."""


class Values:
    """The values of a file, in chunks that can be gone through once.

    A chunk of complex samples has a row of I and Q for each. The first chunk is read at once, so
    that a caller can look at it before deciding how to take the values.
    """

    def __init__(
        self,
        path: Path,
        n: int,
        chunks: Iterable[NDArray[Any]],
        total: int,
        warn: Warn,
        *,
        packed: bool = False,
    ) -> None:
        self.path = path
        self.n = n
        """The number of symbols in a frame."""
        self.total = total
        """The number of values in the file, or 0 if that is unknown."""
        self.consumed = 0
        """The number of values that have been handed on."""
        self.warn = warn
        self.packed = packed
        """Whether the values are bits that came eight a byte."""
        self._source = chunks
        self._chunks = iter(chunks)

        first_chunk = next(filter(len, self._chunks), None)
        if first_chunk is None:
            raise GdbfError(f"{path}: holds no frames")
        self.chunk = first_chunk
        """The chunk that was read last. A pipe's small one has some earlier values before it."""

    @property
    def chunk_start(self) -> int:
        """The number of values before `chunk`, once that has been handed on."""
        return self.consumed - len(self.chunk)

    @property
    def is_pipe(self) -> bool:
        """Whether the values are read as they arrive, and cannot be read again."""
        return isinstance(self._source, Chunks) and self._source.live

    @property
    def flow(self) -> Continuation:
        """What follows the chunk that was read last."""
        return self._source.flow if isinstance(self._source, Chunks) else Continuation.READY

    @property
    def is_complex(self) -> bool:
        return self.chunk.ndim == 2

    def symbols_per_value(self, *, qpsk: bool) -> int:
        return 2 if qpsk and self.is_complex else 1

    def seem_bits(self) -> bool:
        """Tell whether the latest chunk is bits. Signed values that are all alike are samples."""
        chunk = self.chunk
        if self.is_complex or chunk[:_QUICK_LOOK].min() < 0 or not are_bits(chunk):
            return False
        return bool(chunk.dtype.kind == "u" or chunk.min() < chunk.max())

    def wait_for(self, count: int) -> None:
        """Lengthen the first chunk of a slow pipe, until it has so many values or all there are."""
        while len(self.chunk) < count and self.flow.is_live:
            following = next(self._chunks, None)
            if following is None:
                return
            self.chunk = np.concatenate([self.chunk, following])

    def chunks(self, *, whole: bool = True) -> Iterator[NDArray[Any]]:
        """Yield the chunks. Where a pipe has paused, one may be empty.

        A file that ends inside a value is refused if it must be `whole`, and else draws a warning.
        """
        self.consumed = len(self.chunk)
        yield self.chunk
        for chunk in self._chunks:
            self._remember(chunk)
            self.consumed += len(chunk)
            yield chunk

        if isinstance(self._source, Chunks) and self._source.left_over:
            message = f"truncated: its last {self._source.left_over} bytes are no whole value"
            self._report_cut(message, refuse=whole)

    def frames(self, *, bits: bool, fill: bool = False) -> Iterator[NDArray[Any]]:
        """Yield arrays with a frame in each row, as `cut` does. A complex sample gives its I."""
        real_parts = (chunk[:, 0] if self.is_complex else chunk for chunk in self.chunks())
        return self.cut(real_parts, bits=bits, whole=True, fill=fill)

    def cut(
        self, stream: Iterable[NDArray[Any]], *, bits: bool, whole: bool, fill: bool = False
    ) -> Iterator[NDArray[Any]]:
        """Cut this file's symbols into arrays of frames, checked to be `bits` or else finite.

        Symbols left over after them are refused if the file must be `whole`, or has no frame. With
        `fill`, bytes of 0x55 complete the frame of any whole bytes, as CCSDS 231.0-B fills a CLTU.
        """
        stride = 8 * packed_size(self.n) if self.packed else self.n
        rest = self.chunk.ravel()[:0]
        count = 0
        warned_of_fill = False
        for symbols in stream:
            if len(rest):
                symbols = np.concatenate([rest, symbols])
            end = len(symbols) - len(symbols) % stride
            rows = symbols[:end].reshape(-1, stride)
            rest = symbols[end:]

            if not warned_of_fill and rows[:, self.n :].any():
                warned_of_fill = True
                self.warn(
                    f"{self.path}: the bits that fill a frame's last byte are not 0; "
                    "each must start a byte"
                )
            if len(rows):
                yield checked_frames(self.path, rows[:, : self.n], bits=bits, frames_before=count)
            count += len(rows)

        if len(rest) and fill and len(rest) % 8 == 0:
            last_frame = np.append(rest, np.arange(self.n - len(rest)) % 2)
            yield checked_frames(self.path, last_frame[np.newaxis], bits=bits, frames_before=count)
        elif len(rest):
            unit = "bits" if bits or self.packed else "samples"
            message = (
                f"has {count * stride + len(rest):,} {unit}, which is {count:,} frames of "
                f"{stride} and {len(rest)} left over"
            )
            self._report_cut(message, refuse=whole or count == 0)

    def _remember(self, chunk: NDArray[Any]) -> None:
        if self.is_pipe and len(chunk) < _RECENT_VALUES:
            self.chunk = np.concatenate([self.chunk[-_RECENT_VALUES:], chunk])
        else:
            self.chunk = chunk

    def _report_cut(self, message: str, *, refuse: bool) -> None:
        if refuse:
            raise GdbfError(f"{self.path}: {message}")
        self.warn(f"{self.path}: {message}")


def are_bits(values: NDArray[Any]) -> bool:
    return bool(((values == 0) | (values == 1)).all())


def checked_frames(
    path: Path, frames: NDArray[Any], *, bits: bool, frames_before: int = 0
) -> NDArray[Any]:
    """Return the frames, after checking that they are `bits` or else finite."""
    if bits:
        is_bad = (frames != 0) & (frames != 1)
    elif frames.dtype.kind == "f":
        is_bad = ~np.isfinite(frames)
    else:
        return frames

    if is_bad.any():
        row, position = divmod(int(is_bad.argmax()), frames.shape[1])
        place = f"{path}: frame {frames_before + row + 1}"
        raise bad_value(place, position, str(frames[row, position]), soft=not bits)
    return frames.astype(np.uint8, copy=False) if bits else frames

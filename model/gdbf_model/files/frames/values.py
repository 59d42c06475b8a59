"""A file's values as they are read: as symbols, and cut into frames."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.binary import Chunks
from gdbf_model.files.frames.lines import bad_value


class Values:
    """Values that can be gone through once. A chunk of complex samples has rows of I and Q."""

    def __init__(
        self,
        path: Path,
        n: int,
        chunks: Iterable[NDArray[Any]],
        count: int,
        *,
        packed: bool = False,
    ) -> None:
        self.path, self.n, self.packed = path, n, packed
        self.count, self.taken = count, 0
        """How many values there are, or 0 if that is unknown, and how many have been read."""
        self._source, self._chunks = chunks, iter(chunks)
        if (first := next(self._chunks, None)) is None:
            raise GdbfError(f"{path}: holds no frames")
        self.chunk = first
        """The chunk that was read last."""

    def seem_bits(self) -> bool:
        """Whether the values so far are 0 and 1. Signed ones that are all alike are samples."""
        chunk = self.chunk
        if chunk.ndim != 1 or chunk[:64].min() < 0 or not ((chunk == 0) | (chunk == 1)).all():
            return False
        return bool(chunk.dtype.kind == "u" or chunk.min() < chunk.max())

    def symbols(self, *, qpsk: bool = False, whole: bool = True) -> Iterator[NDArray[Any]]:
        """Real values: of a complex sample its I, and with `qpsk` its Q too.

        A file that ends inside a value is refused if it must be `whole`.
        """
        chunk: NDArray[Any] | None = self.chunk
        while chunk is not None:
            self.chunk, self.taken = chunk, self.taken + len(chunk)
            yield chunk.ravel() if qpsk or chunk.ndim == 1 else chunk[:, 0]
            chunk = next(self._chunks, None)
        if isinstance(self._source, Chunks) and (odd := self._source.left_over):
            self._cut(f"truncated: its last {odd} bytes are no whole value", whole)

    def frames(
        self, *, bits: bool, qpsk: bool = False, whole: bool = True
    ) -> Iterator[NDArray[Any]]:
        """Frames, one a row, that are checked to be `bits` or else finite.

        Values left over after them are refused if the file must be `whole`, or has no frame.
        """
        stride = -(-self.n // 8) * 8 if self.packed else self.n
        rest, count, warned = self.chunk.ravel()[:0], 0, False
        for chunk in self.symbols(qpsk=qpsk, whole=whole):
            chunk = np.concatenate([rest, chunk]) if len(rest) else chunk
            end = len(chunk) - len(chunk) % stride
            rows, rest = chunk[:end].reshape(-1, stride), chunk[end:]
            if not warned and (warned := bool(rows[:, self.n :].any())):
                message = "the bits that fill a frame's last byte are not 0; each must start a byte"
                warnings.warn(f"{self.path}: {message}", stacklevel=2)
            if len(rows):
                yield checked(self.path, rows[:, : self.n], bits, count)
            count += len(rows)
        if len(rest):
            unit = "bits" if bits or self.packed else "samples"
            self._cut(
                f"has {count * stride + len(rest):,} {unit}, which is {count:,} frames of "
                f"{stride} and {len(rest)} left over",
                whole or not count,
            )

    def _cut(self, message: str, refuse: bool) -> None:
        if refuse:
            raise GdbfError(f"{self.path}: {message}")
        warnings.warn(f"{self.path}: {message}", stacklevel=2)


def checked(path: Path, frames: NDArray[Any], bits: bool, before: int = 0) -> NDArray[Any]:
    """The frames, if they are `bits` or else finite. `before` others came first."""
    if bits or frames.dtype.kind == "f":
        bad = (frames != 0) & (frames != 1) if bits else ~np.isfinite(frames)
        if bad.any():
            frame, position = divmod(int(bad.argmax()), frames.shape[1])
            place = f"{path}: frame {before + frame + 1}"
            raise bad_value(place, position, str(frames[frame, position]), not bits)
    return frames.astype(np.uint8, copy=False) if bits else frames

"""Recordings, whose metadata tells the type of their samples and where in a file those lie."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import IO, NamedTuple

from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.binary import RawType, pieces
from gdbf_model.files.text import reading

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

_ARCHIVE_ERRORS = (
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    NotImplementedError,
    RuntimeError,  # A zip archive is encrypted.
)


class ByteRange(NamedTuple):
    offset: int
    length: int


class Recording(NamedTuple):
    """The type of a recording's samples, and the ranges of its dataset in which they lie."""

    raw: RawType
    file: Path
    ranges: list[ByteRange]
    open_member: Opener | None = None
    """Opens the dataset, if that is not `file` itself but a member of it."""

    @property
    def size(self) -> int:
        """The number of bytes that hold samples."""
        return sum(length for _, length in self.ranges)

    def content(self) -> Iterator[bytes]:
        with reading(self.file), unpacking(self.file), self._open() as dataset:
            for offset, length in self.ranges:
                dataset.seek(offset)
                yield from pieces(self.file, dataset, length)

    def _open(self) -> AbstractContextManager[IO[bytes]]:
        return self.open_member() if self.open_member else self.file.open("rb")


@contextmanager
def unpacking(path: Path) -> Iterator[None]:
    """Turn the errors of a damaged archive into one that names it."""
    damaged = GdbfError(f"{path}: not a whole tar or zip archive, as a SigMF archive is")
    try:
        yield
    except _ARCHIVE_ERRORS:
        raise damaged from None
    except OSError as error:
        if error.errno is None:  # It comes from gzip or bzip2, and not from the system.
            raise damaged from None
        raise

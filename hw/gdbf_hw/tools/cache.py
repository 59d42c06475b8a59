"""A cache of what outside programs make, which several runs of gdbf can share.

Each entry is a folder that is named after a digest of its inputs. When the work in it is complete,
it gets a *seal*: a file with a checksum of each of the other files. A folder whose seal is missing
or does not match is made again.
"""

import contextlib
import hashlib
import json
import os
import shutil
import zlib
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from gdbf_model.files.storage import cache_folder
from gdbf_model.interrupts import check_interrupt

_SEAL = "complete"
_NAME_DIGITS = 24
_POLL_SECONDS = 0.25
_CHUNK_BYTES = 1 << 20


@contextlib.contextmanager
def cached_folder(topic: str, *content: str | bytes) -> Iterator[tuple[Path, bool]]:
    """Give a cache folder that is named after `content`, and whether an earlier run completed it.

    The folder counts as complete once the block ends without an exception. Until then, any other
    run that asks for it waits.
    """
    folder = cache_folder(topic) / _folder_name(content)
    with _waiting_for(FileLock(folder.with_suffix(".lock"))):
        complete = _is_intact(folder)
        if not complete:
            _make_empty(folder)
        yield folder, complete
        if not complete:
            _seal(folder)


def _folder_name(content: tuple[str | bytes, ...]) -> str:
    digest = hashlib.sha256()
    for item in content:
        data = item.encode() if isinstance(item, str) else item
        digest.update(hashlib.sha256(data).digest())
    return digest.hexdigest()[:_NAME_DIGITS]


@contextlib.contextmanager
def _waiting_for(lock: FileLock) -> Iterator[None]:
    """Hold `lock`. Ctrl-C ends the wait for it."""
    while not lock.is_locked:
        check_interrupt()
        with contextlib.suppress(Timeout):
            lock.acquire(timeout=_POLL_SECONDS)
    try:
        yield
    finally:
        lock.release()


def _make_empty(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    if os.path.lexists(folder) and not folder.is_dir():
        folder.unlink()
    folder.mkdir()


def _seal(folder: Path) -> None:
    files = [path for path in folder.rglob("*") if path.is_file()]
    checksums = {str(path.relative_to(folder)): _checksum(path) for path in files}
    (folder / _SEAL).write_text(json.dumps(checksums))


def _is_intact(folder: Path) -> bool:
    try:
        checksums = json.loads((folder / _SEAL).read_bytes())
        return all(_checksum(folder / name) == sealed for name, sealed in checksums.items())
    except (OSError, ValueError, AttributeError):
        return False


def _checksum(path: Path) -> list[int]:
    """Return a file's CRC, and whether the file can be run."""
    crc = 0
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            crc = zlib.crc32(chunk, crc)
    return [crc, os.access(path, os.X_OK)]

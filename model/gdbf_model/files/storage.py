"""Writing files so that neither an interruption nor a second writer leaves half of one."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import platformdirs

from gdbf_model.errors import GdbfError
from gdbf_model.files.guard import note_output


def write_file(path: Path, content: str | bytes) -> None:
    """Create or replace `path` in one step, with any missing folders. Text is UTF-8.

    A file that is replaced keeps its permissions, and a read-only one is refused.
    """
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def copy_file(source: Path, path: Path) -> None:
    """As `write_file`, for content that may not fit in memory."""
    with source.open("rb") as content, replacing(path) as file:
        shutil.copyfileobj(content, file)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """As `write_file`, for content that is written in pieces until the block ends."""
    try:
        if path.exists() and not path.is_file():
            with path.open("wb") as file:  # A device or a pipe must be fed, not replaced.
                yield file
            return
        _check_replaceable(path)
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".gdbf-{secrets.token_hex(6)}.part")
        try:
            with draft.open("xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise GdbfError(f"{path}: cannot write: {error.strerror}") from None


def _check_replaceable(path: Path) -> None:
    note_output(path)
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError as error:  # Such as links that lead in a circle.
        raise GdbfError(f"{path}: cannot write: {error.strerror}") from None
    # The mode counts even for root, whom `access` allows everything.
    writable = path.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH)
    if not writable or not os.access(path, os.W_OK):
        raise GdbfError(f"{path}: cannot write: it is read-only")


def check_place(path: str | os.PathLike[str] | None) -> None:
    """Refuse a file that could not be written, before the work that would fill it."""
    if path is None:
        return
    path = Path(path)
    _check_replaceable(path)
    if path.is_dir():
        raise GdbfError(f"{path}: cannot write: it is a folder")
    nearest = next(folder for folder in path.absolute().parents if folder.exists())
    if not nearest.is_dir():
        raise GdbfError(f"{path}: cannot write: {nearest} is not a folder")
    if not path.exists() and not os.access(nearest, os.W_OK):
        raise GdbfError(f"{path}: cannot write: no permission in {nearest}")


@contextmanager
def claim(path: Path) -> Iterator[bool]:
    """Be the one writer of a file or a folder. Gives False, without waiting, if another is.

    The lock is a hidden file beside it, or in the folder, where every user and cache sees it.
    """
    from filelock import FileLock, Timeout

    if path.exists() and not path.is_file() and not path.is_dir():
        yield True  # A device takes any number of writers.
        return
    target = path.resolve()
    file = (
        target / ".gdbf.lock" if target.is_dir() else target.with_name(f".{target.name[:200]}.lock")
    )
    lock = FileLock(file)
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        pass
    except OSError as error:
        raise GdbfError(f"{path}: cannot write: {error.strerror}") from None
    if not lock.is_locked:
        yield False
        return
    try:
        yield True
    finally:
        with suppress(OSError):
            file.unlink()
        lock.release()


def cache_folder(topic: str) -> Path:
    """The folder for one kind of cached result, under $GDBF_CACHE or the user's cache."""
    root = os.environ.get("GDBF_CACHE") or platformdirs.user_cache_dir("gdbf")
    folder = Path(root).absolute() / topic
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GdbfError(
            f"{folder}: cannot create the cache: {error.strerror}; set GDBF_CACHE to another folder"
        ) from None
    return folder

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

_WRITE_PERMISSIONS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_LONGEST_LOCK_NAME = 200
"""A lock's name takes this much of its file's name, to stay within the file system's limit."""


def write_file(path: Path, content: str | bytes) -> None:
    """Create or replace `path` in one step, with any missing folders. Text is UTF-8.

    A file that is replaced keeps its permissions, and a read-only one is refused.
    """
    if isinstance(content, str):
        content = content.encode()
    with replacing(path) as file:
        file.write(content)


def copy_file(source: Path, path: Path) -> None:
    """Create or replace `path` in one step with a copy of a file that may not fit in memory."""
    with source.open("rb") as content, replacing(path) as file:
        shutil.copyfileobj(content, file)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file to write in pieces. It takes the place of `path` in one step, as the block ends.

    If the block fails, `path` stays as it was.
    """
    try:
        if path.exists() and not path.is_file():
            with path.open("wb") as file:  # A device or a pipe must be fed, not replaced.
                yield file
        else:
            _check_replaceable(path)
            with _draft_of(path.resolve()) as file:
                yield file
    except OSError as error:
        raise GdbfError(f"{path}: cannot write: {error.strerror}") from None


@contextmanager
def _draft_of(target: Path) -> Iterator[BinaryIO]:
    """Open a hidden file beside the target, and rename it to the target once it is on the disk."""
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


def _check_replaceable(path: Path) -> None:
    note_output(path)
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError as error:  # Such as links that lead in a circle.
        raise GdbfError(f"{path}: cannot write: {error.strerror}") from None
    # The mode counts even for root, whom `access` allows everything.
    if not (mode & _WRITE_PERMISSIONS) or not os.access(path, os.W_OK):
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
    """Be the one writer of a file or a folder. Yield False, without waiting, if another is.

    The lock is a hidden file beside it, or in the folder, where every user and cache sees it.
    """
    from filelock import FileLock, Timeout

    if path.exists() and not path.is_file() and not path.is_dir():
        yield True  # A device takes any number of writers.
        return

    lock_file = _lock_file(path.resolve())
    lock = FileLock(lock_file)
    try:
        lock_file.parent.mkdir(parents=True, exist_ok=True)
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
            lock_file.unlink()
        lock.release()


def _lock_file(target: Path) -> Path:
    if target.is_dir():
        return target / ".gdbf.lock"
    return target.with_name(f".{target.name[:_LONGEST_LOCK_NAME]}.lock")


def cache_folder(topic: str) -> Path:
    """Return the folder for one kind of cached result, under $GDBF_CACHE or the user's cache."""
    root = os.environ.get("GDBF_CACHE") or platformdirs.user_cache_dir("gdbf")
    folder = Path(root).absolute() / topic
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GdbfError(
            f"{folder}: cannot create the cache: {error.strerror}; set GDBF_CACHE to another folder"
        ) from None
    return folder

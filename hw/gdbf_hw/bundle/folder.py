"""Replacing a set of files in a folder: all of them or none, and only files that are ours."""

import contextlib
import hashlib
import json
import os
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

from gdbf_model import GdbfError
from gdbf_model.files.storage import check_place

FORMAT = 1


class Claim(Enum):
    """Why a file that is in the way belongs to the user."""

    EDITED = auto()
    """gdbf wrote it, and it has changed since."""
    FOREIGN = auto()
    """gdbf did not write it."""


class _Replacement(NamedTuple):
    """A file to replace, its new version, and the place of a copy of its old one if it had one."""

    target: Path
    new: Path
    old: Path


class Record:
    """A hidden file that lists what gdbf wrote into a folder, with the digests of each file."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder = folder
        self._path = folder / f".{name}.gdbf.json"
        self._digests = self._read(name) if self._path.exists() else {}

    def holds(self, file: str) -> bool:
        """Whether gdbf wrote `file`, and it is still there."""
        return file in self._digests and (self._folder / file).exists()

    def is_edited(self, file: str) -> bool:
        """Whether gdbf wrote `file`, and something else is there now."""
        path = self._folder / file
        if not self.holds(file):
            return False
        return not path.is_file() or _digest(path.read_bytes()) not in self._digests[file]

    def claim(self, file: str, data: bytes) -> Claim | None:
        """Return why `file` belongs to the user, or None if it may be replaced by `data`."""
        path = self._folder / file
        if not os.path.lexists(path):
            return None
        if not path.is_file():
            return Claim.FOREIGN
        present = _digest(path.read_bytes())
        if present == _digest(data) or present in self._digests.get(file, []):
            return None
        return Claim.EDITED if file in self._digests else Claim.FOREIGN

    def replace(self, wanted: Mapping[str, bytes]) -> None:
        """Write the files that differ from what is `wanted`, and record them all."""
        changes = []
        for file, data in wanted.items():
            path = self._folder / file
            if not path.is_file() or path.read_bytes() != data:
                check_place(path)
                changes.append((path, data))

        after = self._digests | {file: [_digest(data)] for file, data in wanted.items()}
        # Should the power fail between two renames, the next run knows both versions as ours.
        during = {file: new + self._digests.get(file, []) for file, new in after.items()}
        self._folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".gdbf-", dir=self._folder) as stage:
            _commit(Path(stage), [self._as_change(during), *changes, self._as_change(after)])

    def discard(self, file: str) -> None:
        """Delete `file` if it is as gdbf wrote it."""
        if self.holds(file) and not self.is_edited(file):
            (self._folder / file).unlink()

    def _read(self, name: str) -> dict[str, list[str]]:
        try:
            stored = json.loads(self._path.read_bytes())
            if stored["format"] != FORMAT:
                raise GdbfError(f"{self._path}: format {stored['format']} needs a later gdbf")
            return {file: list(digests) for file, digests in stored["files"].items()}
        except (json.JSONDecodeError, UnicodeError, KeyError, TypeError, AttributeError):
            raise GdbfError(
                f"{self._path}: is damaged; delete it and the files of {name}"
            ) from None

    def _as_change(self, digests: dict[str, list[str]]) -> tuple[Path, bytes]:
        """Return the record's own path, and its content when it lists these digests."""
        text = json.dumps({"format": FORMAT, "files": digests}, indent=1, sort_keys=True)
        return self._path, f"{text}\n".encode()


def _digest(data: bytes) -> str:
    # A checkout on Windows may change the line endings, and that is no edit.
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def _commit(stage: Path, changes: Iterable[tuple[Path, bytes]]) -> None:
    """Make all the changes or none. All is first written into `stage`, so only renames remain."""
    replacements = []
    for index, (target, data) in enumerate(changes):
        replacement = _Replacement(target, new=stage / f"new{index}", old=stage / f"old{index}")
        replacement.new.write_bytes(data)
        if target.exists():
            replacement.old.write_bytes(target.read_bytes())
        replacements.append(replacement)

    done = []
    with _signals_put_off():
        try:
            for replacement in replacements:
                replacement.new.replace(replacement.target)
                done.append(replacement)
        except BaseException:
            for replacement in reversed(done):
                _undo(replacement)
            raise


def _undo(replacement: _Replacement) -> None:
    if replacement.old.exists():
        replacement.old.replace(replacement.target)
    else:
        replacement.target.unlink(missing_ok=True)


@contextlib.contextmanager
def _signals_put_off() -> Iterator[None]:
    """Put off Ctrl-C and `kill` until the block ends. Only the main thread gets signals."""
    caught: list[int] = []

    def note(number: int, _frame: object) -> None:
        caught.append(number)

    old_handlers = {}
    if threading.current_thread() is threading.main_thread():
        for kind in (signal.SIGINT, signal.SIGTERM):
            old_handlers[kind] = signal.signal(kind, note)
    try:
        yield
    finally:
        for kind, handler in old_handlers.items():
            signal.signal(kind, handler)
        for number in caught:
            signal.raise_signal(number)

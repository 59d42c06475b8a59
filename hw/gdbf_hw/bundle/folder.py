"""Replacing a set of files in a folder: all of them or none, and only files that are ours."""

import contextlib
import hashlib
import json
import os
import signal
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from gdbf_model import GdbfError
from gdbf_model.files.storage import check_place

FORMAT = 1


class Record:
    """A hidden file that lists what gdbf wrote into a folder, with a digest of each file."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder = folder
        self._path = folder / f".{name}.gdbf.json"
        self._digests: dict[str, list[str]] = {}
        if not self._path.exists():
            return
        try:
            stored = json.loads(self._path.read_bytes())
            if stored["format"] != FORMAT:
                raise GdbfError(f"{self._path}: format {stored['format']} needs a later gdbf")
            self._digests = {file: list(known) for file, known in stored["files"].items()}
        except (json.JSONDecodeError, UnicodeError, KeyError, TypeError, AttributeError):
            raise GdbfError(
                f"{self._path}: is damaged; delete it and the files of {name}"
            ) from None

    def holds(self, file: str) -> bool:
        """Whether gdbf wrote `file`, and it is still there."""
        return file in self._digests and (self._folder / file).exists()

    def claim(self, file: str, data: bytes) -> str | None:
        """None if `file` may become `data`; otherwise whether it is `edited` or `foreign`."""
        path = self._folder / file
        if not os.path.lexists(path):
            return None
        if not path.is_file():
            return "foreign"
        if _digest(path.read_bytes()) in [_digest(data), *self._digests.get(file, [])]:
            return None
        return "edited" if file in self._digests else "foreign"

    def replace(self, wanted: Mapping[str, bytes]) -> None:
        """Write the files, and record them."""
        after = self._digests | {file: [_digest(data)] for file, data in wanted.items()}
        # Should the power fail between two renames, the next run knows both versions as ours.
        during = {file: known + self._digests.get(file, []) for file, known in after.items()}
        changes = [
            (self._folder / file, data)
            for file, data in wanted.items()
            if not (self._folder / file).is_file() or (self._folder / file).read_bytes() != data
        ]
        for path, _ in changes:
            check_place(path)
        self._folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".gdbf-", dir=self._folder) as stage:
            _commit(Path(stage), [self._entry(during), *changes, self._entry(after)])

    def _entry(self, digests: dict[str, list[str]]) -> tuple[Path, bytes]:
        text = json.dumps({"format": FORMAT, "files": digests}, indent=1, sort_keys=True)
        return self._path, f"{text}\n".encode()


def _digest(data: bytes) -> str:
    # A checkout on Windows may change the line endings, and that is no edit.
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def _commit(stage: Path, changes: Iterable[tuple[Path, bytes]]) -> None:
    """Write everything beside its place first, so that only renames remain."""
    moves = []
    for index, (target, data) in enumerate(changes):
        new, old = stage / f"new{index}", stage / f"old{index}"
        new.write_bytes(data)
        if target.exists():
            old.write_bytes(target.read_bytes())
        moves.append((target, new, old))
    done: list[tuple[Path, Path]] = []
    with _signals_held():
        try:
            for target, new, old in moves:
                new.replace(target)
                done.append((target, old))
        except BaseException:
            for target, old in reversed(done):
                if old.exists():
                    old.replace(target)
                else:
                    target.unlink(missing_ok=True)
            raise


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """Put off Ctrl-C and `kill` until the block ends."""
    held: list[int] = []
    main = threading.current_thread() is threading.main_thread()
    handlers = {
        number: signal.signal(number, lambda caught, _: held.append(caught))
        for number in ((signal.SIGINT, signal.SIGTERM) if main else ())
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for caught in held:
            signal.raise_signal(caught)

"""Running outside programs, with a log and a time limit, and caching what they make."""

import contextlib
import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import psutil  # type: ignore[import-untyped]
from filelock import FileLock, Timeout

from gdbf_model import GdbfError
from gdbf_model.files.storage import cache_folder
from gdbf_model.interrupts import check_interrupt

Progress = Callable[[str, int, int], None]
"""Told the stage, how much of it is done, and its total, or 0 where that is unknown."""


def silent(stage: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""


class ToolError(GdbfError):
    """A program ended with an error."""


class OutOfTimeError(GdbfError):
    """A program was stopped at its time limit."""


def run_tool(
    label: str,
    command: Sequence[str | Path],
    log: Path,
    *,
    deadline: float | None = None,
    env: Mapping[str, str] | None = None,
    tick: Callable[[], None] = lambda: None,
) -> None:
    """Run `command` in the folder of `log`, calling `tick` a few times a second.

    `deadline` is a time on the clock of `time.monotonic`.
    """
    check_interrupt()
    # A tool that is killed cannot remove its own temporary files.
    with _exiting_on_kill(), tempfile.TemporaryDirectory(prefix="gdbf-") as scratch:
        with log.open("wb") as output:
            process = subprocess.Popen(
                command,
                cwd=log.parent,
                env={**os.environ, "TMPDIR": scratch, **(env or {})},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
            )
        try:
            while process.returncode is None:
                if deadline is not None and time.monotonic() > deadline:
                    raise OutOfTimeError(f"{label} was stopped at the time limit")
                tick()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(0.25)
                check_interrupt()  # Also once it has ended: Ctrl-C reaches the tool too.
        finally:
            if process.returncode is None:
                _kill_family(psutil.Process(process.pid))
                process.wait()
    if process.returncode:
        lines = log.read_text(errors="replace").strip().splitlines()
        errors = [line for line in lines if "error" in line.lower()][:3] or lines[-3:]
        cause = "; ".join(line.strip()[:300] for line in errors)
        raise ToolError(f"{label} failed: {cause or f'exit status {process.returncode}'}")


@contextlib.contextmanager
def _exiting_on_kill() -> Iterator[None]:
    """`kill` would otherwise end Python on the spot and leave a tool running, perhaps for hours."""
    main = threading.current_thread() is threading.main_thread()
    ours = main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if ours:
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _kill_family(process: psutil.Process) -> None:
    """Compilers do their work in programs that they start."""
    with contextlib.suppress(psutil.Error):
        process.suspend()  # So that it starts no more.
        for child in process.children():
            _kill_family(child)
    with contextlib.suppress(psutil.Error):
        process.kill()


def output_of(command: Sequence[str | Path]) -> str:
    """What a quick command such as `tool --help` prints."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    return (done.stdout or done.stderr).strip()


def first_line(command: Sequence[str | Path]) -> str:
    """The first line that a command such as `tool --version` prints."""
    return output_of(command).partition("\n")[0]


@contextlib.contextmanager
def cached_folder(topic: str, *content: str | bytes) -> Iterator[tuple[Path, bool]]:
    """A cache folder named after `content`, and whether an earlier run completed it.

    It counts as complete once the block ends without an exception. Until then others wait.
    One whose files have changed since is made again.
    """
    digest = hashlib.sha256()
    for item in content:
        digest.update(hashlib.sha256(item.encode() if isinstance(item, str) else item).digest())
    folder = cache_folder(topic) / digest.hexdigest()[:24]
    seal = folder / "complete"
    with _waiting_for(FileLock(folder.with_suffix(".lock"))):
        complete = _is_intact(seal)
        if not complete:
            shutil.rmtree(folder, ignore_errors=True)
            if os.path.lexists(folder) and not folder.is_dir():
                folder.unlink()
            folder.mkdir()
        yield folder, complete
        if not complete:
            files = [file for file in folder.rglob("*") if file.is_file()]
            sums = {str(file.relative_to(folder)): _checksum(file) for file in files}
            seal.write_text(json.dumps(sums))


@contextlib.contextmanager
def _waiting_for(lock: FileLock) -> Iterator[None]:
    while not lock.is_locked:
        check_interrupt()
        with contextlib.suppress(Timeout):
            lock.acquire(timeout=0.25)
    try:
        yield
    finally:
        lock.release()


def _is_intact(seal: Path) -> bool:
    try:
        sums = json.loads(seal.read_bytes())
        return all(_checksum(seal.parent / name) == known for name, known in sums.items())
    except (OSError, ValueError, AttributeError):
        return False


def _checksum(path: Path) -> list[int]:
    """A file's CRC, and whether it can be run."""
    crc = 0
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            crc = zlib.crc32(chunk, crc)
    return [crc, os.access(path, os.X_OK)]

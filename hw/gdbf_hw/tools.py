"""Running outside programs, with a log and a time limit, and caching what they make."""

import contextlib
import hashlib
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from filelock import FileLock

from gdbf_model import GdbfError
from gdbf_model.files.storage import cache_folder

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
    with log.open("wb") as output:
        process = subprocess.Popen(
            command,
            cwd=log.parent,
            env={**os.environ, **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    # `kill` would otherwise end Python on the spot and leave the tool running, perhaps for hours.
    main = threading.current_thread() is threading.main_thread()
    handler = (
        signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number)) if main else None
    )
    try:
        while process.returncode is None:
            if deadline is not None and time.monotonic() > deadline:
                raise OutOfTimeError(f"{label} was stopped at the time limit")
            tick()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(0.25)
    finally:
        if process.returncode is None:
            process.kill()
            process.wait()
        if main:
            signal.signal(signal.SIGTERM, handler)
    if process.returncode:
        lines = log.read_text(errors="replace").strip().splitlines()
        errors = [line for line in lines if "error" in line.lower()][:3] or lines[-3:]
        cause = "; ".join(line.strip()[:300] for line in errors)
        raise ToolError(f"{label} failed: {cause or f'exit status {process.returncode}'}")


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
    """
    digest = hashlib.sha256()
    for item in content:
        digest.update(hashlib.sha256(item.encode() if isinstance(item, str) else item).digest())
    folder = cache_folder(topic) / digest.hexdigest()[:24]
    with FileLock(folder.with_suffix(".lock")):
        complete = (folder / "complete").exists()
        if not complete:
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
        yield folder, complete
        (folder / "complete").touch()

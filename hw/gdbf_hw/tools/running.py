"""Running an outside program, with a log and a time limit."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import psutil  # type: ignore[import-untyped]

from gdbf_model import GdbfError
from gdbf_model.interrupts import check_interrupt

_POLL_SECONDS = 0.25
_QUICK_COMMAND_SECONDS = 60
_QUOTED_LINES = 3
_QUOTED_LINE_LENGTH = 300
_SIGNAL_STATUS = 128
"""A shell gives a program that a signal ended this exit status, plus the signal's number."""

Progress = Callable[[str, int, int], None]
"""A function that is told the stage, how much of it is done, and its total (0 if unknown)."""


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

    `label` names the program in errors. `deadline` is a time on the clock of `time.monotonic`.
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
                    process.wait(_POLL_SECONDS)
                # Ctrl-C reaches the tool too, so this is asked even when the tool has ended.
                check_interrupt()
        finally:
            if process.returncode is None:
                _kill_with_children(psutil.Process(process.pid))
                process.wait()

    if process.returncode != 0:
        cause = _quote_errors(log) or f"exit status {process.returncode}"
        raise ToolError(f"{label} failed: {cause}")


def output_of(command: Sequence[str | Path]) -> str:
    """Return what a quick command such as `tool --help` prints."""
    finished = subprocess.run(
        command, capture_output=True, text=True, timeout=_QUICK_COMMAND_SECONDS, check=False
    )
    return (finished.stdout or finished.stderr).strip()


def first_line(command: Sequence[str | Path]) -> str:
    """Return the first line that a command such as `tool --version` prints."""
    line, _, _ = output_of(command).partition("\n")
    return line


def _quote_errors(log: Path) -> str:
    """Return the first lines of a log that speak of an error, or else its last lines."""
    lines = log.read_text(errors="replace").strip().splitlines()
    errors = [line for line in lines if "error" in line.lower()]
    quoted = errors[:_QUOTED_LINES] if errors else lines[-_QUOTED_LINES:]
    return "; ".join(line.strip()[:_QUOTED_LINE_LENGTH] for line in quoted)


@contextlib.contextmanager
def _exiting_on_kill() -> Iterator[None]:
    """Turn SIGTERM into an orderly exit, unless the program has a handler of its own.

    `kill` would otherwise end Python on the spot and leave a tool running, perhaps for hours.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return

    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(_SIGNAL_STATUS + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _kill_with_children(process: psutil.Process) -> None:
    """Kill a process and all that it started, since compilers do their work in other programs."""
    with contextlib.suppress(psutil.Error):
        process.suspend()  # It must start no more of them.
        for child in process.children():
            _kill_with_children(child)
    with contextlib.suppress(psutil.Error):
        process.kill()

"""The two kinds of port: a serial one, and the pipes of a simulated board."""

import os
import select
import subprocess
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Protocol

from gdbf_hw.boards.catalogue import EXTRA
from gdbf_hw.tools import Progress, silent
from gdbf_hw.verilog import generate_verilog, selftest_name, selftest_verilog
from gdbf_hw.verilog.header import without_version
from gdbf_model import GdbfError
from gdbf_model.selftest.plan import SelfTestPlan
from gdbf_model.selftest.protocol import BAUD
from gdbf_sim.cosim import verilator

SIMULATED = "sim"
"""The name of the port that leads to a simulated board."""

_SERIAL_ANSWER_SECONDS = 2
_SERIAL_WRITE_SECONDS = 10
_SIMULATED_ANSWER_SECONDS = 120
_MOST_STALE_BYTES = 1 << 16


class Port(Protocol):
    """The way to a board, with the methods of pyserial. Each raises OSError once it has gone."""

    def write(self, data: bytes, /) -> int | None: ...

    def read(self, size: int, /) -> bytes:
        """Return `size` bytes, or fewer if they do not come in time."""

    def reset_input_buffer(self) -> None: ...


def open_port(
    name: str, plan: SelfTestPlan, verilog: str | None = None, progress: Progress = silent
) -> AbstractContextManager[Port]:
    """Open a serial port by its name. The port `sim` simulates the design's core, or `verilog`."""
    if name == SIMULATED:
        return _simulated_port(simulator(plan, verilog, progress))
    return _serial_port(name)


def simulator(plan: SelfTestPlan, verilog: str | None = None, progress: Progress = silent) -> Path:
    """Build a program that is the board, with the serial port on its standard input and output."""
    progress("building the simulated board with Verilator", 0, 0)
    core = verilog or generate_verilog(plan.design)
    source = without_version(core) + selftest_verilog(plan)
    main = Path(__file__).with_name("serial_port.cpp")
    return verilator.build_program(source.encode(), selftest_name(plan.design), main)


@contextmanager
def _serial_port(name: str) -> Iterator[Port]:
    try:
        import serial
    except ImportError:
        raise GdbfError(f"pyserial is missing; {EXTRA}") from None
    try:
        port = serial.Serial(
            name,
            BAUD,
            timeout=_SERIAL_ANSWER_SECONDS,
            write_timeout=_SERIAL_WRITE_SECONDS,
            exclusive=True,
        )
    except (OSError, ValueError) as error:
        raise GdbfError(f"{name}: cannot be opened: {_cause_of(error)}") from None
    try:
        yield port
    finally:
        with suppress(OSError):
            port.close()


def _cause_of(error: Exception) -> str:
    """Say in a few words why pyserial could not open a port."""
    if "lock" in str(error):
        return "another program has it"
    number = getattr(error, "errno", None)
    return os.strerror(number) if number else "it is no serial port"


@contextmanager
def _simulated_port(program: Path) -> Iterator[Port]:
    pipe = subprocess.PIPE
    with subprocess.Popen([program], bufsize=0, stdin=pipe, stdout=pipe) as board:
        try:
            yield _Pipes(board)
        finally:
            board.kill()


class _Pipes:
    """The standard input and output of a simulated board, as a `Port`."""

    def __init__(self, board: "subprocess.Popen[bytes]") -> None:
        assert board.stdin and board.stdout
        self._to_board = board.stdin
        self._from_board = board.stdout

    def write(self, data: bytes, /) -> int:
        return self._to_board.write(data)

    def read(self, size: int, /, seconds: float = _SIMULATED_ANSWER_SECONDS) -> bytes:
        deadline = time.monotonic() + seconds
        data = b""
        while len(data) < size:
            seconds_left = max(deadline - time.monotonic(), 0)
            readable, _, _ = select.select([self._from_board], [], [], seconds_left)
            if not readable:
                break
            more = self._from_board.read(size - len(data))
            if not more:
                raise OSError("the simulator has ended")
            data += more
        return data

    def reset_input_buffer(self) -> None:
        self.read(_MOST_STALE_BYTES, seconds=0)

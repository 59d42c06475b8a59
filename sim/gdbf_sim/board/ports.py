"""The two kinds of port: a serial one, and the pipes of a simulated board."""

import errno
import os
import select
import subprocess
import sys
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

if sys.platform == "win32":
    _TERMINAL_ERRORS: tuple[type[Exception], ...] = ()
else:
    import termios

    # These are no OSError, and pyserial lets them through when it sets up or flushes a port.
    _TERMINAL_ERRORS = (termios.error,)

_BUSY = "another program has it"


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
    except (OSError, ValueError, *_TERMINAL_ERRORS) as error:
        raise GdbfError(f"{name}: cannot be opened: {_cause_of(error)}") from None
    try:
        yield _SerialPort(port)
    finally:
        with suppress(OSError, *_TERMINAL_ERRORS):
            port.close()


def _cause_of(error: BaseException) -> str:
    """Say in a few words why pyserial could not open a port."""
    # On Windows, pyserial has the cause only in its text. Access is denied to a port that is open.
    if ": PermissionError(" in str(error):
        return _BUSY
    if ": FileNotFoundError(" in str(error):
        return "there is no such port"

    number = error.args[0] if error.args else None
    if not isinstance(number, int):
        return "it is no serial port"
    if number in (errno.EBUSY, errno.EWOULDBLOCK):
        return _BUSY
    if number == errno.EACCES:
        return f"{os.strerror(number)}; join the group that owns it, which is often dialout"
    return os.strerror(number)


class _SerialPort:
    """A port of pyserial, as a `Port` that raises nothing but OSError."""

    def __init__(self, port: Port) -> None:
        self._port = port

    def write(self, data: bytes, /) -> int | None:
        return self._port.write(data)

    def read(self, size: int, /) -> bytes:
        return self._port.read(size)

    def reset_input_buffer(self) -> None:
        try:
            self._port.reset_input_buffer()
        except _TERMINAL_ERRORS as error:
            raise OSError(*error.args) from None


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

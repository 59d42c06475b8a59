"""The two kinds of port: a serial one, and the pipes of a simulated board."""

import os
import select
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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
_SERIAL_SECONDS, _SIMULATED_SECONDS = 2, 120
"""How long an answer may take."""


class Port(Protocol):
    """Either method raises OSError once the other end has gone."""

    def write(self, data: bytes, /) -> int | None: ...

    def read(self, size: int, /) -> bytes:
        """So many bytes, or fewer if they do not come in time."""

    def reset_input_buffer(self) -> None: ...


@contextmanager
def open_port(
    name: str, plan: SelfTestPlan, verilog: str | None = None, progress: Progress = silent
) -> Iterator[Port]:
    """A serial port by its name, or `sim`, which simulates the design's core or that `verilog`."""
    if name == SIMULATED:
        program = simulator(plan, verilog, progress)
        with subprocess.Popen([program], 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as board:
            try:
                yield _Pipes(board)
            finally:
                board.kill()
        return
    try:
        import serial
    except ImportError:
        raise GdbfError(f"pyserial is missing; {EXTRA}") from None
    try:
        port = serial.Serial(
            name, BAUD, timeout=_SERIAL_SECONDS, write_timeout=5 * _SERIAL_SECONDS, exclusive=True
        )
    except (OSError, ValueError) as error:
        cause = (
            os.strerror(code) if (code := getattr(error, "errno", None)) else "it is no serial port"
        )
        cause = "another program has it" if "lock" in str(error) else cause
        raise GdbfError(f"{name}: cannot be opened: {cause}") from None
    try:
        yield port
    finally:
        with suppress(OSError):
            port.close()


def simulator(plan: SelfTestPlan, verilog: str | None = None, progress: Progress = silent) -> Path:
    """A program that is the board, with the serial port on its standard input and output."""
    progress("building the simulated board with Verilator", 0, 0)
    source = without_version(verilog or generate_verilog(plan.design)) + selftest_verilog(plan)
    main = Path(__file__).with_name("serial_port.cpp")
    return verilator.build_program(source.encode(), selftest_name(plan.design), main)


class _Pipes:
    def __init__(self, board: "subprocess.Popen[bytes]") -> None:
        assert board.stdin and board.stdout
        self._to_board, self._from_board = board.stdin, board.stdout

    def write(self, data: bytes, /) -> int:
        return self._to_board.write(data)

    def read(self, size: int, /, seconds: float = _SIMULATED_SECONDS) -> bytes:
        data, until = b"", time.monotonic() + seconds
        while len(data) < size:
            if not select.select([self._from_board], [], [], max(until - time.monotonic(), 0))[0]:
                break
            if not (more := self._from_board.read(size - len(data))):
                raise OSError("the simulator has ended")
            data += more
        return data

    def reset_input_buffer(self) -> None:
        self.read(1 << 16, seconds=0)

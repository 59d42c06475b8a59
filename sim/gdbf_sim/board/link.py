"""The host's side of the self-test's protocol. A batch counts wholly or not at all."""

import time
import warnings
from collections.abc import Callable
from typing import TypeVar

from gdbf_model import GdbfError
from gdbf_model.cycle.packing import split_fields
from gdbf_model.selftest import protocol
from gdbf_model.selftest.plan import SelfTestPlan
from gdbf_model.selftest.protocol import Command
from gdbf_sim.board.ports import Port

T = TypeVar("T")
Report = dict[str, int]

_ATTEMPTS = 4
_POLL_SECONDS = 0.01
_SETTLING_SECONDS = 0.1
"""Longer than a report takes."""


class CoreFault(GdbfError):
    """The board answers as it should, but its decoder does not work."""


class _Mishap(Exception):
    """Something that another attempt may not meet."""


class BoardLink:
    """An open board that holds the self-test of `plan`."""

    def __init__(self, port: Port, name: str, plan: SelfTestPlan) -> None:
        self._port, self.name, self.plan = port, name, plan
        self._fields, self._stranger = protocol.report_fields(plan), -1
        self.passed = bool(self._tried(self._when_ready, "it is asked again")["passed"])
        """Whether the power-on test did."""

    def count(self, table: list[int], seed: int, frames: int, until: float) -> Report | None:
        """The counts of a batch, or None if that time on the monotonic clock comes first."""
        commands = protocol.batch_commands(self.plan, table, seed, frames)
        return self._tried(lambda: self._batch(commands, until), "the batch is run again")

    def _tried(self, attempt: Callable[[], T], remedy: str) -> T:
        try:
            for left in reversed(range(_ATTEMPTS)):
                try:
                    return attempt()
                except _Mishap as mishap:
                    if not left:
                        raise GdbfError(
                            f"{self.name}: {mishap}, {_ATTEMPTS} times in a row"
                        ) from None
                    warnings.warn(f"{self.name}: {mishap}; {remedy}", stacklevel=2)
                    time.sleep(_SETTLING_SECONDS)
                    self._port.reset_input_buffer()
        except OSError:
            raise GdbfError(f"{self.name}: the port has gone; was the cable pulled?") from None
        raise AssertionError

    def _when_ready(self) -> Report:
        while (report := self._next_report())["testing"]:
            time.sleep(_POLL_SECONDS)
        return report

    def _batch(self, commands: bytes, until: float) -> Report | None:
        self._when_ready()
        self._port.write(commands)
        # Counts that have stopped are read twice, which shows any byte that changed on its way.
        report: Report = {}
        while report != (report := self._next_report()) or report["running"]:
            if report["heard"] != protocol.heard(commands):
                reset = report["testing"] or not report["heard"]
                raise _Mishap("the board was reset" if reset else "a byte was lost or changed")
            if report["running"]:
                if time.monotonic() > until:
                    return None
                time.sleep(_POLL_SECONDS)
        return report

    def _next_report(self) -> Report:
        """Running counts may be torn, so a core is taken to hang only if they show it twice."""
        if self._hangs(report := self._report()) and self._hangs(report := self._report()):
            raise CoreFault(f"{self.name}: the decoder hangs after {report['frames']:,} frames")
        return report

    def _hangs(self, report: Report) -> bool:
        return report["clocks"] > (report["frames"] + 4) * self.plan.slowest_frame

    def _report(self) -> Report:
        self._port.write(bytes([Command.REPORT << 4]))
        data = self._port.read(size := protocol.report_bytes(protocol.HEADER))
        header = split_fields(protocol.HEADER, int.from_bytes(data, "little"))
        if not data:
            raise _Mishap("there is no answer; the board may lack the bitstream of `gdbf board`")
        if len(data) < size or header["magic"] != protocol.MAGIC:
            raise _Mishap("the answer is not that of a gdbf self-test")
        if header["digest"] != self.plan.digest:
            return self._other_design(header["digest"])
        data += self._port.read((size := protocol.report_bytes(self._fields)) - len(data))
        if len(data) < size:
            raise _Mishap("a byte of the answer was lost")
        return split_fields(self._fields, int.from_bytes(data, "little"))

    def _other_design(self, digest: int) -> Report:
        """One wrong digest may be a byte that was lost or changed, but not the same one twice."""
        if digest != self._stranger:
            self._stranger = digest
            time.sleep(_SETTLING_SECONDS)
            self._port.reset_input_buffer()
            return self._report()
        raise GdbfError(
            f"{self.name}: the board holds the self-test of another design or mode ({digest:08x}), "
            f"not of {self.plan.design.name} ({self.plan.digest:08x}); give the design and the "
            "keys that `gdbf board` had"
        )

"""The host's side of the self-test's protocol. A batch counts wholly or not at all.

The serial line has no error correction. Instead, every report has a CRC of the commands that the
board has heard, and the final counts are read until two reports agree. After a *mishap*, such as a
lost byte or a reset, the whole batch is run again, and gives the same counts.
"""

import threading
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from gdbf_model import GdbfError
from gdbf_model.cycle.packing import split_fields
from gdbf_model.selftest import protocol
from gdbf_model.selftest.plan import SelfTestPlan
from gdbf_model.selftest.protocol import Command
from gdbf_sim.board.ports import Port

T = TypeVar("T")
BoardReport = dict[str, int]
"""The value of each field of a report."""

_ATTEMPTS = 4
_POLL_SECONDS = 0.01
_SETTLING_SECONDS = 0.1
"""This is longer than a report takes, so that the rest of a bad one has arrived by then."""
_SPARE_FRAMES = 4
"""A core hangs if it has had the time for this many of the slowest frames more than it counted."""


class CoreFault(GdbfError):
    """The board answers as it should, but its decoder does not work."""


class _Mishap(Exception):
    """Something went wrong that another attempt may not meet."""


class BoardLink:
    """An open board that holds the self-test of `plan`. `name` is that of its port."""

    def __init__(self, port: Port, name: str, plan: SelfTestPlan) -> None:
        self._port = port
        self.name = name
        self.plan = plan
        self._fields = protocol.report_fields(plan)
        self._last_wrong_digest: int | None = None
        # A worker may still be running a batch that was handed out before its point ended.
        self._one_batch_at_a_time = threading.Lock()

        report = self._with_retries(self._await_power_on_test, "it is asked again")
        self.passed = bool(report["passed"])
        """Whether the board passed its power-on test."""

    def count(self, table: list[int], seed: int, frames: int, until: float) -> BoardReport | None:
        """Run a batch and return its counts, or None if `time.monotonic` passes `until` first."""
        commands = protocol.batch_commands(self.plan, table, seed, frames)
        attempt = partial(self._batch, commands, until)
        with self._one_batch_at_a_time:
            return self._with_retries(attempt, "the batch is run again")

    def _with_retries(self, attempt: Callable[[], T], remedy: str) -> T:
        """Call `attempt` until it meets no mishap. Each mishap gives a warning with `remedy`."""
        mishaps = 0
        try:
            while True:
                try:
                    return attempt()
                except _Mishap as mishap:
                    mishaps += 1
                    if mishaps == _ATTEMPTS:
                        message = f"{self.name}: {mishap}, {_ATTEMPTS} times in a row"
                        raise GdbfError(message) from None
                    warnings.warn(f"{self.name}: {mishap}; {remedy}", stacklevel=2)
                    self._discard_input()
        except OSError:
            raise GdbfError(f"{self.name}: the port has gone; was the cable pulled?") from None

    def _discard_input(self) -> None:
        time.sleep(_SETTLING_SECONDS)
        self._port.reset_input_buffer()

    def _await_power_on_test(self) -> BoardReport:
        while True:
            report = self._checked_report()
            if not report["testing"]:
                return report
            time.sleep(_POLL_SECONDS)

    def _batch(self, commands: bytes, until: float) -> BoardReport | None:
        self._await_power_on_test()
        self._port.write(commands)
        previous = None
        while True:
            report = self._checked_report()
            if report["heard"] != protocol.heard(commands):
                was_reset = report["testing"] or not report["heard"]
                raise _Mishap("the board was reset" if was_reset else "a byte was lost or changed")
            if report["running"]:
                if time.monotonic() > until:
                    return None
                time.sleep(_POLL_SECONDS)
            elif report == previous:
                # Counts that have stopped were read twice, so no byte changed on its way.
                return report
            previous = report

    def _checked_report(self) -> BoardReport:
        """Return a report, and raise `CoreFault` if the core hangs."""
        report = self._read_report()
        if self._shows_hang(report):
            # Counts that are running may be torn, so a hang must show twice.
            report = self._read_report()
            if self._shows_hang(report):
                raise CoreFault(f"{self.name}: the decoder hangs after {report['frames']:,} frames")
        return report

    def _shows_hang(self, report: BoardReport) -> bool:
        return report["clocks"] > (report["frames"] + _SPARE_FRAMES) * self.plan.slowest_frame

    def _read_report(self) -> BoardReport:
        """Ask for a report. Its header is read first, as another design's has another length."""
        self._port.write(bytes([Command.REPORT.byte()]))
        header_size = protocol.report_bytes(protocol.HEADER)
        data = self._port.read(header_size)
        if not data:
            raise _Mishap("there is no answer; the board may lack the bitstream of `gdbf board`")
        header = split_fields(protocol.HEADER, int.from_bytes(data, "little"))
        if len(data) < header_size or header["magic"] != protocol.MAGIC:
            raise _Mishap("the answer is not that of a gdbf self-test")
        if header["digest"] != self.plan.digest:
            self._note_wrong_digest(header["digest"])
            self._discard_input()
            return self._read_report()

        size = protocol.report_bytes(self._fields)
        data += self._port.read(size - len(data))
        if len(data) < size:
            raise _Mishap("a byte of the answer was lost")
        return split_fields(self._fields, int.from_bytes(data, "little"))

    def _note_wrong_digest(self, digest: int) -> None:
        """A wrong digest may be due to a damaged byte. The same one twice is another design's."""
        if digest == self._last_wrong_digest:
            raise GdbfError(
                f"{self.name}: the board holds the self-test of another design or mode "
                f"({digest:08x}), not of {self.plan.design.name} ({self.plan.digest:08x}); give "
                "the design and the keys that `gdbf board` had"
            )
        self._last_wrong_digest = digest

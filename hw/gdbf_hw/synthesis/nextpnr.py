"""One run of nextpnr."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gdbf_hw.synthesis import reports
from gdbf_hw.synthesis.programs import Program
from gdbf_hw.tools import Progress, ToolError
from gdbf_model import GdbfError


class MisfitError(GdbfError):
    """The chip is too small."""


def run_nextpnr(
    nextpnr: Program, arguments: Sequence[str], log: Path, progress: Progress, **options: Any
) -> None:
    """Run nextpnr with the options of `run_tool`. `progress` counts the routed connections."""

    def watch() -> None:
        unrouted = reports.unrouted(log.read_text(errors="replace")) or [0]
        is_routing = any(unrouted) or "--no-place" in arguments
        connections = max(unrouted)
        progress("routing" if is_routing else "placing", connections - unrouted[-1], connections)

    try:
        nextpnr.run("nextpnr", arguments, log, tick=watch, **options)
    except ToolError:
        problem = reports.misfit(log.read_text(errors="replace"))
        if problem:
            raise MisfitError(problem) from None
        raise

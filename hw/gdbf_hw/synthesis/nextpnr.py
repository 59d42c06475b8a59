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
    """Run it with the options of `run_tool`. `progress` counts the connections that are routed."""

    def watch() -> None:
        left = reports.unrouted(log.read_text(errors="replace")) or [0]
        stage = "routing" if any(left) or "--no-place" in arguments else "placing"
        progress(stage, max(left) - left[-1], max(left))

    try:
        nextpnr.run("nextpnr", arguments, log, tick=watch, **options)
    except ToolError:
        if problem := reports.misfit(log.read_text(errors="replace")):
            raise MisfitError(problem) from None
        raise

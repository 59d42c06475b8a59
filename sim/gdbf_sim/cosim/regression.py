"""Many co-simulations at once, and their JUnit report."""

import os
import re
import shlex
import xml.etree.ElementTree as ET
from collections.abc import Callable, Sequence
from concurrent.futures import as_completed
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from gdbf_hw.rtl.core import check_size
from gdbf_hw.tools import Progress, silent
from gdbf_model import Design, GdbfError, save_design
from gdbf_model.files.storage import write_file
from gdbf_model.interrupts import check_interrupt, interruptible
from gdbf_sim.campaign import open_workers
from gdbf_sim.cosim.run import FAILURES, Report, cosimulate
from gdbf_sim.cosim.simulators import check_simulator, default_simulator


@dataclass(frozen=True)
class Outcome:
    """One run: its `report`, or the `error` that kept it from finishing."""

    design: str
    simulator: str
    seed: int
    report: Report | None = None
    error: str | None = None
    replay: str | None = None
    """For a run that did not pass, the command that repeats it."""

    @property
    def passed(self) -> bool:
        return self.report is not None and not self.report.mismatches

    @property
    def problem(self) -> str:
        return self.error or "; ".join(map(str, self.report.mismatches if self.report else ()))

    def as_dict(self) -> dict[str, Any]:
        """Everything, as plain JSON values."""
        own = {key: value for key, value in vars(self).items() if key != "report"}
        return {**(self.report.as_dict() if self.report else {}), **own, "passed": self.passed}


def regress(
    designs: Sequence[Design],
    *,
    seeds: Sequence[int] = (0,),
    simulators: Sequence[str] | None = None,
    frames: int = 100,
    workers: int | None = None,
    failures: str | os.PathLike[str] = FAILURES,
    progress: Progress = silent,
    finished: Callable[[Outcome], None] = lambda _: None,
) -> list[Outcome]:
    """Co-simulate every design with every seed and simulator, `workers` at a time.

    A failing run leaves its design and waveform in a folder of its own under `failures`.
    `finished` is given each outcome as it comes, which keeps them through an interruption.
    """
    simulators = [default_simulator()] if simulators is None else simulators
    for simulator in simulators:
        check_simulator(simulator)
    for design in designs:
        check_size(design)

    def run(index: int, design: Design, simulator: str, seed: int) -> Outcome:
        folder = Path(failures) / f"{index}-{design.name}"
        report, error = None, None
        try:
            report = cosimulate(
                design, frames=frames, seed=seed, simulator=simulator, failures=folder
            )
            if not report.mismatches:
                return Outcome(design.name, simulator, seed, report)
        except GdbfError as problem:
            error = str(problem)
        check_interrupt()  # A simulator that Ctrl-C ended has not failed.
        save_design(design, folder / "design.toml")
        replay = ["gdbf", "cosim", folder / "design.toml", "--frames", frames, "--seed", seed]
        replay += ["--simulator", simulator]
        return Outcome(design.name, simulator, seed, report, error, shlex.join(map(str, replay)))

    # Seeds vary slowest, so that two workers do not wait for the same build.
    cases = product(seeds, simulators, enumerate(designs))
    with interruptible(), open_workers(workers) as pool:
        runs = [pool.submit(run, *design, simulator, seed) for seed, simulator, design in cases]
        progress("co-simulating", 0, len(runs))
        for done, future in enumerate(as_completed(runs), 1):
            finished(future.result())
            progress("co-simulating", done, len(runs))
    return [future.result() for future in runs]


def write_junit(outcomes: Sequence[Outcome], path: str | os.PathLike[str]) -> None:
    """Write one JUnit test case for each run."""
    errors = sum(outcome.report is None for outcome in outcomes)
    failures = sum(not outcome.passed for outcome in outcomes) - errors
    counts = {"tests": str(len(outcomes)), "failures": str(failures), "errors": str(errors)}
    root = ET.Element("testsuites", counts)
    suite = ET.SubElement(root, "testsuite", counts, name="gdbf cosim")
    for outcome in outcomes:
        report = outcome.report
        case = ET.SubElement(
            suite,
            "testcase",
            classname=f"gdbf.{outcome.design}",
            name=f"{outcome.simulator}, seed {outcome.seed}",
            time=str(report.seconds if report else 0),
        )
        if not outcome.passed:
            kind = "failure" if report else "error"
            element = ET.SubElement(case, kind, message=_xml_text(outcome.problem))
            element.text = _xml_text(f"Replay: {outcome.replay}") if outcome.replay else None
        if report:
            counted = {"frames": report.frames, "cycles": report.cycles, **report.coverage}
            lines = (f"{key}: {count}" for key, count in counted.items())
            ET.SubElement(case, "system-out").text = "\n".join(lines)
    ET.indent(root)
    write_file(Path(path), ET.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n")


def _xml_text(text: str) -> str:
    """XML cannot hold control characters, not even escaped, and tools' messages may have them."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\ud800-\udfff]", "?", text)

"""Many co-simulations at once, and their JUnit report."""

import os
import re
import shlex
import xml.etree.ElementTree as ET
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import as_completed
from dataclasses import dataclass, replace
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
    """The command that repeats the run, if it did not pass."""

    @property
    def passed(self) -> bool:
        return self.report is not None and not self.report.mismatches

    @property
    def problem(self) -> str:
        """The error or the mismatches, in words."""
        if self.error or self.report is None:
            return self.error or ""
        return "; ".join(map(str, self.report.mismatches))

    def as_dict(self) -> dict[str, Any]:
        """Return the outcome and its report as plain JSON values."""
        values = self.report.as_dict() if self.report else {}
        values |= {key: value for key, value in vars(self).items() if key != "report"}
        values["passed"] = self.passed
        return values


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
    if simulators is None:
        simulators = [default_simulator()]
    for simulator in simulators:
        check_simulator(simulator)
    for design in designs:
        check_size(design)

    with interruptible(), open_workers(workers) as pool:
        runs = []
        # Seeds vary slowest, so that two workers do not wait for the same build.
        for seed, simulator, (index, design) in product(seeds, simulators, enumerate(designs)):
            folder = Path(failures) / f"{index}-{design.name}"
            runs.append(pool.submit(_run, design, simulator, seed, frames, folder))
        progress("co-simulating", 0, len(runs))
        for done, future in enumerate(as_completed(runs), 1):
            finished(future.result())
            progress("co-simulating", done, len(runs))
    return [future.result() for future in runs]


def _run(design: Design, simulator: str, seed: int, frames: int, folder: Path) -> Outcome:
    """Co-simulate one design. If it does not pass, leave all that repeats it in `folder`."""
    outcome = Outcome(design.name, simulator, seed)
    try:
        report = cosimulate(design, frames=frames, seed=seed, simulator=simulator, failures=folder)
        outcome = replace(outcome, report=report)
    except GdbfError as error:
        outcome = replace(outcome, error=str(error))
    if outcome.passed:
        return outcome

    check_interrupt()  # A simulator that Ctrl-C ended has not failed.
    file = folder / "design.toml"
    save_design(design, file)
    command = ["gdbf", "cosim", file, "--frames", frames, "--seed", seed, "--simulator", simulator]
    return replace(outcome, replay=shlex.join(map(str, command)))


def totals_of(outcomes: Sequence[Outcome]) -> dict[str, int]:
    """Count the runs that passed and failed, and what they compared."""
    reports = [outcome.report for outcome in outcomes if outcome.report]
    passed = sum(outcome.passed for outcome in outcomes)
    return {
        "passed": passed,
        "failed": len(outcomes) - passed,
        "frames": sum(report.frames for report in reports),
        "cycles": sum(report.cycles for report in reports),
        "mismatches": sum(len(report.mismatches) for report in reports),
    }


def coverage_of(outcomes: Sequence[Outcome]) -> Counter[str]:
    """Count each kind of stimulus over all runs."""
    coverage: Counter[str] = Counter()
    for outcome in outcomes:
        if outcome.report:
            coverage.update(outcome.report.coverage)
    return coverage


def write_junit(outcomes: Sequence[Outcome], path: str | os.PathLike[str]) -> None:
    """Write one JUnit test case for each run."""
    errors = sum(outcome.report is None for outcome in outcomes)
    failures = sum(not outcome.passed for outcome in outcomes) - errors
    counts = {"tests": str(len(outcomes)), "failures": str(failures), "errors": str(errors)}
    root = ET.Element("testsuites", counts)
    suite = ET.SubElement(root, "testsuite", counts, name="gdbf cosim")
    suite.extend([_test_case(outcome) for outcome in outcomes])
    ET.indent(root)
    write_file(Path(path), ET.tostring(root, encoding="utf-8", xml_declaration=True) + b"\n")


def _test_case(outcome: Outcome) -> ET.Element:
    report = outcome.report
    case = ET.Element(
        "testcase",
        classname=f"gdbf.{outcome.design}",
        name=f"{outcome.simulator}, seed {outcome.seed}",
        time=str(report.seconds if report else 0),
    )
    if not outcome.passed:
        kind = "failure" if report else "error"
        problem = ET.SubElement(case, kind, message=_xml_text(outcome.problem))
        if outcome.replay:
            problem.text = _xml_text(f"Replay: {outcome.replay}")
    if report:
        counts = {"frames": report.frames, "cycles": report.cycles, **report.coverage}
        output = ET.SubElement(case, "system-out")
        output.text = "\n".join(f"{key}: {count}" for key, count in counts.items())
    return case


def _xml_text(text: str) -> str:
    """Replace the control characters in a tool's message, which XML cannot hold even escaped."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\ud800-\udfff]", "?", text)

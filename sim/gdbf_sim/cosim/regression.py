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
from typing import Any, NamedTuple

from gdbf_hw.rtl.core import check_size
from gdbf_hw.rtl.encoder import check_encoder
from gdbf_hw.tools import Progress, silent
from gdbf_hw.verilog import top_name
from gdbf_model import Design, GdbfError, save_design
from gdbf_model.files.storage import write_file
from gdbf_model.interrupts import check_interrupt, interruptible
from gdbf_sim.campaign import open_workers
from gdbf_sim.cosim.committed import stale_or_edited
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


class _Core(NamedTuple):
    """Which of a design's cores is checked, and the file that holds it unless it is generated."""

    verilog: Path | None
    encoder: bool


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
    verilog: str | os.PathLike[str] | None = None,
    encoder: bool = False,
) -> list[Outcome]:
    """Co-simulate every design with every seed and simulator, `workers` at a time.

    A failing run leaves its design and waveform in a folder of its own under `failures`.
    `finished` is given each outcome as it comes, which keeps them through an interruption.

    With one design, the file `verilog` is checked in place of fresh Verilog. If that file is stale
    or was edited, nothing is simulated, and the only outcome has the cause as its `error`.
    With `encoder`, the designs' encoders are checked.
    """
    if simulators is None:
        simulators = [default_simulator()]
    for simulator in simulators:
        check_simulator(simulator)
    check = check_encoder if encoder else check_size
    for design in designs:
        check(design)
    core = _Core(None if verilog is None else Path(verilog), encoder)

    if core.verilog:
        if len(designs) != 1:
            raise GdbfError(f"{verilog}: holds the core of one design, and not of {len(designs)}")
        (design,) = designs
        problem = stale_or_edited(core.verilog, design, encoder)
        if problem:
            outcome = Outcome(top_name(design, encoder), simulators[0], seeds[0], error=problem)
            folder = Path(failures) / f"0-{design.name}"
            outcome = _with_replay(outcome, design, core, frames, folder)
            finished(outcome)
            return [outcome]

    with interruptible(), open_workers(workers) as pool:
        runs = []
        # Seeds vary slowest, so that two workers do not wait for the same build.
        for seed, simulator, (index, design) in product(seeds, simulators, enumerate(designs)):
            folder = Path(failures) / f"{index}-{design.name}"
            runs.append(pool.submit(_run, design, core, simulator, seed, frames, folder))
        progress("co-simulating", 0, len(runs))
        for done, future in enumerate(as_completed(runs), 1):
            finished(future.result())
            progress("co-simulating", done, len(runs))
    return [future.result() for future in runs]


def _run(
    design: Design, core: _Core, simulator: str, seed: int, frames: int, folder: Path
) -> Outcome:
    """Co-simulate one design. If it does not pass, leave all that repeats it in `folder`."""
    outcome = Outcome(top_name(design, core.encoder), simulator, seed)
    try:
        report = cosimulate(
            design,
            frames=frames,
            seed=seed,
            simulator=simulator,
            failures=folder,
            verilog=core.verilog,
            encoder=core.encoder,
        )
        outcome = replace(outcome, report=report)
    except GdbfError as error:
        outcome = replace(outcome, error=str(error))
    if outcome.passed:
        return outcome

    check_interrupt()  # A simulator that Ctrl-C ended has not failed.
    return _with_replay(outcome, design, core, frames, folder)


def _with_replay(
    outcome: Outcome, design: Design, core: _Core, frames: int, folder: Path
) -> Outcome:
    """Save the design in `folder`, and give the outcome the command that co-simulates it."""
    file = folder / "design.toml"
    save_design(design, file)
    command = ["gdbf", "cosim", file, "--frames", frames]
    command += ["--seed", outcome.seed, "--simulator", outcome.simulator]
    if core.verilog:
        command += ["--verilog", core.verilog]
    if core.encoder:
        command.append("--encoder")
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

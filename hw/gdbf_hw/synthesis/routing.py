"""Place and route with nextpnr, in the way that suits the size of the core."""

import gzip
import re
from dataclasses import dataclass, replace
from pathlib import Path

from gdbf_hw.synthesis import reports
from gdbf_hw.synthesis.mapping import write_chip
from gdbf_hw.synthesis.nextpnr import MisfitError, run_nextpnr
from gdbf_hw.synthesis.programs import Program, find_program
from gdbf_hw.synthesis.reports import CriticalPath
from gdbf_hw.synthesis.script import Sections, joining_sections, script_text
from gdbf_hw.synthesis.strategy import TIMING, Strategy, choose_strategy
from gdbf_hw.synthesis.targets import TARGETS, Area
from gdbf_hw.tools import OutOfTimeError, Progress, cached_folder, output_of
from gdbf_model import Design

OUT_OF_TIME = "was not routed within the time limit"
"""How a `problem` begins when more time could change it."""


@dataclass(frozen=True)
class Routing:
    """How place and route ended: with `fmax_mhz` and `critical_path`, or with a `problem`."""

    device: str
    router: str
    fits: bool | None
    """None when time ran out before the answer was known."""
    problem: str | None = None
    fmax_mhz: float | None = None
    critical_path: CriticalPath | None = None
    speed: int | None = None
    """The speed grade of an ECP5. An iCE40 device has but one."""


def place_and_route(
    design: Design,
    mapped: Path,
    area: Area,
    logic_cells: int | None,
    *,
    family: str,
    device: str,
    speed: int | None,
    seed: int,
    lean: bool,
    yosys: Program,
    system_tools: bool,
    deadline: float,
    progress: Progress,
    encoder: bool = False,
) -> Routing:
    """Route the mapped design in the folder `mapped`."""
    target, nextpnr = TARGETS[family], find_program(f"nextpnr-{family}", system_tools)
    chip, result = target.devices[device], Routing(device, nextpnr.version, False, speed=speed)
    needs = {
        "LUTs": (area.luts, chip.cells),
        "flip-flops": (area.flip_flops, chip.cells),
        "logic cells": (logic_cells or 0, chip.cells),
        "block RAMs": (area.block_rams, chip.block_rams),
    }
    if excess := reports.excess(needs):
        return replace(result, problem=excess)

    strategy = Strategy()
    if not encoder:
        static = not system_tools or "static" in output_of([*nextpnr.command, "-h"])
        strategy = choose_strategy(design, family, device, lean=lean, has_static_placer=static)
    grade = f"--speed {speed}" if speed else ""
    flags = f"{chip.flags} {grade} --seed {seed} {TIMING} {strategy.flags}".split()
    sections = joining_sections(design, family, device, strategy.pins_checks, encoder)
    flow = _Flow(mapped, sections, flags, strategy.routes_apart, yosys, nextpnr, deadline, progress)
    try:
        fmax_mhz, path = reports.timing(flow.route())
    except OutOfTimeError:
        return replace(result, fits=None, problem=f"{OUT_OF_TIME}: {flow.reached}")
    except MisfitError as error:
        return replace(result, problem=str(error))
    return replace(result, fits=True, fmax_mhz=fmax_mhz, critical_path=path)


@dataclass
class _Flow:
    mapped: Path
    sections: Sections
    flags: list[str]
    apart: bool
    yosys: Program
    nextpnr: Program
    deadline: float
    progress: Progress
    reached: str = "placement had not ended"

    @property
    def _placement_key(self) -> list[str]:
        return [self.mapped.name, script_text(self.sections), self.nextpnr.version, *self.flags]

    def route(self) -> Path:
        """The timing report of the routed design."""
        key = [*self._placement_key, *["untimed"] * self.apart]
        with cached_folder("routing", *key) as (folder, complete):
            if not complete:
                (self._write_placed if self.apart else self._write_unplaced)(folder / "chip.json")
                skipped = "--no-pack --no-place" if self.apart else ""
                self._nextpnr(folder / "route.log", f"{skipped} --report report.json")
        return folder / "report.json"

    def _write_unplaced(self, path: Path) -> None:
        self.progress("placing", 0, 0)
        write_chip(self.mapped, self.sections, path, self.yosys, self.deadline)

    def _write_placed(self, path: Path) -> None:
        with cached_folder("placement", *self._placement_key) as (folder, complete):
            plain, packed = folder / "placed.json", folder / "placed.json.gz"
            if not complete:
                self._write_unplaced(folder / "chip.json")
                self._nextpnr(folder / "place.log", f"--no-route --write {plain.name}")
                packed.write_bytes(gzip.compress(plain.read_bytes(), compresslevel=1))
                plain.unlink()
        self.reached = "it is placed"
        # The settings in a placed design overrule the command line.
        placed = gzip.decompress(packed.read_bytes())
        path.write_bytes(re.sub(rb'("timing_driven": "0*)1', rb"\g<1>0", placed))

    def _nextpnr(self, log: Path, step: str) -> None:
        """Run one step on the `chip.json` beside `log`, which is too bulky to keep."""

        def watch(stage: str, routed: int, connections: int) -> None:
            if connections:
                left = connections - routed
                self.reached = f"it is placed, and {left:,} connections were left to route"
            self.progress(stage, routed, connections)

        arguments = [*self.flags, "--json", "chip.json", *step.split()]
        # Else the wheel opens every folder above this one, and their number sways a second run.
        env = {"YOWASP_MOUNT": "/=."} if "--no-place" in step else {}
        try:
            run_nextpnr(self.nextpnr, arguments, log, watch, deadline=self.deadline, env=env)
        finally:
            log.with_name("chip.json").unlink()

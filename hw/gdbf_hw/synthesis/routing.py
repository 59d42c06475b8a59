"""Place and route with nextpnr, in the way that suits the core and its size."""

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
from gdbf_hw.synthesis.targets import TARGETS, Area, Device
from gdbf_hw.tools import OutOfTimeError, Progress, cached_folder, output_of
from gdbf_model import Design

OUT_OF_TIME = "was not routed within the time limit"
"""A `problem` begins with these words when more time could change it."""


@dataclass(frozen=True)
class Routing:
    """How place and route ended: with `fmax_mhz` and `critical_path`, or with a `problem`."""

    device: str
    router: str
    fits: bool | None
    """Whether the core fits the device, or None if time ran out before that was known."""
    problem: str | None = None
    fmax_mhz: float | None = None
    critical_path: CriticalPath | None = None
    speed: int | None = None
    """The speed grade of an ECP5. An iCE40 has only one."""


@dataclass(frozen=True)
class RoutingRequest:
    """The choices for one place and route, as `synthesise` describes them."""

    family: str
    device: str
    speed: int | None
    seed: int
    lean: bool
    encoder: bool
    system_tools: bool

    @property
    def chip(self) -> Device:
        return TARGETS[self.family].devices[self.device]


def place_and_route(
    design: Design,
    request: RoutingRequest,
    mapped: Path,
    area: Area,
    logic_cells: int | None,
    yosys: Program,
    deadline: float,
    progress: Progress,
) -> Routing:
    """Route the design in the folder `mapped`, unless its area shows that it cannot fit."""
    nextpnr = find_program(f"nextpnr-{request.family}", system=request.system_tools)
    unrouted = Routing(request.device, nextpnr.version, fits=False, speed=request.speed)
    shortage = _shortage(area, logic_cells, request.chip)
    if shortage:
        return replace(unrouted, problem=shortage)

    strategy = _strategy(design, request, nextpnr)
    sections = joining_sections(
        design, request.family, request.device, strategy.pins_checks, request.encoder
    )
    job = _RoutingJob(
        mapped=mapped,
        sections=sections,
        flags=_flags(request, strategy),
        yosys=yosys,
        nextpnr=nextpnr,
        deadline=deadline,
        progress=progress,
    )
    try:
        report = job.route_apart() if strategy.routes_apart else job.route_at_once()
    except OutOfTimeError:
        return replace(unrouted, fits=None, problem=f"{OUT_OF_TIME}: {job.reached}")
    except MisfitError as error:
        return replace(unrouted, problem=str(error))
    fmax_mhz, critical_path = reports.timing(report)
    return replace(unrouted, fits=True, fmax_mhz=fmax_mhz, critical_path=critical_path)


def _shortage(area: Area, logic_cells: int | None, chip: Device) -> str | None:
    return reports.excess(
        {
            "LUTs": (area.luts, chip.cells),
            "flip-flops": (area.flip_flops, chip.cells),
            "logic cells": (logic_cells or 0, chip.cells),
            "block RAMs": (area.block_rams, chip.block_rams),
        }
    )


def _strategy(design: Design, request: RoutingRequest, nextpnr: Program) -> Strategy:
    if request.encoder:
        return Strategy()
    has_static_placer = True
    if request.system_tools:
        has_static_placer = "static" in output_of([*nextpnr.command, "-h"])
    return choose_strategy(
        design,
        request.family,
        request.device,
        lean=request.lean,
        has_static_placer=has_static_placer,
    )


def _flags(request: RoutingRequest, strategy: Strategy) -> list[str]:
    grade = f"--speed {request.speed}" if request.speed else ""
    return f"{request.chip.flags} {grade} --seed {request.seed} {TIMING} {strategy.flags}".split()


@dataclass
class _RoutingJob:
    """The runs of Yosys and nextpnr that lead from a mapped design to a timing report."""

    mapped: Path
    sections: Sections
    flags: list[str]
    yosys: Program
    nextpnr: Program
    deadline: float
    progress: Progress
    reached: str = "placement had not ended"
    """How far the work has got, for the message if time runs out."""

    @property
    def _cache_key(self) -> list[str]:
        return [self.mapped.name, script_text(self.sections), self.nextpnr.version, *self.flags]

    def route_at_once(self) -> Path:
        """Place and route in one run of nextpnr, and return the timing report."""
        with cached_folder("routing", *self._cache_key) as (folder, complete):
            if not complete:
                self._write_unplaced(folder / "chip.json")
                self._run_nextpnr(folder / "route.log", "--report report.json")
        return folder / "report.json"

    def route_apart(self) -> Path:
        """Place for timing, then route for congestion alone, and return the timing report."""
        with cached_folder("routing", *self._cache_key, "untimed") as (folder, complete):
            if not complete:
                # The settings in a placed design overrule the command line.
                untimed = re.sub(rb'("timing_driven": "0*)1', rb"\g<1>0", self._placed())
                (folder / "chip.json").write_bytes(untimed)
                # The wheel otherwise opens every folder above this one, and their number sways a
                # second run.
                env = {"YOWASP_MOUNT": "/=."}
                flags = "--no-pack --no-place --report report.json"
                self._run_nextpnr(folder / "route.log", flags, env)
        return folder / "report.json"

    def _placed(self) -> bytes:
        """Return the placed design. It is cached apart, so that it outlasts a router's time-out."""
        with cached_folder("placement", *self._cache_key) as (folder, complete):
            compressed = folder / "placed.json.gz"
            if not complete:
                plain = folder / "placed.json"
                self._write_unplaced(folder / "chip.json")
                self._run_nextpnr(folder / "place.log", f"--no-route --write {plain.name}")
                compressed.write_bytes(gzip.compress(plain.read_bytes(), compresslevel=1))
                plain.unlink()
        self.reached = "it is placed"
        return gzip.decompress(compressed.read_bytes())

    def _write_unplaced(self, path: Path) -> None:
        self.progress("placing", 0, 0)
        write_chip(self.mapped, self.sections, path, self.yosys, self.deadline)

    def _run_nextpnr(self, log: Path, step_flags: str, env: dict[str, str] | None = None) -> None:
        """Run one step on the `chip.json` beside `log`, which is too bulky to keep afterwards."""

        def watch(stage: str, routed: int, connections: int) -> None:
            if connections:
                left = connections - routed
                self.reached = f"it is placed, and {left:,} connections were left to route"
            self.progress(stage, routed, connections)

        arguments = [*self.flags, "--json", "chip.json", *step_flags.split()]
        try:
            run_nextpnr(self.nextpnr, arguments, log, watch, deadline=self.deadline, env=env or {})
        finally:
            log.with_name("chip.json").unlink()

"""Place and route with nextpnr, in the way that suits the size of the core."""

import gzip
import json
import shutil
from dataclasses import dataclass
from pathlib import Path

from gdbf_hw.synthesis import floorplan, reports
from gdbf_hw.synthesis.harness import TOP, harness_verilog, join_script
from gdbf_hw.synthesis.programs import Program, find_program
from gdbf_hw.synthesis.reports import CriticalPath
from gdbf_hw.synthesis.targets import TARGETS, Area, Device
from gdbf_hw.tools import OutOfTimeError, Progress, ToolError, cached_folder, output_of, run_tool
from gdbf_model import Design

OUT_OF_TIME = "was not routed within the time limit"
"""How a `problem` begins when more time could change it."""

_MOST_EDGES_FREE = 4096
"""With its checks left to the placer, a core of 3,888 edges routes, and one of 5,184 barely."""
_MOST_LUTS_TIMED = 32_000
"""The timing-driven router does 27,000 LUTs in minutes, and at 58,000 makes little headway."""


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


@dataclass(frozen=True)
class _Strategy:
    flags: tuple[str, ...] = ()
    pins_checks: bool = False
    routes_apart: bool = False
    """Whether routing is a second run, which is the only way to let timing drive placement alone.

    A placement that is loaded again routes to a clock about 8% slower, so others take one run.
    """


class _MisfitError(Exception):
    """nextpnr found the chip too small."""


def place_and_route(
    design: Design,
    mapped: Path,
    area: Area,
    *,
    family: str,
    device: str,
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
    chip = target.devices[device]
    needs = {"LUTs": (area.luts, chip.cells), "flip-flops": (area.flip_flops, chip.cells)}
    needs["block RAMs"] = (area.block_rams, chip.block_rams)
    if excess := reports.excess(needs):
        return Routing(device, nextpnr.version, False, excess)

    strategy = _Strategy()
    if family == "ecp5" and design.fold == 1 and not encoder:
        static = not system_tools or "static" in output_of([*nextpnr.command, "-h"])
        strategy = _ecp5_strategy(design, area.luts, lean, static)
    harness = harness_verilog(design, encoder)
    flow = _Flow(
        design,
        harness,
        mapped,
        chip,
        strategy,
        target.synth,
        seed,
        yosys,
        nextpnr,
        deadline,
        progress,
    )
    try:
        return Routing(device, nextpnr.version, True, None, *reports.timing(flow.route()))
    except OutOfTimeError:
        return Routing(device, nextpnr.version, None, f"{OUT_OF_TIME}: {flow.reached}")
    except _MisfitError as error:
        return Routing(device, nextpnr.version, False, str(error))


def _ecp5_strategy(design: Design, luts: int, lean: bool, has_static_placer: bool) -> _Strategy:
    """nextpnr's defaults pack the Tanner graph so tightly that its wires do not route."""
    large = luts > _MOST_LUTS_TIMED
    crowded = large or design.code.edges > _MOST_EDGES_FREE
    # Only then is each LUT of a check free to move alone, and the nodes' groups follow the layout.
    pins = crowded and lean and design.fabric == "lut4"
    static, router2 = ("--placer", "static"), ("--router", "router2", "--no-tmdriv")
    if not has_static_placer:
        return _Strategy(router2, pins)
    if crowded and not pins:
        return _Strategy((*static, *router2, "--router2-alt-weights"))
    # Nearly every net is critical, so a timing-driven router is slow to give way to congestion.
    return _Strategy(static, pins, routes_apart=large)


@dataclass
class _Flow:
    design: Design
    harness: str
    mapped: Path
    chip: Device
    strategy: _Strategy
    synth: str
    seed: int
    yosys: Program
    nextpnr: Program
    deadline: float
    progress: Progress
    reached: str = "placement had not ended"

    @property
    def _flags(self) -> list[str]:
        timing = ["--freq", "100", "--timing-allow-fail"]
        return [*self.chip.flags.split(), "--seed", str(self.seed), *timing, *self.strategy.flags]

    @property
    def _placement_key(self) -> list[str]:
        sources = [self.mapped.name, self.harness, join_script(self.synth)]
        pins = [floorplan.VERSION] if self.strategy.pins_checks else []
        return [*sources, *pins, self.nextpnr.version, *self._flags]

    def route(self) -> Path:
        """The timing report of the routed design."""
        apart = self.strategy.routes_apart
        key = [*self._placement_key, *["timed=False"] * apart]
        with cached_folder("routing", *key) as (folder, complete):
            if not complete:
                if apart:
                    self._write_placed(folder / "chip.json")
                else:
                    self._write_unplaced(folder / "chip.json")
                skipped = "--no-pack --no-place" if apart else ""
                self._nextpnr(folder / "route.log", f"{skipped} --report report.json")
        return folder / "report.json"

    def _write_unplaced(self, path: Path) -> None:
        self.progress("placing", 0, 0)
        path.with_name("harness.v").write_text(self.harness)
        core = Path(shutil.copy(self.mapped / "core.il", path.parent))
        join = [*self.yosys.command, "-p", join_script(self.synth)]
        run_tool("Yosys", join, path.with_name("join.log"), deadline=self.deadline)
        core.unlink()
        if self.strategy.pins_checks:
            self._pin(path)

    def _write_placed(self, path: Path) -> None:
        with cached_folder("placement", *self._placement_key) as (folder, complete):
            plain, packed = folder / "placed.json", folder / "placed.json.gz"
            if not complete:
                self._write_unplaced(folder / "chip.json")
                self._nextpnr(folder / "place.log", f"--no-route --write {plain.name}")
                packed.write_bytes(gzip.compress(plain.read_bytes(), compresslevel=1))
                plain.unlink()
        self.reached = "it is placed"
        placed = json.loads(gzip.decompress(packed.read_bytes()))
        # The settings in a placed design overrule the command line.
        (top,) = placed["modules"].values()
        top["settings"]["timing_driven"] = "0" * 32
        path.write_text(json.dumps(placed))

    def _pin(self, path: Path) -> None:
        netlist = json.loads(path.read_bytes())
        cells = netlist["modules"][TOP]["cells"]
        for name, site in floorplan.pin_checks(self.design, cells, self.chip).items():
            cells[name]["attributes"]["BEL"] = site
        path.write_text(json.dumps(netlist))

    def _nextpnr(self, log: Path, step: str) -> None:
        """Run one step on the `chip.json` beside `log`, which is too bulky to keep."""

        def watch() -> None:
            left = reports.unrouted(log.read_text(errors="replace"))
            if left:
                self.reached = f"it is placed, and {left[-1]:,} connections were left to route"
            stage = "routing" if left or "--no-place" in step else "placing"
            self.progress(stage, max(left) - left[-1] if left else 0, max(left, default=0))

        command = [*self.nextpnr.command, *self._flags, "--json", "chip.json", *step.split()]
        try:
            run_tool("nextpnr", command, log, deadline=self.deadline, tick=watch)
        except ToolError:
            if problem := reports.misfit(log.read_text(errors="replace")):
                raise _MisfitError(problem) from None
            raise
        finally:
            log.with_name("chip.json").unlink()

"""Place and route with nextpnr, inside a harness that needs three pins."""

import json
import re
import shutil
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from gdbf_hw.synthesis.programs import Program, find_program
from gdbf_hw.synthesis.targets import TARGETS, Area
from gdbf_hw.tools import OutOfTimeError, Progress, ToolError, cached_folder, output_of, run_tool
from gdbf_model import Design
from gdbf_model.ports import Inputs, Outputs, Streams

_MOST_EDGES_TIMED = 4096
"""The timing-driven flow routes 3,888 edges in minutes, and at 5,184 makes little headway."""


@dataclass(frozen=True)
class CriticalPath:
    """The slowest path from one flip-flop to another, as the cells along it."""

    logic_ns: float
    wire_ns: float
    cells: tuple[str, ...]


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


def place_and_route(
    design: Design,
    mapped: Path,
    area: Area,
    *,
    family: str,
    device: str,
    seed: int,
    yosys: Program,
    system_tools: bool,
    deadline: float,
    progress: Progress,
) -> Routing:
    """Route the mapped design in the folder `mapped`."""
    target, nextpnr = TARGETS[family], find_program(f"nextpnr-{family}", system_tools)
    chip = target.devices[device]
    needs = {"LUTs": (area.luts, chip.cells), "flip-flops": (area.flip_flops, chip.cells)}
    if excess := _excess(needs):
        return Routing(device, nextpnr.version, False, excess)

    harness = _harness(design)
    join = (
        f"read_verilog harness.v; {target.synth} -top gdbf$harness; design -stash harness; "
        "read_rtlil core.il; design -copy-from harness gdbf$harness; "
        "hierarchy -top gdbf$harness; flatten; opt_clean -purge; write_json chip.json"
    )
    flags = [*chip.flags.split(), "--seed", str(seed), "--freq", "100", "--timing-allow-fail"]
    flags += ["--json", "chip.json", "--report", "report.json"]
    if family == "ecp5":
        static = not system_tools or "static" in output_of([*nextpnr.command, "-h"])
        flags += _ecp5_strategy(design, static)
    key = (mapped.name, harness, join, nextpnr.version, *flags)
    try:
        with cached_folder("routing", *key) as (folder, complete):
            log = folder / "route.log"
            if not complete:
                (folder / "harness.v").write_text(harness)
                shutil.copy(mapped / "core.il", folder)
                run_tool(
                    "Yosys", [*yosys.command, "-p", join], folder / "join.log", deadline=deadline
                )
                command = [*nextpnr.command, *flags]
                run_tool(
                    "nextpnr", command, log, deadline=deadline, tick=partial(_watch, log, progress)
                )
                for bulky in ("core.il", "chip.json"):
                    (folder / bulky).unlink()
    except OutOfTimeError:
        return Routing(device, nextpnr.version, None, "was not routed within the time limit")
    except ToolError:
        problem = _misfit(log.read_text(errors="replace")) if log.exists() else None
        if problem is None:
            raise
        return Routing(device, nextpnr.version, False, problem)
    return Routing(device, nextpnr.version, True, None, *_timing(folder / "report.json"))


def _ecp5_strategy(design: Design, has_static_placer: bool) -> list[str]:
    """nextpnr's defaults pack the Tanner graph so tightly that its wires do not route."""
    # Nearly every net is critical, so a timing-driven router is slow to give way to congestion.
    untimed = ["--router", "router2", "--no-tmdriv"]
    if not has_static_placer:
        return untimed
    crowded = design.code.edges > _MOST_EDGES_TIMED
    return ["--placer", "static", *([*untimed, "--router2-alt-weights"] if crowded else [])]


def _harness(design: Design) -> str:
    """Registers on every port, so that paths through the ports are timed too."""
    widths = Streams(design).widths
    links, declarations, sizes = [".clk(clk)"], ["input clk"], []
    for ports, vector, direction in ((Inputs, "drive", "input"), (Outputs, "result", "output")):
        low = 0
        for port in ports._fields:
            links.append(f".{port}({vector}[{low} +: {widths[port]}])")
            declarations.append(f"{direction} [{widths[port] - 1}:0] {port}")
            low += widths[port]
        sizes.append(low)
    return f"""
(* blackbox *) module {design.name}({", ".join(declarations)});
endmodule
module gdbf$harness(input clk, input serial_in, output serial_out);
  reg [{sizes[0] - 1}:0] drive = 0;
  reg [{sizes[1] - 1}:0] signature = 0;
  wire [{sizes[1] - 1}:0] result;
  always @(posedge clk) begin
    drive <= {{drive, serial_in}};
    signature <= (signature >> 1) ^ result;
  end
  assign serial_out = signature[0];
  {design.name} core({", ".join(links)});
endmodule
"""


def _watch(log: Path, progress: Progress) -> None:
    text = log.read_text(errors="replace")
    # One router's table ends with the arcs that remain and two times; the other counts overuse.
    found = re.findall(r"\| +(\d+)\| +[\d.]+ +[\d.]+\|", text) or re.findall(
        r"overused=(\d+)", text
    )
    left = [int(count) for count in found] or [0]
    progress("routing" if "Routing" in text else "placing", max(left) - left[-1], max(left))


def _excess(needs: dict[str, tuple[int, int]]) -> str | None:
    over = [
        f"{used:,} {what} of {room:,} ({used - room:,} too many, {used / room:.0%})"
        for what, (used, room) in needs.items()
        if used > room
    ]
    return "does not fit: it needs " + " and ".join(over) if over else None


def _misfit(log: str) -> str | None:
    """Why nextpnr gave up, if the cause was the size of the design."""
    rows = re.findall(r"(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", log)
    needs = {cell: (int(used), int(room)) for cell, used, room in rows}
    if excess := _excess(needs):
        return excess
    if re.search(
        r"ERROR: .*(legal placement|[Uu]nable to place|[Ff]ailed to place|expand region)", log
    ):
        used, room = needs.get("TRELLIS_COMB") or needs["ICESTORM_LC"]
        return (
            f"does not fit: it needs {used:,} logic cells of {room:,} ({used / room:.0%}), but the "
            "flip-flops of a tile share their set, reset and enable, and the tiles ran out"
        )
    return None


def _timing(path: Path) -> tuple[float, CriticalPath]:
    report = json.loads(path.read_text())
    (clock,) = report["fmax"].values()
    (steps,) = (
        found["path"]
        for found in report["critical_paths"]
        if "posedge" in found["from"] and "posedge" in found["to"]
    )
    wires = [step for step in steps if step["type"] == "routing"]
    wire_ns = sum(step["delay"] for step in wires)
    logic_ns = sum(step["delay"] for step in steps) - wire_ns
    cells = [wires[0]["from"]["cell"], *(step["to"]["cell"] for step in wires)]
    names = tuple(_instance(cell) for cell in cells)
    return round(clock["achieved"], 2), CriticalPath(round(logic_ns, 2), round(wire_ns, 2), names)


def _instance(cell: str) -> str:
    """The instance of the core's top module that a flattened cell came from."""
    found = re.search(r"core\.\\?(\w+)\.", cell)
    return found[1] if found else "harness"

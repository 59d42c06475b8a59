"""Mapping the Verilog to a family's cells with Yosys, each module once."""

import json
import shutil
from pathlib import Path

from gdbf_hw.synthesis import reports
from gdbf_hw.synthesis.programs import Program
from gdbf_hw.synthesis.script import Sections, script_text
from gdbf_hw.synthesis.targets import Area, Target
from gdbf_hw.tools import Progress, cached_folder
from gdbf_hw.verilog.header import without_version

BLOCKS = {
    "node": "nodes",
    "check": "checks",
    "early": "checks",
    "finder": "minimum_finder",
    "random": "randomness",
    "io": "io",
}
"""The block that a module counts towards, by the first word of its kind."""
_OPTIONAL_BLOCKS = ("memory", "sequencer", "accumulator", "solver")
"""Kinds that are a block of their own, in the cores that have them."""

PACK = "--hx1k --package tq144 --pack-only"
"""Packing is the same for every iCE40, and does not mind the chip's size."""
_STAGE = "mapping with Yosys (its first run ever takes a minute more)"


def map_to_cells(
    verilog: str, top: str, section: Sections, yosys: Program, deadline: float, progress: Progress
) -> Path:
    """The cache folder that holds the mapped design, `core.il`, and its `stat.json`."""
    # Yosys names cells after the file, and names sway every later tool. So it is the bundle's.
    files = {f"{top}.v": without_version(verilog), "map.ys": script_text(section)}
    steps = [f"read_verilog {top}.v", *(f"script map.ys {label}" for label in section)]
    steps += ["tee -q -o stat.json stat -json", "write_rtlil core.il"]
    with cached_folder("synthesis", yosys.version, *files.values()) as (folder, complete):
        if not complete:
            progress(_STAGE, 0, 0)
            for name, text in files.items():
                (folder / name).write_text(text)
            yosys.run(
                "Yosys",
                ["-p", "; ".join(steps)],
                folder / "map.log",
                deadline=deadline,
                tick=lambda: progress(_STAGE, 0, 0),
            )
    return folder


def write_chip(
    mapped: Path, sections: Sections, path: Path, yosys: Program, deadline: float
) -> None:
    """Write nextpnr's input: the mapped design after `sections`, of which a harness goes first."""
    steps = [f"script chip.ys {label}" for label in sections]
    steps.insert(sum(label.endswith("_harness") for label in sections), "read_rtlil core.il")
    path.with_name("chip.ys").write_text(script_text(sections))
    core = Path(shutil.copy(mapped / "core.il", path.parent))
    script = "; ".join([*steps, f"write_json {path.name}"])
    yosys.run("Yosys", ["-p", script], path.with_name("join.log"), deadline=deadline)
    core.unlink()


def logic_cells(
    mapped: Path, flat: Sections, yosys: Program, nextpnr: Program, deadline: float
) -> int:
    """The logic cells of an iCE40 that the mapped design fills, once nextpnr has packed it."""
    with cached_folder("packing", mapped.name, nextpnr.version) as (folder, complete):
        if not complete:
            write_chip(mapped, flat, folder / "chip.json", yosys, deadline)
            arguments = [*PACK.split(), "--json", "chip.json"]
            nextpnr.run("nextpnr", arguments, folder / "pack.log", deadline=deadline)
            (folder / "chip.json").unlink()
    return reports.utilisation((folder / "pack.log").read_text())["ICESTORM_LC"][0]


def area_by_block(folder: Path, top: str, target: Target) -> dict[str, Area]:
    """The cells of the mapped design in `folder`."""
    # What follows the modules is not JSON in Yosys 0.23, if they nest.
    listed = (folder / "stat.json").read_text().partition('"modules":')[2]
    modules, _ = json.JSONDecoder().raw_decode(listed.lstrip())
    cells = {name.lstrip("\\"): module["num_cells_by_type"] for name, module in modules.items()}
    blocks = dict.fromkeys(BLOCKS.values(), Area())

    def add(module: str, times: int, block: str) -> None:
        for cell, count in cells[module].items():
            if cell in cells:
                kind = cell.removeprefix(f"{top}_").partition("_")[0]
                add(
                    cell,
                    times * count,
                    kind if kind in _OPTIONAL_BLOCKS else BLOCKS.get(kind, block),
                )
            else:
                blocks[block] = blocks.get(block, Area()).plus(target.area_of(cell), times * count)

    # The top module is only wires, but a cell that a tool puts there still counts.
    add(top, 1, "io")
    return blocks


def netlist_verilog(folder: Path, top: str, target: Target, yosys: Program, deadline: float) -> str:
    """The mapped design with its cells replaced by Yosys's simulation models of them."""
    script = [
        "read_rtlil core.il",
        "delete =A:blackbox",
        f"read_verilog -defer {target.models}",
        f"hierarchy -top {top}",
        "proc",
        f"setattr -mod -unset keep_hierarchy {top}_wire_*",
        f"flatten -wb {top}_*",
        f"hierarchy -top {top} -purge_lib",
        "opt_expr",
        "opt_clean -purge",
        "write_verilog -noattr netlist.v",
    ]
    with cached_folder("netlist", folder.name, *script) as (work, complete):
        if not complete:
            (work / "core.il").write_bytes((folder / "core.il").read_bytes())
            yosys.run("Yosys", ["-p", "; ".join(script)], work / "netlist.log", deadline=deadline)
    return (work / "netlist.v").read_text()

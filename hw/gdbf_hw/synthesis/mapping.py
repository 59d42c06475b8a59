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
"""These kinds of module are a block of their own, in the cores that have them."""
FLATTENED = "flattened"
"""The block of all the cells of a core whose modules a script has merged."""

PACK = "--hx1k --package tq144 --pack-only"
"""Packing is the same for every iCE40, and does not mind the chip's size."""
_STAGE = "mapping with Yosys (its first run ever takes a minute more)"


def map_to_cells(
    verilog: str, top: str, section: Sections, yosys: Program, deadline: float, progress: Progress
) -> Path:
    """Map the Verilog, and return the cache folder that holds `core.il` and its `stat.json`."""
    # Yosys names cells after the file, and names sway every later tool. So it is the bundle's.
    files = {f"{top}.v": without_version(verilog), "map.ys": script_text(section)}
    steps = [f"read_verilog {top}.v"]
    steps += [f"script map.ys {label}" for label in section]
    steps += ["tee -q -o stat.json stat -json", "write_rtlil core.il"]

    with cached_folder("synthesis", yosys.version, *files.values()) as (folder, complete):
        if not complete:
            yosys.prepare(progress)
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
    """Write nextpnr's input to `path`, by running `sections` on the mapped design."""
    # A harness has only a black box for the core, and is mapped before the real core is read.
    harnesses = [label for label in sections if label.endswith("_harness")]
    steps = [f"script chip.ys {label}" for label in harnesses]
    steps.append("read_rtlil core.il")
    steps += [f"script chip.ys {label}" for label in sections if label not in harnesses]
    steps.append(f"write_json {path.name}")

    path.with_name("chip.ys").write_text(script_text(sections))
    core = Path(shutil.copy(mapped / "core.il", path.parent))
    yosys.run("Yosys", ["-p", "; ".join(steps)], path.with_name("join.log"), deadline=deadline)
    core.unlink()


def logic_cells(
    mapped: Path, flat: Sections, yosys: Program, nextpnr: Program, deadline: float
) -> int:
    """Return how many logic cells of an iCE40 the mapped design fills, once nextpnr packs it."""
    with cached_folder("packing", mapped.name, nextpnr.version) as (folder, complete):
        if not complete:
            write_chip(mapped, flat, folder / "chip.json", yosys, deadline)
            arguments = [*PACK.split(), "--json", "chip.json"]
            nextpnr.run("nextpnr", arguments, folder / "pack.log", deadline=deadline)
            (folder / "chip.json").unlink()
    used, _ = reports.utilisation((folder / "pack.log").read_text())["ICESTORM_LC"]
    return used


def area_by_block(mapped: Path, top: str, target: Target) -> dict[str, Area]:
    """Return the area of each block of the design in the folder `mapped`."""
    cell_counts = _cell_counts(mapped / "stat.json")
    blocks = dict.fromkeys(BLOCKS.values(), Area())

    def add(module: str, instances: int, block: str) -> None:
        for cell, count in cell_counts[module].items():
            if cell in cell_counts:
                add(cell, instances * count, _block_of(cell, top, parent_block=block))
            else:
                so_far = blocks.get(block, Area())
                blocks[block] = so_far.plus(target.area_of(cell), times=instances * count)

    # The top module is only wires, but a cell that a tool puts there still counts.
    is_flat = all(f"{top}_wire_" in cell for cell in cell_counts[top] if cell in cell_counts)
    add(top, 1, FLATTENED if is_flat else "io")
    return blocks


def _cell_counts(statistics: Path) -> dict[str, dict[str, int]]:
    """Return how many cells of each type each module has. An instance counts as a cell."""
    # In Yosys 0.23, what follows the modules is not JSON if they nest.
    _, _, from_modules = statistics.read_text().partition('"modules":')
    modules, _ = json.JSONDecoder().raw_decode(from_modules.lstrip())
    return {name.lstrip("\\"): module["num_cells_by_type"] for name, module in modules.items()}


def _block_of(module: str, top: str, parent_block: str) -> str:
    kind, _, _ = module.removeprefix(f"{top}_").partition("_")
    if kind in _OPTIONAL_BLOCKS:
        return kind
    return BLOCKS.get(kind, parent_block)


def netlist_verilog(mapped: Path, top: str, target: Target, yosys: Program, deadline: float) -> str:
    """Return the mapped design as Verilog, with Yosys's simulation model for each cell."""
    script = [
        "read_rtlil core.il",
        "setundef -zero -params t:*RAM* t:*DPR16*",  # A deep RAM has no initial words.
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
    with cached_folder("netlist", mapped.name, *script) as (folder, complete):
        if not complete:
            shutil.copyfile(mapped / "core.il", folder / "core.il")
            yosys.run("Yosys", ["-p", "; ".join(script)], folder / "netlist.log", deadline=deadline)
    return (folder / "netlist.v").read_text()

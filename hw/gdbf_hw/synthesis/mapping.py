"""Mapping the Verilog to a family's cells with Yosys, each module once."""

import json
from pathlib import Path

from gdbf_hw.synthesis.programs import Program
from gdbf_hw.synthesis.targets import Area, Target
from gdbf_hw.tools import Progress, cached_folder, run_tool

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

_STAGE = "mapping with Yosys (its first run ever takes a minute more)"

# ABC's restructuring passes undo the LUT-sized shapes that the generator builds, so neither recipe
# has any. Nodes are mapped for area, as there are thousands; the rest for depth.
_RECIPES = {
    "area.abc": "strash\nif -a -K {k} -C 256 -F 2 -A 4\nmfs2 -a\n",
    "depth.abc": "strash\nif -K {k}\nmfs2 -a\n",
}


def map_to_cells(
    verilog: str,
    top: str,
    target: Target,
    yosys: Program,
    stock: bool,
    deadline: float,
    progress: Progress,
) -> Path:
    """The cache folder that holds the mapped design, `core.il`, and its `stat.json`."""
    files = {name: text.format(k=target.lut_inputs) for name, text in _RECIPES.items()}
    files |= {"core.v": verilog, "map.ys": _script(top, target, stock)}
    with cached_folder("synthesis", yosys.version, *files.values()) as (folder, complete):
        if not complete:
            progress(_STAGE, 0, 0)
            for name, text in files.items():
                (folder / name).write_text(text)
            run_tool(
                "Yosys",
                [*yosys.command, "map.ys"],
                folder / "map.log",
                deadline=deadline,
                tick=lambda: progress(_STAGE, 0, 0),
            )
    return folder


def _script(top: str, target: Target, stock: bool) -> str:
    synth, k = f"{target.synth} -top {top}", target.lut_inputs
    lean = [
        "proc",
        f"setattr -mod -unset keep_hierarchy {top}_wire_*",
        f"flatten {top}_node_*",
        "setattr -mod -unset keep_hierarchy",
        "opt_expr",
        "opt -nodffe -nosdff",
        "opt",
        "wreduce",
        "opt",
        "memory -nomap",
        "opt_clean",
        f"{synth} -run {target.ram_step}:map_ffram",
        "memory_map",
        "opt_expr -mux_undef",
        "techmap",
        "opt -fast",
        # Spare names would otherwise pin down the nets that they name.
        "opt_clean -purge",
        f"{synth} -run map_ffs:map_luts",
        "simplemap",
        f"abc -lut {k} -script area.abc {top}_node_*",
        f"abc -lut {k} -script depth.abc",
        target.finish,
        "opt_clean",
    ]
    steps = [f"{synth} -run :check"] if stock else [f"{synth} -run begin:begin", *lean]
    steps += ["check -assert", "tee -q -o stat.json stat -json", "blackbox =A:whitebox"]
    return "\n".join(["read_verilog core.v", *steps, "write_rtlil core.il", ""])


def area_by_block(folder: Path, top: str, target: Target) -> dict[str, Area]:
    """The cells of the mapped design in `folder`."""
    modules = json.loads((folder / "stat.json").read_text())["modules"]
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
        f"flatten -wb {top}_*",
        f"hierarchy -top {top} -purge_lib",
        "opt_expr",
        "opt_clean -purge",
        "write_verilog -noattr netlist.v",
    ]
    with cached_folder("netlist", folder.name, *script) as (work, complete):
        if not complete:
            (work / "core.il").write_bytes((folder / "core.il").read_bytes())
            command = [*yosys.command, "-p", "; ".join(script)]
            run_tool("Yosys", command, work / "netlist.log", deadline=deadline)
    return (work / "netlist.v").read_text()

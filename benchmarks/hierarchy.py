"""What `keep_hierarchy` does to each kind of core under Yosys's stock scripts.

This prints the table of docs/explanation/synthesis.md, in about six CPU-minutes from cold. A core
is mapped by gdbf's script, by the stock one, and by that with the other choice of hierarchy.
"""

import argparse
import math

from gdbf_hw import generate_verilog, synthesise
from gdbf_hw.synthesis.mapping import area_by_block, map_to_cells
from gdbf_hw.synthesis.programs import find_program
from gdbf_hw.synthesis.script import Sections, mapping_section
from gdbf_hw.synthesis.targets import TARGETS, total_area
from gdbf_hw.tools import silent
from gdbf_model import Design, load_design

CORES = {
    "Parallel": ("tanner-bsc", {}),
    "Flooding": ("tanner-bsc", {"layers": 1}),
    "Folded": ("tc256-awgn", {"fold": 8}),
    "Layered": ("tc256-awgn", {"layers": 8}),
    "Layered, with history": ("c2-history", {}),
}
"""The preset of each row, and the keys that are changed in it."""
HEADER = ("Core", "Family", "gdbf's script", "Stock", "Stock, the other way", "Stock, `-nowidelut`")
_FLATTENING = ("ecp5", "ice40")
"""The families whose stock script flattens. `synth_xilinx` keeps every module of its own accord."""
_LONGEST_ON_ICE40 = 1000


def luts_the_other_way(design: Design, family: str) -> int:
    """Return the stock script's LUTs with `keep_hierarchy` on no module, or on every one."""
    change = "-set keep_hierarchy 1" if design.core.takes_turns else "-unset keep_hierarchy"
    (commands,) = mapping_section(design, family, "stock").values()
    section = {"other_way": [f"setattr -mod {change} {design.name}_*", *commands]}
    return luts_under(section, design, family)


def luts_without_wide_ones(design: Design, family: str) -> int:
    """Return the stock script's LUTs if it may not join them into wider ones."""
    ((stock, *checks),) = mapping_section(design, family, "stock").values()
    return luts_under({"narrow": [f"{stock} -nowidelut", *checks]}, design, family)


def luts_under(section: Sections, design: Design, family: str) -> int:
    verilog = generate_verilog(design)
    mapped = map_to_cells(verilog, design.name, section, find_program("yosys"), math.inf, silent)
    return total_area(area_by_block(mapped, design.name, TARGETS[family]).values()).luts


def row(core: str, design: Design, family: str) -> list[str]:
    design = design.replace(fabric=f"lut{TARGETS[family].lut_inputs}")
    lean = synthesise(design, family).luts

    def beside_lean(luts: int) -> str:
        per_cent = round(100 * (luts / lean - 1))
        return f"{luts:,} ({per_cent:+d}%)".replace("-", "−")

    stock = beside_lean(synthesise(design, family, mapping="stock").luts)
    other = ""
    if family in _FLATTENING:
        other = beside_lean(luts_the_other_way(design, family))
    narrow = ""
    if family == "ecp5" and not design.core.takes_turns:
        narrow = beside_lean(luts_without_wide_ones(design, family))
    return [core, family, f"{lean:,}", stock, other, narrow]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=CORES, default=CORES, help="these cores")
    args = parser.parse_args()
    print("| " + " | ".join(HEADER) + " |\n|" + "---|" * len(HEADER))
    for core in args.only:
        preset, keys = CORES[core]
        design = load_design(preset).replace(**keys)
        for family in TARGETS:
            if family != "ice40" or design.code.n <= _LONGEST_ON_ICE40:
                print("| " + " | ".join(row(core, design, family)) + " |", flush=True)


if __name__ == "__main__":
    main()

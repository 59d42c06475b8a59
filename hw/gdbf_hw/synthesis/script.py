"""The Yosys script of a core. `gdbf synth` and the bundle's make run the same sections of it."""

from collections.abc import Mapping

from gdbf_hw.synthesis.floorplan import floorplan_commands
from gdbf_hw.synthesis.harness import TOP, harness_verilog
from gdbf_hw.synthesis.strategy import pins_checks
from gdbf_hw.synthesis.targets import TARGETS, Target
from gdbf_hw.verilog import top_name
from gdbf_model import Design

MAPPINGS = ("lean", "stock")

Sections = dict[str, list[str]]
"""The commands under each label."""

# ABC's restructuring passes undo the LUT-sized shapes that the generator builds, so neither recipe
# has any. Nodes are mapped for area, as there are thousands; the rest for depth.
_FOR_AREA = "+strash;if,-a,-K,{k},-C,256,-F,2,-A,4;mfs2,-a"
_FOR_DEPTH = "+strash;if,-K,{k};mfs2,-a"


def script_text(sections: Mapping[str, list[str]]) -> str:
    """A file of which Yosys's `script FILE LABEL` runs one section."""
    return "\n".join(
        f"{label}:\n" + "".join(f"{line}\n" for line in lines) for label, lines in sections.items()
    )


def whole_script(design: Design, encoder: bool) -> Sections:
    """Every section that the decoder's or the encoder's flow can need."""
    sections: Sections = {}
    for family in TARGETS:
        for mapping in MAPPINGS:
            sections |= mapping_section(design, family, mapping, encoder)
    for family, target in TARGETS.items():
        for device in target.devices:
            pinned = not encoder and pins_checks(design, family, device)
            sections |= joining_sections(design, family, device, pinned, encoder)
    return sections | flat_section(design, encoder)


def mapping_section(design: Design, family: str, mapping: str, encoder: bool = False) -> Sections:
    """What turns the Verilog, once read, into the family's cells."""
    target, top = TARGETS[family], top_name(design, encoder)
    steps = [f"{target.stock} -top {top}"]
    if mapping == "lean":
        foreign = target.lut_inputs == 4 and design.fabric != "lut4" and not encoder
        steps = _lean(top, target, design.fast_search, foreign)
    return {f"{family}_{mapping}": [*steps, "check -assert", "blackbox =A:whitebox"]}


def _lean(top: str, target: Target, keeps_cuts: bool, foreign: bool) -> list[str]:
    """A `foreign` core has the shape for another family."""
    synth, k = f"{target.synth} -top {top}", target.lut_inputs
    # The mapper for area finds fewer LUTs for a node than its cuts mark, but deeper ones.
    uncut = [f"setattr -mod -unset keep_hierarchy {top}_wire_*", f"flatten {top}_node_*"]
    return [
        f"{synth} -run begin:begin",
        "proc",
        *([] if keeps_cuts else uncut),
        "opt_expr",
        "opt -nodffe -nosdff",
        "opt",
        "wreduce",
        "opt",
        "memory -nomap",
        "opt_clean",
        *target.before_ram,
        f"{synth} -run {target.ram_step}:map_ffram",
        "memory_map",
        "opt_expr -mux_undef",
        "techmap",
        "opt -fast",
        # Spare names would otherwise pin down the nets that they name.
        "opt_clean -purge",
        # The flip-flops of a tile share few enables and resets, and such nodes each have their own.
        *[f"dffunmap {top}_node_*"] * foreign,
        f"{synth} -run map_ffs:map_luts",
        "simplemap",
        f"abc -lut {k} -script {_FOR_AREA.format(k=k)} {top}_node_*",
        f"abc -lut {k} -script {_FOR_DEPTH.format(k=k)}",
        target.finish,
        "opt_clean",
    ]


def joining_sections(
    design: Design, family: str, device: str, pinned: bool, encoder: bool = False
) -> Sections:
    """The harness, then any floorplan and the join, which run once the mapped core is read."""
    target = TARGETS[family]
    harness = ["read_verilog <<END", *harness_verilog(design, encoder).splitlines(), "END"]
    sections = {
        f"{family}_harness": [*harness, f"{target.synth} -top {TOP}", "design -stash harness"]
    }
    if pinned:
        sections[f"floorplan_{device}"] = floorplan_commands(design, target.devices[device])
    return sections | {"join": [f"design -copy-from harness {TOP}", *flat_commands(TOP)]}


def flat_section(design: Design, encoder: bool = False) -> Sections:
    """What makes one module of the mapped core, with no harness."""
    return {"flat": flat_commands(top_name(design, encoder))}


def flat_commands(top: str) -> list[str]:
    """What makes one module of `top` and all that it holds."""
    keep = "setattr -mod -unset keep_hierarchy"
    return [f"hierarchy -top {top}", keep, "flatten", "opt_clean -purge"]

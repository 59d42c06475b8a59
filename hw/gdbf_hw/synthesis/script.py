"""The Yosys script of a core. `gdbf synth` and the bundle's make run the same sections of it."""

from collections.abc import Mapping

from gdbf_hw.synthesis import harness
from gdbf_hw.synthesis.floorplan import floorplan_commands
from gdbf_hw.synthesis.strategy import choose_strategy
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
    """Return a script of which Yosys's `script FILE LABEL` runs one section."""
    texts = []
    for label, commands in sections.items():
        texts.append("".join(f"{line}\n" for line in [f"{label}:", *commands]))
    return "\n".join(texts)


def whole_script(design: Design, encoder: bool) -> Sections:
    """Return every section that the decoder's or the encoder's flow can need."""
    sections: Sections = {}
    for family in TARGETS:
        for mapping in MAPPINGS:
            sections |= mapping_section(design, family, mapping, encoder)
    for family, target in TARGETS.items():
        for device in target.devices:
            pinned = not encoder and choose_strategy(design, family, device, lean=True).pins_checks
            sections |= joining_sections(design, family, device, pinned, encoder)
    return sections | flat_section(design, encoder)


def mapping_section(design: Design, family: str, mapping: str, encoder: bool = False) -> Sections:
    """Return the section that turns the Verilog, once it is read, into the family's cells."""
    target = TARGETS[family]
    top = top_name(design, encoder)
    if mapping == "lean":
        foreign = target.lut_inputs == 4 and design.fabric != "lut4" and not encoder
        commands = _lean_commands(top, target, keeps_cuts=design.fast_search, foreign=foreign)
    else:
        commands = [f"{target.stock} -top {top}"]
    return {f"{family}_{mapping}": [*commands, "check -assert", "blackbox =A:whitebox"]}


def _lean_commands(top: str, target: Target, *, keeps_cuts: bool, foreign: bool) -> list[str]:
    """Return gdbf's own mapping, which borrows single steps of the family's script.

    A cut is a module that is only a wire, and marks where a LUT should end. A `foreign` core has
    the shape for another family.
    """
    synth = f"{target.synth} -top {top}"
    nodes = f"{top}_node_*"

    # Read the family's cells, and tidy the logic.
    commands = [f"{synth} -run begin:begin", "proc"]
    if not keeps_cuts:
        # The mapper for area finds fewer LUTs for a node than its cuts mark, but deeper ones.
        commands += [f"setattr -mod -unset keep_hierarchy {top}_wire_*", f"flatten {nodes}"]
    commands += ["opt_expr", "opt -nodffe -nosdff", "opt", "wreduce", "opt"]

    # Map the memories, and break all else into gates.
    commands += ["memory -nomap", "opt_clean", *target.before_ram]
    commands += [f"{synth} -run {target.ram_step}:map_ffram", "memory_map"]
    commands += ["opt_expr -mux_undef", "techmap", "opt -fast"]
    commands.append("opt_clean -purge")  # Spare names would pin down the nets that they name.

    # Map the flip-flops.
    if foreign:
        # The flip-flops of a tile share few enables and resets, and such nodes each have their own.
        commands.append(f"dffunmap {nodes}")
    commands += [f"{synth} -run map_ffs:map_luts", "simplemap"]

    # Map the LUTs.
    k = target.lut_inputs
    commands.append(f"abc -lut {k} -script {_FOR_AREA.format(k=k)} {nodes}")
    commands.append(f"abc -lut {k} -script {_FOR_DEPTH.format(k=k)}")
    return [*commands, target.finish, "opt_clean"]


def joining_sections(
    design: Design, family: str, device: str, pinned: bool, encoder: bool = False
) -> Sections:
    """Return the sections that put the mapped core into its harness, for nextpnr.

    The first maps the harness. The floorplan, if the checks are `pinned`, and the join run once the
    mapped core has been read.
    """
    target = TARGETS[family]
    sections = {
        f"{family}_harness": [
            "read_verilog <<END",
            *harness.harness_verilog(design, encoder).splitlines(),
            "END",
            f"{target.synth} -top {harness.TOP}",
            "design -stash harness",
        ]
    }
    if pinned:
        sections[f"floorplan_{device}"] = floorplan_commands(design, target.devices[device])
    sections["join"] = join_commands(harness.TOP)
    return sections


def join_commands(top: str) -> list[str]:
    """Return the commands that make one module of the mapped core and the stashed harness `top`."""
    return [f"design -copy-from harness {top}", *_flat_commands(top)]


def flat_section(design: Design, encoder: bool = False) -> Sections:
    """Return the section that makes one module of the mapped core, with no harness."""
    return {"flat": _flat_commands(top_name(design, encoder))}


def _flat_commands(top: str) -> list[str]:
    return [
        f"hierarchy -top {top}",
        "setattr -mod -unset keep_hierarchy",
        "flatten",
        "opt_clean -purge",
    ]

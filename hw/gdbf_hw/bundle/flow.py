"""The flow that a bundle is made for, and its scripts. Yosys's are those that `gdbf synth` runs."""

from dataclasses import dataclass

from gdbf_hw.bundle.rendering import render
from gdbf_hw.synthesis.mapping import PACK
from gdbf_hw.synthesis.script import MAPPINGS, script_text, whole_script
from gdbf_hw.synthesis.strategy import TIMING, choose_strategy
from gdbf_hw.synthesis.targets import TARGETS
from gdbf_hw.verilog import top_name
from gdbf_model import Design, GdbfError
from gdbf_model.version import RELEASE

CLOCK_MHZ = 25

# By the ending of each file's name: its template, and the targets that have it, if not all do.
_SCRIPTS = {
    ".core": ("fusesoc.core", None),
    ".sdc": ("clock.sdc", None),
    ".xdc": ("clock.xdc", (None, "xc7")),
    "_vivado.tcl": ("vivado.tcl", (None, "xc7")),
    "_quartus.tcl": ("quartus.tcl", (None,)),
}


@dataclass(frozen=True)
class Flow:
    """What `gdbf generate` is told besides the design. With no `target`, it serves every flow."""

    target: str | None = None
    clock_mhz: float = CLOCK_MHZ
    encoder: bool = False

    def __post_init__(self) -> None:
        if self.target not in (None, *TARGETS):
            raise GdbfError(f"target {self.target!r} is not one of {', '.join(TARGETS)}")

    def shaped(self, design: Design) -> Design:
        """The design in a fabric that suits the target. Only Vivado builds for the 7-series."""
        if self.target is None or design.fabric.startswith(f"lut{TARGETS[self.target].lut_inputs}"):
            return design
        return design.replace(fabric="lut6-shared" if self.target == "xc7" else "lut4")

    def command(self, design: Design) -> str:
        """The command that writes this bundle from the design file in it."""
        flags = " --encoder" * self.encoder + (f" --target {self.target}" if self.target else "")
        if self.clock_mhz != CLOCK_MHZ:
            flags += f" --clock-mhz {float(self.clock_mhz)}".removesuffix(".0")
        return f"gdbf generate {design.name}.toml{flags} -o DIR"

    def is_foreign(self, file: str) -> bool:
        """Whether `file` is a script for another flow."""
        return any(
            file.endswith(ending) and targets and self.target not in targets
            for ending, (_, targets) in _SCRIPTS.items()
        )


def flow_files(design: Design, flow: Flow, encoder: bool) -> dict[str, str]:
    """The scripts, constraints and rules of the decoder or the encoder, by file name."""
    name = top_name(design, encoder)
    values = {"name": name, "version": RELEASE, "clock_mhz": flow.clock_mhz}
    files = {
        name + ending: render(template, framing=design.framing, encoder=encoder, **values)
        for ending, (template, _) in _SCRIPTS.items()
    }
    script = render("script.ys", name=name, sections=script_text(whole_script(design, encoder)))
    return files | {f"{name}.gdbf.mk": _rules(design, flow, encoder), f"{name}.ys": script}


def _rules(design: Design, flow: Flow, encoder: bool) -> str:
    routes = {
        f"{device}_{mapping}": choose_strategy(design, "ecp5", device, lean=mapping == "lean")
        for device in TARGETS["ecp5"].devices
        for mapping in MAPPINGS
    }
    six_inputs = design.fabric != "lut4" and design.fold == 1
    return render(
        "rules.mk",
        name=top_name(design, encoder),
        mapped_for=flow.target or ("xc7" if six_inputs else "ecp5"),
        routed_for=flow.target or "ecp5",
        targets=TARGETS,
        routes={} if encoder else routes,
        older=choose_strategy(design, "ecp5", "85f", lean=False, has_static_placer=False).flags,
        timing=TIMING,
        pack=PACK,
        cells=[
            (pattern.replace("?", ".").replace("*", ".*"), area)
            for target in TARGETS.values()
            for pattern, area in target.cells.items()
            if area.luts or area.flip_flops or area.block_rams
        ],
    )

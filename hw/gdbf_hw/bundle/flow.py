"""The flow that a bundle is made for, and its scripts. Yosys's are those that `gdbf synth` runs."""

from dataclasses import dataclass
from typing import NamedTuple

from gdbf_hw.bundle.rendering import render
from gdbf_hw.synthesis.mapping import PACK
from gdbf_hw.synthesis.script import MAPPINGS, script_text, whole_script
from gdbf_hw.synthesis.strategy import TIMING, Strategy, choose_strategy
from gdbf_hw.synthesis.targets import TARGETS, Area, find_target
from gdbf_hw.verilog import top_name
from gdbf_model import Design
from gdbf_model.version import RELEASE

CLOCK_MHZ = 25


class _Script(NamedTuple):
    """A script or a constraint file. Its name is that of the core, followed by `ending`."""

    ending: str
    template: str
    targets: tuple[str | None, ...] = (None, *TARGETS)
    """The targets whose bundles have this file. None stands for a bundle with no target."""


_SCRIPTS = (
    _Script(".core", "fusesoc.core"),
    _Script(".sdc", "clock.sdc"),
    _Script(".xdc", "clock.xdc", targets=(None, "xc7")),
    _Script("_vivado.tcl", "vivado.tcl", targets=(None, "xc7")),
    _Script("_quartus.tcl", "quartus.tcl", targets=(None,)),
)


@dataclass(frozen=True)
class Flow:
    """What `gdbf generate` is told besides the design. With no `target`, it serves every flow."""

    target: str | None = None
    clock_mhz: float = CLOCK_MHZ
    encoder: bool = False

    def __post_init__(self) -> None:
        if self.target is not None:
            find_target(self.target)

    def shaped(self, design: Design) -> Design:
        """Return the design in a fabric that suits the target."""
        if self.target is None:
            return design
        if design.fabric.startswith(f"lut{TARGETS[self.target].lut_inputs}"):
            return design
        # Only Vivado builds for the 7-series, so that family gets the shape for a vendor's tools.
        return design.replace(fabric="lut6-shared" if self.target == "xc7" else "lut4")

    def command(self, design: Design) -> str:
        """Return the command that writes this bundle from the design file in it."""
        words = [f"gdbf generate {design.name}.toml"]
        if self.encoder:
            words.append("--encoder")
        if self.target:
            words.append(f"--target {self.target}")
        if self.clock_mhz != CLOCK_MHZ:
            words.append(f"--clock-mhz {float(self.clock_mhz)}".removesuffix(".0"))
        words.append("-o DIR")
        return " ".join(words)

    def is_foreign(self, file: str) -> bool:
        """Whether `file` is a script for another flow."""
        return any(
            file.endswith(script.ending) and self.target not in script.targets
            for script in _SCRIPTS
        )


def flow_files(design: Design, flow: Flow, encoder: bool) -> dict[str, str]:
    """Return the scripts, constraints and make rules of the decoder or the encoder, by name."""
    name = top_name(design, encoder)
    files = {}
    for script in _SCRIPTS:
        files[name + script.ending] = render(
            script.template,
            name=name,
            version=RELEASE,
            clock_mhz=flow.clock_mhz,
            framing=design.framing,
            encoder=encoder,
        )
    files[f"{name}.gdbf.mk"] = _make_rules(design, flow, encoder)
    sections = script_text(whole_script(design, encoder))
    files[f"{name}.ys"] = render("script.ys", name=name, sections=sections)
    return files


def _make_rules(design: Design, flow: Flow, encoder: bool) -> str:
    # A core whose nodes take turns suits any FPGA, whatever its fabric.
    shaped_for_lut6 = design.fabric != "lut4" and not design.core.takes_turns
    usual_target = "xc7" if shaped_for_lut6 else "ecp5"
    for_older_nextpnr = choose_strategy(design, "ecp5", "85f", lean=False, has_static_placer=False)
    return render(
        "rules.mk",
        name=top_name(design, encoder),
        mapped_for=flow.target or usual_target,
        routed_for=flow.target or "ecp5",
        targets=TARGETS,
        strategies={} if encoder else _ecp5_strategies(design),
        older_flags=for_older_nextpnr.flags,
        timing=TIMING,
        pack=PACK,
        cells=_counted_cells(),
    )


def _ecp5_strategies(design: Design) -> dict[str, Strategy]:
    """Return the routing strategy for each device and mapping, under a name such as `45f_lean`."""
    strategies = {}
    for device in TARGETS["ecp5"].devices:
        for mapping in MAPPINGS:
            lean = mapping == "lean"
            strategies[f"{device}_{mapping}"] = choose_strategy(design, "ecp5", device, lean=lean)
    return strategies


def _counted_cells() -> list[tuple[str, Area]]:
    """Return an awk pattern and an area for each type of cell that `make synth` counts."""
    cells = []
    for target in TARGETS.values():
        for wildcard, area in target.cells.items():
            if area.luts or area.flip_flops or area.block_rams:
                pattern = wildcard.replace("?", ".").replace("*", ".*")
                cells.append((pattern, area))
    return cells

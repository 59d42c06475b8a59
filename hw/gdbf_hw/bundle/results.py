"""The user's own results, in the form in which a datasheet shows them.

`gdbf_sim.results` reads the files, and checks the error rates. A synthesis is checked here, since
it holds for one Verilog text, and that depends on the bundle's target.
"""

import shlex
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from gdbf_hw.synthesis import Synthesis
from gdbf_hw.synthesis.targets import TARGETS
from gdbf_hw.verilog.header import logic_digest
from gdbf_model import Design, GdbfError
from gdbf_model.design.comparison import first_difference
from gdbf_model.design.effects import ignored_keys

_AREA_HEADER = ("File", "Family", "Script", "LUTs", "Flip-flops", "Block RAMs", "Routed", "Tools")
_SCRIPTS = {"lean": "gdbf's", "stock": "Yosys's stock one"}


@dataclass(frozen=True)
class Table:
    """Figures with the commands that give them. All of it is plain text, and not Markdown."""

    title: str
    remarks: Sequence[str]
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    commands: Sequence[str]


@dataclass(frozen=True)
class Results:
    """The runs, floors and syntheses that `gdbf_sim.results.read_results` read for a design."""

    design: Design
    files: Sequence[str] = ()
    tables: Sequence[Table] = ()
    """The error rates."""
    plots: Sequence[bytes] = field(default=(), repr=False)
    """A PNG of those rates for each kind of axis."""
    measured_modes: Collection[str] = ()
    """The modes whose hardware the tables measure. A design without modes has an empty name."""
    syntheses: Mapping[str, Synthesis] = field(default_factory=dict)
    """Each synthesis, by the name of its file."""

    @property
    def plot_files(self) -> dict[str, bytes]:
        return dict(zip(plot_names(self.design), self.plots, strict=False))

    def syntheses_of(self, design: Design, verilog: str, encoder: bool) -> dict[str, Synthesis]:
        """Return the syntheses of the decoder or of the encoder. Refuse any of other Verilog."""
        chosen = {file: it for file, it in self.syntheses.items() if it.encoder == encoder}
        for file, synthesis in chosen.items():
            if synthesis.verilog_digest != logic_digest(verilog, design.name):
                cause = _why_other_logic(synthesis, design)
                raise GdbfError(f"{file}: is a synthesis of another core: {cause}")
        return chosen

    def check_none_of_encoder(self) -> None:
        for file, synthesis in self.syntheses.items():
            if synthesis.encoder:
                raise GdbfError(f"{file}: is a synthesis of the encoder; add --encoder")


def plot_names(design: Design) -> list[str]:
    """Return the names that a bundle's plots take. Only modes on two kinds of axis need both."""
    return [f"{design.name}_rates.png", f"{design.name}_rates_2.png"]


def _why_other_logic(synthesis: Synthesis, design: Design) -> str:
    design = design.replace(mode="")
    ignored = {"name", "fabric", *ignored_keys(design)}
    difference = first_difference(synthesis.settings, design, ignored)
    if difference:
        return difference
    if synthesis.fabric != design.fabric and (synthesis.encoder or not design.core.takes_turns):
        return (
            f"fabric is {synthesis.fabric!r} there and {design.fabric!r} here; "
            "give both commands one --target, or one --set fabric=NAME"
        )
    return "its keys are these, but another gdbf wrote other Verilog for them; synthesise it again"


def area_table(design: Design, syntheses: Mapping[str, Synthesis]) -> Table:
    """Return a row and a command for each synthesis, which is given by its file's name."""
    return Table(
        title="Area and clock rate",
        remarks=["Each row is of this very Verilog, and the commands follow in the same order."],
        header=_AREA_HEADER,
        rows=[[file, *_area_cells(synthesis)] for file, synthesis in syntheses.items()],
        commands=[_command(design, synthesis) for synthesis in syntheses.values()],
    )


def _area_cells(synthesis: Synthesis) -> list[str]:
    luts = f"{synthesis.luts:,}"
    if synthesis.logic_cells:
        luts += f", in {synthesis.logic_cells:,} logic cells"

    routed = "No"
    tools = synthesis.yosys
    if routing := synthesis.routing:
        chip = routing.device.upper() + (f", grade {routing.speed}" if routing.speed else "")
        if routing.problem:
            routed = f"Not on the {chip}: it {routing.problem}"
        else:
            routed = f"{routing.fmax_mhz:.1f} MHz on the {chip}"
        tools += f", {routing.router}"

    cells = [luts, f"{synthesis.flip_flops:,}", f"{synthesis.block_rams:,}"]
    return [synthesis.target, _SCRIPTS[synthesis.mapping], *cells, routed, tools]


def _command(design: Design, synthesis: Synthesis) -> str:
    """Return the command that repeats a synthesis from the bundle's design file."""
    words = ["gdbf", "synth", f"{design.name}.toml", "--target", synthesis.target]
    fabric = design.fabric
    if fabric == "auto":
        fabric = f"lut{TARGETS[synthesis.target].lut_inputs}"
    if synthesis.fabric != fabric:
        words += ["--set", f"fabric={synthesis.fabric}"]
    if synthesis.encoder:
        words.append("--encoder")
    if synthesis.mapping != "lean":
        words += ["--mapping", synthesis.mapping]
    if routing := synthesis.routing:
        words += ["--route", "--device", routing.device]
        if routing.speed:
            words += ["--speed", str(routing.speed)]
    if synthesis.seed is not None:
        words += ["--seed", str(synthesis.seed)]
    if synthesis.system_tools:
        words.append("--system-tools")
    return shlex.join(words)

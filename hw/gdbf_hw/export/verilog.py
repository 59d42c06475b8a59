"""The core as one Verilog-2005 file, with each kind of part written once."""

import inspect
import re

from amaranth.back import rtlil
from amaranth.hdl import ClockDomain, Fragment

from gdbf_hw.export.header import header_comment
from gdbf_hw.export.text import write_verilog
from gdbf_hw.rtl.core import Core, check_size
from gdbf_hw.rtl.encoder import Encoder, check_encoder
from gdbf_hw.rtl.parts import Part, SharedLibrary
from gdbf_model import Design

# Verilator stops at a name that it does not know, so these are ones that every 5.x has.
_WAIVERS = {
    "DECLFILENAME": "All modules of a core are in one file.",
    "TIMESCALEMOD": "The core has no delays, so it suits any time scale or none.",
    "UNUSED": "Padding bits of tdata, spare bits of sums, and names kept for waveforms.",
    "WIDTH": "Zero extension is implicit, and a table look-up is bit 0 of a shifted constant.",
}
_TIMESCALE = """\
// Strict simulators want a time scale here if any other file has one. Define GDBF_NO_TIMESCALE
// where none has. With Verilator and Icarus, which need none, later files are not affected.
`ifdef VERILATOR
`elsif __ICARUS__
`elsif GDBF_NO_TIMESCALE
`else
`timescale 1ns / 1ps
`endif
"""


def generate_verilog(design: Design, *, encoder: bool = False) -> str:
    """The Verilog of a design's decoder or encoder. One design and gdbf version give one text."""
    # Amaranth would warn of a component that was refused and so never used.
    (check_encoder if encoder else check_size)(design)
    top, core = top_name(design, encoder), Encoder(design) if encoder else Core(design)
    body, rules = "\n".join(_modules(top, core).values()), dict(_WAIVERS)
    if re.search(rf"^  (wire|reg|input|output) (\S+ )?{top}\b", body, re.MULTILINE):
        rules["VARHIDDEN"] = "The design's name is also that of a net."
    waivers = "".join(f"/* verilator lint_off {rule} */  // {why}\n" for rule, why in rules.items())
    return (
        f"{header_comment(design)}\n{_TIMESCALE}\n"
        f"// Lint waivers, for this file only.\n/* verilator lint_save */\n"
        f"{waivers}\n{body}/* verilator lint_restore */\n"
    )


def top_name(design: Design, encoder: bool) -> str:
    """The name of the top module."""
    return f"{design.name}_encoder" if encoder else design.name


def _modules(top: str, core: Core | Encoder) -> dict[str, str]:
    """The text of each module by name, the top module first."""
    library = SharedLibrary(top)
    core._library = library
    netlists = [_rtlil(top, core)]
    # A part may place others, so the library grows as it is read.
    while len(netlists) <= len(library.modules):
        netlists.append(_rtlil(*list(library.modules.items())[len(netlists) - 1]))
    texts = write_verilog("\n".join(netlists))
    # The order of the ports is part of the interface, so it is not left to the tools.
    ports = ", ".join(["clk", "rst", *core.signature.members])
    texts[top] = f"module {top}({ports});" + texts[top].partition(";")[2]
    for name, part in library.modules.items():
        text = f"module {name}{part.verilog}" if hasattr(part, "verilog") else texts[name]
        # Mapped one at a time, the parts keep the LUT-sized shapes that they are built in.
        texts[name] = f'(* keep_hierarchy = "yes" *)\n{text}'
    parts = {top: core, **library.modules}
    return {
        name: _comment(inspect.getdoc(part) or "") + texts[name] for name, part in parts.items()
    }


def _comment(text: str) -> str:
    return "".join(f"// {line}".rstrip() + "\n" for line in text.splitlines())


def _mark_interfaces(core: Part, domain: ClockDomain) -> None:
    """Add the attributes by which Vivado infers the clock, the reset and the streams."""
    buses = dict.fromkeys(name.rpartition("_")[0] for name in core.signature.members)
    domain.clk.attrs.update(
        X_INTERFACE_INFO="xilinx.com:signal:clock:1.0 clk CLK",
        X_INTERFACE_PARAMETER=f"ASSOCIATED_BUSIF {':'.join(buses)}, ASSOCIATED_RESET rst",
    )
    domain.rst.attrs.update(
        X_INTERFACE_INFO="xilinx.com:signal:reset:1.0 rst RST",
        X_INTERFACE_PARAMETER="POLARITY ACTIVE_HIGH",
    )
    for name in core.signature.members:
        bus, _, signal = name.rpartition("_")
        info = f"xilinx.com:interface:axis:1.0 {bus} {signal.upper()}"
        getattr(core, name).attrs["X_INTERFACE_INFO"] = info


def _rtlil(name: str, part: Part) -> str:
    fragment = Fragment.get(part, None)
    domain = ClockDomain("sync", reset_less=not part.has_reset)
    ports = []
    if part.clocked:
        fragment.add_domains(domain)
        ports = [domain.clk, domain.rst] if part.has_reset else [domain.clk]
    if isinstance(part, Core | Encoder):
        _mark_interfaces(part, domain)
    ports += part.ports()
    text: str = rtlil.convert(fragment, name, ports=ports, emit_src=False)
    return text

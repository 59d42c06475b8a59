"""From a netlist to text: the core as one Verilog-2005 file."""

import re

from gdbf_hw.rtl.core import Core, check_size
from gdbf_hw.rtl.encoder import Encoder, check_encoder
from gdbf_hw.rtl.selftest import SelfTest
from gdbf_hw.verilog.header import header_comment
from gdbf_hw.verilog.hierarchy import modules
from gdbf_model import Design
from gdbf_model.selftest.plan import FORMAT, SelfTestPlan

# Verilator stops at a name that it does not know, so these are ones that every 5.x has.
_WAIVERS = {
    "DECLFILENAME": "All modules of a core are in one file.",
    "TIMESCALEMOD": "The core has no delays, so it suits any time scale or none.",
    "UNUSED": "Padding bits of tdata, spare bits of sums, and names kept for waveforms.",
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
    body, rules = "\n".join(modules(top, core)), dict(_WAIVERS)
    if re.search(rf"(?<!module )\b{top}\b", re.sub("//.*", "", body)):
        rules["VARHIDDEN"] = "The design's name is also that of a net."
    waivers = "".join(f"/* verilator lint_off {rule} */  // {why}\n" for rule, why in rules.items())
    return (
        f"{header_comment(design)}\n{_TIMESCALE}\n"
        f"// Lint waivers, for this file only.\n/* verilator lint_save */\n"
        f"{waivers}\n`default_nettype none\n\n{body}\n"
        "`default_nettype wire\n/* verilator lint_restore */\n"
    )


def selftest_verilog(plan: SelfTestPlan) -> str:
    """The Verilog of the self-test, which places the decoder of `generate_verilog`."""
    name, design = selftest_name(plan.design), plan.design.name
    title = f"// The self-test {plan.digest:08x} of {design}, in format {FORMAT}.\n"
    body = "\n".join(modules(name, SelfTest(plan)))
    return f"{title}\n`default_nettype none\n\n{body}\n`default_nettype wire\n"


def selftest_name(design: Design) -> str:
    return f"{design.name}_selftest"


def top_name(design: Design, encoder: bool) -> str:
    """The name of the top module."""
    return f"{design.name}_encoder" if encoder else design.name

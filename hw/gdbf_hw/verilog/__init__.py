"""Writing a core as one Verilog-2005 file that an engineer can read.

Amaranth turns each kind of part into RTLIL, the text of a Yosys netlist (`hierarchy`). That text is
parsed (`rtlil`) into a graph of operations (`netlist`). `wiring` decides which values get a wire,
`expressions`, `registers` and `memories` turn the graph into statements, `module` puts those in
order, and `layout` breaks them into lines.
"""

import re

from gdbf_hw.rtl.core import Core, check_size
from gdbf_hw.rtl.encoder import Encoder, check_encoder
from gdbf_hw.rtl.parts import Part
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
# As line comments, these do not count in `logic_digest`.
_UNPACKER_WAIVER = (
    "// One bit of a beat feeds others. That is no loop, but version 5.006 follows whole vectors.",
    "// verilator lint_off UNOPTFLAT",
)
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
    """Return the Verilog of a design's decoder, or of its encoder.

    One design and one version of gdbf always give the same text. A core has all of its design's
    modes, so the text is also the same whichever mode is the present one.
    """
    design = design.replace(mode="")
    top = top_name(design, encoder)
    body = "\n".join(modules(top, _top_part(design, encoder)))
    return (
        f"{header_comment(design)}\n"
        f"{_TIMESCALE}\n"
        f"{_lint_waivers(top, body)}\n"
        "`default_nettype none\n\n"
        f"{body}\n"
        "`default_nettype wire\n"
        "/* verilator lint_restore */\n"
    )


def selftest_verilog(plan: SelfTestPlan) -> str:
    """Return the Verilog of the self-test, which instantiates the decoder of `generate_verilog`."""
    title = f"// The self-test {plan.digest:08x} of {plan.design.name}, in format {FORMAT}.\n"
    body = "\n".join(modules(selftest_name(plan.design), SelfTest(plan)))
    return f"{title}\n`default_nettype none\n\n{body}\n`default_nettype wire\n"


def selftest_name(design: Design) -> str:
    """Return the name of the self-test's top module."""
    return f"{design.name}_selftest"


def top_name(design: Design, encoder: bool) -> str:
    """Return the name of the top module of the decoder, or of the encoder."""
    return f"{design.name}_encoder" if encoder else design.name


def _top_part(design: Design, encoder: bool) -> Part:
    # The checks come first, since Amaranth warns of a component that was refused and never used.
    if encoder:
        check_encoder(design)
        return Encoder(design)
    check_size(design)
    return Core(design)


def _lint_waivers(top: str, body: str) -> str:
    """Return the lines that switch off the warnings that Verilator would give for `body`."""
    waivers = dict(_WAIVERS)
    without_comments = re.sub("//.*", "", body)
    if re.search(rf"(?<!module )\b{top}\b", without_comments):
        waivers["VARHIDDEN"] = "The design's name is also that of a net."

    lines = ["// Lint waivers, for this file only.", "/* verilator lint_save */"]
    for warning, reason in waivers.items():
        lines.append(f"/* verilator lint_off {warning} */  // {reason}")
    if f"module {top}_io_unpacker " in body:
        lines += _UNPACKER_WAIVER
    return "".join(f"{line}\n" for line in lines)

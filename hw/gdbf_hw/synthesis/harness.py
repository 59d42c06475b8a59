"""The wrapper in which a core is routed. It needs three pins, however wide the streams are."""

import re

from gdbf_model import Design
from gdbf_model.ports import Inputs, Outputs, Streams

TOP = "gdbf$harness"


def join_script(synth: str) -> str:
    """Yosys commands that put the mapped `core.il` into `harness.v`, giving a flat `chip.json`."""
    return (
        f"read_verilog harness.v; {synth} -top {TOP}; design -stash harness; "
        f"read_rtlil core.il; design -copy-from harness {TOP}; "
        f"hierarchy -top {TOP}; flatten; opt_clean -purge; write_json chip.json"
    )


def instance_of(cell: str) -> str:
    """The instance of the core's top module that a cell of `chip.json` came from."""
    found = re.search(r"core\.\\?(\w+)\.", cell)
    return found[1] if found else "harness"


def harness_verilog(design: Design) -> str:
    """Registers on every port, so that paths through the ports are timed too."""
    widths = Streams(design).widths
    links, declarations, sizes = [".clk(clk)"], ["input clk"], []
    for ports, vector, direction in ((Inputs, "drive", "input"), (Outputs, "result", "output")):
        low = 0
        for port in ports._fields:
            links.append(f".{port}({vector}[{low} +: {widths[port]}])")
            declarations.append(f"{direction} [{widths[port] - 1}:0] {port}")
            low += widths[port]
        sizes.append(low)
    return f"""
(* blackbox *) module {design.name}({", ".join(declarations)});
endmodule
module {TOP}(input clk, input serial_in, output serial_out);
  reg [{sizes[0] - 1}:0] drive = 0;
  reg [{sizes[1] - 1}:0] signature = 0;
  wire [{sizes[1] - 1}:0] result;
  always @(posedge clk) begin
    drive <= {{drive, serial_in}};
    signature <= (signature >> 1) ^ result;
  end
  assign serial_out = signature[0];
  {design.name} core({", ".join(links)});
endmodule
"""

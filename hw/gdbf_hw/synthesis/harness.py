"""The wrapper in which a core is routed. It needs three pins, however wide the streams are."""

import re

from gdbf_hw.verilog import top_name
from gdbf_model import Design
from gdbf_model.cycle.encoder import EncoderStreams
from gdbf_model.cycle.ports import Streams

TOP = "gdbf$harness"


def instance_of(cell: str) -> str:
    """The instance of the core's top module that a cell of `chip.json` came from."""
    found = re.search(r"core\.\\?(\w+)\.", cell)
    return found[1] if found else "harness"


def harness_verilog(design: Design, encoder: bool = False) -> str:
    """Registers on every port, so that paths through the ports are timed too."""
    streams = EncoderStreams(design) if encoder else Streams(design)
    widths, top = streams.widths, top_name(design, encoder)
    links, declarations, sizes = [".clk(clk)"], ["input clk"], []
    sides = (streams.inputs, "drive", "input"), (streams.outputs, "result", "output")
    for ports, vector, direction in sides:
        low = 0
        for port in ports:
            links.append(f".{port}({vector}[{low} +: {widths[port]}])")
            declarations.append(f"{direction} [{widths[port] - 1}:0] {port}")
            low += widths[port]
        sizes.append(low)
    return f"""\
(* blackbox *) module {top}({", ".join(declarations)});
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
  {top} core({", ".join(links)});
endmodule
"""

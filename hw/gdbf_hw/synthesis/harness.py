"""The wrapper in which a core is routed. It needs three pins, however wide the streams are.

A shift register drives all the core's inputs from one pin. A second one folds all its outputs into
a signature, which leaves on another pin. So every port has a register, the paths through the ports
are timed, and no logic can be optimised away.
"""

import re
from collections.abc import Iterable, Mapping

from gdbf_hw.verilog import top_name
from gdbf_model import Design
from gdbf_model.cycle.encoder import EncoderStreams
from gdbf_model.cycle.ports import Streams

TOP = "gdbf$harness"


def instance_of(cell: str) -> str:
    """Return the instance in the core's top module that a cell of `chip.json` came from."""
    match = re.search(r"core\.\\?(\w+)\.", cell)
    return match[1] if match else "harness"


def black_box(top: str, streams: Streams | EncoderStreams) -> str:
    """Return the Verilog of a core's ports, with nothing behind them."""
    ports = ["input clk"]
    ports += [f"input [{streams.widths[port] - 1}:0] {port}" for port in streams.inputs]
    ports += [f"output [{streams.widths[port] - 1}:0] {port}" for port in streams.outputs]
    return f"(* blackbox *) module {top}({', '.join(ports)});\nendmodule\n"


def harness_verilog(design: Design, encoder: bool = False) -> str:
    """Return the Verilog of the harness, with a black box for the decoder or the encoder."""
    top = top_name(design, encoder)
    streams = EncoderStreams(design) if encoder else Streams(design)
    input_bits = sum(streams.widths[port] for port in streams.inputs)
    output_bits = sum(streams.widths[port] for port in streams.outputs)
    connections = [".clk(clk)"]
    connections += _connect_to_slices("drive", streams.inputs, streams.widths)
    connections += _connect_to_slices("result", streams.outputs, streams.widths)
    harness = f"""\
module {TOP}(input clk, input serial_in, output serial_out);
  reg [{input_bits - 1}:0] drive = 0;
  reg [{output_bits - 1}:0] signature = 0;
  wire [{output_bits - 1}:0] result;
  always @(posedge clk) begin
    drive <= {{drive, serial_in}};
    signature <= (signature >> 1) ^ result;
  end
  assign serial_out = signature[0];
  {top} core({", ".join(connections)});
endmodule
"""
    return black_box(top, streams) + harness


def _connect_to_slices(vector: str, ports: Iterable[str], widths: Mapping[str, int]) -> list[str]:
    connections = []
    low = 0
    for port in ports:
        connections.append(f".{port}({vector}[{low} +: {widths[port]}])")
        low += widths[port]
    return connections

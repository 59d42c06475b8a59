"""Two parts that are only wires on the chip. One speaks to synthesis tools, one to simulators."""

from amaranth.hdl import Module, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import named
from gdbf_hw.rtl.parts import Library, Part


class Cut(Part):
    """A wire. As a module that synthesis keeps, it marks where one LUT ends and the next begins.

    Without it a mapper that looks only for speed copies logic into wide LUTs.
    """

    def __init__(self) -> None:
        """The output `y` is the input `a`, with no latency."""
        super().__init__({"a": In(1), "y": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.y.eq(self.a)
        return m


class Isolation(Part):
    """A wire on the chip. Under Icarus, or with GDBF_SIMULATION defined, it is 0 unless `decoding`.

    Nothing reads it then, and an event-driven simulator is spared the scores of every frame that
    is shifting past.
    """

    verilog = """(
  input  wire a,
  input  wire decoding,
  output wire y
);
`ifdef __ICARUS__
  assign y = a & decoding;
`elsif GDBF_SIMULATION
  assign y = a & decoding;
`else
  assign y = a;
`endif
endmodule
"""
    """The module's text after its name. Amaranth cannot write a choice that is left to the tool."""

    def __init__(self) -> None:
        """The output `y` is the input `a` while `decoding` is high, with no latency."""
        super().__init__({"a": In(1), "decoding": In(1), "y": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.y.eq(self.a)
        return m


def cut(library: Library, m: Module, name: str, bit: Value) -> Signal:
    """Return `bit` as a named wire that, in the Verilog, no LUT reaches across."""
    if not library.exports:
        return named(m, name, bit)
    wire = Signal(name=name)
    library.place(m, f"cut_{name}", "wire_cut", Cut, a=bit, y=wire)
    return wire

"""RAM, written so that every FPGA tool infers it."""

from amaranth.hdl import Module, Signal, Value
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from gdbf_hw.parts import Part


def ram(
    m: Module,
    name: str,
    depth: int,
    *,
    write: Value,
    write_address: Value,
    write_data: Value,
    read_address: Value,
    read: Value = 1,
) -> Signal:
    """Add a RAM, and give what it read at the last clock edge with `read` high.

    Nothing may use a word that was read while it was written: that spares the logic to define it.
    """
    shape = len(write_data)
    # Yosys reads the first attribute, and Quartus the second.
    attributes = {"no_rw_check": 1, "ramstyle": "no_rw_check"}
    m.submodules[name] = memory = Memory(shape=shape, depth=depth, init=[], attrs=attributes)
    writer, reader = memory.write_port(), memory.read_port()
    for port, kind in ((writer, "write"), (reader, "read")):
        for signal in ("addr", "data", "en"):
            getattr(port, signal).name = f"{name}_{kind}_{signal}"
    m.d.comb += [
        writer.en.eq(write),
        writer.addr.eq(write_address),
        writer.data.eq(write_data),
        reader.en.eq(read),
        reader.addr.eq(read_address),
    ]
    return reader.data


class Ram(Part):
    """RAM with a word for each clock of a pass. `stored` follows `read_address` by a clock."""

    clocked = True

    def __init__(self, width: int, depth: int) -> None:
        self._depth = depth
        ports = {"write": In(1), "write_address": In(range(depth)), "word": In(width)}
        super().__init__(ports | {"read_address": In(range(depth)), "stored": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        writing = {
            "write": self.write,
            "write_address": self.write_address,
            "write_data": self.word,
        }
        stored = ram(m, "words", self._depth, read_address=self.read_address, **writing)
        m.d.comb += self.stored.eq(stored)
        return m

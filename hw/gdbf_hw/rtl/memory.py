"""RAM, written so that every FPGA tool infers it."""

from collections.abc import Sequence

from amaranth.hdl import Module, Signal, Value
from amaranth.lib.memory import Memory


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
    block: bool = False,
    init: Sequence[int] = (),
) -> Signal:
    """Add a RAM to `m`, and return the word that it read at the last clock edge with `read` high.

    Nothing may use a word that was read while it was being written, which spares the logic that
    would define it. The tool chooses the kind of RAM, unless `block` asks for block RAM.
    """
    # Yosys reads the first attribute, and Quartus the second.
    attributes = {"no_rw_check": 1, "ramstyle": "no_rw_check"}
    if block:
        attributes["ram_style"] = "block"
    memory = Memory(shape=len(write_data), depth=depth, init=init, attrs=attributes)
    m.submodules[name] = memory

    writer = memory.write_port()
    reader = memory.read_port()
    for signal in ("addr", "data", "en"):
        getattr(writer, signal).name = f"{name}_write_{signal}"
        getattr(reader, signal).name = f"{name}_read_{signal}"
    m.d.comb += [
        writer.en.eq(write),
        writer.addr.eq(write_address),
        writer.data.eq(write_data),
        reader.en.eq(read),
        reader.addr.eq(read_address),
    ]
    return reader.data

"""What the source of frames and the checker both need."""

from collections.abc import Sequence

from amaranth.hdl import Module, Mux, Signal, Value
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Member, Out

from gdbf_model.cycle.ports import Streams


def cyclic_rom(m: Module, name: str, words: Sequence[int], width: int, advance: Value) -> Value:
    """Add a ROM that gives its words round and round, with the next one a clock after `advance`.

    The first word is there a clock after a reset.
    """
    memory = Memory(shape=width, depth=len(words), init=words)
    m.submodules[name] = memory
    port = memory.read_port()
    port.addr.name = f"{name}_next"
    port.data.name = f"{name}_word"
    port.en.name = f"{name}_on"

    address = Signal(range(len(words)), name=f"{name}_address")
    following = Mux(address == len(words) - 1, 0, address + 1)
    m.d.comb += port.addr.eq(Mux(advance, following, address))
    m.d.sync += address.eq(port.addr)
    return port.data


def ports_facing(streams: Streams, prefix: str) -> dict[str, Member]:
    """Return the counterpart of each port of the decoder whose name starts with `prefix`."""
    ports = {}
    for name, width in streams.widths.items():
        if name.startswith(prefix):
            ports[name] = Out(width) if name in streams.inputs else In(width)
    return ports

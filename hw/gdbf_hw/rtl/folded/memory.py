"""RAM, written so that every FPGA tool infers it."""

from collections.abc import Callable
from functools import partial

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.memory import ram
from gdbf_hw.rtl.parts import Part


def ram_control(depth: int) -> wiring.Signature:
    """What a sequencer tells a RAM on each clock."""
    address = Out(range(depth))
    return wiring.Signature({"write": Out(1), "write_address": address, "read_address": address})


class Ram(Part):
    """RAM with a word for each clock of a pass. `stored` follows its read address by a clock."""

    clocked = True

    def __init__(self, width: int, depth: int) -> None:
        self._depth = depth
        super().__init__(
            {**ram_control(depth).flip().members, "word": In(width), "stored": Out(width)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ports = {name: getattr(self, name) for name in ram_control(self._depth).members}
        m.d.comb += self.stored.eq(ram(m, "words", self._depth, write_data=self.word, **ports))
        return m


def place_ram(
    place: Callable[..., None], name: str, word: Value, control: wiring.PureInterface, depth: int
) -> Value:
    """Place a `Ram` that `control` has store `word`, and give what it reads."""
    stored = Signal(len(word), name=f"stored_{name}")
    make = partial(Ram, len(word), depth)
    place(f"{name}_ram", f"memory_{name}", make, word=word, stored=stored, **vars(control))
    return stored

"""The RAMs that hold a word for each slice, and the signals by which a sequencer drives them."""

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.memory import ram
from gdbf_hw.rtl.parts import Part


def ram_control(depth: int) -> wiring.Signature:
    """Return the signature of what a sequencer tells a RAM on each clock."""
    address = Out(range(depth))
    return wiring.Signature({"write": Out(1), "write_address": address, "read_address": address})


def store_control(fold: int) -> wiring.Signature:
    """Return the signature by which an exchange reads new samples and writes a result.

    `unloaded` says that the result may begin to leave its store.
    """
    return wiring.Signature({**ram_control(fold).members, "unloaded": Out(1)})


class Ram(Part):
    """RAM with a word for each clock of a pass. `stored` follows its read address by a clock."""

    clocked = True

    def __init__(self, width: int, depth: int) -> None:
        """Ports:
            write, write_address, word: store this word.
            read_address, stored: the word to read, and that word.

        Latency: one clock.
        """
        self._depth = depth
        control = ram_control(depth).flip()
        super().__init__({**control.members, "word": In(width), "stored": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        stored = ram(
            m,
            "words",
            self._depth,
            write=self.write,
            write_address=self.write_address,
            write_data=self.word,
            read_address=self.read_address,
        )
        m.d.comb += self.stored.eq(stored)
        return m

"""A whole frame in RAM, which the streams reach a group at a time and the nodes all at once."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import counter, register, split
from gdbf_hw.rtl.memory import ram
from gdbf_hw.rtl.parts import Part
from gdbf_model.cores.folding import Folding


class Store(Part):
    """Frame store: word t of its RAM holds the items that the nodes meet in clock t of a pass.

    Each `shift` moves the next word down by a group: a clock later `entering` goes in at the top
    and `leaving` comes out at the bottom. Otherwise a pass reads `samples`, or writes `bits`
    in the place of their signs.
    """

    clocked = has_reset = True

    def __init__(self, folding: Folding, item_bits: int, *, fills: bool, drains: bool) -> None:
        self._folding, self._item_bits = folding, item_bits
        self._fills, self._drains = fills, drains
        self._group, nodes = folding.group * folding.nodes, folding.columns * folding.nodes
        self._items = (
            self._group * folding.groups if fills else min(self._group * folding.groups_out, nodes)
        )
        address = range(folding.fold)
        ports: dict[str, object] = {}
        if fills:
            ports |= {"shift_in": In(1), "entering": In(self._group * item_bits)}
            ports |= {"read_address": In(address), "samples": Out(nodes * item_bits)}
        if drains:
            ports |= {"shift_out": In(1), "leaving": Out(self._group)}
            ports |= {"write": In(1), "write_address": In(address), "bits": In(nodes)}
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width, fold = self._item_bits, self._folding.fold
        shift = getattr(self, "shift_in", 0) | getattr(self, "shift_out", 0)
        address, _ = counter(m, "shift_address", fold, shift)
        write, write_address = (
            register(m, "shifting", shift),
            register(m, "shifted_address", address),
        )
        word = Signal(self._items * width, name="next_word")
        if self._drains:
            write_address = Mux(self.write, self.write_address, write_address)
            write |= self.write
        stored = ram(
            m,
            "frame",
            fold,
            write=write,
            write_address=write_address,
            write_data=word,
            read_address=Mux(shift, address, self.read_address) if self._fills else address,
        )
        items = split(stored, width)
        shifted = items[self._group :] + (split(self.entering, width) if self._fills else [])
        if self._fills:
            m.d.comb += self.samples.eq(stored)
        if self._drains:
            m.d.comb += self.leaving.eq(Cat(item[-1] for item in items[: self._group]))
            # Nothing enters at the top of a store that only drains, so that group needs no choice.
            shifted += list(self.bits)[len(shifted) : self._items]
            for i, bit in enumerate(self.bits[: self._items]):
                shifted[i] = Cat(shifted[i][:-1], Mux(self.write, bit, shifted[i][-1]))
        m.d.comb += word.eq(Cat(shifted))
        return m

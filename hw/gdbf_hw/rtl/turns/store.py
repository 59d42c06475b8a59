"""A whole frame in RAM, which the streams reach a group at a time and the nodes all at once.

Each word of the RAM is a slice, with items for all block columns. A *group* is the few block
columns that a transposer handles together. To load a group, the store reads each word in turn,
shifts it down by a group, and writes it back with the new items at the top. When all the groups of
a frame have entered, each stands in its place. A result leaves at the bottom in the same way.
"""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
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

    clocked = True
    has_reset = True

    def __init__(self, folding: Folding, item_bits: int, *, fills: bool, drains: bool) -> None:
        """A store that `fills` takes frames in, and one that `drains` gives results out.

        Ports of a store that fills:
            shift_in, entering: shift the next word, and the group that enters it a clock later.
            read_address, samples: the slice that the nodes want, and its samples.

        Ports of a store that drains:
            shift_out, leaving: shift the next word, and the group that leaves it a clock later.
            write, write_address, bits: store the decisions on a slice.

        Latency: one clock for every read.
        """
        self._fold = folding.fold
        self._item_bits = item_bits
        self._fills = fills
        self._drains = drains
        self._group_items = folding.group * folding.nodes
        nodes = folding.columns * folding.nodes
        if fills:
            self._word_items = self._group_items * folding.groups
        else:
            self._word_items = min(self._group_items * folding.groups_out, nodes)

        ports: dict[str, object] = {}
        if fills:
            ports["shift_in"] = In(1)
            ports["entering"] = In(self._group_items * item_bits)
            ports["read_address"] = In(range(folding.fold))
            ports["samples"] = Out(nodes * item_bits)
        if drains:
            ports["shift_out"] = In(1)
            ports["leaving"] = Out(self._group_items)
            ports["write"] = In(1)
            ports["write_address"] = In(range(folding.fold))
            ports["bits"] = In(nodes)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shift_in = self.shift_in if self._fills else 0
        shift_out = self.shift_out if self._drains else 0
        shift = shift_in | shift_out
        shift_address, _ = counter(m, "shift_address", self._fold, shift)

        read_address = shift_address
        if self._fills:
            read_address = Mux(shift, shift_address, self.read_address)
        write = register(m, "shifting", shift)
        write_address = register(m, "shifted_address", shift_address)
        if self._drains:
            write |= self.write
            write_address = Mux(self.write, self.write_address, write_address)

        next_word = Signal(self._word_items * self._item_bits)
        stored = ram(
            m,
            "frame",
            self._fold,
            write=write,
            write_address=write_address,
            write_data=next_word,
            read_address=read_address,
        )
        items = split(stored, self._item_bits)
        if self._fills:
            m.d.comb += self.samples.eq(stored)
        if self._drains:
            m.d.comb += self.leaving.eq(Cat(item[-1] for item in items[: self._group_items]))
        m.d.comb += next_word.eq(Cat(self._next_items(items)))
        return m

    def _next_items(self, items: list[Value]) -> list[Value]:
        """Return the items to write: those that were read, shifted down, or the nodes' bits."""
        shifted = items[self._group_items :]
        if self._fills:
            shifted += split(self.entering, self._item_bits)
        else:
            # Nothing enters at the top of a store that only drains, so that group needs no choice.
            shifted += list(self.bits)[len(shifted) : self._word_items]

        if self._drains:
            for i, bit in enumerate(self.bits[: self._word_items]):
                sign = Mux(self.write, bit, shifted[i][-1])
                shifted[i] = Cat(shifted[i][:-1], sign)
        return shifted

"""Transposers: a stream brings block columns one after another, and a store takes G abreast.

A cell is the items of one block column that the nodes meet in one clock, so a group has G * F
cells. Cell c lies in RAM c mod G at address c div G. A stream's word is then one address of every
RAM. A store's word t is the cells g * F + t, and as G and F share no factor these too lie in G
different RAMs, rotated by t. The RAMs hold two groups, so that one fills while the other empties.
"""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import counter, named, register, split
from gdbf_hw.rtl.memory import ram
from gdbf_hw.rtl.parts import Part
from gdbf_model.cores.folding import Folding

_SHALLOW_WORDS, _MOST_LUT_RAM_BITS = 128, 12_000


class _Across:
    """The walk through the store's words of one group after another, a word for each `advance`."""

    def __init__(self, m: Module, folding: Folding, advance: Value) -> None:
        group, fold = folding.group, folding.fold
        self.step, self.ends = counter(m, "step", fold, advance)
        ended, upper = named(m, "group_ends", advance & self.ends), Signal(name="upper_half")
        m.d.sync += upper.eq(upper ^ ended)
        self.homes = [g * fold % group for g in range(group)]
        """The RAM of each block column's first cell."""
        first = [self.homes.index(k) * fold // group for k in range(group)]
        self.addresses = [
            Signal(range(2 * fold), init=first[k], name=f"address_{k}") for k in range(group)
        ]
        """For each RAM. A block column's address moves with it to the next RAM."""
        moved = [self.addresses[-1] + 1, *self.addresses[:-1]]
        for address, start, following in zip(self.addresses, first, moved, strict=True):
            restart = Mux(upper, start, start + fold)
            m.d.sync += address.eq(Mux(advance, Mux(self.ends, restart, following), address))
        self.turn = Signal(range(max(group, 2)), name="turn")
        """How many RAMs each block column has moved on."""
        wraps = self.ends | (self.turn == group - 1)
        m.d.sync += self.turn.eq(Mux(advance, Mux(wraps, 0, self.turn + 1), self.turn))


def _rotated(m: Module, cells: list[Value], amount: Value, direction: int) -> list[Value]:
    """Cell k of the result is cell k + direction * amount."""
    for stage in range((len(cells) - 1).bit_length()):
        by = (direction << stage) % len(cells)
        moved = Mux(amount[stage], Cat(cells[by:] + cells[:by]), Cat(cells))
        cells = split(named(m, f"rotated_{stage}", moved), len(cells[0]))
    return cells


def _needs_block_ram(words: stream.Interface, fold: int) -> bool:
    """A tool weighs each narrow bank alone, and would spend thousands of LUTs on them all."""
    return 2 * fold > _SHALLOW_WORDS and 2 * fold * len(words.payload) > _MOST_LUT_RAM_BITS


class InTransposer(Part):
    """Transposer: `words` in the order of the frame become groups for a store. It never stalls.

    A group leaves from the clock after its last word: `shift`, and `entering` a clock later.
    `loaded` rises when the group of the frame's `last` word has left, and falls at `start`.
    """

    clocked = has_reset = True

    def __init__(self, folding: Folding, item_bits: int) -> None:
        self._folding, self._cell = folding, folding.nodes * item_bits
        width = folding.group * self._cell
        ports = {"words": In(stream.Signature(width)), "last": In(1), "start": In(1)}
        super().__init__(ports | {"shift": Out(1), "entering": Out(width), "loaded": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        fold = self._folding.fold
        words = self.words
        reading = Signal()
        address, at_end = counter(m, "write_address", 2 * fold, words.valid)
        filled = named(m, "group_filled", words.valid & (at_end | (address == fold - 1)))
        across = _Across(m, self._folding, reading)
        final = register(m, "final_group", self.last, filled)
        m.d.sync += [
            reading.eq(filled | reading & ~across.ends),
            self.shift.eq(reading),
            self.loaded.eq(reading & across.ends & final | self.loaded & ~self.start),
        ]
        writing = {"write": words.valid, "write_address": address}
        writing["block"] = _needs_block_ram(words, fold)
        cells = [
            ram(
                m,
                f"bank_{k}",
                2 * fold,
                write_data=cell,
                read_address=across.addresses[k],
                **writing,
            )
            for k, cell in enumerate(split(words.payload, self._cell))
        ]
        cells = _rotated(m, cells, register(m, "turn_read", across.turn), 1)
        word = register(m, "turned", Cat(cells[home] for home in across.homes))
        m.d.comb += [words.ready.eq(1), self.entering.eq(word)]
        return m


class OutTransposer(Part):
    """Transposer: after `unloaded`, a store's groups become `words` in the order of the frame.

    It asks for each word with `shift`, and has `leaving` a clock later.
    """

    clocked = has_reset = True

    def __init__(self, folding: Folding) -> None:
        self._folding, width = folding, folding.group * folding.nodes
        ports = {"unloaded": In(1), "shift": Out(1), "leaving": In(width)}
        super().__init__(ports | {"words": Out(stream.Signature(width))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        folding, fold, words = self._folding, self._folding.fold, self.words
        active = Signal()
        begun = Signal(range(3))
        filled = Signal(range(3))
        step, ends = counter(m, "shift_step", fold, self.shift)
        _, final = counter(m, "group", folding.groups_out, self.shift & ends)
        opens = named(m, "opens", step == 0)
        m.d.comb += self.shift.eq(active & ~(opens & (begun == 2)))

        arriving = Signal()
        write = Signal()
        across = _Across(m, folding, write)
        columns = split(register(m, "left", self.leaving), folding.nodes)
        cells = _rotated(
            m, [columns[across.homes.index(k)] for k in range(folding.group)], across.turn, -1
        )

        read = named(m, "read", (filled != 0) & (words.ready | ~words.valid))
        address, at_end = counter(m, "read_address", 2 * fold, read)
        emptied = named(m, "group_emptied", read & (at_end | (address == fold - 1)))
        m.d.sync += [
            active.eq(self.unloaded | active & ~(self.shift & ends & final)),
            arriving.eq(self.shift),
            write.eq(arriving),
            begun.eq(begun + (self.shift & opens) - emptied),
            filled.eq(filled + (write & across.ends) - emptied),
            words.valid.eq(read | words.valid & ~words.ready),
        ]
        ports = {"write": write, "read": read, "read_address": address}
        ports["block"] = _needs_block_ram(words, fold)
        banks = [
            ram(
                m,
                f"bank_{k}",
                2 * fold,
                write_data=cell,
                write_address=across.addresses[k],
                **ports,
            )
            for k, cell in enumerate(cells)
        ]
        m.d.comb += words.payload.eq(Cat(banks))
        return m

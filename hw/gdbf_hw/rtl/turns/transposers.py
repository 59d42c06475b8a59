"""Transposers: a stream brings block columns one after another, and a store takes G abreast.

Those G block columns are a *group*. A *cell* is the items of one block column that the nodes meet
in one clock, so with a fold of F a group has G * F cells. A transposer has G RAMs, its *banks*, and
cell c lies in bank c mod G at address c div G.

A stream's word is then one address of every bank. A store's word t is the cells g * F + t. As G and
F share no factor, these too lie in G different banks, rotated by t. So either kind of word takes
one clock. The banks hold two groups, so that one fills while the other empties.
"""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import counter, named, register, split
from gdbf_hw.rtl.memory import ram
from gdbf_hw.rtl.parts import Part
from gdbf_model.cores.folding import Folding

_GROUPS_HELD = 2
_MOST_LUT_RAM_WORDS = 128
_MOST_LUT_RAM_BITS = 12_000


class _StoreWalk:
    """The walk through the store's words of one group after another, a word for each `advance`."""

    def __init__(self, m: Module, folding: Folding, advance: Value) -> None:
        banks = folding.group
        fold = folding.fold
        _, last_step = counter(m, "step", fold, advance)
        self.ends = last_step
        """Whether this is the last word of its group."""
        group_ends = named(m, "group_ends", advance & self.ends)
        upper_half = Signal()
        m.d.sync += upper_half.eq(upper_half ^ group_ends)

        self.homes = [(column * fold) % banks for column in range(banks)]
        """The bank of each block column's first cell."""
        starts = [(self.homes.index(bank) * fold) // banks for bank in range(banks)]
        self.addresses = [
            Signal(range(_GROUPS_HELD * fold), init=start, name=f"address_{bank}")
            for bank, start in enumerate(starts)
        ]
        """The address for each bank."""

        # A block column's address moves with it to the next bank, and rises after the last bank.
        moved = [self.addresses[-1] + 1, *self.addresses[:-1]]
        for address, start, following in zip(self.addresses, starts, moved, strict=True):
            in_other_half = Mux(upper_half, start, start + fold)
            m.d.sync += address.eq(Mux(advance, Mux(self.ends, in_other_half, following), address))

        self.turn = Signal(range(max(banks, 2)), name="turn")
        """How many banks each block column has moved on from its home."""
        wraps = self.ends | (self.turn == banks - 1)
        m.d.sync += self.turn.eq(Mux(advance, Mux(wraps, 0, self.turn + 1), self.turn))


def _stream_walk(m: Module, name: str, fold: int, advance: Value) -> tuple[Value, Value]:
    """Count through a stream's words. Return their address, and whether it ends a group."""
    address, ends_upper_half = counter(m, name, _GROUPS_HELD * fold, advance)
    return address, ends_upper_half | (address == fold - 1)


def _rotated(m: Module, cells: list[Value], amount: Value, direction: int) -> list[Value]:
    """Rotate the cells with a barrel shifter. Cell k of the result is k + direction * amount."""
    for stage in range((len(cells) - 1).bit_length()):
        places = (direction << stage) % len(cells)
        moved = Mux(amount[stage], Cat(cells[places:] + cells[:places]), Cat(cells))
        cells = split(named(m, f"rotated_{stage}", moved), len(cells[0]))
    return cells


def _needs_block_ram(words: stream.Interface, fold: int) -> bool:
    """Return whether the banks together are too large for RAM in LUTs.

    A tool weighs each narrow bank alone, and would spend thousands of LUTs on them all.
    """
    depth = _GROUPS_HELD * fold
    return depth > _MOST_LUT_RAM_WORDS and depth * len(words.payload) > _MOST_LUT_RAM_BITS


class InTransposer(Part):
    """Transposer: `words` in the order of the frame become groups for a store. It never stalls.

    A group leaves from the clock after its last word: `shift`, and `entering` a clock later.
    `loaded` rises when the group of the frame's `last` word has left, and falls at `start`.
    """

    clocked = True
    has_reset = True

    def __init__(self, folding: Folding, item_bits: int) -> None:
        """Ports:
            words, last: the stream from the gearbox, and whether its word ends a frame.
            start: the nodes take the loaded frame.
            shift, entering: to the store.
            loaded: the store holds a whole frame.

        Latency: a group's first `shift` comes two clocks after its last word, and the others follow
        in the next F - 1 clocks.
        """
        self._folding = folding
        self._cell_bits = folding.nodes * item_bits
        width = folding.group * self._cell_bits
        super().__init__(
            {
                "words": In(stream.Signature(width)),
                "last": In(1),
                "start": In(1),
                "shift": Out(1),
                "entering": Out(width),
                "loaded": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        fold = self._folding.fold
        words = self.words
        write_address, ends_group = _stream_walk(m, "write_address", fold, words.valid)
        group_filled = named(m, "group_filled", words.valid & ends_group)

        reading = Signal()
        walk = _StoreWalk(m, self._folding, reading)
        final_group = register(m, "final_group", self.last, group_filled)
        m.d.sync += [
            reading.eq(group_filled | (reading & ~walk.ends)),
            self.shift.eq(reading),
            self.loaded.eq((reading & walk.ends & final_group) | (self.loaded & ~self.start)),
        ]

        cells = [
            ram(
                m,
                f"bank_{bank}",
                _GROUPS_HELD * fold,
                write=words.valid,
                write_address=write_address,
                write_data=cell,
                read_address=walk.addresses[bank],
                block=_needs_block_ram(words, fold),
            )
            for bank, cell in enumerate(split(words.payload, self._cell_bits))
        ]
        turn_read = register(m, "turn_read", walk.turn)
        at_home = _rotated(m, cells, turn_read, direction=1)
        turned = register(m, "turned", Cat(at_home[home] for home in walk.homes))
        m.d.comb += [words.ready.eq(1), self.entering.eq(turned)]
        return m


class OutTransposer(Part):
    """Transposer: after `unloaded`, a store's groups become `words` in the order of the frame.

    It asks for each word with `shift`, and has `leaving` a clock later.
    """

    clocked = True
    has_reset = True

    def __init__(self, folding: Folding) -> None:
        """Ports:
            unloaded: the store holds a result.
            shift, leaving: to and from the store.
            words: the stream to the gearbox.

        Latency: the first word is offered F + 4 clocks after `unloaded`, when the first group is
        whole in the banks.
        """
        self._folding = folding
        width = folding.group * folding.nodes
        super().__init__(
            {
                "unloaded": In(1),
                "shift": Out(1),
                "leaving": In(width),
                "words": Out(stream.Signature(width)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        folding = self._folding
        words = self.words
        active = Signal()  # The store still has some of the result.
        begun = Signal(range(_GROUPS_HELD + 1))  # The groups that have a place in the banks.
        filled = Signal(range(_GROUPS_HELD + 1))  # The groups that are whole there.

        # A group is asked for only when there is room for all of it.
        step, last_step = counter(m, "shift_step", folding.fold, self.shift)
        _, last_group = counter(m, "group", folding.groups_out, self.shift & last_step)
        opens = named(m, "opens", step == 0)
        m.d.comb += self.shift.eq(active & ~(opens & (begun == _GROUPS_HELD)))

        # Its words arrive a clock after `shift`, and are written in the clock after that.
        arriving = Signal()
        write = Signal()
        walk = _StoreWalk(m, folding, write)
        columns = split(register(m, "left", self.leaving), folding.nodes)
        at_home = [columns[walk.homes.index(bank)] for bank in range(folding.group)]
        cells = _rotated(m, at_home, walk.turn, direction=-1)

        read = named(m, "read", (filled != 0) & (words.ready | ~words.valid))
        read_address, ends_group = _stream_walk(m, "read_address", folding.fold, read)
        group_emptied = named(m, "group_emptied", read & ends_group)
        m.d.sync += [
            active.eq(self.unloaded | (active & ~(self.shift & last_step & last_group))),
            arriving.eq(self.shift),
            write.eq(arriving),
            begun.eq(begun + (self.shift & opens) - group_emptied),
            filled.eq(filled + (write & walk.ends) - group_emptied),
            words.valid.eq(read | (words.valid & ~words.ready)),
        ]

        stored = [
            ram(
                m,
                f"bank_{bank}",
                _GROUPS_HELD * folding.fold,
                write=write,
                write_address=walk.addresses[bank],
                write_data=cell,
                read=read,
                read_address=read_address,
                block=_needs_block_ram(words, folding.fold),
            )
            for bank, cell in enumerate(cells)
        ]
        m.d.comb += words.payload.eq(Cat(stored))
        return m

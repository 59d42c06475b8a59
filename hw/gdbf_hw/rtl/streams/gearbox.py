"""Changing the width of a stream."""

from itertools import groupby

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import lookup, named, split
from gdbf_hw.rtl.parts import Part
from gdbf_model.cycle.gearbox import GearPlan


class Gearbox(Part):
    """Gearbox: regroups each frame's items from the words `given` into the words `made`.

    `held` has the latest words, of which the top `level` grains are unused. A fixed program moves
    one run of them a clock into the output register; it can also skip items and leave zeros.
    `last` goes with a frame's last word.
    """

    clocked = has_reset = True

    def __init__(self, plan: GearPlan, item_bits: int = 1) -> None:
        self._plan, self._grain_bits = plan, plan.grain * item_bits
        super().__init__(
            {
                "given": In(stream.Signature(plan.lanes_in * item_bits)),
                "made": Out(stream.Signature(plan.lanes_out * item_bits)),
                "last": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, given, made = self._plan, self.given, self.made
        word, capacity = plan.lanes_in // plan.grain, plan.capacity // plan.grain
        moving = Signal()
        level = Signal(range(capacity + 1))
        move = self._program(m, moving)

        m.d.comb += moving.eq((level >= move["need"]) & (made.ready | ~made.valid))
        left = named(m, "left", (level - move["take"])[: len(level)])
        frees_a_word = all(step.take >= plan.lanes_in for step in plan.moves)
        makes_room = moving if frees_a_word else moving & (level <= move["room"])
        m.d.comb += given.ready.eq((level <= capacity - word) | makes_room)
        taken = named(m, "taken", given.valid & given.ready)
        after = [Mux(moving, left + extra, level + extra) for extra in (0, word)]
        m.d.sync += level.eq(Mux(taken, after[1], after[0]))
        held = Signal(capacity * self._grain_bits, reset_less=True)
        m.d.sync += held.eq(Mux(taken, Cat(held, given.payload)[len(given.payload) :], held))

        run = self._aligned(m, held, named(m, "reach", level + move["place"]))
        output = Signal.like(made.payload, name="output_word", reset_less=True)
        earlier = Mux(move["opens"], 0, output)
        grains = zip(
            move["mask"],
            split(run, self._grain_bits),
            split(earlier, self._grain_bits),
            strict=True,
        )
        m.d.sync += [
            output.eq(Mux(moving, Cat(Mux(*grain) for grain in grains), output)),
            made.valid.eq(Mux(moving, move["ends_word"], made.valid & ~made.ready)),
            self.last.eq(Mux(moving, move["ends_frame"], self.last)),
        ]
        m.d.comb += made.payload.eq(output)
        return m

    def _aligned(self, m: Module, held: Value, reach: Value) -> Value:
        """The word whose lane 0 lies `reach` grains below the top of `held`."""
        bits, size = self._grain_bits, len(self.made.payload)
        places = max(move.place for move in self._plan.moves) // self._plan.grain
        most = len(held) // bits + places
        if most == 1:
            return Cat(held, Const(0, size))[:size]
        # Shifting by reach - 1 saves a stage when the capacity is a power of two.
        amount = named(m, "amount", (reach - 1)[: (most - 1).bit_length()])
        below = ((1 << len(amount)) * bits) - len(held)
        window = Cat(Const(0, below), held, Const(0, size - bits))
        for stage in reversed(range(len(amount))):
            step = (1 << stage) * bits
            window = named(m, f"window_{stage}", Mux(amount[stage], window[:-step], window[step:]))
        return window

    def _program(self, m: Module, moving: Value) -> dict[str, Value]:
        """The present move's fields, in grains. Equal moves share an entry, with a count."""
        plan, grain = self._plan, self._plan.grain
        rows = [
            {
                "take": move.take // grain,
                # The first move waits for its frame, even if it only makes zeros.
                "need": move.take // grain or int(index == 0),
                "room": (plan.capacity - plan.lanes_in + move.take) // grain,
                "place": move.place // grain,
                "mask": ((1 << move.take // grain) - 1) * move.kept << move.place // grain,
                "opens": int(plan.moves[index - 1].ends_word),
                "ends_word": int(move.ends_word),
                "ends_frame": int(index == len(plan.moves) - 1),
            }
            for index, move in enumerate(plan.moves)
        ]
        entries = [row | {"repeats": len(list(run)) - 1} for row, run in groupby(rows)]
        entry = Signal(range(max(len(entries), 2)))
        advance = Signal()
        m.d.sync += entry.eq(Mux(advance, Mux(entry == len(entries) - 1, 0, entry + 1), entry))
        fields = {}
        for name in entries[0]:
            first, *rest = (row[name] for row in entries)
            width = plan.lanes_out // grain if name == "mask" else max(first, *rest, 1).bit_length()
            if set(rest) <= {first} and name != "repeats":
                fields[name] = Const(first, width)
                continue
            fields[name] = field = Signal(width, name=name, init=first)
            waiting = Mux(moving, field - 1, field) if name == "repeats" else field
            m.d.sync += field.eq(Mux(advance, lookup(entry, [*rest, first], width), waiting))
        m.d.comb += advance.eq(moving & (fields["repeats"] == 0))
        return fields

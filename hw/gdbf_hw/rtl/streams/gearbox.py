"""Changing the width of a stream.

A gearbox shifts the words that arrive into a buffer, and builds each output word from runs of
neighbouring items in that buffer. Every frame is regrouped in the same way, so the model works out
a list of moves beforehand, the `GearPlan`, and the hardware steps through it, a move a clock.

Items always move in multiples of the plan's `grain`, so all sizes here are counted in grains.
"""

from itertools import groupby
from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import lookup, named, split
from gdbf_hw.rtl.parts import Part
from gdbf_model.cores.gearbox import GearPlan


class _Instruction(NamedTuple):
    """A move as the hardware reads it. The fields are integers, or the registers that hold them."""

    take: Any
    """The grains that the move uses up."""
    need: Any
    """The grains that must be in the buffer before it can be made."""
    room: Any
    """The highest level at which it leaves room for another word."""
    place: Any
    """Where its run begins in the output word."""
    mask: Any
    """The grains of the output word that it writes."""
    opens: Any
    """Whether it begins an output word, and so clears the other grains."""
    ends_word: Any
    ends_frame: Any
    repeats: Any = 0
    """How many equal moves follow it."""


def _instruction(plan: GearPlan, index: int) -> _Instruction:
    """Return the instruction for one of the plan's moves."""
    move = plan.moves[index]
    take = move.take // plan.grain
    place = move.place // plan.grain
    return _Instruction(
        take=take,
        # The first move waits for its frame, even if it only makes zeros.
        need=max(take, 1) if index == 0 else take,
        room=(plan.capacity - plan.lanes_in + move.take) // plan.grain,
        place=place,
        mask=((1 << take) - 1) << place if move.kept else 0,
        opens=int(plan.moves[index - 1].ends_word),
        ends_word=int(move.ends_word),
        ends_frame=int(index == len(plan.moves) - 1),
    )


def _program(plan: GearPlan) -> list[_Instruction]:
    """Return the instructions for a frame. Equal moves in a row share one, with a count."""
    instructions = [_instruction(plan, index) for index in range(len(plan.moves))]
    return [first._replace(repeats=len(list(run)) - 1) for first, run in groupby(instructions)]


class Gearbox(Part):
    """Gearbox: regroups each frame's items from the words `given` into the words `made`.

    `held` has the latest words, of which the top `level` grains are unused. A fixed program moves
    one run of them a clock into the output register; it can also skip items and leave zeros.
    `last` goes with a frame's last word.
    """

    clocked = True
    has_reset = True

    def __init__(self, plan: GearPlan, item_bits: int = 1) -> None:
        """Ports:
            given: the stream of input words.
            made: the stream of output words.
            last: high while `made` offers the last word of a frame.

        Latency: a word is offered a clock after its last move. A move comes a clock after its items
        were taken, at the earliest.
        """
        self._plan = plan
        self._grain_bits = plan.grain * item_bits
        super().__init__(
            {
                "given": In(stream.Signature(plan.lanes_in * item_bits)),
                "made": Out(stream.Signature(plan.lanes_out * item_bits)),
                "last": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        moving = Signal()
        level = Signal(range(self._plan.capacity // self._plan.grain + 1))
        move = self._fetch(m, moving)
        m.d.comb += moving.eq((level >= move.need) & (self.made.ready | ~self.made.valid))

        buffer = self._fill(m, move, moving, level)
        reach = named(m, "reach", level + move.place)
        self._emit(m, move, moving, self._aligned(m, buffer, reach))
        return m

    def _fetch(self, m: Module, moving: Value) -> _Instruction:
        """Step through the program, and return the present instruction.

        Each field that varies has a register, which loads the next instruction's value from a
        table. No table then lies on the path to `moving`.
        """
        program = _program(self._plan)
        entry = Signal(range(max(len(program), 2)))
        advance = Signal()
        next_entry = Mux(entry == len(program) - 1, 0, entry + 1)
        m.d.sync += entry.eq(Mux(advance, next_entry, entry))

        fields = {}
        for name in _Instruction._fields:
            first, *later = (getattr(instruction, name) for instruction in program)
            if name == "mask":
                width = self._plan.lanes_out // self._plan.grain
            else:
                width = max(first, *later, 1).bit_length()
            if name != "repeats" and all(value == first for value in later):
                fields[name] = Const(first, width)
                continue
            field = Signal(width, name=name, init=first)
            meanwhile = Mux(moving, field - 1, field) if name == "repeats" else field
            following = lookup(entry, [*later, first], width)
            m.d.sync += field.eq(Mux(advance, following, meanwhile))
            fields[name] = field

        move = _Instruction(**fields)
        m.d.comb += advance.eq(moving & (move.repeats == 0))
        return move

    def _fill(self, m: Module, move: _Instruction, moving: Value, level: Signal) -> Signal:
        """Take a word whenever it fits, and keep `level`. Return the buffer."""
        plan = self._plan
        word_grains = plan.lanes_in // plan.grain
        capacity = plan.capacity // plan.grain
        left = named(m, "left", (level - move.take)[: len(level)])

        always_frees_a_word = all(step.take >= plan.lanes_in for step in plan.moves)
        makes_room = moving if always_frees_a_word else moving & (level <= move.room)
        m.d.comb += self.given.ready.eq((level <= capacity - word_grains) | makes_room)
        taken = named(m, "taken", self.given.valid & self.given.ready)

        def level_after(arriving: int) -> Value:
            return Mux(moving, left + arriving, level + arriving)

        m.d.sync += level.eq(Mux(taken, level_after(word_grains), level_after(0)))

        buffer = Signal(capacity * self._grain_bits, name="held", reset_less=True)
        word = self.given.payload
        m.d.sync += buffer.eq(Mux(taken, Cat(buffer, word)[len(word) :], buffer))
        return buffer

    def _aligned(self, m: Module, buffer: Value, reach: Value) -> Value:
        """Return the word whose lane 0 lies `reach` grains below the top of the buffer.

        This is a barrel shifter, which narrows its window by a power of two in each stage.
        """
        grain_bits = self._grain_bits
        word_bits = len(self.made.payload)
        last_place = max(move.place for move in self._plan.moves) // self._plan.grain
        longest_reach = len(buffer) // grain_bits + last_place
        if longest_reach == 1:
            return Cat(buffer, Const(0, word_bits))[:word_bits]

        # Shifting by reach - 1 saves a stage when the capacity is a power of two.
        stages = (longest_reach - 1).bit_length()
        amount = named(m, "amount", (reach - 1)[:stages])
        zeros_below = Const(0, (1 << stages) * grain_bits - len(buffer))
        zeros_above = Const(0, word_bits - grain_bits)
        window = Cat(zeros_below, buffer, zeros_above)
        for stage in reversed(range(stages)):
            step = (1 << stage) * grain_bits
            window = named(m, f"window_{stage}", Mux(amount[stage], window[:-step], window[step:]))
        return window

    def _emit(self, m: Module, move: _Instruction, moving: Value, run: Value) -> None:
        """Write the masked grains of `run` into the output word, and offer that when it is full."""
        made = self.made
        output = Signal.like(made.payload, name="output_word", reset_less=True)
        new_grains = split(run, self._grain_bits)
        old_grains = split(Mux(move.opens, 0, output), self._grain_bits)
        merged = Cat(
            Mux(writes, new, old)
            for writes, new, old in zip(move.mask, new_grains, old_grains, strict=True)
        )
        m.d.sync += [
            output.eq(Mux(moving, merged, output)),
            made.valid.eq(Mux(moving, move.ends_word, made.valid & ~made.ready)),
            self.last.eq(Mux(moving, move.ends_frame, self.last)),
        ]
        m.d.comb += made.payload.eq(output)

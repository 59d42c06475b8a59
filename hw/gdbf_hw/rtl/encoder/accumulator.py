"""The first half of encoding: the syndrome of the information alone."""

from math import gcd

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.encoder.plan import Plan
from gdbf_hw.rtl.encoder.sums import Rings, select
from gdbf_hw.rtl.logic import named
from gdbf_hw.rtl.parts import Part


class Accumulator(Part):
    """Accumulator: adds each `beat` that is `taken` to the syndrome, and then reads that out.

    `syndrome_r` is the ring of block row r. It turns by a beat's lanes for each beat, so the bits
    of a block column all enter at the same taps; `beats_a_b` holds those of beats a to b.
    A clock after each `reading`, `terms` has the next few bits of every ring, and otherwise 0.
    """

    clocked = True

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        ports = dict.fromkeys(("wipe", "taken", "reading", "last_read"), In(1))
        ports |= {"beat": In(plan.design.lanes), "position": In(plan.streams.beats.bit_length())}
        super().__init__({**ports, "terms": Out(plan.syndrome_terms)})

    def elaborate(self, platform: object) -> Module:
        m, plan = Module(), self._plan
        checks = plan.design.code.m
        syndrome = Rings("syndrome", checks, plan.z)
        adding = Signal(reset_less=True)
        m.d.sync += adding.eq(self.taken)
        taps: list[list[Value]] = [[] for _ in range(checks)]
        for (first, last), runs in plan.runs_by_beats().items():
            within = during(m, self, first, last)
            held = Signal(len(runs), name=f"beats_{first}_{last}", reset_less=True)
            m.d.sync += held.eq(Mux(within, Cat(self.beat[run.lane] for run in runs), 0))
            for bit, run in zip(held, runs, strict=True):
                for place in run.places:
                    taps[place].append(bit)
        turning = named(m, "turning", adding | self._read(m, syndrome))
        syndrome.turn(m, plan.design.lanes, taps, turning, self.wipe)
        return m

    def _read(self, m: Module, syndrome: Rings) -> Value:
        """Drive `terms`. Returns whether the reading has used up a turn of the rings."""
        plan = self._plan
        z, lanes, stride, steps = plan.z, plan.design.lanes, plan.streams.stride, plan.streams.steps
        rows = range(0, len(syndrome.bits), z)
        offsets = [step * stride % lanes for step in range(min(lanes // gcd(lanes, stride), steps))]
        windows = [
            Cat(syndrome.bits[row + (offset + i) % z] for row in rows for i in range(stride))
            for offset in offsets
        ]
        phase: Value = Const(0, 1)
        if len(offsets) > 1:
            phase = Signal(range(len(offsets)), name="phase", reset_less=True)
            m.d.sync += phase.eq(Mux(self.reading & (phase != len(offsets) - 1), phase + 1, 0))
        # The last step would otherwise take some bits a second time.
        fresh = Cat(Const(i < z - (steps - 1) * stride, 1) for _ in rows for i in range(stride))
        window = named(m, "window", select(windows, phase))
        held = Signal(len(window), reset_less=True)
        m.d.sync += held.eq(Mux(self.reading, Mux(self.last_read, window & fresh, window), 0))
        m.d.comb += self.terms.eq(held)
        return self.reading & select([Const(at + stride >= lanes, 1) for at in offsets], phase)


def during(m: Module, part: Part, first: int, last: int) -> Value:
    """Whether the next beat to be `taken` is one of these. The part's `wipe` starts a frame."""
    within = Signal(name=f"in_{first}_{last}", reset_less=True)
    stays = within & (part.position != last)
    after = stays | (part.position == first - 1) if first else stays
    m.d.sync += within.eq(Mux(part.wipe, first == 0, Mux(part.taken, after, within)))
    return within

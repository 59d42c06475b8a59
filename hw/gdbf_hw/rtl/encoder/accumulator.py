"""The first half of encoding: the syndrome of the information alone.

The syndrome of each block row is a ring, which turns by `lanes` places for each beat. While a lane
brings bits of one block column, they therefore all enter the rings at the same places, its taps.
The beats in which that holds are a run, and a gate opens each run's taps for just those beats.

Afterwards the solver reads `stride` bits of each ring in a clock. The rings can only turn by
`lanes`, so a window moves over their low bits, and they turn whenever it has passed that many.
"""

from math import gcd

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.encoder.plan import EncoderPlan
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

    def __init__(self, plan: EncoderPlan) -> None:
        """Ports:
            wipe: set the syndrome to 0, for a new frame.
            taken, beat, position: each beat of information, and its number in the frame.
            reading, last_read: read the next bits of the syndrome, and whether they are the last.
            terms: the bits that were read, `stride` from each ring.

        Latency: two clocks from a beat to the syndrome, and one from `reading` to `terms`.
        """
        self._plan = plan
        super().__init__(
            {
                "wipe": In(1),
                "taken": In(1),
                "reading": In(1),
                "last_read": In(1),
                "beat": In(plan.design.lanes),
                "position": In(plan.streams.beats.bit_length()),
                "terms": Out(plan.syndrome_terms),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design = self._plan.design
        syndrome = Rings("syndrome", design.code.m, self._plan.z)
        adding = Signal(reset_less=True)
        m.d.sync += adding.eq(self.taken)

        taps = self._taps(m)
        turn_is_read = self._read(m, syndrome)
        turning = named(m, "turning", adding | turn_is_read)
        syndrome.turn(m, design.lanes, taps, when=turning, clear=self.wipe)
        return m

    def _taps(self, m: Module) -> list[list[Value]]:
        """Return the bits that enter each place of the syndrome, a clock after their beat."""
        taps: list[list[Value]] = [[] for _ in range(self._plan.design.code.m)]
        for (first, last), runs in self._plan.runs_by_beats().items():
            within = during(m, self, first, last)
            gated = Signal(len(runs), name=f"beats_{first}_{last}", reset_less=True)
            m.d.sync += gated.eq(Mux(within, Cat(self.beat[run.lane] for run in runs), 0))
            for bit, run in zip(gated, runs, strict=True):
                for place in run.places:
                    taps[place].append(bit)
        return taps

    def _read(self, m: Module, syndrome: Rings) -> Value:
        """Drive `terms`. Return whether this reading uses up a turn of the rings."""
        z = self._plan.z
        lanes = self._plan.design.lanes
        stride = self._plan.streams.stride
        steps = self._plan.streams.steps
        ring_starts = range(0, len(syndrome.bits), z)

        # The window's offset repeats after this many steps. `phase` says where it is.
        phases = min(lanes // gcd(lanes, stride), steps)
        offsets = [(step * stride) % lanes for step in range(phases)]
        phase: Value = Const(0, 1)
        if phases > 1:
            phase = Signal(range(phases), name="phase", reset_less=True)
            m.d.sync += phase.eq(Mux(self.reading & (phase != phases - 1), phase + 1, 0))

        def window_at(offset: int) -> Value:
            places = [(offset + i) % z for i in range(stride)]
            return Cat(syndrome.bits[start + place] for start in ring_starts for place in places)

        window = named(m, "window", select([window_at(offset) for offset in offsets], phase))

        # The last step would otherwise take some bits a second time.
        bits_of_last_step = z - (steps - 1) * stride
        unread_of_a_ring = [Const(i < bits_of_last_step, 1) for i in range(stride)]
        unread = Cat(unread_of_a_ring * len(ring_starts))
        terms = Signal(len(window), name="held", reset_less=True)
        m.d.sync += terms.eq(Mux(self.reading, Mux(self.last_read, window & unread, window), 0))
        m.d.comb += self.terms.eq(terms)

        passes_a_turn = [Const(offset + stride >= lanes, 1) for offset in offsets]
        return self.reading & select(passes_a_turn, phase)


def during(m: Module, part: Part, first: int, last: int) -> Value:
    """Return whether the next beat to be taken is one of those from `first` to `last`.

    The part must have the ports `taken` and `position`, and `wipe`, which starts a frame.
    """
    within = Signal(name=f"in_{first}_{last}", reset_less=True)
    after_beat = within & (part.position != last)
    if first > 0:
        after_beat |= part.position == first - 1
    m.d.sync += within.eq(Mux(part.wipe, first == 0, Mux(part.taken, after_beat, within)))
    return within

"""The end of a frame: every beat from the first that has a parity bit."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.encoder.plan import Plan
from gdbf_hw.rtl.encoder.sums import select
from gdbf_hw.rtl.logic import named
from gdbf_hw.rtl.parts import Part


class Tail(Part):
    """Tail: `word` is beat `index` of the end of the frame.

    Its bits are those of `parity`, the trailing zeros, and any information that lies among them,
    which `late` keeps from the last beats that were `taken`.
    """

    clocked = True

    def __init__(self, plan: Plan) -> None:
        self._plan, streams, lanes = plan, plan.streams, plan.design.lanes
        ports = {"taken": In(1), "beat": In(lanes), "parity": In(len(plan.held))}
        ports["index"] = In((streams.frame_beats - streams.head_beats).bit_length())
        super().__init__({**ports, "word": Out(lanes)})

    def elaborate(self, platform: object) -> Module:
        m, plan = Module(), self._plan
        framing, streams, lanes = plan.design.framing, plan.streams, plan.design.lanes
        head = streams.head_beats * lanes
        values = dict(zip(plan.held.tolist(), self.parity, strict=True))
        if head < framing.k:
            late = Signal(streams.beats * lanes - head, reset_less=True)
            m.d.sync += late.eq(Mux(self.taken, Cat(late[lanes:], self.beat), late))
            values |= dict(zip(framing.information[head:].tolist(), late, strict=False))
        bits = [values[bit] for bit in framing.sent[head:].tolist()]
        bits += [Const(0, 1)] * (streams.frame_beats * lanes - len(framing.sent))
        words = [
            named(m, f"beat_{(head + low) // lanes}", Cat(bits[low : low + lanes]))
            for low in range(0, len(bits), lanes)
        ]
        m.d.comb += self.word.eq(select(words, self.index))
        return m

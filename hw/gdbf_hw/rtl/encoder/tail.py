"""The end of a frame, which is every beat from the first that has a parity bit.

Once the solver has finished, each bit of those beats stands in some register. The tail wires the
bits into beats, and a tree of multiplexers picks one beat at a time.
"""

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.encoder.plan import EncoderPlan
from gdbf_hw.rtl.encoder.sums import select
from gdbf_hw.rtl.logic import named
from gdbf_hw.rtl.parts import Part


class Tail(Part):
    """Tail: `word` is beat `index` of the end of the frame.

    Its bits are those of `parity`, the trailing zeros, and any information that lies among them,
    which `late` keeps from the last beats that were `taken`.
    """

    clocked = True

    def __init__(self, plan: EncoderPlan) -> None:
        """Ports:
            taken, beat: each beat of information.
            parity: the code bits in the solver's state.
            index, word: the number of a beat within the tail, and that beat.

        Latency: none from `index` to `word`.
        """
        self._plan = plan
        super().__init__(
            {
                "taken": In(1),
                "beat": In(plan.design.lanes),
                "parity": In(len(plan.state_bits)),
                "index": In(plan.tail_beats.bit_length()),
                "word": Out(plan.design.lanes),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        framing = self._plan.design.framing
        lanes = self._plan.design.lanes
        streams = self._plan.streams
        head_bits = streams.head_beats * lanes

        by_code_bit = dict(zip(self._plan.state_bits.tolist(), self.parity, strict=True))
        if head_bits < framing.k:
            late = Signal(streams.beats * lanes - head_bits, reset_less=True)
            m.d.sync += late.eq(Mux(self.taken, Cat(late[lanes:], self.beat), late))
            late_information = framing.information[head_bits:].tolist()
            by_code_bit.update(zip(late_information, late, strict=False))

        bits = [by_code_bit[bit] for bit in framing.sent[head_bits:].tolist()]
        trailing_zeros = streams.frame_beats * lanes - len(framing.sent)
        bits += [Const(0, 1)] * trailing_zeros

        words = []
        for number, start in enumerate(range(0, len(bits), lanes), start=streams.head_beats):
            words.append(named(m, f"beat_{number}", Cat(bits[start : start + lanes])))
        m.d.comb += self.word.eq(select(words, self.index))
        return m

"""Adding a link's pseudo-random sequence to a stream of frames, which also removes it."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import named, split
from gdbf_hw.rtl.parts import Part
from gdbf_model.codes.randomisers import RANDOMISERS
from gdbf_model.design.framing import Framing


class Randomiser(Part):
    """Randomiser: `made` is the beat `given`, with an item inverted wherever the sequence has a 1.

    The LFSR moves on by a beat with each `advance`, and returns to its seed after a frame's `last`.
    Lanes beyond the end of the frame pass unchanged.
    """

    clocked = has_reset = True

    def __init__(self, framing: Framing, lanes: int, item_bits: int = 1) -> None:
        self._lfsr, self._length = RANDOMISERS[framing.randomiser], framing.length
        self._lanes, self._item_bits = lanes, item_bits
        width = lanes * item_bits
        super().__init__({"advance": In(1), "last": In(1), "given": In(width), "made": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m, lfsr, lanes = Module(), self._lfsr, self._lanes
        state = Const(lfsr.seed, lfsr.degree)
        if self._length > lanes:
            state = Signal(lfsr.degree, init=lfsr.seed, name="lfsr")
        # Each later bit of the sequence is a sum of state bits, which a mask marks.
        masks = lfsr.continued([1 << i for i in range(lfsr.degree)], lanes + lfsr.degree)
        sums = (Cat(bit for i, bit in enumerate(state) if mask >> i & 1).xor() for mask in masks)
        sequence = named(m, "sequence", Cat(sums))
        if self._length > lanes:
            with m.If(self.advance):
                m.d.sync += state.eq(Mux(self.last, lfsr.seed, sequence[lanes:]))
        used = (self._length - 1) % lanes + 1
        inverted = [*sequence[:used], *(bit & ~self.last for bit in sequence[used:lanes])]
        items = zip(split(self.given, self._item_bits), inverted, strict=True)
        m.d.comb += self.made.eq(Cat(item ^ bit.replicate(len(item)) for item, bit in items))
        return m

"""Hard frames at one bit a sample, on a port that is wide enough for soft ones."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import lookup, named, register
from gdbf_hw.rtl.parts import Part


class Unpacker(Part):
    """Unpacker: a beat of hard `bits` becomes several beats of samples, each 0 or -1.

    The first passes at once, and `tready` is low while the others follow. In a soft mode, `samples`
    pass unchanged. The framer says which beat is the `first` of a frame and which the `last`.
    """

    clocked = has_reset = True

    def __init__(self, lanes: int, parts: int, sample_bits: int, hard: Sequence[bool]) -> None:
        """`hard` says for each value of `mode` whether its frames are."""
        self._lanes, self._parts, self._sample_bits, self._hard = lanes, parts, sample_bits, hard
        ports = {"bits": In(lanes * parts), "samples": In(lanes * sample_bits)}
        ports |= {"mode": In(range(len(hard))), "tvalid": In(1), "tready": Out(1), "tlast": In(1)}
        ports |= {"data": Out(lanes * sample_bits), "valid": Out(1), "ready": In(1), "ends": Out(1)}
        super().__init__(ports | {"first": In(1), "last": In(1)})

    def elaborate(self, platform: object) -> Module:
        m, lanes = Module(), self._lanes
        left = Signal(range(self._parts), name="parts_left")
        unpacking = named(m, "unpacking", left != 0)
        passed = named(m, "passed", self.valid & self.ready)
        hard = Signal()
        asked = lookup(self.mode, self._hard, 1)
        m.d.comb += hard.eq(Mux(self.first, asked, register(m, "was_hard", hard)))

        held = Signal(len(self.bits) - lanes, name="later_bits", reset_less=True)
        bits = named(m, "present_bits", Mux(unpacking, held, self.bits))
        tlast = Signal(name="beat_tlast")
        m.d.comb += tlast.eq(Mux(unpacking, register(m, "held_tlast", tlast), self.tlast))
        final = named(m, "final_part", ~hard | self.last | (left == 1))
        with m.If(passed):
            m.d.sync += [
                held.eq(bits[lanes:]),
                left.eq(Mux(final, 0, Mux(unpacking, left - 1, self._parts - 1))),
            ]
        widened = Cat(bit.replicate(self._sample_bits) for bit in bits[:lanes])
        m.d.comb += [
            self.tready.eq(self.ready & ~unpacking),
            self.valid.eq(self.tvalid | unpacking),
            self.data.eq(Mux(hard, widened, self.samples)),
            self.ends.eq(tlast & final),
        ]
        return m

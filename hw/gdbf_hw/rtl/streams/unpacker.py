"""Hard frames at one bit a sample, on a port that is wide enough for soft ones.

Where a design has both hard and soft modes, a hard frame fills the whole port with bits. One beat
then brings the lanes several times over, and each such share of it is a part. The unpacker holds
the beat and hands the framer one part a clock, with each bit widened to a sample.
"""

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

    clocked = True
    has_reset = True

    def __init__(self, lanes: int, parts: int, sample_bits: int, hard: Sequence[bool]) -> None:
        """`hard` says for each value of `mode` whether its frames are hard.

        Ports:
            bits, samples: the input's `tdata`, read as a hard beat and as a soft one.
            mode, tvalid, tready, tlast: the rest of the input stream.
            data, valid, ready, ends: the AXI4-Stream to the framer, where `ends` is its `tlast`.
            first, last: from the framer, whether the beat on `data` begins or ends a frame.

        Latency: none for the first part of a beat.
        """
        self._lanes = lanes
        self._parts = parts
        self._sample_bits = sample_bits
        self._hard = hard
        super().__init__(
            {
                "bits": In(lanes * parts),
                "samples": In(lanes * sample_bits),
                "mode": In(range(len(hard))),
                "tvalid": In(1),
                "tready": Out(1),
                "tlast": In(1),
                "data": Out(lanes * sample_bits),
                "valid": Out(1),
                "ready": In(1),
                "ends": Out(1),
                "first": In(1),
                "last": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes = self._lanes
        parts_left = Signal(range(self._parts))
        unpacking = named(m, "unpacking", parts_left != 0)
        passed = named(m, "passed", self.valid & self.ready)

        # The mode counts only on a frame's first beat.
        hard = Signal()
        was_hard = register(m, "was_hard", hard)
        m.d.comb += hard.eq(Mux(self.first, lookup(self.mode, self._hard, 1), was_hard))

        # The first part comes straight from the port, and the others from registers.
        later_bits = Signal(len(self.bits) - lanes, reset_less=True)
        present_bits = named(m, "present_bits", Mux(unpacking, later_bits, self.bits))
        beat_tlast = Signal()
        held_tlast = register(m, "held_tlast", beat_tlast)
        m.d.comb += beat_tlast.eq(Mux(unpacking, held_tlast, self.tlast))

        final_part = named(m, "final_part", ~hard | self.last | (parts_left == 1))
        one_fewer = Mux(unpacking, parts_left - 1, self._parts - 1)
        with m.If(passed):
            m.d.sync += [
                later_bits.eq(present_bits[lanes:]),
                parts_left.eq(Mux(final_part, 0, one_fewer)),
            ]

        widened = Cat(bit.replicate(self._sample_bits) for bit in present_bits[:lanes])
        m.d.comb += [
            self.tready.eq(self.ready & ~unpacking),
            self.valid.eq(self.tvalid | unpacking),
            self.data.eq(Mux(hard, widened, self.samples)),
            self.ends.eq(beat_tlast & final_part),
        ]
        return m

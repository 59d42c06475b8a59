"""Counting the bits that decoding changed."""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import count_ones, named, register, split
from gdbf_hw.rtl.parts import Part

_CHUNK = 63


class Tally(Part):
    """Tally: `total` is the number of ones in `bits` when `finished` was last high."""

    clocked = True

    def __init__(self, bits: int, width: int) -> None:
        super().__init__({"finished": In(1), "bits": In(bits), "total": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ones = named(m, "ones", count_ones(self.bits))
        m.d.comb += self.total.eq(register(m, "count", ones, self.finished))
        return m


class RunningTally(Part):
    """Tally: `total` adds up the ones in `bits` while `counting`, three cycles behind.

    `finished` clears it.
    """

    clocked = True

    def __init__(self, bits: int, width: int) -> None:
        super().__init__(
            {"finished": In(1), "counting": In(1), "bits": In(bits), "total": Out(width)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chunks = enumerate(split(self.bits, _CHUNK))
        sums = [
            register(m, f"ones_{i}", Mux(self.counting, count_ones(bits), 0)) for i, bits in chunks
        ]
        while len(sums) > 1:
            sums = [*sums[2:], sums[0] + sums[1]]
        ones = register(m, "ones", sums[0][: len(self.total)])
        count = Signal.like(self.total, name="count", reset_less=True)
        m.d.sync += count.eq(Mux(self.finished, 0, count + ones))
        m.d.comb += self.total.eq(count)
        return m

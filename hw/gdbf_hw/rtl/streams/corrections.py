"""Counting the bits that decoding changed.

Each node says whether its decision disagrees with the sign that it received. A core with a node for
every bit adds all of those up at once. A core whose nodes take turns adds them up as the result
leaves the nodes, a word a clock.
"""

from amaranth.hdl import Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import count_ones, named, register, split
from gdbf_hw.rtl.parts import Part

_CHUNK = 63
"""The bits that are counted in the first clock. Their count just fills six bits."""


class CorrectionCounter(Part):
    """Tally: `total` is the number of ones in `bits` when `finished` was last high."""

    clocked = True

    def __init__(self, bits: int, width: int) -> None:
        """Ports:
            finished: take the count.
            bits: one from each node.
            total: the count, in `width` bits.

        Latency: one clock.
        """
        super().__init__({"finished": In(1), "bits": In(bits), "total": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ones = named(m, "ones", count_ones(self.bits))
        count = register(m, "count", ones, self.finished)
        m.d.comb += self.total.eq(count)
        return m


class RunningCorrectionCounter(Part):
    """Tally: `total` adds up the ones in `bits` while `counting`, three cycles behind.

    `finished` clears it.
    """

    clocked = True

    def __init__(self, bits: int, width: int) -> None:
        """Ports:
            finished: clear the count.
            counting: add this clock's `bits`.
            bits: one from each node.
            total: the count, in `width` bits.

        Latency: three clocks. They count each chunk, add the chunks, and accumulate.
        """
        super().__init__(
            {"finished": In(1), "counting": In(1), "bits": In(bits), "total": Out(width)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sums = [
            register(m, f"ones_{i}", Mux(self.counting, count_ones(chunk), 0))
            for i, chunk in enumerate(split(self.bits, _CHUNK))
        ]
        # Each new sum goes to the back, which gives a balanced tree.
        while len(sums) > 1:
            sums = [*sums[2:], sums[0] + sums[1]]
        ones = register(m, "ones", sums[0][: len(self.total)])

        count = Signal.like(self.total, name="count", reset_less=True)
        m.d.sync += count.eq(Mux(self.finished, 0, count + ones))
        m.d.comb += self.total.eq(count)
        return m

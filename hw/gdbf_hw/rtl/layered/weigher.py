"""The syndrome weight, which post-processing goes by.

To count all the checks in every clock would take more logic than the rings have. But each check
passes a ring's first places once in a pass, so it is enough to count those places, and to add up
the counts of a pass.
"""

from amaranth.hdl import Module, Signal
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import add_up, count_ones, register, split
from gdbf_hw.rtl.parts import Part

_GROUP = 12
"""The number of checks that are counted together in the first of the two stages."""


class Weigher(Part):
    """Syndrome weight: adds up the unsatisfied checks that pass by, from one pass to the next."""

    clocked = True

    def __init__(self, width: int, checks: int) -> None:
        """Make a counter that meets `width` of the code's `checks` in each clock.

        Ports:
            passing: the checks of the slice in the stage COUNT.
            deciding: the slice in the stage DECIDE belongs to a pass.
            next_pass: the pass has ended, so `weight` is complete and begins again.

        Latency: three clocks from `passing` to `weight`.
        """
        super().__init__(
            {
                "passing": In(width),
                "deciding": In(1),
                "next_pass": In(1),
                "weight": Out(range(checks + 1)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        counts = [
            register(m, f"count_{number}", count_ones(group))
            for number, group in enumerate(split(self.passing, _GROUP))
        ]
        in_slice = register(m, "in_slice", add_up(counts, len(self.passing)))

        total = Signal.like(self.weight, name="total", reset_less=True)
        with m.If(self.next_pass):
            m.d.sync += total.eq(0)
        with m.Elif(self.deciding):
            m.d.sync += total.eq(total + in_slice)
        m.d.comb += self.weight.eq(total)
        return m

"""The core inside a larger Amaranth design, run in Amaranth's simulator."""

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from gdbf_hw import Core
from gdbf_model import Code, Design, Streams, encode


class Corrector(wiring.Component):
    """Corrects one word a beat, and counts the words that it could not."""

    def __init__(self, design: Design) -> None:
        self.design = design
        words = stream.Signature(design.code.n)
        super().__init__({"noisy": In(words), "clean": Out(words), "failures": Out(16)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = Core(self.design)
        m.d.comb += [
            core.s_axis_tdata.eq(self.noisy.payload),
            core.s_axis_tvalid.eq(self.noisy.valid),
            core.s_axis_tlast.eq(1),
            self.noisy.ready.eq(core.s_axis_tready),
            self.clean.payload.eq(core.m_axis_tdata),
            self.clean.valid.eq(core.m_axis_tvalid),
            core.m_axis_tready.eq(self.clean.ready),
        ]
        with m.If(self.clean.valid & self.clean.ready & ~core.m_axis_tuser[0]):
            m.d.sync += self.failures.eq(self.failures + 1)
        return m


# The (15, 7) code of the Euclidean plane: the cyclic shifts of one check.
code = Code.from_checks(15, [[(i + step) % 15 for step in (0, 1, 3, 7)] for i in range(15)])
design = Design.for_code(code, lanes=15)
corrector = Corrector(design)
(word,) = Streams(design).pack_bits(encode(code, [1, 0, 1, 1, 0, 0, 1]))


async def bench(ctx):
    ctx.set(corrector.noisy.payload, word ^ 0b100_0000_0010)
    ctx.set(corrector.noisy.valid, 1)
    ctx.set(corrector.clean.ready, 1)
    await ctx.tick()
    ctx.set(corrector.noisy.valid, 0)
    (clean,) = await ctx.tick().sample(corrector.clean.payload).until(corrector.clean.valid)
    print("recovered:", clean == word and ctx.get(corrector.failures) == 0)


simulator = Simulator(corrector)
simulator.add_clock(1e-6)
simulator.add_testbench(bench)
simulator.run_until(1e-3)

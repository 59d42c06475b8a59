"""The core inside a larger Amaranth design, run in Amaranth's simulator."""

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from gdbf_hw import StreamCore
from gdbf_model import Code, Design, encode


class Corrector(wiring.Component):
    """Corrects words, and counts those that it could not."""

    def __init__(self, design: Design) -> None:
        self.core = StreamCore(design)
        noisy = self.core.samples.signature.flip()
        clean = self.core.decoded.signature
        super().__init__({"noisy": In(noisy), "clean": Out(clean), "failures": Out(16)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = self.core
        wiring.connect(m, wiring.flipped(self.noisy), self.core.samples)
        wiring.connect(m, self.core.decoded, wiring.flipped(self.clean))
        ends = self.clean.valid & self.clean.ready & self.clean.payload.last
        with m.If(ends & ~self.clean.payload.status.converged):
            m.d.sync += self.failures.eq(self.failures + 1)
        return m


# The (15, 7) code of the Euclidean plane: the cyclic shifts of one check.
code = Code.from_checks(15, [[(i + step) % 15 for step in (0, 1, 3, 7)] for i in range(15)])
corrector = Corrector(Design.for_code(code, lanes=15, output="information", count_corrected=True))
information = [1, 0, 1, 1, 0, 0, 1]
received = encode(code, information)
received[[1, 10]] ^= 1


async def bench(ctx):
    noisy = corrector.noisy
    clean = corrector.clean
    ctx.set(noisy.payload, {"data": received.tolist(), "last": 1})
    ctx.set(noisy.valid, 1)
    await ctx.tick().until(noisy.ready)
    ctx.set(noisy.valid, 0)
    ctx.set(clean.ready, 1)
    (beat,) = await ctx.tick().sample(clean.payload).until(clean.valid)
    bits = [(beat.data >> lane) & 1 for lane in range(7)]
    print("corrected:", beat.status.corrected)
    print("recovered:", bits == information and ctx.get(corrector.failures) == 0)


simulator = Simulator(corrector)
simulator.add_clock(1e-6)
simulator.add_testbench(bench)
simulator.run_until(1e-3)

"""The core as Amaranth users meet it."""

import numpy as np
from amaranth.sim import Simulator

from gdbf_hw import Core, StreamCore
from gdbf_model import Code, Design, Streams, decode_samples

CODE = Code.from_checks(15, [[(i + step) % 15 for step in (0, 1, 3, 7)] for i in range(15)])


def simulate(block, *benches):
    simulator = Simulator(block)
    simulator.add_clock(1e-6)
    for bench in benches:
        simulator.add_testbench(bench)
    simulator.run_until(1e-3)


def test_every_field_of_every_stream():
    keys = {"id_bits": 5, "limit_input": True, "syndrome_input": True, "count_corrected": True}
    design = Design.for_code(CODE, channel="awgn", lanes=15, fold=5, queue=1, **keys)
    core = StreamCore(design)
    streams = Streams(design)
    rng = np.random.default_rng(0)
    samples = rng.integers(-16, 16, 15)
    syndrome = rng.integers(0, 2, 15)
    seen = []

    def source(port, payload):
        async def bench(ctx):
            ctx.set(port.payload, {**payload, "last": 1})
            ctx.set(port.valid, 1)
            await ctx.tick().until(port.ready)
            ctx.set(port.valid, 0)

        return bench

    async def sink(ctx):
        ctx.set(core.decoded.ready, 1)
        seen.extend(await ctx.tick().sample(core.decoded.payload).until(core.decoded.valid))

    frame = source(core.samples, {"data": samples.tolist(), "id": 21, "limit": 3})
    target = source(core.syndromes, {"data": streams.pack_syndrome(syndrome)[0]})
    simulate(core, frame, target, sink)

    result = decode_samples(design, samples, syndrome=syndrome, limit=3)
    (beat,) = seen
    assert [beat.data] == streams.pack_bits(result.bits)
    assert beat.last == 1
    assert beat.id == 21
    status = {name: beat.status[name] for name in streams.status_fields}
    assert status == streams.unpack_status(streams.status(result))
    assert status["iterations"] == 3
    assert status["corrected"] == result.corrected


def test_with_no_reset_the_core_is_ready_at_once_as_in_the_first_release():
    core = Core(Design.for_code(CODE, lanes=15))
    seen = []

    async def bench(ctx):
        seen.append(ctx.get(core.s_axis_tready))

    simulate(core, bench)
    assert seen == [1]

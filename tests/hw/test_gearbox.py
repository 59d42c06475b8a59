"""The gearbox on its own, against its model and the items that it was asked for."""

import random

import pytest
from amaranth.sim import Simulator

from gdbf_hw.rtl.streams.gearbox import Gearbox
from gdbf_model.cores.gearbox import GearModel, GearPlan

BITS = 6


def pack(items, lanes):
    return [
        sum(item % 2**BITS << BITS * lane for lane, item in enumerate(items[start : start + lanes]))
        for start in range(0, len(items), lanes)
    ]


@pytest.mark.parametrize("seed", range(60))
def test_any_widths_with_any_gaps(seed):
    rng = random.Random(seed)
    lanes_in, lanes_out, words = (
        rng.choice([1, 2, 3, 8]),
        rng.choice([1, 2, 5, 8]),
        rng.randint(1, 6),
    )
    kept = sorted(rng.sample(range(words * lanes_in), rng.randint(1, words * lanes_in)))
    gaps = rng.choice([[0], [0, 0, 1], [0, 9]])
    sources = [source for item in kept for source in [-1] * rng.choice(gaps) + [item]]
    plan = GearPlan.of(lanes_in, lanes_out, words, sources)
    given = 3 * pack(range(1, words * lanes_in + 1), lanes_in)
    wanted = 3 * pack([source + 1 for source in sources], lanes_out)
    gearbox, model, made = Gearbox(plan, BITS), GearModel(plan), []

    async def bench(ctx):
        for _ in range(20 * len(plan.moves) + 20 * words):
            offered, ready = bool(given) and rng.random() < 0.8, rng.random() < 0.7
            ctx.set(gearbox.given.valid, offered)
            ctx.set(gearbox.given.payload, given[0] if offered else 0)
            ctx.set(gearbox.made.ready, ready)
            assert ctx.get(gearbox.given.ready) == model.ready(ready)
            assert (ctx.get(gearbox.made.valid), ctx.get(gearbox.last)) == (model.valid, model.last)
            if offered and model.ready(ready):
                given.pop(0)
            if ready and model.valid:
                made.append(ctx.get(gearbox.made.payload))
            model.clock(offered, ready)
            await ctx.tick()

    simulator = Simulator(gearbox)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert (made, given) == (wanted, [])

"""The gearbox on its own, against its model and the items that it was asked for."""

import random

import pytest
from amaranth.sim import Simulator

from gdbf_hw.rtl.streams.gearbox import Gearbox
from gdbf_model.cores.gearbox import ZERO, GearModel, GearPlan

BITS = 6
FRAMES = 3


def pack(items, lanes):
    """Return the words that carry these items, `lanes` at a time."""
    words = []
    for start in range(0, len(items), lanes):
        lane_items = [item % 2**BITS for item in items[start : start + lanes]]
        words.append(sum(item << (BITS * lane) for lane, item in enumerate(lane_items)))
    return words


def random_sources(rng, items):
    """Return, for each output item, the input item that it comes from, with gaps of zeros."""
    kept = sorted(rng.sample(range(items), rng.randint(1, items)))
    gaps = rng.choice([[0], [0, 0, 1], [0, 9]])
    sources = []
    for item in kept:
        sources += [ZERO] * rng.choice(gaps)
        sources.append(item)
    return sources


@pytest.mark.parametrize("seed", range(60))
def test_any_widths_with_any_gaps(seed):
    rng = random.Random(seed)
    lanes_in = rng.choice([1, 2, 3, 8])
    lanes_out = rng.choice([1, 2, 5, 8])
    words = rng.randint(1, 6)
    sources = random_sources(rng, words * lanes_in)
    plan = GearPlan.of(lanes_in, lanes_out, words, sources)
    gearbox = Gearbox(plan, BITS)
    model = GearModel(plan)

    # Input item i has the value i + 1, so that it differs from the zeros in the gaps.
    given = FRAMES * pack(range(1, words * lanes_in + 1), lanes_in)
    wanted = FRAMES * pack([0 if source == ZERO else source + 1 for source in sources], lanes_out)
    made = []

    async def bench(ctx):
        for _ in range(20 * len(plan.moves) + 20 * words):
            offered = bool(given) and rng.random() < 0.8
            ready = rng.random() < 0.7
            ctx.set(gearbox.given.valid, offered)
            ctx.set(gearbox.given.payload, given[0] if offered else 0)
            ctx.set(gearbox.made.ready, ready)
            assert ctx.get(gearbox.given.ready) == model.ready(ready)
            assert ctx.get(gearbox.made.valid) == model.valid
            assert ctx.get(gearbox.last) == model.last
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
    assert made == wanted
    assert given == []

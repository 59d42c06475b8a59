"""The core as a component, in Amaranth's own simulator."""

import gc
from itertools import product

import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

from gdbf_hw import Core
from gdbf_hw.rtl.core import ASSEMBLERS
from gdbf_hw.rtl.scoring import Scoring
from gdbf_model import Code, Design, GdbfError, Streams
from gdbf_model.codes.structure import lift_blocks
from gdbf_model.cores import CORES, PARALLEL
from gdbf_sim.cosim.random_designs import (
    random_core,
    random_design,
    random_flooding,
    random_layered,
    random_modes,
)
from gdbf_sim.cosim.stimulus import Stimulus


def regular(weight):
    """Return a cyclic code of 24 bits, each of which is in `weight` checks."""
    steps = (0, 1, 3, 7, 12, 20)[:weight]
    return Code.from_checks(24, [[(i + step) % 24 for step in steps] for i in range(24)])


def assert_matches_the_model(design, frames):
    m = Module()
    domain = ClockDomain("sync")
    m.domains.sync = domain
    core = Core(design)
    m.submodules.core = core
    stimulus = Stimulus(design, frames, seed=0)
    ports = [domain.rst, *(getattr(core, name) for name in Streams(design).inputs[1:])]
    outputs = [getattr(core, name) for name in Streams(design).outputs]

    async def bench(ctx):
        ctx.set(domain.rst, 1)
        await ctx.tick()
        for inputs, expected in stimulus.cycles():
            for port, value in zip(ports, inputs, strict=True):
                ctx.set(port, value)
            assert tuple(map(ctx.get, outputs)) == expected
            await ctx.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert stimulus.frames_out == frames


@pytest.mark.long_after(12)
@pytest.mark.parametrize("seed", range(1000, 1030))
def test_random_designs(seed):
    design = random_design(seed, max_bits=14)
    assert_matches_the_model(design.replace(max_iterations=min(design.max_iterations, 24)), 12)


@pytest.mark.long_after(16)
@pytest.mark.parametrize("seed", range(2000, 2030))
def test_random_cores_with_every_key(seed):
    design = random_core(seed, max_bits=18)
    assert_matches_the_model(design.replace(max_iterations=min(design.max_iterations, 8)), 8)


@pytest.mark.long_after(9)
@pytest.mark.parametrize("seed", range(3000, 3016))
def test_random_layered_cores(seed):
    design = random_layered(seed, max_bits=18)
    assert_matches_the_model(design.replace(max_iterations=min(design.max_iterations, 8)), 6)


@pytest.mark.long_after(9)
@pytest.mark.parametrize("seed", range(5000, 5030))
def test_random_flooding_cores(seed):
    design = random_flooding(seed, max_bits=14)
    assert_matches_the_model(design.replace(max_iterations=min(design.max_iterations, 30)), 8)


@pytest.mark.parametrize("levels", [[0], [0, 0.75, 2.25]])
def test_a_flooding_node_whose_sizes_leave_its_bits_unused(levels):
    keys = {"channel": "awgn", "layers": 1, "history": 0.5, "post_weight": 12, "levels": levels}
    assert_matches_the_model(Design.for_code(regular(3), max_iterations=12, lanes=8, **keys), 4)


@pytest.mark.parametrize("layers", range(2, 8))
def test_an_exchange_may_end_at_any_word_of_the_store(layers):
    code = lift_blocks([(0, 0, 0), (0, 1, 1), (1, 0, 1), (1, 1, 0)], (2, 2), layers)
    design = Design.for_code(code, layers=layers, lanes=2, max_iterations=3, buffered=layers == 3)
    assert_matches_the_model(design, 8)


@pytest.mark.long_after(9)
@pytest.mark.parametrize("seed", range(4000, 4015))
def test_random_modes_and_levels(seed):
    if seed % 3 == 0:
        plain = random_layered(seed, 14)
    else:
        is_folded = seed % 3 == 1
        plain = random_core(seed, 14, is_folded)
    design = random_modes(plain, seed)
    limits = {f"modes.{name}.max_iterations": 4 + i for i, name in enumerate(design.mode_names)}
    if not limits:
        limits = {"max_iterations": 8}
    assert_matches_the_model(design.replace(**limits), 10)


@pytest.mark.parametrize("weight", [3, 4, 6])
@pytest.mark.parametrize("lanes", [6, 8, 24])
def test_table_i_parameters_with_each_kind_of_counter(weight, lanes):
    assert_matches_the_model(Design.for_code(regular(weight), lanes=lanes, max_iterations=15), 8)


def plans_with_a_late_bit():
    """Return a design for each plan in which the finder adds a bit. Random designs seldom do."""
    plans = {}
    momenta = ([1], [2], [3], [2, 1], [4, 2], [3, 2, 1], [4, 2, 1], [6, 1], [2, 2, 2, 1])
    for weight, alpha, delta, momentum in product((1, 2, 3, 4), (0.5, 1, 1.5), (0, 1), momenta):
        keys = {"alpha": alpha, "delta": delta, "momentum": momentum, "max_iterations": 12}
        design = Design.for_code(regular(weight), lanes=6, **keys)
        scoring = Scoring(design)
        if any(digit.late for digit in scoring.digits):
            plan = (scoring.digits, scoring.base > 0, scoring.delta > 0)
            plans.setdefault(plan, design)
    return list(plans.values())


@pytest.mark.long_after(7)
@pytest.mark.parametrize("design", plans_with_a_late_bit())
def test_every_plan_with_a_late_bit(design):
    assert_matches_the_model(design, 8)


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_a_code_past_the_size_limit_is_refused():
    code = Code.from_checks(16_385, [[0, 1]])
    with pytest.raises(GdbfError, match="16,385 bits; hardware is limited to 16,384"):
        Core(Design.for_code(code))
    gc.collect()


def test_every_kind_of_core_has_its_rtl():
    assert set(ASSEMBLERS) == set(CORES.values())


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_a_kind_of_core_without_rtl_is_an_error(monkeypatch):
    monkeypatch.delitem(ASSEMBLERS, PARALLEL)
    with pytest.raises(KeyError):
        Core(Design.for_code(regular(3)))
    gc.collect()

"""`suggest`: its reasoning on given passes, and its steps with time to spare."""

import dataclasses
import tomllib
from types import SimpleNamespace

import numpy as np
import pytest

from gdbf_hw import synthesise
from gdbf_model import Code, Design, GdbfError, load_design
from gdbf_model.codes.construction import construct
from gdbf_model.cycle import frame_cycles, timing_of
from gdbf_model.design.keys import KEYS
from gdbf_sim.campaign import Stop, Tally, measure, open_workers
from gdbf_sim.suggest import Requirement, counts, suggest, suggesting, syntheses
from gdbf_sim.suggest.estimate import estimate_luts
from gdbf_sim.suggest.passes import Passes
from gdbf_sim.suggest.planning import Margins, Planner
from gdbf_sim.suggest.recipes import recipes_for
from gdbf_sim.suggest.remarks import unsuitable
from gdbf_sim.suggest.results import Measurement
from gdbf_sim.suggest.syntheses import Area

SOFT = Design.for_code(load_design("4x8-awgn").code, channel="awgn")
SMALL = Design.for_code(construct(192, 0.5, 4, 16).code, channel="awgn")
HISTOGRAM = {8: 600, 12: 300, 30: 90, 200: 10}
AMPLE_MINUTES = 600
"""With so much time, every count ends at its frames or its errors."""


def plan(given=SOFT, histogram=HISTOGRAM, keep=(), **limits):
    requirement = Requirement(point=3.5, **limits)
    kept = {key: getattr(given, key) for key in keep}
    tally = Tally(frames=sum(histogram.values()), histogram=histogram)
    planner = Planner(requirement, kept, lambda design: estimate_luts(design, "ecp5").total)
    recipes = recipes_for(given, kept, "ecp5", reuse=True)
    return planner.choose(recipes, Passes(tally, limit=10_000, slowness=1), Margins())


def test_a_higher_rate_takes_a_larger_core_that_the_cycle_model_finds_fast_enough():
    plans = [plan(mbps=mbps, clock_mhz=100) for mbps in (20, 150, 500, 2000)]
    assert [it.design.layers for it in plans] == [54, 18, 1, 1]
    assert [it.luts for it in plans] == sorted(it.luts for it in plans)
    for mbps, it in zip((20, 150, 500, 2000), plans, strict=True):
        passes = np.repeat(list(HISTOGRAM), list(HISTOGRAM.values()))
        passes = np.ceil(passes * it.recipe.slowness_of(it.design))
        clocks = frame_cycles(it.design, np.random.default_rng(1).permutation(passes))
        assert it.mbps == pytest.approx(651 * 100 / clocks, rel=0.03) and it.mbps >= mbps


def test_a_shrinking_budget_gives_up_errors_first_and_the_rate_last():
    ample = plan(mbps=100)
    lean = plan(mbps=100, lut_budget=int(ample.luts) - 200)
    assert not ample.costs_errors and lean.costs_errors and lean.mbps >= 100
    assert (lean.design.history, lean.design.energy_scale, lean.design.sample_bits) == (0.5, 2, 4)

    slower = plan(mbps=100, lut_budget=3000)
    assert slower.luts <= 3000 and 20 < slower.mbps < 100
    smallest = plan(mbps=100, lut_budget=1000)
    assert 1000 < smallest.luts < slower.luts
    assert (smallest.design.lanes, smallest.design.buffered) == (1, False)


def test_without_a_rate_the_core_is_the_smallest_or_the_fastest_in_the_budget():
    smallest = plan()
    fastest = plan(lut_budget=12_000)
    assert (smallest.design.layers, fastest.design.layers) == (54, 27)
    assert fastest.luts <= 12_000 and fastest.mbps > 1.5 * smallest.mbps


def test_the_limit_falls_where_failing_frames_would_take_most_of_the_time():
    assert plan().design.max_iterations == 10_000
    design = plan(histogram={20: 990, 10_000: 10}).design
    assert (design.max_iterations, design.restart_every) == (1000, 0)
    slow_tail = {20: 970, 5000: 10, 10_000: 20}
    assert plan(histogram=slow_tail).design.max_iterations == 300
    assert plan(histogram=slow_tail, target_wer=0.025).design.max_iterations == 10_000


def test_a_core_with_long_passes_gets_fewer_of_them():
    design = plan(Design.for_code(load_design("c2-awgn").code, layers=511), keep=["layers"]).design
    assert design.max_iterations == 3000


def test_a_matrix_without_circulants_gets_a_node_for_each_bit():
    code = SMALL.code
    shuffled = np.random.default_rng(1).permutation(code.n)[code.columns]
    hard = Design.for_code(Code(code.n, code.m, code.rows, shuffled))
    flooding = plan(hard, mbps=10)
    assert flooding.design.core.name == "flooding"
    assert plan(hard, mbps=10, lut_budget=int(flooding.luts * 0.8)).design.core.name == "parallel"


def test_a_continuous_source_gets_a_queue_that_grows_with_the_tail_and_the_target():
    def queued(histogram, **limits):
        found = plan(histogram=histogram, mbps=50, source="continuous", **limits)
        assert found.design.gives_way and found.period == 1302
        assert timing_of(found.design).least_period <= found.period
        return found.design.queue

    assert queued({8: 1000}) == 4
    assert queued({8: 999, 300: 1}) == 32
    assert queued({8: 1000}, target_wer=1e-9) == 128


@pytest.mark.parametrize(
    "keys",
    [
        {"lanes": 7, "buffered": False},
        {"layers": 9, "sample_bits": 3},
        {"layers": 27, "history": 0},
        {"fold": 6},
        {"layers": 0},
        {"queue": 3, "max_iterations": 77, "restart_every": 40},
        {"alpha": 2.5, "fabric": "lut6-shared"},
    ],
    ids=str,
)
def test_kept_keys_stay(keys):
    design = plan(SOFT.replace(**keys), keep=keys, mbps=60).design
    assert {key: getattr(design, key) for key in keys} == keys
    assert not design.gives_way


def test_tuned_parameters_are_the_start_only_at_sizes_that_they_suit():
    preset = load_design("4x8-awgn-flooding")
    assert plan(preset, mbps=2000).design.thresholds == preset.thresholds
    slow = plan(preset, mbps=10).design
    assert slow.layers == 54 and slow.thresholds != preset.thresholds


@pytest.mark.parametrize(
    ("preset", "luts"),
    [("c2-history", 6545), ("flash-history", 23_208), ("tc512-flooding", 21_313)],
)
def test_the_estimate_is_within_a_fifth_of_the_area_of_a_preset(preset, luts):
    assert estimate_luts(load_design(preset), "ecp5").total == pytest.approx(luts, rel=0.2)


@pytest.mark.parametrize(
    ("errors", "frames", "outcome"),
    [
        (0, 5000, "met"),
        (0, 1000, "unconfirmed"),
        (9, 10_000, "unconfirmed"),
        (11, 10_000, "missed"),
    ],
)
def test_a_wer_is_met_only_if_its_whole_interval_is(errors, frames, outcome):
    tally = Tally(frames=frames, word_errors=errors, histogram={5: frames})
    measured = Measurement(
        requirement=Requirement(point=4, target_wer=1e-3, lut_budget=1000),
        design=SMALL,
        tally=tally,
        working_point=4,
        working_tally=tally,
        seed=1,
        period=None,
        area=Area(900),
    )
    assert [check.outcome for check in measured.checks] == [outcome, "unconfirmed"]


def test_punctured_bits_and_light_columns_do_not_suit():
    code = SMALL.code
    assert unsuitable(code) is None
    assert "2 punctured bits" in unsuitable(dataclasses.replace(code, punctured=(0, 1)))
    assert "100% of its bits have fewer" in unsuitable(Code.from_matrix([[1, 1, 0], [0, 1, 1]]))


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"mbps": 0}, "mbps must be a number above 0"),
        ({"target_wer": 1}, "below 1"),
        ({"source": "continuous"}, "needs a data rate"),
        ({"source": "dma"}, "not waits or continuous"),
        ({"target": "asic"}, "not one of"),
        ({"mapping": "best"}, "not lean or stock"),
    ],
)
def test_a_bad_requirement_is_refused(limits, message):
    with pytest.raises(GdbfError, match=message):
        Requirement(point=4, **limits)


def test_a_code_past_the_limits_of_the_hardware_is_refused_at_once():
    bits = np.arange(20_001)
    code = Code(len(bits), 7, bits % 7, bits)
    reordered = Code(code.n, code.m, code.rows, np.random.default_rng(1).permutation(bits))
    refusal = pytest.raises(GdbfError, match="20,001 bits; hardware is limited to 16,384")
    with pytest.warns(UserWarning, match="does not suit bit flipping"), refusal:
        suggest(Design.for_code(reordered), Requirement(point=0.001), AMPLE_MINUTES)


@pytest.fixture
def run(monkeypatch):
    """Run `suggest` with short counts, and stand-ins for Yosys and for `tune`."""
    tuned = []

    def tune(start, points, minutes, *, choices, **_):
        tuned.append(choices)
        return SimpleNamespace(design=start.replace(seed=start.seed + 1), improved=True)

    def running(design=SMALL, *, excess=1.0, flat=False, keep=(), **limits):
        def synthesise(design, target, **_):
            estimate = estimate_luts(design, target)
            return SimpleNamespace(
                luts=round(excess * estimate.total),
                logic_cells=None,
                block_rams=300,
                blocks={"nodes": SimpleNamespace(luts=0 if flat else excess * estimate.nodes)},
            )

        monkeypatch.setattr(syntheses, "synthesise", synthesise)
        with open_workers(1) as workers:
            return suggest(design, Requirement(**limits), AMPLE_MINUTES, keep=keep, workers=workers)

    monkeypatch.setattr(suggesting, "tune", tune)
    monkeypatch.setattr(counts, "_SIZING", Stop(errors=20, frames=3000))
    monkeypatch.setattr(counts, "_LEAST_CONFIRMING_FRAMES", 3000)
    running.tuned = tuned
    return running


@pytest.mark.parametrize("flat", [False, True])
def test_synthesis_corrects_an_estimate_that_was_too_low(run, flat):
    free = run(point=4.5, mbps=30)
    budget = round(1.3 * free.area.luts)
    found = run(point=4.5, mbps=30, lut_budget=budget, excess=1.6, flat=flat)
    assert found.met and found.area.luts <= budget
    assert (free.design.energy_scale, found.design.energy_scale) == (4, 2)
    assert "300 block RAMs are more than the 208" in found.remarks[-1]


def test_the_figures_are_those_that_a_count_of_the_design_repeats(run):
    found = run(point=4.5, mbps=40, source="continuous")
    stop = Stop(frames=found.tally.frames)
    assert measure(found.design, 4.5, stop, seed=found.seed, period=found.period) == found.tally
    assert found.met and found.mbps >= 40 and found.clocks < 0.6 * found.period


def test_the_second_tuning_goes_on_from_the_first(run):
    found = run(point=4.5, mbps=30)
    assert found.design.seed == SMALL.seed + 2
    assert (found.design.max_iterations, found.design.restart_every) == (10_000, 1000)
    assert str(found.choices[-1]) == "Parameters: `tune` fitted them at 4.5 dB."


def test_a_count_that_misses_the_rate_corrects_the_plan(run, monkeypatch):
    def too_few(*_):
        return Tally(frames=1000, histogram={1: 1000})

    monkeypatch.setattr(counts.Counter, "passes", too_few)
    found = run(point=4, mbps=100)
    assert found.met and found.tally.mean_iterations > 4


def test_a_key_that_is_kept_is_not_tuned(run):
    run(SMALL.replace(alpha=3.25), keep=["alpha"], point=4)
    assert [choices["alpha"] for choices in run.tuned] == [[3.25], [3.25]]


def test_the_limit_that_binds_is_named(run):
    short_of_luts = run(point=4.5, mbps=300, lut_budget=2500)
    assert short_of_luts.binding == ["mbps"] and short_of_luts.area.luts <= 2500
    assert short_of_luts.remarks[0].startswith("The budget binds: 300 Mb/s would take about")
    assert run(point=4.5, mbps=1e5).remarks[0].startswith("The clock binds")


def test_where_bp_fails_too_the_design_is_for_the_nearest_point_that_works(run):
    found = run(point=-1, mbps=5)
    assert found.binding == ["wer"] and found.bp.wer > 0.9
    assert "the channel binds" in found.remarks[0]
    assert 2 <= found.working_point <= 4 and found.working_tally.wer < 0.06
    assert 2 <= found.tuned_at <= 4


@pytest.mark.parametrize(
    "keys",
    [{}, {"layers": 16, "modes": {"hard": {}, "soft": {"channel": "flash", "history": 0.5}}}],
)
def test_the_file_states_every_key(keys, tmp_path, recwarn):
    given = Design.for_code(SMALL.code, **keys)
    found = suggest(given, Requirement(point=0.001), minutes=1e-4)
    recwarn.clear()
    found.save(tmp_path / "design.toml")
    stored = tomllib.loads((tmp_path / "design.toml").read_text(encoding="utf-8"))
    assert set(KEYS) - {"modes"} <= set(stored)
    assert load_design(tmp_path / "design.toml") == found.design and not recwarn
    assert all(mode.thresholds for mode in found.design.each_mode() if mode.layers)


@pytest.mark.slow
def test_the_area_is_that_of_a_synthesis_in_the_chosen_flow(monkeypatch):
    monkeypatch.setattr(suggesting, "_LEAST_TUNING_SECONDS", np.inf)
    requirement = Requirement(point=4.5, mbps=20, lut_budget=5000, target="xc7", mapping="stock")
    found = suggest(SMALL, requirement, AMPLE_MINUTES)
    assert found.met and found.design.fabric == "lut6"
    assert found.area.luts == synthesise(found.design, "xc7", mapping="stock").luts

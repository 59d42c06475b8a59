"""The search for the layered rule's keys: its space, its sets of frames and its trials."""

import math
import time
from dataclasses import replace

import numpy as np
import pytest

from gdbf_model import Design, load_design
from gdbf_sim.campaign import Stop, measure, open_workers
from gdbf_sim.engines.batches import run_frames
from gdbf_sim.tune import tune
from gdbf_sim.tune.keys import held
from gdbf_sim.tune.layered import trials
from gdbf_sim.tune.layered.frames import FrameSupply
from gdbf_sim.tune.layered.space import ScheduleSpace
from gdbf_sim.tune.layered.trials import ChannelFrames, run_trial
from gdbf_sim.tune.tuner import SearchTask

TANNER = load_design("tanner-bsc").code
PLAIN = Design.for_code(TANNER, layers=31)
HISTORY = Design.for_code(
    TANNER,
    channel="awgn",
    layers=31,
    history=0.5,
    alpha=2.5,
    energy_scale=4,
    momentum=[1.25],
    thresholds=[-1, -0.5, 0.5, 1],
    noise=0.15,
    flip_history=0.8,
    post_weight=8,
    post_channel=0.5,
    post_bonus=[0.5],
    perturbation=2,
)
QUEUED = HISTORY.replace(queue=1, lanes=31, buffered=True)
SHARED = {"alpha", "momentum", "thresholds", "noise", "random_after", "restart_every"}
ESCAPES = {"escape_after", "escape_probability", "escape_bonus", "restart_bonus"}
POST = {"post_weight", "post_channel", "post_bonus", "perturbation"}
REMEMBERING = {"history", "flip_history"}


def proposals(start, choices):
    space = ScheduleSpace(start, choices, start.max_iterations)
    rng = np.random.default_rng(1)
    return [space.design(rng.normal(0, 2, len(space.axes))) for _ in range(30)]


def varied_keys(designs):
    keys = designs[0].settings()
    return {key for key in keys if len({getattr(design, key) for design in designs}) > 1}


@pytest.mark.parametrize(
    ("start", "keys"),
    [
        (PLAIN, SHARED | ESCAPES),
        (HISTORY, SHARED | REMEMBERING | POST),
        (HISTORY.replace(post_weight=0), SHARED | REMEMBERING | ESCAPES),
        (
            HISTORY.replace(levels=[0.5, 1, 1.5, 2, 2.5, 3]),
            SHARED | REMEMBERING | POST | {"levels"},
        ),
        (
            Design.for_code(load_design("tc128-awgn").code, channel="awgn", layers=4),
            SHARED | ESCAPES | {"votes", "offsets"},
        ),
    ],
)
def test_the_search_moves_the_keys_in_use_to_values_that_the_hardware_holds(start, keys):
    designs = proposals(start, {"energy_scale": [2, 8]})
    assert not any(keys & design.rounded().keys() for design in designs)
    assert varied_keys(designs) == keys | {"energy_scale"}


def test_the_search_adds_no_part_that_costs_logic():
    designs = proposals(HISTORY, held(HISTORY, ["post_channel", "thresholds", "lanes"], {}))
    assert varied_keys(designs) == (SHARED | REMEMBERING | POST) - {"post_channel", "thresholds"}
    assert {len(design.momentum) for design in designs} == {1}
    assert {len(design.post_bonus) for design in designs} == {1}
    assert all(design.history > 0 and design.post_weight > 0 for design in designs)


def test_a_choice_of_history_brings_its_keys():
    start = Design.for_code(load_design("4x8-bsc").code, layers=27)  # It suits post-processing.
    assert varied_keys(proposals(start, {"history": [0, 0.5]})) >= ESCAPES | POST


def test_the_origin_is_the_start():
    space = ScheduleSpace(HISTORY, {}, HISTORY.max_iterations)
    assert space.design(np.zeros(len(space.axes))) == HISTORY


def frames_at(point, count, **fields):
    fields = {"weight": 1, "limit": 300, "seed": 1, "batch": 0} | fields
    return ChannelFrames(numbers=np.arange(count), point=point, **fields)


def test_an_avalanche_is_dropped_after_a_few_passes(monkeypatch):
    sets = {"only": frames_at(4, 400)}
    usual = {"only": sets["only"].costs(HISTORY, math.inf)}
    passes = []

    def counted(*arguments):
        batch = run_frames(*arguments)
        passes.append(batch.iterations.sum())
        return batch

    monkeypatch.setattr(trials, "run_frames", counted)
    bad = run_trial(HISTORY.replace(thresholds=[9]), sets, usual, math.inf)
    assert not bad.costs and sum(passes) < HISTORY.max_iterations
    good = run_trial(HISTORY, sets, usual, math.inf)
    assert good.objective == pytest.approx(math.log(usual["only"].mean()))


@pytest.mark.parametrize("condition", [{"gain": 0.5}, {"period": 200}])
def test_a_set_loses_the_frames_that_simulate_does(condition):
    design = QUEUED
    frames = frames_at(3, 256, **condition)
    lost = frames.are_lost(frames.costs(design, math.inf))
    tally = measure(design, 3, Stop(frames=256), **condition)
    assert tuple(np.flatnonzero(lost)) == tally.failures
    assert tally.word_errors > measure(design, 3, Stop(frames=256)).word_errors


@pytest.fixture
def task():
    with open_workers(1) as workers:
        yield SearchTask(
            start=HISTORY,
            points=[4, 5],
            choices={},
            most_score_bits=None,
            seed=1,
            workers=workers,
            report=lambda stage, best: None,
            began=0,
            seconds=math.inf,
        )


def test_the_stalled_frames_are_the_slowest_at_the_quietest_point(task):
    stalled = FrameSupply(task).draw(HISTORY, 30_000, math.inf)["stalled"]
    passes = run_frames(HISTORY, 5, 1, 0, np.arange(800)).iterations
    assert len(stalled.numbers) == 100
    assert passes[stalled.numbers].min() >= np.delete(passes, stalled.numbers).max()


def test_planted_frames_tell_a_design_with_a_floor_from_one_without(task):
    floored = HISTORY.replace(post_weight=0, escape_probability=0, noise=0, max_iterations=60)
    supply = FrameSupply(replace(task, start=floored, floor_at=6))
    supply.plant(floored, math.inf)
    planted = supply.draw(floored, 12_000, math.inf)["planted"]
    assert planted.costs(HISTORY, math.inf).mean() < 0.8 * planted.costs(floored, math.inf).mean()


def test_a_period_bounds_the_passes(task):
    paced = replace(task, start=QUEUED, period=200)
    assert paced.most_passes == 13  # Two periods hold 11 passes of 35 clocks, and two are spare.
    assert task.most_passes == HISTORY.max_iterations


def test_a_search_mends_a_design_with_history(monkeypatch):
    monkeypatch.setattr(time, "monotonic", time.process_time)  # A busy machine loses nothing.
    with open_workers(1) as workers:
        result = tune(HISTORY.replace(thresholds=[-2, -1]), [4.5], 0.12, workers=workers)
    assert result.improved, (result.why_not_improved(), result.trials)


def test_a_search_confirms_its_designs_under_every_condition(monkeypatch):
    monkeypatch.setattr(time, "monotonic", time.process_time)
    start = QUEUED.replace(thresholds=[-1, 0])
    with open_workers(1) as workers:
        result = tune(start, [4.5], 0.08, period=600, gain_error=0.2, workers=workers)

    stored = result.to_json()
    assert stored["period"] == 600
    assert [entry["gain"] for entry in stored["start"]["wrong_gains"]] == [0.8, 1.2]
    counted, _ = result.wrong_gains[1.2]
    stop = Stop(frames=counted.frames)
    seed = result.confirmation_seed
    assert counted == measure(start, 4.5, stop, seed=seed, period=600, gain=1.2)

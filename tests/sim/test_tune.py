"""The parameter search."""

import functools
import math
import random
import time
from dataclasses import replace
from pathlib import Path

import optuna
import pytest

from gdbf_cli.commands import tune as command
from gdbf_model import Code, load_design, save_design
from gdbf_model.rules import RULES
from gdbf_sim.campaign import Stop, Tally, measure, open_workers
from gdbf_sim.campaign.stream import Stream
from gdbf_sim.explore import load_sweep
from gdbf_sim.floor.planted import planted_frames
from gdbf_sim.tune import Tuning, floors, tune, tuners
from gdbf_sim.tune.bench import Bench
from gdbf_sim.tune.paper.search import ParameterSearch
from gdbf_sim.tune.paper.space import PAPER_KEYS, ParameterSpace
from gdbf_sim.tune.paper.trials import FloorScale, run_trial
from gdbf_sim.tune.tuner import Condition
from gdbf_sim.tune.tuners import score_bits

GOOD = load_design("tanner-bsc")
PLAIN = GOOD.replace(flip_probability=1, momentum=[])
# With every key pinned, the search ends when it has tried them all, long before its time.
PINNED = {key: [GOOD.settings()[key]] for key in PAPER_KEYS}
PLAIN_FLAGS = ("tanner-bsc", "--set", "flip_probability=1", "--set", "momentum=[]")


@pytest.mark.parametrize("preset", ["tanner-bsc", "tanner-awgn"])
@pytest.mark.parametrize("choices", [{}, {"energy_scale": [1, 3], "delta": [0]}])
def test_proposals_are_exact_and_keep_the_bit_budget(preset, choices):
    start, chance = load_design(preset, probability_bits=3), random.Random(1)
    space = ParameterSpace(start, choices, None, (2, 5))
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(1))
    designs = [space.suggest(study.ask()) for _ in range(30)]
    assert max(len(design.momentum) for design in designs) == 5
    for _ in range(300):
        designs.append(space.neighbour(designs[-1], chance))
    assert not any(design.rounded() for design in designs)
    for key in start.settings():
        seen = {getattr(design, key) for design in designs}
        if key in choices:
            assert seen == set(choices[key])
        else:
            assert len(seen) > 1 if key in PAPER_KEYS else seen == {getattr(start, key)}


def test_a_trial_is_pruned_early_or_else_counts_as_simulate_does():
    hopeless = run_trial(Stream(PLAIN, "hardware", 0.08, 1), 1e-3, {}, math.inf, math.inf)
    assert hopeless.pruned and hopeless.tally.frames <= 48
    kept = run_trial(Stream(GOOD, "hardware", 0.06, 1), 0.5, {}, math.inf, math.inf)
    assert not kept.pruned and kept.tally == measure(GOOD, 0.06, Stop(errors=200))


def test_a_trial_that_is_worse_at_a_guarded_point_loses():
    stream = Stream(PLAIN, "hardware", 0.06, 1)
    passed, failed = (
        run_trial(stream, 1, {Condition(0.04): wer}, math.inf, math.inf) for wer in (1, 1e-5)
    )
    assert failed.pruned and not passed.pruned and failed.rate >= 4 * passed.rate


def test_the_search_tries_each_design_once_and_keeps_to_the_score_bits():
    momenta = [[], [2, 1], [2, 1, 0], [7.5, 0.5]]
    bits = score_bits(GOOD.replace(momentum=[2, 1]))
    space = ParameterSpace(GOOD, {**PINNED, "momentum": momenta}, bits, (1, 4))
    assert score_bits(GOOD.replace(momentum=momenta[-1])) > bits
    with open_workers(1) as workers:
        search = ParameterSearch(space, 0.06, {}, 1, workers)
        search.run(1e18, lambda best: None)
    assert search.trials == 2
    assert len(search.ranked()[0].momentum) >= 2


def test_the_finals_overrule_a_wrong_order():
    with open_workers(1) as workers:
        assert Bench(1, workers, lambda: None).race([PLAIN, GOOD], 0.07, 1e9) == GOOD


def test_the_winner_is_confirmed_on_noise_that_simulate_can_repeat():
    result = tune(PLAIN, [0.06], 60, choices=PINNED)
    assert result.improved and result.design == GOOD
    assert result.lengths[0] <= result.loop_length <= result.lengths[1]
    _, found = result.confirmation[0.06]
    stop = Stop(frames=found.frames)
    assert found == measure(GOOD, 0.06, stop, seed=result.confirmation_seed)


def test_a_free_search_beats_plain_gdbf(gdbf, tmp_path, monkeypatch):
    monkeypatch.setattr(time, "monotonic", time.process_time)  # A busy machine loses nothing.
    file = tmp_path / "tuned.toml"
    result = gdbf("tune", *PLAIN_FLAGS, "--at", 0.05, "--minutes", 0.15, "-o", file, "--json")
    assert result.status == 0 and result.json["improved"]
    assert load_design(file).settings() == result.json["settings"]
    assert measure(load_design(file), 0.05, Stop(errors=100)).wer < result.json["start"]["wer"]


def outcome(*errors):
    """Errors in 10,000 frames, of the start and the candidate at each point."""
    counts = {
        0.05 - place / 100: tuple(Tally(10_000, count) for count in pair)
        for place, pair in enumerate(errors)
    }
    return Tuning(GOOD, PLAIN, counts, 1, 0.05, None, (1, 2), 9, 3)


@pytest.mark.parametrize(
    ("errors", "cause"),
    [
        ([(100, 90)], "inside the intervals"),
        ([(100, 300)], "WER is clearly higher at crossover 0.05"),
        ([(300, 100), (5, 50)], "WER is clearly higher at crossover 0.04"),
        ([(2, 0)], "too rare"),
    ],
)
def test_a_candidate_that_is_no_better_leaves_the_start(gdbf, tmp_path, monkeypatch, errors, cause):
    monkeypatch.setattr(command, "tune", lambda *_, **__: outcome(*errors))
    file, other = tmp_path / "mine.toml", tmp_path / "other.toml"
    save_design(GOOD, file)
    file.write_text(text := f"# My notes\n{file.read_text()}")
    for output in (file, other):
        result = gdbf("tune", file, "--at", 0.05, "-o", output)
        assert (
            result.status == 0 and "no better than the start" in result.out and cause in result.out
        )
    assert file.read_text() == text and load_design(other) == GOOD


def test_a_winner_by_its_errors_says_so(gdbf, monkeypatch):
    monkeypatch.setattr(command, "tune", lambda *_, **__: outcome((300, 100)))
    asked = ("tune", "tanner-bsc", "--at", 0.05)
    assert "has a clearly lower WER than the start at crossover 0.05" in gdbf(*asked).out
    assert gdbf(*asked, "--json").json["improved_in"] == [{"figure": "wer", "point": 0.05}]


def test_a_winner_by_its_passes_does_not_claim_fewer_errors(gdbf, monkeypatch):
    start = GOOD.replace(layers=31)
    counts = (Tally(1000, 0, histogram={10: 1000}), Tally(1000, 2, histogram={8: 1000}))
    result = Tuning(start, start.replace(alpha=2), {0.05: counts}, 1, 0.05, None, (1, 2), 9, 3)
    monkeypatch.setattr(command, "tune", lambda *_, **__: result)
    said = gdbf("tune", "tanner-bsc", "--set", "layers=31", "--at", 0.05).out
    assert "takes fewer iterations than the start at crossover 0.05 (8.00 against 10.00)" in said
    assert "its word errors are 2 in 1,000 frames, and the start's 0 in 1,000" in said
    assert "better" not in said


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--at", 2], "must be from 0 to 1"),
        (["-o", "tuned.txt"], "ends in .toml"),
        (["--choose", "lanes=1,2"], "lanes cannot be tuned"),
        (["--choose", "sample_bits=1,3"], "sample_bits = 1 must be from 2 to 12"),
        (["--floor-at", 0.7], "above 0 and at most 0.5"),
        (["--keep", "alfa"], "alfa"),
        (["--keep", "alpha", "--choose", "alpha=1,2"], "alpha cannot be both kept and chosen"),
        (["--gain-error", 0.2], "channel bsc has no gain"),
        (["--gain-error", 20], "a share from 0 to 0.9, not 20"),
        (["--period", 1], "is too fast"),
        (["--minutes", 1e9], "at most 100000"),
        (["--score-bits", 1, "--choose", "momentum=[2,1]"], "no design whose score has at most 1"),
    ],
)
def test_bad_input(gdbf, arguments, message):
    result = gdbf("tune", "tanner-bsc", "--at", 0.05, *arguments)
    assert result.status == 2 and message in result.err


@pytest.mark.parametrize(
    ("preset", "point"), [("6x32-bsc-small", 0.009), ("4x8-awgn-tuned", 3), ("6x32-awgn-tuned", 4)]
)
def test_a_tuned_preset_is_the_design_of_its_evidence_and_beats_table_i(preset, point):
    folder = Path(__file__).parents[2] / "examples" / "sweeps"
    sweep = load_sweep(folder / f"table-{preset.rpartition('-')[0]}.toml")
    table, tuned = (variant.design for variant in sweep.variants(sweep.base()))
    assert load_design(preset, name=tuned.name) == tuned
    old, new = (measure(design, point, Stop(frames=60_000)) for design in (table, tuned))
    assert new.word_errors < old.word_errors


IRREGULAR = GOOD.replace(
    code=Code.from_checks(8, [[0, 1, 2, 3], [0, 1, 4, 5], [0, 2, 4, 6, 7], [0, 1, 3, 5, 6, 7]]),
    lanes=8,
)


@pytest.mark.parametrize("choices", [{}, {"votes": [{}], "offsets": [{}]}])
def test_an_irregular_code_has_its_votes_and_offsets_searched_unless_pinned(choices):
    space, chance = ParameterSpace(IRREGULAR, choices, None, (2, 5)), random.Random(1)
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(1))
    designs = [*space.first_guesses(), *(space.suggest(study.ask()) for _ in range(10))]
    designs += [space.neighbour(IRREGULAR, chance) for _ in range(60)]
    assert not any(design.rounded() for design in designs)
    for key in ("votes", "offsets"):
        seen = {getattr(design, key) for design in designs}
        assert seen == {()} if choices else len(seen) > 3


@pytest.mark.slow
def test_a_winner_with_a_higher_floor_is_rejected(monkeypatch):
    monkeypatch.setattr(floors, "add_runs", functools.partial(floors.add_runs, runs=4, size=0.2))
    start = GOOD.replace(max_iterations=30)
    with open_workers(1) as workers:
        bench, plain = Bench(1, workers, lambda: None), PLAIN.replace(max_iterations=30)
        worse = floors.compare_floors(start, plain, 0.003, bench, time.monotonic() + 1e4)
        assert not worse.passed and worse.candidate.wer_low > worse.start.wer_low > 0
        late = floors.compare_floors(plain, start, 0.003, bench, time.monotonic())
    assert not late.passed
    won = outcome((300, 100))
    assert won.improved and not replace(won, floors=worse).improved
    assert "its floor at crossover 0.003 is estimated to be worse" in command._verdict(
        replace(won, floors=worse), None
    )


def test_a_winner_with_a_lower_floor_is_kept(monkeypatch):
    monkeypatch.setattr(floors, "add_runs", functools.partial(floors.add_runs, runs=1, size=0.2))
    result = tune(PLAIN.replace(max_iterations=30), [0.06], 60, choices=PINNED, floor_at=0.003)
    assert result.improved and result.to_json()["floor"]["passed"]


def test_planted_frames_weigh_on_a_trial_of_the_papers_rule():
    plain = PLAIN.replace(max_iterations=30)
    floor = FloorScale.of(planted_frames(plain, 0.003, 64), plain)
    rates = []
    for design in (plain, GOOD.replace(max_iterations=30)):
        stream = Stream(design, "hardware", 0.06, 1)
        rates.append(
            [run_trial(stream, 1, {}, math.inf, math.inf, it).rate for it in (None, floor)]
        )
    (start_alone, start_weighed), (good_alone, good_weighed) = rates
    assert start_weighed == start_alone and good_weighed < good_alone / 2


def test_a_winner_that_is_worse_at_a_wrong_gain_is_rejected():
    counts = {0.8: (Tally(10_000, 100), Tally(10_000, 300))}
    result = replace(outcome((300, 100)), wrong_gains=counts)
    assert not result.improved and result.why_not_improved().endswith("with a gain of 0.8")


def test_every_rule_has_a_tuner_for_keys_that_it_reads():
    assert set(tuners._TUNERS) == set(RULES)
    for rule, tuner in tuners._TUNERS.items():
        foreign = {key for other in RULES if other != rule for key in other.keys}
        assert not foreign & set(tuner.keys(GOOD))

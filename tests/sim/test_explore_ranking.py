"""Thresholds, fronts and ties, on counts whose right answers are known."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gdbf_model import load_design
from gdbf_model.channels import AWGN, BSC
from gdbf_sim.campaign import Tally
from gdbf_sim.explore.area import Cost
from gdbf_sim.explore.estimates import Interval
from gdbf_sim.explore.levels import Ladder, find_threshold, loss
from gdbf_sim.explore.pairing import surely_lower
from gdbf_sim.explore.ranking import Measured, beaten_by, choose
from gdbf_sim.explore.rates import Rates

TANNER = load_design("tanner-bsc")
CURVES = {
    AWGN: (lambda at: min(1, 10 ** (-3 - 2 * (at - 3.1))), 3.1),
    BSC: (lambda at: min(1, 1e-3 * (at / 0.021) ** 6), 0.021),
}


def counted(wer, frames=10**8):
    return lambda at: Tally(frames, round(wer(at) * frames))


@pytest.mark.parametrize(
    ("channel", "start"), [(AWGN, -3), (AWGN, 3), (AWGN, 9), (BSC, 0.3), (BSC, 0)]
)
def test_the_threshold_is_found_from_either_side(channel, start):
    wer, exact = CURVES[channel]
    found = find_threshold(Ladder(channel), start, 1e-3, counted(wer))
    assert found.value == pytest.approx(exact, rel=1e-4)
    assert found.low < exact < found.high < 1.01 * exact


@pytest.mark.parametrize("channel", CURVES)
def test_the_interval_of_a_threshold_holds_the_truth(channel):
    (wer, exact), chance = CURVES[channel], np.random.default_rng(1)

    def count(at):
        return Tally(50_000, int(chance.binomial(50_000, wer(at))))

    found = [find_threshold(Ladder(channel), exact * 0.8, 1e-3, count) for _ in range(200)]
    assert sum(x.low < exact < x.high for x in found) >= 190
    assert np.median([x.high - x.low for x in found]) < 0.12 * exact


def test_a_floor_or_too_few_frames_give_no_threshold():
    wer, _ = CURVES[AWGN]
    assert find_threshold(Ladder(AWGN), 3, 1e-3, counted(lambda at: max(wer(at), 2e-3))) is None
    assert find_threshold(Ladder(AWGN), 3, 1e-3, counted(wer, frames=100)) is None


def test_a_floor_just_under_the_target_leaves_the_interval_open():
    wer, _ = CURVES[AWGN]
    floored = counted(lambda at: max(wer(at), 0.95e-3), frames=100_000)
    assert find_threshold(Ladder(AWGN), 3, 1e-3, floored).high == math.inf


def test_loss_is_positive_for_the_worse_decoder():
    decibels = loss(AWGN, Interval(3.5, 3.47, 3.53), Interval(3, 2.96, 3.04))
    assert decibels == pytest.approx((0.5, 0.45, 0.55))
    assert loss(BSC, Interval(0.03, 0.03, 0.03), Interval(0.04, 0.04, 0.04)).value == pytest.approx(
        25
    )


def designs(*figures, design=TANNER):
    """Each figure is (LUTs, errors in 100,000 frames, iterations)."""
    made = []
    for number, (luts, errors, iterations) in enumerate(figures, 1):
        tally = Tally(100_000, errors, histogram={iterations: 100_000})
        cost = Cost({"nodes": luts}, 0, "", "lut6")
        made.append(Measured(number, design, tally, cost, Rates({}, None)))
    return made


def test_throughput_counts_loading_and_unloading():
    # 64 information bits; 155 bits are 7 beats of 24 lanes.
    (plain,) = designs((1, 0, 5))
    (buffered,) = designs((1, 0, 5), design=TANNER.replace(buffered=True))
    assert plain.throughput.value == pytest.approx(64 / (5 + 2 * 7 + 1))
    assert buffered.throughput.value == pytest.approx(64 / 8, rel=1e-3)


def test_each_of_the_three_figures_can_keep_a_design_on_the_front():
    found = designs((100, 900, 9), (200, 100, 9), (300, 900, 5), (400, 500, 9))
    assert beaten_by(found) == {4: 2}


def test_a_tie_in_wer_does_not_justify_more_luts():
    assert beaten_by(designs((100, 110, 9), (200, 100, 9), (100, 105, 9))) == {2: 3}


def test_ties_do_not_chain():
    assert beaten_by(designs((100, 160, 9), (200, 130, 9), (300, 100, 9))) == {2: 1}


@given(st.lists(st.tuples(st.integers(1, 3), st.integers(0, 300), st.integers(1, 2)), max_size=6))
def test_no_design_on_the_front_is_beaten_by_another_on_it(figures):
    found = designs(*figures)
    beaten = beaten_by(found)
    front = [x for x in found if x.number not in beaten]
    assert not any(a.beats(b) for a in front for b in front)
    assert set(beaten.values()) <= {x.number for x in front}


@pytest.mark.parametrize(
    ("target", "budget", "number"),
    [
        (1e-3, None, 3),  # Number 2 is under the target, but its interval is not.
        (1e-2, None, 1),
        (1e-3, 250, None),
        (1e-5, None, None),
        (None, 250, 2),
        (None, 1000, 3),  # Number 4 ties with it.
        (None, 50, None),
        (None, None, None),
    ],
)
def test_the_best_design(target, budget, number):
    best = choose(designs((100, 500, 9), (200, 95, 9), (300, 20, 9), (400, 17, 9)), target, budget)
    assert (best and best.number) == number


def failing(frames, failed):
    failed = [int(frame) for frame in failed if frame < frames]
    return Tally(frames, len(failed), histogram={9: frames}, failures=tuple(failed[:1000]))


def test_shared_noise_tells_apart_what_intervals_do_not():
    small, large = designs((100, 0, 9), (200, 0, 9))
    small = dataclasses.replace(small, tally=failing(10**5, range(130)))
    large = dataclasses.replace(large, tally=failing(10**5, range(100)))
    assert small.wer.low < large.wer.high
    assert choose([small, large], None, 1000) is large
    unrelated = dataclasses.replace(large, tally=failing(10**5, range(500, 602)))
    assert choose([small, unrelated], None, 1000) is small


@pytest.mark.parametrize(
    ("wer", "common", "frames"),
    [
        (0.01, 0, 10_000),
        (0.01, 0.9, 10_000),
        (0.01, 0.9, 4000),
        (0.5, 0.5, 10_000),
        (0.002, 1, 3000),
    ],
)
def test_equal_designs_are_rarely_told_apart(wer, common, frames):
    rng, wrong = np.random.default_rng(3), 0
    for _ in range(400):
        noise, alike = rng.random((2, 10_000)), rng.random(10_000) < common
        first = failing(10_000, np.flatnonzero(noise[0] < wer)[:1500])
        first = dataclasses.replace(first, word_errors=int((noise[0] < wer).sum()))
        other = np.where(alike, *noise)[:frames] < wer
        second = failing(frames, np.flatnonzero(other)[:1500])
        second = dataclasses.replace(second, word_errors=int(other.sum()))
        wrong += surely_lower(first, second) or surely_lower(second, first)
    assert wrong <= 28  # 5%, and two deviations of that count.


def test_a_few_luts_do_not_outweigh_block_rams():
    found = designs((1000, 9, 9), (1005, 9, 9), (1500, 9, 9))
    found = [
        dataclasses.replace(x, cost=dataclasses.replace(x.cost, block_rams=rams))
        for x, rams in zip(found, (8, 2, 0), strict=True)
    ]
    assert beaten_by(found) == {}
    assert [choose(found, 1e-3, None, rams).number for rams in (None, 0)] == [2, 3]


def test_an_ice40_is_budgeted_in_logic_cells():
    (design,) = designs((1000, 9, 9))
    design = dataclasses.replace(design, cost=dataclasses.replace(design.cost, logic_cells=1400))
    assert [choose([design], None, budget) for budget in (1399, 1400)] == [None, design]

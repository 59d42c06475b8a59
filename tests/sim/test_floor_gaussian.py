"""The floor's method for Gaussian noise, against enumeration, counts and what it must not claim."""

import dataclasses
import itertools
import math
import pickle
from collections import Counter
from functools import partial

import numpy as np
import pytest
from scipy import stats

from gdbf_model import Code, Design, load_design, quantise
from gdbf_sim.campaign import Tally, open_workers
from gdbf_sim.engines import decode_batch, run_batch
from gdbf_sim.floor import estimate_floor
from gdbf_sim.floor.gaussian.census import sample_sets
from gdbf_sim.floor.gaussian.decoding import RegionDecoder
from gdbf_sim.floor.gaussian.levels import Level
from gdbf_sim.floor.gaussian.moves import moved
from gdbf_sim.floor.gaussian.pilot import Round
from gdbf_sim.floor.gaussian.planting import SHIFTS, Planter, rotated, under_mixture
from gdbf_sim.floor.gaussian.runs import GaussianRun
from gdbf_sim.floor.gaussian.samples import Sample, read_sample
from gdbf_sim.floor.gaussian.splitting import Effort, Splitting
from gdbf_sim.floor.methods import empty_floor
from gdbf_sim.floor.planted import planted_frames

SOFT = load_design("tanner-awgn", max_iterations=20)
RETRY = Design.for_code(
    SOFT.code,
    max_iterations=10,
    layers=31,
    modes={"hard": {}, "soft": {"channel": "flash", "read_offsets": [0.4], "alpha": 3}},
)


def array_code(z):
    """Column weight 3 and row weight 5."""
    checks = [[c * z + (i + r * c) % z for c in range(5)] for r in range(3) for i in range(z)]
    return Code.from_checks(5 * z, checks)


def floor_of(design, point, decoder="hardware"):
    with open_workers(1) as workers:
        return estimate_floor(
            design, [point], 1000, decoder=decoder, runs=4, size=0.5, workers=workers
        )


def counted_rate(design, point, frames, decoder="hardware"):
    return (run_batch(design, decoder, point, 2, 0, frames).bit_errors > 0).mean()


def test_the_census_meets_the_enumerated_numbers_of_sets():
    code = array_code(7)
    columns = code.to_matrix().toarray().T.astype(int)
    exact = Counter()
    for bits in itertools.combinations(range(code.n), 3):
        exact[int((columns[list(bits)].sum(axis=0) % 2).sum())] += 1

    classes = sample_sets(code, 256, np.random.default_rng(1))
    found = {each.odd: each.population for each in classes if each.size == 3}
    assert found[3] == pytest.approx(exact[3], rel=0.2)
    for each in classes:
        odd = (columns[each.members].sum(axis=1) % 2).sum(axis=1)
        assert (odd == each.odd).all()


@pytest.mark.parametrize(
    ("design", "point"),
    [
        (SOFT.replace(randomiser="ccsds-tm", shortened=3, trailing_zeros=2), 2),
        (SOFT.replace(sample_bits=7, levels=[0.2, 1, 1.5]), 2),
        (RETRY.replace(mode="soft"), 0.09),
        (RETRY, 0.06),
    ],
)
def test_regions_decode_as_the_frames_that_they_are_saved_as(design, point):
    decoder = RegionDecoder(design)
    regions = decoder.draw(decoder.sigma(point), 1, np.arange(100))
    outcomes = decoder.decode(regions)
    bits, iterations, _ = decode_batch(design, quantise(design, decoder.received(regions)))
    assert 0 < np.count_nonzero(outcomes.bit_errors) < 100
    assert (outcomes.bit_errors == bits.sum(axis=1)).all()
    assert (outcomes.iterations == iterations).all()
    for limit in (0, 3, design.max_iterations):
        listed = decoder.channel_wrong_bits(decoder.sigma(point), 1, np.arange(100), limit)
        assert (listed == decoder.wrong_bits(regions, np.arange(100), limit)).all()
    assert (listed == outcomes.wrong_bits).all()
    raw_errors = (regions[:, : decoder.code.n] < 0).sum(axis=1)
    assert (decoder.wrong_bits(regions, np.arange(100), 0) == raw_errors).all()


def test_a_retry_decodes_as_the_simulator_does():
    decoder = RegionDecoder(RETRY, "retry")
    failed = decoder.channel_wrong_bits(decoder.sigma(0.06), 1, np.arange(30_000), 10) > 0
    assert failed.mean() == pytest.approx(counted_rate(RETRY, 0.06, 30_000, "retry"), rel=0.15)
    assert failed.mean() < counted_rate(RETRY, 0.06, 3000) / 2


@pytest.mark.parametrize("shortened", [0, 3])
def test_a_planted_set_reaches_all_its_rotations_and_keeps_its_class(shortened):
    design = SOFT.replace(shortened=shortened)
    code = RegionDecoder(design).code
    rng = np.random.default_rng(1)
    set_class = min(
        (each for each in sample_sets(code, 256, rng) if each.size == 8), key=lambda it: it.odd
    )
    turned = rotated(design, set_class.members[:1].repeat(1000, axis=0), rng)
    columns = code.to_matrix().toarray().T.astype(int)
    assert ((columns[turned].sum(axis=1) % 2).sum(axis=1) == set_class.odd).all()
    assert 31 - 8 * shortened <= len(np.unique(turned, axis=0)) <= 31


def test_planting_weighs_overlapping_sets_once():
    """The share d / (d + c) of the failures, from planted frames and from the channel's."""
    point = 4
    cutoff = 5
    rng = np.random.default_rng(1)
    decoder = RegionDecoder(SOFT)
    sigma = decoder.sigma(point)
    planter = Planter(decoder, sample_sets(decoder.code, 1024, rng), sigma)
    sizes = np.array([set_class.size for set_class in planter.classes])
    mixture = np.outer((sizes >= 4) & (sizes <= 8) & (planter.looseness <= 2), SHIFTS == 0.8)
    mixture = mixture / mixture.sum()

    planting = Round(planter, mixture, 8e5)
    planted = 0
    while not planting.work.is_done:
        densities = under_mixture(planting.decode_batch(decoder, rng).evidence.densities, mixture)
        planted += (1 / (densities + cutoff)).sum()

    frames = 100_000
    regions = decoder.draw(sigma, 1, np.arange(frames))
    outcomes = decoder.decode(regions)
    failed = outcomes.bit_errors > 0
    evidence = planter.examine(regions[failed], outcomes.words[failed])
    densities = under_mixture(evidence.densities, mixture)
    counted = (densities / (densities + cutoff)).sum() / frames
    assert planted / planting.work.frames == pytest.approx(counted, rel=0.2)


def split(decoder, point, effort, tolerated=0):
    level = Level(tolerated, decoder.last_limit)
    splitting = Splitting(level, decoder.sigma(point), effort, 0, np.random.default_rng(1))
    while not splitting.finished:
        splitting.step(decoder)
    return splitting


@pytest.mark.parametrize("design", [SOFT, RETRY, RETRY.replace(mode="soft")])
def test_moves_lead_to_the_distribution_of_the_channel_and_keep_it(design):
    decoder = RegionDecoder(design)
    sigma = 0.5
    rng = np.random.default_rng(1)
    regions = decoder.draw(2 * sigma, 1, np.arange(1000))
    for _ in range(200):
        regions = moved(decoder, sigma, regions, rng)
    bits = regions[:, : decoder.code.n].ravel().astype(int)
    expected = len(bits) * np.exp(decoder.log_probabilities(1, sigma))
    found = np.bincount(bits - decoder.lowest, minlength=len(expected))
    assert (abs(found - expected) < 4 * np.sqrt(expected) + 1).all()


def test_a_raised_level_holds_exactly_the_frames_that_it_kept():
    decoder = RegionDecoder(SOFT)
    wrong_bits = partial(decoder.channel_wrong_bits, decoder.sigma(6), 1)
    level = Level(tolerated=16, last_limit=20)
    frames = level.members(wrong_bits, np.arange(5000))
    raised, kept = level.raised(wrong_bits, frames, wanted=500)
    assert raised.wrong > 0 and 200 < len(kept) < 1500
    assert np.array_equal(raised.members(wrong_bits, frames), kept)


@pytest.mark.parametrize(("design", "point"), [(SOFT, 5.5), (RETRY, 0.012)])
def test_splitting_alone_meets_a_count(design, point):
    splitting = split(RegionDecoder(design), point, Effort(2000, particles=2000, moves=20))
    assert splitting.level.is_last and splitting.probability < 0.01
    counted = counted_rate(design, point, 1_000_000)
    assert splitting.probability == pytest.approx(counted, rel=0.4)


def test_the_splitting_for_large_stalls_meets_a_count_of_them():
    decoder = RegionDecoder(load_design("4x8-bsc", max_iterations=50))
    splitting = split(decoder, 0.04, Effort(1000, particles=1000, moves=5), tolerated=16)
    frames = 200_000
    wrong_bits = decoder.channel_wrong_bits(decoder.sigma(0.04), 2, np.arange(frames), 50)
    stalls = np.count_nonzero(wrong_bits > 16)
    assert 30 < stalls < frames / 100 and stalls < 0.7 * np.count_nonzero(wrong_bits)
    assert splitting.probability == pytest.approx(stalls / frames, rel=0.4)
    assert (decoder.decode(splitting.particles).bit_errors > 16).all()


def test_a_deep_splitting_with_few_moves_is_not_trusted():
    splitting = split(RegionDecoder(SOFT), 9, Effort(200, particles=32, moves=2))
    assert splitting.shortfall > 1000


@pytest.mark.slow
def test_the_layered_rule_is_estimated_as_it_is_enumerated():
    design = Design.for_code(array_code(11), layers=11, max_iterations=30)
    point = 1e-4
    exact = 0
    for weight in (1, 2, 3):
        places = np.array(list(itertools.combinations(range(55), weight)))
        frames = np.zeros((len(places), 55), np.uint8)
        np.put_along_axis(frames, places, 1, axis=1)
        failing_share = decode_batch(design, frames)[0].any(axis=1).mean()
        exact += failing_share * stats.binom.pmf(weight, 55, point)

    found = floor_of(design, point).at(point)
    assert found.wer == pytest.approx(exact, rel=0.4)
    assert found.wer_low < exact < found.wer_high
    assert found.small_sets + found.stalls == pytest.approx(found.wer)


def test_a_run_gives_the_same_result_if_it_travels_between_workers():
    here = GaussianRun(RegionDecoder(RETRY, "retry"), 0.02, 0.1, {}, (1, 0))
    travelling = pickle.loads(pickle.dumps(here))
    while not here.sample:
        here.advance(1000)
    while not travelling.sample:
        travelling = pickle.loads(pickle.dumps(travelling.advance(1000)))
    assert dataclasses.replace(travelling.sample, seconds=here.seconds) == here.sample
    assert here.sample.wer > 0


def test_a_run_that_went_far_too_deep_can_be_stored_and_read():
    run = GaussianRun(RegionDecoder(SOFT), 30, 0.1, {}, (1, 0))
    while not run.sample:
        run.advance(1000)
    assert 0 < run.sample.unseen <= 1
    assert read_sample(vars(run.sample)) == run.sample


def sample(point, wer, *, unseen=1e-12, noise=0.0):
    return Sample(
        point=point,
        size=1,
        seconds=1,
        wer=wer,
        ber=wer / 20,
        undetected=0,
        stalls=wer / 4,
        planted_noise=noise,
        unseen=unseen,
        unseen_ber=unseen / 20,
        classes={},
        components={},
    )


def floor_with(samples, counts=None):
    return dataclasses.replace(empty_floor(SOFT, [7]), samples=samples, counts=counts or {})


def test_where_nothing_fails_the_bound_is_what_the_runs_could_have_missed():
    found = floor_with([sample(7, 0, unseen=1e-11)] * 8).at(7)
    assert (found.wer, found.wer_low, found.doubt) == (None, 0, "no frame failed")
    assert found.wer_high == pytest.approx(-math.log(0.025) * 1e-11 / 8)
    assert found.ber_high == pytest.approx(found.wer_high / 20)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        ([sample(7, 1e-9)] * 3, "too few runs"),
        ([sample(7, 1e-11)] * 7 + [sample(7, 8e-9)], "the runs disagree"),
        ([sample(7, 1e-9, unseen=1e-8)] * 8, "one unseen failure"),
        ([sample(7, 1e-9, noise=1e-9)] * 6, "too few frames"),
        ([sample(6, 1e-9)] * 8, "no run has finished"),
    ],
)
def test_doubt_leaves_only_bounds(samples, cause):
    found = floor_with(samples).at(7)
    assert cause in found.doubt
    assert (found.wer, found.ber, found.small_sets, found.stalls) == (None, None, None, None)
    assert found.wer_low < 1e-9 < found.wer_high / 2


@pytest.mark.parametrize(("estimated", "agrees"), [(1e-6, False), (2e-5, True), (1e-4, False)])
def test_an_estimate_stands_only_if_it_meets_the_count(estimated, agrees):
    count = Tally(frames=10**6, word_errors=15)
    floor = floor_with([sample(7, 1e-9)] * 8 + [sample(5, estimated)] * 8, {5: count})
    found = floor.at(7)
    assert [check.agrees for check in floor.checks] == [agrees]
    if agrees:
        assert found.wer == pytest.approx(1e-9) and floor.advice is None
    else:
        assert (found.wer, found.wer_high) == (None, count.interval[1])
        assert "disagrees with a count" in floor.advice


def test_a_few_errors_at_the_point_itself_refute_an_estimate():
    counts = {5: Tally(frames=10**6, word_errors=15), 7: Tally(frames=10**6, word_errors=2)}
    found = floor_with([sample(7, 1e-9)] * 8 + [sample(5, 1.5e-5)] * 8, counts).at(7)
    assert found.wer is None
    assert (found.wer_low, found.wer_high) == counts[7].interval


@pytest.mark.slow
def test_planted_frames_rank_designs_as_counts_do():
    frames = planted_frames(SOFT, 6, 256)
    assert (planted_frames(SOFT, 6, 256).received == frames.received).all()
    own = frames.score(SOFT).wer
    assert 0.02 < own / counted_rate(SOFT, 6, 2_000_000) < 1.5
    assert frames.score(SOFT.replace(max_iterations=300, sample_bits=6)).wer < own / 3
    assert frames.score(SOFT.replace(max_iterations=10)).wer > own

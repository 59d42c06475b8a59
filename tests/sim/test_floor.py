"""The floor's estimator, against enumeration and against what it must not claim."""

import dataclasses
import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from gdbf_model import Code, Design, decode, load_design
from gdbf_model.codes.structure import lift_blocks
from gdbf_sim.campaign import open_workers
from gdbf_sim.cosim.random_designs import random_design
from gdbf_sim.engines import decode_batch, received_frames, run_batch
from gdbf_sim.engines.patterns import BeliefDecoder, PatternDecoder
from gdbf_sim.floor import estimate_floor, unfinished
from gdbf_sim.floor.hard import enumeration, moves
from gdbf_sim.floor.hard.batches import from_lists, to_lists
from gdbf_sim.floor.hard.clusters import Clusters
from gdbf_sim.floor.hard.codewords import Codewords
from gdbf_sim.floor.hard.floor import HardFloor
from gdbf_sim.floor.hard.growth import are_codewords, grow_sets
from gdbf_sim.floor.hard.planting import Planting
from gdbf_sim.floor.hard.rates import estimate, mean_rate
from gdbf_sim.floor.hard.runs import HardRun
from gdbf_sim.floor.hard.samples import Sample
from gdbf_sim.floor.hard.sites import Rotations, Site, weak_sites
from gdbf_sim.floor.hard.splitting import Splitting
from gdbf_sim.floor.hard.strata import Strata
from gdbf_sim.floor.methods import empty_floor
from gdbf_sim.floor.scheduling import next_size

TANNER = load_design("tanner-bsc")


def array_code(z):
    """Column weight 3 and row weight 5."""
    checks = [[c * z + (i + r * c) % z for c in range(5)] for r in range(3) for i in range(z)]
    return Code.from_checks(5 * z, checks)


def girth_8_code():
    """Of its patterns, 1 in 2,000 of weight 4 fail with tanner-bsc, and 1 in 17 of weight 6."""
    shifts = ((0, 0, 0, 0, 0), (0, 1, 2, 6, 9), (0, 4, 8, 11, 10))
    blocks = [(r, c, shift) for r, row in enumerate(shifts) for c, shift in enumerate(row)]
    return lift_blocks(blocks, (3, 5), 13)


def failing_share(design, weight):
    """By decoding every pattern."""
    n = design.framing.length
    places = np.array(list(itertools.combinations(range(n - design.trailing_zeros), weight)))
    frames = np.zeros((len(places), n), np.uint8)
    np.put_along_axis(frames, places, 1, axis=1)
    return decode_batch(design, frames)[0].any(axis=1).mean()


def floor_of(design, points, runs=4):
    with open_workers(1) as workers:
        return estimate_floor(design, points, 60, runs=runs, size=0.3, workers=workers)


def with_codeword(code, weight, seed=1):
    """The code with more bits, which lie on a ring and its diagonals, and so are a codeword."""
    checks = [bits.tolist() for bits in code.checks]
    pairs = [(i, (i + 1) % weight) for i in range(weight)]
    pairs += [(i, i + weight // 2) for i in range(weight // 2)]
    chosen = np.random.default_rng(seed).choice(code.m, len(pairs), replace=False)
    for check, pair in zip(chosen, pairs, strict=True):
        checks[check] += [code.n + bit for bit in pair]
    return Code.from_checks(code.n + weight, checks)


def test_no_move_favours_any_pattern():
    code = Code.from_checks(7, [[0, 1, 2, 3], [0, 4], [1, 4, 5], [0, 1, 5]])
    rng, three = np.random.default_rng(1), np.full(70_000, 3)
    drawn = moves.uniform(7, three, rng)
    locally_moved, changed = moves.locally_moved(drawn, code, rng)
    assert 0.2 < changed.mean() < 0.9
    for patterns in (drawn, locally_moved, moves.redrawn(drawn, three - 2, three, rng)):
        seen, counts = np.unique(to_lists(patterns), axis=0, return_counts=True)
        assert len(seen) == math.comb(7, 3)
        assert stats.chisquare(counts).pvalue > 1e-3


def test_splitting_alone_finds_the_enumerated_shares():
    design = Design.for_code(array_code(11), alpha=1, momentum=[2, 1, 1], max_iterations=30)
    decoder, splitting = PatternDecoder(design), Splitting(55, 9, 3e4, 20, np.random.default_rng(1))
    while not splitting.finished:
        splitting.sweep(decoder)
    found = np.bincount(splitting.patterns.weights) * splitting.shares
    assert found[1] == failing_share(design, 1) == 0
    for weight in (3, 4):
        assert found[weight] == pytest.approx(failing_share(design, weight), rel=0.25)


def test_planting_counts_overlapping_sites_once():
    design = Design.for_code(array_code(5))
    sites = [Site((0, 1, 7, 13), 3), Site((0, 7), 2), Site((0, 1, 2, 3, 4), 4)]
    planting, rotations = Planting(design, sites), Rotations(design)
    assert [len(rotations.of(site.bits)) for site in sites] == [5, 5, 1]
    patterns, shares = planting.draw(4, 40_000, np.random.default_rng(1))
    found = np.bincount(patterns.weights, shares / planting.ways(patterns))
    rotated = [(set(bits), site.errors) for site in sites for bits in rotations.of(site.bits)]
    for weight in (2, 3, 4):
        every = list(itertools.combinations(range(25), weight))
        near = sum(any(len(bits & set(one)) >= least for bits, least in rotated) for one in every)
        assert found[weight] == pytest.approx(near / len(every), rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_a_cluster_is_drawn_as_often_as_it_weighs_within_a_pattern(seed):
    rng = np.random.default_rng(seed)
    code = Code.from_checks(11, [sorted(rng.choice(11, 4, replace=False)) for _ in range(9)])
    # So small a first sample damps many steps.
    clusters, draws = Clusters(code, 40, rng), 300
    samples = [clusters.sample(4, rng) for _ in range(draws)]
    every = list(itertools.combinations(range(11), 4))
    weights = clusters.within(from_lists(11, every), 4)
    for kind in (kind for kind in weights if kind[0] == 4):
        drawn = dict.fromkeys(every, 0.0)
        for bits, total in (sample[kind] for sample in samples if kind in sample):
            for row in bits.tolist():
                drawn[tuple(sorted(row))] += total / len(bits) / draws
        for bits in itertools.compress(every, weights[kind]):
            assert code.syndrome(np.isin(np.arange(11), bits).astype(np.uint8)).sum() == kind[1]
        assert np.abs(list(drawn.values()) - weights[kind]).sum() < 0.15 * weights[kind].sum()


def test_strata_measure_the_enumerated_failures_that_they_hold():
    design = TANNER.replace(code=girth_8_code(), max_iterations=40)
    decoder, rng = PatternDecoder(design), np.random.default_rng(1)
    strata, failing = Strata(decoder, range(3, 9), 8, rng), enumeration.failing_patterns(decoder, 4)
    held = np.count_nonzero(strata.density(failing))
    assert held > len(failing) / 2
    found = [strata.measure(decoder) for _ in range(10)]
    share = np.mean([shares[patterns.weights == 4].sum() for patterns, shares in found])
    assert share * math.comb(65, 4) == pytest.approx(held, rel=0.1)


@pytest.mark.parametrize("keys", [{}, {"shortened": 3, "output": "information"}])
def test_the_estimate_is_the_enumerated_rate(keys):
    design = Design.for_code(array_code(11), alpha=1, momentum=[2, 1], max_iterations=30, **keys)
    n, point = design.framing.length, 1e-4
    exact = sum(failing_share(design, w) * stats.binom.pmf(w, n, point) for w in (1, 2, 3, 4))
    floor = floor_of(design, [point])
    assert floor.at(point).wer == pytest.approx(exact, rel=0.15)
    assert floor.at(point).wer_low < floor.at(point).wer < floor.at(point).wer_high
    assert floor.checks[-1].word_errors >= 10 and floor.checks[-1].agrees
    assert floor.at(point).small_sets == pytest.approx(floor.at(point).wer, rel=0.01)
    for failure in floor.failures:
        assert decode(design, np.isin(np.arange(n), failure.errors)).bits.any()


@pytest.mark.parametrize(("n", "seconds"), [(1296, 10), (9280, 40), (37120, 500), (37120, 1500)])
def test_runs_are_sized_so_that_a_quarter_of_an_hour_gives_an_interval(n, seconds):
    """On one of two workers, where a run of size 1 takes about `seconds`."""
    least = HardFloor(SimpleNamespace(n=n)).least_size
    samples = []
    left = 900
    while size := next_size(samples, least, left, 150):
        took = seconds * (size + 0.03)
        if took > left:
            break
        samples.append(SimpleNamespace(size=size, seconds=took))
        left -= took
    sizes = np.array([sample.size for sample in samples])
    assert sizes.sum() ** 2 / (sizes**2).sum() >= 4
    assert left < 200


@pytest.mark.parametrize("seed", range(4))
def test_a_random_irregular_design_is_estimated_as_it_is_counted(seed):
    designs = (random_design(100 * seed + turn) for turn in itertools.count())
    design = next(design for design in designs if design.channel == "bsc")
    counted = (run_batch(design, "hardware", 0.03, 1, 0, 50_000).bit_errors > 0).mean()
    floor = floor_of(design, [0.03], runs=1)
    assert mean_rate(floor.samples, floor.subject.n, 0.03) == pytest.approx(counted, rel=0.2)


def test_a_light_codeword_is_found_and_measured():
    code = with_codeword(TANNER.code, 6)
    word = tuple(range(155, 161))
    assert word in grow_sets(code, 2e6, np.random.default_rng(1))
    design, point = TANNER.replace(code=code, max_iterations=40), 1e-5
    frames = [np.isin(np.arange(161), some) for some in itertools.combinations(word, 3)]
    least = sum(decode(design, frame).bits.any() for frame in frames) * point**3
    floor = floor_of(design, [point])
    assert floor.at(point).wer >= 0.8 * least > 0
    assert word in [group[0].trap for group in floor.classes if group[0].undetected]


def test_the_rare_failures_from_a_few_bits_of_a_codeword_are_measured():
    design = TANNER.replace(code=with_codeword(TANNER.code, 12), max_iterations=40)
    decoder, rng, word = PatternDecoder(design), np.random.default_rng(1), tuple(range(155, 167))
    assert are_codewords(design.code, [word[:-1], word, (0,)]).tolist() == [False, True, False]
    (site,) = weak_sites(decoder, [word], rng, whole=False)
    codewords = Codewords(decoder, [site], 6, 1, 2e5, rng)

    def failures(patterns):
        return decoder.fails(from_lists(167, list(patterns))).sum()

    least = next(k for k in itertools.count(1) if failures(itertools.combinations(word, k)))
    assert least < site.errors
    near = {
        tuple(sorted({*some, other}))
        for some in itertools.combinations(word, least)
        for other in range(167)
    }
    assert codewords.hold(from_lists(167, list(near))).all()
    assert not codewords.hold(from_lists(167, [word[: least - 1], word[:7]])).any()
    measured = [codewords.measure(decoder) for _ in range(20)]
    for weight in (least, least + 1):
        share = np.mean([shares[found.weights == weight].sum() for found, shares in measured])
        exact = failures(pattern for pattern in near if len(pattern) == weight)
        assert share * math.comb(167, weight) == pytest.approx(exact, rel=0.15)


def test_one_light_codeword_starts_a_search_for_its_like():
    code = with_codeword(with_codeword(TANNER.code, 6), 6, seed=2)
    decoder, rng = PatternDecoder(TANNER.replace(code=code)), np.random.default_rng(1)
    codewords = Codewords(decoder, [Site(tuple(range(155, 161)), 5)], 6, 0.1, 2e6, rng)
    assert codewords.hold(from_lists(167, [range(161, 167)])).all()


def test_a_set_that_fails_only_with_other_errors_is_no_site():
    decoder, rng = PatternDecoder(TANNER.replace(code=girth_8_code())), np.random.default_rng(1)
    sets = to_lists(moves.uniform(65, np.full(40, 20), rng))
    assert min(site.errors for site in weak_sites(decoder, sets, rng, whole=False)) > 4


def test_belief_propagation_decodes_chosen_patterns_as_it_does_drawn_ones():
    batch = run_batch(TANNER, "bp", 0.07, 1, 0, 300)
    frames = received_frames(TANNER, "bp", 0.07, 1, 0, range(300))
    patterns = from_lists(155, [np.flatnonzero(frame) for frame in frames])
    decoder, failed = BeliefDecoder(TANNER, crossover=0.07), batch.bit_errors > 0
    assert failed.any() and (decoder.fails(patterns) == failed).all()
    late = failed | (batch.iterations > 4)
    assert (decoder.delays(patterns, 4)[0] == np.where(late, 5, batch.iterations)).all()


def sample(share, *, enumerated=2, distinct=100, known=0.0, lone=0.0):
    """Of 100 bits: `share` of the patterns of weight 3 fail, and all from weight 20 on."""

    def column(value, heavy=0.0):
        return (0.0, 0.0, 0.0, value, *[0.0] * 16, heavy)

    failing, patterns = column(share, 1.0), column(distinct, 100.0)
    return Sample(
        1, 1, enumerated, failing, column(0), failing, patterns, column(known), column(lone)
    )


def test_intervals_cover_the_truth_when_runs_are_skewed():
    rng, truth = np.random.default_rng(1), 1e-6 * stats.binom.pmf(3, 100, 1e-3)
    found = [
        estimate([sample(1e-6 * x) for x in rng.lognormal(-0.18, 0.6, 12)], 100, 1e-3)
        for _ in range(300)
    ]
    assert 0.92 < np.mean([each.wer_low <= truth <= each.wer_high for each in found]) < 0.995
    assert np.mean([each.doubt is None for each in found]) > 0.95


def with_undetected(share):
    return dataclasses.replace(sample(1e-5), undetected=(*sample(share).failing[:-1], 0.0))


@pytest.mark.parametrize(("skew", "coverage"), [(0.6, 0.92), (2, 0.85)])
def test_the_undetected_rate_has_an_interval_of_its_own(skew, coverage):
    """With the larger skew, a typical run finds a seventh of the mean."""
    rng, truth = np.random.default_rng(1), 1e-7 * stats.binom.pmf(3, 100, 1e-3)
    draws = 1e-7 * rng.lognormal(-(skew**2) / 2, skew, (200, 12))
    found = [estimate([with_undetected(x) for x in runs], 100, 1e-3) for runs in draws]
    assert np.mean([x.undetected_low <= truth <= x.undetected_high for x in found]) > coverage
    assert all(x.undetected_low < x.undetected < x.undetected_high <= x.wer_high for x in found)
    assert (np.median([x.undetected_high for x in found]) < 3 * truth) == (skew < 1)


def test_where_no_undetected_error_was_met_only_the_wer_bounds_them():
    found = estimate([sample(1e-6)] * 8, 100, 1e-3)
    assert (found.undetected, found.undetected_low, found.undetected_high) == (0, 0, found.wer_high)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        ([sample(1e-6)] * 3, "too few runs"),
        ([sample(1e-6)] * 7 + [sample(1e-4)], "the runs disagree"),
        ([sample(1e-6, known=1e-5)] * 8, "the runs disagree"),
        ([sample(1e-6, distinct=2)] * 8, "the population has collapsed"),
        ([sample(1e-6, known=1e-6, lone=9e-7)] * 8, "found only once"),
        ([sample(1e-6, enumerated=1)] * 8, "one lighter pattern"),
        ([], "no run has finished"),
    ],
)
def test_doubt_leaves_only_bounds(samples, cause):
    found = estimate(samples, 100, 1e-3)
    assert found.wer is None and cause in found.doubt
    assert found.wer_low < 1e-5 * stats.binom.pmf(3, 100, 1e-3) < found.wer_high
    # Where the heavy patterns decide, the runs agree again, and that bounds every quieter point.
    assert (found.wer_high < 1e-2) == (len(samples) > 3)


def test_unfinished_runs_are_taken_up_only_by_the_code_that_left_them(monkeypatch, tmp_path):
    monkeypatch.setattr(unfinished, "cache_folder", lambda topic: tmp_path)
    floor = empty_floor(TANNER)
    run = HardRun(PatternDecoder(TANNER), [], 0.3, (1, 0))
    with monkeypatch.context() as patch:
        patch.setattr(unfinished, "source_digest", lambda packages: "another release")
        unfinished.keep_runs(floor, [run])
    assert unfinished.take_runs(floor) == []
    assert not list(tmp_path.iterdir())

    unfinished.keep_runs(floor, [run])
    assert [taken.size for taken in unfinished.take_runs(floor)] == [0.3]
    assert unfinished.take_runs(floor) == []

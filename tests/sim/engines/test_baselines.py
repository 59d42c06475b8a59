"""The paper's other decoders against the reference model, plain NumPy and the `ldpc` package."""

import numpy as np
import pytest
from ldpc import BpDecoder
from scipy import sparse, stats

from gdbf_model import Code, Design, decode_float, load_design
from gdbf_model.codes.encoding import encode
from gdbf_sim.cosim.random_designs import random_design
from gdbf_sim.engines import channels, passing, received_frames, run_batch
from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.sources import Source, blank_results


def results(batch):
    return list(zip(batch.iterations, batch.bit_errors, batch.converged, strict=True))


def bipolar_frames(design, decoder, point, count):
    received = received_frames(design, decoder, point, 1, 0, range(count))
    return received if design.channel_model.soft else 1.0 - 2.0 * received


def point_of(design):
    return 2.5 if design.channel_model.in_decibels else 0.06


@pytest.mark.parametrize("seed", range(24))
def test_float_is_the_reference_model_when_nothing_is_random(seed):
    design = random_design(seed)
    late = {"flip_probability": 0.01, "random_after": design.max_iterations}
    design = design.replace(**late if seed % 2 else {"flip_probability": 1})
    frames = received_frames(design, "float", point_of(design), 1, 0, range(12))
    models = [decode_float(design, frame, np.random.default_rng(0)) for frame in frames]
    expected = [(model.iterations, model.bits.sum(), model.converged) for model in models]
    assert results(run_batch(design, "float", point_of(design), 1, 0, 12)) == expected


def test_float_flips_each_candidate_with_the_given_chance():
    # With so wide a margin every bit is a candidate, so one step leaves a binomial count of ones.
    design = load_design("tanner-bsc").replace(delta=64, flip_probability=0.3, max_iterations=1)
    ones = run_batch(design, "float", 0.1, 1, 0, 4000).bit_errors
    chance = 0.1 * 0.7 + 0.9 * 0.3
    assert stats.binomtest(int(ones.sum()), 4000 * 155, chance).pvalue > 1e-3
    assert ones.var() == pytest.approx(155 * chance * (1 - chance), rel=0.08)


def test_float_has_the_published_error_rate():
    # An independent implementation found 503 word errors in 19,000 frames.
    errors = (run_batch(load_design("3x6-bsc"), "float", 0.05, 1, 0, 8000).bit_errors > 0).sum()
    assert stats.fisher_exact([[errors, 8000 - errors], [503, 19000 - 503]]).pvalue > 1e-3


def majority_flipping(design, y):
    code = design.code
    x = (y < 0).astype(np.uint8)
    for iterations in range(design.max_iterations + 1):
        syndrome = code.syndrome(x)
        if not syndrome.any() or iterations == design.max_iterations:
            return iterations, x.sum(), not syndrome.any()
        x = x ^ (2 * np.bincount(code.columns, syndrome[code.rows], code.n) > code.column_weights)


@pytest.mark.parametrize("seed", range(8))
def test_bf_flips_bits_with_a_majority_of_unsatisfied_checks(seed, use_kernel):
    design = random_design(seed)
    point = 6.0 if design.channel_model.in_decibels else 0.03
    expected = [majority_flipping(design, y) for y in bipolar_frames(design, "bf", point, 25)]
    use_kernel("serial")
    serial = results(run_batch(design, "bf", point, 1, 0, 700))
    assert serial[:25] == expected
    use_kernel("sliced")
    assert results(run_batch(design, "bf", point, 1, 0, 700)) == serial


def four_bit_min_sum(code, y):
    prior = np.where(y < 0, -1, 1) * np.clip(np.floor(6 * abs(y) + 0.5), 1, 7)
    posterior = prior
    messages = np.zeros(code.edges)
    others = (code.rows[:, None] == code.rows) & ~np.eye(code.edges, dtype=bool)
    for iterations in range(51):
        x = (np.where(posterior == 0, prior, posterior) < 0).astype(np.uint8)
        if not code.syndrome(x).any() or iterations == 50:
            return iterations, x.sum(), not code.syndrome(x).any()
        heard = np.clip(posterior[code.columns] - messages, -7, 7)
        signs = 1 - 2 * ((others & (heard < 0)).sum(axis=1) % 2)
        messages = signs * np.where(others, abs(heard), 7).min(axis=1)
        posterior = prior + np.bincount(code.columns, messages, code.n)


@pytest.mark.parametrize("seed", range(10))
def test_four_bit_min_sum_follows_its_definition(seed):
    design = random_design(seed, max_bits=48)
    frames = bipolar_frames(design, "min-sum-4", point_of(design), 80)
    batch = run_batch(design, "min-sum-4", point_of(design), 1, 0, 80)
    assert results(batch)[60:] == [four_bit_min_sum(design.code, y) for y in frames[60:]]


@pytest.mark.parametrize(
    ("name", "decoder", "point"),
    [
        ("tanner-awgn", "min-sum", 2.5),
        ("tanner-awgn", "bp", 2.0),
        ("tanner-bsc", "bp", 0.08),
        ("6x32-awgn", "bp", 3.6),
        ("4x8-awgn", "min-sum", 3.0),
    ],
)
def test_message_passing_agrees_with_the_ldpc_package(name, decoder, point):
    design = load_design(name)
    count = 300 if design.code.n < 200 else 30
    method = "product_sum" if decoder == "bp" else "minimum_sum"
    peer = BpDecoder(
        sparse.csr_matrix(design.code.to_matrix()),
        error_rate=0.1,
        max_iter=50,
        bp_method=method,
        ms_scaling_factor=1.0,
        schedule="parallel",
        input_vector_type="received_vector",
    )
    if design.channel_model.in_decibels:
        gain = 4 * design.code.k / design.code.n * 10 ** (point / 10)
    else:
        gain = np.log((1 - point) / point)

    batch = run_batch(design, decoder, point, 1, 0, count)
    frames = bipolar_frames(design, decoder, point, count)
    agreed = []
    for y, (iterations, bit_errors, converged) in zip(frames, results(batch), strict=True):
        peer.update_channel_probs(1 / (1 + np.exp(gain * abs(y))))
        bits = peer.decode((y < 0).astype(np.uint8))
        same_word = converged and iterations == peer.iter and bit_errors == bits.sum()
        both_failed = not converged and not peer.converge
        agreed.append(same_word or both_failed)
        # Rounding takes many iterations to change a decision.
        assert agreed[-1] or min(peer.iter, iterations) > 15
    assert np.mean(agreed) > 0.96
    assert batch.converged.mean() > 0.7


@pytest.mark.parametrize("decoder", ["min-sum", "min-sum-4", "nms", "layered-nms", "bp"])
@pytest.mark.parametrize("seed", [3, 5, 9, 10, 13, 14])
def test_the_zero_codeword_has_no_advantage(decoder, seed):
    design = random_design(seed).replace(channel="bsc")  # Hard input makes the most ties.
    baseline = passing.Baseline(decoder)
    code = design.code
    rng = np.random.default_rng(seed)
    errors = rng.random((400, code.n)) < 0.05
    words = np.array([encode(code, rng.integers(2, size=code.k)) for _ in errors])

    def outcome(sent):
        rows = np.where(errors ^ sent, -1, 1).astype(np.int8)
        rows = np.pad(rows, ((0, 0), (0, padded(rows.shape[1]) - rows.shape[1])))
        decoded = blank_results(400, np.ones(code.n, np.uint8), keep_bits=True)
        gain = channels.llr_gain(design, baseline, 0.05)
        source = Source(code.n, rows.__getitem__, rows.shape[1])
        passing.decode(code, baseline, gain, source, np.arange(400), decoded)
        return np.column_stack([decoded.bits ^ sent, decoded.iterations])

    zero = outcome(words * 0)
    other = outcome(words)
    differs = (zero != other).any(axis=1)
    if decoder == "bp":  # Odds and their inverses round differently, which long runs amplify.
        differs &= np.minimum(zero[:, -1], other[:, -1]) <= 15
    assert not differs.any()


@pytest.mark.parametrize("decoder", ["min-sum", "min-sum-4", "bp"])
def test_a_bit_in_very_many_checks_does_not_overflow(decoder):
    star = Design.for_code(Code.from_checks(301, [[0, bit] for bit in range(1, 301)]))
    batch = run_batch(star, decoder, 0.05, 1, 0, 100)
    assert not batch.bit_errors.any()
    assert batch.iterations.max() == 2

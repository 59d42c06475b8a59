"""The channels' statistics. Seeds are fixed, so a test of significance never fails by chance."""

import numpy as np
import pytest
from scipy import special, stats

from gdbf_model import load_design, quantise
from gdbf_sim.engines import received_frames
from gdbf_sim.engines.jit import kernel
from gdbf_sim.engines.noise import awgn, bsc, uniforms
from gdbf_sim.engines.noise.inversion import rank

KEY = uniforms.batch_key(0.5, 1, 0)


def assert_follows(counts, chances):
    """Pearson's test, with the rare classes pooled."""
    expected = chances / chances.sum() * counts.sum()
    rare = expected < 10
    pooled = [np.append(x[~rare], x[rare].sum())[: len(x)] for x in (counts, expected)]
    assert stats.chisquare(*pooled).pvalue > 1e-3


@kernel
def _draw_words(k, counter, scratch, out):
    generator = uniforms.Xoshiro(k, [counter.astype(np.uint64)], scratch)
    with k.loop(0, 12, 4) as place:
        out[place] = generator.draw()
    out[12] = uniforms.mix(k.constant(uniforms.GOLDEN))


def test_generators_follow_their_definitions():
    seeds = np.zeros(16, np.uint64)
    out = np.zeros(13, np.uint64)
    _draw_words(7, seeds, out)
    assert out[12] == 0xE220A8397B1DCDAF  # The first output of SplitMix64 from seed 0.

    def rotated(word, places):
        return ((word << places) | (word >> (64 - places))) % 2**64

    for stream in range(4):
        s = seeds[stream::4].tolist()
        for word in out[stream:12:4]:
            assert word == (rotated((s[0] + s[3]) % 2**64, 23) + s[0]) % 2**64
            shifted = (s[1] << 17) % 2**64
            for to, source in ((2, 0), (3, 1), (1, 2), (0, 3)):
                s[to] ^= s[source]
            s[2] ^= shifted
            s[3] = rotated(s[3], 45)


@pytest.mark.parametrize(("n", "crossover"), [(1296, 0.02), (155, 0.5), (13000, 1e-4), (7, 0.9)])
def test_errors_are_binomial_and_evenly_placed(n, crossover):
    errors = bsc.draw_errors(n, crossover, KEY, np.arange(100_000))
    weights = np.bincount(np.diff(errors.starts), minlength=n + 1)
    assert_follows(weights, stats.binom.pmf(np.arange(n + 1), n, crossover))
    hits = np.bincount(errors.places, minlength=n)
    mean = 100_000 * crossover
    spread = ((hits - mean) ** 2).sum() / (mean * (1 - crossover))
    assert 1e-3 < stats.chi2.sf(spread, n) < 1 - 1e-3


def test_every_error_pattern_has_its_chance():
    ones = bsc.draw_errors(8, 0.3, KEY, np.arange(200_000)).bipolar()[:, :8] < 0
    weights = np.bitwise_count(np.arange(256))
    counts = np.bincount(np.packbits(ones, axis=1).ravel(), minlength=256)
    assert_follows(counts, 0.3**weights * 0.7 ** (8 - weights))


@pytest.mark.parametrize(("crossover", "ones"), [(0.0, 0), (1e-300, 0), (1.0, 155)])
def test_certain_channels(crossover, ones):
    frames = received_frames(load_design("tanner-bsc"), "hardware", crossover, 1, 0, range(20))
    assert frames.sum(axis=1).tolist() == [ones] * 20


def assert_tails(table, below, above):
    """`below` and `above` give the chance of less than a number, and of that or more."""
    bounds = table.bounds[: table.length].tolist()
    numbers = table.lowest + 1 + np.arange(len(bounds))
    lower = [b / 2**64 for b in bounds]
    upper = [(2**64 - b) / 2**64 for b in bounds]
    np.testing.assert_allclose(lower, below(numbers), rtol=1e-9, atol=2**-64)
    np.testing.assert_allclose(upper, above(numbers), rtol=1e-9, atol=2**-64)
    assert min(lower) < 1e-18 and min(upper) < 1e-17


def even_bounds(gain, bits):
    half = 1 << (bits - 1)
    return tuple(level / gain for level in range(1 - half, half))


def test_tails_are_exact_to_the_last_bit_of_a_word():
    law = stats.binom(13000, 0.02)
    assert_tails(bsc.count_table(13000, 0.02), lambda j: law.cdf(j - 1), lambda j: law.sf(j - 1))
    law = stats.norm(20, 20 * 0.4)
    assert_tails(awgn.quantiser_tables(0.4, even_bounds(20.0, 8)), law.cdf, law.sf)


@kernel
def _rank_words(k, table, words, count, out):
    with k.loop(0, count) as index:
        out[index] = rank(k, table, words[index])


def test_words_on_each_side_of_every_bound():
    table = awgn.quantiser_tables(0.4, even_bounds(20.0, 8))
    bounds = table.bounds[: table.length]
    words = np.concatenate([bounds - 1, bounds, np.array([0, 2**64 - 1], np.uint64)])
    ranks = np.zeros(len(words), np.int64)
    _rank_words(table, words, len(words), ranks)
    assert ranks.tolist() == np.searchsorted(bounds, words, "right").tolist()


@pytest.mark.parametrize(("gain", "bits"), [(7.2, 5), (7.2, 7), (300.0, 12), (1.0, 1)])
def test_samples_follow_the_quantised_normal(gain, bits):
    samples = awgn.draw_samples(1024, 0.7, even_bounds(gain, bits), KEY, np.arange(10_000))
    half = 1 << (bits - 1)
    edges = stats.norm.cdf(np.arange(1 - half, half) / gain, 1, 0.7)
    counts = np.bincount(samples.ravel().astype(np.int32) + half, minlength=2 * half)
    assert_follows(counts, np.diff(edges, prepend=0, append=1))


def test_values_are_normal_and_independent():
    noise = awgn.draw_values(1024, 1.0, KEY, np.arange(4000)).astype(np.float64) - 1
    edges = np.array([-99, *np.arange(-4.4, 4.5, 0.1), 99])
    assert_follows(np.histogram(noise, edges)[0], np.diff(stats.norm.cdf(edges)))
    for axis, lag in ((0, 1), (1, 1), (1, 4), (1, 16)):
        assert abs((noise * np.roll(noise, lag, axis)).mean()) < 4 / np.sqrt(noise.size)


def test_interpolation_is_within_a_millionth_down_to_the_last_word():
    knots = awgn.tail_knots()
    place = np.arange(len(knots) - 1)
    middles = np.ldexp(1 + (place % 256 + 0.5) / 256, place // 256 - 64)
    assert np.abs((knots[1:] + knots[:-1]) / 2 - special.ndtri(middles)).max() < 1e-6


@pytest.mark.parametrize("settings", [{}, {"alpha": 20, "energy_scale": 100, "sample_bits": 12}])
def test_every_decoder_and_quantiser_hears_the_same_noise(settings):
    preset = load_design("4x8-awgn")
    design = preset.replace(**settings)
    frames = range(300)
    y = received_frames(design, "hardware", 3.0, 1, 0, frames)
    np.testing.assert_allclose(y, received_frames(preset, "float", 3.0, 1, 0, frames), atol=2e-6)
    gain = design.alpha * design.energy_scale
    key = uniforms.batch_key(3.0, 1, 0)
    sigma = design.channel_model.sigma(design, 3.0)
    drawn = awgn.draw_samples(
        1296, sigma, even_bounds(gain, design.sample_bits), key, np.array(frames)
    )
    np.testing.assert_array_equal(quantise(design, y), drawn[:, :1296])
    assert y.var() == pytest.approx(1296 / (2 * 651 * 10**0.3), rel=0.01)


@pytest.mark.parametrize(
    ("sigma", "gain", "bits"),
    [(0.67, 7.2, 5), (1e-3, 7.2, 5), (30.0, 0.1, 5), (0.5, 900.0, 4), (0.8, 2.0, 1)],
)
def test_the_search_in_registers_gives_the_samples_of_the_table(sigma, gain, bits, use_vectors):
    drawn = []
    for width in (32, 64):
        use_vectors(width)
        drawn.append(awgn.draw_samples(1000, sigma, even_bounds(gain, bits), 1, np.arange(300)))
    np.testing.assert_array_equal(*drawn)

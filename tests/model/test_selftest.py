"""The self-test's noise against the channels that it stands for."""

import numpy as np
import pytest
from scipy import stats

from gdbf_model import GdbfError, load_design
from gdbf_model.decoding.samples import sample_bounds, sample_range
from gdbf_model.selftest import noise
from gdbf_model.selftest.plan import SelfTestPlan

HARD, SOFT = load_design("tanner-bsc"), load_design("tanner-awgn")
FLASH = SOFT.replace(channel="flash", read_offsets=[0.2, 0.5])


def law(design, crossover):
    edges = stats.norm.cdf(sample_bounds(design), 1, -1 / stats.norm.ppf(crossover))
    return np.diff(edges, prepend=0, append=1)


@pytest.mark.parametrize("design", [SOFT, SOFT.replace(sample_bits=8), FLASH])
@pytest.mark.parametrize("crossover", [0.2, 0.014, 1e-5])
def test_the_alias_table_holds_the_law_to_its_last_bit(design, crossover):
    bits, whole = design.arithmetic.sample_bits, 1 << noise.THRESHOLD_BITS
    shares = np.zeros(1 << bits)
    for index, entry in enumerate(noise.noise_table(design, crossover)):
        shares[index] += entry >> bits
        shares[entry % (1 << bits)] += whole - (entry >> bits)
    low, high = sample_range(design)
    found = shares[np.arange(low, high + 1)] / (whole << bits)
    assert found.sum() == 1 and abs(found - law(design, crossover)).max() <= 1 / (whole << bits)


def test_soft_samples_follow_the_law():
    words = noise.uniform_words(SOFT, 8, 5, 0, 20_000)
    samples = noise.samples_of(SOFT, noise.noise_table(SOFT, 0.2), words)
    counts = np.bincount(samples.ravel() + 16, minlength=32)
    assert stats.chisquare(counts, law(SOFT, 0.2) * counts.sum()).pvalue > 1e-3


def test_errors_in_a_frame_are_as_many_as_independent_ones():
    words = noise.uniform_words(HARD, 12, 5, 0, 14 * 4000)
    errors = noise.samples_of(HARD, noise.noise_table(HARD, 0.03), words).reshape(4000, -1)
    counts = np.bincount(errors.sum(axis=1).clip(max=12))
    expected = np.append(stats.binom.pmf(range(12), 168, 0.03), stats.binom.sf(11, 168, 0.03))
    assert stats.chisquare(counts, expected * 4000).pvalue > 1e-3


def test_a_jump_lands_where_the_steps_do():
    stepped = noise.uniform_words(SOFT, 9, 77, 0, 1003)
    assert (noise.uniform_words(SOFT, 9, 77, 1000, 3) == stepped[1000:]).all()
    assert (noise.uniform_words(SOFT, 9, 78, 0, 3) != stepped[:3]).all()


def test_the_polynomial_is_primitive():
    """2^127 - 1 is prime, so a period that divides it and is not 1 is the longest."""
    state = noise.first_state(0)
    assert noise._jumped(state, 2**noise.DEGREE - 1) == state != noise._jumped(state, 1)


def test_the_digest_follows_what_is_counted_and_not_the_build():
    same = HARD.replace(name="other", fabric="lut4")
    others = [HARD.replace(alpha=2), HARD.replace(lanes=8), HARD.replace(fold=31), SOFT]
    assert SelfTestPlan(same).digest == SelfTestPlan(HARD).digest
    assert len({SelfTestPlan(design).digest for design in [HARD, *others]}) == 5


def test_samples_too_wide_for_the_table_are_refused():
    with pytest.raises(GdbfError, match="sample_bits = 9, and the self-test's noise has at most 8"):
        SelfTestPlan(SOFT.replace(sample_bits=9))

"""The `hardware` decoder against the golden model, frame by frame."""

import numpy as np
import pytest

from gdbf_model import Code, Design, decode, decode_samples, load_design, preset_names
from gdbf_model.codes.encoding import encode
from gdbf_model.decoding.samples import randomise, sample_range
from gdbf_sim.cosim.random_designs import random_design
from gdbf_sim.engines import decode_batch, received_frames, run_batch, sources
from gdbf_sim.engines.flip_rule import hardware_rule
from gdbf_sim.engines.sliced import SlicedDecoder


def noisy_codewords(design, count, seed):
    """Return frames from clean to hopeless, and with the extreme samples."""
    rng = np.random.default_rng(seed)
    code = design.code
    words = np.array([encode(code, rng.integers(2, size=code.k)) for _ in range(8)])
    bits = words[rng.integers(8, size=count)]
    noise = rng.choice([0, 0.01, 0.03, 0.1, 0.5], (count, 1))
    bits = bits ^ (rng.random((count, code.n)) < noise)
    if not design.channel_model.soft:
        return bits
    top = sample_range(design)[1]
    reach = rng.choice([min(top, 2 * design.energy_scale), top], (count, 1))
    magnitudes = rng.integers(reach + 1, size=bits.shape)
    return np.where(bits, -magnitudes - 1, magnitudes)


def assert_kernels_match_the_model(design, use_kernel, seed=0):
    """More frames than lanes, so that lanes are refilled. The model takes the last of them."""
    samples = noisy_codewords(design, 1200, seed)
    use_kernel("serial")
    bits, iterations, converged = decode_batch(design, samples)
    for frame in range(-16, 0):
        expected = decode_samples(design, samples[frame])
        assert bits[frame].tolist() == expected.bits.tolist()
        assert (iterations[frame], converged[frame]) == (expected.iterations, expected.converged)
    use_kernel("sliced")
    sliced = decode_batch(design, samples)
    for found, expected in zip(sliced, (bits, iterations, converged), strict=True):
        np.testing.assert_array_equal(found, expected)


def assert_batch_replays(design, point, batch, which):
    received = received_frames(design, "hardware", point, 5, 2, which)
    for frame, values in zip(which, received, strict=True):
        expected = decode(design, values)
        assert batch.iterations[frame] == expected.iterations
        assert batch.bit_errors[frame] == expected.bits.sum()
        assert batch.converged[frame] == expected.converged


@pytest.mark.parametrize("seed", range(32))
def test_random_designs(seed, use_kernel):
    design = random_design(seed)
    assert SlicedDecoder(hardware_rule(design)).practical
    assert_kernels_match_the_model(design, use_kernel, seed)


@pytest.mark.parametrize("width", [16, 32, 64])
@pytest.mark.parametrize("seed", [0, 3, 6])
def test_other_vector_widths(seed, width, use_kernel, use_vectors):
    use_vectors(width)
    assert_kernels_match_the_model(random_design(seed), use_kernel)


@pytest.mark.parametrize(
    "settings",
    [
        {"random_bits": 155, "flip_probability": 0.5},
        {"random_bits": 1, "random_after": 3},
        {"momentum": [64 - step for step in range(64)], "alpha": 64, "max_iterations": 80},
    ],
)
def test_extreme_settings(settings, use_kernel):
    design = load_design("tanner-bsc").replace(max_iterations=40).replace(**settings)
    assert_kernels_match_the_model(design, use_kernel)


def test_a_code_of_one_bit(use_kernel):
    assert_kernels_match_the_model(Design.for_code(Code.from_checks(1, [[0]])), use_kernel)


def test_a_check_too_wide_to_unroll(use_kernel):
    code = Code.from_checks(1100, [range(1100), range(5), range(3, 9)])
    design = Design.for_code(code, max_iterations=3)
    assert not SlicedDecoder(hardware_rule(design)).practical
    assert_kernels_match_the_model(design, use_kernel)


def point_with_failures(name, design):
    high_rate = name.startswith("6x32")
    if design.channel_model.in_decibels:
        return 3.75 if high_rate else 2.75
    if high_rate:
        return 0.01
    return 0.06 if design.max_iterations > 300 else 0.05


@pytest.mark.parametrize(
    "name", [n for n in preset_names() if not n.startswith(("c2", "ccsds-c2", "flash"))]
)
def test_presets_replay_in_the_model(name, use_kernel):
    design = load_design(name)
    point = point_with_failures(name, design)
    use_kernel("both")
    batch = run_batch(design, "hardware", point, 5, 2, 800)
    failed = np.flatnonzero(~batch.converged)
    assert len(failed)
    assert_batch_replays(design, point, batch, [*failed[:2], *failed[-2:], *range(0, 800, 61)])


@pytest.mark.parametrize(("name", "point"), [("c2-awgn", 5.0), ("flash-bsc", 0.002)])
def test_long_presets_replay_in_the_model(name, point, use_kernel):
    design = load_design(name)
    assert SlicedDecoder(hardware_rule(design)).practical
    use_kernel("sliced")
    assert_batch_replays(design, point, run_batch(design, "hardware", point, 5, 2, 16), [0, 15])


@pytest.mark.parametrize("seed", range(12))
def test_noise_reaches_both_kernels_alike(seed, use_kernel, monkeypatch):
    design = random_design(seed)
    point = 3.0 if design.channel_model.in_decibels else 0.05
    use_kernel("serial")
    serial = run_batch(design, "hardware", point, 5, 2, 900)
    assert_batch_replays(design, point, serial, range(6))
    use_kernel("sliced")
    monkeypatch.setattr(sources, "_CHUNK_BYTES", 5000)  # Frames in flight outlive their chunk.
    np.testing.assert_equal(vars(run_batch(design, "hardware", point, 5, 2, 900)), vars(serial))


@pytest.mark.parametrize("seed", range(8))
def test_syndromes_are_decoded_toward(seed, use_kernel):
    """Some frames start as the zero word, which is no answer to a syndrome that is not zero."""
    design = random_design(seed)
    rng = np.random.default_rng(seed)
    samples = noisy_codewords(design, 700, seed)
    samples[::3] = randomise(design, np.zeros_like(samples[::3]))
    errors = (rng.random((700, design.code.n)) < 1.5 / design.code.n).astype(np.uint8)
    syndromes = np.array([design.code.syndrome(error) for error in errors])
    use_kernel("serial")
    serial = decode_batch(design, samples, syndromes)
    for frame in range(-12, 0):
        expected = decode_samples(design, samples[frame], syndrome=syndromes[frame])
        assert serial[0][frame].tolist() == expected.bits.tolist()
        assert (serial[1][frame], serial[2][frame]) == (expected.iterations, expected.converged)
    use_kernel("sliced")
    np.testing.assert_equal(decode_batch(design, samples, syndromes), serial)

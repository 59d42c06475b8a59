"""The layered kernels against the golden model, frame by frame."""

import numpy as np
import pytest

from gdbf_model import Design, decode, decode_samples, load_design
from gdbf_model.decoding.samples import randomise, sample_range
from gdbf_model.rules import LAYERED
from gdbf_sim.cosim.random_designs import random_core, random_modes, random_of_kind
from gdbf_sim.cosim.random_values import varied
from gdbf_sim.engines import decode_batch, layered, received_frames, run_batch, sources
from gdbf_sim.engines.batches import run_frames
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor.hard import batches, moves


def assert_batch_replays(design, point, count):
    batch = run_batch(design, "hardware", point, 5, 2, count)
    slowest = np.argsort(batch.iterations, kind="stable")[-1]
    which = sorted({slowest, *range(0, count, -(-count // 4))})
    for frame, values in zip(
        which, received_frames(design, "hardware", point, 5, 2, which), strict=True
    ):
        model = decode(design, values)
        found = batch.iterations[frame], batch.bit_errors[frame], batch.converged[frame]
        assert found == (model.iterations, model.bits.sum(), model.converged)
    return batch


@pytest.fixture
def both_kernels(use_kernel, monkeypatch):
    """Give a function that calls another with each kernel alone, and returns their equal result."""

    def never(*_):
        raise AssertionError("a frame reached the serial kernel")

    def run(decode_frames):
        use_kernel("serial")
        serial = decode_frames()
        use_kernel("sliced")
        with monkeypatch.context() as patch:
            patch.setattr(layered.serial, "decode", never)
            sliced = decode_frames()
        np.testing.assert_equal(sliced, serial)
        return sliced

    return run


def noisy_frames(design, rng, count):
    """Return frames from clean to hopeless, with the extreme samples."""
    low, high = sample_range(design)
    shape = (count, design.framing.length)
    error_rates = np.resize(np.linspace(0, 0.55, 10) ** 2, count)
    wrong = rng.random(shape) < error_rates[:, None]
    if not low:
        return randomise(design, wrong.astype(int))
    largest = rng.choice([min(high, 2 * design.energy_scale), high])
    sizes = rng.integers(largest + 1, size=shape)
    return randomise(design, np.where(wrong, -sizes - 1, sizes))


def assert_matches_the_model(design, seed, both_kernels, toward_syndromes):
    """There are more frames than lanes. The model takes the last, which enter at later steps."""
    rng = np.random.default_rng(seed)
    code = design.code
    samples = noisy_frames(design, rng, 1200)
    syndromes = None
    if toward_syndromes:
        errors = (rng.random((20, code.n)) < 1.5 / code.n).astype(np.uint8)
        syndromes = np.array([code.syndrome(error) for error in errors])[
            rng.integers(20, size=1200)
        ]

    bits, iterations, converged = both_kernels(lambda: decode_batch(design, samples, syndromes))
    for frame in range(-10, 0):
        target = syndromes[frame] if toward_syndromes else None
        model = decode_samples(design, samples[frame], syndrome=target)
        assert bits[frame].tolist() == model.bits.tolist()
        assert (iterations[frame], converged[frame]) == (model.iterations, model.converged)


@pytest.mark.parametrize("seed", range(16))
def test_random_designs(seed, both_kernels, monkeypatch):
    modes = random_of_kind(seed, "layered").each_mode()
    design = modes[seed % len(modes)]
    design = design.replace(max_iterations=min(design.max_iterations, 12))
    assert_matches_the_model(design, seed, both_kernels, toward_syndromes=seed % 2 == 1)

    point = 3.0 if design.channel_model.in_decibels else 0.05
    monkeypatch.setattr(sources, "_CHUNK_BYTES", 20_000)  # Frames in flight outlive their chunk.
    both_kernels(lambda: vars(run_batch(design, "hardware", point, 5, 2, 900)))
    assert_batch_replays(design, point, 900)


def random_history_design(seed):
    """Draw a design whose syndromes are often light, and whose frames may reach perturbations.

    Every third has one slice, and then any code. Every fourth lacks history or post-processing.
    """
    rng = np.random.default_rng(seed)
    has_one_slice = seed % 3 == 0
    design = random_core(seed, folded=not has_one_slice)
    design = design.replace(layers=1 if has_one_slice else design.fold, fast_search=False)
    design = varied(design, [key for key in LAYERED.keys if key != "layers"], 0.7, rng)
    modes = random_modes(design, seed).each_mode()
    return modes[seed % len(modes)].replace(
        history=0 if seed % 8 == 3 else float(rng.uniform(0.2, 1.2)),
        post_weight=0 if seed % 8 == 6 else int(rng.integers(design.code.m + 1)) + 1,
        restart_every=int(rng.choice([0, 5, 19])),
        max_iterations=27,
    )


@pytest.mark.parametrize("seed", range(16))
def test_random_designs_with_history(seed, both_kernels):
    design = random_history_design(seed)
    assert_matches_the_model(design, seed, both_kernels, toward_syndromes=seed % 2 == 1)


@pytest.mark.parametrize("channel, point", [("bsc", 0.06), ("awgn", 2.5)])
@pytest.mark.parametrize("layers", [1, 31])
def test_the_slow_frames_of_a_useful_design_with_history(channel, point, layers, both_kernels):
    """These frames end soon after the first perturbation of their first or second attempt."""
    keys = {"history": 0.5, "post_weight": 30, "restart_every": 22, "max_iterations": 44}
    design = Design.for_code(load_design("tanner-bsc").code, channel=channel, layers=layers, **keys)
    batch = both_kernels(lambda: vars(run_batch(design, "hardware", point, 5, 2, 6000)))
    ends = (range(17, 22), range(39, 44))
    slow = np.concatenate([np.flatnonzero(np.isin(batch["iterations"], end))[-4:] for end in ends])
    assert len(slow) == 8
    frames = received_frames(design, "hardware", point, 5, 2, slow)
    passes = [decode(design, values).iterations for values in frames]
    assert passes == batch["iterations"][slow].tolist()


@pytest.mark.parametrize("width", [16, 32, 64])
def test_other_vector_widths(width, use_vectors, both_kernels):
    use_vectors(width)
    design = load_design("tc128-awgn", layers=8, max_iterations=18, history=0.5, post_weight=8)
    assert_matches_the_model(design, width, both_kernels, toward_syndromes=False)


@pytest.mark.parametrize("layers", [2, 3, 9, 54])
def test_slices_of_every_width(layers, both_kernels):
    keys = {"escape_after": 2, "restart_every": 5, "max_iterations": 8}
    design = load_design("4x8-awgn", layers=layers, **keys)
    both_kernels(lambda: vars(run_batch(design, "hardware", 4.5, 5, 2, 700)))
    assert_batch_replays(design, 4.5, 700)


@pytest.mark.parametrize("threshold", [-4, -1.5, -1, 0.5, 1, 2.5, 3])
def test_few_errors_at_thresholds_around_each_energy(threshold, both_kernels):
    """A right bit's energy is 5, 3, 1 or -1."""
    keys = {"alpha": 2, "thresholds": [threshold, 3, threshold], "noise": 0, "energy_scale": 2}
    keys |= {"escape_after": 0, "escape_probability": 0.25, "escape_bonus": 0, "restart_every": 4}
    design = load_design("tanner-bsc", layers=31, max_iterations=9, **keys)
    errors = moves.uniform(155, np.arange(24) // 3 + 1, np.random.default_rng(1))
    words = both_kernels(lambda: PatternDecoder(design).words(errors, 9))
    for pattern, word in zip(batches.to_lists(errors), words, strict=True):
        assert word.tolist() == decode(design, np.isin(np.arange(155), pattern)).bits.tolist()


def test_the_widest_samples_and_energies(both_kernels):
    keys = {"energy_scale": 64, "sample_bits": 12, "alpha": 60, "thresholds": [-64, 3, 64]}
    keys |= {"history": 2, "post_weight": 30, "post_channel": 0.625}
    design = load_design("tc128-awgn", layers=4, max_iterations=5, **keys)
    assert_matches_the_model(design, 0, both_kernels, toward_syndromes=True)


def test_the_preset_replays_and_any_frames_can_be_run_again():
    design = load_design("c2-layered")
    batch = assert_batch_replays(design, 4.6, 40)
    again = run_frames(design, 4.6, 5, 2, np.array([3, 17, 39]))
    assert again.iterations.tolist() == batch.iterations[[3, 17, 39]].tolist()


def test_the_hard_mode_of_flash_retry_leaves_a_small_trapping_set():
    """A schedule with too few escapes stays in this (4,10) set, and so has a high floor."""
    design = load_design("flash-retry")
    errors = np.zeros(design.code.n, bool)
    errors[[6058, 20474, 28257, 36808]] = True
    assert design.code.syndrome(errors.astype(np.uint8)).sum() == 10
    shifts = [np.roll(errors.reshape(-1, 224), shift, axis=1).ravel() for shift in range(448)]
    frames = shifts | (np.random.default_rng(1).random((448, design.code.n)) < 0.005)
    bits, passes, _ = decode_batch(design, frames.astype(np.uint8))
    assert not bits.any()
    assert passes.max() < 300


def test_the_soft_mode_of_flash_retry_has_no_slow_frames_below_its_waterfall():
    """Frames that stall long before the waterfall are the first sign of a floor."""
    batch = run_batch(load_design("flash-retry", mode="soft"), "hardware", 0.012, 1, 0, 2500)
    assert not batch.bit_errors.any()
    assert batch.iterations.max() < 80

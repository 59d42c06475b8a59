"""The layered kernel against the golden model, frame by frame."""

import numpy as np
import pytest

from gdbf_model import GdbfError, decode, decode_samples, load_design
from gdbf_model.decoding.samples import randomise, sample_range
from gdbf_sim.cosim.random_designs import random_layered
from gdbf_sim.engines import decode_batch, received_frames, run_batch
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


def assert_matches_the_model(design, seed):
    """Compare on frames from clean to hopeless, with the extreme samples, and toward syndromes."""
    rng = np.random.default_rng(seed)
    code = design.code
    low, high = sample_range(design)
    shape = (10, design.framing.length)
    wrong = rng.random(shape) < np.linspace(0, 0.55, 10)[:, None] ** 2
    sizes = rng.integers(rng.choice([min(high, 2 * design.energy_scale), high]) + 1, size=shape)
    samples = randomise(design, np.where(wrong, -sizes - 1, sizes) if low else wrong.astype(int))
    errors = (rng.random((10, code.n)) < 1.5 / code.n).astype(np.uint8)
    for syndromes in (None, np.array([code.syndrome(error) for error in errors])):
        bits, iterations, converged = decode_batch(design, samples, syndromes)
        for frame, row in enumerate(samples):
            target = None if syndromes is None else syndromes[frame]
            model = decode_samples(design, row, syndrome=target)
            found = bits[frame].tolist(), iterations[frame], converged[frame]
            assert found == (model.bits.tolist(), model.iterations, model.converged)


@pytest.mark.parametrize("seed", range(24))
def test_random_designs(seed):
    design = random_layered(seed)
    design = design.replace(max_iterations=min(design.max_iterations, 12))
    assert_matches_the_model(design, seed)
    assert_batch_replays(design, 3.0 if design.channel_model.in_decibels else 0.05, 20)


@pytest.mark.parametrize("width", [16, 64])
def test_other_vector_widths(width, use_vectors):
    use_vectors(width)
    assert_matches_the_model(load_design("tc128-awgn", layers=4, max_iterations=9), width)


@pytest.mark.parametrize("layers", [2, 3, 9, 54])
def test_slices_of_every_width(layers):
    keys = {"escape_after": 2, "restart_every": 5, "max_iterations": 8}
    assert_batch_replays(load_design("4x8-awgn", layers=layers, **keys), 3.5, 8)


@pytest.mark.parametrize("threshold", [-4, -1.5, -1, 0.5, 1, 2.5, 3])
def test_no_slice_is_skipped_that_has_a_bit_to_flip(threshold):
    """Most slices are skipped if errors are few. A right bit's energy is 5, 3, 1 or -1."""
    keys = {"alpha": 2, "thresholds": [threshold, 3, threshold], "noise": 0, "energy_scale": 2}
    keys |= {"escape_after": 0, "escape_probability": 0.25, "escape_bonus": 0, "restart_every": 4}
    design = load_design("tanner-bsc", layers=31, max_iterations=9, **keys)
    errors = moves.uniform(155, np.arange(24) // 3 + 1, np.random.default_rng(1))
    words = PatternDecoder(design).words(errors, 9)
    for pattern, word in zip(batches.to_lists(errors), words, strict=True):
        assert word.tolist() == decode(design, np.isin(np.arange(155), pattern)).bits.tolist()


def test_energies_too_wide_for_sixteen_bits():
    keys = {"energy_scale": 64, "sample_bits": 12, "alpha": 60, "thresholds": [-64, 3, 64]}
    assert_matches_the_model(load_design("tc128-awgn", layers=4, max_iterations=5, **keys), 0)


def test_the_preset_replays_and_any_frames_can_be_run_again():
    design = load_design("c2-layered")
    batch = assert_batch_replays(design, 4.6, 40)
    again = run_frames(design, 4.6, 5, 2, np.array([3, 17, 39]))
    assert again.iterations.tolist() == batch.iterations[[3, 17, 39]].tolist()


def test_there_is_no_floating_point_form():
    with pytest.raises(GdbfError, match="only the paper's rule"):
        run_batch(load_design("tanner-bsc", layers=31), "float", 0.03, 1, 0, 4)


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

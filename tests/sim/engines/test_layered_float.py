"""The layered rule in floating point: the kernel against its model, and both against the core."""

import numpy as np
import pytest
from scipy import special, stats

from gdbf_model import decode, decode_float, load_design
from gdbf_sim.cosim.random_designs import random_layered, random_modes
from gdbf_sim.engines import received_frames, run_batch
from gdbf_sim.engines.layered_float.frame import CLOCK_DRAWS
from gdbf_sim.engines.noise.uniforms import GOLDEN, batch_key

TANNER = load_design("tanner-bsc").code


def split_mix(counter):
    word = counter % 2**64
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9 % 2**64
    word = (word ^ (word >> 27)) * 0x94D049BB133111EB % 2**64
    return word ^ (word >> 31)


class KernelDraws:
    """Stands in for a generator, and gives the model the draws of one of the kernel's frames."""

    def __init__(self, key, frame):
        self.counter = split_mix(key + (frame << 32) * GOLDEN + CLOCK_DRAWS)

    def logistic(self):
        return special.logit((split_mix(self.counter) % 2**16 + 0.5) / 2**16)

    def random(self, count):
        word = split_mix(self.counter)
        self.counter += GOLDEN
        return [(word >> (16 + 24 * place)) % 2**24 / 2**24 for place in range(count)]


def assert_kernel_is_the_model(design, point, frames):
    batch = run_batch(design, "float", point, 1, 0, frames)
    key = batch_key(point, 1, 0)
    for frame, y in enumerate(received_frames(design, "float", point, 1, 0, range(frames))):
        model = decode_float(design, y, KernelDraws(key, frame))
        found = batch.iterations[frame], batch.bit_errors[frame], batch.converged[frame]
        assert found == (model.iterations, model.bits.sum(), model.converged)
    return batch


@pytest.mark.parametrize("seed", range(40))
def test_the_kernel_is_the_model_on_random_designs(seed):
    design = random_layered(seed)
    if seed % 2:
        design = random_modes(design, seed)
    assert_kernel_is_the_model(design, 2.5 if design.channel_model.in_decibels else 0.06, 4)


@pytest.mark.parametrize(
    ("channel", "keys"),
    [
        ("awgn", {"escape_after": 4, "restart_every": 15, "restart_bonus": 1.3}),
        ("awgn", {"history": 0.45, "post_weight": 24, "post_bonus": [0.3, 1.1]}),
        ("awgn", {"history": 0.45, "post_weight": 24, "layers": 1}),
        ("bsc", {"history": 0.45, "post_weight": 24, "restart_every": 30}),
    ],
)
def test_the_kernel_is_the_model_through_every_remedy(channel, keys):
    design = load_design(TANNER, channel=channel, max_iterations=45, **{"layers": 31, **keys})
    batch = assert_kernel_is_the_model(design, 2.0 if channel == "awgn" else 0.08, 12)
    assert (batch.iterations > 25).sum() >= 2


def test_with_whole_numbers_and_no_randomness_the_model_is_the_hardware():
    keys = {"history": 0.5, "post_channel": 0.5, "alpha": 2.0, "noise": 0.0, "perturbation": 0.0}
    keys["post_weight"] = 10
    design = load_design(TANNER, layers=31, max_iterations=25, restart_every=20, **keys)
    for bits in received_frames(design, "float", 0.06, 1, 0, range(15)):
        exact = decode(design, bits)
        unrounded = decode_float(design, bits, np.random.default_rng(0))
        assert (unrounded.iterations, *unrounded.word) == (exact.iterations, *exact.word)


@pytest.mark.parametrize("history", [0.0, 0.5])
def test_a_core_that_does_not_clip_errs_as_floating_point_does(history):
    design = load_design(TANNER, channel="awgn", layers=31, history=history, max_iterations=60)
    design = design.replace(energy_scale=4, sample_bits=8)
    table = []
    for decoder in ("hardware", "float"):
        errors = (run_batch(design, decoder, 3.0, 1, 0, 8000).bit_errors > 0).sum()
        table.append([errors, 8000 - errors])
    assert table[0][0] > 50
    assert stats.fisher_exact(table).pvalue > 1e-3

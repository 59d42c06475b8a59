import numpy as np
import pytest

from gdbf_hw.bundle.noisy_frames import NoisyFrames
from gdbf_model import (
    Code,
    Design,
    GdbfError,
    decode,
    decode_float,
    decode_samples,
    encode,
    load_design,
    quantise,
)
from gdbf_sim.cosim.random_designs import random_design

TRAPPING_SET = Code.from_checks(5, [[0, 1], [1, 2], [2, 3], [3, 0], [1, 4], [3, 4], [0], [2], [4]])
ERRORS = [0, 1, 0, 1, 1]


def example(**keys):
    settings = {"alpha": 1, "momentum": [3], "flip_probability": 1, "energy_scale": 1}
    return Design.for_code(TRAPPING_SET, **settings | keys)


def test_the_papers_worked_example():
    result = decode(example(), ERRORS, trace=True)
    # The paper prints 3 for the last energy; its own equation gives 5.
    assert [step.energies.tolist() for step in result.trace] == [
        [0, 0, 0, 0, 2],
        [-1, -1, -1, -1, -2],
        [-4, -2, -4, -2, 5],
    ]
    assert [step.threshold for step in result.trace] == [0, -2, -4]
    assert [step.flips.tolist() for step in result.trace] == [
        [1, 1, 1, 1, 0],
        [0, 0, 0, 0, 1],
        [1, 0, 1, 0, 0],
    ]
    assert [step.counters.tolist() for step in result.trace] == [
        [0, 0, 0, 0, 2],
        [1, 1, 1, 1, 0],
        [0, 2, 0, 2, 1],
    ]
    assert (result.bits.tolist(), result.iterations, result.converged) == ([0] * 5, 3, True)


def test_without_momentum_the_example_oscillates():
    result = decode(example(momentum=[]), ERRORS)
    assert (result.bits.tolist(), result.iterations, result.converged) == (ERRORS, 300, False)


@pytest.mark.parametrize(("limit", "converged"), [(2, False), (3, True)])
def test_the_last_permitted_step_may_converge(limit, converged):
    result = decode(example(max_iterations=limit), ERRORS)
    assert (result.iterations, result.converged) == (limit, converged)


def test_a_codeword_takes_no_iterations():
    design = load_design("tanner-bsc")
    word = encode(design.code, np.arange(64) % 2)
    result = decode(design, word)
    assert (result.bits.tolist(), result.iterations, result.converged) == (word.tolist(), 0, True)


def test_the_quantiser_floors_and_clips():
    design = load_design("tanner-awgn", alpha=2, energy_scale=2, sample_bits=3)
    values = [0.0, 0.24, 0.25, -0.01, -0.25, -0.26, 9.0, -9.0, 1e308, -np.inf]
    assert quantise(design, values).tolist() == [0, 0, 1, -1, -1, -2, 3, -4, 3, -4]


@pytest.mark.parametrize("seed", range(30))
def test_the_errors_do_not_depend_on_the_codeword(seed):
    design = random_design(seed)
    word, samples = NoisyFrames(design, seed).draw("noise_moderate")
    on_zero = np.where(word, ~samples, samples) if design.channel == "awgn" else samples ^ word
    sent, reference = decode_samples(design, samples), decode_samples(design, on_zero)
    assert (sent.bits ^ word).tolist() == reference.bits.tolist()
    assert sent.iterations == reference.iterations


@pytest.mark.parametrize("channel", ["bsc", "awgn"])
@pytest.mark.parametrize("momentum", [[], [2, 2, 1]])
def test_integers_equal_floating_point_where_nothing_is_rounded(channel, momentum):
    keys = {"alpha": 2, "delta": 0.5, "energy_scale": 4, "sample_bits": 6, "max_iterations": 40}
    design = load_design(f"tanner-{channel}", flip_probability=1, momentum=momentum, **keys)
    source = NoisyFrames(design, 1)
    for _ in range(10):
        _, samples = source.draw("noise_moderate")
        received = (samples + 0.5) / 8 if channel == "awgn" else samples
        exact, floating = (
            decode(design, received),
            decode_float(design, received, np.random.default_rng()),
        )
        assert exact.bits.tolist() == floating.bits.tolist()
        assert exact.iterations == floating.iterations


def test_random_after_starts_as_the_deterministic_decoder():
    design = load_design("tanner-bsc", flip_probability=0.3, max_iterations=12)
    _, samples = NoisyFrames(design, 0).draw("noise_hopeless")

    def flips(**keys):
        result = decode_samples(design.replace(**keys), samples, trace=True)
        return [step.flips.tolist() for step in result.trace]

    late, never = flips(random_after=5), flips(flip_probability=1)
    assert late[:5] == never[:5]
    assert late[5:] != never[5:]


@pytest.mark.parametrize(
    ("preset", "frame", "cause"),
    [
        ("tanner-bsc", [0] * 154, "155 samples"),
        ("tanner-bsc", [0.5] * 155, "hard bits"),
        ("tanner-awgn", [np.nan] * 155, "not a number"),
    ],
)
def test_bad_frames_are_refused(preset, frame, cause):
    with pytest.raises(GdbfError, match=cause):
        decode(load_design(preset), frame)

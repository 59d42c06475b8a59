"""Shortening, puncturing, information output, votes and time limits, in every engine."""

import dataclasses
import threading

import numpy as np
import pytest
from scipy import stats

from gdbf_model import Code, decode, decode_float, decode_samples, load_design
from gdbf_model.decoding.samples import sample_range
from gdbf_sim.cosim.random_designs import random_design
from gdbf_sim.engines import DECODERS, channels, decode_batch, received_frames, run_batch, sources
from gdbf_sim.engines.noise.bsc import draw_errors
from gdbf_sim.engines.patterns import PatternDecoder


def framed_design(seed):
    design = random_design(seed)
    rng = np.random.default_rng(seed)
    information = design.code.information_bits
    weights = set(design.code.column_weights.tolist())
    return design.replace(
        encoding="earliest",
        lanes=1,
        shortened=sorted(rng.choice(information, len(information) // 3, replace=False).tolist()),
        trailing_zeros=seed % 3,
        output="information" if seed % 2 else "codeword",
        votes={weight: rng.choice([0.3, 1, 1.3, 2.5]) for weight in weights if weight},
        offsets={weight: rng.choice([-3.1, 0, 0.7]) for weight in weights if weight},
    )


def punctured(design, bits):
    return design.replace(code=dataclasses.replace(design.code, punctured=tuple(bits)))


def outcomes(batch):
    return list(zip(batch.iterations, batch.bit_errors, batch.converged, strict=True))


def expected(models):
    return [(model.iterations, model.bits.sum(), model.converged) for model in models]


@pytest.mark.parametrize("seed", range(8))
def test_both_kernels_are_the_golden_model(seed, use_kernel):
    design = framed_design(seed)
    if seed > 4:
        design = punctured(design, range(0, design.code.n, 9))
    point = 4.0 if design.channel_model.in_decibels else 0.04
    low, high = sample_range(design)
    samples = np.random.default_rng(seed).integers(low, high + 1, (8, design.framing.length))
    frames = received_frames(design, "hardware", point, 1, 0, range(24))
    for name in ("serial", "sliced"):
        use_kernel(name)
        batch = run_batch(design, "hardware", point, 1, 0, 24)
        assert outcomes(batch) == expected(decode(design, frame) for frame in frames)
        for row, bits, iterations, _ in zip(samples, *decode_batch(design, samples), strict=True):
            model = decode_samples(design, row)
            assert (bits.tolist(), iterations) == (model.bits.tolist(), model.iterations)


@pytest.mark.parametrize("seed", range(8))
def test_float_is_the_reference_model(seed):
    design = punctured(framed_design(seed).replace(flip_probability=1), [0])
    point = 4.0 if design.channel_model.in_decibels else 0.04
    frames = received_frames(design, "float", point, 1, 0, range(12))
    models = (decode_float(design, frame, np.random.default_rng(0)) for frame in frames)
    assert outcomes(run_batch(design, "float", point, 1, 0, 12)) == expected(models)


@pytest.mark.parametrize("decoder", DECODERS)
def test_only_the_bits_put_out_are_counted(decoder):
    whole = load_design("tanner-bsc", shortened=10)
    every, some = (
        run_batch(design, decoder, 0.2, 1, 0, 200).bit_errors
        for design in (whole, whole.replace(output="information"))
    )
    assert (some <= every).all()
    assert some.sum() / every.sum() == pytest.approx(54 / 145, rel=0.15)


def test_the_noise_follows_the_rate_of_what_is_sent():
    design = punctured(load_design("tanner-awgn", shortened=14, trailing_zeros=2), range(140, 155))
    assert design.channel_model.sigma(design, 0.0) == pytest.approx((128 / 50 / 2) ** 0.5)


@pytest.mark.parametrize("decoder", DECODERS)
@pytest.mark.parametrize(("name", "point"), [("tanner-bsc", 0.0), ("tanner-awgn", 60.0)])
def test_a_punctured_bit_that_no_check_reveals_is_a_coin(decoder, name, point):
    # Bits 0 and 1 are a codeword, so with both unsent the two are equally likely.
    code = Code.from_checks(6, [[0, 1, 2], [2, 3, 4], [3, 5]])
    design = load_design(name).replace(code=code, lanes=1, max_iterations=9)
    assert not run_batch(design, decoder, point, 1, 0, 100).bit_errors.any()
    batch = run_batch(punctured(design, [0, 1]), decoder, point, 1, 0, 2000)
    right = int((batch.bit_errors == 0).sum())
    assert right > 400
    assert stats.binomtest(right, 2000, alternative="greater").pvalue > 1e-4


@pytest.mark.parametrize("decoder", ["bp", "min-sum"])
def test_message_passing_hears_nothing_of_a_punctured_bit_on_the_bsc(decoder):
    design = punctured(load_design("tanner-bsc"), range(40))
    assert not run_batch(design, decoder, 1e-9, 1, 0, 300).bit_errors.any()


@pytest.mark.parametrize("decoder", DECODERS)
@pytest.mark.parametrize("kernel", ["serial", "sliced"])
def test_a_batch_cut_short_is_the_start_of_the_whole(decoder, kernel, use_kernel, monkeypatch):
    use_kernel(kernel)
    design = load_design("tanner-bsc")
    alarms = []
    real_source = channels.source
    whole = outcomes(run_batch(design, decoder, 0.08, 1, 0, 1500))

    class Timer(threading.Timer):
        def start(self):
            alarms.append(lambda: self.function(*self.args))

    def late_source(*arguments):
        source = real_source(*arguments)

        def fetch(numbers):
            if numbers[-1] >= 1000:
                alarms[0]()
            return source.fetch(numbers)

        return dataclasses.replace(source, fetch=fetch)

    monkeypatch.setattr(threading, "Timer", Timer)
    monkeypatch.setattr(channels, "source", late_source)
    monkeypatch.setattr(sources, "_CHUNK_BYTES", 20_000)
    cut = outcomes(run_batch(design, decoder, 0.08, 1, 0, 1500, start=70, seconds=1))
    assert 0 < len(cut) <= 931
    assert cut == whole[70 : 70 + len(cut)]


@pytest.mark.parametrize("kernel", ["serial", "sliced"])
def test_a_limit_tells_which_patterns_are_still_wrong(kernel, use_kernel):
    use_kernel(kernel)
    design = load_design("tanner-bsc", output="information")
    errors = draw_errors(155, 0.015, 1, np.arange(900))
    delays, iterations = PatternDecoder(design).delays(errors, 3)
    models = [decode(design, row[:155] < 0, limit=3) for row in errors.bipolar()]
    assert (delays > 3).tolist() == [model.word.any() for model in models]
    assert iterations.tolist() == [model.iterations for model in models]

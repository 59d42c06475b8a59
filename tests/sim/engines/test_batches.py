"""What a campaign relies on: results that follow from the arguments, and short refusals."""

import hashlib
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from gdbf_model import Code, Design, GdbfError, load_design
from gdbf_sim.engines import DECODERS, decode_batch, run_batch, sources

POINTS = {"tanner-bsc": 0.07, "tanner-awgn": 3.0}
# Every key that decides a result, so that a change of preset cannot move the digest below.
SHARED = {
    "flip_probability": 0.9,
    "max_iterations": 300,
    "sample_bits": 5,
    "probability_bits": 8,
    "random_bits": 127,
    "random_after": 0,
    "seed": 198,
}
SETTINGS = {
    "tanner-bsc": {"alpha": 0.5, "delta": 0, "momentum": [2, 2, 2, 1], "energy_scale": 2},
    "tanner-awgn": {"alpha": 1.5, "delta": 0.75, "momentum": [2] * 5 + [1, 1], "energy_scale": 4},
}


def table(name, decoder, frames=700, seed=1, index=0):
    design = load_design(name).replace(**SHARED, **SETTINGS[name])
    batch = run_batch(design, decoder, POINTS[name], seed, index, frames)
    return np.column_stack([batch.iterations, batch.bit_errors, batch.converged]).astype("<i4")


@pytest.mark.parametrize("name", POINTS)
@pytest.mark.parametrize("decoder", DECODERS)
def test_a_short_batch_starts_a_long_one_however_it_is_chunked(name, decoder, monkeypatch):
    whole = table(name, decoder)
    monkeypatch.setattr(sources, "_CHUNK_BYTES", 3000)
    for frames in (0, 1, 13, 333):
        np.testing.assert_array_equal(table(name, decoder, frames), whole[:frames])


@pytest.mark.parametrize("width", [16, 32, 64])
def test_results_are_the_same_on_every_cpu_and_in_every_release(width, use_vectors, use_kernel):
    # Stored runs resume in the middle of a noise stream, so the stream may never change.
    use_vectors(width)
    use_kernel("both")
    released = ("hardware", "float", "bf", "min-sum", "min-sum-4", "bp")
    everything = b"".join(table(name, kind).tobytes() for name in POINTS for kind in released)
    assert hashlib.sha256(everything).hexdigest()[:16] == "e6b7a540d3bdbf3f"


def test_seeds_and_batches_have_noise_of_their_own():
    streams = [(1, 0), (1, 1), (2, 0), (0, 1), (11, 1), (1, 11), (-1, 0), (2**70, 0)]
    found = {table("tanner-bsc", "hardware", 50, *stream).tobytes() for stream in streams}
    assert len(found) == len(streams)


def test_threads_do_not_disturb_each_other():
    jobs = [(name, decoder, 2000) for name in POINTS for decoder in DECODERS for _ in range(2)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(table, *zip(*jobs, strict=True)))
    for job, found in zip(jobs, together, strict=True):
        np.testing.assert_array_equal(found, table(*job))


def test_a_long_batch_never_holds_all_its_noise():
    design = load_design("4x8-awgn")
    run_batch(design, "hardware", 8.0, 1, 0, 20_000)
    tracemalloc.start()
    run_batch(design, "hardware", 8.0, 1, 0, 50_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50_000 * design.code.n / 4


@pytest.mark.parametrize("decoder", DECODERS)
def test_the_ends_of_the_range_of_points(decoder):
    for name, clean, hopeless in (("tanner-bsc", 0, 0.5), ("tanner-awgn", 100, -100)):
        batch = run_batch(load_design(name), decoder, clean, 1, 0, 40)
        assert batch.converged.all() and not batch.iterations.any() and not batch.bit_errors.any()
        assert run_batch(load_design(name), decoder, hopeless, 1, 0, 40).bit_errors.min() > 30


@pytest.mark.parametrize(
    ("name", "decoder", "point", "message"),
    [
        ("tanner-bsc", "hardware", 1.5, "crossover probability 1.5 must be from 0 to 1"),
        ("tanner-bsc", "bp", float("nan"), "crossover probability nan"),
        ("tanner-awgn", "hardware", float("inf"), "inf dB must be from -100 to 100"),
        ("tanner-awgn", "layered", 3, "unknown decoder 'layered'; choose from hardware, float"),
    ],
)
def test_bad_requests_are_refused(name, decoder, point, message):
    with pytest.raises(GdbfError, match=message):
        run_batch(load_design(name), decoder, point, 1, 0, 10)


def test_a_code_of_rate_zero_has_no_ebn0():
    design = Design.for_code(Code.from_checks(2, [[0], [1]]), channel="awgn")
    with pytest.raises(GdbfError, match="no information bits"):
        run_batch(design, "hardware", 3.0, 1, 0, 10)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (np.zeros(155), "rows of 155 samples"),
        (np.zeros((2, 154)), "rows of 155 samples"),
        (np.full((2, 155), 16), "whole numbers from -16 to 15"),
        (np.full((2, 155), 0.5), "whole numbers from -16 to 15"),
    ],
)
def test_bad_samples_are_refused(samples, message):
    with pytest.raises(GdbfError, match=message):
        decode_batch(load_design("tanner-awgn"), samples)

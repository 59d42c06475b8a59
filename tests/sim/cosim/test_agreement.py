"""The generated Verilog against the cycle model. test_manual.py has a full-size core."""

import numpy as np
import pytest

from gdbf_model import Code, Design, load_design
from gdbf_sim.cosim import cosimulate
from gdbf_sim.cosim.random_designs import random_design


def assert_agrees(design, frames, **options):
    report = cosimulate(design, frames=frames, **options)
    assert report.mismatches == ()
    assert report.frames == frames
    return report


@pytest.mark.long_after(2)
@pytest.mark.parametrize(
    ("preset", "fabric"),
    [
        ("tanner-bsc", "lut6"),
        ("tanner-awgn", "lut4"),
        ("tanner-bsc", "lut4"),
        ("tanner-awgn", "lut6"),
    ],
)
def test_small_presets_meet_every_kind_of_stimulus(preset, fabric):
    report = assert_agrees(load_design(preset, fabric=fabric, buffered=fabric == "lut4"), 60)
    assert min(report.coverage.values()) > 0


@pytest.mark.long_after(3)
@pytest.mark.parametrize("seed", range(8))
def test_random_designs(seed):
    assert_agrees(random_design(seed), 50, seed=seed)


@pytest.mark.long_after(3)
@pytest.mark.parametrize("seed", range(8, 14))
def test_icarus_sees_no_x_after_reset(icarus, seed):
    assert_agrees(random_design(seed, max_bits=40), 20, simulator="icarus")


def test_ports_wider_than_the_default_limit_of_verilators_vpi():
    code = Code.from_checks(264, np.arange(264).reshape(-1, 3))
    keys = {"sample_bits": 2, "byte_samples": True, "momentum": [], "flip_probability": 1}
    assert_agrees(Design.for_code(code, channel="awgn", lanes=264, delta=0, **keys), 5)


def test_a_published_irregular_code(shared):
    assert_agrees(load_design(shared / "matrices/gnuradio_100_42.alist"), 40)

"""The folded core and the optional ports under co-simulation, with faults planted in them."""

import re

import pytest

from gdbf_hw import generate_verilog
from gdbf_model import load_design
from gdbf_sim.cosim import cosimulate
from gdbf_sim.cosim.random_designs import random_core

KEYS = {"id_bits": 3, "limit_input": True, "count_corrected": True, "syndrome_input": True}
KEYS |= {"queue": 1, "shortened": 27, "output": "information", "status_trailer": True}
# Hard input gives many equal scores, so that the flags of a pass are cleared often.
DESIGN = load_design(
    load_design("tc128-awgn").code,
    flip_probability=0.75,
    max_iterations=12,
    fold=4,
    lanes=16,
    buffered=True,
    **KEYS,
)

FAULTS = {
    "flags from before the last rise count": (r"from_last_rise <= [^;]*;", "from_last_rise <= 1;"),
    "changes survive a rise": (r"assign rings_clear = new_best . ", "assign rings_clear = "),
    "the enables do not turn": (r"\.rotate\(choice_choosing\)", ".rotate(1'b0)"),
    "a frame inherits the last one's state": (r"fresh <= [^;]*;", "fresh <= 0;"),
    "shortened bits may flip": (r"free_now <= [^;]*;", "free_now <= ~0;"),
    "no frame gives way": (r"crowded <= [^;]*;", "crowded <= 0;"),
    "the ID of the last beat comes out": (
        r"assign first_beat = [^;]*;",
        "assign first_beat = taken;",
    ),
    "corrected bits add up over frames": (
        r"(tally \(.*?)\.finished\(finished\)",
        r"\1.finished(rst)",
    ),
}


@pytest.fixture(scope="module")
def verilog():
    return generate_verilog(DESIGN)


def check(text, folder):
    (folder / "core.v").write_text(text)
    return cosimulate(
        DESIGN, frames=25, verilog=folder / "core.v", simulator="icarus", failures=folder
    )


def test_without_a_fault_it_passes(icarus, verilog, tmp_path):
    assert check(verilog, tmp_path).mismatches == ()


@pytest.mark.parametrize("fault", FAULTS)
def test_the_fault_is_caught(icarus, verilog, fault, tmp_path):
    pattern, replacement = FAULTS[fault]
    text, places = re.subn(pattern, replacement, verilog, flags=re.DOTALL * ("tally" in pattern))
    assert places
    assert check(text, tmp_path).mismatches


def test_every_kind_of_stimulus_meets_a_soft_folded_core():
    design = load_design(
        "tanner-awgn", fold=31, lanes=8, max_iterations=10, byte_samples=True, **KEYS
    )
    report = cosimulate(design, frames=50)
    assert report.mismatches == ()
    assert {"gave_way", "lower_limits", "misframed_syndromes"} < report.coverage.keys()
    assert min(report.coverage.values()) > 0


@pytest.mark.parametrize("seed", range(10))
def test_random_cores_show_no_x(icarus, seed):
    report = cosimulate(random_core(seed, max_bits=30), frames=12, simulator="icarus")
    assert (report.mismatches, report.frames) == ((), 12)

"""The folded and layered cores under co-simulation, with optional ports and planted faults."""

import re
from functools import cache

import pytest

from gdbf_hw import generate_verilog
from gdbf_model import load_design
from gdbf_model.cores import CORES
from gdbf_sim.cosim import cosimulate
from gdbf_sim.cosim.random_designs import random_of_kind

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


LAYERED = DESIGN.replace(
    layers=4,
    momentum=[1, 0.5],
    noise=0.5,
    random_after=2,
    escape_after=2,
    escape_probability=0.3,
    restart_every=5,
    queue=0,
)
LAYERED_FAULTS = {
    "the LFSR runs on from the last frame": (r"if \(restart\) lfsr <=", "if (lfsr == 0) lfsr <="),
    "the threshold has no noise": (r"noise <= noise_next;", "noise <= 0;"),
    "an escape has no bonus": (r"bonus <= bonus_next;", "bonus <= 0;"),
    "an escape ignores the majority": (r"majority <= majority_next;", "majority <= 0;"),
    "an escape flips every bit": (r"majority <= majority_next;", "majority <= 1;"),
    "no pass restarts": (r"restarts <= is_oldest;", "restarts <= 0;"),
    "noise waits again after a restart": (r"restarted <= 1'b1;", "restarted <= 0;"),
    "bits flip between passes": (r"else flips <= 1'b0;", "else flips <= flips_next;"),
    "a frame inherits the last one's state": (r"clearing \? 3'd0", "1'b0 ? 3'd0"),
}
# With eight slices the checks change within a pass, so it matters when each is weighed. Without a
# restart the age must go round, for the perturbations of late passes.
HISTORY = LAYERED.replace(
    layers=8,
    history=0.5,
    alpha=3,
    momentum=[1],
    thresholds=[-1, -1, 1],
    noise=0.5,
    flip_history=1,
    post_weight=26,
    post_channel=0.5,
    post_bonus=[0.5, 1.5],
    perturbation=4,
    restart_every=0,
    max_iterations=34,
    limit_input=False,
)
HISTORY_FAULTS = {
    "no history is kept": (r"scored_state <= \{unsatisfied_count,", "scored_state <= {3'd7,"),
    "a frame begins with a history": (
        r"if \(loading\) unsatisfied_count",
        "if (0) unsatisfied_count",
    ),
    "history misses a flip": (
        r"(momentum_index = )counted_state\[4:1\]",
        r"\1counted_state[4:1] & 14",
    ),
    "the channel is not weakened": (r"channel_term_index = \{post,", "channel_term_index = {1'b0,"),
    "more checks have no more bonus": (r"(votes_index = \{[^;]*), post\}", r"\1, 1'b0}"),
    "one check is enough in post-processing": (r"\(~post \|", "(1'b1 |"),
    "there is no bonus": (r"has_bonus <= [^;]*;", "has_bonus <= perturbs;"),
    "no pass perturbs": (r"assign perturbs = [^;]*;", "assign perturbs = 0;"),
    "a heavier syndrome perturbs": (r"& is_lighter;", "& is_light;"),
    "the age stands still": (r"age <= 5'd16;", "age <= 23;"),
    "the weight runs on from pass to pass": (r"if \(next_pass\) total <=", "if (0) total <="),
    "the gap between passes is weighed": (r"if \(deciding\) total <=", "if (1) total <="),
    "the wrong checks are weighed": (r"passing = syndrome\[1:0\]", "passing = syndrome[3:2]"),
}
CASES = {
    "folded": (DESIGN, FAULTS),
    "layered": (LAYERED, LAYERED_FAULTS),
    "history": (HISTORY, HISTORY_FAULTS),
}
verilog = cache(generate_verilog)


def check(design, text, folder):
    (folder / "core.v").write_text(text)
    return cosimulate(
        design, frames=25, verilog=folder / "core.v", simulator="icarus", failures=folder
    )


@pytest.mark.parametrize("core", CASES)
def test_without_a_fault_it_passes(icarus, core, tmp_path):
    design, _ = CASES[core]
    assert check(design, verilog(design), tmp_path).mismatches == ()


@pytest.mark.parametrize(("core", "fault"), [(core, it) for core in CASES for it in CASES[core][1]])
def test_the_fault_is_caught(icarus, core, fault, tmp_path):
    design, faults = CASES[core]
    pattern, replacement = faults[fault]
    flags = re.DOTALL * ("tally" in pattern)
    text, places = re.subn(pattern, replacement, verilog(design), flags=flags)
    assert places
    assert check(design, text, tmp_path).mismatches


def test_every_kind_of_stimulus_meets_a_soft_folded_core():
    design = load_design(
        "tanner-awgn", fold=31, lanes=8, max_iterations=10, byte_samples=True, **KEYS
    )
    report = cosimulate(design, frames=50)
    assert report.mismatches == ()
    assert {"gave_way", "lower_limits", "misframed_syndromes"} < report.coverage.keys()
    assert min(report.coverage.values()) > 0


@pytest.mark.long_after(4 * len(CORES))
@pytest.mark.parametrize("seed", range(8 * len(CORES)))
def test_random_cores_of_every_kind_show_no_x(icarus, seed):
    design = random_of_kind(seed, max_bits=30)  # The kinds take turns, with and without modes.
    report = cosimulate(design, frames=12, simulator="icarus")
    assert (report.mismatches, report.frames) == ((), 12)

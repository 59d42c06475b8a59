"""The flooding core under co-simulation, with optional ports and a planted fault in each part."""

import re
from functools import cache
from itertools import zip_longest

import pytest

from gdbf_hw import generate_verilog
from gdbf_model import Design
from gdbf_model.codes.structure import lift_blocks
from gdbf_sim.cosim import cosimulate

# Its 21 checks make two groups, and its 42 nodes two relays.
CODE = lift_blocks(
    [(row, column, row * column % 7) for row in range(3) for column in range(6)], (3, 6), 7
)
PLAIN = Design.for_code(CODE, layers=1, lanes=14, fabric="lut4", alpha=1.5, momentum=[1, 0.5])

PORTS = PLAIN.replace(
    thresholds=[-1, 0.5],
    max_iterations=14,
    buffered=True,
    queue=1,
    limit_input=True,
    count_corrected=True,
    syndrome_input=True,
)
PORTS_FAULTS = {
    "the nodes pass the design's limit": (r"\(begun != 4'd14\)", "1'b1"),
    "the nodes pass the frame's limit": (r"\(begun != limit_held\)", "1'b1"),
    "the nodes run on when crowded": (r"(assign ahead = [^;]*) & ~crowded;", r"\1;"),
    "the control gives way at once": (r"crowded_in_3 <= crowded_in_2", "crowded_in_3 <= crowded"),
    "the last frame's test counts": (r"if \(waiting\[1\]\) converged", "if (waiting[2]) converged"),
    "a group of checks is not tested": (r"\.check_1\(some_1\)", ".check_1(1'b0)"),
    "the result is offered too soon": (r"assign valid = ~unloading;", "assign valid = 1;"),
    "the target is not loaded": (r"loading <= start;", "loading <= 0;"),
    "the intake shifts too soon": (r"assign shift = was_taken;", "assign shift = taken;"),
    "a node does not stop": (r"held_run <= next_run;", "held_run <= 1;"),
}

# The first pass flips nothing and the third is a restart, so frames converge just before one.
RESTARTS = PLAIN.replace(
    thresholds=[-8, 0.5], restart_every=3, max_iterations=7, buffered=True, count_corrected=True
)
RESTARTS_FAULTS = {
    "no pass restarts": (r"next_restart <= is_oldest;", "next_restart <= 0;"),
    "a restart wipes out a result": (r"~\(\|recent_restarts\)", "1'b1"),
    "the copy holds too briefly": (r"~\(\|recent_restarts\)", "~recent_restarts[0]"),
    "the copy follows a later restart": (r"assign keep = unsatisfied &", "assign keep ="),
    "a restart undoes the early stop": (r"converged <= converged \| ~some", "converged <= ~some"),
    "corrections are counted after a restart": (r"disagrees = kept_differs", "disagrees = differs"),
}

ESCAPES = PLAIN.replace(
    thresholds=[-1, 0],
    noise=0.5,
    random_after=1,
    escape_after=1,
    escape_probability=0.5,
    max_iterations=8,
)
ESCAPES_FAULTS = {
    "the LFSR runs on from the last frame": (r"lfsr <= 32'h\w+;", "lfsr <= lfsr_next | 1;"),
    "the first pass has another threshold": (
        r"next_allowance <= (\d)'d",
        r"next_allowance <= ~\1'd",
    ),
    "no later pass is an escape": (r"next_remedy <= escapes;", "next_remedy <= 0;"),
    "a frame inherits the last one's momentum": (r"momentum_left <= 2'd0;", "momentum_left <= 2;"),
}

# Without a restart the age must go round, for the perturbations of late passes.
HISTORY = PLAIN.replace(channel="awgn", history=0.5).replace(
    alpha=3,
    energy_scale=2,
    sample_bits=4,
    momentum=[1.5],
    thresholds=[-1, -1, 0],
    post_weight=10,
    post_channel=0.5,
    post_bonus=[0.5, 1.5],
    perturbation=4,
    restart_every=0,
    max_iterations=34,
    buffered=True,
)
HISTORY_FAULTS = {
    "a sample keeps its two's complement": (r"held <= held_next;", "held <= beat;"),
    "a node reads the next frame's sample": (r"\{remedy, magnitude\}", "{remedy, sample[2:0]}"),
    "no history is kept": (r"history <= \{1'b0, [^;]*;", "history <= 7;"),
    "a frame begins with a history": (r"history <= 3'd7;", "history <= 0;"),
    "the channel is not weakened": (r"size_index = \{remedy,", "size_index = {1'b0,"),
    "post-processing requires the usual margin": (r"(required_index = [^;]*)remedy", r"\g<1>1'b0"),
    "no pass perturbs": (r"assign perturbs = [^;]*;", "assign perturbs = 0;"),
    "the last frame's weight counts": (r"(is_light_next = waited)\[3\]", r"\1[1]"),
    "a group of checks is not weighed": (r"\.many_1\(many_1\)", ".many_1(4'd0)"),
    "the weight is a pass too young": (r"assign weight = sum_1_0;", "assign weight = sum_0_0;"),
}

MODES = PLAIN.replace(
    max_iterations=6, modes={"hard": {}, "soft": {"channel": "awgn", "history": 0.5}}
)
MODES_FAULTS = {"the nodes are not told the mode": (r"held_mode <= next_mode;", "held_mode <= 0;")}

CASES = {
    "ports": (PORTS, PORTS_FAULTS),
    "restarts": (RESTARTS, RESTARTS_FAULTS),
    "escapes": (ESCAPES, ESCAPES_FAULTS),
    "history": (HISTORY, HISTORY_FAULTS),
    "modes": (MODES, MODES_FAULTS),
}
verilog = cache(generate_verilog)


def faults_in_turn():
    """Return the first fault of each case, then the second of each, and so on."""
    by_case = [[(case, fault) for fault in faults] for case, (_, faults) in CASES.items()]
    return [pair for turn in zip_longest(*by_case) for pair in turn if pair]


def check(design, text, folder):
    (folder / "core.v").write_text(text)
    return cosimulate(
        design, frames=30, verilog=folder / "core.v", simulator="icarus", failures=folder
    )


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_without_a_fault_it_passes(icarus, case, tmp_path):
    design, _ = CASES[case]
    assert check(design, verilog(design), tmp_path).mismatches == ()


@pytest.mark.slow
@pytest.mark.long_after(9)
@pytest.mark.parametrize(("case", "fault"), faults_in_turn())
def test_the_fault_is_caught(icarus, case, fault, tmp_path):
    design, faults = CASES[case]
    text, places = re.subn(*faults[fault], verilog(design))
    assert places == 1
    assert check(design, text, tmp_path).mismatches

"""Unbounded proofs on a small code, by reachability in Yosys's ABC."""

import re
from itertools import product
from pathlib import Path

import pytest

from gdbf_hw import generate_verilog
from gdbf_model import Code, Design, decode
from gdbf_model.codes.structure import circulants, lift_blocks
from gdbf_model.cycle import timing_of
from gdbf_model.cycle.ports import Streams

CODE = Code.from_checks(7, [[0, 1, 2], [2, 3, 4], [4, 5, 0], [1, 3, 5, 6], [6, 0, 3]])


CIRCULANTS = lift_blocks([(0, 0, 0), (0, 1, 1)], (1, 2), 2)


def small_design(buffered, **keys):
    keys = {"momentum": [2, 1], "max_iterations": 3, "random_bits": 3, "lanes": 4} | keys
    return Design.for_code(
        CODE, name="dut", flip_probability=0.75, probability_bits=2, buffered=buffered, **keys
    )


def folded_design(buffered, **keys):
    keys = {"momentum": [2], "max_iterations": 1, "random_bits": 3, "lanes": 2, "fold": 2} | keys
    return Design.for_code(
        CIRCULANTS, name="dut", flip_probability=0.5, probability_bits=2, buffered=buffered, **keys
    )


def prove(holds, design, verilog, claim, *, free_stop=False, change="", **macros):
    """True if the claim holds in every reachable state, False if there is a counter-example.

    With `free_stop` the early stop may say anything on any clock. That covers every way in which
    decoding could go, and leaves the data path out of a claim about control. `change` is a Yosys
    command that plants a fault in the top module, and `macros` replace those of `sizes`.
    """
    macros = {claim: 1, **sizes(design), **macros}
    if free_stop:
        macros["FREE_STOP"] = 1
    if design.modes:
        macros["MODES"] = 1
        macros["LIMIT_0"], macros["LIMIT_1"] = (mode.max_iterations for mode in design.algorithms)
    defines = "".join(f"`define {name} {value}\n" for name, value in macros.items())
    properties = (Path(__file__).parent / "properties.v").read_text()
    engine = "pdr -T 3000"
    if free_stop:  # Induction crawls over counters and pipelines, and BDDs do not.
        engine = "scleanup; scorr; dc2; reach -r -B 9000000 -F 100000 -T 3000"
    elif design.core.takes_turns and claim != "STEADY":
        engine = f"scorr; dc2; {engine}"
    cut = "select -assert-count 1 dut/c:early_stop; cutpoint dut/c:early_stop;" if free_stop else ""
    script = f"""
        read_verilog -formal all.v; proc; {cut} cd dut; {change}; cd;
        setattr -mod -unset keep_hierarchy; prep -flatten -top properties; memory_map; async2sync;
        dffunmap;
    """
    return holds({"all.v": verilog + defines + properties}, script, engine)


def sizes(design):
    """The macros that properties.v needs."""
    code, timing = design.code, timing_of(design)
    matrix = sum(
        1 << code.n * int(j) + int(i) for j, i in zip(code.rows, code.columns, strict=True)
    )
    passes = 2 * timing.exchange - 1 + design.most_iterations * timing.step
    return {
        "N": code.n,
        "M": code.m,
        "LANES": design.lanes,
        "H": f"{code.n * code.m}'d{matrix}",
        "USER_BITS": Streams(design).widths["m_axis_tuser"],
        "STATUS_BITS": 2 + design.most_iterations.bit_length(),  # Up to the count of iterations.
        # Padding after an early tlast and loading, the passes, and the beats out.
        "BOUND": timing.load + passes + timing.send,
        "PERIOD": timing.least_period,
    }


def test_the_small_design_has_every_ending():
    results = [decode(small_design(False), word) for word in product([0, 1], repeat=7)]
    endings = {(result.iterations, result.converged) for result in results}
    assert endings == {(0, True), (1, True), (2, True), (3, True), (3, False)}


@pytest.mark.parametrize("buffered", [False, True])
@pytest.mark.parametrize("claim", ["STEADY", "CONVERGED", "ONCE", "RESTING"])
def test_claim_holds(holds, claim, buffered):
    design = small_design(buffered)
    assert prove(holds, design, generate_verilog(design), claim)


@pytest.mark.parametrize(
    ("claim", "pattern", "fault"),
    [
        ("STEADY", r"assign sent = [^;]*;", "assign sent = m_axis_tvalid;"),
        ("CONVERGED", r"(\.check_\d\()syndrome_2", r"\g<1>1'b0"),
        ("ONCE", r"assign all_out = [^;]*;", "assign all_out = 0;"),
        ("ONCE", r"assign finished = ([^;]*);", r"assign finished = (\1) & ~unsatisfied;"),
    ],
    ids=["moves under a stall", "ignores a check", "repeats a frame", "never gives up"],
)
def test_proof_fails_on_a_planted_fault(holds, claim, pattern, fault):
    design = small_design(buffered=False)
    faulty, places = re.subn(pattern, fault, generate_verilog(design))
    assert places == 1
    assert not prove(holds, design, faulty, claim)


def test_the_folded_design_converges_or_gives_up():
    results = [decode(folded_design(False), word) for word in product([0, 1], repeat=4)]
    endings = {(result.iterations, result.converged) for result in results}
    assert endings == {(0, True), (1, True), (1, False)}


@pytest.mark.parametrize(
    ("claim", "buffered"),
    [
        ("STEADY", False),
        ("STEADY", True),
        pytest.param("CONVERGED", False, marks=pytest.mark.slow),
        pytest.param("CONVERGED", True, marks=pytest.mark.long),
        pytest.param("ONCE", False, marks=pytest.mark.long),
    ],
)
def test_claim_holds_when_folded(holds, claim, buffered):
    design = folded_design(buffered)
    if claim == "ONCE":  # Every flip is then enabled, without which this proof takes far longer.
        design = design.replace(flip_probability=0.75, random_bits=2)
    assert prove(holds, design, generate_verilog(design), claim)


@pytest.mark.parametrize(
    ("claim", "pattern", "fault"),
    [
        ("CONVERGED", r"merging <= [^;]*;", "merging <= 0;"),
        pytest.param("ONCE", r"unloaded = [^;]*;", "unloaded = 0;", marks=pytest.mark.long),
    ],
    ids=["never merges", "never unloads"],
)
def test_folded_proof_fails_on_a_planted_fault(holds, claim, pattern, fault):
    design = folded_design(buffered=False)
    faulty, places = re.subn(pattern, fault, generate_verilog(design))
    assert places == 1
    assert not prove(holds, design, faulty, claim)


# Each check of the ring joins two neighbouring bits. The chain has two block rows.
RING = lift_blocks([(0, 0, 0), (0, 0, 1)], (1, 1), 4)
CHAIN = lift_blocks([(0, 0, 0), (0, 1, 1), (1, 1, 0), (1, 2, 0)], (2, 3), 2)


def layered_design(buffered, code=RING, **keys):
    """Return a design in which a bit flips only if it has two unsatisfied checks."""
    rule = {"alpha": 0.5, "momentum": [], "energy_scale": 2, "thresholds": [-1], "noise": 0}
    rule |= {"escape_probability": 0, "restart_every": 0, "max_iterations": 1}
    lanes = code.n // 2
    return Design.for_code(
        code, name="dut", layers=2, lanes=lanes, buffered=buffered, **rule | keys
    )


@pytest.mark.parametrize("code", [RING, CHAIN], ids=["ring", "chain"])
def test_the_layered_design_converges_or_gives_up(code):
    design = layered_design(False, code)
    results = [decode(design, word) for word in product([0, 1], repeat=code.n)]
    endings = {(result.iterations, result.converged) for result in results}
    assert endings == {(0, True), (1, True), (1, False)}


@pytest.mark.parametrize("buffered", [False, True])
def test_a_layered_cores_output_holds_still(holds, buffered):
    design = layered_design(buffered, CHAIN)
    assert prove(holds, design, generate_verilog(design), "STEADY")


@pytest.mark.slow
@pytest.mark.long_after(5)
@pytest.mark.parametrize(
    ("claim", "buffered", "keys"),
    [
        ("CONVERGED", False, {}),
        ("CONVERGED", True, {}),
        ("ONCE", False, {}),
        ("ONCE", True, {"max_iterations": 2}),
        ("UNSTALLED", True, {"max_iterations": 15, "queue": 1}),
    ],
)
@pytest.mark.parametrize("code", [RING, CHAIN], ids=["ring", "chain"])
def test_claim_holds_when_layered(holds, claim, buffered, keys, code):
    design = layered_design(buffered, code, **keys)
    assert prove(holds, design, generate_verilog(design), claim, free_stop=bool(keys))


@pytest.mark.parametrize("code", [RING, CHAIN], ids=["ring", "chain"])
def test_layered_proof_fails_if_the_syndrome_is_not_cleared(holds, code):
    design = layered_design(False, code)
    faulty, places = re.subn(r"started <= start;", "started <= 0;", generate_verilog(design))
    assert places == circulants(code).shape[0]  # One for each block row.
    assert not prove(holds, design, faulty, "CONVERGED")


def history_design():
    """Return a design in which only post-processing, in the second pass, lets a bit flip."""
    rule = {"history": 0.5, "flip_history": 0.5, "thresholds": [-4], "post_bonus": [3]}
    return layered_design(False, post_weight=2, post_channel=0, max_iterations=2, **rule)


def test_the_design_with_history_converges_or_gives_up():
    results = [decode(history_design(), word) for word in product([0, 1], repeat=RING.n)]
    endings = {(result.iterations, result.converged) for result in results}
    assert endings == {(0, True), (2, True), (2, False)}


@pytest.mark.parametrize(
    "claim", ["STEADY", "ONCE", pytest.param("CONVERGED", marks=pytest.mark.slow)]
)
def test_claim_holds_with_history(holds, claim):
    design = history_design()
    assert prove(holds, design, generate_verilog(design), claim, free_stop=claim == "ONCE")


def flooding_design(buffered, **keys):
    """Return a design whose third pass is a restart, which may come while a word is tested."""
    rule = {"alpha": 0.5, "momentum": [1], "energy_scale": 2, "thresholds": [-1, 0], "noise": 0}
    rule |= {"escape_probability": 0, "restart_every": 3, "max_iterations": 3}
    return Design.for_code(CODE, name="dut", layers=1, lanes=4, buffered=buffered, **rule | keys)


def test_the_flooding_design_converges_just_before_its_restart_or_gives_up():
    results = [decode(flooding_design(False), word) for word in product([0, 1], repeat=7)]
    endings = {(result.iterations, result.converged) for result in results}
    assert endings == {(0, True), (1, True), (2, True), (3, False)}


@pytest.mark.parametrize(
    ("claim", "buffered"),
    [
        ("STEADY", False),
        ("STEADY", True),
        ("CONVERGED", True),
        pytest.param("CONVERGED", False, marks=pytest.mark.slow),
        pytest.param("ONCE", True, marks=pytest.mark.slow),
        pytest.param("ONCE", False, marks=pytest.mark.long),
    ],
)
def test_claim_holds_when_flooding(holds, claim, buffered):
    design = flooding_design(buffered)
    assert prove(holds, design, generate_verilog(design), claim)


@pytest.mark.parametrize(
    ("claim", "pattern", "fault"),
    [
        ("CONVERGED", r"~\(\|recent_restarts\)", "1'b1"),
        ("ONCE", r"assign valid = ~unloading;", "assign valid = 1;"),
    ],
    ids=["loses a word to a restart", "offers a result too soon"],
)
def test_flooding_proof_fails_on_a_planted_fault(holds, claim, pattern, fault):
    design = flooding_design(buffered=False)
    faulty, places = re.subn(pattern, fault, generate_verilog(design))
    assert places == 1
    assert not prove(holds, design, faulty, claim)


@pytest.mark.slow
@pytest.mark.parametrize("buffered", [False, True])
def test_a_flooding_cores_queue_never_stalls_its_source(holds, buffered):
    design = flooding_design(buffered, queue=1, max_iterations=31)
    assert prove(holds, design, generate_verilog(design), "UNSTALLED", free_stop=True)


TWO_MODES = {"quick": {"max_iterations": 1}, "patient": {"max_iterations": 2, "alpha": 1}}


@pytest.mark.parametrize("claim", ["STEADY", "CONVERGED", "ONCE"])
def test_claim_holds_with_modes(holds, claim):
    design = small_design(buffered=True, modes=TWO_MODES)
    assert prove(holds, design, generate_verilog(design), claim)


@pytest.mark.slow
@pytest.mark.parametrize("make", [folded_design, layered_design], ids=["folded", "layered"])
def test_each_frame_gets_its_own_mode_when_nodes_take_turns(holds, make):
    design = make(buffered=True, modes=TWO_MODES)
    assert prove(holds, design, generate_verilog(design), "ONCE", free_stop=True)


@pytest.mark.slow
def test_each_frame_gets_its_own_mode_when_flooding(holds):
    design = flooding_design(buffered=True, modes=TWO_MODES)
    assert prove(holds, design, generate_verilog(design), "ONCE", free_stop=True)


@pytest.mark.parametrize("mask", ["2'b01", "2'b10"])
def test_the_proof_fails_if_the_core_ignores_a_bit_of_the_mode(holds, mask):
    design = small_design(buffered=True, modes=TWO_MODES)
    verilog = generate_verilog(design)
    faulty, places = re.subn(r"\(s_axis_tuser\)", f"(s_axis_tuser & {mask})", verilog)
    assert places == 1
    assert not prove(holds, design, faulty, "ONCE")


@pytest.mark.parametrize(
    "design",
    [
        small_design(False, queue=1, max_iterations=31),
        small_design(True, queue=1, max_iterations=31),
        small_design(True, queue=2, max_iterations=31),
    ],
    ids=["unbuffered", "buffered", "two frames"],
)
def test_a_queue_never_stalls_its_source(holds, design):
    assert prove(holds, design, generate_verilog(design), "UNSTALLED", free_stop=True)


def test_it_does_if_no_frame_gives_way_or_frames_come_too_fast(holds):
    design = small_design(True, queue=1, max_iterations=31)
    verilog = generate_verilog(design)
    faulty = generate_verilog(design.replace(give_way=False))
    assert not prove(holds, design, faulty, "UNSTALLED", free_stop=True)
    period = timing_of(design).least_period - 1
    assert not prove(holds, design, verilog, "UNSTALLED", free_stop=True, PERIOD=period)


@pytest.mark.slow
def test_every_frame_leaves_a_buffered_folded_core_once(holds):
    design = folded_design(True, max_iterations=2)
    assert prove(holds, design, generate_verilog(design), "ONCE", free_stop=True)


@pytest.mark.slow
def test_not_if_it_accepts_frames_without_room_or_has_too_little_time(holds):
    design = folded_design(True, max_iterations=2)
    verilog, greedy = generate_verilog(design), "connect -set s_axis_tready 1"
    assert not prove(holds, design, verilog, "ONCE", free_stop=True, change=greedy)
    bound = sizes(design)["BOUND"] - timing_of(design).step
    assert not prove(holds, design, verilog, "ONCE", free_stop=True, BOUND=bound)


@pytest.mark.slow
@pytest.mark.long_after(1)
@pytest.mark.parametrize("buffered", [True, False])
def test_a_folded_cores_queue_never_stalls_its_source(holds, buffered):
    design = folded_design(buffered, queue=1, max_iterations=7)
    timing = timing_of(design)
    # So the proof does not rest on the limit, which is too far off to make room in time.
    assert design.max_iterations * timing.step > (design.queue + 1) * timing.least_period
    assert prove(holds, design, generate_verilog(design), "UNSTALLED", free_stop=True)


@pytest.mark.long
def test_it_does_when_folded_if_no_frame_gives_way_or_frames_come_too_fast(holds):
    design = folded_design(True, queue=1, max_iterations=7)
    faulty = generate_verilog(design.replace(give_way=False))
    assert not prove(holds, design, faulty, "UNSTALLED", free_stop=True)
    verilog, period = generate_verilog(design), timing_of(design).send
    assert not prove(holds, design, verilog, "UNSTALLED", free_stop=True, PERIOD=period)

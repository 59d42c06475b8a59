"""Unbounded proofs on a small code, by property-directed reachability in Yosys's ABC."""

import re
import subprocess
from itertools import product
from pathlib import Path

import pytest

from gdbf_hw import generate_verilog
from gdbf_hw.synthesis.programs import find_program
from gdbf_model import Code, Design, decode
from gdbf_model.ports import Streams

CODE = Code.from_checks(7, [[0, 1, 2], [2, 3, 4], [4, 5, 0], [1, 3, 5, 6], [6, 0, 3]])


def small_design(buffered):
    keys = {"momentum": [2, 1], "max_iterations": 3, "random_bits": 3, "probability_bits": 2}
    return Design.for_code(
        CODE, name="dut", lanes=4, flip_probability=0.75, buffered=buffered, **keys
    )


def prove(folder, design, verilog, claim):
    """True if the claim holds in every reachable state, False if there is a counter-example."""
    code, streams = design.code, Streams(design)
    matrix = sum(
        1 << code.n * int(j) + int(i) for j, i in zip(code.rows, code.columns, strict=True)
    )
    macros = {
        claim: 1,
        "N": code.n,
        "M": code.m,
        "LANES": design.lanes,
        "H": f"{code.n * code.m}'d{matrix}",
        "USER_BITS": streams.widths["m_axis_tuser"],
        # Padding after an early tlast, the buffer, the iterations, the early-stop test, the beats.
        "BOUND": streams.beats - 1 + design.buffered + design.max_iterations + 1 + streams.beats,
    }
    defines = "".join(f"`define {name} {value}\n" for name, value in macros.items())
    properties = (Path(__file__).parent / "properties.v").read_text()
    (folder / "all.v").write_text(verilog + defines + properties)
    # The wheel has ABC only inside Yosys, so a throw-away gate is mapped to get the proof run.
    (folder / "gate.v").write_text("module gate(input a, b, output y); assign y = a & b; endmodule")
    proof = "read_aiger model.aig; pdr -T 300; write_status status.txt"
    (folder / "pdr.abc").write_text(f"write_blif gate.blif; {proof}; read gate.blif; strash; map\n")
    script = """
        read_verilog -formal all.v; prep -flatten -top properties; async2sync; dffunmap;
        chformal -lower; select -assert-min 1 t:$assert; techmap; opt_clean; dffunmap; aigmap;
        setundef -undriven -anyseq; opt_clean; write_aiger -zinit model.aig;
        design -reset; read_verilog gate.v; techmap; abc -script pdr.abc
    """
    command = [*find_program("yosys", False).command, "-p", " ".join(script.split())]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr or done.stdout[-2000:]
    verdict = (folder / "status.txt").read_text().split()[0]
    return {"snl_UNSAT": True, "snl_SAT": False}[verdict]


def test_the_small_design_has_every_ending():
    results = [decode(small_design(False), word) for word in product([0, 1], repeat=7)]
    endings = {(result.iterations, result.converged) for result in results}
    assert endings == {(0, True), (1, True), (2, True), (3, True), (3, False)}


@pytest.mark.parametrize("buffered", [False, True])
@pytest.mark.parametrize("claim", ["STEADY", "CONVERGED", "ONCE"])
def test_claim_holds(tmp_path, claim, buffered):
    design = small_design(buffered)
    assert prove(tmp_path, design, generate_verilog(design), claim)


@pytest.mark.parametrize(
    ("claim", "pattern", "fault"),
    [
        ("STEADY", r"assign sent = .*;", "assign sent = m_axis_tvalid;"),
        ("CONVERGED", r"(\.syndrome\(\{[^}]*)syndrome_2", r"\g<1>1'b0"),
        ("ONCE", r"assign all_out = .*;", "assign all_out = 0;"),
        ("ONCE", r"assign finished = (.*);", r"assign finished = (\1) & ~unsatisfied;"),
    ],
    ids=["moves under a stall", "ignores a check", "repeats a frame", "never gives up"],
)
def test_proof_fails_on_a_planted_fault(tmp_path, claim, pattern, fault):
    design = small_design(buffered=False)
    faulty, places = re.subn(pattern, fault, generate_verilog(design))
    assert places == 1
    assert not prove(tmp_path, design, faulty, claim)

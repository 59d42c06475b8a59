"""The gates of the parallel core, and its shapes."""

import json
import subprocess
from itertools import product

import pytest

from gdbf_hw import synthesise
from gdbf_hw.rtl import gates
from gdbf_hw.rtl.parallel.levels import score_levels
from gdbf_hw.rtl.scoring import Scoring
from gdbf_hw.synthesis.programs import find_program
from gdbf_model import Code, Design, load_design
from gdbf_sim.engines import run_batch
from gdbf_sim.throughput import throughput


def number(bits):
    return sum(bit << j for j, bit in enumerate(bits))


def test_gates_on_constants_do_arithmetic():
    for a, b in product(range(20), range(1, 20)):
        x = gates.constant(a)
        y = gates.constant(b)
        assert number(gates.add(None, "", x, y, 38)) == a + b
        assert number(gates.scale(None, "", x, b, 19)) == a * b
        assert number(gates.count(None, "", x + y)) == a.bit_count() + b.bit_count()
        assert gates.at_least(x, y) == (a >= b)


def test_the_fast_preset_has_seven_levels_and_few_cycles():
    design = load_design("3x6-bsc-fast")
    assert score_levels(Scoring(design)) == [2, 3, 4, 5, 6, 7, 8]
    assert throughput(design, 0.02, frames=5000).cycles_per_frame < 4.6


def test_it_loses_no_more_frames_than_table_i_in_as_many_iterations():
    def lost_frames(preset):
        design = load_design(preset, max_iterations=300)
        batch = run_batch(design, "hardware", 0.04, 9, 0, 300_000)
        return (batch.bit_errors > 0).sum()

    assert 0 < lost_frames("3x6-bsc-fast") <= lost_frames("3x6-bsc")


def control_set(flip_flop):
    """Return the nets on a flip-flop's enable, reset and set."""
    pins = flip_flop["connections"]
    return (*pins.get("CE", []), *pins.get("R", []), *pins.get("S", []))


@pytest.mark.parametrize(("fabric", "own_sets"), [("lut6", 2), ("lut6-shared", 0)])
def test_control_sets_of_a_node_s_own(fabric, own_sets, tmp_path, monkeypatch):
    monkeypatch.setenv("GDBF_CACHE", str(tmp_path))
    code = Code.from_checks(9, [[i, (i + 1) % 9, (i + 3) % 9] for i in range(9)])
    synthesise(Design.for_code(code, name="little", lanes=1, fabric=fabric), "xc7")
    (mapped,) = tmp_path.glob("synthesis/*/core.il")
    script = "read_rtlil core.il; json -o node.json little_node_w3"
    command = [*find_program("yosys", False).command, "-q", "-p", script]
    subprocess.run(command, cwd=mapped.parent, check=True)
    (node,) = json.loads(mapped.with_name("node.json").read_text())["modules"].values()

    flip_flops = [cell for cell in node["cells"].values() if cell["type"].startswith("FD")]
    control_sets = {control_set(cell) for cell in flip_flops}
    shared_nets = {"0", "1", *node["ports"]["load"]["bits"]}
    unshared = [nets for nets in control_sets if not set(nets) <= shared_nets]
    assert len(unshared) == own_sets

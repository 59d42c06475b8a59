import os
import runpy
import subprocess
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

from gdbf_hw import generate_verilog
from gdbf_sim.cosim.simulators import build, run_bench

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.parametrize("example", sorted(path.name for path in EXAMPLES.glob("*.py")))
def test_example(example, tmp_path, request):
    if "cocotb" in (EXAMPLES / example).read_text():
        request.getfixturevalue("icarus")
    # cocotb's runner behaves differently when it sees that it is inside pytest.
    env = {key: value for key, value in os.environ.items() if key != "PYTEST_CURRENT_TEST"}
    command = [sys.executable, EXAMPLES / example]
    done = subprocess.run(
        command, cwd=tmp_path, env=env, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "recovered: True" in done.stdout


@pytest.mark.slow
def test_cocotbext_axi_drives_the_core_under_verilator(tmp_path, monkeypatch):
    design = runpy.run_path(EXAMPLES / "cocotb_bench.py")["DESIGN"]
    monkeypatch.syspath_prepend(EXAMPLES)
    built = build("verilator", generate_verilog(design), design.name, waves=False)
    run_bench(built, design.name, "cocotb_bench", tmp_path)
    (case,) = ET.parse(tmp_path / "results.xml").iter("testcase")
    assert case.get("name") == "decodes_like_the_model"
    assert [child.tag for child in case if child.tag in ("failure", "error", "skipped")] == []

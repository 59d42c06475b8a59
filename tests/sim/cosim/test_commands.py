import shlex
import subprocess
import sys
import xml.etree.ElementTree as ET

import numpy as np
import pytest

from gdbf_hw import generate_verilog
from gdbf_model import load_design, save_design, write_frames
from gdbf_sim.cosim import run, simulators, verilator
from gdbf_sim.cosim.random_designs import random_design


def test_saved_frames_replay(gdbf, tmp_path):
    frames = np.zeros((3, 155), dtype=np.uint8)
    frames[1, 7], frames[2, ::3] = 1, 1
    write_frames(tmp_path / "frames.txt", frames)
    done = gdbf("cosim", "tanner-bsc", "--replay", tmp_path / "frames.txt", "--json")
    assert (done.status, done.json["frames"], done.json["mismatches"]) == (0, 3, 0)
    assert (done.json["coverage"]["converged"], done.json["coverage"]["not_converged"]) == (2, 1)


@pytest.mark.parametrize("simulator", ["verilator", "icarus"])
def test_waves_show_the_nodes(gdbf, tmp_path, simulator, request):
    if simulator == "icarus":
        request.getfixturevalue("icarus")
    save_design(random_design(1, max_bits=12), tmp_path / "d.toml")
    waves = tmp_path / "all.vcd"
    done = gdbf(
        "cosim", tmp_path / "d.toml", "--frames", 2, "--simulator", simulator, "--waves", waves
    )
    assert done.status == 0
    assert "node_1" in waves.read_text()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lambda: "module other; endmodule\n", "add --set name=other"),
        (lambda: "module gdbf_tanner_bsc;\nwire;;\nendmodule\n", "line 2"),
        (lambda: generate_verilog(load_design("tanner-bsc", lanes=8)), "has 8 bits"),
    ],
)
def test_the_wrong_verilog_is_bad_input(gdbf, tmp_path, text, cause):
    (tmp_path / "mine.v").write_text(text())
    done = gdbf("cosim", "tanner-bsc", "--verilog", tmp_path / "mine.v")
    assert done.status == 2
    assert "mine.v: " in done.err
    assert cause in done.err


@pytest.mark.parametrize(("simulator", "cause"), [("icarus", "iverilog"), ("verilator", "C++")])
def test_a_missing_tool_is_named(gdbf, monkeypatch, tmp_path, simulator, cause):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    done = gdbf("cosim", "tanner-bsc", "--simulator", simulator)
    assert done.status == 2
    assert cause in done.err
    found = {row["tool"]: row["found"] for row in gdbf("doctor", "--json").json["tools"]}
    assert (found["icarus"], found["c++"], found["verilator"]) == (False, False, True)


def test_tools_that_are_too_old(gdbf, monkeypatch, tmp_path):
    for name in ("iverilog", "vvp"):
        (tmp_path / name).write_text("#!/bin/sh\necho 'Icarus Verilog version 9.7 (stable)'\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "9.7 is too old" in gdbf("cosim", "tanner-bsc", "--simulator", "icarus").err
    monkeypatch.setattr(verilator.metadata, "version", lambda _: "5.6.0")
    assert "5.6.0 is too old" in gdbf("cosim", "tanner-bsc").err


def test_without_the_wheel_the_system_verilator_is_used(monkeypatch, tmp_path):
    answer = 'if [ "$1" = --version ]; then echo Verilator 5.040; else echo /share/verilator; fi'
    (tmp_path / "verilator").write_text(f"#!/bin/sh\n{answer}\n")
    (tmp_path / "verilator").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(verilator, "_from_wheel", lambda: None)
    found = verilator.find_verilator()
    assert (found.program.parent, str(found.root)) == (tmp_path, "/share/verilator")


def test_icarus_stands_in_and_ignores_settings_for_other_benches(
    gdbf, icarus, monkeypatch, tmp_path
):
    save_design(random_design(1, max_bits=12), tmp_path / "d.toml")
    monkeypatch.setenv("CXX", "absent")
    for name in ("COCOTB_TEST_FILTER", "COCOTB_TEST_MODULES", "GPI_USERS", "SIM_CMD_PREFIX", "GUI"):
        monkeypatch.setenv(name, "other")
    done = gdbf("cosim", tmp_path / "d.toml", "--frames", 2, "--json")
    assert (done.status, done.json["simulator"], done.json["frames"]) == (0, "icarus", 2)
    assert "so Icarus is used" in done.err
    assert gdbf("doctor").status == 0


def test_only_cosim_needs_cocotb():
    block = "import sys; sys.modules.update(cocotb=None, cocotb_tools=None)"
    code = f"{block}; import gdbf_sim.doctor, gdbf_cli.commands.cosim, gdbf_cli.commands.synth"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_builds_are_cached_by_content():
    def program(design):
        built = simulators.build("verilator", generate_verilog(design), design.name, waves=False)
        return built.folder, (built.folder / design.name).stat().st_mtime_ns

    assert program(random_design(0)) == program(random_design(0)) != program(random_design(1))


def test_a_regression_crosses_designs_seeds_and_simulators(gdbf, icarus, tmp_path):
    options = ["--seeds", "1,2", "--simulators", "verilator,icarus", "--frames", 5]
    done = gdbf("regress", "--random", 2, *options, "--junit", tmp_path / "j.xml", "--json")
    assert (done.status, done.json["passed"], done.json["frames"]) == (0, 8, 40)
    cases = ET.parse(tmp_path / "j.xml").findall(".//testcase")
    assert len({(case.get("classname"), case.get("name")) for case in cases}) == 8


def test_a_regression_goes_on_past_a_failure(gdbf, tmp_path, monkeypatch):
    def faulty(design, encoder):
        text = generate_verilog(design)
        stuck = text.replace("assign m_axis_tlast = ", "assign m_axis_tlast = 1'b1 | ")
        return {"random_0": stuck, "random_1": "module"}.get(design.name, text)

    monkeypatch.setattr(run, "generate_verilog", faulty)
    monkeypatch.chdir(tmp_path)
    done = gdbf("regress", "--random", 3, "--frames", 5, "--junit", "j.xml", "--json")
    assert (done.status, done.json["passed"], done.json["failed"]) == (1, 1, 2)
    assert ET.parse("j.xml").getroot().attrib == {"tests": "3", "failures": "1", "errors": "1"}
    again = gdbf(*shlex.split(done.json["runs"][0]["replay"])[1:], "--json")
    assert again.json["differences"] == done.json["runs"][0]["differences"]

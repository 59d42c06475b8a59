"""The encoder's Verilog against its cycle model, whole and with faults planted in it."""

import re
import shlex
from functools import cache

import numpy as np
import pytest

from gdbf_hw import generate_verilog
from gdbf_model import load_design, write_frames
from gdbf_sim.cosim import cosimulate
from gdbf_sim.cosim.encoder_stimulus import EVENTS

# Short of rank and with unused dimensions, as C2 is, so that it has every part.
KEYS = {"encoding": "circulant", "shortened": 5, "trailing_zeros": 2, "lanes": 8}
DESIGN = load_design("tanner-bsc", **KEYS)

FAULTS = {
    "the syndrome turns under a stall": ("assign turning = [^;]*;", "assign turning = 1'b1;"),
    "a wrong tap": (r"(\^\{[^}]*)beats_0_2\[1\]", r"\1beats_0_2[2]"),
    "the free bits are left at zero": (r"\^ wanted;", "^ 0;"),
    "a beat is lost under a stall": ("assign moving = [^;]*;", "assign moving = 1'b1;"),
    "no wipe after a reset": ("assign wipe = [^;]*;", "assign wipe = sending;"),
}


@cache
def verilog():
    return generate_verilog(DESIGN, encoder=True)


def planted(fault, folder):
    text, places = re.subn(*FAULTS[fault], verilog(), count=1)
    assert places
    (folder / "encoder.v").write_text(text)
    return folder / "encoder.v"


def check(folder, **options):
    return cosimulate(DESIGN, encoder=True, frames=20, failures=folder, **options)


@pytest.mark.parametrize("simulator", ["verilator", "icarus"])
def test_without_a_fault_it_passes_every_kind_of_stimulus(simulator, icarus, tmp_path):
    report = check(tmp_path, simulator=simulator)
    assert (report.frames, report.mismatches) == (20, ())
    assert all(report.coverage[event] for event in EVENTS)


@pytest.mark.parametrize("fault", FAULTS)
def test_the_fault_is_caught(fault, icarus, tmp_path):
    assert check(tmp_path, simulator="icarus", verilog=planted(fault, tmp_path)).mismatches


def test_the_command_replays_information_and_its_own_failure(gdbf, icarus, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_frames("in.txt", np.random.default_rng(1).integers(0, 2, (3, DESIGN.framing.k)))
    command = ["cosim", "tanner-bsc", "--encoder", "--simulator", "icarus", "--replay", "in.txt"]
    command += [f"--set={key}={value}" for key, value in KEYS.items()]
    done = gdbf(*command, "--json")
    assert (done.status, done.json["frames"]) == (0, 3)
    done = gdbf(*command, "--verilog", planted("a wrong tap", tmp_path))
    again = gdbf(*shlex.split(re.search("Replay: +gdbf (.*)", done.out)[1]), "--json")
    assert (done.status, again.json["differences"][0]["signal"]) == (1, "m_axis_tdata")

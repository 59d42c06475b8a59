"""Co-simulation must catch faults that are planted in the hardware alone."""

import re
import shlex
import xml.etree.ElementTree as ET

import pytest

from gdbf_hw import generate_verilog
from gdbf_hw.rtl import gates, randomness
from gdbf_hw.rtl.parallel import momentum
from gdbf_model import load_design, save_design
from gdbf_model.codes.construction import construct
from gdbf_sim.cosim import cosimulate

DESIGN = load_design(construct(55, 0.4, 3, 11, 1).code, name="little", delta=1, random_bits=31)


def edited(pattern, replacement):
    text, places = re.subn(pattern, replacement, generate_verilog(DESIGN))
    assert places == 1
    return text


def wrong_tap(monkeypatch):
    monkeypatch.setattr(randomness, "LFSR_TAPS", (0, 1, 2, 21))
    return generate_verilog(DESIGN)


def momentum_one_too_long(monkeypatch):
    real = momentum.momentum_term
    monkeypatch.setattr(
        momentum, "momentum_term", lambda m, by_age, *rest: real(m, (by_age[0], *by_age), *rest)
    )
    return generate_verilog(DESIGN)


def strict_comparison(monkeypatch):
    real = gates.at_least
    with monkeypatch.context() as patch:
        patch.setattr(gates, "at_least", lambda a, b: gates.differ(real(b, a), 1))
        return generate_verilog(DESIGN)


FAULTS = {
    "a wrong LFSR tap": wrong_tap,
    "momentum off by one": momentum_one_too_long,
    "< for <=": strict_comparison,
    "a miswired edge": lambda _: edited(r"(check_7 \(\s+\.bits\(\{)x_\d+", r"\1x_3"),
    "a beat dropped under stall": lambda _: edited(
        "assign sent = [^;]*;", "assign sent = sending;"
    ),
}


def check(text, folder, simulator="verilator"):
    (folder / "core.v").write_text(text)
    return cosimulate(
        DESIGN, frames=20, verilog=folder / "core.v", simulator=simulator, failures=folder
    )


def test_without_a_fault_it_passes(tmp_path):
    assert check(generate_verilog(DESIGN), tmp_path).mismatches == ()


@pytest.mark.parametrize("fault", FAULTS)
def test_the_fault_is_caught(fault, monkeypatch, tmp_path):
    assert check(FAULTS[fault](monkeypatch), tmp_path).mismatches


def test_an_x_is_a_mismatch(icarus, tmp_path):
    text = edited("assign m_axis_tlast = [^;]*;", "assign m_axis_tlast = 1'bx;")
    (mismatch,) = check(text, tmp_path, "icarus").mismatches
    assert (mismatch.cycle, mismatch.signal, mismatch.actual) == (0, "m_axis_tlast", "0bX")


def test_a_mismatch_is_named_recorded_and_replayable(gdbf, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my core.v").write_text(strict_comparison(monkeypatch))
    save_design(DESIGN, "d.toml")
    keys = ["--set", "delta=1", "--set", "random_bits=31"]
    done = gdbf("cosim", "d.toml", *keys, "--verilog", "my core.v", "--seed", 5, "--junit", "j.xml")
    assert done.status == 1
    cycle, signal = re.search(r"cycle (\d+), frame \d+: (\w+) is", done.out).groups()
    waveform = (tmp_path / re.search("Waveform: (.*)", done.out)[1]).read_text()
    assert f"#{10 * int(cycle)}\n" in waveform
    assert waveform.count(f" {signal} $end") == 2
    assert f"cycle {cycle}" in ET.parse("j.xml").find(".//failure").get("message")

    again = gdbf(*shlex.split(re.search("Replay: +gdbf (.*)", done.out)[1]), "--json")
    assert (again.status, again.json["differences"][0]["cycle"]) == (1, int(cycle))
    assert again.json["mismatches"] >= 1

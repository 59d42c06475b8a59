"""gdbf regress --verilog, on a file that a user has committed."""

import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

from gdbf_hw import write_bundle
from gdbf_model import Code, Design, load_design, save_design
from gdbf_model.version import version
from gdbf_sim.cosim.committed import stale_or_edited

CODE = Code.from_checks(7, [[0, 1, 2, 4], [1, 2, 3, 5], [0, 2, 3, 6]])
DESIGN = Design.for_code(CODE, name="mine", max_iterations=5)
FILE = Path("core/mine.v")
REGRESS = ("regress", "mine.toml", "--verilog", FILE, "--simulators", "icarus", "--frames", 5)
FAULT = ("assign m_axis_tlast = ", "assign m_axis_tlast = ~")


@pytest.fixture(autouse=True)
def committed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_design(DESIGN, "mine.toml")
    write_bundle(load_design("mine.toml"), "core", target="ecp5", encoder=True)


def edit(old, new):
    text = FILE.read_text()
    assert old in text
    FILE.write_text(text.replace(old, new, 1))


def test_the_file_is_checked_with_each_seed(gdbf, icarus):
    done = gdbf(*REGRESS, "--seeds", "3:4", "--workers", 1, "--json")
    assert (done.status, done.json["frames"]) == (0, 10)
    assert [run["seed"] for run in done.json["runs"]] == [3, 4]


def test_a_stale_file_fails_and_names_the_key(gdbf, icarus):
    done = gdbf(*REGRESS, "--set", "max_iterations=6", "--junit", "junit.xml")
    assert done.status == 1
    assert "mine.v is stale" in done.out and "max_iterations is 5 there and 6 here" in done.out
    assert "is stale" in ET.parse("junit.xml").find(".//error").get("message")


def test_an_edit_fails_even_if_no_frame_could_show_it(gdbf, icarus):
    edit("endmodule", "wire spare; endmodule")
    line = FILE.read_text().splitlines().index("wire spare; endmodule") + 1
    done = gdbf(*REGRESS)
    assert done.status == 1 and f"mine.v was edited: line {line} is not" in done.out


def test_comments_and_line_endings_are_no_edit():
    FILE.write_text(f"// Copyright\n\n{FILE.read_text()}", newline="\r\n")
    assert stale_or_edited(FILE, DESIGN, encoder=False) is None
    assert stale_or_edited(Path("core/mine_encoder.v"), DESIGN, encoder=True) is None
    edit("// Design mine", "// The design")
    assert "lost gdbf's header" in stale_or_edited(FILE, DESIGN, encoder=False)


def test_the_file_of_another_gdbf_is_judged_by_its_record_or_else_by_its_behaviour(gdbf, icarus):
    edit(version(), "0.2.0")
    edit(*FAULT)
    assert "differs from its bundle's record" in gdbf(*REGRESS).out

    Path("core/.mine.gdbf.json").unlink()
    done = gdbf(*REGRESS)
    assert "only its header and its behaviour are checked" in done.err
    assert done.status == 1 and "m_axis_tlast is 0x1, the model says 0x0" in done.out
    assert f"--verilog {FILE}" in done.out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--random", 1), "takes the one DESIGN"),
        (("--seeds", "4:3"), "ends before it begins"),
        (("--seeds", "0:1e9"), "more than 100,000 seeds"),
        (("--encoder",), "leave out --encoder"),
    ],
)
def test_a_bad_request_is_refused(gdbf, icarus, flags, cause):
    done = gdbf(*REGRESS, *flags)
    assert done.status == 2 and cause in done.err

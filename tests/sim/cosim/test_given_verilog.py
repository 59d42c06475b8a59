"""`cosim --verilog` on files made by the first release, or with other keys."""

import re
from pathlib import Path

import pytest

from gdbf_hw import generate_verilog
from gdbf_hw.verilog.header import differences, header_comment, read_header, without_version
from gdbf_model import load_design
from gdbf_model.version import version
from gdbf_sim.cosim.given import read_verilog

SAMPLES = Path(__file__).with_name("samples")
RELEASED = (SAMPLES / "released.v").read_text()
DESIGN = load_design(SAMPLES / "released.toml")


@pytest.fixture
def check(gdbf, icarus, tmp_path):
    def run(text, *keys):
        (tmp_path / "core.v").write_text(text)
        options = ["--simulator", "icarus", "--frames", 20, "--failures", tmp_path]
        settings = [word for key in keys for word in ("--set", key)]
        design = SAMPLES / "released.toml"
        return gdbf("cosim", design, "--verilog", tmp_path / "core.v", *options, *settings)

    return run


def test_the_released_core_passes(check):
    done = check(RELEASED.replace("\n", "\r\n"))
    assert (done.status, "warning" in done.err) == (0, False)


def test_it_passes_without_its_header_too(check):
    done = check(re.sub(r"^//.*\n", "", RELEASED, flags=re.M))
    assert (done.status, "checked as a core of gdbf 0.1.0" in done.err) == (0, True)


def test_a_core_of_today_may_not_be_ready_in_reset(check):
    done = check(RELEASED.replace("//   channel", "//   Verilog format 2\n//   channel"))
    assert (done.status, "cycle 0, frame 0: s_axis_tready is 0x1" in done.out) == (1, True)


@pytest.mark.parametrize(
    ("key", "status", "words"),
    [
        ("lanes=3", 1, "lanes is 4 there and 3 here"),
        ("id_bits=2", 2, "id_bits is its default there and 2 here"),
    ],
)
def test_other_keys_are_named(check, key, status, words):
    done = check(RELEASED, key)
    assert (done.status, words in done.err) == (status, True)


def test_the_file_of_a_core_with_modes_serves_every_mode(tmp_path):
    design = DESIGN.replace(modes={"quick": {"max_iterations": 2}, "slow": {}})
    slow = design.replace(mode="slow")
    of_today = generate_verilog(design)
    of_an_earlier_release = of_today.replace(header_comment(design), header_comment(slow))
    for text in (of_today, of_an_earlier_release):
        (tmp_path / "core.v").write_text(text)
        for mode in design.each_mode():
            assert read_verilog(tmp_path / "core.v", mode, design.name).other_keys is None


def test_a_later_format_is_refused(check):
    done = check(RELEASED.replace("//   channel", "//   Verilog format 3\n//   channel"))
    assert (done.status, "format 3 needs a later gdbf" in done.err) == (2, True)


def test_the_header_reads_back_and_the_caches_ignore_its_version():
    design = DESIGN.replace(id_bits=3, momentum=[])
    text = generate_verilog(design)
    header = read_header(text, "released")
    assert (header.version, header.format, differences(header, design)) == (version(), 2, {})
    other = load_design("tanner-bsc").code
    assert list(differences(header, design.replace(code=other))) == ["matrix"]
    assert without_version(text) == without_version(text.replace(version(), "9.9")) != text


@pytest.mark.parametrize(
    ("name", "encoder", "advice"),
    [
        (DESIGN.name, True, "so add --encoder"),
        (DESIGN.name, False, "so leave out --encoder"),
        ("other", True, "use --encoder --set name=other"),
    ],
)
def test_the_file_of_the_other_core_names_the_flag(gdbf, tmp_path, name, encoder, advice):
    file = tmp_path / "core.v"
    file.write_text(generate_verilog(DESIGN.replace(name=name), encoder=encoder))
    flag = [] if encoder else ["--encoder"]
    done = gdbf("cosim", SAMPLES / "released.toml", "--verilog", file, *flag)
    assert (done.status, advice in done.err) == (2, True)

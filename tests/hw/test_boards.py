"""Bitstreams for boards."""

import json
import re
import subprocess
import sys

import pytest

from gdbf_hw import BoardBuild, build_for_board
from gdbf_hw.boards.bitstream import BitstreamBuilder
from gdbf_hw.boards.catalogue import BOARDS, find_board
from gdbf_hw.boards.fitting import mapping_commands, selftest_area
from gdbf_hw.synthesis.programs import find_program
from gdbf_hw.synthesis.script import mapping_section
from gdbf_hw.tools import silent
from gdbf_model import GdbfError, load_design, save_design

pytest.importorskip("amaranth_boards")

# The first bytes that each family's loader looks for.
PREAMBLES = {"icebreaker": b"\x7e\xaa\x99\x7e", "ulx3s-12f": b"\xff\xff\xbd\xb3"}
PREAMBLES["tang-nano-9k"] = b"1010010111000011"


@pytest.fixture
def tiny(tmp_path):
    checks = [[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]
    save_design(load_design(checks, name="tiny", lanes=1, max_iterations=9), tmp_path / "tiny.toml")
    return tmp_path / "tiny.toml"


@pytest.mark.long
@pytest.mark.parametrize("board", PREAMBLES)
def test_a_bitstream_is_built_beside_its_bundle(gdbf, tiny, tmp_path, board):
    flags = ("--board", board, "--clock-mhz", 18, "-o", tmp_path / "out", "--json")
    built = gdbf("board", tiny, *flags).json
    assert built["meets_timing"] and 17 < built["clock_mhz"] <= 18 < built["fmax_mhz"]
    assert any("PLL" in cell for cell in built["utilisation"])
    assert built["load"].endswith(built["bitstream"])
    with open(built["bitstream"], "rb") as bitstream:  # noqa: PTH123
        assert PREAMBLES[board] in bitstream.read(1000)
    assert {"tiny.v", "tiny_selftest.v", "tiny.md"} < {it.name for it in tmp_path.glob("out/*")}


@pytest.mark.long
def test_python_builds_a_bitstream_at_a_clock_that_is_met(tiny, tmp_path):
    built = build_for_board(load_design(tiny), "icebreaker", tmp_path / "out")
    assert isinstance(built, BoardBuild)
    assert built.clock_mhz == 12 and built.fmax_mhz > 12 and built.slack_ns > 0
    assert PREAMBLES["icebreaker"] in built.bitstream.read_bytes()[:1000]
    assert built.load_command == f"iceprog {built.bitstream}"
    assert json.loads(json.dumps(built.as_dict()))["meets_timing"]


def test_python_refuses_a_bad_request_before_any_tool_runs(tiny, tmp_path):
    design = load_design(tiny)
    with pytest.raises(GdbfError, match="unknown board 'arty'"):
        build_for_board(design, "arty", tmp_path / "out")
    with pytest.raises(GdbfError, match="no clock as slow as"):
        build_for_board(design, "icebreaker", tmp_path / "out", clock_mhz=5)
    with pytest.raises(GdbfError, match="is a file, and a bundle needs a folder"):
        build_for_board(design, "icebreaker", tiny)
    assert not (tmp_path / "out").exists()


def test_the_boards_are_imported_only_when_used_and_their_extra_only_for_a_build():
    program = """
import sys
sys.modules["amaranth_boards"] = None
import gdbf_hw, gdbf_model
assert "gdbf_hw.boards" not in sys.modules
try:
    gdbf_hw.build_for_board(gdbf_model.load_design("tanner-bsc"), "icebreaker", "unused")
except gdbf_model.GdbfError as error:
    print(error)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("amaranth-boards is missing")


@pytest.mark.long
def test_a_missed_clock_is_told_and_nothing_is_written(gdbf, tiny, tmp_path):
    done = gdbf("board", tiny, "--board", "icebreaker", "--clock-mhz", 200, "-o", tmp_path / "out")
    assert done.status == 1 and re.search(r"timing is missed by \d+\.\d\d ns", done.err)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_design_that_is_too_large_is_refused_with_a_fold(gdbf, tmp_path):
    keys = ("tanner-awgn", "--set", "lanes=4", "--board", "icebreaker", "-o", tmp_path / "out")
    done = gdbf("board", *keys)
    assert done.status == 2 and "does not fit" in done.err and "placing" not in done.err
    assert "It fits with --set fold=31" in done.err and not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["tanner-bsc", "tanner-awgn"])
def test_the_selftest_of_a_small_preset_is_small(preset):
    assert selftest_area(load_design(preset), "ecp5").luts < 1500


@pytest.mark.parametrize("script", ["board", "lean"])
def test_a_rom_keeps_every_bit_in_the_block_ram_of_an_ice40(tmp_path, script):
    design, words = load_design("tanner-bsc", name="rom"), range(5, 16_000, 63)
    cases = "".join(f"{address}: q <= {word};\n" for address, word in enumerate(words))
    (tmp_path / "rom.v").write_text(
        "module rom(input clk, input [7:0] a, output reg [13:0] q);\n"
        f"always @(posedge clk) case (a)\n{cases}default: q <= 0;\nendcase\nendmodule\n"
    )
    steps = mapping_commands(design, "ice40", "rom")
    if script == "lean":
        (steps,) = mapping_section(design, "ice40", "lean").values()
    (tmp_path / "map.ys").write_text(
        "\n".join(["read_verilog rom.v", *steps, "write_json rom.json"])
    )
    subprocess.run(
        [*find_program("yosys", False).command, "-q", "map.ys"], cwd=tmp_path, check=True
    )
    cells = json.loads((tmp_path / "rom.json").read_text())["modules"]["rom"]["cells"].values()
    (ram,) = (cell["parameters"] for cell in cells if cell["type"] == "SB_RAM40_4K")
    contents = "".join(value for name, value in ram.items() if name.startswith("INIT_"))
    assert contents.count("1") == sum(word.bit_count() for word in words)


def test_a_board_or_a_clock_that_does_not_exist_is_refused(gdbf, tiny, tmp_path):
    done = gdbf("board", tiny, "--board", "arty", "-o", tmp_path)
    assert done.status == 2 and "choose from icebreaker, ulx3s-12f" in done.err
    done = gdbf("board", tiny, "--board", "iCEBreaker", "--clock-mhz", 5, "-o", tmp_path)
    assert done.status == 2 and "no clock as slow as 5.0 MHz; 12 is the least" in done.err
    assert find_board("ULX3S") is BOARDS["ulx3s-85f"] and "--speed 6" in find_board("ulx3s").flags


def test_the_dividers_of_an_ice40_are_those_of_its_calculator():
    command = [*find_program("nextpnr-ice40", False, "icepll").launcher, "-i", "12", "-o", "30"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    pll = find_board("icebreaker").clock(30)
    for name in ("DIVF", "DIVQ"):
        assert int(re.search(rf"{name}: +(\d+)", printed)[1]) == pll.settings[f"p_{name}"]


def test_every_clock_of_an_ecp5_keeps_its_pll_within_the_limits():
    board = find_board("ulx3s")
    for pll in board.family.plls(board.oscillator_mhz):
        settings = pll.settings
        detector = board.oscillator_mhz / settings["p_CLKI_DIV"]
        vco = detector * settings["p_CLKFB_DIV"] * settings["p_CLKOP_DIV"]
        assert 10 <= detector <= 400 and 400 <= vco <= 800
        assert (settings["p_FEEDBK_PATH"], settings["i_CLKFB"]) == ("CLKOP", settings["o_CLKOP"])
        assert settings["o_CLKOS"] == "out"
        assert pll.mhz == pytest.approx(vco / settings["p_CLKOS_DIV"])
    for mhz in (10, 30, 45, 75, 90, 130):
        assert board.clock(mhz).mhz == mhz


def test_every_clock_of_a_gowin_keeps_its_pll_within_the_limits():
    board = find_board("tang-nano-9k")
    for pll in board.family.plls(board.oscillator_mhz):
        settings = pll.settings
        detector = board.oscillator_mhz / (settings["p_IDIV_SEL"] + 1)
        assert pll.mhz == pytest.approx(detector * (settings["p_FBDIV_SEL"] + 1))
        assert detector >= 3 and 400 <= pll.mhz * settings["p_ODIV_SEL"] <= 900
    for mhz in (18, 45):
        assert board.clock(mhz).mhz == mhz


def sources(design, board):
    """The files from which a board's bitstream is built, with the core's own text left out."""
    board = find_board(board)
    builder = BitstreamBuilder(design, board, "core", "self-test", 1, 0, silent)
    return builder._sources(board.clock(30))


@pytest.mark.parametrize("board", ["ulx3s-12f", "ulx3s-85f"])
def test_the_ulx3s_holds_both_pins_of_the_esp32_high(tiny, board):
    files = sources(load_design(tiny), board)
    for site in ("L2", "F1"):
        resource = re.search(rf'LOCATE COMP "(\w+)_0__io" SITE "{site}"', files["top.lpf"])[1]
        buffer = re.search(rf"module \S+\.{resource}\n(.*?)\nend", files["top.il"], re.S)[1]
        assert re.findall(r"^connect \\(oe?)\S* (\S+)", buffer, re.M) == [
            ("o", "1'1"),
            ("oe", "1'1"),
        ]


@pytest.mark.parametrize("name", ["top", "selftest", "stub"])
def test_a_design_may_have_the_name_of_a_file_or_a_module_of_the_build(tiny, name):
    files = sources(load_design(tiny, name=name), "icebreaker")
    assert {"core", "self-test"} < set(files.values())
    assert f"module \\{name}\n" not in files["top.il"]


def test_every_bitstream_goes_into_flash():
    for board in BOARDS.values():
        assert board.load == "iceprog" or re.fullmatch(r"openFPGALoader -b \w+ -f", board.load)

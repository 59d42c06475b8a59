"""gdbf generate --results: the user's runs, floors and syntheses in the datasheet."""

import dataclasses
import json
import re
import shlex
import shutil
from pathlib import Path

import markdown
import pytest

from gdbf_hw import Synthesis, generate_verilog, load_synthesis, write_bundle
from gdbf_hw.synthesis.reports import CriticalPath
from gdbf_hw.synthesis.routing import Routing
from gdbf_hw.synthesis.targets import Area
from gdbf_hw.verilog.header import logic_digest
from gdbf_model import Code, Design, GdbfError, load_design, save_design
from gdbf_model.design.comparison import stored_keys
from gdbf_model.selftest.plan import SelfTestPlan
from gdbf_sim.board.stream import empty_run
from gdbf_sim.campaign import Run, Tally, load_run
from gdbf_sim.campaign.checkpoint import write_run
from gdbf_sim.results import read_results, reading

SAMPLES = Path(__file__).parents[1] / "sim"
FLOOR = SAMPLES / "samples/floor-with-bounds-format-1.json"
DESIGN = load_design("tanner-bsc", name="mine", max_iterations=40)
MODES = DESIGN.replace(modes={"hard": {}, "soft": {"channel": "awgn", "alpha": 1.5}})
TINY = Design.for_code(Code.from_checks(7, [[0, 1, 2, 4], [1, 2, 3, 5], [0, 2, 3, 6]]), name="mine")
ROUTED = Routing("25f", "nextpnr", True, None, 51.25, CriticalPath(4.5, 15.0, ("a", "b")), speed=6)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_design(DESIGN, "mine.toml")


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(reading, "_plots", lambda _: [])


def stored_run(design, decoder="hardware", file="run.json"):
    """Store a run with 7 errors in 1,000 frames, without simulating it."""
    tally = Tally(1000, 7, 70, 0, {3: 993, design.max_iterations: 7})
    run = Run.empty(design, decoder, 1)
    if decoder == "board":
        run = empty_run(SelfTestPlan(design), seed=1)
    write_run(Path(file), dataclasses.replace(run, points={0.04: tally}))
    return file


def stored_synthesis(design, routing=ROUTED, encoder=False):
    design = design.replace(fabric="lut4")
    digest = logic_digest(generate_verilog(design, encoder=encoder), design.name)
    blocks = {"nodes": Area(1234, 567)}
    fields = {"settings": stored_keys(design), "encoder": encoder, "seed": 3}
    synthesis = Synthesis("ecp5", "lut4", "stock", "Yosys", blocks, routing, None, digest, **fields)
    synthesis.save("synth.json")
    return synthesis


def sheet(file="core/mine.md"):
    return Path(file).read_text(encoding="utf-8")


def commands():
    return "".join(re.findall(r"^```sh\n(.*?)^```", sheet(), re.DOTALL | re.MULTILINE)).splitlines()


def test_each_command_of_the_datasheet_counts_its_row_again(gdbf, monkeypatch):
    save_design(MODES.replace(buffered=True, queue=2), "mine.toml")
    runs = {
        "line.json": ("--period", 60, "--at", 0.06, "--max-frames", 300, "--seed", 5),
        "gain.json": ("--mode", "soft", "--gain", 0.8, "--at", "2,3", "--errors", 9),
        "retry.json": ("--at", 0.09, "--max-frames", 200),
    }
    for file, flags in runs.items():
        assert gdbf("simulate", "mine.toml", *flags, "--workers", 1, "-o", file).status == 0
    assert gdbf("generate", "mine.toml", "--results", *runs, "-o", "core").status == 0
    assert "have not been measured" not in sheet()
    assert "**The core, in mode soft, at a gain of 0.8.**" in sheet()
    assert "| FIFO beats |" in sheet() and "| UBER |" in sheet()
    for plot in ("mine_rates.png", "mine_rates_2.png"):
        assert f"]({plot})" in sheet() and Path("core", plot).read_bytes().startswith(b"\x89PNG")

    tallies = [tally for file in runs for tally in load_run(file).points.values()]
    for tally in tallies:
        assert f"| {tally.frames:,} | {tally.word_errors} |" in sheet()
    listed = commands()
    monkeypatch.chdir("core")
    again = []
    for command in listed:
        gdbf(*shlex.split(command)[1:], "--workers", 1, "-o", "again.json", "--restart")
        again += load_run("again.json").points.values()
    assert again == tallies


def test_a_plot_goes_with_its_results(gdbf):
    save_design(TINY, "mine.toml")
    gdbf("generate", "mine.toml", "--results", stored_run(TINY), "-o", "core")
    assert Path("core/mine_rates.png").exists()
    gdbf("generate", "mine.toml", "-o", "core")
    assert not Path("core/mine_rates.png").exists() and "have not been measured" in sheet()


@pytest.mark.parametrize(
    ("design", "decoder", "title"),
    [
        (DESIGN.replace(name="other", lanes=5, buffered=True, fold=31), "hardware", "The core"),
        (DESIGN.replace(sample_bits=3), "hardware", "The core"),
        (MODES, "hardware", "The core"),
        (DESIGN, "board", "The core in a board's self-test"),
        (DESIGN.replace(seed=1), "float", "For comparison, the rule in floating point"),
        (DESIGN.replace(layers=31, max_iterations=9), "bp", "For comparison, BP, 50 iterations"),
    ],
)
def test_keys_that_do_not_decide_the_counts_may_differ(no_plots, design, decoder, title):
    results = read_results(DESIGN, [stored_run(design, decoder)])
    assert [table.title for table in results.tables] == [title]
    assert bool(results.measured_modes) == title.startswith("The core")


@pytest.mark.parametrize(
    ("measured", "decoder", "built", "cause"),
    [
        (DESIGN.replace(alpha=2), "hardware", DESIGN, "alpha is 2.0 there and 1.0 here"),
        (DESIGN.replace(seed=1), "board", DESIGN, "seed is 1 there and 198 here"),
        (DESIGN.replace(output="information"), "bp", DESIGN, 'output is "information" there'),
        (DESIGN.replace(channel="awgn"), "bp", DESIGN, 'channel is "awgn" there and "bsc" here'),
        (load_design("tc128-awgn"), "hardware", DESIGN, "code is another matrix"),
        (MODES.replace(mode="soft", alpha=2), "hardware", MODES, "in mode soft, alpha is 2.0"),
        (MODES.replace(mode="soft", alpha=2), "retry", MODES, "in mode soft, alpha is 2.0"),
        (
            DESIGN.replace(modes={"a": {}, "b": {"alpha": 2}}),
            "retry",
            DESIGN.replace(modes={"b": {"alpha": 2}, "a": {}}),
            "modes are a, b there and b, a here",
        ),
    ],
)
def test_a_run_of_another_design_is_refused(gdbf, measured, decoder, built, cause):
    save_design(built, "mine.toml")
    done = gdbf("generate", "mine.toml", "--results", stored_run(measured, decoder), "-o", "core")
    assert done.status == 2 and f"run.json: is a result of another design: {cause}" in done.err
    assert not Path("core").exists()


def test_a_period_needs_the_same_timing_and_the_limit_that_it_allows(gdbf, no_plots):
    gdbf("simulate", "mine.toml", "--period", 30, "--at", 0.05, "--max-frames", 99, "-o", "run")
    with pytest.raises(GdbfError, match="takes a core with max_iterations = 15"):
        read_results(DESIGN, ["run"])
    built = DESIGN.replace(max_iterations=15)
    assert read_results(built.replace(fabric="lut4"), ["run"]).tables
    with pytest.raises(GdbfError, match="lanes is 24 there and 31 here, which matters at a period"):
        read_results(built.replace(lanes=31), ["run"])


def test_a_run_of_the_first_release_opens(gdbf):
    run = SAMPLES / "run_format_1.json"
    assert gdbf("generate", "tanner-bsc", "--results", run, "-o", "core").status == 0
    assert "| 0.05 | 3,000 | 31 | 1.03e-02 |" in sheet("core/gdbf_tanner_bsc.md")


def test_a_released_floor_gives_a_rate_only_where_it_has_more_than_bounds(gdbf):
    generate = ("generate", "mine.toml", "--results", FLOOR, "-o", "core")
    assert "max_iterations is 40 there and 9" in gdbf(*generate, "--set", "max_iterations=9").err
    assert gdbf(*generate).status == 0
    assert "Estimated and not counted" in sheet() and "have not been measured" not in sheet()
    assert "| 0.01 | 5.4e-06 | 4.7e-06..9.6e-06 |" in sheet()
    assert "| 0.003 | Only bounds: one lighter pattern" in sheet()
    assert commands() == ["gdbf floor mine.toml --seed 1 --at 0.01,0.003 --minutes 1"]


def test_a_file_without_results_is_refused(gdbf):
    write_run(Path("begun.json"), Run.empty(DESIGN, "hardware", 1))
    Path("floor.json").write_text(json.dumps(json.loads(FLOOR.read_text()) | {"samples": []}))
    causes = {
        "begun.json": "the run has no frames yet",
        "floor.json": "the floor has no runs yet",
        "mine.toml": "is not a run, a floor or a synthesis",
    }
    for file, cause in causes.items():
        assert f"{file}: {cause}" in gdbf("generate", "mine.toml", "--results", file, "-o", "c").err


def test_a_routing_holds_for_its_verilog_alone(gdbf):
    save_design(TINY, "mine.toml")
    assert stored_synthesis(TINY) == load_synthesis("synth.json")
    generate = ("generate", "mine.toml", "--results", "synth.json", "-o", "core")
    assert "fabric is 'lut4' there and 'auto' here" in gdbf(*generate).err
    refusal = gdbf(*generate, "--target", "ecp5", "--set", "lanes=2").err
    assert "synth.json: is a synthesis of another core: lanes is 7 there and 2 here" in refusal
    assert not Path("core").exists()

    assert gdbf(*generate, "--target", "ecp5").status == 0
    assert "| 1,234 | 567 | 0 | 51.2 MHz on the 25F, grade 6 |" in sheet()
    assert "has not been measured" not in sheet()
    flags = "--target ecp5 --mapping stock --route --device 25f --speed 6 --seed 3"
    assert commands() == [f"gdbf synth mine.toml {flags}"]


def test_the_encoders_synthesis_goes_into_its_own_datasheet(gdbf):
    save_design(TINY, "mine.toml")
    stored_synthesis(TINY, routing=None, encoder=True)
    generate = (
        "generate",
        "mine.toml",
        "--target",
        "ecp5",
        "--results",
        "synth.json",
        "-o",
        "core",
    )
    assert "add --encoder" in gdbf(*generate).err
    assert gdbf(*generate, "--encoder").status == 0
    assert "1,234" in sheet("core/mine_encoder.md") and "1,234" not in sheet()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "format 2 is unknown"),
        ({"blocks": {"nodes": {"luts": "many"}}}, "blocks must hold whole numbers"),
        ({"routing": {"device": "25f"}}, "router is missing"),
        ({"target": "asic"}, "target 'asic' is not one of"),
    ],
)
def test_a_damaged_synthesis_is_refused(change, cause):
    stored = Synthesis("ecp5", "lut4", "lean", "Yosys", {"io": Area(1)}, ROUTED).as_dict()
    Path("synth.json").write_text(json.dumps(stored | change))
    with pytest.raises(GdbfError, match=rf"synth\.json: .*{cause}"):
        read_results(TINY, ["synth.json"])


def test_the_users_text_stays_text(no_plots):
    text = "a|b <img src=x> [c](d) `e` *f*\n# g"
    stored_synthesis(TINY, Routing("25f", text, False, problem=text))
    run = shutil.move(stored_run(TINY), f"{text}.json")
    write_bundle(TINY, "core", target="ecp5", results=read_results(TINY, [run, "synth.json"]))
    page = markdown.markdown(sheet(), extensions=["tables", "fenced_code"])
    assert page.count("a&#124;b &#60;img src=x&#62; [c](d) `e` *f*?# g") == 3
    assert "<img" not in page and "<a " not in page


def test_results_serve_only_the_design_for_which_they_were_read(no_plots):
    results = read_results(DESIGN, [stored_run(DESIGN)])
    with pytest.raises(GdbfError, match="read for another design"):
        write_bundle(DESIGN.replace(alpha=2), "core", results=results)

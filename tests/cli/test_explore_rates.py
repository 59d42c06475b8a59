"""gdbf explore without area, its design files and its figures for a paper."""

from pathlib import Path

import pytest

from gdbf_hw import Synthesis
from gdbf_hw.synthesis.targets import Area
from gdbf_model import GdbfError, load_design, save_design
from gdbf_sim.campaign import Stop, measure
from gdbf_sim.explore import area, exploration

SWEEP = ("explore", "tanner-bsc", "--at", 0.05, "--max-frames", 300, "-o", "out")


@pytest.fixture(autouse=True)
def no_synthesis(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(area, "synthesise", lambda *_, **__: pytest.fail("synthesised"))


def test_the_layered_rule_with_history_has_a_loss(gdbf):
    code = load_design("tanner-awgn").code
    save_design(
        load_design(code, channel="awgn", layers=31, history=0.5, energy_scale=8, sample_bits=7),
        "design.toml",
    )
    sweep = ("--sweep", "sample_bits=4,7", "--at", 5, "--target-wer", 0.05, "--errors", 150)
    done = gdbf("explore", "design.toml", *sweep, "--no-area", "-o", "out", "--json")
    clipped, wide = done.json["designs"]
    assert clipped["loss_low"] > 0.2
    assert wide["loss_low"] < 0 < wide["loss_high"]
    assert (wide["luts"], wide["best"], done.json["yosys"]) == (None, True, None)
    assert "LUTs" not in Path("out/report.html").read_text()


def test_each_row_is_a_design_file_until_another_sweep_has_fewer(gdbf):
    rows = gdbf(*SWEEP, "--no-area", "--sweep", "delta=0,x,1", "--json").json["designs"]
    assert [row["file"] for row in rows] == ["designs/1.toml", None, "designs/3.toml"]
    design = load_design("out/designs/3.toml")
    assert design == load_design("tanner-bsc", delta=1)
    assert measure(design, 0.05, Stop(frames=300)).wer == rows[2]["wer"]

    assert gdbf(*SWEEP, "--no-area").status == 0
    assert [path.name for path in Path("out/designs").iterdir()] == ["1.toml"]
    Path("out/designs/1.toml").write_text("# Mine.")
    assert "1.toml: is not as a sweep wrote it" in gdbf(*SWEEP, "--no-area").err


def test_the_error_rates_are_shown_before_synthesis(gdbf, monkeypatch):
    def refuse(*_):
        raise GdbfError("synthesis began")

    monkeypatch.setattr(exploration, "measure_costs", refuse)
    shown, _, _ = gdbf(*SWEEP).err.partition("synthesis began")
    wer = measure(load_design("tanner-bsc"), 0.05, Stop(frames=300)).wer
    assert f"{wer:.2e}" in shown


def test_plots_for_a_paper_are_labelled_by_settings(gdbf, monkeypatch):
    def costs(designs, *_):
        return {
            design: area.Cost({"nodes": 900 + len(design.momentum)}, 9, "Yosys", "lut4")
            for design in designs
        }

    monkeypatch.setattr(exploration, "measure_costs", costs)
    Path("theirs.csv").write_text("crossover,BER\n0.04,0.01\n")
    plots = ("--plot-format", "svg", "--rate", "ber", "--published", "theirs.csv")
    assert gdbf(*SWEEP, "--sweep", "momentum=[],[2,1]", *plots).status == 0
    curves = Path("out/curves.svg").read_text()
    for text in ("<!-- momentum=[2,1] -->", "theirs", "Bit error rate", 'width="252pt"'):
        assert text in curves
    assert "<!-- [2,1] -->" in Path("out/pareto.svg").read_text()


def test_each_mapping_has_its_own_area_in_one_folder(gdbf, monkeypatch):
    def synthesise(design, *, target, mapping, **_):
        luts = {"lean": 900, "stock": 1200}[mapping]
        return Synthesis(target, "lut4", mapping, "Yosys", {"nodes": Area(luts=luts)}, None)

    monkeypatch.setattr(area, "synthesise", synthesise)
    Path("sweep.toml").write_text('design = "tanner-bsc"\nmapping = "stock"')
    sweep = ("explore", "sweep.toml", *SWEEP[2:], "--workers", 1, "--json")

    stock = gdbf(*sweep).json
    assert (stock["mapping"], stock["designs"][0]["luts"]) == ("stock", 1200)
    assert "stock script" in Path("out/report.html").read_text()
    lean = gdbf(*sweep, "--mapping", "lean").json
    assert (lean["mapping"], lean["designs"][0]["luts"]) == ("lean", 900)
    assert "stock script" not in Path("out/report.html").read_text()
    assert "--mapping" in gdbf(*sweep, "--mapping", "lean", "--no-area").err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--no-area", "--lut-budget", 900), "without area takes no budget"),
        (("--label", "a", "--label", "b"), "1 rows need 1 labels, not 2"),
    ],
)
def test_a_bad_request_is_refused_before_the_work(gdbf, flags, cause):
    assert cause in gdbf(*SWEEP, *flags).err
    assert not Path("out").exists()

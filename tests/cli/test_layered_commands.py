"""The commands on a design with the layered rule."""

import subprocess

import pytest

from gdbf_model import load_design
from gdbf_sim.campaign import Stop, measure

LAYERED = ("tanner-bsc", "--set", "layers=31")


@pytest.mark.parametrize(
    ("preset", "layers", "point"),
    [("3x6-bsc", 54, 0.03), ("4x8-bsc", 18, 0.03), ("4x8-awgn", 54, 3.5), ("tc512-awgn", 16, 4.0)],
)
def test_the_defaults_decode_in_fewer_passes_than_the_papers_rule(preset, layers, point):
    paper, stop = load_design(preset), Stop(frames=1000)
    ours = load_design(paper.code, channel=paper.channel, layers=layers)
    theirs = measure(paper, point, stop)
    for design in (ours, paper.replace(layers=layers)):
        tally = measure(design, point, stop)
        assert tally.wer < 0.01 and tally.mean_iterations < theirs.mean_iterations


def test_the_bundle_passes_its_bench_and_names_the_rule(gdbf, icarus, tmp_path):
    keys = ("--set", "max_iterations=20", "--set", "name=mine")
    assert gdbf("generate", *LAYERED, *keys, "-o", tmp_path).status == 0
    assert subprocess.run(["make", "test"], cwd=tmp_path, check=False).returncode == 0
    sheet = (tmp_path / "mine.md").read_text()
    assert "layered" in sheet and "flip_probability" not in sheet
    stored = load_design("tanner-bsc", layers=31, max_iterations=20, name="mine")
    assert load_design(tmp_path / "mine.toml") == stored


def test_explore_sets_the_rules_side_by_side(gdbf, tmp_path):
    sweep = ("--sweep", "layers=0,31", "--set", "fold=31", "--set", "lanes=1", "--errors", 5)
    done = gdbf("explore", "tanner-bsc", *sweep, "--at", 0.04, "-o", tmp_path, "--json")
    paper, layered = done.json["designs"]
    assert layered["settings"] == {"layers": 31} and 0 < layered["luts"] < paper["luts"]


def test_the_floor_meets_the_count(gdbf):
    keys = (*LAYERED, "--set", "max_iterations=12", "--at", 0.01, "--workers", 1, "--json")
    runs = ("--size", 0.1, "--runs", 6, "--minutes", 1000)
    (found,) = gdbf("floor", *keys, *runs).json["points"]
    (counted,) = gdbf("simulate", *keys, "--errors", 400).json["points"]
    assert found["wer_low"] < counted["wer"] < found["wer_high"] < 3 * found["wer_low"]
    assert found["ber"] == pytest.approx(counted["ber"], rel=0.4)


def test_tune_mends_a_bad_schedule(gdbf, tmp_path):
    bad = ("--set", "thresholds=[-2.5]", "--set", "max_iterations=60", "--at", 0.03)
    done = gdbf("tune", *LAYERED, *bad, "--minutes", 0.15, "-o", tmp_path / "t.toml", "--json")
    old, new = (done.json[side]["points"][0] for side in ("start", "candidate"))
    assert done.json["improved"] and new["mean_iterations"] < old["mean_iterations"]
    assert load_design(tmp_path / "t.toml").settings()["thresholds"] != [-2.5]

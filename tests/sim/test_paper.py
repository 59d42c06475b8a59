"""The paper's plots, and agreement with an independent implementation of its algorithm."""

import csv
from pathlib import Path

import pytest
from scipy import stats

from gdbf_model import load_design
from gdbf_sim.campaign import Stop, measure
from gdbf_sim.paper import FIGURES, reproduction
from gdbf_sim.paper.figures import lines, variant

DOCS = Path(__file__).parents[2] / "docs" / "figures" / "paper"


def reference(shared, design, decoder, point):
    for row in csv.DictReader((shared / "reference-wer.csv").read_text().splitlines()):
        if (row["design"], row["decoder"], float(row["point"])) == (design, decoder, point):
            return int(row["word_errors"]), int(row["frames"]), float(row["mean_iterations"])
    raise LookupError(f"no reference for {design} {decoder} at {point}")


@pytest.mark.parametrize(
    "design, decoder, point, engine",
    [
        ("3x6-bsc", "gdbf", 0.03, "float"),
        ("4x8-bsc", "pgdbf", 0.05, "float"),
        ("4x8-awgn", "pgdbf-m", 2.75, "float"),
        ("6x32-awgn", "pgdbf-m", 3.75, "float"),
        ("4x8-bsc", "pgdbf", 0.05, "hardware"),
        ("3x6-bsc", "pgdbf-m", 0.05, "hardware"),
        ("4x8-bsc", "pgdbf-m", 0.05, "hardware"),
        ("6x32-bsc", "pgdbf-m", 0.01, "hardware"),
    ],
)
def test_error_rates_match_the_reference(shared, design, decoder, point, engine):
    errors, frames, iterations = reference(shared, design, decoder, point)
    chosen = variant(design, decoder)
    ours = measure(chosen, point, Stop(errors=200), decoder=engine)
    table = [[errors, frames - errors], [ours.word_errors, ours.frames - ours.word_errors]]
    assert stats.fisher_exact(table).pvalue > 0.001
    assert ours.mean_iterations == pytest.approx(iterations, rel=0.1)


@pytest.mark.parametrize("design, point", [("4x8-awgn", 3.0), ("6x32-awgn", 4.0)])
def test_quantisation_costs_the_awgn_presets_at_most_half_again(shared, design, point):
    errors, frames, _ = reference(shared, design, "pgdbf-m", point)
    assert measure(load_design(design), point, Stop(errors=300)).wer <= 1.5 * errors / frames


def test_a_design_without_momentum_gets_more_random_bits():
    assert variant("4x8-bsc", "pgdbf").random_bits == 511
    assert variant("4x8-bsc", "pgdbf-m").random_bits == 63


def test_the_command_draws_a_figure_and_resumes(gdbf, tmp_path, monkeypatch):
    monkeypatch.setattr(reproduction, "lines", lambda _: lines("tanner-bsc"))
    monkeypatch.setattr(reproduction, "points", lambda _: [0.12, 0.001, 0.0005])
    command = ("paper", "3x6-bsc", "-o", tmp_path, "--effort", 0.002, "--json")
    first = gdbf(*command).json
    rows = list(csv.DictReader((tmp_path / "3x6-bsc.csv").read_text().splitlines()))
    assert [int(row["word_errors"]) for row in rows] == [p["word_errors"] for p in first["points"]]
    # Each of the eight curves ends at the first point that runs out of frames.
    assert [row["point"] for row in rows] == ["0.12", "0.001"] * 8
    assert Path(first["plots"][0]).read_bytes().startswith(b"\x89PNG")

    monkeypatch.setattr("gdbf_sim.engines.run_batch", None)
    assert gdbf(*command).json == first


def test_an_unknown_figure_is_refused(gdbf, tmp_path):
    result = gdbf("paper", "tanner-bsc", "-o", tmp_path / "out")
    assert result.status == 2
    assert "choose from 3x6-bsc" in result.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("figure", FIGURES)
def test_the_published_data_is_what_the_core_does(figure):
    rows = list(csv.DictReader((DOCS / f"{figure}.csv").read_text().splitlines()))
    design = load_design(figure)
    assert {row["decoder"] for row in rows} == {line.key for line in lines(figure)}
    row = next(row for row in rows if row["decoder"] == "hardware" and float(row["wer"]) < 0.1)
    tally = measure(design, float(row["point"]), Stop(frames=int(row["frames"])))
    assert tally.word_errors == int(row["word_errors"])

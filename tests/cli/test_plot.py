"""gdbf plot, and the stored runs that it reads."""

import json
from pathlib import Path

import pytest

from gdbf_model import load_design
from gdbf_sim.campaign import Published, Stop, Tally, load_run, simulate
from gdbf_sim.campaign.plots import Curve, draw_curves, new_axes

SAMPLE = Path(__file__).parents[1] / "sim" / "run_format_1.json"


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def altered(change):
    stored = json.loads(SAMPLE.read_text())
    change(stored)
    Path("other.json").write_text(json.dumps(stored))
    return "other.json"


def test_a_stored_run_of_format_1_is_what_this_release_measures():
    """If this fails, the noise or the batches have changed, and the format must change too."""
    stored = load_run(SAMPLE)
    settings = {key: value for key, value in stored.settings.items() if key != "code"}
    design = load_design("tanner-bsc", **settings)
    assert stored.points[0.05].word_errors > 20
    fresh = simulate(design, stored.points, Stop(frames=3000), seed=stored.seed)
    assert (fresh.identity, fresh.points) == (stored.identity, stored.points)


def test_labels_say_how_runs_differ(gdbf):
    other = altered(lambda run: run["design"].update(random_bits=7))
    result = gdbf("plot", SAMPLE, other, "-o", "both.pdf", "--json")
    assert result.json["labels"][1] == "gdbf_tanner_bsc, hardware, random_bits=7"
    assert Path("both.pdf").read_bytes().startswith(b"%PDF")


def test_labels_and_titles_stay_text(gdbf):
    text = r"_$\nosuch{$ <b>"
    assert gdbf("plot", SAMPLE, "-o", "a.svg", "--label", text, "--title", text).status == 0
    assert Path("a.svg").read_text().count(r"_$\nosuch{$ &lt;b&gt;") == 2


def test_printed_json_is_a_run(gdbf):
    printed = gdbf("simulate", "tanner-bsc", "--at", 0.001, "--max-frames", 9, "--json").out
    Path("printed.json").write_text(printed, encoding="utf-16")
    assert gdbf("plot", "printed.json", "-o", "a.png").status == 0


def test_a_point_without_errors_is_a_bound_off_the_line():
    _, axes = new_axes()
    draw_curves(axes, [Curve("a", {0.2: Tally(100, 10), 0.1: Tally(1000, 0)})], "bsc")
    line, bound, interval = (drawn.get_xydata().tolist() for drawn in axes.lines)
    assert line == [[0.2, 0.1]]
    assert bound == [[0.1, pytest.approx(0.003, rel=0.01)]]
    assert [y for _, y in interval] == pytest.approx([0.049, 0.176], rel=0.01)


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda run: run.update(format=2), "other.json: format 2 is unknown"),
        (lambda run: run.pop("kind"), "other.json: not a run"),
        (lambda run: run.update(points=[]), "other.json: the run has no points"),
        (lambda run: run.update(points=[3]), "entry 1 of points: point must be"),
        (lambda run: run["points"][1].update(frames="9"), "entry 2 of points: frames must"),
        (lambda run: run["points"][0].update(word_errors=10**6), "does not fit"),
        (lambda run: run["design"].update(channel="awgn"), "runs of one channel"),
    ],
)
def test_a_bad_run_is_refused(gdbf, change, cause):
    result = gdbf("plot", SAMPLE, altered(change), "-o", "a.png")
    assert result.status == 2
    assert cause in result.err
    assert not Path("a.png").exists()


def test_both_rates_and_published_points_are_drawn_where_they_belong():
    _, axes = new_axes()
    curve = Curve("ours", {0.2: Tally(100, 10, bit_errors=40)}, bits=50)
    theirs = Published("theirs", {"ber": {0.3: 0.02, 0.1: 0.001}})
    draw_curves(axes, [curve], "bsc", "both", [theirs])
    wer, ber, _, published = axes.lines
    assert (wer.get_xydata().tolist(), ber.get_xydata().tolist()) == ([[0.2, 0.1]], [[0.2, 0.008]])
    assert published.get_xydata().tolist() == [[0.1, 0.001], [0.3, 0.02]]
    assert wer.get_linestyle() != ber.get_linestyle() == published.get_linestyle()


def test_a_pdf_fills_a_column_and_has_no_type_3_font(gdbf):
    assert gdbf("plot", SAMPLE, "-o", "a.pdf", "--rate", "ber").status == 0
    content = Path("a.pdf").read_bytes()
    assert b"/MediaBox [ 0 0 252 " in content
    assert b"/FontFile2" in content and b"/Type3" not in content


def test_a_published_file_takes_the_label_after_the_runs(gdbf):
    Path("theirs.csv").write_text("crossover,FER\n0.04,0.01\n")
    command = ("plot", SAMPLE, "--published", "theirs.csv", "-o", "a.svg", "--width", 7)
    assert gdbf(*command, "--label", "Ours", "--label", "Savin").status == 0
    picture = Path("a.svg").read_text()
    assert "Savin" in picture and "theirs" not in picture and 'width="504pt"' in picture


@pytest.mark.parametrize(
    "table, flags, cause",
    [
        ("Eb/N0,FER\n3,0.1", [], "theirs: its points are Eb/N0, unlike those of bsc"),
        ("p,BER\n0.03,0.1", [], "theirs: has only a BER; give --rate ber"),
        ("p,FER\n0.03,0.1", ["--label", "a"] * 3, "need 1 labels, or 2 with the published"),
        ("p,FER\n0.03,0.1", ["--width", 88], "width must be from 2.5 to 40 inches"),
    ],
)
def test_what_cannot_be_drawn_is_refused(gdbf, table, flags, cause):
    Path("theirs.csv").write_text(table)
    result = gdbf("plot", SAMPLE, "--published", "theirs.csv", "-o", "a.png", *flags)
    assert (result.status, Path("a.png").exists()) == (2, False)
    assert cause in result.err

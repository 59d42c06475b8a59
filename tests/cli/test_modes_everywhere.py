"""Modes in runs, sweeps, saved failures and legends."""

import csv
import json

import numpy as np
import pytest

from gdbf_hw import Synthesis
from gdbf_hw.synthesis.targets import Area
from gdbf_model import GdbfError, decode, load_design, save_design
from gdbf_sim.campaign import Run, Stop, load_run, simulate
from gdbf_sim.campaign.labels import default_labels
from gdbf_sim.explore import Sweep, area, load_sweep
from gdbf_sim.receive import receive

TANNER = load_design("tanner-bsc").code
MODES = {"hard": {"max_iterations": 20}, "soft": {"channel": "flash", "max_iterations": 30}}
MIXED = load_design(TANNER, name="mixed", modes=MODES)
LIMITS = {"first": 2, "slow": 200, "quick": 20}
WORKER = ("--workers", 1)


def with_limits(*names):
    modes = {name: {"max_iterations": LIMITS[name]} for name in names}
    return load_design(TANNER, name="limits", modes=modes)


def saved(design, folder, name="design.toml"):
    save_design(design, folder / name)
    return folder / name


@pytest.mark.parametrize("output", ["run.json", "run.csv"])
def test_modes_in_another_order_are_another_design(gdbf, tmp_path, output):
    asked = ("--at", 0.04, "--max-frames", 300, "-o", tmp_path / output, *WORKER)
    one = saved(with_limits("first", "slow", "quick"), tmp_path, "one.toml")
    other = saved(with_limits("first", "quick", "slow"), tmp_path, "other.toml")
    assert gdbf("simulate", one, *asked).status == 0
    before = (tmp_path / output).read_bytes()

    refused = gdbf("simulate", other, *asked)
    assert refused.status == 2 and "--restart" in refused.err
    assert (tmp_path / output).read_bytes() == before
    assert gdbf("simulate", one, *asked).status == 0


def test_a_retrys_files_hold_what_its_table_shows(gdbf, tmp_path):
    asked = ("simulate", saved(MIXED, tmp_path), "--max-frames", 200, "-o", tmp_path / "out")
    (printed,) = gdbf(*asked, "--at", 0.07, "--json", *WORKER).json["points"]
    assert 0 < printed["lost_frames"] < printed["retried_frames"] < 200
    assert printed["uber"] == pytest.approx(printed["lost_frames"] / 200 / MIXED.framing.k)
    gdbf(*asked, "--at", 0.05, *WORKER)  # The earlier point must keep its figures.

    points = json.loads((tmp_path / "out" / "run.json").read_text())["points"]
    rows = csv.DictReader((tmp_path / "out" / "run.csv").read_text().splitlines())
    (in_json,) = (point for point in points if point["point"] == 0.07)
    (in_csv,) = (row for row in rows if row["point"] == "0.07")
    for key in ("retried_frames", "retried_share", "mean_clocks", "lost_frames", "uber"):
        assert in_json[key] == float(in_csv[key]) == printed[key]


def test_python_stores_a_retrys_figures_and_refuses_damaged_ones(tmp_path):
    file = tmp_path / "run.json"
    simulate(MIXED, [0.07], Stop(frames=200), decoder="retry", file=file)
    assert load_run(file).points[0.07].figures["uber"] > 0
    file.write_text(file.read_text().replace('"uber": ', '"uber": -'))
    with pytest.raises(GdbfError, match="uber must be a number of at least 0"):
        load_run(file)


def test_a_legend_names_a_mode_in_a_word():
    runs = [Run.empty(mode, "hardware", 1) for mode in (MIXED, MIXED.replace(mode="soft"))]
    runs.append(Run.empty(MIXED, "retry", 1))
    assert default_labels(runs) == [
        "mixed, hardware, mode hard",
        "mixed, hardware, mode soft",
        "mixed, retry",
    ]
    changed = [MIXED.replace(**{"modes.soft.alpha": alpha}) for alpha in (1.5, 2.5)]
    assert default_labels([Run.empty(design, "retry", 1) for design in changed]) == [
        "mixed, retry, modes.soft.alpha=1.5",
        "mixed, retry, modes.soft.alpha=2.5",
    ]


def save_failures(gdbf, design, file, *flags):
    asked = ("--at", 0.08, "--max-frames", 100, "--max-failures", 6, *WORKER)
    assert gdbf("simulate", design, *asked, "--save-failures", file, *flags).status == 0


def iterations(done):
    return [frame["iterations"] for frame in done.json["frames"]]


@pytest.mark.parametrize("name", ["failures.txt", "failures.npy", "failures.f32"])
def test_a_retrys_failures_replay_in_every_mode(gdbf, tmp_path, name):
    design = saved(MIXED, tmp_path)
    file = tmp_path / name
    save_failures(gdbf, design, file)

    replayed = gdbf("decode", design, file, "--json")
    assert iterations(replayed) == [30] * 6 and "frames of mode soft" in replayed.err
    assert "warning" not in replayed.err
    assert iterations(gdbf("decode", design, file, "--json", "--mode", "hard")) == [20] * 6
    limited = gdbf("decode", design, file, "--json", "--set", "max_iterations=3")
    assert iterations(limited) == [3] * 6
    with receive(MIXED, file) as reception:
        assert [frame.iterations for frame in reception] == [30] * 6


def test_a_hard_mode_hears_the_signs_of_saved_samples(gdbf, tmp_path):
    file = tmp_path / "failures.txt"
    save_failures(gdbf, saved(MIXED, tmp_path), file)
    hard = MIXED.replace(mode="hard")
    signs = (np.loadtxt(file) < 0).astype(np.uint8)
    with receive(hard, file) as reception:
        for frame, bits in zip(reception, signs, strict=True):
            assert np.array_equal(frame.bits, decode(hard, bits).bits)


@pytest.mark.parametrize(("flags", "limit"), [((), 200), (("--mode", "quick"), 20)])
def test_failures_replay_in_the_mode_in_which_they_ended(gdbf, tmp_path, flags, limit):
    design = saved(with_limits("first", "quick", "slow"), tmp_path)
    save_failures(gdbf, design, tmp_path / "failures.txt", *flags)
    assert iterations(gdbf("decode", design, tmp_path / "failures.txt", "--json")) == [limit] * 6


@pytest.mark.slow
def test_a_retrys_failures_replay_in_the_cosimulation(gdbf, tmp_path, icarus):
    design = saved(MIXED, tmp_path)
    file = tmp_path / "failures.txt"
    save_failures(gdbf, design, file, "--max-failures", 1)
    done = gdbf("cosim", design, "--replay", file, "--simulator", "icarus", "--failures", tmp_path)
    assert done.status == 0 and "frames of mode soft" in done.err


def designs_of(text, folder):
    saved(MIXED, folder)
    (folder / "sweep.toml").write_text(f'design = "design.toml"\nat = 0.05\n{text}')
    sweep = load_sweep(folder / "sweep.toml")
    return [variant.design for variant in sweep.variants(sweep.base())]


@pytest.mark.parametrize(
    "text",
    [
        "[set]\nmodes.soft.alpha = 2\n[sweep]\nlanes = [5]",
        '[set]\n"modes.soft.alpha" = 2\n[sweep]\nlanes = [5]',
        "[set.modes.soft]\nalpha = 2\n[sweep]\nlanes = [5]",
        "[set]\nlanes = 5\n[sweep]\nmodes.soft.alpha = [2]",
        '[set]\nlanes = 5\n[sweep]\n"modes.soft.alpha" = [2]',
        "[[designs]]\nlanes = 5\nmodes.soft.alpha = 2",
    ],
)
def test_a_sweep_file_takes_a_modes_key_as_set_does(tmp_path, text):
    (design,) = designs_of(text, tmp_path)
    assert design.replace(mode="") == MIXED.replace(**{"lanes": 5, "modes.soft.alpha": 2})


def test_a_sweep_file_can_still_replace_all_the_modes(tmp_path):
    text = "[set]\nmodes = {a = {alpha = 1}, b = {alpha = 2}}\n[sweep]\nlanes = [5]"
    (design,) = designs_of(text, tmp_path)
    assert list(design.mode_names) == ["a", "b"]


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("modes.sfot.alpha", "sfot"),
        ("modes.soft.alhpa", "alhpa"),
        ("modes.soft", "needs a key"),
    ],
)
def test_a_wrong_key_of_a_mode_is_refused(tmp_path, key, message):
    with pytest.raises(GdbfError, match=message):
        designs_of(f"[set]\n{key} = 2\n[sweep]\nlanes = [5]", tmp_path)


def test_a_sweep_of_two_modes_needs_a_choice():
    swept = {"modes.hard.alpha": [1, 2], "modes.soft.alpha": [1, 2]}
    with pytest.raises(GdbfError, match="choose one with --mode"):
        Sweep(design=MIXED, sweep=swept, at=[0.05]).base()
    assert (
        Sweep(design=MIXED, sweep=swept, overrides={"mode": "soft"}, at=[0.05]).base().mode
        == "soft"
    )


@pytest.fixture
def same_area(monkeypatch):
    """Give every design one area, so that its error rate alone ranks it."""
    blocks = {"nodes": Area(luts=100)}
    result = Synthesis("ecp5", "lut4", "lean", "any", blocks, routing=None)
    monkeypatch.setattr(area, "synthesise", lambda *_, **__: result)


@pytest.mark.filterwarnings("default")
def test_explore_measures_the_mode_that_it_sweeps(gdbf, tmp_path, same_area):
    asked = ("explore", saved(MIXED, tmp_path), "--sweep", "modes.soft.alpha=0.01,1.25")
    asked += ("--at", 0.05, "--errors", 30, "-o", tmp_path / "out", *WORKER)
    done = gdbf(*asked, "--target-wer", 0.2)
    report = json.loads((tmp_path / "out" / "explore.json").read_text())
    weak, strong = report["designs"]
    assert report["mode"] == "soft" and "in mode soft" in done.out
    assert strong["best"] and strong["wer_high"] < weak["wer_low"]
    assert load_design(tmp_path / "out" / "best.toml").mode == ""
    assert "raw bit error rate at target" in done.out and "crossover" not in done.out

    assert "mode soft is swept but not measured" in gdbf(*asked, "--mode", "hard").err

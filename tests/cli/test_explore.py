"""gdbf explore, with real synthesis, and its report in a real browser."""

import csv
import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from gdbf_cli.main import main
from gdbf_hw import synthesise
from gdbf_model import GdbfError, load_design
from gdbf_sim import engines
from gdbf_sim.campaign import Stop, measure
from gdbf_sim.explore import area

HOSTILE = "=1+1</td><script>document.title=$x$</script>"
MOMENTA = ["--sweep", "momentum=[],[2,1]"]
MEASURES = ["tanner-bsc", "--at", "0.04", "--target", "xc7", "--errors", "60"]
SWEEP = ["explore", *MEASURES, *MOMENTA, "--sweep", f"alpha=0.5,{HOSTILE}", "--target-wer", "0.02"]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("explore") / "a sweep"
    assert main([*SWEEP, "-o", str(folder)]) == 0
    return folder


@pytest.fixture
def copy(swept, tmp_path):
    return shutil.copytree(swept, tmp_path / "copy")


def stored(folder):
    return json.loads((folder / "explore.json").read_text())


def forbid_synthesis(monkeypatch):
    monkeypatch.setattr(area, "synthesise", lambda *_, **__: pytest.fail("synthesised again"))


def test_the_figures_are_those_of_simulate_and_synth(swept):
    plain, invalid, momentum, _ = stored(swept)["designs"]
    design = load_design("tanner-bsc", alpha=0.5, momentum=[2, 1])
    assert momentum["settings"] == {"momentum": [2, 1], "alpha": 0.5}
    assert momentum["wer"] == measure(design, 0.04, Stop(errors=60)).wer < plain["wer"]
    assert momentum["luts"] == synthesise(design, "xc7").luts > plain["luts"]
    assert plain["pareto"] and momentum["pareto"]
    assert (invalid["wer"], invalid["luts"], invalid["pareto"]) == (None, None, False)
    assert "must be a number" in invalid["reason"]
    assert load_design(swept / "best.toml") == design.replace(fabric="lut6")


@pytest.mark.parametrize(
    ("key", "decoder"), [("threshold", "hardware"), ("float_threshold", "float")]
)
def test_other_noise_has_the_target_wer_at_the_threshold(swept, key, decoder):
    point, design = stored(swept)["designs"][2][key], load_design(swept / "best.toml")
    tally = measure(design, point, Stop(errors=500), decoder=decoder, seed=2)
    assert tally.wer == pytest.approx(0.02, rel=0.3)


def test_the_json_has_every_key_of_format_1(swept):
    sample = json.loads(
        (Path(__file__).parents[1] / "sim/samples/explore-format-1.json").read_text()
    )
    result = stored(swept)
    assert result["format"] == 1 and result.keys() >= sample.keys()
    assert all(entry.keys() >= sample["designs"][0].keys() for entry in result["designs"])


def test_the_csv_has_the_same_figures_and_no_formula(swept):
    with (swept / "explore.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["luts"] for row in rows] == [str(x["luts"] or "") for x in stored(swept)["designs"]]
    assert rows[1]["alpha"] == f"'{HOSTILE}"


def test_a_finished_sweep_repeats_no_work(gdbf, swept, copy, monkeypatch):
    forbid_synthesis(monkeypatch)
    monkeypatch.setattr(engines, "run_batch", lambda *_, **__: pytest.fail("simulated again"))
    assert gdbf(*SWEEP, "-o", copy, "--json").json["designs"] == stored(swept)["designs"]


def test_an_interrupted_sweep_ends_as_an_unbroken_one(gdbf, swept, copy, monkeypatch):
    for run in (copy / "work").glob("run-*"):
        run.unlink()
    forbid_synthesis(monkeypatch)
    real, decoders = engines.run_batch, []

    def interrupted(design, decoder, *rest, **keys):
        if decoder == "float":
            raise KeyboardInterrupt
        return real(design, decoder, *rest, **keys)

    monkeypatch.setattr(engines, "run_batch", interrupted)
    broken = gdbf(*SWEEP, "-o", copy, "--workers", 1)
    assert broken.status == 130 and "resumes" in broken.err
    monkeypatch.setattr(
        engines, "run_batch", lambda *job, **keys: decoders.append(job[1]) or real(*job, **keys)
    )
    assert gdbf(*SWEEP, "-o", copy, "--json").json["designs"] == stored(swept)["designs"]
    assert set(decoders) == {"float"}


def test_a_budget_picks_a_design_and_an_impossible_one_removes_it(gdbf, swept, copy):
    luts = stored(swept)["designs"][0]["luts"]
    command = ("explore", *MEASURES, *MOMENTA, "--set", "alpha=0.5", "-o", copy, "--lut-budget")
    assert "Best: #1 momentum=[]" in gdbf(*command, luts).out
    assert load_design(copy / "best.toml").momentum == ()
    failed = gdbf(*command, luts - 1)
    assert failed.status == 1 and "No design fits" in failed.out
    assert not (copy / "best.toml").exists() and not (copy / "threshold.png").exists()


def test_a_design_that_synthesis_refuses_is_a_row(gdbf, copy, monkeypatch):
    def refuse(*_, **__):
        raise GdbfError("Yosys failed: out of memory")

    monkeypatch.setattr(area, "synthesise", refuse)
    (copy / "s.toml").write_text('design = "tanner-bsc"\nat = 0.1\n[sweep]\nmomentum = [[], [9]]')
    result = gdbf(
        "explore", copy / "s.toml", *MEASURES[1:], "--set", "alpha=0.5", "-o", copy, "--json"
    )
    assert [x["reason"] for x in result.json["designs"]] == [None, "Yosys failed: out of memory"]
    assert result.json["point"] == 0.04


@pytest.mark.slow
def test_a_cluster_gives_the_same_results(gdbf, swept, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "processes": False, "protocol": "tcp://"}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        host="127.0.0.1", dashboard_address=None, scheduler_kwargs=scheduler, **options
    ) as cluster:
        result = gdbf(*SWEEP, "-o", tmp_path, "--scheduler", cluster.scheduler_address, "--json")
    assert result.json["designs"] == stored(swept)["designs"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--at", 0.04], "give a DESIGN or a sweep file"),
        (["tanner-bsc"], "needs a noise level"),
        (["tanner-bsc", "--at", 3], "must be from 0 to 1"),
        ([*MEASURES, "--sweep", "rho=[1]"], "did you mean 'momentum'"),
        ([*MEASURES, "--sweep", "alpha=-1,-2"], "no design of the sweep is valid"),
        ([*MEASURES, "--route"], "cannot route xc7"),
    ],
)
def test_bad_input_writes_nothing(gdbf, tmp_path, arguments, message):
    result = gdbf("explore", *arguments, "-o", tmp_path / "out")
    assert result.status == 2 and message in result.err
    assert not (tmp_path / "out").exists()


def test_a_sweep_does_not_replace_its_own_design(gdbf, copy):
    result = gdbf("explore", copy / "best.toml", "--at", 0.04, "-o", copy)
    assert result.status == 2 and "would replace its own design" in result.err


PROBE = """<script>addEventListener("load", () => {
  const press = (name) => {
    [...document.querySelectorAll("th button")].find((x) => x.textContent === name).click();
    return [...document.querySelectorAll("tbody tr")].map((row) => +row.cells[0].textContent);
  };
  document.body.textContent = JSON.stringify({
    orders: ["WER", "WER", "LUTs", "#"].map(press),
    drawn: [...document.images].map((image) => image.naturalWidth > 0),
    fetched: performance.getEntriesByType("resource").length,
    alpha: document.querySelectorAll("tbody tr")[1].cells[2].textContent,
    bars: [...document.querySelectorAll(".bar .block0")].map((bar) => bar.offsetWidth > 0),
    command: document.getElementById("command").textContent,
  });
});</script>"""


def test_the_report_works_alone_in_a_browser(swept, tmp_path):
    browser = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if browser is None:
        pytest.skip("Chromium is not on the PATH")
    text = (swept / "report.html").read_text(encoding="utf-8")
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="(.{5})', text))
    page = tmp_path / "page.html"
    page.write_text(text + PROBE, encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", shown, re.DOTALL)[1]))
    assert seen.pop("command").startswith("gdbf explore tanner-bsc --at 0.04")
    assert seen == {
        "orders": [[3, 1, 2, 4], [1, 3, 2, 4], [1, 3, 2, 4], [1, 2, 3, 4]],
        "drawn": [True] * 3,
        "fetched": 0,
        "alpha": HOSTILE,
        "bars": [True] * 2,
    }


def test_a_routed_sweep_gives_megabits(gdbf, tmp_path):
    (tmp_path / "h.txt").write_text("1 1 0 1 1 0 0\n1 0 1 1 0 1 0\n0 1 1 1 0 0 1\n")
    flags = ("--at", 0.05, "--target", "ice40", "--route", "--json")
    (design,) = gdbf("explore", tmp_path / "h.txt", *flags, "-o", tmp_path).json["designs"]
    assert design["fmax_mhz"] > 10
    assert design["throughput_mbps"] == pytest.approx(design["fmax_mhz"] * design["bits_per_cycle"])


@pytest.mark.parametrize("name", ["best.toml", "report.html", "curves.png"])
def test_a_users_file_is_never_replaced(gdbf, copy, tmp_path, name):
    for folder in (copy, tmp_path):
        with (folder / name).open("ab") as file:
            file.write(b"# mine\n")
        before = (folder / name).read_bytes()
        done = gdbf(*SWEEP, "-o", folder)
        assert done.status == 2 and f"{name}: is not as a sweep wrote it" in done.err
        assert (folder / name).read_bytes() == before


def test_a_folder_without_a_record_and_with_damaged_work_is_taken_up(gdbf, swept, copy):
    (copy / "work" / "written.json").unlink()
    next((copy / "work").glob("run-*")).write_text("{")
    done = gdbf(*SWEEP, "-o", copy, "--json")
    assert done.json["designs"] == stored(swept)["designs"]
    assert "measuring it again" in done.err and "--restart" not in done.err


@pytest.fixture
def quick_synthesis(monkeypatch):
    """LUTs that fall with the fold, and a block RAM for each frame of the queue."""

    def cost(design, *_):
        luts = {"nodes": 3000 // design.fold} | ({"memory": 50} if design.queue else {})
        return area.Cost(luts, 1, "none", "lut6", block_rams=design.queue)

    monkeypatch.setattr(area, "_synthesise", cost)


def test_a_design_far_better_than_the_target_is_settled(gdbf, tmp_path, quick_synthesis):
    flags = ("--at", 0.001, "--target-wer", 0.1, "--errors", 100, "--json", "-o", tmp_path)
    (design,) = gdbf("explore", "tanner-bsc", *flags).json["designs"]
    assert design["best"] and design["word_errors"] == 0 and design["frames"] < 1000


def test_the_smallest_queue_for_a_line_rate(gdbf, tmp_path, quick_synthesis):
    keys = ("--set", "buffered=true", "--set", "max_iterations=2000", "--sweep", "queue=0,1,16,32")
    flags = ("--at", 0.04, "--period", 20, "--target-wer", 0.008, "--errors", 50, "--json")
    result = gdbf("explore", "tanner-bsc", *keys, *flags, "-o", tmp_path).json
    assert result["best"] == 3 and [x["block_rams"] for x in result["designs"]] == [0, 1, 16, 32]
    assert result["designs"][0]["max_iterations"] == 19
    best = load_design(tmp_path / "best.toml")
    frames = Stop(frames=result["designs"][2]["frames"])
    assert measure(best, 0.04, frames, period=20).wer == result["designs"][2]["wer"]


def test_folds_show_area_against_throughput_and_tables_can_be_swept(
    gdbf, tmp_path, quick_synthesis
):
    sweeps = ("--sweep", "fold=1,31,7", "--sweep", "votes={},{3=1.5}")
    done = gdbf("explore", "tanner-bsc", *sweeps, "--at", 0.05, "--errors", 9, "-o", tmp_path)
    parallel, voting, folded, _, invalid, _ = stored(tmp_path)["designs"]
    assert folded["wer"] == parallel["wer"] != voting["wer"]
    assert folded["bits_per_cycle"] < parallel["bits_per_cycle"] / 5 and folded["pareto"]
    assert "does not divide Z" in invalid["reason"] and "{3=1.5}" in done.out
    assert (tmp_path / "throughput.png").exists()


def test_bits_at_one_scale_draw_a_warning(gdbf, tmp_path, quick_synthesis):
    flags = ("--sweep", "sample_bits=3,5", "--at", 3, "--errors", 5, "-o", tmp_path)
    done = gdbf("explore", "tanner-awgn", *flags)
    assert "sweep energy_scale too" in done.err and "clipped" in done.out
    few, many = stored(tmp_path)["designs"]
    assert few["clipped"] > 0.5 > 0.01 > many["clipped"]

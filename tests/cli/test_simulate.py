"""gdbf simulate, as a user runs it."""

import csv
import json
import os
import random
import re
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from gdbf_model import load_design
from gdbf_model.files.storage import claim
from gdbf_sim.campaign import Stop, load_run, measure, simulate
from gdbf_sim.campaign.stream import Stream

QUICK = ("simulate", "tanner-bsc", "--max-frames", 600)


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_json_holds_each_point_in_order(gdbf):
    points = gdbf(*QUICK, "--at", "0.07:0.05:0.01,0.001,0.06", "--json").json["points"]
    assert [point["point"] for point in points] == [0.07, 0.06, 0.05, 0.001]
    for point in points:
        assert (point["frames"], point["stopped_by"]) == (600, "frames")
        assert point["wer_low"] <= point["wer"] == point["word_errors"] / 600 < point["wer_high"]
        assert point["ber"] == point["bit_errors"] / (600 * 155)
        assert sum(point["iteration_histogram"].values()) == 600
    assert points[0]["word_errors"] > points[2]["word_errors"] > points[3]["word_errors"] == 0


def test_the_table_bounds_a_point_without_errors(gdbf):
    lines = gdbf(*QUICK, "--at", 0, "--histogram").out.splitlines()
    assert lines[1].split()[:5] == ["0", "600", "0", "<5.0e-03", "0..5.0e-03"]
    assert lines[-1].split()[:3] == ["0", "600", "100.00%"]


def test_decibels_may_be_negative(gdbf):
    result = gdbf("simulate", "tanner-awgn", "--at", "-1,-.5", "--max-frames", 5, "--json")
    assert [point["point"] for point in result.json["points"]] == [-1, -0.5]


def test_a_folder_gets_a_run_that_later_commands_extend(gdbf):
    gdbf("simulate", "tanner-bsc", "--at", "0.05,0.06", "--max-frames", 300, "-o", "a run")
    again = gdbf(*QUICK, "--at", 0.06, "-o", "a run", "--set", "lanes=5", "--json")
    assert "resuming after 300" in again.err
    whole = measure(load_design("tanner-bsc"), 0.06, Stop(frames=600))
    assert load_run("a run").points[0.06] == whole
    rows = list(csv.DictReader(Path("a run/run.csv").read_text().splitlines()))
    assert [(row["point"], row["frames"]) for row in rows] == [("0.05", "300"), ("0.06", "600")]
    assert int(rows[1]["word_errors"]) == whole.word_errors
    assert Path("a run/run.png").read_bytes().startswith(b"\x89PNG")


def test_a_deeper_stored_point_is_kept(gdbf):
    gdbf(*QUICK, "--at", 0.06, "-o", "run.json")
    with pytest.warns(UserWarning, match="already has 600 frames"):
        run = simulate(load_design("tanner-bsc"), [0.06], Stop(frames=9), file="run.json")
    assert run.points[0.06].frames == 600


@pytest.mark.parametrize("file", ["run.json", "run.csv"])
@pytest.mark.parametrize(
    "change, cause",
    [
        (("--set", "alpha=2"), "alpha = 1.0, not 2.0"),
        (("--set", "code=3x6"), "another matrix"),
        (("--seed", 2), "noise seed = 1, not 2"),
        (("--decoder", "bp"), "decoder = 'hardware', not 'bp'"),
    ],
)
def test_another_run_is_neither_joined_nor_replaced(gdbf, file, change, cause):
    command = (*QUICK, "--at", 0.02, "-o", file)
    gdbf(*command)
    before = Path(file).read_bytes()
    refused = gdbf(*command, *change)
    assert refused.status == 2
    assert (cause if file == "run.json" else "other than this run") in refused.err
    assert Path(file).read_bytes() == before


def test_restart_replaces_a_file(gdbf):
    Path("run.json").write_text("my notes")
    assert gdbf(*QUICK, "--at", 0.02, "-o", "run.json").status == 2
    assert gdbf(*QUICK, "--at", 0.02, "-o", "run.json", "--restart").status == 0
    assert load_run("run.json").points[0.02].frames == 600


@pytest.mark.parametrize(
    "design, point, file", [("tanner-bsc", 0.07, "bad.txt"), ("tanner-awgn", 2, "bad.npy")]
)
def test_saved_failures_fail_again(gdbf, design, point, file):
    options = ("--max-frames", 600, "--save-failures", file, "--max-failures", 4)
    assert gdbf("simulate", design, "--at", point, *options).status == 0
    frames = gdbf("decode", design, file, "--json").json["frames"]
    assert len(frames) == 4
    assert all("1" in frame["bits"] for frame in frames)


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (("--at", "0.02,3.5"), "crossover probability 3.5 must be"),
        (("--at", "nan"), "not a number"),
        (("--at", "0.1:0.2"), "FIRST:LAST:STEP"),
        (("--at", "0:0.5:1e-9"), "more than 1000 points"),
        (("--at", "0.1", "--errors", "0"), "not a whole number"),
        (("--at", "0.1", "--workers", "1e6"), "from 1 to 1024"),
        (("--at", "0.1", "-o", "run.xlsx"), "run.xlsx: an output is a folder or ends in"),
        (("--at", "0.1", "-o", f"{os.devnull}/run.png"), "is not a folder"),
        (("--at", "0.1", "-o", "a.json", "--save-failures", "a.json"), "named for both"),
    ],
)
def test_bad_arguments_stop_before_any_work(gdbf, arguments, cause):
    result = gdbf(*QUICK, *arguments)
    assert (result.status, result.out) == (2, "")
    assert cause in result.err
    assert not list(Path().iterdir())


def start(*arguments, **options):
    command = [sys.executable, "-m", "gdbf_cli", "simulate", "tanner-bsc", "--workers", "1"]
    return subprocess.Popen([*command, *map(str, arguments)], **options)


def test_a_killed_run_keeps_its_frames():
    with start("--at", 0.03, "--max-frames", "1e15", "-o", "run.json") as process:
        try:
            deadline = time.monotonic() + 120
            while not (Path("run.json").exists() and load_run("run.json").points):
                assert process.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.05)
        finally:
            process.kill()
    kept = load_run("run.json").points[0.03]
    assert kept == measure(load_design("tanner-bsc"), 0.03, Stop(frames=kept.frames))


def test_a_terminal_gets_a_live_table_and_ctrl_c_a_result():
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    arguments = ("--at", 0.03, "--max-frames", "1e11", "--seed", random.getrandbits(60), "--json")
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
    with start(*arguments, stdout=subprocess.PIPE, stderr=terminal, env=environment) as process:
        try:
            shown = b""
            deadline = time.monotonic() + 120
            while not re.search(rb"\d+:\d\d:\d\d", shown):
                assert time.monotonic() < deadline, shown
                shown += os.read(screen, 4096) if select.select([screen], [], [], 1)[0] else b""
            process.send_signal(signal.SIGINT)
            out, _ = process.communicate(timeout=60)
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)
    assert b"95% interval" in shown
    assert process.returncode == 130
    (point,) = json.loads(out)["points"]
    assert point["frames"] > 0
    assert point["stopped_by"] is None


@pytest.mark.parametrize("separator", [",", ";"])
def test_a_table_alone_keeps_its_earlier_points(gdbf, separator):
    gdbf(*QUICK, "--at", "0.05,0.06", "-o", "only.csv")
    file = Path("only.csv")
    file.write_text(file.read_text().replace(",", separator), "utf-8-sig", newline="\r\n")
    gdbf("simulate", "tanner-bsc", "--max-frames", 100, "--at", "0.06,0.07", "-o", "only.csv")
    rows = [(row["point"], row["frames"]) for row in csv.DictReader(file.read_text().splitlines())]
    assert rows == [("0.05", "600"), ("0.06", "600"), ("0.07", "100")]
    with claim(file):
        assert "another simulation is writing" in gdbf(*QUICK, "--at", 0.1, "-o", file).err


def test_rates_and_failures_follow_the_framing(gdbf):
    keys = ("--set", "shortened=4", "--set", "trailing_zeros=2", "--set", "output=information")
    done = gdbf(*QUICK, "--at", 0.1, *keys, "--save-failures", "bad", "--json")
    (point,) = done.json["points"]
    assert point["ber"] == point["bit_errors"] / (600 * 60) > 0
    frames = gdbf("decode", "tanner-bsc", "bad", *keys, "--json").json["frames"]
    assert all(len(frame["bits"]) == 60 and "1" in frame["bits"] for frame in frames)


def test_clipping_is_reported(gdbf):
    flags = ("--at", 4, "--max-frames", 10, "--set", "sample_bits=3", "--json")
    done = gdbf("simulate", "tanner-awgn", *flags)
    design = load_design("tanner-awgn")
    y = Stream(design, "float", 4.0, 1).received(range(200))
    assert done.json["points"][0]["clipped"] == pytest.approx((abs(y) > 0.8).mean(), abs=0.01)
    assert "samples are clipped" in done.err

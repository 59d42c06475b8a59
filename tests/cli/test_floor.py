"""gdbf floor"""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest

from gdbf_cli.commands import floor as command
from gdbf_model import decode, load_design
from gdbf_model.files.frames import read_frames
from gdbf_sim.campaign import Run
from gdbf_sim.floor import estimate_floor, estimation, load_floor
from gdbf_sim.floor.hard.floor import HardFloor

QUICK = ("tanner-bsc", "--set", "max_iterations=12", "--size", 0.2, "--workers", 1)
QUICK += ("--minutes", 1000)  # The runs end the command, however busy the machine is.


def test_the_saved_failures_of_a_randomised_design_fail_as_they_are(gdbf, tmp_path):
    frames, keys = tmp_path / "f.frames", ("--set", "randomiser=ccsds-tm")
    done = gdbf(
        "floor", *QUICK, *keys, "--at", 0.01, "--runs", 1, "--save-failures", frames, "--json"
    )
    design = load_design("tanner-bsc", max_iterations=12, randomiser="ccsds-tm")
    saved = read_frames(frames, 155, soft=False)
    errors = saved ^ design.framing.encode(np.zeros(design.framing.k, np.uint8))
    assert errors[0].sum() == min(group["lightest"] for group in done.json["classes"])
    assert all(decode(design, frame).bits.any() for frame in saved)


def test_a_floor_is_stored_extended_explained_and_plotted(gdbf, tmp_path):
    file, frames, picture = (tmp_path / name for name in ("f.json", "f.frames", "f.svg"))
    first = gdbf("floor", *QUICK, "--at", 0.01, "--runs", 2, "-o", file)
    assert first.status == 0 and "bounds only: too few runs" in first.out
    earlier = load_floor(file).samples
    outputs = ("-o", file, "--save-failures", frames, "--picture", picture, "--json")
    second = gdbf("floor", *QUICK, "--at", "0.01,0.02", "--runs", 6, *outputs)
    assert "resuming after 2 stored runs" in second.err
    samples = load_floor(file).samples
    assert samples[:2] == earlier and len({sample.failing for sample in samples}) == 6

    counts = tmp_path / "counts.json"
    counted = gdbf("simulate", *QUICK[:3], "--at", 0.01, "--errors", 200, "-o", counts, "--json")
    found = second.json["points"][0]
    assert found["point"] == 0.01 and found["wer_low"] < found["wer"] < found["wer_high"]
    assert found["wer"] == pytest.approx(counted.json["points"][0]["wer"], rel=0.4)

    design = load_design("tanner-bsc", max_iterations=12)
    saved = read_frames(frames, 155, soft=False)
    assert saved[0].sum() == min(group["lightest"] for group in second.json["classes"])
    assert all(decode(design, frame).bits.any() for frame in saved)
    replay = gdbf("cosim", *QUICK[:3], "--replay", frames, "--json")
    assert replay.status == 0 and replay.json["frames"] == len(saved)
    assert "({}, {}), from".format(*second.json["classes"][0]["class"]) in picture.read_text()
    assert gdbf("plot", counts, file, "-o", tmp_path / "both.svg").status == 0
    assert "(estimate)" in (tmp_path / "both.svg").read_text()

    other = gdbf("floor", *QUICK, "--at", 0.01, "--set", "alpha=2", "-o", file)
    assert other.status == 2 and "holds a floor with alpha = 1.0, not 2.0" in other.err
    stored = json.loads(file.read_text())
    harmless = [{"patterns": [{"errors": [0], "trap": [0], "unsatisfied": 3}]}]
    faults = {"sites": [[[999], 1, 1]], "samples": [{}], "n": "x", "format": 2, "classes": harmless}
    for key, value in faults.items():
        file.write_text(text := json.dumps({**stored, key: value}))
        damaged = gdbf("floor", *QUICK, "--at", 0.01, "-o", file)
        assert damaged.status == 2 and "--restart" in damaged.err and file.read_text() == text


def test_an_interrupted_command_reports_and_resumes(gdbf, monkeypatch, tmp_path):
    monkeypatch.setattr(estimation, "cache_folder", lambda topic: tmp_path)

    def interrupted(*arguments, progress, **keys):
        def follow(floor):
            progress(floor)
            if floor.samples:
                raise KeyboardInterrupt

        return estimate_floor(*arguments, progress=follow, **keys)

    arguments = ("floor", *QUICK, "--at", 0.01, "--runs", 2, "--seed", 7)
    with monkeypatch.context() as patch:
        patch.setattr(command, "estimate_floor", interrupted)
        result = gdbf(*arguments)
    assert result.status == 130 and "Independent runs: 1." in result.out
    assert "resuming after 1" in gdbf(*arguments).err
    assert "resuming" not in gdbf(*arguments).err


def test_a_released_file_keeps_its_estimates_and_gains_an_undetected_interval():
    file = Path(__file__).parents[1] / "sim" / "samples" / "floor-format-1.json"
    stored = json.loads(file.read_text())["points"]
    for old, new in zip(stored, load_floor(file).estimates, strict=True):
        assert new.doubt is old.pop("doubt")
        assert {key: getattr(new, key) for key in old} == pytest.approx(old, rel=1e-9, abs=0)
        assert 0 < new.undetected_low < new.undetected < new.undetected_high <= new.wer_high
        low, high = map(float, command._part_cells(new)[-1].split(".."))
        assert low <= new.undetected_low and new.undetected_high <= high


def test_with_no_time_nothing_is_claimed(gdbf):
    result = gdbf("floor", "4x8-bsc", "--at", 0.02, "--minutes", 1e-4, "--json")
    found = result.json["points"][0]
    assert (found["wer"], found["wer_low"], found["wer_high"]) == (None, 0, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["tanner-awgn", "--at", 3, "--decoder", "retry"], "two modes or more"),
        (["tanner-awgn", "--at", 101], "from -100 to 100"),
        (["flash-retry", "--at", 0], "above 0 and below 0.5"),
        (["tanner-bsc", "--at", 0], "above 0 and at most 0.5"),
        (["tanner-bsc", "--at", 0.01, "--size", 1e4], "from 0.1 to 100"),
        (["tanner-bsc", "--at", 0.01, "-o", "floor.csv"], "ends in .json"),
        (["tanner-bsc", "--at", 0.01, "--picture", "sets.txt"], "a plot's name"),
        (
            ["tanner-bsc", "--at", 0.01, "-o", "a.json", "--save-failures", "a.json"],
            "named for both",
        ),
    ],
)
def test_bad_input(gdbf, arguments, message):
    result = gdbf("floor", *arguments)
    assert result.status == 2 and message in result.err


SOFT = ("tanner-awgn", "--set", "max_iterations=20", "--set", "randomiser=ccsds-tm")
SMALL_RUNS = ("--size", 0.1, "--workers", 1, "--minutes", 1000)


def test_a_floor_of_soft_input_is_stored_extended_replayed_and_plotted(gdbf, tmp_path):
    file = tmp_path / "f.json"
    frames = tmp_path / "f.frames"
    picture = tmp_path / "f.svg"
    command_line = ("floor", *SOFT, *SMALL_RUNS, "--at", 5, "-o", file)
    first = gdbf(*command_line, "--runs", 1)
    assert "bounds only: too few runs" in first.out and "Not yet checked" in first.out
    assert "only bounds at 5; more --minutes" in first.err
    earlier = load_floor(file).samples

    second = gdbf(*command_line, "--runs", 4, "--save-failures", frames, "--picture", picture)
    assert "in large stalls" in second.out and "agrees" in second.out
    floor = load_floor(file)
    assert floor.samples[: len(earlier)] == earlier
    assert json.dumps(floor.to_json()) == file.read_text().strip()
    assert "({}, {}), from".format(*floor.classes[0][0].kind) in picture.read_text()

    design = load_design("tanner-awgn", max_iterations=20, randomiser="ccsds-tm")
    saved = read_frames(frames, 155, soft=True)
    assert len(saved) > 5 and all(decode(design, frame).bits.any() for frame in saved)
    replay = gdbf("decode", *SOFT, frames, "--json")
    assert not any(frame["converged"] for frame in replay.json["frames"])
    assert gdbf("plot", file, "-o", tmp_path / "plot.svg").status == 0
    assert gdbf("plot", file, "-o", tmp_path / "ber.svg", "--rate", "ber").status == 0
    assert "Bit error rate" in (tmp_path / "ber.svg").read_text()

    stored = json.loads(file.read_text())
    pattern = stored["classes"][0]["patterns"][0]
    faults = [
        {"method": "other"},
        {"samples": [{**stored["samples"][0], "wer": float("nan")}]},
        {"samples": [{**stored["samples"][0], "classes": 3}]},
        {"counts": [{"point": 5}]},
        {"counts": [[]]},
        {"classes": [{"patterns": [{**pattern, "frame": "AAAA"}]}]},
    ]
    for fault in faults:
        file.write_text(json.dumps(stored | fault))
        damaged = gdbf(*command_line)
        assert damaged.status == 2 and "damaged floor" in damaged.err


@pytest.mark.filterwarnings("ignore:tanner-bsc")
def test_a_released_floor_of_the_layered_rule_keeps_its_bound_and_says_what_to_do(gdbf, tmp_path):
    design = load_design("tanner-bsc", layers=31, max_iterations=12)
    file = tmp_path / "f.json"
    subject = dataclasses.replace(Run.empty(design, "hardware", 1), n=155)
    HardFloor(subject).save(file)
    keys = ("tanner-bsc", "--set", "layers=31", "--set", "max_iterations=12")
    done = gdbf("floor", *keys, *SMALL_RUNS, "--at", 0.01, "--runs", 1, "-o", file)
    assert "bounds only: the method misses failures of the layered rule" in done.out
    assert "with --restart it gets an estimate" in done.err

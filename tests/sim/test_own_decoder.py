"""A Python function as the decoder."""

from pathlib import Path

import numpy as np
import pytest

from gdbf_model import GdbfError, decode, load_design
from gdbf_sim.campaign import Stop, load_run, measure, simulate

TANNER = load_design("tanner-bsc", max_iterations=12)
RULE = """
def keep(design, frames):
    return frames, [{iterations}] * len(frames)
"""


def golden(design, frames):
    results = [decode(design, frame) for frame in frames]
    return [result.word for result in results], [result.iterations for result in results]


@pytest.mark.parametrize(
    ("design", "point"),
    [
        (TANNER, 0.06),
        (load_design("tanner-awgn", max_iterations=12, shortened=9, output="information"), 3.0),
        (load_design("ccsds-tc128", max_iterations=12), 3.0),
    ],
)
def test_the_golden_model_as_a_function_counts_what_the_hardware_does(design, point):
    stop = Stop(frames=300)
    tally = measure(design, point, stop, decoder=golden)
    assert tally == measure(design, point, stop)
    assert tally.word_errors > 20


def test_a_run_resumes_unless_the_function_now_decodes_otherwise(tmp_path):
    file = tmp_path / "run.json"
    cleared = 150

    def clear(design, frames):
        frames[:, :cleared] = 0
        return frames, np.ones(len(frames))

    simulate(TANNER, [0.05], Stop(frames=300), decoder=clear, file=file)
    resumed = simulate(TANNER, [0.05], Stop(frames=900), decoder=clear, file=file)
    assert resumed.points[0.05] == measure(TANNER, 0.05, Stop(frames=900), decoder=clear)
    assert load_run(file).decoder_label == "clear"

    cleared = 140
    with pytest.raises(GdbfError, match="other frames fail"):
        simulate(TANNER, [0.05], Stop(frames=1000), decoder=clear, file=file)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda frames: frames, "must take two arguments"),
        (lambda _, frames: None, "must return two arrays"),
        (lambda _, frames: (frames[:, :64], [1] * len(frames)), "a word of 155 bits"),
        (lambda _, frames: (1 - 2.0 * frames, [1] * len(frames)), "bits that are 0 or 1"),
        (lambda _, frames: (frames, 3), "the iterations of each frame"),
        (lambda _, frames: (frames, [-1] * len(frames)), "whole numbers from 0"),
        (lambda _, frames: 1 / 0, r"ZeroDivisionError at .*test_own_decoder.py, line \d+"),
    ],
)
def test_a_function_that_breaks_the_rules_is_told_how(function, message):
    with pytest.raises(GdbfError, match=message):
        measure(TANNER, 0.05, Stop(frames=10), decoder=function)


def test_the_command_takes_a_file_and_never_mixes_two_versions_of_it(gdbf, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = ("simulate", "tanner-bsc", "--at", 0.01, "--max-frames", 50, "-o", "run.csv")
    Path("rule.py").write_text(RULE.format(iterations=2))
    report = gdbf(*command, "--decoder", "rule.py:keep", "--json").json
    assert (report["decoder_label"], report["points"][0]["mean_iterations"]) == ("keep", 2)

    Path("rule.py").write_text(RULE.format(iterations=3))
    assert "other than this run" in gdbf(*command, "--decoder", "rule.py:keep").err
    assert "rule.py: has no function 'kept'" in gdbf(*command, "--decoder", "rule.py:kept").err
    assert "absent.py: cannot read" in gdbf(*command, "--decoder", "absent.py:keep").err
    Path("rule.py").write_text("def keep(:")
    assert "(rule.py, line 1)" in gdbf(*command, "--decoder", "rule.py:keep").err

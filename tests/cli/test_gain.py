"""A wrong gain in front of the quantiser."""

import csv
import json

import numpy as np
import pytest

from gdbf_model import decode, load_design
from gdbf_sim.campaign import Stop, load_run, measure
from gdbf_sim.campaign.stream import Stream

DESIGN = load_design("tanner-awgn")
ASKED = ("simulate", "tanner-awgn", "--at", 3, "--max-frames", 200, "--workers", 1)


def test_a_gain_scales_what_the_golden_model_is_given():
    received = Stream(DESIGN, "hardware", 3.0, 1).received(range(12))
    stream = Stream(DESIGN, "hardware", 3.0, 1, gain=0.5)
    assert stream.received(range(12)) == pytest.approx(received / 2, abs=1e-4)

    golden = [decode(DESIGN, row / 2).iterations for row in received]
    assert stream.decode(stream.span(0, 12)).iterations.tolist() == golden
    assert golden != [decode(DESIGN, row).iterations for row in received]


def test_the_gain_is_in_a_runs_files_and_identity(gdbf, tmp_path):
    run = tmp_path / "run.json"
    table = tmp_path / "run.csv"
    assert gdbf(*ASKED, "--gain", 0.5, "-o", run, "-o", table).status == 0
    assert load_run(run).gain == 0.5
    assert load_run(run).points[3] == measure(DESIGN, 3, Stop(frames=200), gain=0.5)
    assert [row["gain"] for row in csv.DictReader(table.open())] == ["0.5"]

    assert "holds a run with gain = 0.5, not unset" in gdbf(*ASKED, "-o", run).err
    assert "holds something other than this run" in gdbf(*ASKED, "-o", table).err
    assert "gain" not in gdbf(*ASKED, "--gain", 1, "--json").json


@pytest.mark.parametrize(("gain", "read"), [(2, 2.0), (0, None), ("2", None), (np.nan, None)])
def test_a_stored_gain_is_checked(gdbf, tmp_path, gain, read):
    run = tmp_path / "run.json"
    run.write_text(json.dumps(gdbf(*ASKED, "--json").json | {"gain": gain}))
    if read:
        assert repr(load_run(run).gain) == repr(read)
    else:
        assert "damaged run: gain" in gdbf("plot", run, "-o", tmp_path / "run.png").err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--gain", 2, "--set", "channel=bsc"], "channel bsc has no gain"),
        (["--gain", 2, "--decoder", "bp"], "and not of bp"),
        (["--gain", 1000], "the gain 1000 must be from 0.01 to"),
    ],
)
def test_a_gain_that_cannot_apply_is_refused(gdbf, flags, message):
    result = gdbf(*ASKED, *flags)
    assert result.status == 2 and message in result.err

"""The baselines of gdbf simulate, and its limit on the WER."""

import json
from pathlib import Path

import pytest
from scipy import stats

from gdbf_sim.campaign import load_run
from gdbf_sim.campaign.labels import default_labels

QUICK = ("simulate", "tanner-awgn", "--at", 2, "--max-frames", 200)


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_min_sum_says_that_it_is_unscaled_and_keeps_its_released_identity(gdbf):
    done = gdbf(*QUICK, "--decoder", "min-sum", "--baseline-iterations", 50, "-o", "run.json")
    assert "the decoder is unscaled min-sum, 50 iterations" in done.err
    run = load_run("run.json")
    assert default_labels([run]) == ["gdbf_tanner_awgn, unscaled min-sum, 50 iterations"]
    assert (run.decoder, run.fingerprint) == ("min-sum", "run-7bc177c345c26892")


def test_a_searched_factor_is_reported_and_resumes_as_the_given_one(gdbf):
    command = (*QUICK, "--decoder", "layered-nms", "--baseline-iterations", 5, "--message-bits", 6)
    done = gdbf(*command, "-o", "run.json", "--json")
    factor = done.json["decoder_settings"]["normalisation"]
    label = f"layered NMS, factor {factor:g}, 6 bits, 5 iterations"
    assert done.json["decoder_label"] == label and label in done.err
    assert max(map(int, done.json["points"][0]["iteration_histogram"])) == 5

    assert "resuming" in gdbf(*command, "-o", "run.json", "--normalisation", factor).err
    other = gdbf(*command, "-o", "run.json", "--normalisation", 0.3)
    assert f"decoder's normalisation = {factor}, not 0.3" in other.err


@pytest.mark.parametrize("settings", [{"iterations": "9"}, {"speed": 1}, {"normalisation": 0.5}])
def test_damaged_settings_in_a_stored_run_are_refused(gdbf, settings):
    stored = gdbf(*QUICK, "--decoder", "bp", "--json").json
    Path("run.json").write_text(json.dumps(stored | {"decoder_settings": settings}))
    assert "run.json: damaged run" in gdbf("plot", "run.json", "-o", "a.png").err


@pytest.mark.parametrize(
    ("point", "limit", "status", "message"),
    [
        (9, 0.02, 0, ""),
        (9, 0.01, 1, "at 9, 0 errors in 200 frames are too few to tell"),
        ("9,0", 0.02, 1, "at 0, the WER is above 0.02"),
        (9, 1, 2, "must be below 1"),
    ],
)
def test_a_limit_on_the_wer_decides_the_status(gdbf, point, limit, status, message):
    done = gdbf("simulate", "tanner-awgn", "--at", point, "--max-frames", 200, "--wer-limit", limit)
    assert done.status == status and message in done.err


@pytest.mark.slow
@pytest.mark.parametrize(("point", "errors", "frames"), [(3.5, 120, 1594), (3.75, 100, 22392)])
def test_nms_meets_the_points_that_aff3ct_publishes(gdbf, shared, point, errors, frames):
    matrix = shared / "matrices" / "ieee8023an_2048_1723.alist"
    decoder = ("--decoder", "nms", "--normalisation", 0.5, "--baseline-iterations", 30)
    counting = ("--at", point, "--errors", 300, "--json")
    (ours,) = gdbf("simulate", matrix, "--set", "channel=awgn", *decoder, *counting).json["points"]
    table = [[errors, frames - errors], [ours["word_errors"], ours["frames"] - ours["word_errors"]]]
    assert stats.fisher_exact(table).pvalue > 0.01

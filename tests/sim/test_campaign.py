"""Counting, stopping and resuming."""

import dataclasses
import itertools
import json
import random
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from gdbf_model import GdbfError, decode, load_design
from gdbf_sim import engines
from gdbf_sim.campaign import Stop, Tally, measure, open_workers, provenance, simulate
from gdbf_sim.campaign.stream import Stream
from gdbf_sim.campaign.tally import MAX_FAILURES

TANNER = load_design("tanner-bsc")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Erratic(ThreadPoolExecutor):
    """Workers that finish out of order."""

    count = 5

    def submit(self, job, *args):
        def late():
            time.sleep(random.random() / 100)
            return job(*args)

        return super().submit(late)


@pytest.mark.parametrize("name, point", [("tanner-bsc", 0.08), ("tanner-awgn", 2.0)])
def test_a_tally_counts_what_the_golden_model_does(name, point):
    design = load_design(name, max_iterations=20)
    tally = measure(design, point, Stop(frames=300), seed=7)
    frames = Stream(design, "hardware", point, 7).received(range(300))
    results = [decode(design, frame) for frame in frames]
    failed = [index for index, result in enumerate(results) if result.bits.any()]
    assert 0 < len(failed) < 300
    assert tally.failures == tuple(failed)
    assert tally.word_errors == len(failed)
    assert tally.bit_errors == sum(int(result.bits.sum()) for result in results)
    assert tally.mean_iterations == pytest.approx(np.mean([r.iterations for r in results]))
    assert tally.histogram[20] == sum(result.iterations == 20 for result in results)


def test_a_wrong_codeword_is_an_undetected_error(tmp_path):
    (tmp_path / "pair.alist").write_text("2 1\n1 2\n1 1\n2\n1\n1\n1 2\n")
    design = load_design(tmp_path / "pair.alist", flip_probability=1)
    tally = measure(design, 0.3, Stop(frames=2000))
    weights = Stream(design, "hardware", 0.3, 1).received(range(2000)).sum(axis=1)
    # 11 is a codeword, and from 01 or 10 both bits flip for ever.
    assert tally.undetected_errors == (weights == 2).sum() > 100
    assert tally.word_errors == (weights > 0).sum()


@pytest.mark.parametrize("stop", [Stop(errors=60), Stop(frames=7001), Stop(errors=60, frames=999)])
def test_counts_depend_neither_on_workers_nor_on_timing(stop):
    with open_workers(1) as one, Erratic(5) as five:
        alone = measure(TANNER, 0.045, stop, workers=one)
        assert measure(TANNER, 0.045, stop, workers=five) == alone
    assert alone.frames == stop.frames or (stop.frames is None and alone.word_errors >= 60)


def test_the_error_limit_ends_with_the_first_batch_that_reaches_it():
    tally = measure(TANNER, 0.045, Stop(errors=60))
    assert Stream(TANNER, "hardware", 0.045, 1).span(tally.failures[59]).end == tally.frames


def test_another_seed_is_other_noise():
    first, second = (measure(TANNER, 0.06, Stop(frames=999), seed=seed) for seed in (1, 2))
    assert first.failures != second.failures


@pytest.mark.parametrize("cut", [1, 255, 256, 1300])
def test_resuming_anywhere_gives_the_counts_of_one_sitting(cut):
    part = measure(TANNER, 0.05, Stop(frames=cut))
    whole = measure(TANNER, 0.05, Stop(frames=3000))
    assert measure(TANNER, 0.05, Stop(frames=3000), resume=part) == whole


def test_deepening_completes_a_batch_that_a_frame_limit_cut_short():
    part = measure(TANNER, 0.2, Stop(frames=100))
    assert part.word_errors > 5
    assert measure(TANNER, 0.2, Stop(errors=5), resume=part) == measure(TANNER, 0.2, Stop(errors=5))


def test_speed_leaves_out_resumed_frames():
    earlier = Tally(frames=10**12, histogram={1: 10**12}, seconds=1.0)
    reports = []
    stop = Stop(frames=10**12 + 500)
    tally = measure(TANNER, 0.01, stop, resume=earlier, progress=reports.append)
    assert reports[-1].speed * (tally.seconds - 1) == pytest.approx(500)
    assert [report.stopped_by for report in reports] == [None] * (len(reports) - 1) + ["frames"]
    assert reports[-1].remaining == 0


def test_a_time_limit_ends_a_point_without_errors():
    tally = measure(TANNER, 1e-4, Stop(errors=1, seconds=0.05))
    assert tally.frames > 0
    assert tally.word_errors == 0
    assert tally.seconds >= 0.05


def test_a_tally_stays_small():
    tally = measure(TANNER, 0.3, Stop(frames=MAX_FAILURES + 500))
    assert tally.word_errors > len(tally.failures) == MAX_FAILURES


@pytest.mark.parametrize("decoder", engines.DECODERS)
def test_batches_tile_the_stream(decoder):
    stream = Stream(load_design("4x8-bsc"), decoder, 0.01, 1)
    spans = [stream.span(0)]
    for _ in range(80):
        spans.append(stream.span(spans[-1].end))
    assert [span.batch for span in spans] == list(range(81))
    for before, span in itertools.pairwise(spans):
        assert span.origin == span.start == before.end
        assert stream.span(span.end - 1) == span._replace(start=span.end - 1)


@pytest.mark.parametrize("name, point", [("tanner-bsc", 0.05), ("tc128-awgn", 3.0)])
def test_batches_count_together_as_they_do_apart(name, point):
    stream = Stream(load_design(name), "hardware", point, 1)
    spans = [stream.span(100)]
    while spans[-1].end < 3500:
        spans.append(stream.span(spans[-1].end, 3500))
    apart = [piece for span in spans for piece in stream.count([span])]
    assert stream.count(spans) == apart


def test_designs_on_one_code_see_the_same_noise():
    other = TANNER.replace(alpha=1, momentum=[], max_iterations=1000, seed=9)
    ours, theirs = (Stream(design, "hardware", 0.05, 3) for design in (TANNER, other))
    assert ours.span(10**9) == theirs.span(10**9)
    assert (ours.received([5, 9000]) == theirs.received([5, 9000])).all()


@pytest.mark.parametrize("errors, frames", [(1, 10), (5, 20), (100, 10**6), (7, 7)])
def test_the_interval_is_clopper_and_pearsons(errors, frames):
    exact = stats.binomtest(errors, frames).proportion_ci(0.95, "exact")
    assert Tally(frames, errors).interval == pytest.approx(tuple(exact), rel=1e-4)


def test_no_errors_give_the_rule_of_three():
    assert Tally(frames=10**12).interval == pytest.approx((0, 2.9957e-12), rel=1e-4, abs=0)


@pytest.mark.parametrize("file", [None, "run.json"])
def test_an_interrupted_call_resumes(file):
    stop = Stop(frames=20_000)
    seed = random.getrandbits(60)

    def interrupt(state):
        if state.point == 0.04 and state.tally.frames:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(TANNER, [0.03, 0.04], stop, seed=seed, file=file, progress=interrupt)
    reports = []
    run = simulate(TANNER, [0.03, 0.04], stop, seed=seed, file=file, progress=reports.append)
    assert (reports[0].stopped_by, reports[0].speed) == ("frames", None)
    assert 0 < reports[1].tally.frames < 20_000
    assert run.points == {at: measure(TANNER, at, stop, seed=seed) for at in (0.03, 0.04)}


def test_a_finished_call_without_a_file_is_measured_anew():
    for _ in range(2):
        reports = []
        simulate(TANNER, [0.03], Stop(frames=501), progress=reports.append)
        assert reports[0].tally.frames == 0


def test_two_simulations_cannot_share_a_file():
    def intrude(_):
        simulate(TANNER, [0.04], Stop(frames=10), file="run.json")

    with pytest.raises(GdbfError, match="another simulation is writing"):
        simulate(TANNER, [0.03], Stop(frames=10), file="run.json", progress=intrude)


@pytest.mark.parametrize(
    "limits", [{}, {"errors": 0}, {"frames": 1.5}, {"seconds": float("nan")}, {"frames": -1}]
)
def test_a_stop_rule_must_be_able_to_end(limits):
    with pytest.raises(GdbfError, match="limit"):
        Stop(**limits)


def test_a_time_limit_cuts_a_batch_short_and_leaves_no_gap():
    design = TANNER.replace(max_iterations=100_000, flip_probability=1, momentum=[])
    measure(design, 0.3, Stop(frames=20))
    part = measure(design, 0.3, Stop(seconds=1e-3))
    assert 0 < part.frames < 256
    stop = Stop(frames=part.frames + 3)
    assert measure(design, 0.3, stop, resume=part) == measure(design, 0.3, stop)


def test_a_point_far_below_a_level_is_settled():
    reports = []
    tally = measure(TANNER, 1e-4, Stop(errors=10, below=1e-3), progress=reports.append)
    assert reports[-1].stopped_by == "settled"
    assert tally.interval[1] < 1e-3 and tally.frames < 5000


def test_one_changed_line_is_other_code(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    digests = set()
    for name, text in {"one": b"x = 1\n", "same": b"x = 1\r\n", "other": b"x = 2\n"}.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_bytes(text)
        digests.add(provenance.source_digest((name,)))
    assert len(digests) == 2


@pytest.mark.parametrize("released", [False, True])
@pytest.mark.parametrize("change", ["none", "everywhere", "late"])
def test_a_run_of_other_code_resumes_only_if_it_counts_the_same(monkeypatch, released, change):
    simulate(TANNER, [0.04], Stop(frames=30_000), file="run.json")
    stored = json.loads(Path("run.json").read_text()) | {"computed_by": "other"}
    if released:
        del stored["computed_by"], stored["points"][0]["probe"]
    Path("run.json").write_text(json.dumps(stored))
    real = engines.run_batch

    def changed(design, decoder, point, seed, index, *rest, **keys):
        if change == "everywhere":
            design = design.replace(seed=5)
        point = 0.01 if change == "late" and index > 6 else point
        return real(design, decoder, point, seed, index, *rest, **keys)

    monkeypatch.setattr(engines, "run_batch", changed)
    stop = Stop(frames=31_000)
    if change == "none":
        run = simulate(TANNER, [0.04], stop, file="run.json")
        assert run.points[0.04] == measure(TANNER, 0.04, stop)
    else:
        with pytest.raises(GdbfError, match="was counted by other code"):
            simulate(TANNER, [0.04], stop, file="run.json")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"code": dataclasses.replace(TANNER.code, punctured=(0, 1))}, "punctured bits"),
        ({"votes": {3: 1.5}}, "votes"),
    ],
)
def test_runs_that_differ_in_a_later_key_are_not_joined(keys, cause, order):
    first, second = [TANNER, TANNER.replace(**keys)][::order]
    simulate(first, [0.04], Stop(frames=10), file="run.json")
    with pytest.raises(GdbfError, match=cause):
        simulate(second, [0.04], Stop(frames=20), file="run.json")

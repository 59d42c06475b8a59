"""`simulate --period`, held against the cycle model."""

import dataclasses
from collections import Counter

import numpy as np
import pytest

from gdbf_model import CycleModel, Inputs, Streams, load_design, quantise
from gdbf_model.cycle import timing_of, worst_latency
from gdbf_sim.campaign import Stop, Tally, line_rate, load_run, measure, open_workers, simulate
from gdbf_sim.campaign.line_counts import LineCounts
from gdbf_sim.campaign.paced import open_stream
from gdbf_sim.engines import Batch
from gdbf_sim.engines.queue import Backlog, pass_frames

TANNER = load_design("tanner-bsc", buffered=True, queue=4, max_iterations=2000)


def through_the_ports(design, frames, period):
    """Return each frame's iterations, wrong bits and latency, with a source that cannot wait."""
    model = CycleModel(design)
    streams = Streams(design)
    model.clock(Inputs())
    results = []
    beats = []
    cycle = 0
    packed = [streams.pack_samples(quantise(design, frame)) for frame in frames]
    while len(results) < len(frames):
        frame, beat = divmod(cycle, period)
        valid = beat < streams.beats
        shown = model.outputs
        assert shown.s_axis_tready or not valid
        data = packed[frame % len(frames)][beat] if valid else 0
        model.clock(Inputs(0, data, valid, beat == streams.beats - 1, 1))
        if shown.m_axis_tvalid:
            beats.append((cycle, shown.m_axis_tdata))
        if shown.m_axis_tvalid and shown.m_axis_tlast:
            wrong = int(streams.unpack_bits([data for _, data in beats]).sum())
            latency = beats[0][0] - (len(results) * period + streams.beats - 1)
            iterations = (shown.m_axis_tuser >> 2) & ((1 << design.max_iterations.bit_length()) - 1)
            results.append((iterations, wrong, latency))
            beats = []
        cycle += 1
    return results


@pytest.mark.parametrize(
    ("preset", "point", "keys", "period"),
    [
        ("tanner-bsc", 0.07, {"queue": 2, "buffered": True}, 16),
        ("tanner-bsc", 0.07, {"queue": 1, "max_iterations": 40, "output": "information"}, 30),
        ("tanner-awgn", 2.5, {"queue": 3, "buffered": True, "lanes": 155}, 12),
        ("tanner-bsc", 0.06, {"queue": 1, "fold": 31, "lanes": 5, "buffered": True}, 400),
        ("tanner-bsc", 0.06, {"queue": 1, "layers": 31, "lanes": 5, "buffered": True}, 200),
        ("tanner-bsc", 0.07, {"buffered": True}, 16),
        ("tanner-bsc", 0.07, {}, 30),
    ],
)
def test_every_frame_ends_as_in_the_cycle_model(preset, point, keys, period):
    design = load_design(preset, **keys)
    count = 25 if keys.keys() & {"fold", "layers"} else 90
    frames = open_stream(design, "hardware", point, 1, period).received(range(count))
    expected = through_the_ports(line_rate.at_period(design, period), frames, period)
    tally = Tally()
    for iterations, wrong, latency in expected:
        stop = Stop(frames=tally.frames + 1)
        before = tally
        tally = measure(design, point, stop, resume=tally, period=period)
        assert Counter(tally.histogram) - Counter(before.histogram) == {iterations: 1}
        assert tally.bit_errors - before.bit_errors == wrong
        (seen,) = Counter(tally.line.latency) - Counter(before.line.latency if before.line else {})
        assert seen == latency or 1000 < latency < seen < latency + 10
    assert tally == measure(design, point, Stop(frames=count), period=period)
    assert tally.line.cut_frames > 0
    assert tally.line.worst_latency == max(latency for *_, latency in expected)
    assert tally.line.worst_latency <= worst_latency(design, period)


@pytest.mark.parametrize("buffered", [False, True])
@pytest.mark.parametrize("keys", [{"lanes": 3}, {"lanes": 155}, {"fold": 31, "queue": 9}])
def test_the_kernel_is_the_models_rule(keys, buffered):
    timing = timing_of(TANNER.replace(buffered=buffered, **keys))
    needed = (np.random.default_rng(1).pareto(1.2, 3000) * 3).astype(np.int32)
    for period in (timing.least_period, timing.least_period + 9 * timing.step):
        passed = pass_frames(timing, period, needed, Backlog())
        finished = passed.finished + period * np.arange(len(needed))
        assert [*zip(passed.iterations, finished, strict=True)] == [
            *timing.passages(needed.tolist(), period)
        ]


def test_counts_depend_neither_on_workers_nor_on_resuming(tmp_path):
    stop = Stop(frames=6000)
    file = tmp_path / "run.json"
    with open_workers(1) as one, open_workers(5) as five:
        whole = measure(TANNER, 0.06, stop, workers=one, period=20)
        simulate(TANNER, [0.06], Stop(frames=777), workers=five, file=file, period=20)
        simulate(TANNER, [0.06], stop, workers=five, file=file, period=20)
    assert load_run(file).points[0.06] == whole
    assert max(whole.line.burst) > 1 and max(whole.line.queue) == 4


def test_without_a_queue_frames_are_cut_at_what_the_period_holds():
    design = TANNER.replace(queue=0)
    stop = Stop(frames=2000)
    paced = measure(design, 0.06, stop, period=20)
    assert paced.line.cut_frames == paced.word_errors - paced.undetected_errors > 0
    plain = measure(design.replace(max_iterations=19), 0.06, stop)
    assert dataclasses.replace(paced, line=None) == plain
    assert paced.interval == plain.interval


def test_the_interval_holds_the_truth_where_errors_come_in_bursts():
    """Made-up iterations at a load of 95%. Every frame that is cut is an error."""
    design = TANNER.replace(queue=8)
    period = 30
    frames = 4000
    stream = open_stream(design, "hardware", 0.01, 1, period)
    timing = timing_of(design)
    rng = np.random.default_rng(2)
    tallies = []
    for _ in range(200):
        needed = rng.geometric(1 / 27.5, frames).astype(np.int32)
        passed = pass_frames(timing, period, needed, Backlog())
        cut = (passed.iterations < needed).astype(np.int32)
        bursts, _ = stream._bursts(LineCounts(), 0, Batch(needed, cut, cut == 0), passed)
        tallies.append(Tally(frames, int(cut.sum()), line=LineCounts(burst=bursts)))
    truth = np.mean([tally.wer for tally in tallies])

    def coverage(tallies):
        return np.mean([x.interval[0] <= truth <= x.interval[1] for x in tallies])

    assert coverage(tallies) >= 0.95
    assert coverage([dataclasses.replace(x, line=None) for x in tallies]) < 0.8
    spread = np.ptp(np.quantile([tally.wer for tally in tallies], [0.025, 0.975]))
    assert np.median([np.ptp(tally.interval) for tally in tallies]) < 2 * spread


def test_the_command_reports_warns_and_refuses(gdbf, tmp_path):
    command = ("simulate", "tanner-bsc", "--set", "queue=8", "--max-frames", 2000, "--period")
    refused = gdbf(*command, 10, "--at", 0.03)
    assert refused.status == 2 and "least period is 15; --set buffered=true allows 8" in refused.err
    command = (*command, 30, "--set", "buffered=true")
    light, heavy = (gdbf(*command, "--at", at, "--json") for at in (0.03, 0.08))
    assert "mean load" not in light.err and "the queue stays full" in heavy.err
    (point,) = heavy.json["points"]
    assert point["load"] > 1 > point["cut_share"] > 0.05
    assert (
        sum(point["latency_histogram"].values()) == sum(point["queue_histogram"].values()) == 2000
    )
    shown = gdbf(*command, "--at", 0.06, "--histogram", "--set", "max_iterations=40")
    assert "share cut" in shown.out and "waiting  frames" in shown.out
    assert "try --set max_iterations=272" in shown.err
    stored = (*command, "--at", 0.03, "-o", tmp_path)
    assert gdbf(*stored).status == 0
    assert "other than this run" in gdbf(*stored, "--set", "queue=9").err
    assert "has no clock" in gdbf(*command, "--at", 0.03, "--decoder", "bp").err


def test_an_overloaded_queue_is_not_judged_while_it_fills():
    design = TANNER.replace(queue=64, max_iterations=100)
    rough = measure(design, 0.08, Stop(errors=10), period=20)
    assert rough.wer == pytest.approx(measure(design, 0.08, Stop(frames=4000), period=20).wer, 0.2)


@pytest.mark.parametrize("keys", [{"lanes": 4}, {"buffered": False}, {"fold": 31, "lanes": 1}])
def test_the_load_is_the_time_that_the_cycle_model_takes(keys):
    design = TANNER.replace(max_iterations=60, **keys)
    count = 20 if "fold" in keys else 150
    period = 100 * timing_of(design).least_period
    tally = measure(design, 0.05, Stop(frames=count), period=period)
    frames = open_stream(design, "hardware", 0.05, 1, period).received(range(count))
    model = CycleModel(design.replace(queue=0))
    streams = Streams(design)
    beats = [beat for frame in frames for beat in streams.pack_samples(frame)]
    sent = 0
    cycles = 0
    while sent < len(beats) or "decoding" in model.phases:
        ready = model.outputs.s_axis_tready
        valid = sent < len(beats)
        model.clock(Inputs(0, beats[sent % len(beats)], valid, (sent + 1) % streams.beats == 0, 1))
        if ready and valid:
            sent += 1
        cycles += 1
    assert line_rate.load(design, period, tally) * period == pytest.approx(cycles / count, rel=0.05)


def test_a_queue_that_loading_keeps_full_is_overloaded(gdbf):
    keys = ("--set", "buffered=true", "--set", "lanes=4", "--set", "queue=16")
    done = gdbf(
        "simulate", "tc128-awgn", *keys, "--at", 3.5, "--period", 33, "--max-frames", 3000, "--json"
    )
    assert done.json["points"][0]["load"] > 1.2
    assert "the queue stays full" in done.err


def test_a_queue_that_does_not_give_way_cuts_nothing(gdbf):
    design = TANNER.replace(give_way=False)
    stop = Stop(frames=2000)
    paced = measure(design, 0.06, stop, period=20)
    assert paced.line.cut_frames == 0
    assert paced.wer < measure(TANNER, 0.06, stop, period=20).wer / 2
    assert "only for a source that can wait" in line_rate.cautions(design, 20, paced)[0]
    command = ("simulate", "tanner-bsc", "--set", "queue=4", "--at", 0.03, "--max-frames", 9)
    assert "give_way = false" in gdbf(*command).err
    assert "give_way" not in gdbf(*command, "--set", "give_way=false").err

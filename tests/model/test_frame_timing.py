"""The timing by frames, and the queue's promises, against the cycle model."""

import random
from collections import deque

import numpy as np
import pytest

from gdbf_hw.bundle.noisy_frames import NoisyFrames
from gdbf_model import AllInputs, CycleModel, Streams, decode_samples, load_design
from gdbf_model.cycle import frame_cycles, timing_of, worst_latency
from gdbf_sim.cosim.random_designs import random_core, random_flooding, random_layered


def core(seed, **keys):
    draws = (random_layered, random_core, random_core, random_core, random_flooding)
    design = draws[seed % len(draws)](seed, max_bits=30)
    steps = min(design.max_iterations, 40)
    return design.replace(syndrome_input=False, limit_input=False, max_iterations=steps, **keys)


def frames_for(design, count):
    source, rng = NoisyFrames(design, 1), random.Random(1)
    noises = rng.choices(["noise_hopeless", "noise_moderate", "noise_none"], k=count)
    return [source.draw(noise)[1] for noise in noises]


def run(design, frames, due):
    """Offer beat j of frame k from cycle due(k, j) on, to a core whose sink is always ready.

    Gives the stalls, and each frame's last cycle in, first cycle out, and output beats.
    """
    streams, model = Streams(design), CycleModel(design)
    model.clock(AllInputs())
    waiting = deque(
        (due(k, j), beat, j == streams.beats - 1)
        for k, frame in enumerate(frames)
        for j, beat in enumerate(streams.pack_samples(frame))
    )
    stalls, ends, out, cycle = 0, [], [], 0
    while waiting or model.phases:
        shown, valid = model.outputs, bool(waiting) and waiting[0][0] <= cycle
        model.clock(
            AllInputs(0, waiting[0][1], 1, waiting[0][2], 1)
            if valid
            else AllInputs(m_axis_tready=1)
        )
        stalls += valid and not shown.s_axis_tready
        if valid and shown.s_axis_tready and waiting.popleft()[2]:
            ends.append(cycle)
        if shown.m_axis_tvalid:
            out.append((cycle, shown))
        cycle += 1
    size = streams.word_beats + streams.trailer_beats
    results = [[shown for _, shown in out[i : i + size]] for i in range(0, len(out), size)]
    return stalls, np.array(ends), np.array([cycle for cycle, _ in out[::size]]), results


@pytest.mark.parametrize("seed", range(40))
def test_flat_out(seed):
    design = core(seed, queue=0)
    frames, timing = frames_for(design, 14), timing_of(design)
    needed = [decode_samples(design, frame).iterations for frame in frames]
    _, ends, firsts, _ = run(design, frames, lambda k, j: 0)
    assert [p.finished + timing.first_out for p in timing.passages(needed)] == firsts.tolist()
    assert firsts[0] - ends[0] == timing.idle_latency + needed[0] * timing.step
    assert (firsts - ends).max() <= worst_latency(design)
    # The mean leaves out the time to fill and drain, which a long run does not notice.
    assert (
        0
        <= frame_cycles(design, needed) * 14 - (firsts[-1] - firsts[0])
        <= (timing.least_period + timing.exchange + needed[0] * timing.step)
    )


@pytest.mark.parametrize("seed", range(40))
def test_frames_at_a_period_give_way_as_predicted_and_replay(seed):
    design = core(seed, queue=1 + seed % 3, give_way=True)
    streams, timing = Streams(design), timing_of(design)
    period, frames = timing.least_period + seed % 7 // 4 * seed, frames_for(design, 20)
    needed = [decode_samples(design, frame).iterations for frame in frames]
    stalls, ends, firsts, results = run(design, frames, lambda k, j: k * period + j)
    assert stalls == 0
    assert firsts[0] - ends[0] <= timing.idle_latency + needed[0] * timing.step
    assert (firsts - ends).max() <= worst_latency(design)
    # The last frames have none behind them to give way to.
    pressed = len(frames) - design.queue - 1
    assert (firsts - ends)[:pressed].max() <= worst_latency(design, period)
    for k, passage in enumerate(timing.passages(needed[:pressed], period)):
        status = streams.unpack_status(results[k][0].m_axis_tuser)
        assert passage == (status["iterations"], firsts[k] - timing.first_out)
        assert status["gave_way"] == (status["iterations"] < needed[k])
        replayed = decode_samples(design, frames[k], limit=status["iterations"])
        beats = [shown.m_axis_tdata for shown in results[k]]
        assert beats[: streams.word_beats] == streams.pack_bits(replayed.bits)


@pytest.mark.parametrize("seed", range(40))
def test_uneven_frames_no_faster_than_the_least_period_never_stall(seed):
    design, rng = core(seed, queue=1 + seed % 2, give_way=True), random.Random(seed)
    beats, least = Streams(design).beats, timing_of(design).least_period
    cycles, start = [], 0
    for _ in range(20):
        span = least + rng.choice([0, 0, 0, 1, rng.randrange(least)])
        later = rng.choice(
            [range(1, beats), range(span - beats + 1, span), rng.sample(range(1, span), beats - 1)]
        )
        cycles.append([start + offset for offset in (0, *sorted(later))])
        start += span
    stalls, *_ = run(design, frames_for(design, 20), lambda k, j: cycles[k][j])
    assert stalls == 0


def test_a_faster_source_does_stall():
    design = load_design("tanner-bsc", queue=2, buffered=True)
    period = timing_of(design).least_period - 1
    stalls, *_ = run(design, frames_for(design, 60), lambda k, j: k * period + j)
    assert stalls > 0


def test_with_delta_zero_an_iteration_is_one_pass():
    assert timing_of(load_design("c2-bsc", fold=73)).step < 73 + 16
    assert timing_of(load_design("c2-bsc", fold=73, delta=1)).step < 2 * 73 + 16

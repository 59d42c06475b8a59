"""The FIFO of a source that cannot wait, against the cycle model."""

import csv
import random
import re
from collections import deque
from dataclasses import replace
from itertools import count

import pytest

from gdbf_hw.bundle.datasheet import datasheet
from gdbf_hw.bundle.flow import Flow
from gdbf_hw.bundle.noisy_frames import NoisyFrames
from gdbf_model import AllInputs, CycleModel, GdbfError, Streams, load_design, quantise
from gdbf_model.cores import CORES
from gdbf_model.cycle import timing_of
from gdbf_model.cycle.fifo import fifo_beats, steady_period
from gdbf_sim.campaign import Stop, line_rate, measure
from gdbf_sim.campaign.line_rate import at_period, least_period
from gdbf_sim.campaign.stream import Stream
from gdbf_sim.cosim.random_designs import random_of_kind

NOISES = ("noise_hopeless", "noise_hopeless", "noise_moderate", "noise_none")
SOFT = load_design("tanner-awgn", lanes=1)
LINK = SOFT.replace(layers=31, buffered=True, max_iterations=20)


def random_core(seed, **keys):
    """A design in one of its modes. The seeds go through every kind of core in turn."""
    core = list(CORES)[seed % len(CORES)]
    designs = (random_of_kind(draw, core, max_bits=30) for draw in count(seed))
    design = next(design for design in designs if design.framing.k > 0)
    if design.modes:
        design = design.replace(mode=random.Random(seed).choice(design.mode_names))
    iterations = min(design.max_iterations, 8)
    return design.replace(limit_input=False, max_iterations=iterations, **keys)


def noisy_frames(design, number):
    source = NoisyFrames(design, 1)
    return [source.draw(noise)[1] for noise in random.Random(1).choices(NOISES, k=number)]


def fullest(design, period, frames, latency):
    """The most beats that a FIFO holds. With no latency, a beat may pass it without being held."""
    streams = Streams(design)
    beats = streams.port_beats
    source = deque()
    for number, frame in enumerate(frames):
        for index, data in enumerate(streams.pack_samples(frame)):
            written = (number * beats + index) * period // beats
            source.append((written, data, index == beats - 1))

    model = CycleModel(design)
    model.clock(AllInputs())
    fifo = deque()
    most = 0
    syndrome_beat = 0
    for cycle in range(len(frames) * period):
        shown = model.all_outputs
        if source and source[0][0] == cycle:
            fifo.append(source.popleft())
        is_offered = bool(fifo) and fifo[0][0] + latency <= cycle
        _, data, last = fifo[0] if is_offered else (0, 0, False)
        inputs = AllInputs(
            s_axis_tvalid=is_offered,
            s_axis_tdata=data,
            s_axis_tlast=last,
            s_axis_tuser=design.mode_number,
            s_axis_syndrome_tvalid=1,
            s_axis_syndrome_tlast=(syndrome_beat + 1) % streams.syndrome_beats == 0,
            m_axis_tready=1,
        )
        model.clock(inputs)
        syndrome_beat += shown.s_axis_syndrome_tready
        if is_offered and shown.s_axis_tready:
            fifo.popleft()
        most = max(most, len(fifo))
    return most


def check_depth(design, period, frames, depth):
    """Check that no beat is lost. A depth of 0 is no FIFO, and so has no latency."""
    assert fullest(design, period, frames, latency=0) <= depth
    if depth:
        assert fullest(design, period, frames, latency=1) <= depth


@pytest.mark.long_after(36)
@pytest.mark.parametrize("seed", range(600))
def test_the_depth_holds_for_any_frames(seed):
    rng = random.Random(seed)
    design = random_core(seed, queue=rng.choice([0, 0, 0, 1, 2]))
    steady = steady_period(design)
    period = steady + rng.choice([0, 0, 1, rng.randrange(steady)])
    check_depth(design, period, noisy_frames(design, 12), fifo_beats(design, period))


@pytest.mark.long_after(12)
@pytest.mark.parametrize("seed", range(300))
def test_the_depth_of_a_point_holds_for_its_frames(seed):
    design = random_core(seed, queue=seed // 4 % 3, give_way=False, syndrome_input=False)
    period = least_period(design) + random.Random(seed).choice([0, 0, 1, 5, 40])
    point = 1.0 if design.channel_model.in_decibels else 0.1
    depth = measure(design, point, Stop(frames=20), period=period).fifo_beats

    received = Stream(design, "hardware", point, 1).received(range(20))
    check_depth(at_period(design, period), period, quantise(design, received), depth)


@pytest.mark.parametrize("buffered", [False, True])
@pytest.mark.parametrize("keys", [{"layers": 31}, {"fold": 31}, {}])
def test_the_depth_is_nearly_all_needed(keys, buffered):
    design = SOFT.replace(max_iterations=6, buffered=buffered, **keys)
    period = steady_period(design)
    needed = fullest(design, period, noisy_frames(design, 8), latency=0)
    # Only a rare number of iterations makes the next frame just miss an exchange.
    in_an_exchange = timing_of(design).exchange * design.frame_beats / period if buffered else 0
    assert needed <= fifo_beats(design, period) <= needed + in_an_exchange + 2


def test_a_stored_run_without_the_longest_wait_gets_a_depth_that_is_safe():
    design = LINK.replace(queue=1, give_way=False)
    period = least_period(design) + 40
    tally = measure(design, 2.0, Stop(frames=50), period=period)
    earlier = replace(tally, line=replace(tally.line, worst_wait=None))
    assert line_rate.fifo_beats(design, period, earlier) >= tally.fifo_beats > 0


def test_a_period_that_leaves_no_iteration_is_refused_as_too_fast():
    design = SOFT.replace(layers=31)
    least = least_period(design)
    assert at_period(design, least).max_iterations == 1
    with pytest.raises(GdbfError, match=f"too fast: this design's least period is {least}"):
        at_period(design, least - 1)


def test_simulate_and_the_datasheet_give_one_depth(gdbf, tmp_path):
    period = steady_period(LINK)
    depth = fifo_beats(LINK, period)
    assert depth > 0 and f"| {period} | {depth} |" in datasheet(LINK, Flow(), "")

    keys = ["layers=31", "lanes=1", "buffered=true", "max_iterations=20"]
    asked = ["simulate", "tanner-awgn", *(f"--set={key}" for key in keys), "--period", period]
    done = gdbf(*asked, "--at", 4, "--max-frames", 100, "--json", "-o", tmp_path / "run.csv")
    (row,) = csv.DictReader((tmp_path / "run.csv").read_text().splitlines())
    assert done.json["points"][0]["fifo_beats"] == int(row["fifo_beats"]) == depth
    assert "needs a FIFO" in done.err


@pytest.mark.parametrize("keys", [{"buffered": False}, {}, {"queue": 2}])
def test_each_row_of_the_timing_says_what_it_assumes(keys):
    sheet = datasheet(LINK.replace(**keys), Flow(), "")
    table = re.search(r"\| \| Assumes \| Cycles \|\n.*\n((?:\|.*\n)+)", sheet)[1]
    rows = [line.strip("| ").split(" | ") for line in table.splitlines()]
    assert {len(row) for row in rows} == {3}
    assumed = [assumes for name, assumes, _ in rows if name == "Latency, at most"]
    assert len(assumed) == 1 and "I = 20" in assumed[0]

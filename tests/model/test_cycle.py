import numpy as np
import pytest

from gdbf_hw.bundle.noisy_frames import NoisyFrames
from gdbf_model import Code, Design, decode_samples, load_design
from gdbf_model.cycle import CycleModel, frame_cycles, worst_latency
from gdbf_model.cycle.ports import Inputs, Streams


def stream(design, beats):
    """Send (tdata, tlast) beats flat out. Gives the cycles of each tlast in, and the beats out."""
    model, waiting, ends, out = CycleModel(design), list(beats), [], []
    model.clock(Inputs())  # The cycle after a reset, in which tready is low.
    cycle = 0
    while waiting or model.phases:
        shown = model.outputs
        data, last = waiting[0] if waiting else (0, 0)
        model.clock(Inputs(0, data, bool(waiting), last, 1))
        if waiting and shown.s_axis_tready and waiting.pop(0)[1]:
            ends.append(cycle)
        if shown.m_axis_tvalid:
            out.append((cycle, shown))
        cycle += 1
    return ends, out


def framed(design, samples):
    beats = Streams(design).pack_samples(samples)
    return [(beat, beat_index == len(beats) - 1) for beat_index, beat in enumerate(beats)]


def test_bit_order_and_padding():
    code = Code.from_checks(5, [[0, 1, 2, 3, 4]])
    streams = Streams(Design.for_code(code, channel="awgn", sample_bits=3, lanes=3))
    assert streams.pack_samples([1, -1, 2, -4, 3]) == [0b010_111_001, 0b011_100]
    assert streams.unpack_samples([0xFE00 | 0b010_111_001, 0b111_011_100]).tolist() == [
        1,
        -1,
        2,
        -4,
        3,
    ]
    assert streams.pack_bits([1, 0, 0, 1, 1]) == [0b001, 0b11]
    assert streams.unpack_bits([0b001, 0b11]).tolist() == [1, 0, 0, 1, 1]
    widths = streams.widths
    assert (widths["s_axis_tdata"], widths["m_axis_tdata"], widths["m_axis_tuser"]) == (16, 8, 11)


@pytest.mark.parametrize("buffered", [False, True])
@pytest.mark.parametrize("lanes", [5, 24, 100, 155])
def test_the_timing_formulas(buffered, lanes):
    design = load_design("tanner-bsc", buffered=buffered, lanes=lanes, max_iterations=20)
    source, beats = NoisyFrames(design, 3), Streams(design).beats
    noises = ["noise_hopeless"] * 4 + ["noise_moderate", "noise_none"] * 8 + ["noise_hopeless"] * 3
    frames = [source.draw(noise)[1] for noise in noises]
    iterations = [decode_samples(design, frame).iterations for frame in frames]
    ends, out = stream(design, [beat for frame in frames for beat in framed(design, frame)])
    firsts = [cycle for cycle, _ in out[::beats]]

    assert firsts[0] - ends[0] == iterations[0] + 2 + buffered
    assert max(np.subtract(firsts, ends)) == worst_latency(design)
    # The formula leaves out the time to fill and drain, which a long run does not notice.
    drain = 2 * beats + 1 if buffered else 0
    assert frame_cycles(design, iterations) * len(frames) == pytest.approx(out[-1][0] + 1 - drain)
    if buffered and beats == 1:
        assert (np.diff(firsts) <= np.add(iterations[1:], 2)).all()


@pytest.mark.parametrize("buffered", [False, True])
@pytest.mark.parametrize(
    ("lasts", "flags"),
    [([0, 1], [1]), ([0] * 7, [1]), ([0] * 8 + [1], [1, 1])],
    ids=["early", "missing", "late"],
)
def test_the_frame_after_a_framing_error_is_whole(buffered, lasts, flags):
    design = load_design("tanner-bsc", buffered=buffered, max_iterations=30)
    word, samples = NoisyFrames(design, 0).draw("noise_none")
    _, out = stream(design, [(0xABCDEF, last) for last in lasts] + framed(design, samples))
    assert [shown.m_axis_tuser >> 1 & 1 for _, shown in out if shown.m_axis_tlast] == [*flags, 0]
    assert [shown.m_axis_tdata for _, shown in out[-7:]] == Streams(design).pack_bits(word)

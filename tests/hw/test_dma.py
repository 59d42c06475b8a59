"""Whatever the datasheet clears for a DMA works behind one, in the bytes that it states."""

import random
import re

import numpy as np
import pytest

from gdbf_hw.bundle.datasheet import datasheet
from gdbf_hw.bundle.flow import Flow
from gdbf_hw.bundle.noisy_frames import NoisyFrames
from gdbf_model import (
    AllInputs,
    CycleModel,
    EncoderCycleModel,
    EncoderStreams,
    Inputs,
    Streams,
    decode_samples,
    load_design,
)
from gdbf_sim.cosim.random_designs import random_core, random_encoder

ALL_CLEAR = "The streams suit a DMA as they are"
FRAMES = 12


def dma(model, lines, widths, frames, together):
    """Send frames from memory flat out, with every other input low. Gives each transfer back.

    The bytes after a transfer's end are whatever follows it in memory.
    """
    size_in, size_out = widths["s_axis_tdata"] // 8, widths["m_axis_tdata"] // 8
    transfers = [b"".join(frames[i : i + together]) for i in range(0, len(frames), together)]
    beats = [
        (
            int.from_bytes(data[i:][:size_in].ljust(size_in, b"\xa5"), "little"),
            i + size_in >= len(data),
        )
        for data in transfers
        for i in range(0, len(data), size_in)
    ]
    received = [b""]
    for _ in range(30_000):
        shown, (data, last) = model.outputs, beats[0] if beats else (0, 0)
        model.clock(lines(0, data, int(bool(beats)), int(last), 1))
        del beats[: shown.s_axis_tready]
        received[-1] += shown.m_axis_tdata.to_bytes(size_out, "little") * shown.m_axis_tvalid
        received += [b""] * shown.m_axis_tlast
        if len(received) > len(transfers):
            break
    return received[:-1]


def packed(design, bits):
    return np.packbits(bits, bitorder="big" if design.bit_order == "msb" else "little").tobytes()


def stated(sheet, pattern):
    return int(re.search(pattern, sheet)[1])


def works_behind_a_dma(design, sheet):
    source, streams = NoisyFrames(design, 1), Streams(design)
    frames = [
        source.draw("noise_hopeless" if i % 3 else "noise_moderate")[1] for i in range(FRAMES)
    ]
    soft, together = design.arithmetic.soft, 3 if "any number of whole frames" in sheet else 1
    memory = [x.astype(np.int8).tobytes() if soft else packed(design, x) for x in frames]
    size, at = stated(sheet, r"it is (\d+) byte"), stated(sheet, r"from byte (\d+) the status")
    results = [decode_samples(design, frame) for frame in frames]
    due = [
        packed(design, x.bits).ljust(at, b"\0") + streams.status(x).to_bytes(size - at, "little")
        for x in results
    ]
    back = dma(CycleModel(design), AllInputs, streams.widths, memory, together)
    return len(memory[0]) == stated(sheet, r"a frame is (\d+) byte") and back == [
        b"".join(due[i : i + together]) for i in range(0, FRAMES, together)
    ]


def nearly_clear(seed):
    """A random design with the widths and the trailer for a DMA, so that the rest decides."""
    design, rng = random_core(seed, max_bits=64), random.Random(seed)
    keys = {"status_trailer": True, "max_iterations": min(design.max_iterations, 20)}
    keys["lanes"] = rng.choice([lanes for lanes in (8, 16, 32) if lanes <= design.code.n] or [1])
    keys |= {"bit_order": rng.choice(["lsb", "msb"]), "tlast": rng.choice(["frame", "transfer"])}
    if design.channel == "awgn":
        keys |= {"sample_bits": min(design.sample_bits, 8), "byte_samples": True}
    return design.replace(**keys)


def test_every_random_decoder_with_the_all_clear_works():
    sheets = {design: datasheet(design, Flow(), "") for design in map(nearly_clear, range(90))}
    cleared = [design for design, sheet in sheets.items() if ALL_CLEAR in sheet]
    assert [x.name for x in cleared if not works_behind_a_dma(x, sheets[x])] == []
    for reached in (
        lambda x: x.queue,
        lambda x: x.fold > 1,
        lambda x: x.tlast == "transfer",
        lambda x: x.framing.length % 8 and x.bit_order == "msb" and x.channel == "bsc",
    ):
        assert any(map(reached, cleared))


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"queue": 1}, "give_way = false"),
        ({"limit_input": True}, "Tie it high"),
        ({"syndrome_input": True}, "second DMA channel"),
        ({"tlast": "transfer", "lanes": 64}, "24 bytes apart in memory, not 20"),
    ],
)
def test_what_fails_behind_a_dma_is_warned_of(keys, advice):
    good = load_design("tanner-bsc", lanes=8, status_trailer=True, max_iterations=60)
    assert ALL_CLEAR in datasheet(good, Flow(), "")
    design = good.replace(**keys)
    sheet = datasheet(design, Flow(), "")
    assert advice in sheet and ALL_CLEAR not in sheet
    assert not works_behind_a_dma(design, sheet)


def test_every_random_encoder_with_the_all_clear_works():
    cleared = 0
    for design in (x.replace(lanes=8) for x in map(random_encoder, range(20)) if x.code.n >= 8):
        sheet, framing = datasheet(design, Flow(), "", encoder=True), design.framing
        cleared += ALL_CLEAR in sheet
        information = np.random.default_rng(1).integers(0, 2, (6, framing.k))
        memory, widths = [packed(design, x) for x in information], EncoderStreams(design).widths
        together = 3 if design.tlast == "transfer" else 1
        back = dma(EncoderCycleModel(design), Inputs, widths, memory, together)
        assert b"".join(back) == b"".join(packed(design, x) for x in framing.encode(information))
        assert len(back[0]) == together * stated(sheet, r"it is (\d+) byte")
    assert cleared > 10


@pytest.mark.parametrize("preset", ["ccsds-c2", "ccsds-tc128", "ccsds-tc512"])
@pytest.mark.parametrize("encoder", [False, True])
def test_the_ccsds_presets_have_no_warning(preset, encoder):
    sheet = datasheet(load_design(preset), Flow(), "", encoder)
    assert ALL_CLEAR in sheet and "Warning" not in sheet


def test_the_datasheet_names_both_limits_of_amds_dma():
    sheet = datasheet(load_design("ccsds-c2"), Flow(), "")
    assert "with `s_axis_tlast` tied low it never completes one" in sheet
    assert "16,383 bytes, which is\n  2 frames of 8,160 bytes" in sheet
    assert "AMD" not in datasheet(load_design("tanner-bsc"), Flow(), "")

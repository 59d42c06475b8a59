"""`gdbf decode`: scales, signs, syndromes, frames, and the fast engine."""

from pathlib import Path

import numpy as np
import pytest

from gdbf_model import decode, load_design, quantise, write_frames
from gdbf_model.files.frames import binary, bit_string

INPUTS = Path(__file__).parents[1] / "model" / "samples" / "inputs"
DESIGN = load_design("tanner-awgn")
RNG = np.random.default_rng(5)
WORDS = DESIGN.framing.encode(RNG.integers(0, 2, (40, 64)))
Y = 1.0 - 2 * WORDS + RNG.normal(0, 0.6, WORDS.shape)


@pytest.fixture
def run(gdbf, tmp_path):
    def decoded(values, *flags, design="tanner-awgn"):
        np.save(tmp_path / "frames.npy", values)
        return gdbf("decode", design, tmp_path / "frames.npy", "--json", *flags)

    return decoded


def golden(design, frames):
    results = (decode(design, frame) for frame in frames)
    return [
        {"bits": bit_string(x.bits), "iterations": x.iterations, "converged": x.converged}
        for x in results
    ]


@pytest.mark.parametrize(
    ("name", "flags", "frames"),
    [
        ("frames_column.txt", "", 1),
        ("frames_stream.txt", "", 2),
        ("frames.f32", "", 1),
        ("frames_u8.txt", "--scale 32 --offset 128", 1),
    ],
)
def test_one_frame_in_several_forms(gdbf, name, flags, frames):
    done = gdbf("decode", INPUTS / "h6.csv", INPUTS / name, "--set", "channel=awgn", *flags.split())
    assert done.out.splitlines()[1::2] == ["001010"] * frames
    assert done.err.count("warning") == 1  # It is about the defaults, which do not suit this code.


def test_the_fast_engine_gives_the_golden_results_and_totals(run):
    done, expected = run(Y), golden(DESIGN, Y)
    assert done.json["frames"] == expected
    converged = sum(frame["converged"] for frame in expected)
    assert done.json["totals"]["converged"] == converged > 30
    assert f"40 frames: {converged} converged, {40 - converged} did not" in done.err
    assert "warning" not in done.err


@pytest.mark.parametrize(
    ("values", "warning", "flags"),
    [
        (Y * 2 / 0.36, "--scale 5.", f"--scale {2 / 0.36}"),
        (Y / 8, "--scale 0.12", "--scale 0.125"),
        (np.round(128 + 32 * Y).clip(0, 255).astype(np.uint8), "--offset 128", None),
        (-Y, "--sign -1", "--sign -1"),
        (quantise(DESIGN, Y).astype(np.int8), "LLRs or integers", "--scale core"),
    ],
    ids=range(5),
)
def test_samples_that_are_not_y_are_noticed_and_can_be_converted(run, values, warning, flags):
    assert warning in run(values).err
    done = run(values, *(flags or "--offset 128 --scale auto").split())
    assert "warning" not in done.err
    assert done.json["totals"]["converged"] > 30
    assert not flags or done.json["frames"] == golden(DESIGN, Y)


def test_a_syndrome_is_decoded_toward(run, tmp_path):
    code, keys = DESIGN.code, RNG.integers(0, 2, (3, 155), dtype=np.uint8)
    np.save(tmp_path / "s.npy", [code.syndrome(key) for key in keys])
    flags = ("--syndrome", tmp_path / "s.npy")
    done = run(keys ^ np.eye(3, 155, dtype=np.uint8), *flags, design="tanner-bsc")
    assert [frame["bits"] for frame in done.json["frames"]] == [*map(bit_string, keys)]
    assert "has 3 syndromes for 2 frames" in run(keys[:2], *flags, design="tanner-bsc").err


def test_packed_syndromes_keep_step_with_the_frames(run, tmp_path, monkeypatch):
    monkeypatch.setattr(binary, "CHUNK_VALUES", 2000)
    keys = RNG.integers(0, 2, (90, 155), dtype=np.uint8)
    write_frames(tmp_path / "s", [DESIGN.code.syndrome(key) for key in keys], form="packed")
    flags = ("--syndrome", tmp_path / "s", "--syndrome-format", "packed")
    y = 1.0 - 2 * (keys ^ np.eye(90, 155, dtype=np.uint8))
    frames = run(0.7 * y, *flags, "--trace").json["frames"]
    assert [frame["bits"] for frame in frames] == [*map(bit_string, keys)]
    assert all(len(frame["trace"]) == frame["iterations"] for frame in frames)
    assert "has 90 syndromes for 91 frames" in run(np.vstack([y, y[:1]]), *flags).err


def test_frames_follow_the_framing(run):
    keys = {"shortened": 4, "trailing_zeros": 2, "output": "information"}
    flags = [word for key, value in keys.items() for word in ("--set", f"{key}={value}")]
    design = DESIGN.replace(**keys)
    frames = 1 + RNG.normal(0, 0.6, (20, 153))
    done = run(frames, *flags)
    assert done.json["frames"] == golden(design, frames)
    assert len(done.json["frames"][0]["bits"]) == 60


def test_another_channel_warns_of_the_parameters_that_it_keeps(gdbf):
    assert "keeps its alpha" in gdbf("info", "tanner-bsc", "--set", "channel=awgn").err
    assert "keeps" not in gdbf("info", INPUTS / "h6.csv", "--set", "channel=awgn").err

"""gdbf info, export, encode and decode."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from gdbf_model import load_design, read_frames

# The worked example of Savin (2021).
PAPER = "11000\n01100\n00110\n10010\n01001\n00011\n10000\n00100\n00001\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_info_of_a_preset(gdbf):
    facts = gdbf("info", "4x8-awgn", "--json").json
    assert [facts[key] for key in ("n", "m", "k", "rank", "edges")] == [1296, 648, 651, 645, 5184]
    assert facts["column_weights"] == {"4": 1296}
    assert (facts["settings"]["delta"], facts["rounded"]["delta"]) == (1.1, 1.0)
    assert len(facts["information_bits"]) == 651
    assert "1.1 (in hardware 1.0)" in gdbf("info", "4x8-awgn").out


def test_info_warns_on_standard_error(gdbf, tmp_path):
    (tmp_path / "base").write_text("4 2 3\n0 2 -1 1\n2 -1 0 0\n1 0 1 1\n")
    run = gdbf("info", "base", "--json")
    assert (run.status, run.json["punctured_bits"]) == (0, [3, 4, 5])
    assert "gdbf: warning: 3 punctured bits" in run.err
    assert "does not record the punctured" in gdbf("export", "base", "-o", "h.alist").err


def test_a_bare_base_matrix_asks_for_lift(gdbf, tmp_path):
    (tmp_path / "base").write_text("0 2 -1 1\n2 -1 0 0\n")
    run = gdbf("info", "base")
    assert (run.status, run.out) == (2, "")
    assert "--set lift=Z" in run.err
    assert gdbf("info", "base", "--set", "lift=5", "--json").json["n"] == 20


def test_exports_suit_other_readers(gdbf, tmp_path):
    matrix = load_design("tanner-bsc").code.to_matrix().toarray()
    for name, load in (("h.mtx", scipy.io.mmread), ("h.npz", sparse.load_npz)):
        assert gdbf("export", "tanner-bsc", "-o", name).status == 0
        assert np.array_equal(load(name).toarray(), matrix)
    (tmp_path / "h.txt").write_text("110\n011\n")
    assert gdbf("export", "h.txt", "-o", "h.alist", "--json").json["edges"] == 4
    assert (tmp_path / "h.alist").read_text() == "3 2\n2 2\n1 2 1\n2 2\n1 0\n1 2\n2 0\n1 2\n2 3\n"
    assert gdbf("export", "h.txt", "-o", "h.xyz").status == 2
    assert not (tmp_path / "h.xyz").exists()


@pytest.mark.parametrize("channel", ["bsc", "awgn"])
def test_encode_then_decode(gdbf, tmp_path, channel):
    design = f"tanner-{channel}"
    np.save("information.npy", np.random.default_rng(0).integers(0, 2, (3, 64)))
    sent = gdbf("encode", design, "information.npy", "-o", "sent.txt", "--json").json["frames"]
    words = read_frames("sent.txt", 155, soft=False)
    received = words ^ np.eye(3, 155, dtype=np.uint8)
    np.savetxt("received.txt", 1.0 - 2 * received if channel == "awgn" else received)
    frames = gdbf("decode", design, "received.txt", "--json").json["frames"]
    assert [frame["bits"] for frame in frames] == [frame["bits"] for frame in sent]
    assert all(frame["converged"] and frame["iterations"] > 0 for frame in frames)
    (tmp_path / "out").write_text(gdbf("decode", design, "received.txt", "--trace").out)
    gdbf("decode", design, "received.txt", "-o", "out.npy")
    assert np.array_equal(read_frames("out", 155, soft=False), words)
    assert np.array_equal(np.load("out.npy"), words)


def test_the_trace_of_the_papers_example(gdbf, tmp_path):
    (tmp_path / "h").write_text(PAPER)
    (tmp_path / "frame").write_text("01011\n")
    keys = "alpha=1 momentum=[3] flip_probability=1 energy_scale=1 max_iterations=2"
    settings = [f"--set={key}" for key in keys.split()]
    run = gdbf("decode", "h", "frame", "--trace", "--json", *settings)
    (frame,) = run.json["frames"]
    assert [step["energies"] for step in frame["trace"]] == [[0, 0, 0, 0, 2], [-1, -1, -1, -1, -2]]
    assert [step["flips"] for step in frame["trace"]] == ["11110", "00001"]
    assert (run.status, frame["converged"], frame["iterations"]) == (0, False, 2)
    assert "k = 0" in gdbf("encode", "h", "frame").err


def test_a_bad_frame_writes_nothing(gdbf, tmp_path):
    (tmp_path / "frames").write_text("0" * 155 + "\n0101\n")
    run = gdbf("decode", "tanner-bsc", "frames", "-o", "out")
    assert (run.status, run.out) == (2, "")
    assert "frames:2: has 4 bits; expected 155" in run.err
    assert not (tmp_path / "out").exists()


def test_encode_and_replay_take_the_flags_that_their_messages_name(gdbf, icarus):
    Path("h.txt").write_text("1 1 0\n0 1 1\n")
    Path("bits.txt").write_text("1 0\n1\n")
    encoded = gdbf("encode", "h.txt", "bits.txt", "--format", "stream")
    assert encoded.out.split() == ["111", "000", "111"]
    Path("bytes.txt").write_text("160 120 160\n")
    replay = ["cosim", "h.txt", "--set", "channel=awgn", "--replay", "bytes.txt", "--json"]
    done = gdbf(*replay, "--simulator", "icarus", "--offset", 128, "--scale", 32)
    assert (done.json["frames"], done.json["mismatches"]) == (1, 0)
    assert done.err.count("warning") == 1  # It is about the defaults, which do not suit this code.

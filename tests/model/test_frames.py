"""Frames files."""

from pathlib import Path

import numpy as np
import pytest

from gdbf_model import GdbfError, read_frames, write_frames

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def read(tmp_path):
    def run(text, soft, encoding="utf-8"):
        (tmp_path / "frames").write_bytes(text.encode(encoding))
        return read_frames(tmp_path / "frames", 3, soft=soft).tolist()

    return run


def test_format_1_still_reads():
    hard = read_frames(SAMPLES / "hard-format-1.frames", 6, soft=False)
    assert hard.tolist() == [[0, 1, 1, 0, 1, 0], [1, 0, 0, 0, 0, 0]]
    soft = read_frames(SAMPLES / "soft-format-1.frames", 3, soft=True)
    assert soft.tolist() == [[0.1, -1.25, 3e-7]]


@pytest.mark.parametrize("name", ["frames.txt", "frames.npy"])
@pytest.mark.parametrize("n", [1, 2, 50])
def test_frames_round_trip_exactly(tmp_path, name, n):
    rng = np.random.default_rng(n)
    samples = rng.normal(size=(9, n)) * 10.0 ** rng.integers(-300, 300, (9, n))
    for frames, soft in ((samples, True), (samples < 0, False)):
        write_frames(tmp_path / name, frames)
        back = read_frames(tmp_path / name, n, soft=soft)
        assert back.dtype == (np.float64 if soft else np.uint8)
        assert np.array_equal(back, frames)


@pytest.mark.parametrize(
    "text",
    [
        "011\r\n\r\n100",
        "My frames, run 7\n0 1 1\n1\t0\t0 # last\n",
        "b0,b1,b2\n0,1,1,\n1,0,0,\n,,,\n",
        '"011"\n"100"\n',
        "0.0;1.0;1.0\n1e0;0;0\n",
        "0, 1,1\n1,0, 0\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_bits_as_people_save_them(read, text, encoding):
    assert read(text, False, encoding) == [[0, 1, 1], [1, 0, 0]]


@pytest.mark.parametrize(
    "text", ["0.5,-1,2", "0,5;-1;2", "0,5\t-1,0\t2,0", "y\n.5 \u22121 +2e0", "[0.5, -1, 2]"]
)
def test_samples_as_people_save_them(read, text):
    assert read(text, True) == [[0.5, -1, 2]]


@pytest.mark.parametrize(
    ("text", "soft", "message"),
    [
        ("# nothing\n", False, "holds no frames"),
        ("011\n01\n", False, ":2: has 2 bits; expected 3"),
        ("0x1\n011\n", False, ":1: value 2 is 'x'"),
        ("012\n", False, ":1: value 3 is '2'"),
        ("0.5 1 1\n", False, ":1: value 1 is '0.5'"),
        ("011\nend\n", False, ":2: value 1"),
        ("011\n", True, ":1: holds hard bits"),
        ("nan nan nan\n1 1 1\n", True, ":1: value 1 is 'nan'"),
        ("abc 0.5 1\n1 1 1\n", True, ":1: value 1 is 'abc'"),
        ("1 1e999 1\n", True, ":1: value 2"),
        ("1 1\n", True, ":1: has 2 samples; expected 3"),
        ("# gdbf frames, format 2\n011\n", False, "format 2 is unknown"),
    ],
)
def test_bad_frames_are_refused(read, text, soft, message):
    with pytest.raises(GdbfError, match=message):
        read(text, soft)


def test_bits_given_as_samples_draw_a_warning(read):
    with pytest.warns(UserWarning, match="every sample is 0 or 1"):
        read("0 1 1\n", True)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.zeros((3, 2)), r"shape \(3, 2\)"),
        (np.array([[0, 1, 1], [0, 2, 0]]), "frame 2: value 2 is '2'"),
        (np.zeros((1, 3), object), "pickled"),
    ],
)
def test_bad_arrays_are_refused(tmp_path, array, message):
    np.save(tmp_path / "frames.npy", array)
    with pytest.raises(GdbfError, match=message):
        read_frames(tmp_path / "frames.npy", 3, soft=False)

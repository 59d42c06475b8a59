"""Frames files."""

import io
from pathlib import Path

import numpy as np
import pytest
import scipy.io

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


Y = np.array([[0.9, -1.2, -0.4, 1.1, -1, 0.7], [1.3, 0.2, -0.8, -1.1, 0.6, 1]])


def saved(save, *arguments, **keywords):
    file = io.BytesIO()
    save(file, *arguments, **keywords)
    return file.getvalue()


FORMS = [
    ("y", saved(np.savetxt, Y.ravel()), {}, None),
    ("y", saved(np.savetxt, Y.ravel(), fmt="%g").replace(b".", b","), {}, None),
    ("y", saved(np.savetxt, Y.reshape(1, -1), delimiter=","), {}, None),
    ("y", saved(np.savetxt, Y.reshape(3, 4)), {"form": "stream"}, None),
    ("y", saved(np.savetxt, Y.T), {"form": "columns"}, None),
    ("y", saved(np.save, Y.ravel()), {}, None),
    ("y.f32", Y.astype("<f4").tobytes(), {}, None),
    ("y.bin", Y.astype("<f4").tobytes(), {}, "assumed raw float32"),
    ("y.bin", Y.tobytes(), {}, "assumed raw float64"),
    ("y", saved(np.savez, y=Y, snr=[2.0, 3.0]), {}, None),
    ("y", saved(scipy.io.savemat, {"rx": Y, "snr": 2.5, "note": "x"}), {}, None),
    ("y", saved(scipy.io.savemat, {"rx": Y.reshape(-1, 1)}), {}, None),
    ("y", saved(scipy.io.savemat, {"rx": Y.T}), {}, "one frame a column"),
    ("y", saved(scipy.io.savemat, {"tx": -Y, "rx": Y}), {"variable": "rx"}, None),
]


@pytest.mark.parametrize(("name", "content", "keys", "said"), FORMS, ids=range(len(FORMS)))
def test_other_forms(tmp_path, recwarn, name, content, keys, said):
    (tmp_path / name).write_bytes(content)
    assert np.allclose(read_frames(tmp_path / name, 6, soft=True, **keys), Y)
    assert [said in str(warning.message) for warning in recwarn] == [True] * bool(said)


@pytest.mark.filterwarnings("ignore")
def test_integer_samples(tmp_path):
    (tmp_path / "y").write_bytes(np.round(40 * Y).astype(np.int8).tobytes())
    assert read_frames(tmp_path / "y", 6, soft=True).tolist() == np.round(40 * Y).tolist()
    hexadecimal = SAMPLES / "inputs" / "frames_hex_dropped.mem"
    found = read_frames(hexadecimal, 6, soft=True, form="hex")
    assert found.tolist() == [[-32, -32, -32, 32, -32, 32], [32] * 6]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"e0 e0 e0 20 e0 20\n20 20 20 20 20 20\n", ":1: .*--format hex"),
        (b"e0\n" + b"20\n" * 6, ":1: .*--format hex"),
        (b"0.5\n" * 7, "1 frames of 6 and 1 left over"),
        (saved(np.savetxt, Y.T), ":1: has 2 samples.*--format columns"),
        (saved(scipy.io.savemat, {"tx": -Y, "rx": Y}), "--variable from 'tx'.*'rx'"),
        (saved(scipy.io.savemat, {"rx": 1j * Y}), "not complex"),
    ],
    ids=range(6),
)
def test_what_is_not_whole_frames_is_refused(tmp_path, content, message):
    (tmp_path / "y").write_bytes(content)
    with pytest.raises(GdbfError, match=message):
        read_frames(tmp_path / "y", 6, soft=True)


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
def test_fuzzed_frames_are_read_or_refused(tmp_path):
    rng, outcomes = np.random.default_rng(1), set()
    for name, content, keys, _ in FORMS:
        for trial in range(30):
            changed, at = bytearray(content), rng.integers(len(content))
            changed[at : at + rng.choice([0, 1, 1, 9])] = rng.bytes(1) if trial % 2 else b"\n"
            (tmp_path / name).write_bytes(changed)
            try:
                outcomes.add(read_frames(tmp_path / name, 6, soft=trial % 5 > 0, **keys).shape[1])
            except GdbfError:
                outcomes.add(None)
    assert outcomes == {6, None}

"""Frames files."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile

from gdbf_model import GdbfError, read_frames, write_frames
from gdbf_model.files.frames import OUTPUT_FORMS, binary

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


def sigmf_meta(datatype, captures=(), **keys):
    keys = {f"core:{key}": value for key, value in {"datatype": datatype, **keys}.items()}
    return json.dumps({"global": keys, "captures": list(captures)}).encode()


def archive(files):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as tar:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    return content.getvalue()


def sigmf_archive(data, datatype):
    return archive({"y/y.sigmf-data": data, "y/y.sigmf-meta": sigmf_meta(datatype)})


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
    ("y", saved(scipy.io.savemat, {"rx": Y + 0.5j}), {}, None),
    ("y.soft", saved(np.savetxt, Y), {}, None),
    ("y.cfile", (Y - 0.1j).astype("<c8").tobytes(), {}, None),
    ("y", (Y - 0.1j).astype("<c16").tobytes(), {"form": "cf64"}, None),
    ("y.sigmf", sigmf_archive((Y + 1j).astype(">c8").tobytes(), "cf32_be"), {}, None),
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
        (saved(np.save, np.full((2, 6), "a")), "bits or numbers, not <U1"),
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


def test_packed_bits_have_the_first_highest_and_each_frame_starts_a_byte(tmp_path):
    frames = [[1, 0, 0, 0, 1, 0, 1, 1, 0, 1], [0] * 9 + [1]]
    written = {"packed": b"\x8b\x40\0\x40", "packed-lsb": b"\xd1\x02\0\x02"}
    for form, content in {**written, "packed-hex": b"8b40\n0040\n"}.items():
        write_frames(tmp_path / "x", frames, form=form)
        assert (tmp_path / "x").read_bytes() == content
    (tmp_path / "x").write_bytes(b"\x8b\x41\0\x40")
    with pytest.warns(UserWarning, match="each must start a byte"):
        read_frames(tmp_path / "x", 10, soft=False, form="packed")


@pytest.mark.parametrize("n", [1, 8, 13])
def test_whatever_is_written_is_read_back(tmp_path, monkeypatch, n):
    monkeypatch.setattr(binary, "CHUNK_VALUES", 40)
    frames = np.random.default_rng(n).integers(0, 2, (700, n))
    for form in OUTPUT_FORMS:
        write_frames(tmp_path / "x.bin", frames, form=form)
        told = None if form == "text" else form
        assert np.array_equal(read_frames(tmp_path / "x.bin", n, soft=False, form=told), frames)
    for suffix in ("u8", "i8", "i16", "f32", "cadu", "cf32", "npy", "npz", "mat", "hex", "wav"):
        write_frames(tmp_path / f"x.{suffix}", frames)
        assert np.array_equal(read_frames(tmp_path / f"x.{suffix}", n, soft=False), frames)
        write_frames(tmp_path / f"x.{suffix}", 1.25 - 2 * frames)
        assert np.array_equal(
            read_frames(tmp_path / f"x.{suffix}", n, soft=True), 1.25 - 2 * frames
        )


@pytest.mark.parametrize(
    "text",
    [
        "8B4A\r\n05FF",
        "0x8b, 0x4a, 0x5, 0xff,",
        "@10 8b_4a /* a\nb */ @11 05ff // c",
        "16'h8b4a 16'h05ff",
    ],
)
def test_packed_hexadecimal_as_people_save_it(tmp_path, text):
    (tmp_path / "x").write_text(text)
    frames = read_frames(tmp_path / "x", 16, soft=False, form="packed-hex")
    assert np.packbits(frames).tobytes().hex() == "8b4a05ff"


@pytest.mark.parametrize(
    ("text", "form", "message"),
    [
        ("@0 1 2\n@3 4", "hex", r":2: the address '@3' leaves a gap or goes back; expected @2"),
        ("1\nxx\n2", "hex", ":2: 'xx' has no known value"),
        ("1\n2g", "hex", ":2: '2g' is not hexadecimal"),
        ("8b4ae5f1a9", "hex", "--format packed-hex"),
        ("8b\n4a5", "packed-hex", ":2: '4a5' is no whole number of bytes"),
    ],
)
def test_bad_hexadecimal_is_refused(tmp_path, text, form, message):
    (tmp_path / "x").write_text(text)
    with pytest.raises(GdbfError, match=message):
        read_frames(tmp_path / "x", 1, soft=True, form=form)


def test_a_memory_that_was_not_filled(tmp_path):
    (tmp_path / "x").write_text("// 0x00000000\n01\nff\nxx\nxx\n")
    with pytest.warns(UserWarning, match=":4: left out 2 unknown words"):
        assert read_frames(tmp_path / "x", 2, soft=True, form="hex").tolist() == [[1, -1]]


@pytest.mark.parametrize("name", ["y.bin", "y.i8", "y.cf32"])
@pytest.mark.parametrize(
    ("content", "what"),
    [
        (b"\x89HDF\r\n\x1a\n" + bytes(40), "HDF5"),
        (archive({"y": bytes(6)}), "tar archive"),
        (saved(scipy.io.wavfile.write, 8000, Y.ravel()), "WAV"),
        (gzip.compress(bytes(6)), "gzip"),
        (bz2.compress(bytes(6)), "bzip2"),
        (lzma.compress(bytes(6)), "xz"),
        (b"PK\x03\x04" + bytes(44), "zip archive"),
    ],
    ids=range(7),
)
def test_containers_are_refused_by_name(tmp_path, name, content, what):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(GdbfError, match=what):
        read_frames(tmp_path / name, 1, soft=True)


@pytest.mark.filterwarnings("ignore:.*the samples run")
@pytest.mark.parametrize(
    ("datatype", "dtype"),
    [("ri8", "i1"), ("ru16_be", ">u2"), ("rf64_le", "<f8"), ("ci32_le", "<i4"), ("cu8", "u1")],
)
def test_sigmf_types_headers_and_other_names(tmp_path, datatype, dtype):
    values = np.arange(2, 26).astype(dtype)
    complex_ = datatype[0] == "c"
    (tmp_path / "a.dat").write_bytes(
        b"abc" + values[:8].tobytes() + b"d" + values[8:].tobytes() + b"ef"
    )
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 3},
        {"core:sample_start": 8 >> complex_, "core:header_bytes": 1},
    ]
    meta = sigmf_meta(datatype, captures, dataset="a.dat", trailing_bytes=2)
    (tmp_path / "y.sigmf-meta").write_bytes(meta)
    found = read_frames(tmp_path / "y.sigmf-meta", 6, soft=True)
    assert found.ravel().tolist() == values[:: 1 + complex_].tolist()


@pytest.mark.parametrize(
    ("meta", "message"),
    [
        (None, "y.sigmf-meta is not beside it"),
        (b"{", "line 1: not JSON"),
        (b"[]", "not SigMF metadata"),
        (sigmf_meta("cf16_le"), "'cf16_le', which SigMF does not define"),
        (sigmf_meta("ri8", num_channels=2), "2 interleaved channels"),
        (sigmf_meta("ri8", dataset="../y"), "in the same folder"),
        (sigmf_meta("ri8", trailing_bytes=-1), "core:trailing_bytes is '-1'"),
        (sigmf_meta("ri8", trailing_bytes=7), "shorter than its metadata says"),
    ],
    ids=range(8),
)
def test_bad_sigmf_is_refused(tmp_path, meta, message):
    (tmp_path / "y.sigmf-data").write_bytes(bytes(6))
    if meta:
        (tmp_path / "y.sigmf-meta").write_bytes(meta)
    with pytest.raises(GdbfError, match=message):
        read_frames(tmp_path / "y.sigmf-data", 6, soft=True)


def test_text_with_the_format_comment_or_with_soft_values(tmp_path):
    (tmp_path / "hard").write_text("# gdbf frames, format 1\n011010\n1 0 0 0 0 0\n")
    assert read_frames(tmp_path / "hard", 6, soft=False).tolist() == [
        [0, 1, 1, 0, 1, 0],
        [1, 0, 0, 0, 0, 0],
    ]
    (tmp_path / "soft").write_text("0.9 -1.2 -0.4 1.1 -1 0.7\n")
    assert read_frames(tmp_path / "soft", 6, soft=True).tolist() == [
        [0.9, -1.2, -0.4, 1.1, -1, 0.7]
    ]

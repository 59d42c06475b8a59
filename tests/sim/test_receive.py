"""`gdbf_sim.receive`: the receiver as a program calls it."""

import subprocess
import sys

import numpy as np
import psutil
import pytest

from gdbf_model import GdbfError, decode, encode_stream, load_design, write_frames
from gdbf_model.files.frames import binary, bit_string
from gdbf_sim.receive import receive

pytestmark = pytest.mark.filterwarnings("error")

DESIGN = load_design("ccsds-tc512")
INFORMATION = np.random.default_rng(1).integers(0, 2, (6, 256), dtype=np.uint8)
PERIOD = 32 + 512


def noisy(bits, sigma=0.4):
    return 1.0 - 2 * bits + np.random.default_rng(2).normal(0, sigma, np.shape(bits))


def capture(sync="tm", information=INFORMATION):
    return noisy(encode_stream(DESIGN, information, sync=sync))


def bits_of(frames):
    return [frame.bits.tolist() for frame in frames if frame.converged]


def is_open(path):
    return str(path) in [file.path for file in psutil.Process().open_files()]


def test_a_capture_gives_its_frames_and_its_summary(capsys):
    y = capture()
    y[2 * PERIOD + 32 : 3 * PERIOD] = np.random.default_rng(3).normal(size=512)
    y = np.concatenate([np.zeros(100), -y, np.zeros(7)])

    reception = receive(DESIGN, 30 * y, sync="tm", scale="auto")
    frames = list(reception)
    assert bits_of(frames) == np.delete(INFORMATION, 2, axis=0).tolist()
    assert [frame.number for frame in frames] == [1, 2, 3, 4, 5, 6]
    assert [frame.position for frame in frames] == list(range(132, len(y), PERIOD))
    assert [frame.skipped for frame in frames] == [100, 0, 0, 0, 0, 0]
    assert {(frame.phase, frame.mirrored) for frame in frames} == {(180, False)}
    assert (frames[2].problem, frames[2].iterations) == ("not converged", DESIGN.max_iterations)

    summary = reception.summary
    assert (summary.frames, summary.converged, summary.first_failed) == (6, 5, [3])
    assert (summary.symbols, summary.skipped, summary.gaps) == (len(y), 107, 2)
    (note,) = reception.notes
    assert float(note.removeprefix("the array: the scale is about ")) == pytest.approx(30, rel=0.1)
    assert reception.warnings == reception.hints == []
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("sync", [None, "tm", "tc", "faf320"])
def test_a_file_gives_what_the_command_gives(gdbf, tmp_path, sync):
    path = tmp_path / "pass.i8"
    np.round(-32 * capture(sync)).astype(np.int8).tofile(path)
    flag = f"--sync={sync}" if sync else "--sign=-1"
    printed = gdbf("decode", "ccsds-tc512", path, "--scale=32", "--json", flag).json

    reception = receive(DESIGN, str(path), sync=sync, scale=32, sign=None if sync else -1)
    frames = list(reception)
    assert bits_of(frames) == INFORMATION.tolist()
    assert [(bit_string(frame.bits), frame.iterations) for frame in frames] == [
        (frame["bits"], frame["iterations"]) for frame in printed["frames"]
    ]
    assert reception.summary.to_json() == printed["totals"]


def test_rows_decode_as_in_the_golden_model_and_are_left_as_they_were():
    rows = noisy(DESIGN.framing.encode(INFORMATION), sigma=0.6)
    before = rows.copy()
    reception = receive(DESIGN, rows)
    for frame, row in zip(reception, before, strict=True):
        expected = decode(DESIGN, row, trace=True)
        assert frame.bits.tolist() == expected.bits.tolist()
        assert (frame.iterations, frame.converged) == (expected.iterations, expected.converged)
        thresholds = [step.threshold for step in reception.trace(frame)]
        assert thresholds == [step.threshold for step in expected.trace]
    assert np.array_equal(rows, before)


def test_a_hint_is_data_and_a_warning_and_its_advice_works():
    samples = capture().view(complex)
    reception = receive(DESIGN, samples, sync="tm")
    with pytest.warns(UserWarning, match="--modulation qpsk"):
        assert list(reception) == []
    assert reception.hints == [
        "the array: no frame was found, but frames decode with --modulation qpsk"
    ]
    assert bits_of(receive(DESIGN, samples, sync="tm", modulation="qpsk")) == INFORMATION.tolist()


def test_the_readers_warnings_are_kept_too(tmp_path):
    path = tmp_path / "unnamed"
    capture()[:-100].astype(np.float32).tofile(path)
    with pytest.warns(UserWarning) as issued:
        reception = receive(DESIGN, path, sync="tm")
        assert bits_of(reception) == INFORMATION[:5].tolist()
    guess, cut = reception.warnings
    assert "assumed raw float32 samples" in guess
    assert "ends inside the frame" in cut
    assert [str(warning.message) for warning in issued] == [guess, cut]


def test_notes_are_passed_on_as_they_arise():
    notes = []
    reception = receive(DESIGN, encode_stream(DESIGN, INFORMATION), on_note=notes.append)
    assert notes == reception.notes == ["the array: holds hard bits, taken as y = +0.7 and -0.7"]


def test_frames_come_before_the_file_has_been_read_and_it_is_closed(tmp_path, monkeypatch):
    monkeypatch.setattr(binary, "CHUNK_VALUES", 1 << 16)
    path = tmp_path / "pass.f32"
    capture(information=np.tile(INFORMATION, (100, 1))).astype(np.float32).tofile(path)

    with receive(DESIGN, path, sync="tm") as reception:
        assert next(reception).number == 1
        assert next(reception).number == 2
        read, total = reception.progress
        assert read < total / 2
        assert is_open(path)
    assert not is_open(path)

    reception = receive(DESIGN, path, sync="tm")
    sizes = [len(frames) for frames in reception.batches()]
    assert max(sizes) < 300
    assert sum(sizes) == reception.summary.converged == 600
    assert not is_open(path)


def test_several_files_are_the_reads_of_a_page(tmp_path):
    design = load_design("flash-retry")
    information = np.random.default_rng(4).integers(0, 2, design.framing.k)
    y = noisy(design.framing.encode(information), sigma=0.42)
    paths = [tmp_path / name for name in ("low", "middle", "high")]
    for path, threshold in zip(paths, (-0.3, 0, 0.3), strict=True):
        write_frames(path, y < threshold, form="packed")

    reception = receive(design, paths)
    assert reception.design.mode == "soft"
    sent = decode(reception.design, 1.0 - 2 * design.framing.encode(information))
    assert bits_of(reception) == [sent.bits.tolist()]


def test_syndromes_may_be_an_array():
    design = load_design("tanner-bsc")
    words = np.random.default_rng(5).integers(0, 2, (3, 155), dtype=np.uint8)
    syndromes = [design.code.syndrome(word) for word in words]
    received = words ^ np.eye(3, 155, dtype=np.uint8)
    assert bits_of(receive(design, received, syndrome=syndromes)) == words.tolist()
    with pytest.raises(GdbfError, match="the syndromes: has 3 syndromes for 2 frames"):
        list(receive(design, received[:2], syndrome=syndromes))


@pytest.mark.parametrize(
    ("source", "keywords", "message"),
    [
        ("missing.i8", {}, "missing.i8: cannot read"),
        ([], {}, "the array: holds no frames"),
        ([[1, 2], [3]], {}, "the array: its rows differ in length"),
        (np.ones((3, 100)), {}, r"has the shape \(3, 100\); expected \(frames, 512\)"),
        (np.ones(512), {"format": "packed"}, "an array's format is stream or columns"),
        (np.ones(512), {"variable": "y"}, "only a .mat or .npz file has variables"),
        (np.ones(512), {"sync": "asm"}, "expected tm, tc"),
        (np.ones(512), {"sync": 0x1ACFFC1D}, "a string of hex digits"),
        (np.ones(512), {"modulation": "8psk"}, "modulation is '8psk'"),
        (np.ones(512), {"scale": 0}, "scale is 0"),
        (np.ones(512), {"scale": "32"}, "scale is '32'"),
        (np.ones(512), {"offset": np.nan}, "offset is nan"),
        (np.ones(512), {"sign": 2}, "sign is 2"),
    ],
)
def test_bad_input_is_refused_at_the_call(source, keywords, message):
    with pytest.raises(GdbfError, match=message):
        receive(DESIGN, source, **keywords)


def test_importing_the_receiver_loads_no_simulator():
    check = "import sys, gdbf_sim.receive; sys.exit('gdbf_sim.engines' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0

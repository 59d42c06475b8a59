"""`gdbf encode` and `gdbf decode` on files as other CCSDS projects have them."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gdbf_model import load_design, quantise
from gdbf_model.files.frames import OUTPUT_FORMS, binary
from gdbf_model.files.frames.levels import Levels

SAMPLES = Path(__file__).parent / "samples"
WORDS = [
    "8b4ae5f1a94106a0e903a356796297e3",
    "956a26afbccdafe51b5ac63153e1c089",
    "62f90a945f5693c6810dd3eb5d452a2a",
]
BITS = np.unpackbits(np.frombuffer(bytes.fromhex("".join(WORDS)), np.uint8))
Y = 1.0 - 2 * BITS + np.random.default_rng(1).normal(0, 0.3, 384)
HEX = ("--output-format", "packed-hex")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(gdbf):
    """Run a command whose third word is a file, among the samples or else in the folder."""

    def command(line, *more):
        verb, design, name, *flags = line.split()
        file = SAMPLES / name if (SAMPLES / name).exists() else name
        return gdbf(verb, design, file, *flags, *more)

    return command


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("encode tc128-awgn tc_info_packed.bin --format packed", None),
        ("encode tc128-awgn tc_info_packed.hex --format packed-hex", None),
        ("decode tc128-awgn tc_words_packed.bin --format packed --set channel=bsc", "its alpha"),
        ("decode tc128-awgn tc_words_packed.bin --format packed", None),
        ("decode tc128-awgn tc_cut.i8 --scale 40", "3 frames of 128 and 50 left over"),
        ("decode tc128-awgn tc_cltu.f32 --sync tc --set randomiser=ccsds-tc", None),
        ("decode tc128-awgn tc_memory_5_bits.hex --format hex --scale core", None),
        ("decode tc128-awgn tc_memory_5_bits.hex --format hex --scale auto", None),
        ("decode tc128-awgn tc_bpsk.sigmf-data", None),
        ("decode tc128-awgn tc_bpsk.sigmf-meta", None),
        ("decode tc128-awgn tc_bpsk.sigmf-data --format cf32", None),
    ],
)
def test_the_three_words(run, line, warning):
    done = run(line, *HEX)
    assert (done.status, done.out.split()) == (0, WORDS)
    assert warning in done.err if warning else "warning" not in done.err


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("encode tc128-awgn tc_info_packed.bin", "--format packed reads it as 3 frames"),
        ("encode tc128-awgn tc_info_packed.hex", "--format packed-hex reads it as 3 frames"),
        ("encode tc128-awgn tc_zero_packed.bin", "assumed one bit a byte.*packed would fit too"),
        ("decode tc128-awgn tc_words_packed.bin --set channel=bsc", "--format packed reads it"),
        ("decode tc128-awgn tc_words_packed.bin --format packed-lsb", "packed and packed-lsb"),
        ("decode tc128-awgn tc_memory_5_bits.hex", "--format hex"),
        ("decode tc128-awgn tc_memory_5_bits.hex --format hex --scale 6", "all of one sign"),
        ("decode tc128-awgn tc_cut.i8 --scale 10", "100% of the samples are clipped"),
        ("decode tc128-awgn tc_cut.i8 --scale core", "outside the core's -16 to 15"),
        ("decode tc128-awgn tc_cltu.f32", "decode with --sync tc --set randomiser=ccsds-tc\n"),
        ("decode tc128-awgn tc_cut.i8 --scale 40 --sign auto", "cannot tell.*GNU Radio"),
        ("decode c2-8160-awgn c2_one_positive.i8 --scale 32", "decode with --sign -1\n"),
        ("decode c2-8160-awgn c2_randomised.i8 --scale 32", "with --set randomiser=ccsds-tm\n"),
        ("decode ccsds-c2 c2_cadu.i8 --scale 32", "decode with --sync tm\n"),
    ],
)
def test_the_flag_that_would_work_is_named(run, line, said):
    assert re.search(said, run(line).err)


@pytest.mark.parametrize(
    "line",
    [
        "decode c2-8160-awgn c2_one_positive.i8 --sign auto",
        "decode c2-8160-awgn c2_randomised.i8 --set randomiser=ccsds-tm",
        "decode c2-8160-awgn c2_cadu.i8 --set randomiser=ccsds-tm --sync tm",
    ],
)
def test_one_telemetry_frame_in_three_forms(run, line):
    frame = np.packbits(np.fromfile(SAMPLES / "c2_one_positive.i8", np.int8) > 0)
    done = run(line, "--scale", "32", *HEX)
    assert done.out.split() == [frame.tobytes().hex()]
    assert "warning" not in done.err


def test_encode_refuses_a_cut_file_and_prints_nothing(run):
    Path("cut.bin").write_bytes(bytes(range(20)))
    done = run("encode tc128-awgn cut.bin --format packed")
    assert (done.status, done.out) == (2, "")
    assert "2 frames of 64 and 32 left over" in done.err


def test_packed_zeros_are_eight_frames(run):
    done = run("encode tc128-awgn tc_zero_packed.bin --format packed", *HEX)
    assert done.out.split() == ["00" * 16] * 8


@pytest.mark.parametrize("name", ["out.u8", "out.i8", "out.f32", "out.npy", "out.bin", "out.cadu"])
@pytest.mark.parametrize("channel", ["awgn", "bsc"])
def test_decode_reads_what_encode_writes(run, name, channel):
    run(f"encode tc128-awgn tc_info_bits.txt -o {name}")
    assert run(f"decode tc128-awgn {name} --set channel={channel}", *HEX).out.split() == WORDS


@pytest.mark.parametrize("form", OUTPUT_FORMS)
@pytest.mark.parametrize("sync", ["tm", "tc", "0xEB90a"])
def test_decode_reads_the_stream_that_encode_writes(run, form, sync):
    """A frame of this code is no whole number of bytes."""
    design = "tanner-awgn {} --set randomiser=ccsds-tm --set output=information"
    run(f"encode {design.format('tc_info_bits.txt')} --sync {sync} --output-format {form} -o out")
    told = () if form == "text" else ("--format", form)
    done = run(f"decode {design.format('out')} --sync {sync}", *told, *HEX)
    assert done.out.split() == [word[:16] for word in WORDS]


def test_encode_writes_the_standards_cltu_and_marker(run):
    run("encode ccsds-tc128 tc_info_bits.txt --sync tc -o out.u8")
    expected = np.fromfile(SAMPLES / "tc_cltu.f32", "<f4") < 0
    assert np.array_equal(np.fromfile("out.u8", np.uint8), expected)
    lines = run("encode tc128-awgn tc_info_bits.txt --sync tm", *HEX).out.split()
    assert lines == [f"1acffc1d{word}" for word in WORDS]


def test_text_that_a_release_wrote_under_a_raw_name(run):
    run("encode tc128-awgn tc_info_bits.txt -o out.u8 --output-format text")
    assert run("decode tc128-awgn out.u8", *HEX).out.split() == WORDS


def test_complex_samples_as_bpsk_and_as_qpsk(run):
    (Y + 0.2j).astype("<c8").tofile("bpsk.cfile")
    assert run("decode tc128-awgn bpsk.cfile", *HEX).out.split() == WORDS
    np.round(1000 * Y).astype("<i2").tofile("qpsk.cs16")
    line = "decode tc128-awgn qpsk.cs16 --scale auto"
    assert run(line, "--modulation", "qpsk", *HEX).out.split() == WORDS
    assert "decode with --modulation qpsk" in run(line).err


def test_hexadecimal_samples_that_fill_their_bytes(run):
    samples = quantise(load_design("tc128-awgn"), Y).astype(np.int8)
    Path("y.hex").write_text(samples.tobytes().hex("\n"))
    assert run("decode tc128-awgn y.hex --format hex --scale core", *HEX).out.split() == WORDS


def test_samples_that_the_receiver_clipped(run):
    np.clip(200 * Y, -127, 127).astype(np.int8).tofile("y.i8")
    assert "clipped before they were saved" in run("decode tc128-awgn y.i8 --scale auto").err


def test_a_failed_frame_is_marked_named_or_dropped(run):
    np.save("y.npy", np.insert(Y, 128, np.random.default_rng(2).normal(size=128)))
    done = run("decode tc128-awgn y.npy -o out.txt")
    assert Path("out.txt").read_text().splitlines()[2].startswith("# frame 2: not converged")
    done = run("decode tc128-awgn y.npy", *HEX)
    assert (done.status, len(done.out.split())) == (0, 4)
    assert "holds the wrong bits of the frames that failed: 2." in done.err
    assert run("decode tc128-awgn y.npy --failed drop", *HEX).out.split() == WORDS


def test_an_error_late_in_a_file_leaves_the_old_output(run, monkeypatch):
    monkeypatch.setattr(binary, "CHUNK_VALUES", 128)
    np.append(np.tile(Y, 200)[:-1], np.nan).astype("<f4").tofile("y.f32")
    Path("out").write_text("old")
    done = run("decode tc128-awgn y.f32 -o out --json")
    assert (done.status, done.out) == (2, "")
    assert "frame 600: value 128 is 'nan'" in done.err
    assert {path.name for path in Path().iterdir()} == {"y.f32", "out"}
    assert Path("out").read_text() == "old"


def test_pipes_in_and_out():
    def piped(line, data):
        command = [sys.executable, "-m", "gdbf_cli", *line.split(), "--sync", "tc"]
        command += ["--format", "packed", "--output-format", "packed"]
        return subprocess.run(command, input=data, capture_output=True, check=True).stdout

    data = np.random.default_rng(3).bytes(4000)
    assert piped("decode ccsds-tc128 /dev/stdin -o -", piped("encode ccsds-tc128 -", data)) == data


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "f4"])
@pytest.mark.parametrize("sample_bits", [2, 5, 8, 10])
def test_the_quick_quantiser_is_the_models(dtype, sample_bits):
    design = load_design("tc128-awgn", sample_bits=sample_bits)
    values = np.arange(-128, 128).astype(dtype).reshape(2, -1)
    for scale, offset in ((32, 0), (-24, 0), (7.3, 127.5)):
        expected = quantise(design, (values.astype(float) - offset) / scale)
        assert np.array_equal(Levels(scale, offset).samples(design, values), expected)

"""`gdbf decode` and `gdbf encode` on the forms that links and recordings take."""

import gzip
import io
import json
import lzma
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

from gdbf_model import encode_stream, load_design

SAMPLES = Path(__file__).parent / "samples"
PACKED = "--output-format packed -o out.bin"
MARKER = bytes.fromhex("1acffc1d")


def sample(name):
    return (SAMPLES / name).read_bytes()


def written():
    return Path("out.bin").read_bytes()


@pytest.fixture
def run(gdbf, tmp_path, monkeypatch):
    """Run a command in an empty folder. A word that names a sample stands for that file."""
    monkeypatch.chdir(tmp_path)

    def command(line, *more):
        words = [SAMPLES / word if (SAMPLES / word).is_file() else word for word in line.split()]
        return gdbf(*words, *more)

    return command


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("ccsds-c2 codeblocks2.cadu --sync tm --codewords 2", "sent4.bin"),
        ("ccsds-c2 nrzm.cadu --sync tm --differential", "sent2.bin"),
        ("ccsds-c2 on_q.cs8 --sync tm --scale auto", "sent2.bin"),
        ("ccsds-c2 i_late.cf32 --sync tm --modulation oqpsk", "sent_by_radio.bin"),
        ("ccsds-c2 gnuradio_meta.f32 --sync tm", "sent_by_radio.bin"),
        ("ccsds-tc128 part2.sigmf-meta --sync tc --scale auto", "part2_expected.bin"),
        ("ccsds-tc128 packed.sigmf.gz --sync tc --scale auto", "part2_expected.bin"),
    ],
)
def test_a_capture_gives_what_was_sent(run, line, expected):
    done = run(f"decode {line} {PACKED}")
    assert written() == sample(expected)
    assert "warning" not in done.err


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("ccsds-tc128 short_tc.bin --sync tc", "short_tc_expected.cltu"),
        ("ccsds-tc128 command.bin --sync tc --tail corrigendum", "command_new_tail.cltu"),
        ("ccsds-c2 sent4.bin --sync tm --codewords 2", "codeblocks2.cadu"),
        ("ccsds-c2 sent2.bin --sync tm", "plain.cadu"),
    ],
)
def test_encode_writes_the_standards_stream(run, line, expected):
    run(f"encode {line} --format packed {PACKED}")
    assert written() == sample(expected)


def test_nrz_m_is_the_running_sum_of_the_stream(run):
    run(f"encode ccsds-c2 sent2.bin --format packed --sync tm --differential {PACKED}")
    plain = np.unpackbits(np.frombuffer(sample("plain.cadu"), np.uint8))
    assert written() == np.packbits(np.cumsum(plain) % 2).tobytes()


def test_a_cltu_may_have_no_tail(run):
    run(f"encode ccsds-tc128 command.bin --format packed --sync tc --tail none {PACKED}")
    assert written() == sample("command_new_tail.cltu")[:-16]


@pytest.mark.parametrize("line_length", [64, 104])
def test_text_is_filled_too(run, line_length):
    bits = "".join(f"{byte:08b}" for byte in sample("short_tc.bin"))
    Path("command.txt").write_text(f"{bits[:line_length]}\n{bits[line_length:]}\n")
    run(f"encode ccsds-tc128 command.txt --sync tc {PACKED}")
    assert written() == sample("short_tc_expected.cltu")


def test_cadu_output_has_a_marker_before_each_frame(run):
    assert "--output-format cadu" in run("decode ccsds-c2 plain.cadu --sync tm -o out.cadu").err

    done = run("decode ccsds-c2 plain.cadu --sync tm --output-format cadu -o out.cadu")
    sent = sample("sent2.bin")
    assert Path("out.cadu").read_bytes() == MARKER + sent[:892] + MARKER + sent[892:]
    assert "warning" not in done.err


def test_a_dropout_of_zeros_is_a_gap(run):
    done = run("decode ccsds-c2 dropout.cadu --set randomiser=none --sync tm --json")
    frames = [(frame["position"], frame["skipped"]) for frame in done.json["frames"]]
    assert frames == [(32, 0), (2 * 8192 + 32, 8192)]


def test_a_flip_within_a_cltu_gives_no_inverted_command(run):
    done = run(f"decode ccsds-tc512 cltu_flip.f32 --sync tc {PACKED}")
    assert written() == sample("cltu_sent.bin")[:64]
    assert "frame 3 at symbol 1,088, phase 0: failed: the phase seems to flip" in done.out
    assert "leaves out the frames that failed: 3-6" in done.err


@pytest.mark.parametrize(
    ("line", "flags"),
    [
        ("codeblocks2.cadu", "--codewords 2"),
        ("nrzm.cadu", "--differential"),
        ("i_late.cf32 --modulation qpsk", "--modulation oqpsk"),
        ("plain.cadu --differential", "no --differential"),
    ],
)
def test_a_hint_names_the_flag_that_decodes(run, line, flags):
    assert f"decode with {flags}\n" in run(f"decode ccsds-c2 {line} --sync tm").err


def test_there_is_no_hint_where_no_flag_does_better(run):
    done = run("decode ccsds-tc512 noisy_cltu.f32 --sync tc --json")
    assert (done.json["totals"]["frames"], done.json["totals"]["converged"]) == (6, 2)
    assert "decode with" not in done.err


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_random_bytes_draw_only_our_own_warnings(run):
    done = run("decode ccsds-c2 noise.rec --sync tm")
    warnings = [line for line in done.err.splitlines() if "warning" in line]
    assert done.status == 1
    assert [line.count("noise.rec: ") for line in warnings] == [1, 1]


def test_a_frame_may_end_in_half_a_byte(run):
    assert "--format packed-hex" in run("decode tanner-bsc odd_digits.hex --format hex").err
    run("decode tanner-bsc odd_digits.hex --format packed-hex -o out.txt")
    assert Path("out.txt").read_text() == (SAMPLES / "odd_digits_expected.txt").read_text()


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        ("decode ccsds-c2 plain.cadu --sync tm --sign -1", "--sign"),
        ("decode ccsds-c2 plain.cadu --sync tm --scale auto", "--scale"),
        ("decode ccsds-c2 plain.cadu --sync tm --syndrome-format bytes", "--syndrome-format"),
        ("decode ccsds-c2 plain.cadu --sync tm --failed keep --json", "--failed"),
        ("decode ccsds-tc128 tc_cltu.f32 --sync tc --codewords 2", "--codewords"),
        ("decode ccsds-tc128 tc_words_packed.bin --format packed --codewords 2", "--codewords"),
        ("decode ccsds-tc128 tc_zero_packed.bin --format packed --modulation qpsk", "--modulation"),
        ("decode ccsds-tc128 part2.sigmf-meta --sync tc --scale 40 --format int8", "--format"),
        ("decode ccsds-tc128 part2.sigmf-meta --sync tc --scale 40 --variable y", "--variable"),
        ("decode flash-retry gz_lo.bin gz_mid.bin gz_hi.bin --set modes.hard.alpha=1", "--set"),
        ("encode ccsds-tc128 command.bin --format packed --sync tm --tail none", "--tail"),
        ("encode ccsds-tc128 command.bin --format packed --codewords 2", "--codewords"),
        ("encode ccsds-tc128 command.bin --format packed --sync tc --json", "--sync"),
    ],
)
def test_a_flag_without_effect_is_named(run, line, flag):
    done = run(line)
    (warning,) = [line for line in done.err.splitlines() if "has no effect" in line]
    assert done.status == 0
    assert f" {flag} " in warning


@pytest.mark.parametrize(
    "line",
    [
        "decode ccsds-c2 plain.cadu",
        "decode flash-retry gz_lo.bin gz_mid.bin gz_hi.bin",
        "encode ccsds-c2 sent2.bin --format packed",
        "encode ccsds-c2 sent2.bin --format packed --output-format cadu -o out.bin",
    ],
)
def test_an_empty_marker_is_refused(run, line):
    done = run(line, "--sync", "")
    assert done.status == 2
    assert "--sync '': expected tm, tc" in done.err


def test_information_must_fill_its_codeblocks(run):
    done = run(f"encode ccsds-c2 sent4.bin --format packed --sync tm --codewords 3 {PACKED}")
    assert "has 4 frames, and --codewords 3 needs a multiple of 3" in done.err
    assert not Path("out.bin").exists()


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("core:dataset", r'"\ud800"'),
        ("core:dataset", r'"a\u0000"'),
        ("core:offset", "9" * 5000),
        ("core:num_channels", "1e999"),
        ("core:trailing_bytes", "NaN"),
    ],
    ids=["surrogate", "null", "long", "infinite", "nan"],
)
def test_bad_sigmf_metadata_gives_a_short_error(run, key, value):
    Path("bad.sigmf-meta").write_text(f'{{"global": {{"core:datatype": "ri8", "{key}": {value}}}}}')
    done = run("decode ccsds-c2 bad.sigmf-meta --sync tm")
    assert done.status == 2
    assert done.err.startswith(f"gdbf: error: bad.sigmf-meta: {key} is ")
    assert len(done.err) < 150


def test_a_sigmf_capture_may_count_from_the_start_of_its_dataset(run):
    metadata = json.loads(sample("part2.sigmf-meta"))
    metadata["captures"][0]["core:sample_start"] = 0
    Path("own.sigmf-meta").write_text(json.dumps(metadata))
    Path("part2.dat").write_bytes(sample("part2.dat"))
    run(f"decode ccsds-tc128 own.sigmf-meta --sync tc --scale auto {PACKED}")
    assert written() == sample("part2_expected.bin")


def as_zip(tar):
    zipped = io.BytesIO()
    with tarfile.open(fileobj=io.BytesIO(tar)) as source, zipfile.ZipFile(zipped, "w") as target:
        for member in filter(tarfile.TarInfo.isfile, source):
            target.writestr(member.name, source.extractfile(member).read())
    return zipped.getvalue()


@pytest.mark.parametrize(("suffix", "pack"), [("xz", lzma.compress), ("zip", as_zip)])
def test_other_sigmf_archives_are_read_unless_they_are_cut(run, suffix, pack):
    path = Path(f"pass.sigmf.{suffix}")
    archive = pack(gzip.decompress(sample("packed.sigmf.gz")))
    command = f"decode ccsds-tc128 {path} --sync tc --scale auto {PACKED}"
    path.write_bytes(archive)
    run(command)
    assert written() == sample("part2_expected.bin")

    path.write_bytes(archive[: len(archive) // 2])
    assert "not a whole tar or zip archive" in run(command).err


def test_a_damaged_header_of_gnu_radio_is_refused(run):
    recording = bytearray(sample("gnuradio_meta.f32"))
    recording[40150] = 0
    Path("pass.f32").write_bytes(recording)
    assert "byte 40,150: expected a GNU Radio" in run("decode ccsds-c2 pass.f32 --sync tm").err


def test_a_page_may_hold_a_gzip_file(run):
    done = run(f"decode flash-retry gz_mid.bin gz_lo.bin gz_hi.bin {PACKED}")
    assert done.out == "# frame 1: converged after 3 iterations\n"
    assert written().startswith(b"\x1f\x8b")


@pytest.mark.parametrize(
    "data", [b"\0", b"0101 1101\n", b"# gdbf frames, format 1\n", b"\x93NUMPY\x01\0", b"PK\3\4"]
)
def test_a_page_may_hold_anything(run, data):
    design = load_design("flash-retry")
    information = np.resize(np.unpackbits(np.frombuffer(data, np.uint8)), design.framing.k)
    page = np.packbits(encode_stream(design, information)).tobytes()
    for name in ("low", "middle", "high"):
        Path(name).write_bytes(page)
    done = run(f"decode flash-retry low middle high {PACKED}")
    assert written() == page
    assert "warning" not in done.err


@pytest.mark.parametrize("key", ["max_iterations", "modes.soft.max_iterations"])
def test_an_override_reaches_the_mode_that_decodes(run, key):
    done = run(f"decode flash-retry gz_mid.bin gz_lo.bin gz_hi.bin --set {key}=2 {PACKED}")
    assert done.out == "# frame 1: not converged after 2 iterations\n"

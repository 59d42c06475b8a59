"""`encode_stream`: frames with their markers, as `gdbf encode` writes them."""

import numpy as np
import pytest

from gdbf_model import GdbfError, encode_stream, load_design

ATTACHED_SYNC_MARKER = bytes.fromhex("1acffc1d")
START_SEQUENCE = bytes.fromhex("034776c7272895b0")
TAIL_SEQUENCE = bytes.fromhex("55555556aaaaaaaa5555555555555555")


def two_frames(name):
    """Return a design, the information of two frames, and the bytes of each frame."""
    design = load_design(name)
    information = np.random.default_rng(1).integers(0, 2, (2, design.framing.k))
    first, second = np.packbits(design.framing.encode(information), axis=1)
    return design, information, first.tobytes(), second.tobytes()


def stream_bytes(*arguments, **keywords):
    return np.packbits(encode_stream(*arguments, **keywords)).tobytes()


@pytest.mark.parametrize(
    ("sync", "marker"), [(None, b""), ("tm", ATTACHED_SYNC_MARKER), ("0xEB90", b"\xeb\x90")]
)
def test_a_marker_goes_before_each_frame(sync, marker):
    design, information, first, second = two_frames("ccsds-tc512")
    assert stream_bytes(design, information, sync=sync) == marker + first + marker + second


@pytest.mark.parametrize(("name", "tail"), [("ccsds-tc128", TAIL_SEQUENCE), ("ccsds-tc512", b"")])
def test_a_cltu_has_one_start_and_only_the_short_code_has_a_tail(name, tail):
    design, information, first, second = two_frames(name)
    expected = START_SEQUENCE + first + second + tail
    assert stream_bytes(design, information.ravel(), sync="tc") == expected


def test_a_file_gives_what_the_command_writes(gdbf, tmp_path):
    source = tmp_path / "command.bin"
    source.write_bytes(b"sixteen bytes...")
    output = tmp_path / "command.cltu"
    gdbf("encode", "ccsds-tc128", source, "--format=packed", "--sync=tc", "-o", output)
    design = load_design("ccsds-tc128")
    assert stream_bytes(design, source, sync="tc", format="packed") == output.read_bytes()


@pytest.mark.parametrize(
    ("information", "message"),
    [
        ([0] * 65, "the information: has 65 bits, which is 1 frames of 64 and 1 left over"),
        ([0] * 63 + [2], "the information: frame 1: value 64 is '2'"),
        ([], "the information: holds no frames"),
    ],
)
def test_bad_information_is_refused(information, message):
    with pytest.raises(GdbfError, match=message):
        encode_stream(load_design("ccsds-tc128"), information, sync="tc")

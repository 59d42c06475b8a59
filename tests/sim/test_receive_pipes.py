"""The receiver on a pipe, whose frames come out while it is still open."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from gdbf_model import GdbfError, encode_stream, load_design
from gdbf_model.files.frames import binary, bit_string
from gdbf_sim.receive import receive

pytestmark = pytest.mark.skipif(os.name != "posix", reason="Windows cannot wait for a pipe")

DESIGN = load_design("ccsds-tc128")
INFORMATION = np.random.default_rng(1).integers(0, 2, (4, 64), dtype=np.uint8)
THREE_CLTUS = Path(__file__).parents[1] / "cli" / "samples" / "three_cltus.u8"
PATIENCE_SECONDS = 120


@pytest.fixture(autouse=True)
def short_pauses_and_no_hang(monkeypatch):
    def give_up(*_):
        pytest.fail("the receiver waits for the end of the pipe")

    monkeypatch.setattr(binary, "_PIPE_SECONDS", 0.01)
    former = signal.signal(signal.SIGALRM, give_up)
    signal.alarm(PATIENCE_SECONDS)
    yield
    signal.alarm(0)
    signal.signal(signal.SIGALRM, former)


@contextmanager
def open_pipe():
    """Give the name of a pipe, and the file that writes to it."""
    read_end, write_end = os.pipe()
    with os.fdopen(read_end, "rb"), os.fdopen(write_end, "wb", buffering=0) as writer:
        yield f"/dev/fd/{read_end}", writer


def as_floats(bits):
    return (1 - 2.0 * bits).astype("<f4").tobytes()


def as_bit_strings(bits):
    return f"{bit_string(bits)}\n".encode()


def as_row(bits):
    return " ".join(map(str, 1 - 2.0 * bits)).encode() + b"\r\n"


def as_column_with_decimal_commas(bits):
    return b"".join(b"-0,9\n" if bit else b"0,9\n" for bit in bits)


@pytest.mark.parametrize("sync", [None, "tm", "tc"])
@pytest.mark.parametrize(
    ("form", "written"),
    [
        ("float32", as_floats),
        ("packed", lambda bits: np.packbits(bits).tobytes()),
        (None, as_bit_strings),
        (None, as_row),
        (None, as_column_with_decimal_commas),
    ],
)
def test_each_frame_comes_out_before_the_next_is_written(sync, form, written):
    streams = [written(encode_stream(DESIGN, row, sync=sync)) for row in INFORMATION]
    with open_pipe() as (name, writer):
        writer.write(streams[0])
        reception = receive(DESIGN, name, sync=sync, format=form)
        frames = [next(reception)]
        for stream in streams[1:]:
            writer.write(stream)
            frames.append(next(reception))
        writer.close()
        assert list(reception) == []
    assert [frame.bits.tolist() for frame in frames if frame.converged] == INFORMATION.tolist()
    assert reception.warnings == []


def test_a_cltu_goes_on_after_a_pause():
    stream = as_floats(encode_stream(DESIGN, INFORMATION, sync="tc"))
    cut = 4 * (64 + 2 * 128 + 50) + 1
    with open_pipe() as (name, writer):
        writer.write(stream[:cut])
        reception = receive(DESIGN, name, sync="tc", format="float32")
        frames = [next(reception), next(reception)]
        writer.write(stream[cut:])
        writer.close()
        frames += reception
    assert [frame.bits.tolist() for frame in frames if frame.converged] == INFORMATION.tolist()
    assert reception.summary.skipped == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [(b"0101", ":4: has 4 bits; expected 128"), (b"a title", ":4: value 1 is 'a'")],
)
def test_a_later_bad_line_is_refused_by_its_number(line, message):
    with open_pipe() as (name, writer):
        writer.write(b"# a comment\n" + as_bit_strings(encode_stream(DESIGN, INFORMATION[0])))
        reception = receive(DESIGN, name)
        next(reception)
        writer.write(b"\n" + line)
        writer.close()
        with pytest.raises(GdbfError, match=message):
            next(reception)


def test_a_signal_keeps_the_frames_so_far(tmp_path):
    output = tmp_path / "frames.bin"
    command = [sys.executable, "-m", "gdbf_cli", "decode", "ccsds-tc128", "-", "--format=bytes"]
    command += ["--sync=tc", "--trace", "--output-format=packed", "-o", output]
    with subprocess.Popen(command, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            process.stdin.write(THREE_CLTUS.read_bytes())
            assert any(line.startswith(b"# frame 4 ") for line in process.stdout)
        finally:
            process.terminate()
        assert process.wait() == 128 + signal.SIGTERM

    frames = receive(DESIGN, THREE_CLTUS, sync="tc", format="bytes")
    assert output.read_bytes() == np.packbits([frame.bits for frame in frames]).tobytes()

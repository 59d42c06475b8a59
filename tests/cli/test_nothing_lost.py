"""No command destroys its input, or loses its files to a signal or a broken standard output."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from gdbf_model import GdbfError, load_design, write_code
from gdbf_sim.cosim import Report, regression


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_code(load_design("tanner-bsc").code, "k.alist")
    Path("link.toml").symlink_to("k.alist")
    Path("own.toml").write_text('code = "k.alist"\n')
    Path("words").write_text(("0" * 155 + "\n") * 3)
    Path("message").write_text("0" * 64)
    Path("soft.csv").symlink_to("k.alist")
    Path("hard.alist").hardlink_to("k.alist")


def contents():
    return {path: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    "command",
    [
        "simulate k.alist --at 0.05 --save-failures k.alist",
        "simulate own.toml --at 0.05 --restart -o soft.csv",
        "encode k.alist message -o k.alist",
        "encode k.alist message -o message",
        "decode own.toml words -o hard.alist",
        "decode k.alist words -o words",
        "export k.alist -o hard.alist",
        "cosim k.alist --junit k.alist",
        "cosim k.alist --replay words --waves words",
        "regress tanner-bsc own.toml --junit soft.csv",
        "synth k.alist --netlist k.alist",
        "loops k.alist --at 0.05 -o soft.csv",
        "tune own.toml --at 0.05 -o link.toml",
    ],
)
def test_an_output_that_is_an_input_is_refused(gdbf, command):
    before = contents()
    done = gdbf(*command.split())
    assert (done.status, done.out) == (2, "")
    assert f"{command.split()[-1]}: cannot write: it is also" in done.err
    assert contents() == before


def test_two_outputs_do_not_share_a_file(gdbf):
    done = gdbf("cosim", "k.alist", "--junit", "x", "--waves", "./x")
    assert (done.status, done.err) == (2, "gdbf: error: x: named for both --junit and --waves\n")


def process(*arguments, **keywords):
    command = [sys.executable, "-m", "gdbf_cli", *arguments]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, check=False, **keywords)


def test_files_are_written_when_the_reader_has_left():
    reader, writer = os.pipe()
    os.close(reader)
    unbuffered = {**os.environ, "PYTHONUNBUFFERED": "1"}
    done = process("decode", "tanner-bsc", "words", "-o", "out", stdout=writer, env=unbuffered)
    os.close(writer)
    assert done.returncode == 141 and "Traceback" not in done.stderr
    assert Path("out").read_text().count("0" * 155) == 3


def test_a_closed_or_narrow_standard_output():
    done = process("export", "k.alist", "-o", "k.mtx", preexec_fn=lambda: os.close(1))
    assert done.returncode == 0 and "standard output is closed" in done.stderr
    assert Path("k.mtx").exists()
    latin = {**os.environ, "PYTHONIOENCODING": "latin-1"}
    done = process("export", "k.alist", "-o", "α.mtx", stdout=subprocess.PIPE, env=latin)
    assert done.returncode == 0 and done.stdout.startswith("wrote \\u03b1.mtx")


def test_an_interrupted_regression_keeps_what_finished(gdbf, monkeypatch):
    from gdbf_model import interrupts

    def cosimulate(design, *, seed, simulator, **_):
        if seed == 2:
            assert interrupts._stopping.wait(60)
            raise GdbfError("the simulation ended early")
        return Report(design.name, simulator, seed, 1, 9, {}, (), None, 0.0)

    def as_completed(runs):
        yield from runs[:2]
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(regression, "cosimulate", cosimulate)
    monkeypatch.setattr(regression, "as_completed", as_completed)
    done = gdbf("regress", "tanner-bsc", "--seeds", "0,1,2", "--junit", "r.xml")
    assert done.status == 130 and "2 of 3 runs had finished" in done.err
    assert "2 passed, 0 failed" in done.out
    assert 'tests="2" failures="0" errors="0"' in Path("r.xml").read_text()
    assert not Path("gdbf-failures").exists()

"""`gdbf measure` and `measure_board` on the simulated board, and through a pseudo-terminal."""

import errno
import json
import os
import re
import select
import subprocess
import termios
import threading
import tty
from unittest.mock import Mock

import numpy as np
import pytest

from gdbf_hw import generate_verilog
from gdbf_model import Design, GdbfError, load_design, save_design
from gdbf_model.codes.structure import lift_blocks
from gdbf_model.cycle import frame_cycles
from gdbf_model.files.frames import read_frames
from gdbf_model.selftest.plan import KEPT_FAILURES, SelfTestPlan
from gdbf_sim.board import measure_board
from gdbf_sim.board.link import BoardLink
from gdbf_sim.board.measuring import BoardExperiment
from gdbf_sim.board.ports import open_port, simulator
from gdbf_sim.board.stream import BoardStream
from gdbf_sim.campaign import Stop, load_run, measure
from gdbf_sim.campaign.stream import tally_of

serial = pytest.importorskip("serial")

CODE = lift_blocks([(i, j, i * j % 7) for i in range(3) for j in range(5)], (3, 5), 7)
SMALL = Design.for_code(CODE, name="little", lanes=7, max_iterations=20, fabric="lut4")
EVERY_PORT = {"syndrome_input": True, "id_bits": 2, "limit_input": True, "status_trailer": True}
MODES = {"hard": {}, "soft": {"channel": "awgn", "sample_bits": 4, "alpha": 1.5}}
QUEUED = SMALL.replace(queue=1, randomiser="ccsds-tm", bit_order="msb", lanes=3, **EVERY_PORT)
LAYERED = SMALL.replace(layers=7, buffered=True, output="information", lanes=2).replace(modes=MODES)
FLOODING = SMALL.replace(layers=1, history=0.5, buffered=True, lanes=14)


@pytest.fixture
def small(tmp_path):
    save_design(SMALL, tmp_path / "small.toml")
    return tmp_path / "small.toml"


@pytest.mark.parametrize(
    ("design", "point"),
    [
        (SMALL, 0.06),
        (LAYERED.replace(mode="soft", byte_samples=True), 2.0),
        pytest.param(QUEUED, 0.06, marks=pytest.mark.slow),
        pytest.param(LAYERED, 0.06, marks=pytest.mark.slow),
        pytest.param(FLOODING, 0.06, marks=pytest.mark.slow),
    ],
)
def test_the_counts_are_the_models_and_the_core_is_kept_busy(design, point):
    plan = SelfTestPlan(design)
    with open_port("sim", plan) as port:
        link = BoardLink(port, "sim", plan)
        stream = BoardStream(design, "board", point, 3, link)
        span = stream.span(0)
        (counted,) = stream.count([span])
    batch = stream.decode(span)
    model = tally_of(stream, span, batch)
    assert link.passed and model.word_errors > 2
    for name in ("frames", "word_errors", "bit_errors", "undetected_errors", "flagged_frames"):
        assert getattr(counted, name) == getattr(model, name)
    assert (counted.iterations, counted.failures) == (batch.iterations.sum(), model.failures[:2])
    assert counted.clocks / counted.frames < frame_cycles(design, batch.iterations) / 0.9


def test_the_rate_agrees_with_simulate_and_both_are_plotted(gdbf, small, tmp_path):
    runs = [tmp_path / "board.json", tmp_path / "model.json"]
    asked = (small, "--at", 0.03, "--errors", 300, "--json", "-o")
    board = gdbf("measure", *asked, runs[0], "--port", "sim").json["points"][0]
    model = gdbf("simulate", *asked, runs[1]).json["points"][0]
    assert board["wer_low"] < model["wer_high"] and model["wer_low"] < board["wer_high"]
    assert board["mean_iterations"] == pytest.approx(model["mean_iterations"], rel=0.1)
    plotted = gdbf("plot", *runs, "-o", tmp_path / "both.png", "--json")
    assert plotted.json["labels"] == ["little, board", "little, hardware"]


def test_a_resumed_run_equals_one_made_at_once_and_its_failures_replay(gdbf, small, tmp_path):
    asked = ("measure", small, "--port", "sim", "--at", 0.05, "--max-frames")
    gdbf(*asked, 300, "-o", tmp_path / "parts.json")
    failures = tmp_path / "failures.frames"
    resumed = gdbf(*asked, 1000, "-o", tmp_path / "parts.json", "--save-failures", failures)
    gdbf(*asked, 1000, "-o", tmp_path / "whole.json")
    assert resumed.status == 0 and "resuming after 300" in resumed.err
    parts, whole = (load_run(tmp_path / f"{name}.json").points for name in ("parts", "whole"))
    assert parts == whole
    errors = min(whole[0.05].word_errors, 100)
    assert gdbf("decode", small, failures, "--json").json["totals"]["frames"] == errors


@pytest.mark.parametrize(("point", "most"), [(0.05, 100), (0.05, 7), (0.015, 100)])
def test_the_saved_failures_are_the_first_ones_of_the_model(tmp_path, point, most):
    file = tmp_path / "failures.txt"
    stop = Stop(frames=1300)
    measure_board(SMALL, [point], stop, port="sim", save_failures=file, max_failures=most)

    with BoardExperiment(SMALL, [point], "sim", 1).connect() as board:
        stream = board.stream_at(point)
    failed = []
    span = stream.span(0)
    while span.start < stop.frames and len(failed) < most:
        failed += (span.start + np.flatnonzero(stream.decode(span).bit_errors)).tolist()
        span = stream.span(span.end, stop.frames)
    assert len(failed) > 3 * KEPT_FAILURES
    assert np.array_equal(read_frames(file, CODE.n, soft=False), stream.received(failed[:most]))


@pytest.mark.parametrize(
    ("pattern", "fault", "verdicts"),
    [
        (r"decision <= decision_next", "decision <= 0", ["did not pass", "and the model does not"]),
        pytest.param(r"assign step = [^;]*", "assign step = 0", ["hangs"], marks=pytest.mark.slow),
    ],
)
def test_a_fault_planted_in_the_core_shows(gdbf, small, tmp_path, pattern, fault, verdicts):
    faulty, places = re.subn(pattern, fault, generate_verilog(SMALL))
    (tmp_path / "faulty.v").write_text(faulty)
    flags = ("--port", "sim", "--verilog", tmp_path / "faulty.v", "--at", 0.01, "--errors", 5)
    done = gdbf("measure", small, *flags)
    assert places == done.status == 1 and all(words in done.err for words in verdicts)


def test_python_counts_what_the_command_counts_and_resumes(gdbf, small, tmp_path):
    file = tmp_path / "python.json"
    seen = []
    measure_board(SMALL, [0.05], Stop(frames=300), port="sim", seed=2, file=file)
    result = measure_board(
        SMALL, [0.05], Stop(frames=600), port="sim", seed=2, file=file, progress=seen.append
    )
    assert result.faults == []
    assert seen[0].tally.frames == 300
    assert result.run.points[0.05].frames == 600 and result.run.points[0.05].word_errors > 0

    flags = ("--port", "sim", "--at", 0.05, "--max-frames", 600, "--seed", 2)
    gdbf("measure", small, *flags, "-o", tmp_path / "command.json")
    assert result.run.points == load_run(tmp_path / "command.json").points


def test_python_is_told_of_a_fault_in_the_core(tmp_path):
    faulty = generate_verilog(SMALL).replace("decision <= decision_next", "decision <= 0")
    (tmp_path / "faulty.v").write_text(faulty)
    result = measure_board(SMALL, [0.01], Stop(errors=5), port="sim", verilog=tmp_path / "faulty.v")
    power_on, replay = result.faults
    assert "did not pass" in power_on and "and the model does not" in replay


def test_python_refuses_bad_input_before_it_opens_the_port(tmp_path):
    absent = str(tmp_path / "absent")
    with pytest.raises(GdbfError, match="crossover is 0 or at least"):
        measure_board(SMALL, [1e-6], Stop(errors=1), port=absent)
    with pytest.raises(GdbfError, match="a board runs the core of its bitstream"):
        measure_board(SMALL, [0.05], Stop(errors=1), port=absent, verilog=tmp_path / "core.v")


class Cable:
    """Carries bytes between a pseudo-terminal and a simulated board, with one planned mishap."""

    def __init__(self, design, mishap=None, after=0):
        self._program, self._mishap, self._left = simulator(SelfTestPlan(design)), mishap, after
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.port, self._board, self._open = os.ttyname(self._slave), self._power(), True
        self._thread = threading.Thread(target=self._carry)

    def _power(self):
        return subprocess.Popen([self._program], 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def _carry(self):
        while self._open:
            for end in select.select([self._master, self._board.stdout], [], [], 0.05)[0][:1]:
                inbound = end == self._master
                byte = os.read(self._master if inbound else end.fileno(), 1)
                if self._mishap and inbound != self._mishap.endswith("answer"):
                    self._left -= 1
                    byte = byte if self._left else self._befall(byte)
                if self._open:
                    os.write(self._board.stdin.fileno() if inbound else self._master, byte)
        os.close(self._master)

    def _befall(self, byte):
        if self._mishap == "reset":
            self._power_off()
            self._board = self._power()
        self._open = self._mishap != "pulled"
        return bytes([byte[0] ^ 0x05]) if self._mishap.startswith("changed") else b""

    def _power_off(self):
        with self._board:
            self._board.kill()

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._open = False
        self._thread.join()
        self._power_off()
        os.close(self._slave)


def counts(done):
    point = done.json["points"][0]
    return {key: point[key] for key in ("frames", "word_errors", "bit_errors", "iterations")}


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize(
    ("mishap", "after", "words"),
    [
        (None, 0, ""),
        ("lost command", 100, "a byte was lost or changed; the batch is run again"),
        ("changed command", 72, "a byte was lost or changed; the batch is run again"),
        ("lost answer", 150, "the batch is run again"),
        ("changed answer", 200, ""),
        ("reset", 160, "the batch is run again"),
    ],
)
def test_a_mishap_on_the_serial_port_changes_no_count(gdbf, small, mishap, after, words):
    asked = ("measure", small, "--at", 0.05, "--max-frames", 1000, "--json", "--port")
    with Cable(SMALL, mishap, after) as cable:
        done = gdbf(*asked, cable.port)
    assert done.status == 0 and words in done.err
    assert counts(done) == counts(gdbf(*asked, "sim"))


def test_a_pulled_cable_keeps_what_was_counted(gdbf, small, tmp_path):
    asked = ("measure", small, "--at", 0.05, "--max-frames", 3000, "--json", "--port")
    with Cable(SMALL, "pulled", 330) as cable:
        cut = gdbf(*asked, cable.port, "-o", tmp_path / "run.json")
    assert cut.status == 2 and "was the cable pulled?" in cut.err
    stored = json.loads((tmp_path / "run.json").read_text())["points"][0]
    assert 0 < stored["frames"] == cut.json["points"][0]["frames"] < 3000
    assert counts(gdbf(*asked, "sim", "-o", tmp_path / "run.json")) == counts(gdbf(*asked, "sim"))


def test_the_bitstream_of_another_design_is_refused(gdbf, small):
    with Cable(SMALL) as cable:
        done = gdbf("measure", small, "--set", "alpha=1", "--at", 0.05, "--port", cable.port)
    assert done.status == 2 and "holds the self-test of another design" in done.err


def test_a_port_that_is_none_is_refused(gdbf, small, tmp_path):
    for port, cause in ((tmp_path / "absent", "No such file"), (small, "it is no serial port")):
        done = gdbf("measure", small, "--at", 0.05, "--port", port)
        assert done.status == 2 and f"{port}: cannot be opened: {cause}" in done.err


def windows_error(cause):
    return serial.SerialException(f"could not open port 'COM4': {cause!r}")


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (windows_error(PermissionError(13, "Access is denied.")), "another program has it"),
        (windows_error(FileNotFoundError(2, "Not found.")), "there is no such port"),
        (serial.SerialException(errno.EBUSY, "busy"), "another program has it"),
        (serial.SerialException(errno.EACCES, "denied"), "join the group that owns it"),
        (serial.SerialException(errno.ENOENT, "could not open /dev/clock"), "No such file"),
        (termios.error(errno.EIO, "Input/output error"), "Input/output error"),
    ],
)
def test_a_port_that_does_not_open_names_the_cause(gdbf, small, monkeypatch, error, cause):
    monkeypatch.setattr(serial, "Serial", Mock(side_effect=error))
    done = gdbf("measure", small, "--at", 0.05, "--port", "COM4")
    assert done.status == 2 and "COM4: cannot be opened" in done.err and cause in done.err


def test_a_port_that_is_open_already_is_called_busy(gdbf, small):
    with Cable(SMALL) as cable, serial.Serial(cable.port, exclusive=True):
        done = gdbf("measure", small, "--at", 0.05, "--port", cable.port)
    assert done.status == 2 and "another program has it" in done.err


@pytest.mark.filterwarnings("default")
def test_a_port_that_goes_while_it_is_flushed_is_a_pulled_cable(gdbf, small, monkeypatch):
    port = Mock()
    port.read.return_value = b""
    port.reset_input_buffer.side_effect = termios.error(errno.EIO, "Input/output error")
    port.close.side_effect = termios.error(errno.EIO, "Input/output error")
    monkeypatch.setattr(serial, "Serial", Mock(return_value=port))
    done = gdbf("measure", small, "--at", 0.05, "--port", "COM4")
    assert done.status == 2 and "was the cable pulled?" in done.err


@pytest.mark.slow
@pytest.mark.parametrize(("preset", "point"), [("tanner-bsc", 0.05), ("tanner-awgn", 3.0)])
def test_the_small_presets_agree_with_simulate(gdbf, preset, point):
    board = gdbf("measure", preset, "--port", "sim", "--at", point, "--errors", 150, "--json")
    low, high = measure(load_design(preset), point, Stop(errors=2000)).interval
    assert board.json["points"][0]["wer_low"] < high and low < board.json["points"][0]["wer_high"]

"""The cocotb test: every port against the cycle model, on every clock. It runs in the simulator."""

import json
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol

import cocotb
from cocotb.triggers import Timer

from gdbf_model.cycle.ports import Streams
from gdbf_sim.cosim.job import PORTS_WAVEFORM, PROGRESS, RESULT, Job
from gdbf_sim.cosim.stimulus import Stimulus
from gdbf_sim.cosim.waveform import HISTORY, Moment, Ports, port_waveform

_PROGRESS_SECONDS = 0.25


class Driver(Protocol):
    """A stimulus. Each cycle is the values of the input ports, and those due on the outputs."""

    events: dict[str, int]
    frames_out: int

    def cycles(self) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]: ...


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    job = Job.read()
    stimulus = Stimulus(job.design, job.frames, job.seed, job.replay, job.wakes)
    await check(dut, stimulus, Streams(job.design))


async def check(dut: Any, stimulus: Driver, ports: Ports) -> None:
    """Compare any block with the model inside `stimulus`, and write the result's file."""
    problem = _port_problem(dut, {"clk": 1, **ports.widths})
    if problem:
        result = {"error": problem}
    else:
        result = await _compare(dut, stimulus, ports)
    Path(RESULT).write_text(json.dumps(result))


def _port_problem(dut: Any, widths: dict[str, int]) -> str | None:
    for name, width in widths.items():
        if not hasattr(dut, name):
            return f"the top module has no port {name}"
        actual_width = len(getattr(dut, name))
        if actual_width != width:
            return f"{name} has {actual_width} bits, and the design's has {width}"
    return None


class _Pins:
    """The ports of the block under test. A cycle is `drive` and then `rise`."""

    def __init__(self, dut: Any, ports: Ports) -> None:
        self._clock = dut.clk
        self._half_cycle = Timer(1, "step")
        self._inputs = [getattr(dut, name) for name in ports.inputs]
        self._outputs = [getattr(dut, name) for name in ports.outputs]
        self._driven: tuple[int | None, ...] = (None,) * len(ports.inputs)

    async def drive(self, inputs: tuple[int, ...]) -> list[str]:
        """Lower the clock and set the inputs. Return the outputs as text, in which X and Z show."""
        self._clock.value = 0
        for port, value, before in zip(self._inputs, inputs, self._driven, strict=True):
            if value != before:  # A write costs far more than this test.
                port.value = value
        self._driven = inputs
        await self._half_cycle
        return [str(port.value) for port in self._outputs]

    async def rise(self) -> None:
        self._clock.value = 1
        await self._half_cycle


async def _compare(dut: Any, stimulus: Driver, ports: Ports) -> dict[str, Any]:
    """Reset the block, and run the stimulus to its end or to the first mismatch."""
    pins = _Pins(dut, ports)
    await pins.drive(tuple(int(name == "rst") for name in ports.inputs))
    await pins.rise()

    formats = [f"0{ports.widths[name]}b" for name in ports.outputs]
    history: deque[Moment] = deque(maxlen=HISTORY)
    mismatches = []
    cycles = 0
    next_report = 0.0
    for inputs, outputs in stimulus.cycles():
        actual = await pins.drive(inputs)
        expected = list(map(format, outputs, formats))
        history.append(Moment(cycles, inputs, expected, actual))
        cycles += 1
        if actual != expected:
            mismatches = _mismatches(history[-1], stimulus.frames_out, ports)
            Path(PORTS_WAVEFORM).write_text(port_waveform(history, ports))
            break
        await pins.rise()
        if time.monotonic() > next_report:
            next_report = time.monotonic() + _PROGRESS_SECONDS
            Path(PROGRESS).write_text(str(stimulus.frames_out))
    return {
        "frames": stimulus.frames_out,
        "cycles": cycles,
        "coverage": stimulus.events,
        "mismatches": mismatches,
    }


def _mismatches(moment: Moment, frame: int, ports: Ports) -> list[dict[str, Any]]:
    return [
        {
            "cycle": moment.cycle,
            "frame": frame,
            "signal": name,
            "expected": _short(expected),
            "actual": _short(actual),
        }
        for name, expected, actual in zip(
            ports.outputs, moment.expected, moment.actual, strict=True
        )
        if expected != actual
    ]


def _short(bits: str) -> str:
    """Write bits in hexadecimal, unless one of them is an X or a Z."""
    if set(bits) <= {"0", "1"}:
        return f"{int(bits, 2):#x}"
    return f"0b{bits}"

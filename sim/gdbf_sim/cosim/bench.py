"""The cocotb test: every port against the cycle model, on every clock. It runs in the simulator."""

import json
import pickle
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol

import cocotb
from cocotb.triggers import Timer

from gdbf_model.cycle.ports import Streams
from gdbf_sim.cosim.stimulus import Stimulus
from gdbf_sim.cosim.waveform import HISTORY, Moment, Ports, port_waveform


class Driver(Protocol):
    """A stimulus. Each cycle is the values of the input ports, and those due on the outputs."""

    events: dict[str, int]
    frames_out: int

    def cycles(self) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]: ...


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    # `cosimulate` wrote this file a moment ago, in a private folder that is our working folder.
    design, frames, seed, replay, *wakes = pickle.loads(Path("job.pickle").read_bytes())
    await check(dut, Stimulus(design, frames, seed, replay, *wakes), Streams(design))


async def check(dut: Any, stimulus: Driver, streams: Ports) -> None:
    """Compare any block with the model inside `stimulus`, and write result.json."""
    result = _wrong_port(dut, {"clk": 1, **streams.widths}) or await _compare(
        dut, stimulus, streams
    )
    Path("result.json").write_text(json.dumps(result))


def _wrong_port(dut: Any, widths: dict[str, int]) -> dict[str, str] | None:
    for name, width in widths.items():
        if not hasattr(dut, name):
            return {"error": f"the top module has no port {name}"}
        if (found := len(getattr(dut, name))) != width:
            return {"error": f"{name} has {found} bits, and the design's has {width}"}
    return None


async def _compare(dut: Any, stimulus: Driver, streams: Ports) -> dict[str, Any]:
    clock, half = dut.clk, Timer(1, "step")
    drivers = [getattr(dut, name) for name in streams.inputs]
    monitors = [getattr(dut, name) for name in streams.outputs]
    formats = [f"0{streams.widths[name]}b" for name in streams.outputs]

    driven = tuple(int(name == "rst") for name in streams.inputs)
    for driver, value in zip(drivers, driven, strict=True):
        driver.value = value
    for level in (0, 1):
        clock.value = level
        await half

    history: deque[Moment] = deque(maxlen=HISTORY)
    mismatches, cycles, report_at = [], 0, 0.0
    for inputs, expected in stimulus.cycles():
        clock.value = 0
        for driver, value, before in zip(drivers, inputs, driven, strict=True):
            if value != before:
                driver.value = value
        driven = inputs
        await half
        # Compared as text, so that an X or a Z is a mismatch like any other.
        actual = [str(monitor.value) for monitor in monitors]
        wanted = list(map(format, expected, formats))
        history.append(Moment(cycles, inputs, wanted, actual))
        cycles += 1
        if actual != wanted:
            place = {"cycle": cycles - 1, "frame": stimulus.frames_out}
            mismatches = [
                {**place, "signal": name, "expected": _short(model), "actual": _short(core)}
                for name, model, core in zip(streams.outputs, wanted, actual, strict=True)
                if model != core
            ]
            Path("ports.vcd").write_text(port_waveform(history, streams))
            break
        clock.value = 1
        await half
        if time.monotonic() > report_at:
            report_at = time.monotonic() + 0.25
            Path("progress").write_text(str(stimulus.frames_out))
    return {
        "frames": stimulus.frames_out,
        "cycles": cycles,
        "coverage": stimulus.events,
        "mismatches": mismatches,
    }


def _short(bits: str) -> str:
    return f"0b{bits}" if bits.strip("01") else f"{int(bits, 2):#x}"

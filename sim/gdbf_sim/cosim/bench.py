"""The cocotb test: every port against the cycle model, on every clock. It runs in the simulator."""

import json
import pickle
import time
from collections import deque
from pathlib import Path
from typing import Any

import cocotb
from cocotb.triggers import Timer

from gdbf_model.ports import Inputs, Outputs, Streams
from gdbf_sim.cosim.stimulus import Stimulus
from gdbf_sim.cosim.waveform import HISTORY, Moment, port_waveform


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    # `cosimulate` wrote this file a moment ago, in a private folder that is our working folder.
    design, frames, seed, replay, *_ = pickle.loads(Path("job.pickle").read_bytes())
    widths = Streams(design).widths
    result = _wrong_port(dut, {"clk": 1, **widths}) or await _compare(
        dut, Stimulus(design, frames, seed, replay), widths
    )
    Path("result.json").write_text(json.dumps(result))


def _wrong_port(dut: Any, widths: dict[str, int]) -> dict[str, str] | None:
    for name, width in widths.items():
        if not hasattr(dut, name):
            return {"error": f"the top module has no port {name}"}
        if (found := len(getattr(dut, name))) != width:
            return {"error": f"{name} has {found} bits, and the design's has {width}"}
    return None


async def _compare(dut: Any, stimulus: Stimulus, widths: dict[str, int]) -> dict[str, Any]:
    clock, half = dut.clk, Timer(1, "step")
    drivers = [getattr(dut, name) for name in Inputs._fields]
    monitors = [getattr(dut, name) for name in Outputs._fields]
    formats = [f"0{widths[name]}b" for name in Outputs._fields]

    driven = Inputs(rst=1)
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
                for name, model, core in zip(Outputs._fields, wanted, actual, strict=True)
                if model != core
            ]
            Path("ports.vcd").write_text(port_waveform(history, widths))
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

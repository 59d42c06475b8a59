"""One co-simulation: build the simulator, run the bench in it, and collect the report."""

import json
import os
import tempfile
import time
import warnings
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gdbf_hw import generate_verilog
from gdbf_hw.rtl.core import check_size
from gdbf_hw.rtl.encoder import check_encoder
from gdbf_hw.tools import OutOfTimeError, Progress, ToolError, silent
from gdbf_hw.verilog import top_name
from gdbf_model import Design, GdbfError, quantise
from gdbf_model.codes.encoding import checked_information
from gdbf_model.files.storage import check_place, copy_file
from gdbf_sim.cosim.given import VerilogUnderTest, read_verilog
from gdbf_sim.cosim.job import PORTS_WAVEFORM, PROGRESS, RESULT, Job
from gdbf_sim.cosim.simulators import (
    Simulation,
    build,
    check_simulator,
    default_simulator,
    run_bench,
)

FORMAT = 1
FAILURES = "gdbf-failures"
_SILENCE_SECONDS = 600
"""A simulator that finishes no cycle for this long is caught in a combinational loop."""
_LOG_SHOWN = 1500


@dataclass(frozen=True)
class Mismatch:
    """A port that differed. `cycle` counts from the first reset, `frame` the frames out before."""

    cycle: int
    frame: int
    signal: str
    expected: str
    actual: str

    def __str__(self) -> str:
        return (
            f"cycle {self.cycle}, frame {self.frame}: "
            f"{self.signal} is {self.actual}, the model says {self.expected}"
        )


@dataclass(frozen=True)
class Report:
    """What a co-simulation compared. It stops at the first cycle that has `mismatches`."""

    design: str
    simulator: str
    seed: int
    frames: int
    cycles: int
    coverage: dict[str, int]
    mismatches: tuple[Mismatch, ...]
    waveform: str | None
    seconds: float

    def as_dict(self) -> dict[str, Any]:
        """Return the report as JSON values. `mismatches` is a count, and `differences` has them."""
        values = {"format": FORMAT, **asdict(self)}
        values["mismatches"] = len(self.mismatches)
        values["differences"] = [asdict(mismatch) for mismatch in self.mismatches]
        return values


def cosimulate(
    design: Design,
    *,
    frames: int = 100,
    seed: int = 0,
    simulator: str | None = None,
    verilog: str | os.PathLike[str] | None = None,
    replay: ArrayLike | None = None,
    waves: str | os.PathLike[str] | None = None,
    failures: str | os.PathLike[str] = FAILURES,
    progress: Progress = silent,
    encoder: bool = False,
) -> Report:
    """Compare the design's Verilog, or the file `verilog`, with the cycle model.

    `replay` gives received frames to use in place of random ones. `waves` names a VCD file for
    every net. After a mismatch, a VCD of the ports is written to the folder `failures`.
    With `encoder` it checks the design's encoder, and `replay` gives information bits.
    The `simulator` is Verilator, or Icarus where only that can run, unless one is named.
    """
    started = time.monotonic()
    if encoder:
        check_encoder(design)
    else:
        check_size(design)
    check_place(waves)
    job = _job(design, frames, seed, replay, encoder)
    simulator = simulator or default_simulator()
    check_simulator(simulator)

    top = top_name(design, encoder)
    if verilog is None:
        progress("generating Verilog", 0, 0)
        source = VerilogUnderTest(generate_verilog(design, encoder=encoder))
    else:
        source = read_verilog(Path(verilog), design, top)
    place = str(verilog or top)

    with tempfile.TemporaryDirectory(prefix="gdbf-") as name:
        folder = Path(name)
        try:
            progress(f"building with {simulator}", 0, 0)
            built = build(simulator, source.text, top, waves is not None)
            bench = _Bench(built, top, encoder, folder, progress)
            result = bench.run(replace(job, wakes=source.wakes is not False))
            if source.wakes is None and not encoder and _is_ready_in_reset(result):
                warnings.warn(
                    f"{place}: has no header, and s_axis_tready is high in reset, so it is "
                    "checked as a core of gdbf 0.1.0",
                    stacklevel=2,
                )
                result = bench.run(replace(job, wakes=False))
        except (ToolError, OutOfTimeError) as error:
            raise GdbfError(f"{place}: {str(error).replace('core.v:', 'line ')}") from None
        if "error" in result:
            cause = source.other_keys or "was it generated from another design?"
            raise GdbfError(f"{place}: {result['error']}; {cause}")

        if waves is not None:
            copy_file(folder / "dump.vcd", Path(waves))
        waveform = None
        if result["mismatches"]:
            waveform = str(Path(failures) / f"{top}-{simulator}-seed{seed}.vcd")
            copy_file(folder / PORTS_WAVEFORM, Path(waveform))

    return Report(
        design=top,
        simulator=simulator,
        seed=seed,
        frames=result["frames"],
        cycles=result["cycles"],
        coverage=result["coverage"],
        mismatches=tuple(Mismatch(**mismatch) for mismatch in result["mismatches"]),
        waveform=waveform,
        seconds=round(time.monotonic() - started, 2),
    )


def _job(design: Design, frames: int, seed: int, replay: ArrayLike | None, encoder: bool) -> Job:
    rows = None
    if replay is not None:
        rows = _replayed_rows(design, replay, encoder)
        frames = len(rows)
    if frames < 1 or seed < 0:
        raise GdbfError("co-simulation needs at least one frame, and a seed of at least 0")
    return Job(design, frames, seed, rows)


def _replayed_rows(design: Design, replay: ArrayLike, encoder: bool) -> NDArray[Any]:
    """Return a row for each frame: an encoder's information bits, or a decoder's samples."""
    if encoder:
        return np.atleast_2d(checked_information(replay, design.framing.k))
    samples = np.atleast_2d(quantise(design, replay))
    length = design.framing.length
    if samples.shape[1:] != (length,):
        raise GdbfError(f"a frame has {length} values, not the shape {samples.shape[1:]}")
    return samples


@dataclass(frozen=True)
class _Bench:
    """A built simulation, and the private folder in which it runs."""

    built: Simulation
    top: str
    encoder: bool
    folder: Path
    progress: Progress

    def run(self, job: Job) -> dict[str, Any]:
        """Run a job, and return the result that the bench wrote."""
        job.write(self.folder)
        result_file = self.folder / RESULT
        result_file.unlink(missing_ok=True)
        module = "gdbf_sim.cosim.encoder_bench" if self.encoder else "gdbf_sim.cosim.bench"
        watch = partial(self._watch, job.frames, time.time())
        run_bench(self.built, self.top, module, self.folder, watch)
        if not result_file.exists():
            log = (self.folder / "simulation.log").read_text(errors="replace")
            raise ToolError(f"the simulation ended early. Its last words:\n{log[-_LOG_SHOWN:]}")
        result: dict[str, Any] = json.loads(result_file.read_text())
        return result

    def _watch(self, frames: int, started: float) -> None:
        """Pass on the bench's progress, and stop a simulation that has fallen silent."""
        file = self.folder / PROGRESS
        last_heard = started
        frames_done = "0"
        if file.exists():
            last_heard = file.stat().st_mtime
            frames_done = file.read_text()
        if time.time() - last_heard > _SILENCE_SECONDS:
            raise OutOfTimeError("the simulation is stuck in one cycle: is there a logic loop?")
        if frames_done:  # The file is empty for a moment while the bench rewrites it.
            self.progress("comparing frames", int(frames_done), frames)


def _is_ready_in_reset(result: dict[str, Any]) -> bool:
    """Return whether the only mismatch is `s_axis_tready` being high straight after the reset."""
    mismatches = [Mismatch(**mismatch) for mismatch in result.get("mismatches", [])]
    return mismatches == [Mismatch(0, 0, "s_axis_tready", expected="0x0", actual="0x1")]

"""One co-simulation: build the simulator, run the bench in it, and collect the report."""

import json
import os
import pickle
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass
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
from gdbf_sim.cosim.given import Source, read_source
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
        """Everything, as plain JSON values; `mismatches` is a count and `differences` has them."""
        values = asdict(self)
        counted = {"mismatches": len(self.mismatches), "differences": list(values["mismatches"])}
        return {"format": FORMAT, **values, **counted}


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
    (check_encoder if encoder else check_size)(design)
    check_place(waves)
    top, bench = top_name(design, encoder), "encoder_bench" if encoder else "bench"
    samples: NDArray[Any] | None = None
    if replay is not None and encoder:
        samples = np.atleast_2d(checked_information(replay, design.framing.k))
        frames = len(samples)
    elif replay is not None:
        samples = np.atleast_2d(quantise(design, replay))
        if samples.shape[1:] != (design.framing.length,):
            raise GdbfError(
                f"a frame has {design.framing.length} values, not the shape {samples.shape[1:]}"
            )
        frames = len(samples)
    if frames < 1 or seed < 0:
        raise GdbfError("co-simulation needs at least one frame, and a seed of at least 0")
    simulator, place = simulator or default_simulator(), str(verilog or top)
    check_simulator(simulator)
    if verilog is None:
        progress("generating Verilog", 0, 0)
        source = Source(generate_verilog(design, encoder=encoder))
    else:
        source = read_source(Path(verilog), design, top)
    with tempfile.TemporaryDirectory(prefix="gdbf-") as name:
        folder = Path(name)

        def compare(wakes: bool) -> dict[str, Any]:
            job = (design, frames, seed, samples, wakes)
            return _compare(built, top, bench, job, folder, _watcher(folder, frames, progress))

        try:
            progress(f"building with {simulator}", 0, 0)
            built = build(simulator, source.text, top, waves is not None)
            result = compare(source.wakes is not False)
            if source.wakes is None and not encoder and _is_ready_in_reset(result):
                warnings.warn(
                    f"{place}: has no header, and s_axis_tready is high in reset, so it is "
                    "checked as a core of gdbf 0.1.0",
                    stacklevel=2,
                )
                result = compare(False)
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
            copy_file(folder / "ports.vcd", Path(waveform))
    result["mismatches"] = tuple(Mismatch(**mismatch) for mismatch in result["mismatches"])
    seconds = round(time.monotonic() - started, 2)
    return Report(top, simulator, seed, waveform=waveform, seconds=seconds, **result)


def _compare(
    built: Simulation,
    top: str,
    bench: str,
    job: tuple[Any, ...],
    folder: Path,
    tick: Callable[[], None],
) -> dict[str, Any]:
    (folder / "job.pickle").write_bytes(pickle.dumps(job))
    (folder / "result.json").unlink(missing_ok=True)
    run_bench(built, top, f"gdbf_sim.cosim.{bench}", folder, tick)
    if not (folder / "result.json").exists():
        tail = (folder / "simulation.log").read_text(errors="replace")[-1500:]
        raise ToolError(f"the simulation ended early. Its last words:\n{tail}")
    result: dict[str, Any] = json.loads((folder / "result.json").read_text())
    return result


def _is_ready_in_reset(result: dict[str, Any]) -> bool:
    found = [(it["cycle"], it["signal"], it["actual"]) for it in result.get("mismatches", [])]
    return found == [(0, "s_axis_tready", "0x1")]


def _watcher(folder: Path, frames: int, progress: Progress) -> Callable[[], None]:
    started, file = time.time(), folder / "progress"

    def tick() -> None:
        heard = file.stat().st_mtime if file.exists() else started
        if time.time() - heard > _SILENCE_SECONDS:
            raise OutOfTimeError("the simulation is stuck in one cycle: is there a logic loop?")
        if done := file.read_text() if file.exists() else "0":
            progress("comparing frames", int(done), frames)

    return tick

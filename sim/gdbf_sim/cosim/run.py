"""One co-simulation: build the simulator, run the bench in it, and collect the report."""

import json
import os
import pickle
import re
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import cocotb_tools.config
import find_libpython
import numpy as np
from numpy.typing import ArrayLike, NDArray

from gdbf_hw import generate_verilog
from gdbf_hw.core import check_size
from gdbf_hw.encoder import check_encoder
from gdbf_hw.export.verilog import top_name
from gdbf_hw.tools import OutOfTimeError, Progress, ToolError, run_tool, silent
from gdbf_model import Design, GdbfError, quantise
from gdbf_model.codes.encoding import checked_information
from gdbf_model.files.storage import check_place, copy_file
from gdbf_model.files.text import read_text
from gdbf_sim.cosim import icarus, verilator

FORMAT = 1
FAILURES = "gdbf-failures"
SIMULATORS = {"verilator": verilator.build, "icarus": icarus.build}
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
    simulator: str = "verilator",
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
        if samples.shape[1:] != (design.code.n,):
            raise GdbfError(
                f"a frame has {design.code.n} values, not the shape {samples.shape[1:]}"
            )
        frames = len(samples)
    if frames < 1 or seed < 0:
        raise GdbfError("co-simulation needs at least one frame, and a seed of at least 0")
    place = str(verilog or top)
    with tempfile.TemporaryDirectory(prefix="gdbf-") as name:
        folder = Path(name)
        (folder / "job.pickle").write_bytes(pickle.dumps((design, frames, seed, samples)))
        try:
            command = build_simulation(
                design, simulator, verilog, waves is not None, progress, encoder
            )
            watch = _watcher(folder, frames, progress)
            run_bench(command, top, f"gdbf_sim.cosim.{bench}", folder, watch)
        except (ToolError, OutOfTimeError) as error:
            raise GdbfError(f"{place}: {str(error).replace('core.v:', 'line ')}") from None
        if not (folder / "result.json").exists():
            tail = (folder / "simulation.log").read_text(errors="replace")[-1500:]
            raise GdbfError(f"{place}: the simulation ended early. Its last words:\n{tail}")
        result = json.loads((folder / "result.json").read_text())
        if "error" in result:
            raise GdbfError(f"{place}: {result['error']}; was it generated from another design?")
        if waves is not None:
            copy_file(folder / "dump.vcd", Path(waves))
        waveform = None
        if result["mismatches"]:
            waveform = str(Path(failures) / f"{top}-{simulator}-seed{seed}.vcd")
            copy_file(folder / "ports.vcd", Path(waveform))
    result["mismatches"] = tuple(Mismatch(**mismatch) for mismatch in result["mismatches"])
    seconds = round(time.monotonic() - started, 2)
    return Report(top, simulator, seed, waveform=waveform, seconds=seconds, **result)


def check_simulator(simulator: str) -> None:
    """Refuse a simulator that is unknown or lacks a tool, before any work is done."""
    if simulator not in SIMULATORS:
        raise GdbfError(f"simulator {simulator!r} is not one of {', '.join(SIMULATORS)}")
    find_python_library()
    if simulator == "icarus":
        icarus.find_icarus()
    else:
        verilator.find_verilator()
        verilator.find_compiler()


def build_simulation(
    design: Design,
    simulator: str,
    verilog: str | os.PathLike[str] | None = None,
    waves: bool = False,
    progress: Progress = silent,
    encoder: bool = False,
) -> list[str | Path]:
    """The command that runs the design under cocotb. Builds are cached by content."""
    check_simulator(simulator)
    top = top_name(design, encoder)
    if verilog is None:
        progress("generating Verilog", 0, 0)
        source = generate_verilog(design, encoder=encoder)
    else:
        source = read_text(Path(verilog))
        modules = re.findall(r"^\s*(?:\(\*.*\*\)\s*)?module\s+\\?(\w+)", source, re.MULTILINE)
        if top not in modules:
            hint = (
                f"; if its top module is {modules[0]}, add --set name={modules[0]}"
                if modules and not encoder
                else ""
            )
            raise GdbfError(f"{verilog}: has no module {top}{hint}")
    progress(f"building with {simulator}", 0, 0)
    return SIMULATORS[simulator](source.encode(), top, waves)


def run_bench(
    command: list[str | Path],
    top: str,
    module: str,
    folder: Path,
    tick: Callable[[], None] = lambda: None,
) -> None:
    """Run the cocotb tests of the Python `module` in `folder`."""
    library = find_python_library()
    env = {
        "GPI_USERS": f"{library};{cocotb_tools.config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
        "COCOTB_TOPLEVEL": top,
        "COCOTB_TEST_MODULES": module,
        "COCOTB_RESULTS_FILE": "results.xml",
        "COCOTB_TRUST_INERTIAL_WRITES": "1",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "TOPLEVEL_LANG": "verilog",
        "OPENBLAS_NUM_THREADS": "1",
    }
    run_tool("The simulation", command, folder / "simulation.log", env=env, tick=tick)


def find_python_library() -> str:
    """The shared libpython that cocotb loads into the simulator."""
    library: str | None = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
    if library is None:
        raise GdbfError(
            "cocotb needs Python's shared library, and this Python has none: install it "
            "(apt install libpython3-dev), or set LIBPYTHON_LOC to its path"
        )
    return library


def _watcher(folder: Path, frames: int, progress: Progress) -> Callable[[], None]:
    started, file = time.time(), folder / "progress"

    def tick() -> None:
        heard = file.stat().st_mtime if file.exists() else started
        if time.time() - heard > _SILENCE_SECONDS:
            raise OutOfTimeError("the simulation is stuck in one cycle: is there a logic loop?")
        if done := file.read_text() if file.exists() else "0":
            progress("comparing frames", int(done), frames)

    return tick

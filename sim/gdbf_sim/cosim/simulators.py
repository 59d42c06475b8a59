"""Choosing a simulator, building with it, and running a cocotb bench in the result."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import find_libpython

from gdbf_hw.tools import run_tool
from gdbf_hw.verilog.header import without_version
from gdbf_model import GdbfError
from gdbf_sim.cosim import icarus, verilator

SIMULATORS = {"verilator": verilator.build, "icarus": icarus.build}


@dataclass(frozen=True)
class Simulation:
    """A built simulation in the cache. With `waves`, a run writes dump.vcd."""

    simulator: str
    folder: Path
    waves: bool


def default_simulator() -> str:
    """Return the name of Verilator, or that of Icarus where only it can run."""
    try:
        check_simulator("verilator")
    except GdbfError as error:
        try:
            check_simulator("icarus")
        except GdbfError:
            raise error from None
        cause = str(error).partition(":")[0]
        warnings.warn(f"{cause}, so Icarus is used, which is slower", stacklevel=3)
        return "icarus"
    return "verilator"


def check_simulator(simulator: str) -> None:
    """Refuse a simulator that is unknown or lacks a tool, before any work is done."""
    if simulator not in SIMULATORS:
        raise GdbfError(f"simulator {simulator!r} is not one of {', '.join(SIMULATORS)}")
    find_cocotb()
    find_python_library()
    if simulator == "icarus":
        icarus.find_icarus()
    else:
        verilator.find_verilator()
        verilator.find_compiler()


def find_cocotb() -> str:
    """Return cocotb's version."""
    try:
        return metadata.version("cocotb")
    except metadata.PackageNotFoundError:
        raise GdbfError(
            "cocotb is missing: pip install 'cocotb>=2.1,<3'. Where it has no wheel, as on ARM "
            "Linux, that needs a C++ compiler and Python's headers"
        ) from None


def find_python_library() -> str:
    """Return the shared libpython that cocotb loads into the simulator."""
    library: str | None = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
    if library is None:
        raise GdbfError(
            "cocotb needs Python's shared library, and this Python has none: install it "
            "(apt install libpython3-dev), or set LIBPYTHON_LOC to its path"
        )
    return library


def build(simulator: str, source: str, top: str, waves: bool) -> Simulation:
    """Build a simulation, or find it in the cache, where builds are kept by their content."""
    folder = SIMULATORS[simulator](without_version(source).encode(), top, waves)
    return Simulation(simulator, folder, waves)


def run_bench(
    built: Simulation, top: str, module: str, folder: Path, tick: Callable[[], None] = lambda: None
) -> None:
    """Run the cocotb tests of the Python `module` in `folder`."""
    env = {
        "LIBPYTHON_LOC": find_python_library(),
        "PYTHONPATH": _search_path(sys.path),
        "PATH": _search_path(entry for entry in os.get_exec_path() if entry),
        "OPENBLAS_NUM_THREADS": "1",
    }
    launcher = Path(__file__).with_name("launch.py")
    command = [sys.executable, "-P", str(launcher), built.simulator, str(built.folder), top, module]
    if built.waves:
        command.append("waves")
    run_tool("The simulation", command, folder / "simulation.log", env=env, tick=tick)


def _search_path(entries: Iterable[str]) -> str:
    """Join folders into a search path that still holds in another working folder."""
    return os.pathsep.join(str(Path(entry).absolute()) for entry in entries)

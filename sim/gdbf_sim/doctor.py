"""Which outside tools are here, found exactly as the commands find them."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import metadata

from gdbf_hw.synthesis.programs import find_program
from gdbf_model import GdbfError
from gdbf_sim.cosim.icarus import find_icarus
from gdbf_sim.cosim.simulators import find_cocotb, find_python_library
from gdbf_sim.cosim.verilator import find_compiler, find_verilator


@dataclass(frozen=True)
class Finding:
    """Whether one tool is here. `detail` is its version if it is, or else how to get it."""

    tool: str
    needed_for: str
    required: bool
    found: bool
    detail: str


def examine() -> list[Finding]:
    """Look for every tool. The optional ones serve a flag or a command that few need."""
    # Where Verilator cannot run, Icarus stands in for it and its compiler.
    has_verilator = _finds(find_verilator) and _finds(find_compiler)
    uses_icarus = _finds(find_icarus) and not has_verilator
    icarus_use = "cosim" if uses_icarus else "--simulator icarus"
    return [
        _look_for("amaranth", "generate", partial(_package, "amaranth")),
        _look_for("cocotb", "cosim", find_cocotb),
        _look_for("libpython", "cosim", find_python_library),
        _look_for("verilator", "cosim", _verilator, required=not uses_icarus),
        _look_for("c++", "cosim", _compiler, required=not uses_icarus),
        _look_for("llvmlite", "simulate", partial(_package, "llvmlite")),
        _look_for("yosys", "synth", partial(_program, "yosys")),
        _look_for("nextpnr-ecp5", "synth --route", partial(_program, "nextpnr-ecp5")),
        _look_for("nextpnr-ice40", "synth --route", partial(_program, "nextpnr-ice40")),
        _look_for("icarus", f"{icarus_use}, a bundle's bench", _icarus, required=uses_icarus),
        _look_for("make", "a bundle's bench and flow", _make, required=False),
        _look_for("system yosys", "--system-tools", _system_yosys, required=False),
        _look_for("dask", "--scheduler", partial(_package, "distributed"), required=False),
        _look_for("amaranth-boards", "board", partial(_package, "amaranth-boards"), required=False),
        _look_for("pyserial", "measure", partial(_package, "pyserial"), required=False),
    ]


def _look_for(
    tool: str, needed_for: str, find: Callable[[], str], required: bool = True
) -> Finding:
    """Call `find`, which returns the tool's version, or raises an error that says how to get it."""
    try:
        return Finding(tool, needed_for, required, found=True, detail=find())
    except GdbfError as error:
        return Finding(tool, needed_for, required, found=False, detail=str(error))


def _finds(find: Callable[[], object]) -> bool:
    try:
        find()
    except GdbfError:
        return False
    return True


def _package(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        raise GdbfError(f"pip install {name}") from None


def _program(name: str) -> str:
    return find_program(name).version


def _system_yosys() -> str:
    return find_program("yosys", system=True).version


def _verilator() -> str:
    return find_verilator().version


def _compiler() -> str:
    _, version = find_compiler()
    return version


def _icarus() -> str:
    _, _, version = find_icarus()
    return version


def _make() -> str:
    path = shutil.which("make")
    if path is None:
        raise GdbfError("install GNU make (apt install make)")
    return path

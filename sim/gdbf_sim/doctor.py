"""Which outside tools are here, found exactly as the commands find them."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata

from gdbf_hw.synthesis.programs import find_program
from gdbf_model import GdbfError
from gdbf_sim.cosim.icarus import find_icarus
from gdbf_sim.cosim.simulators import find_cocotb, find_python_library
from gdbf_sim.cosim.verilator import find_compiler, find_verilator


@dataclass(frozen=True)
class Finding:
    """`detail` is the version of a tool that was found, or how to get one that was not."""

    tool: str
    needed_for: str
    required: bool
    found: bool
    detail: str


def examine() -> list[Finding]:
    """Look for every tool. The optional ones serve a flag or a command that few need."""
    # Where Verilator cannot run, Icarus stands in for it and its compiler.
    has_icarus = _finds(find_icarus)
    needs_verilator = not has_icarus or (_finds(find_verilator) and _finds(find_compiler))
    icarus_use = f"{'--simulator icarus' if needs_verilator else 'cosim'}, a bundle's bench"
    tools: list[tuple[str, str, bool, Callable[[], str]]] = [
        ("amaranth", "generate", True, lambda: _package("amaranth")),
        ("cocotb", "cosim", True, find_cocotb),
        ("libpython", "cosim", True, find_python_library),
        ("verilator", "cosim", needs_verilator, lambda: find_verilator().version),
        ("c++", "cosim", needs_verilator, lambda: find_compiler()[1]),
        ("llvmlite", "simulate", True, lambda: _package("llvmlite")),
        ("yosys", "synth", True, lambda: find_program("yosys", False).version),
        (
            "nextpnr-ecp5",
            "synth --route",
            True,
            lambda: find_program("nextpnr-ecp5", False).version,
        ),
        (
            "nextpnr-ice40",
            "synth --route",
            True,
            lambda: find_program("nextpnr-ice40", False).version,
        ),
        ("icarus", icarus_use, not needs_verilator, lambda: find_icarus()[2]),
        ("make", "a bundle's bench and flow", False, _make),
        ("system yosys", "--system-tools", False, lambda: find_program("yosys", True).version),
        ("dask", "--scheduler", False, lambda: _package("distributed")),
        ("amaranth-boards", "board", False, lambda: _package("amaranth-boards")),
        ("pyserial", "measure", False, lambda: _package("pyserial")),
    ]
    findings = []
    for tool, needed_for, required, find in tools:
        try:
            findings.append(Finding(tool, needed_for, required, True, find()))
        except GdbfError as error:
            findings.append(Finding(tool, needed_for, required, False, str(error)))
    return findings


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


def _make() -> str:
    if path := shutil.which("make"):
        return path
    raise GdbfError("install GNU make (apt install make)")

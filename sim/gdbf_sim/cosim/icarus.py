"""Building a simulation with Icarus Verilog."""

import re
import shutil
from pathlib import Path

from gdbf_hw.tools import cached_folder, first_line, run_tool
from gdbf_model import GdbfError

_OLDEST = 11


def find_icarus() -> tuple[str, str, str]:
    """The paths of `iverilog` and `vvp`, and their version."""
    advice = "install it (apt install iverilog, brew install icarus-verilog)"
    compiler, runner = shutil.which("iverilog"), shutil.which("vvp")
    if compiler is None or runner is None:
        raise GdbfError(
            f"Icarus Verilog is not on the PATH: {advice}, or use --simulator verilator"
        )
    found = re.search(r"version ((\d+)\S*)", first_line([compiler, "-V"]))
    if found is None or int(found[2]) < _OLDEST:
        version = found[1] if found else "of unknown version"
        raise GdbfError(f"Icarus Verilog {version} is too old; {_OLDEST} or later works: {advice}")
    return compiler, runner, found[1]


def build(source: bytes, top: str, waves: bool) -> Path:
    """The folder in which cocotb's runner finds `source` built. It dumps to dump.vcd if `waves`."""
    compiler, _, version = find_icarus()
    dump = f'module gdbf$dump; initial begin $dumpfile("dump.vcd"); $dumpvars(0, {top}); end'
    command = [compiler, "-g2012", "-o", "sim.vvp", "-s", top, "core.v"]
    command += ["-s", "gdbf$dump", "dump.v"] * waves
    with cached_folder("icarus", source, version, *command) as (folder, complete):
        if not complete:
            (folder / "core.v").write_bytes(source)
            (folder / "dump.v").write_text(f"{dump}\nendmodule\n")
            run_tool("Icarus", command, folder / "compile.log")
    return folder

"""Building a simulation with Icarus Verilog."""

import re
import shutil
from pathlib import Path

from gdbf_hw.tools import cached_folder, first_line, run_tool
from gdbf_model import GdbfError

_OLDEST = 11


def find_icarus() -> tuple[str, str, str]:
    """Return the paths of `iverilog` and `vvp`, and their version."""
    advice = "install it (apt install iverilog, brew install icarus-verilog)"
    compiler = shutil.which("iverilog")
    runner = shutil.which("vvp")
    if compiler is None or runner is None:
        raise GdbfError(
            f"Icarus Verilog is not on the PATH: {advice}, or use --simulator verilator"
        )
    match = re.search(r"version (?P<version>(?P<major>\d+)\S*)", first_line([compiler, "-V"]))
    version = match["version"] if match else "of unknown version"
    if match is None or int(match["major"]) < _OLDEST:
        raise GdbfError(f"Icarus Verilog {version} is too old; {_OLDEST} or later works: {advice}")
    return compiler, runner, version


def build(source: bytes, top: str, waves: bool) -> Path:
    """Build `source` for cocotb's runner, and return the folder. With `waves` it dumps a VCD."""
    compiler, _, version = find_icarus()
    dump = f'module gdbf$dump; initial begin $dumpfile("dump.vcd"); $dumpvars(0, {top}); end'
    command = [compiler, "-g2012", "-o", "sim.vvp", "-s", top, "core.v"]
    if waves:
        command += ["-s", "gdbf$dump", "dump.v"]
    with cached_folder("icarus", source, version, *command) as (folder, complete):
        if not complete:
            (folder / "core.v").write_bytes(source)
            (folder / "dump.v").write_text(f"{dump}\nendmodule\n")
            run_tool("Icarus", command, folder / "compile.log")
    return folder

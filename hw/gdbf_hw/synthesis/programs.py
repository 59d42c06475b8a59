"""Finding Yosys and nextpnr: the YoWASP wheels, or the user's own."""

import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from gdbf_hw.tools import Progress, cached_folder, first_line, silent
from gdbf_hw.tools.wasm import run_wasm
from gdbf_model import GdbfError


@dataclass(frozen=True)
class Program:
    """An outside program. `launcher` is the start of every command line that runs it."""

    launcher: tuple[str, ...]
    version: str

    @property
    def command(self) -> tuple[str, ...]:
        """The launcher, once the program has had one run on its own."""
        self.prepare(silent)
        return self.launcher

    def prepare(self, progress: Progress) -> None:
        """Give the program its first run, if it has had none, and tell `progress` of that.

        A wheel compiles itself on its first run, into a file that a second first run would
        overwrite under the feet of a third.
        """
        with cached_folder("first-run", self.version, *self.launcher) as (folder, complete):
            if not complete:
                progress(f"starting {self.version}, which compiles itself on its first run", 0, 0)
                run_wasm(self.version, [*self.launcher, "-V"], folder / "version.log")

    def run(self, label: str, arguments: Sequence[str], log: Path, **options: Any) -> None:
        """Run the program in the folder of `log`, with the options of `run_tool`."""
        run_wasm(label, [*self.command, *arguments], log, **options)


def find_program(name: str, system: bool = False, tool: str | None = None) -> Program:
    """Find `yosys` or one of the `nextpnr-` programs in its wheel, or on the PATH if `system`.

    `tool` asks for another program of the same wheel, such as `icepack`.
    """
    if system:
        path = shutil.which(name)
        if path is None:
            raise GdbfError(f"{name} is not on the PATH; install it, or leave out --system-tools")
        return Program((path,), first_line([path, "-V"]))

    wheel = f"yowasp-{name}"
    try:
        version = metadata.version(wheel)
    except metadata.PackageNotFoundError:
        raise GdbfError(f"{name} is missing: pip install {wheel}") from None
    module = name.replace("-", "_")
    function = f"run_{tool or module}"
    call = f"import sys, yowasp_{module} as tool; sys.exit(tool.{function}(sys.argv[1:]))"
    return Program((sys.executable, "-c", call), f"{wheel} {version}")

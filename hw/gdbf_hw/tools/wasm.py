"""Running the tools that come as WebAssembly, whose run-time asks more of a machine than most."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import platformdirs

from gdbf_hw.tools import ToolError, run_tool
from gdbf_model import GdbfError
from gdbf_model.files.storage import cache_folder


def run_wasm(label: str, command: Sequence[str | Path], log: Path, **options: Any) -> None:
    """`run_tool`, with a place for the compiled tool even where the home folder has none."""
    with contextlib.ExitStack() as stack:
        env = dict(options.pop("env", {}))
        if not _is_usable(Path(platformdirs.user_cache_dir())):
            try:
                home = str(cache_folder("home"))
            except GdbfError:
                home = stack.enter_context(tempfile.TemporaryDirectory(prefix="gdbf-"))
            env |= dict.fromkeys(("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"), home)
        try:
            run_tool(label, command, log, env=env, **options)
        except ToolError:
            if (limit := _address_limit()) and "mmap" in log.read_text(errors="replace"):
                raise GdbfError(
                    f"{label} runs as WebAssembly, which reserves (and does not use) more address "
                    f"space than the limit of {limit / 1e9:.1f} GB: raise `ulimit -v`"
                ) from None
            raise


def _is_usable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return folder.is_absolute() and os.access(folder, os.W_OK)


def _address_limit() -> int | None:
    if sys.platform == "win32":
        return None
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return None if limit == resource.RLIM_INFINITY else limit

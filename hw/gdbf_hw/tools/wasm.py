"""Running the tools that come as WebAssembly, whose run-time asks more of a machine than most."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import platformdirs

from gdbf_hw.tools.running import ToolError, run_tool
from gdbf_model import GdbfError
from gdbf_model.files.storage import cache_folder


def run_wasm(label: str, command: Sequence[str | Path], log: Path, **options: Any) -> None:
    """Run a tool with the options of `run_tool`, and with a place for its compiled form."""
    with _home_settings() as home_settings:
        env = {**options.pop("env", {}), **home_settings}
        try:
            run_tool(label, command, log, env=env, **options)
        except ToolError:
            limit = _address_limit()
            if limit and "mmap" in log.read_text(errors="replace"):
                raise GdbfError(
                    f"{label} runs as WebAssembly, which reserves (and does not use) more address "
                    f"space than the limit of {limit / 1e9:.1f} GB: raise `ulimit -v`"
                ) from None
            raise


@contextlib.contextmanager
def _home_settings() -> Iterator[dict[str, str]]:
    """Give the environment variables for a stand-in home, if the user's own cannot be written."""
    if _is_usable(Path(platformdirs.user_cache_dir())):
        yield {}
        return

    with contextlib.ExitStack() as stack:
        try:
            home = str(cache_folder("home"))
        except GdbfError:
            home = stack.enter_context(tempfile.TemporaryDirectory(prefix="gdbf-"))
        yield {"HOME": home, "XDG_CACHE_HOME": home, "XDG_CONFIG_HOME": home}


def _is_usable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return folder.is_absolute() and os.access(folder, os.W_OK)


def _address_limit() -> int | None:
    """Return the limit on this process's address space in bytes, if there is one."""
    if sys.platform == "win32":
        return None
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return None if limit == resource.RLIM_INFINITY else limit

"""Running outside programs, with a log and a time limit, and caching what they make."""

from gdbf_hw.tools.cache import cached_folder
from gdbf_hw.tools.running import (
    OutOfTimeError,
    Progress,
    ToolError,
    first_line,
    output_of,
    run_tool,
    silent,
)

__all__ = [
    "OutOfTimeError",
    "Progress",
    "ToolError",
    "cached_folder",
    "first_line",
    "output_of",
    "run_tool",
    "silent",
]

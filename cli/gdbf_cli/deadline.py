"""Keeping a command within the wall time that its --minutes give."""

import importlib
import time

_USED_SHARE = 0.98
"""A command plans for this share of its time, so that it ends within it."""
_SPARE_SECONDS = 2.5
"""The CPU time for starting Python, for the batches in flight at the end, and for leaving."""
_LEAST_CPU_SECONDS = 0.05
"""A shorter CPU time is too coarse to measure the machine's load by."""


def seconds_left(seconds: float, began: float, module: str) -> float:
    """Return the time for the work itself, if the whole command may take `seconds`.

    `module` names a slow import that the work needs anyway, by which the machine's load is gauged.
    """
    spare = _SPARE_SECONDS * _slowdown(module)
    left = _USED_SHARE * seconds - spare - (time.monotonic() - began)
    return max(left, seconds / 4)


def _slowdown(module: str) -> float:
    """Measure wall time over CPU time on this machine now."""
    wall_began = time.monotonic()
    cpu_began = time.thread_time()
    importlib.import_module(module)
    wall = time.monotonic() - wall_began
    cpu = max(time.thread_time() - cpu_began, _LEAST_CPU_SECONDS)
    return max(wall / cpu, 1)

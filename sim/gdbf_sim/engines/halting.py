"""Ending a kernel early, at a time limit or when the program is asked to end.

Python cannot stop compiled code. So a decoding kernel looks at two flags before every iteration:
`halt`, which belongs to its results, and `interrupted`, which a signal raises for all threads.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from gdbf_model.interrupts import check_interrupt, interrupt_flag
from gdbf_sim.engines.jit import Builder, Record

_WAKE_SECONDS = 0.1
"""A signal may reach any thread, and the main thread then handles it only when it next wakes."""


def halting_flags() -> dict[str, np.ndarray]:
    """Return the two flags, as fields for a record of results."""
    return {
        "halt": np.zeros(1, np.uint8),
        "interrupted": np.frombuffer(interrupt_flag, np.uint8),
    }


def leave_if_halted(k: Builder, results: Record) -> None:
    """Return from a kernel if either flag is raised."""
    k.leave_if((results.halt[0] | results.interrupted[0]).differs(0))


def run_kernel(call: Callable[[], None], results: Record) -> None:
    """Run a kernel that fills `results`, and raise if the program is asked to end meanwhile."""
    if threading.current_thread() is threading.main_thread():
        _run_in_another_thread(call, results)
    else:
        call()
    check_interrupt()


def _run_in_another_thread(call: Callable[[], None], results: Record) -> None:
    """Keep the main thread free, because it alone runs the handlers of signals."""
    thread = threading.Thread(target=call, name="gdbf-kernel")
    try:
        thread.start()
        while thread.is_alive():
            thread.join(_WAKE_SECONDS)
    except BaseException:
        results.halt.fill(1)
        raise


@contextmanager
def time_limit(results: Record, seconds: float | None) -> Iterator[None]:
    """Halt the kernels that fill `results` after that much wall time."""
    if seconds is None:
        yield
        return
    timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), results.halt.fill, [1])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()

"""Ctrl-C and `kill`, which Python tells the main thread alone."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

interrupt_flag = bytearray(1)
"""A byte that is 1 once the program has been asked to end, for compiled code to read."""

_stopping = threading.Event()
_SIGNAL_NAMES = ("SIGINT", "SIGTERM", "SIGHUP")
_STATUS_BASE = 128
"""A shell reports a program that a signal ended as this plus the signal's number."""


class Interrupted(KeyboardInterrupt):
    """A signal asked the program to end. `status` is the exit status that a shell would give."""

    def __init__(self, number: int = signal.SIGINT) -> None:
        super().__init__()
        self.status = _STATUS_BASE + number


def check_interrupt() -> None:
    """Raise in any thread, once the program has been asked to end."""
    if _stopping.is_set():
        raise Interrupted


@contextmanager
def interruptible() -> Iterator[None]:
    """Turn the signals that end a program into `Interrupted`, so that it cleans up.

    After one, the threads that the block started are waited for: they stop their tools and remove
    their folders. A signal that is ignored, or that the caller handles, is left alone.
    """
    earlier_threads = set(threading.enumerate())
    former_handlers = {number: signal.signal(number, _interrupt) for number in _free_signals()}
    if not former_handlers:
        yield
        return

    try:
        yield
    finally:
        try:
            if _stopping.is_set():
                _wait_for(set(threading.enumerate()) - earlier_threads)
        finally:
            for number, handler in former_handlers.items():
                signal.signal(number, handler)
            _stopping.clear()
            interrupt_flag[0] = 0


def _free_signals() -> list[int]:
    """Return the signals that end a program, if this thread may handle them and nobody does."""
    if threading.current_thread() is not threading.main_thread():
        return []
    numbers = [getattr(signal, name) for name in _SIGNAL_NAMES if hasattr(signal, name)]
    default_handlers = (signal.SIG_DFL, signal.default_int_handler)
    return [number for number in numbers if signal.getsignal(number) in default_handlers]


def _interrupt(number: int, _frame: object) -> None:
    _stopping.set()
    interrupt_flag[0] = 1
    raise Interrupted(number)


def _wait_for(threads: set[threading.Thread]) -> None:
    for thread in threads:
        if not thread.daemon:
            thread.join()

"""Ctrl-C and `kill`, which Python tells the main thread alone."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_stopping = threading.Event()
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP")


class Interrupted(KeyboardInterrupt):
    """A signal asked the program to end. `status` is the exit status that a shell would give."""

    def __init__(self, number: int = signal.SIGINT) -> None:
        super().__init__()
        self.status = 128 + number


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

    def interrupt(number: int, _: object) -> None:
        _stopping.set()
        raise Interrupted(number)

    earlier = set(threading.enumerate())
    main = threading.current_thread() is threading.main_thread()
    handlers = {
        number: signal.signal(number, interrupt)
        for name in (_NAMES if main else ())
        if (number := getattr(signal, name, None))
        and signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler)
    }
    try:
        yield
    finally:
        try:
            if handlers and _stopping.is_set():
                for thread in set(threading.enumerate()) - earlier:
                    if not thread.daemon:
                        thread.join()
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
            if handlers:
                _stopping.clear()

"""Ending the jobs of a sweep early, when it is interrupted or one of them fails."""

import threading
from concurrent.futures import CancelledError
from typing import Any


class Brake:
    """A progress callback that raises once it is applied.

    It works only within this process. A cluster's jobs get a new one, and so run to their end.
    """

    def __init__(self) -> None:
        self._applied = threading.Event()

    def apply(self) -> None:
        self._applied.set()

    def __call__(self, *_: object) -> None:
        if self._applied.is_set():
            raise CancelledError

    def __reduce__(self) -> tuple[Any, ...]:
        return Brake, ()

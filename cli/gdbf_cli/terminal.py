"""Standard output and error that may be closed, full, or unable to show a character."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO


class _Outlet:
    """A stream that keeps its first failure, and then discards what it is given."""

    def __init__(self, stream: TextIO, name: str) -> None:
        self._stream, self._name = stream, name
        self.failure: OSError | None = None
        self.patient = True
        """Whether the work goes on after a failure."""
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")

    def write(self, text: str) -> int:
        with self._watching():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._watching():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _watching(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            error.filename = self._name
            self.failure = self.failure or error
            # Python would complain again when it flushes at exit.
            with suppress(OSError, ValueError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            if not self.patient:
                raise


@contextmanager
def outlets() -> Iterator[_Outlet]:
    """Stand in for both streams, and give the one for standard output."""
    with ExitStack() as stack:
        streams = [
            stream or stack.enter_context(open(os.devnull, "w"))  # noqa: PTH123
            for stream in (sys.stdout, sys.stderr)
        ]
        out: Any = _Outlet(streams[0], "standard output")
        err: Any = _Outlet(streams[1], "standard error")
        if sys.stdout is None:
            print("gdbf: warning: standard output is closed, so no result is shown", file=err)
        with redirect_stdout(out), redirect_stderr(err):
            yield out

"""Standard output and error that may be closed, full, or unable to show a character."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO, cast


class Outlet:
    """Stands in for a stream. It keeps the first failure, and then discards what it is given."""

    def __init__(self, stream: TextIO, name: str) -> None:
        self._stream = stream
        self._name = name
        self.failure: OSError | None = None
        self.outlasts_failure = True
        """Whether the work goes on after a failure, which is otherwise raised at once."""
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")

    def write(self, text: str) -> int:
        with self._keeping_failure():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._keeping_failure():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _keeping_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            error.filename = self._name
            if self.failure is None:
                self.failure = error
            self._discard_from_now_on()
            if not self.outlasts_failure:
                raise

    def _discard_from_now_on(self) -> None:
        """Point the stream at the null device, or Python would complain again when it exits."""
        with suppress(OSError, ValueError):
            null_device = os.open(os.devnull, os.O_WRONLY)
            os.dup2(null_device, self._stream.fileno())


@contextmanager
def outlets() -> Iterator[Outlet]:
    """Put an outlet in the place of both streams, and give the one for standard output."""
    with ExitStack() as stack:
        stdout = Outlet(sys.stdout or _null_stream(stack), "standard output")
        stderr = Outlet(sys.stderr or _null_stream(stack), "standard error")
        if sys.stdout is None:
            print("gdbf: warning: standard output is closed, so no result is shown", file=stderr)
        with redirect_stdout(cast(TextIO, stdout)), redirect_stderr(cast(TextIO, stderr)):
            yield stdout


def _null_stream(stack: ExitStack) -> TextIO:
    return stack.enter_context(Path(os.devnull).open("w"))

"""Results go to standard output; notes and progress go to standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

ShowProgress = Callable[[str, int, int], None]
"""A function of the stage, the work done, and the total work or 0 if that is unknown."""

_LOG_SECONDS = 15


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns. Nothing is wrapped or cut, so the output suits `grep`."""
    lines = [list(map(str, row)) for row in rows]
    if header:
        lines.insert(0, list(map(str, header)))
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        padded = [cell.ljust(width) for cell, width in zip(line, widths, strict=True)]
        print("  ".join(padded).rstrip())


def note(message: str) -> None:
    print(f"gdbf: {message}", file=sys.stderr)


def progress_bar(*, shown: bool = True) -> AbstractContextManager[ShowProgress]:
    """Give a function that shows progress: as a live bar on a terminal, and as lines in a log.

    A stage is a name, which may be followed by `: ` and its latest counts.
    """
    if not shown:
        return nullcontext(_show_nothing)
    if not sys.stderr.isatty():
        return nullcontext(_ProgressLog().show)
    return _live_bar()


def _show_nothing(stage: str, done: int, total: int) -> None:
    pass


class _ProgressLog:
    """Writes a line when a stage begins, and now and then another if there is news."""

    def __init__(self) -> None:
        self._stage = ""
        self._done = 0
        self._logged_at = 0.0

    def show(self, stage: str, done: int, total: int) -> None:
        if not total:
            done = 0  # A count without a total is not shown, so it is no news.
        is_new_stage = _stage_name(stage) != _stage_name(self._stage)
        has_news = stage != self._stage or done != self._done
        is_due = time.monotonic() - self._logged_at > _LOG_SECONDS
        if is_new_stage or (has_news and is_due):
            self._stage = stage
            self._done = done
            self._logged_at = time.monotonic()
            note(_log_line(stage, done, total))


def _log_line(stage: str, done: int, total: int) -> str:
    name, _, counts = stage.partition(": ")
    details = []
    if total:
        details.append(f"{done:,}/{total:,}")
    if counts:
        details.append(counts)
    return f"{name}: {', '.join(details)}" if details else name


@contextmanager
def _live_bar() -> Iterator[ShowProgress]:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )

    def show(stage: str, done: int, total: int) -> None:
        if bar.tasks and _stage_name(bar.tasks[0].description) != _stage_name(stage):
            bar.remove_task(bar.task_ids[0])
        if not bar.tasks:
            bar.add_task(stage, total=total or None)
        bar.update(bar.task_ids[0], completed=done, description=stage)

    with bar:
        yield show


def _stage_name(stage: str) -> str:
    name, _, _ = stage.partition(": ")
    return name

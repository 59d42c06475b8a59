"""Results go to standard output; notes and progress go to standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

_LOG_SECONDS = 15


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns. Nothing is wrapped or cut, so the output suits `grep`."""
    lines = [[str(cell) for cell in row] for row in ([header] if header else []) + list(rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def note(message: str) -> None:
    print(f"gdbf: {message}", file=sys.stderr)


@contextmanager
def progress_bar(*, shown: bool = True) -> Iterator[Callable[[str, int, int], None]]:
    """Give a function of (stage, done, total) that shows progress; total 0 means unknown.

    A terminal gets a live bar. A log gets a line for each stage, and now and then another if
    there is news. A stage may give its latest counts after `: `.
    """
    if not shown:
        yield lambda *_: None
        return
    if not sys.stderr.isatty():
        last, last_at = ("", 0), 0.0

        def log(stage: str, done: int, total: int) -> None:
            nonlocal last, last_at
            news = (stage, done * bool(total))
            due = news != last and time.monotonic() - last_at > _LOG_SECONDS
            if _head(stage) != _head(last[0]) or due:
                last, last_at = news, time.monotonic()
                head, _, counts = stage.partition(": ")
                parts = [f"{done:,}/{total:,}"] * bool(total) + [counts] * bool(counts)
                note(f"{head}: {', '.join(parts)}" if parts else head)

        yield log
        return

    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:

        def draw(stage: str, done: int, total: int) -> None:
            if not bar.tasks or _head(bar.tasks[0].description) != _head(stage):
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(stage, total=total or None)
            bar.update(bar.task_ids[0], completed=done, description=stage)

        yield draw


def _head(stage: str) -> str:
    return stage.partition(": ")[0]

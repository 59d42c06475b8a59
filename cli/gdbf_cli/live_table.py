"""The table of a simulation: live on standard error while it runs, then as the result."""

import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from gdbf_cli.output import note
from gdbf_sim.campaign import Progress
from gdbf_sim.campaign.line_counts import LineCounts, mean, quantile
from gdbf_sim.campaign.retries import Retries
from gdbf_sim.campaign.rounding import interval_text, upper_text

HEADER = (
    "point",
    "frames",
    "errors",
    "WER",
    "95% interval",
    "flagged",
    "BER",
    "undetected",
    "iterations",
    "frames/s",
)
LINE_HEADER = (
    "point",
    "load",
    "cut",
    "share cut",
    "largest burst",
    "latency: mean",
    "99%",
    "worst",
    "waiting: mean",
    "99%",
    "most",
)
RETRY_HEADER = ("point", "retried", "share retried", "clocks a frame", "lost", "UBER")

_LOG_SECONDS = 15
_WIDE_TERMINAL = 120
_NARROW_COLUMNS = ("point", "frames", "errors", "WER", "95% interval", "frames/s", "left")
_HISTOGRAM_WIDTH = 40


def cells(state: Progress, n: int) -> list[str]:
    """One point under HEADER."""
    tally = state.tally
    if not tally.frames:
        return [f"{state.point:g}", *["-"] * (len(HEADER) - 1)]
    low, high = tally.interval
    return [
        f"{state.point:g}",
        f"{tally.frames:,}",
        f"{tally.word_errors:,}",
        f"{tally.wer:.2e}" if tally.word_errors else f"<{upper_text(high)}",
        interval_text(low, high),
        {None: "-", 0: "0"}.get(tally.flagged_frames) or f"{tally.flagged_share:.2e}",
        f"{tally.ber(n):.2e}" if tally.word_errors else "0",
        f"{tally.undetected_errors:,}",
        f"{tally.mean_iterations:.2f}",
        f"{state.speed:,.0f}" if state.speed else "-",
    ]


def line_cells(state: Progress, load: float) -> list[str]:
    """One point under LINE_HEADER."""
    line = state.tally.line or LineCounts()
    return [
        f"{state.point:g}",
        f"{load:.0%}",
        f"{line.cut_frames:,}",
        f"{line.cut_frames / state.tally.frames:.2e}" if line.cut_frames else "0",
        f"{max(line.burst, default=0):,}",
        f"{mean(line.latency):,.1f}",
        f"{min(quantile(line.latency, 0.99), line.worst_latency):,}",
        f"{line.worst_latency:,}",
        f"{mean(line.queue):.2f}",
        f"{quantile(line.queue, 0.99)}",
        f"{max(line.queue, default=0)}",
    ]


def retry_cells(point: float, found: Retries) -> list[str]:
    """One point under RETRY_HEADER."""
    return [
        f"{point:g}",
        f"{found.retried_frames:,}",
        f"{found.retried_share:.2e}" if found.retried_frames else "0",
        f"{found.mean_clocks:,.1f}",
        f"{found.lost_frames:,}",
        f"{found.uber:.1e}" if found.lost_frames else f"<{upper_text(found.uber_high)}",
    ]


def histogram_rows(histogram: Mapping[int, int]) -> list[list[str]]:
    """A histogram of frames, in bins that double: values, frames, share, bar."""
    bins: dict[int, int] = {}
    for value, count in sorted(histogram.items()):
        bins[value.bit_length()] = bins.get(value.bit_length(), 0) + count
    rows = []
    for width, count in bins.items():
        low, high = (1 << width) // 2, min((1 << width) - 1, max(histogram))
        share = count / sum(histogram.values())
        bar = "#" * round(share * _HISTOGRAM_WIDTH)
        rows.append(
            [f"{low}-{high}" if high > low else str(low), f"{count:,}", f"{share:.2%}", bar]
        )
    return rows


def _time_left(state: Progress) -> str:
    if state.stopped_by:
        return "done"
    if state.remaining is None:
        return "?" if state.speed else "starting"
    minutes, seconds = divmod(round(state.remaining), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


@contextmanager
def live_table(states: Mapping[float, Progress], n: int) -> Iterator[Callable[[Progress], None]]:
    """Show `states` as they change. Give the function to call after each change.

    A terminal gets a table that is redrawn. A log gets a line now and then.
    """
    if not sys.stderr.isatty():
        logged_at = time.monotonic()

        def log(state: Progress) -> None:
            nonlocal logged_at
            if state.tally.frames and time.monotonic() - logged_at > _LOG_SECONDS:
                logged_at = time.monotonic()
                point, frames, errors, wer, *_ = cells(state, n)
                left = _time_left(state)
                note(f"{point}: {frames} frames, {errors} errors, WER {wer}, time left {left}")

        yield log
        return

    from rich.console import Console
    from rich.live import Live
    from rich.table import Table

    console = Console(stderr=True, markup=False, highlight=False)

    def draw() -> Table:
        header = (*HEADER, "left")
        shown = header if console.width >= _WIDE_TERMINAL else _NARROW_COLUMNS
        table = Table(*shown, box=None, pad_edge=False)
        for state in list(states.values())[-max(console.height - 2, 1) :]:
            row = dict(zip(header, [*cells(state, n), _time_left(state)], strict=True))
            table.add_row(*(row[column] for column in shown))
        return table

    with Live(console=console, get_renderable=draw, transient=True, redirect_stdout=False):
        yield lambda _: None

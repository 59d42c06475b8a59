"""The table of a simulation: live on standard error while it runs, then as the result."""

import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext

from gdbf_cli.output import note
from gdbf_sim.campaign import Progress
from gdbf_sim.campaign.line_counts import LineCounts, doubling_bins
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
    "FIFO beats",
)
RETRY_HEADER = ("point", "retried", "share retried", "clocks a frame", "lost", "UBER")

_LOG_SECONDS = 15
_WIDE_TERMINAL = 120
_NARROW_COLUMNS = ("point", "frames", "errors", "WER", "95% interval", "frames/s", "left")
_HISTOGRAM_WIDTH = 40


def cells(state: Progress, bits_out: int) -> list[str]:
    """Return a point's row under HEADER, for frames of which `bits_out` bits come out."""
    tally = state.tally
    if not tally.frames:
        return [f"{state.point:g}"] + ["-" for _ in HEADER[1:]]
    low, high = tally.interval
    return [
        f"{state.point:g}",
        f"{tally.frames:,}",
        f"{tally.word_errors:,}",
        f"{tally.wer:.2e}" if tally.word_errors else f"<{upper_text(high)}",
        interval_text(low, high),
        _share(tally.flagged_share),
        _share(tally.ber(bits_out)),
        f"{tally.undetected_errors:,}",
        f"{tally.mean_iterations:.2f}",
        f"{state.speed:,.0f}" if state.speed else "-",
    ]


def line_cells(state: Progress) -> list[str]:
    """Return a point's row under LINE_HEADER."""
    line = state.tally.line or LineCounts()
    figures = {**state.tally.figures, **line.figures()}
    return [
        f"{state.point:g}",
        f"{figures['load']:.0%}",
        f"{line.cut_frames:,}",
        _share(line.cut_frames / state.tally.frames),
        f"{figures['largest_burst']:,}",
        f"{figures['mean_latency']:,.1f}",
        f"{figures['latency_99']:,}",
        f"{figures['worst_latency']:,}",
        f"{figures['mean_queue']:.2f}",
        f"{figures['queue_99']}",
        f"{figures['worst_queue']}",
        f"{figures['fifo_beats']:,}",
    ]


def retry_cells(state: Progress) -> list[str]:
    """Return a point's row under RETRY_HEADER."""
    figures = state.tally.figures
    uber = f"{figures['uber']:.1e}"
    if not figures["lost_frames"]:
        uber = f"<{upper_text(figures['uber_high'])}"
    return [
        f"{state.point:g}",
        f"{figures['retried_frames']:,}",
        _share(figures["retried_share"]),
        f"{figures['mean_clocks']:,.1f}",
        f"{figures['lost_frames']:,}",
        uber,
    ]


def _share(share: float | None) -> str:
    if share is None:
        return "-"
    return f"{share:.2e}" if share else "0"


def histogram_rows(histogram: Mapping[int, int]) -> list[list[str]]:
    """Return a row for each bin of a histogram, with its values, frames, share and bar."""
    rows = []
    for low, high, frames, share in doubling_bins(histogram):
        values = f"{low}-{high}" if high > low else str(low)
        bar = "#" * round(share * _HISTOGRAM_WIDTH)
        rows.append([values, f"{frames:,}", f"{share:.2%}", bar])
    return rows


def _time_left(state: Progress) -> str:
    if state.stopped_by:
        return "done"
    if state.remaining is None:
        return "?" if state.speed else "starting"
    minutes, seconds = divmod(round(state.remaining), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}"


def live_table(
    states: Mapping[float, Progress], bits_out: int
) -> AbstractContextManager[Callable[[Progress], None]]:
    """Show `states` as they change. The context gives the function to call after each change.

    A terminal gets a table that is redrawn. A log gets a line now and then.
    """
    if sys.stderr.isatty():
        return _redrawn_table(states, bits_out)
    return nullcontext(_line_logger(bits_out))


def _line_logger(bits_out: int) -> Callable[[Progress], None]:
    logged_at = time.monotonic()

    def log(state: Progress) -> None:
        nonlocal logged_at
        if state.tally.frames and time.monotonic() - logged_at > _LOG_SECONDS:
            logged_at = time.monotonic()
            point, frames, errors, wer, *_ = cells(state, bits_out)
            left = _time_left(state)
            note(f"{point}: {frames} frames, {errors} errors, WER {wer}, time left {left}")

    return log


@contextmanager
def _redrawn_table(
    states: Mapping[float, Progress], bits_out: int
) -> Iterator[Callable[[Progress], None]]:
    from rich.console import Console
    from rich.live import Live
    from rich.table import Table

    console = Console(stderr=True, markup=False, highlight=False)
    header = (*HEADER, "left")

    def draw() -> Table:
        columns = header if console.width >= _WIDE_TERMINAL else _NARROW_COLUMNS
        table = Table(*columns, box=None, pad_edge=False)
        room = max(console.height - 2, 1)  # The header and the cursor take a line each.
        for state in list(states.values())[-room:]:
            row = dict(zip(header, [*cells(state, bits_out), _time_left(state)], strict=True))
            table.add_row(*(row[column] for column in columns))
        return table

    with Live(console=console, get_renderable=draw, transient=True, redirect_stdout=False):
        yield lambda _: None  # The table redraws itself on a timer.

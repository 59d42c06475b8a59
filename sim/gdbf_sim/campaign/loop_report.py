"""The loops of several designs, as rows and as a picture."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gdbf_model import GdbfError
from gdbf_model.channels import CHANNELS
from gdbf_model.files.storage import check_place, write_file
from gdbf_sim.campaign.exports import csv_text
from gdbf_sim.campaign.line_counts import histogram_json
from gdbf_sim.campaign.loops import Loops
from gdbf_sim.campaign.plots import PLOT_SUFFIXES, figure_bytes, plot_kind

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMAT = 1
STATISTICS = ("mean_start", "mean_length", "length_error")
"""The keys of a row that hold a real number, or None if there are too few loops."""

_CSV_DECIMALS = 4


def loop_rows(curves: Mapping[str, Sequence[Loops]]) -> list[dict[str, Any]]:
    """Return a row of plain values for each design and point."""
    return [_row(name, loops) for name, curve in curves.items() for loops in curve]


def _row(name: str, loops: Loops) -> dict[str, Any]:
    return {
        "design": name,
        "point": loops.point,
        "frames": loops.frames,
        "loops": len(loops.lengths),
        "unresolved": loops.unresolved,
        "mean_start": loops.mean_start,
        "mean_length": loops.mean_length,
        "length_error": loops.length_error,
        "lengths": histogram_json(Counter(loops.lengths)),
    }


def check_output(path: Path) -> None:
    """Refuse a file that `write_loops` could not write."""
    if path.suffix.lower() not in (".csv", *PLOT_SUFFIXES):
        raise GdbfError(f"{path}: an output ends in .csv, {', '.join(PLOT_SUFFIXES)}")
    check_place(path)


def write_loops(path: Path, curves: Mapping[str, Sequence[Loops]], channel: str) -> None:
    """Write a `.csv`, or a plot with a column of panels for each design."""
    if path.suffix.lower() == ".csv":
        write_file(path, _csv(curves))
    else:
        write_file(path, figure_bytes(_figure(curves, channel), plot_kind(path)))


def _csv(curves: Mapping[str, Sequence[Loops]]) -> str:
    rows = loop_rows(curves)
    for row in rows:
        for key in STATISTICS:
            if row[key] is not None:
                row[key] = round(row[key], _CSV_DECIMALS)
        row["lengths"] = " ".join(f"{length}x{count}" for length, count in row["lengths"].items())
        row["format"] = FORMAT
    return csv_text(rows)


def _figure(curves: Mapping[str, Sequence[Loops]], channel: str) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(max(4 * len(curves), 6), 5), layout="constrained")
    panels = figure.subplots(2, len(curves), sharex="col", squeeze=False)
    for (name, curve), (upper, lower) in zip(curves.items(), panels.T, strict=True):
        _draw_column(upper, lower, curve)
        upper.set_title(name, parse_math=False)
        upper.set_ylabel("Mean first iteration")
        lower.set(xlabel=CHANNELS[channel].axis_label, ylabel="Mean length ± 2 s.e.")
        for axes in (upper, lower):
            axes.set_ylim(0, axes.get_ylim()[1] * 1.1)
            axes.locator_params("x", nbins=6)
            axes.grid(alpha=0.4)
    return figure


def _draw_column(upper: Axes, lower: Axes, curve: Sequence[Loops]) -> None:
    """Draw where one design's loops start, and below that how long they are."""
    with_loops = [loops for loops in curve if loops.lengths]
    with_loops.sort(key=lambda loops: loops.point)
    points = [loops.point for loops in with_loops]

    starts = [loops.mean_start or 0.0 for loops in with_loops]
    upper.plot(points, starts, marker="o")

    lengths = [loops.mean_length or 0.0 for loops in with_loops]
    standard_errors = [loops.length_error or 0.0 for loops in with_loops]
    error_bars = [2 * error for error in standard_errors]
    lower.errorbar(points, lengths, error_bars, marker="s", color="C1", capsize=3)

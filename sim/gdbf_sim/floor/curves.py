"""Estimated error rates in one plot with counted ones."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from gdbf_model import GdbfError
from gdbf_model.channels import CHANNELS
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign import Run, load_run, plots
from gdbf_sim.floor.floors import KIND, Floor
from gdbf_sim.floor.methods import load_floor

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ESTIMATED = {"linestyle": "--", "marker": "o", "fillstyle": "none"}
_BYTES_SEARCHED = 1 << 24


def load_result(path: str | os.PathLike[str]) -> Run | Floor:
    """Read what `gdbf simulate` or `gdbf floor` stored."""
    if _holds_floor(Path(path)):
        return load_floor(path)
    return load_run(path)


def _holds_floor(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        # Without its zero bytes, UTF-16 reads as well as UTF-8 does.
        start = file.read(_BYTES_SEARCHED).replace(b"\0", b"")
    return re.search(f'"kind": *"{KIND}"'.encode(), start) is not None


def result_labels(results: Sequence[Run | Floor]) -> list[str]:
    return plots.default_labels([_subject(result) for result in results])


def plot_results(
    results: Sequence[Run | Floor],
    path: str | os.PathLike[str],
    *,
    labels: Sequence[str] | None = None,
    title: str = "",
) -> None:
    """Overlay runs and floors in a `.png`, `.svg` or `.pdf`, as `plot_runs` overlays runs.

    An estimate is dashed and labelled as one, and a point with only bounds is a dotted bar.
    """
    runs = [_subject(result) for result in results]
    floors = [result for result in results if isinstance(result, Floor)]
    if not floors:
        plots.plot_runs(runs, path, labels=labels, title=title)
        return
    kind = plots.plot_kind(Path(path))
    if len({CHANNELS[run.channel].in_decibels for run in runs}) > 1:
        raise GdbfError("a plot needs runs of one channel: bsc and awgn do not share an axis")
    if labels is not None and len(labels) != len(runs):
        raise GdbfError(f"{len(runs)} runs need {len(runs)} labels, not {len(labels)}")

    figure, axes = plots.new_axes(title)
    curves = []
    for number, label in enumerate(labels or result_labels(results)):
        result = results[number]
        if isinstance(result, Floor):
            curves.append(_draw_floor(axes, result, label, colour=f"C{number}"))
        else:
            curves.append(plots.Curve(label, result.points))
    plots.draw_curves(axes, curves, floors[0].subject.channel)
    write_file(Path(path), plots.figure_bytes(figure, kind))


def _draw_floor(axes: Axes, floor: Floor, label: str, colour: str) -> plots.Curve:
    """Draw a floor's estimates. Return a curve without counts, which gives its legend entry."""
    estimates = sorted(floor.estimates, key=lambda estimate: estimate.point)
    points = [estimate.point for estimate in estimates]
    rates = [estimate.wer or math.nan for estimate in estimates]
    axes.plot(points, rates, "o--", c=colour, ms=4.5, mfc="none")
    for estimate in estimates:
        if estimate.wer_low:
            ends = [estimate.wer_low, estimate.wer_high]
            style = ":" if estimate.doubt else "-"
            axes.plot([estimate.point] * 2, ends, c=colour, lw=1, ls=style, marker="_", ms=4)

    remark = "estimate"
    if any(estimate.doubt for estimate in estimates):
        remark += "; dotted: bounds only"
    return plots.Curve(f"{label} ({remark})", floor.subject.points, _ESTIMATED)


def _subject(result: Run | Floor) -> Run:
    return result.subject if isinstance(result, Floor) else result

"""Error-rate curves as pictures. No window opens, and pyplot's global state stays untouched."""

from __future__ import annotations

import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gdbf_model import GdbfError
from gdbf_model.channels import CHANNELS
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign.runs import MODE_ORDER, Run
from gdbf_sim.campaign.tally import Tally
from gdbf_sim.engines.batches import RETRY

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf")

_MARKERS = "os^DPX*"
_LEGEND_INSIDE = 6
"""A legend with more entries than this goes beside the axes."""
_HIGHEST_SHOWN = 1.5
_BOUND_STYLE: dict[str, Any] = {"marker": "v", "fillstyle": "none"}
_DIGEST_SHOWN = 8


@dataclass(frozen=True)
class Curve:
    """A labelled line. `style` holds matplotlib's keywords, such as `color`."""

    label: str
    points: Mapping[float, Tally]
    style: Mapping[str, Any] = field(default_factory=dict)


def new_axes(title: str = "", size: tuple[float, float] = (7.5, 5.0)) -> tuple[Figure, Axes]:
    """Return an empty figure of `size` inches with one pair of axes."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    axes = figure.add_subplot()
    axes.set_title(title, parse_math=False)
    return figure, axes


def draw_curves(axes: Axes, curves: Sequence[Curve], channel: str) -> None:
    """Draw WER with its intervals. A point without errors is an open triangle at its bound."""
    from matplotlib.lines import Line2D

    handles: list[Artist] = []
    for number, curve in enumerate(curves):
        style = {"color": f"C{number}", "marker": _MARKERS[number % len(_MARKERS)], **curve.style}
        handles += _draw_curve(axes, curve.points, style)
    labels = [curve.label for curve in curves]

    tallies = [tally for curve in curves for tally in curve.points.values()]
    if any(tally.frames and not tally.word_errors for tally in tallies):
        handles.append(Line2D([], [], color="grey", linestyle="", **_BOUND_STYLE))
        labels.append("no errors: 95% upper bound")

    axes.set(yscale="log", xlabel=CHANNELS[channel].axis_label, ylabel="Word error rate")
    axes.set_ylim(top=min(axes.get_ylim()[1], _HIGHEST_SHOWN))
    axes.grid(which="major", alpha=0.4)
    axes.grid(which="minor", alpha=0.12)
    _draw_legend(axes, handles, labels)


def _draw_curve(
    axes: Axes, tallies: Mapping[float, Tally], style: Mapping[str, Any]
) -> Sequence[Artist]:
    """Draw one curve, and return its line for the legend."""
    points = sorted(tallies)
    with_errors = [point for point in points if tallies[point].word_errors]
    rates = [tallies[point].wer for point in with_errors]
    line = axes.plot(with_errors, rates, ms=4.5, **style)

    colour = style["color"]
    for point in points:
        low, high = tallies[point].interval
        if tallies[point].word_errors:
            axes.plot([point, point], [low, high], color=colour, linewidth=1, marker="_", ms=4)
        elif tallies[point].frames:
            axes.plot([point], [high], color=colour, **_BOUND_STYLE)
    return line


def _draw_legend(axes: Axes, handles: list[Artist], labels: list[str]) -> None:
    if len(handles) > _LEGEND_INSIDE:
        legend = axes.legend(handles, labels, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    else:
        legend = axes.legend(handles, labels, fontsize=8)
    for text in legend.get_texts():
        text.set_parse_math(False)


def figure_bytes(figure: Figure, kind: str) -> bytes:
    """Return the figure as `png`, `svg` or `pdf`. The same figure gives the same bytes."""
    from matplotlib import rc_context

    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    content = io.BytesIO()
    with rc_context({"svg.hashsalt": "gdbf"}):
        figure.savefig(content, format=kind, dpi=120, metadata=undated.get(kind))
    return content.getvalue()


def plot_kind(path: Path) -> str:
    """Return the picture format that the file's extension asks for."""
    if path.suffix.lower() not in PLOT_SUFFIXES:
        raise GdbfError(f"{path}: a plot's name ends in one of {', '.join(PLOT_SUFFIXES)}")
    return path.suffix.lower()[1:]


def plot_runs(
    runs: Sequence[Run],
    path: str | os.PathLike[str],
    *,
    labels: Sequence[str] | None = None,
    title: str = "",
) -> None:
    """Overlay the runs in a `.png`, `.svg` or `.pdf`. Labels default to what tells them apart."""
    kind = plot_kind(Path(path))
    units = {CHANNELS[run.channel].in_decibels for run in runs}
    if len(units) != 1:
        raise GdbfError("a plot needs runs of one channel: bsc and awgn do not share an axis")
    if labels is None:
        labels = default_labels(runs)
    if len(labels) != len(runs):
        raise GdbfError(f"{len(runs)} runs need {len(runs)} labels, not {len(labels)}")

    # A crossover is also a raw bit error rate, so a soft channel among the runs names the axis.
    channel = max((run.channel for run in runs), key=lambda name: CHANNELS[name].soft)
    curves = [Curve(label, run.points) for label, run in zip(labels, runs, strict=True)]
    figure, axes = new_axes(title)
    draw_curves(axes, curves, channel)
    write_file(Path(path), figure_bytes(figure, kind))


def default_labels(runs: Sequence[Run]) -> list[str]:
    """Name each run's design, decoder and mode, and the keys that tell it from its namesakes."""
    labels = []
    for run in runs:
        namesakes = [_compared_keys(other) for other in runs if _name(other) == _name(run)]
        parts = [_name(run)]
        for key, value in _compared_keys(run).items():
            if any(other.get(key) != value for other in namesakes):
                shown = str(value)[:_DIGEST_SHOWN] if key == "code" else value
                parts.append(f"{key}={shown}")
        labels.append(", ".join(parts))
    return labels


def _name(run: Run) -> str:
    name = f"{run.settings.get('name')}, {run.decoder}"
    if not run.modes or run.decoder == RETRY:
        return name
    first_mode = next(iter(run.modes))
    return f"{name}, mode {run.settings.get('mode') or first_mode}"


def _compared_keys(run: Run) -> dict[str, Any]:
    """Return the keys that decide a curve. Only a retry depends on the other modes."""
    keys = {key: value for key, value in run.identity.items() if key not in ("mode", "modes")}
    if run.decoder != RETRY:
        keys.pop(MODE_ORDER, None)
        return keys
    for mode, changes in run.modes.items():
        keys |= {f"modes.{mode}.{key}": value for key, value in changes.items()}
    return keys

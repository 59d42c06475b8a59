"""Error-rate curves as pictures. No window opens, and pyplot's global state stays untouched."""

from __future__ import annotations

import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gdbf_model import GdbfError
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign.runs import Run
from gdbf_sim.campaign.tally import Tally

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
AXIS_LABELS = {"bsc": "Crossover probability", "awgn": "Eb/N0 (dB)", "flash": "Raw bit error rate"}

_MARKERS = "os^DPX*"
_LEGEND_INSIDE = 6


@dataclass(frozen=True)
class Curve:
    """A labelled line. `style` holds matplotlib's keywords, such as `color`."""

    label: str
    points: Mapping[float, Tally]
    style: Mapping[str, Any] = field(default_factory=dict)


def new_axes(title: str = "", size: tuple[float, float] = (7.5, 5.0)) -> tuple[Figure, Axes]:
    """An empty figure of `size` inches with one pair of axes."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    axes = figure.add_subplot()
    axes.set_title(title, parse_math=False)
    return figure, axes


def draw_curves(axes: Axes, curves: Sequence[Curve], channel: str) -> None:
    """Draw WER with its intervals. A point without errors is an open triangle at its bound."""
    from matplotlib.lines import Line2D

    handles, labels = [], [curve.label for curve in curves]
    bounded = False
    for number, curve in enumerate(curves):
        style = {"color": f"C{number}", "marker": _MARKERS[number % len(_MARKERS)], **curve.style}
        colour = style["color"]
        points = sorted(curve.points.items())
        seen = {at: tally for at, tally in points if tally.word_errors}
        handles += axes.plot(list(seen), [tally.wer for tally in seen.values()], ms=4.5, **style)
        for at, tally in points:
            low, high = tally.interval
            if tally.word_errors:
                axes.plot([at, at], [low, high], color=colour, linewidth=1, marker="_", ms=4)
            elif tally.frames:
                axes.plot([at], [high], color=colour, marker="v", fillstyle="none")
                bounded = True
    if bounded:
        handles.append(Line2D([], [], color="grey", marker="v", fillstyle="none", linestyle=""))
        labels.append("no errors: 95% upper bound")
    axes.set(yscale="log", xlabel=AXIS_LABELS[channel], ylabel="Word error rate")
    axes.set_ylim(top=min(axes.get_ylim()[1], 1.5))
    axes.grid(which="major", alpha=0.4)
    axes.grid(which="minor", alpha=0.12)
    if len(handles) > _LEGEND_INSIDE:
        legend = axes.legend(handles, labels, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    else:
        legend = axes.legend(handles, labels, fontsize=8)
    for text in legend.get_texts():
        text.set_parse_math(False)


def figure_bytes(figure: Figure, kind: str) -> bytes:
    """The figure as `png`, `svg` or `pdf`. The same figure gives the same bytes."""
    from matplotlib import rc_context

    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    content = io.BytesIO()
    with rc_context({"svg.hashsalt": "gdbf"}):
        figure.savefig(content, format=kind, dpi=120, metadata=undated)
    return content.getvalue()


def plot_kind(path: Path) -> str:
    """The picture format that the file's extension asks for."""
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
    if len({run.channel == "awgn" for run in runs}) != 1:
        raise GdbfError("a plot needs runs of one channel: bsc and awgn do not share an axis")
    if labels is not None and len(labels) != len(runs):
        raise GdbfError(f"{len(runs)} runs need {len(runs)} labels, not {len(labels)}")
    figure, axes = new_axes(title)
    named = zip(labels or default_labels(runs), runs, strict=True)
    draw_curves(
        axes, [Curve(label, run.points) for label, run in named], max(run.channel for run in runs)
    )
    write_file(Path(path), figure_bytes(figure, kind))


def default_labels(runs: Sequence[Run]) -> list[str]:
    """Each run's design and decoder, and the keys in which it differs from its namesakes."""
    names = [f"{run.settings.get('name')}, {run.decoder}" for run in runs]
    labels = []
    for name, run in zip(names, runs, strict=True):
        namesakes = [other for same, other in zip(names, runs, strict=True) if same == name]
        differences = [
            f"{key}={str(value)[:8] if key == 'code' else value}"
            for key, value in run.identity.items()
            if any(other.identity.get(key) != value for other in namesakes)
        ]
        labels.append(", ".join([name, *differences]))
    return labels

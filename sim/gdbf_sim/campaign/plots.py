"""Error-rate curves as pictures. No window opens, and pyplot's global state stays untouched."""

from __future__ import annotations

import io
import itertools
import os
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from gdbf_model import GdbfError
from gdbf_model.channels import CHANNELS
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign.labels import default_labels, shared_out
from gdbf_sim.campaign.published import Published
from gdbf_sim.campaign.runs import Run
from gdbf_sim.campaign.tally import Tally

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
RATES = {"wer": ("wer",), "ber": ("ber",), "both": ("wer", "ber")}
"""The rates that each value of the option `rate` draws."""
COLUMN_INCHES = 3.5
"""The width of a column in IEEE's journals."""

_SCREEN_INCHES = 7.5
_WIDTHS = (2.5, 40)
_ASPECT = 2 / 3
_NARROW_INCHES = 5.2
"""A narrower figure has small print, and its legend under the axes."""
_NARROW_ASPECT = 0.75
_SMALL_POINTS = 8
_NARROW_LEGEND: dict[str, Any] = {
    "fontsize": 7,
    "frameon": False,
    "labelspacing": 0.3,
    "markerscale": 0.7,
}
_LEGEND_LINE_INCHES = 0.135
_CHARACTERS_AN_INCH = 15

_MARKERS = "os^DPX*"
_PUBLISHED_MARKERS = "x+1234"
_LEGEND_INSIDE = 6
"""A legend with more entries than this goes beside the axes."""
_HIGHEST_SHOWN = 1.5
_BOUND_STYLE: dict[str, Any] = {"marker": "v", "fillstyle": "none"}
_BER_STYLE: dict[str, Any] = {"linestyle": ":", "fillstyle": "none"}
"""How the BER differs from the WER where both are drawn."""
_RATE_NAMES = {"wer": "Word error rate", "ber": "Bit error rate", "both": "Error rate"}


@dataclass(frozen=True)
class Curve:
    """A labelled line. `style` holds matplotlib's keywords, such as `color`."""

    label: str
    points: Mapping[float, Tally]
    style: Mapping[str, Any] = field(default_factory=dict)
    bits: int = 1
    """The bits that each frame puts out, which the BER needs."""


def new_axes(title: str = "", size: tuple[float, float] = (7.5, 5.0)) -> tuple[Figure, Axes]:
    """Return an empty figure of `size` inches with one pair of axes."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    axes = figure.add_subplot()
    axes.set_title(title, parse_math=False)
    if is_narrow(axes):
        axes.set_title(_wrapped(axes, title), parse_math=False, fontsize=_SMALL_POINTS)
        use_small_print(axes)
    return figure, axes


def figure_size(kind: str, width: float | None) -> tuple[float, float]:
    """Return the inches of a figure. Without a `width`, a PDF or an SVG fills a column."""
    if width is None:
        width = _SCREEN_INCHES if kind == "png" else COLUMN_INCHES
    least, most = _WIDTHS
    if not least <= width <= most:
        raise GdbfError(f"a plot's width must be from {least} to {most} inches, not {width:g}")
    return width, width * (_NARROW_ASPECT if width < _NARROW_INCHES else _ASPECT)


def is_narrow(axes: Axes) -> bool:
    return _figure_of(axes).get_figwidth() < _NARROW_INCHES


def use_small_print(axes: Axes) -> None:
    """Give the axes' names and numbers the size of a paper's captions."""
    axes.tick_params(which="both", labelsize=_SMALL_POINTS)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set_fontsize(_SMALL_POINTS)


def _figure_of(axes: Axes) -> Figure:
    return cast("Figure", axes.figure)


def _wrapped(axes: Axes, text: str) -> str:
    return textwrap.fill(text, int(_CHARACTERS_AN_INCH * _figure_of(axes).get_figwidth()))


def check_rate(rate: str, published: Sequence[Published], channel: str) -> None:
    """Refuse an unknown rate, and published points that a plot of it could not show."""
    if rate not in RATES:
        raise GdbfError(f"the rate must be one of {', '.join(RATES)}, not {rate!r}")
    for curve in published:
        if curve.in_decibels not in (None, CHANNELS[channel].in_decibels):
            unit = "Eb/N0" if curve.in_decibels else "probabilities"
            raise GdbfError(f"{curve.label}: its points are {unit}, unlike those of {channel}")
        if curve.rates.keys().isdisjoint(RATES[rate]):
            (held,) = curve.rates
            raise GdbfError(f"{curve.label}: has only a {held.upper()}; give --rate {held}")


def draw_curves(
    axes: Axes,
    curves: Sequence[Curve],
    channel: str,
    rate: str = "wer",
    published: Sequence[Published] = (),
) -> None:
    """Draw the WER with its intervals, the BER, or both, and the published points in black.

    A point without errors is an open triangle at the bound of its WER.
    """
    from matplotlib.lines import Line2D

    check_rate(rate, published, channel)
    entries: list[tuple[Artist, str]] = []
    for number, curve in enumerate(curves):
        style = {"color": f"C{number}", "marker": _MARKERS[number % len(_MARKERS)], **curve.style}
        entries.append((_draw_rates(axes, _counted_rates(curve), rate, style), curve.label))
        if "wer" in RATES[rate]:
            _draw_intervals(axes, curve.points, style["color"])
    for other, marker in zip(published, itertools.cycle(_PUBLISHED_MARKERS)):
        style = {"color": "k", "marker": marker, "linewidth": 0.7}
        entries.append((_draw_rates(axes, other.rates, rate, style), other.label))

    if rate == "both":
        entries.append((Line2D([], [], color="grey"), "WER"))
        entries.append((Line2D([], [], color="grey", **_BER_STYLE), "BER"))
    tallies = [tally for curve in curves for tally in curve.points.values()]
    if "wer" in RATES[rate] and any(tally.frames and not tally.word_errors for tally in tallies):
        bound = Line2D([], [], color="grey", linestyle="", **_BOUND_STYLE)
        entries.append((bound, "no errors: 95% upper bound"))

    axes.set(yscale="log", xlabel=CHANNELS[channel].axis_label, ylabel=_RATE_NAMES[rate])
    axes.set_ylim(top=min(axes.get_ylim()[1], _HIGHEST_SHOWN))
    axes.grid(which="major", alpha=0.4)
    axes.grid(which="minor", alpha=0.12)
    draw_legend(axes, entries)


def _counted_rates(curve: Curve) -> dict[str, dict[float, float]]:
    """Return the WER and the BER of the points that have errors."""
    tallies = {point: tally for point, tally in curve.points.items() if tally.word_errors}
    return {
        "wer": {point: tally.wer for point, tally in tallies.items()},
        "ber": {point: tally.ber(curve.bits) for point, tally in tallies.items()},
    }


def _draw_rates(
    axes: Axes, rates: Mapping[str, Mapping[float, float]], rate: str, style: Mapping[str, Any]
) -> Artist:
    """Draw a line for each rate that `rate` asks for, and return the first for the legend."""
    lines = []
    for name in RATES[rate]:
        if name not in rates:
            continue
        if rate == "both" and name == "ber":
            style = {**style, **_BER_STYLE}
        points = sorted(rates[name])
        lines += axes.plot(points, [rates[name][point] for point in points], ms=4.5, **style)
    return lines[0]


def _draw_intervals(axes: Axes, tallies: Mapping[float, Tally], colour: str) -> None:
    for point in sorted(tallies):
        low, high = tallies[point].interval
        if tallies[point].word_errors:
            axes.plot([point, point], [low, high], color=colour, linewidth=1, marker="_", ms=4)
        elif tallies[point].frames:
            axes.plot([point], [high], color=colour, **_BOUND_STYLE)


def draw_legend(axes: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    """Draw a legend of these marks and labels. A narrow figure grows to hold it."""
    handles = [handle for handle, _ in entries]
    labels = [label for _, label in entries]
    if is_narrow(axes):
        figure = _figure_of(axes)
        labels = [_wrapped(axes, label) for label in labels]
        lines = sum(label.count("\n") + 1 for label in labels)
        figure.set_figheight(figure.get_figheight() + lines * _LEGEND_LINE_INCHES)
        legend = figure.legend(handles, labels, loc="outside lower center", **_NARROW_LEGEND)
    elif len(handles) > _LEGEND_INSIDE:
        legend = axes.legend(handles, labels, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    else:
        legend = axes.legend(handles, labels, fontsize=8)
    for text in legend.get_texts():
        text.set_parse_math(False)


def figure_bytes(figure: Figure, kind: str) -> bytes:
    """Return the figure as `png`, `svg` or `pdf`. The same figure gives the same bytes.

    A PDF embeds TrueType fonts, since publishers refuse those of Type 3. An SVG has outlines.
    """
    from matplotlib import rc_context

    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    content = io.BytesIO()
    with rc_context({"svg.hashsalt": "gdbf", "pdf.fonttype": 42}):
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
    rate: str = "wer",
    published: Sequence[Published] = (),
    width: float | None = None,
) -> None:
    """Overlay the runs and the `published` curves in a `.png`, `.svg` or `.pdf`.

    `rate` is "wer", "ber" or "both". `labels` has one for each run, and then perhaps one for each
    published curve. The runs' labels default to what tells them apart. `width` is in inches, and
    without it a PDF or an SVG fills a column.
    """
    kind = plot_kind(Path(path))
    channel = shared_channel(runs)
    labels, published = shared_out(labels or default_labels(runs), len(runs), published)
    curves = [run_curve(label, run) for label, run in zip(labels, runs, strict=True)]
    figure, axes = new_axes(title, figure_size(kind, width))
    draw_curves(axes, curves, channel, rate, published)
    write_file(Path(path), figure_bytes(figure, kind))


def run_curve(label: str, run: Run) -> Curve:
    return Curve(label, run.points, bits=run.bits_out or run.n)


def shared_channel(runs: Sequence[Run]) -> str:
    """Return the channel that names the axis of these runs. Refuse runs that cannot share one."""
    if len({CHANNELS[run.channel].in_decibels for run in runs}) != 1:
        raise GdbfError("a plot needs runs of one channel: bsc and awgn do not share an axis")
    # A crossover is also a raw bit error rate, so a soft channel among the runs names the axis.
    return max((run.channel for run in runs), key=lambda name: CHANNELS[name].soft)

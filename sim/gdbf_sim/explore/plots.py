"""The pictures of a sweep. Each design is labelled with its swept values."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gdbf_model import GdbfError
from gdbf_sim.campaign import Published
from gdbf_sim.campaign.labels import shared_out
from gdbf_sim.campaign.plots import (
    Curve,
    check_rate,
    draw_curves,
    draw_legend,
    figure_size,
    is_narrow,
    new_axes,
    use_small_print,
)
from gdbf_sim.explore.estimates import Interval
from gdbf_sim.explore.ranking import Measured
from gdbf_sim.explore.results import Exploration
from gdbf_sim.explore.words import value_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLOTS = ("pareto", "threshold", "throughput", "curves")
PAPER_FORMATS = ("pdf", "svg")

_SPEED_KEYS = {"fold", "lanes", "buffered", "fast_search"}
_INCHES = (9.0, 5.0)
_MOST_CURVES = 10
_MOST_MARKS = 24
"""A plot with more designs than this labels only those on the Pareto front."""
_LONGEST_LABEL = 60
_LONGEST_MARK = 24
"""Where a design's values are longer than this, its point has the number of its row."""
_TARGET_LINE: dict[str, Any] = {"color": "0.35", "linestyle": ":", "linewidth": 1.2}
_BUDGET_LINE: dict[str, Any] = _TARGET_LINE | {"linestyle": "-."}


@dataclass(frozen=True, kw_only=True)
class PlotOptions:
    """What a sweep's plots show. `rate` and `published` are as for `plot_runs`."""

    formats: Sequence[str] = ()
    """The plots are also written for a paper in each of these: "pdf" and "svg"."""
    width: float | None = None
    """The inches of those plots. The default is a column."""
    rate: str = "wer"
    published: Sequence[Published] = ()
    labels: Sequence[str] = ()
    """One for each row, and then perhaps for each published curve. The default is its settings."""

    def check(self, rows: int, channel: str) -> None:
        """Refuse options that would fail once a sweep with so many rows is done."""
        for kind in self.formats:
            if kind not in PAPER_FORMATS:
                raise GdbfError(f"a plot for a paper is {' or '.join(PAPER_FORMATS)}, not {kind!r}")
            figure_size(kind, self.width)
        check_rate(self.rate, self.published, channel)
        if self.labels:
            shared_out(self.labels, rows, self.published, "rows")


class _Sheet:
    """The size and the words of the plots, either for the screen or for a paper."""

    def __init__(self, result: Exploration, options: PlotOptions, kind: str | None) -> None:
        self._result = result
        self._for_paper = kind is not None
        self._inches = figure_size(kind, options.width) if kind else _INCHES
        self.rate = options.rate
        self.published = options.published
        self._labels: Sequence[str] = ()
        if options.labels:
            rows = len(result.variants)
            self._labels, self.published = shared_out(options.labels, rows, options.published)

    def new_axes(self, title: str) -> tuple[Figure, Axes]:
        """Return an empty figure. In a paper, the caption takes the place of its title."""
        return new_axes("" if self._for_paper else title, self._inches)

    def label(self, design: Measured) -> str:
        """Return a design's name in a legend. On the screen, it has the number of its row."""
        if self._labels:
            return self._labels[design.number - 1]
        label = self._result.label(design)
        if self._for_paper:
            label = self._result.swept_text(design) or label
        return label[:_LONGEST_LABEL]

    def mark(self, design: Measured) -> str:
        """Return the words beside a design's point. `key_names` tells which keys they are of."""
        if self._labels:
            return self._labels[design.number - 1]
        settings = self._result.variants[design.number - 1].settings
        values = [value_text(settings.get(key, "-")) for key in self._result.sweep.keys]
        text = ", ".join(values)
        return text if 0 < len(text) <= _LONGEST_MARK else f"#{design.number}"

    @property
    def key_names(self) -> str:
        """The legend's line that explains the marks, or nothing if they need none."""
        keys = self._result.sweep.keys
        return f"Beside each point: {', '.join(keys)}" if keys and not self._labels else ""


def figures(
    result: Exploration, options: PlotOptions, kind: str | None = None
) -> dict[str, Figure]:
    """Return the plots that this sweep has data for, by their names in `PLOTS`.

    With the `kind` of a file they are for a paper, and otherwise for the screen.
    """
    sheet = _Sheet(result, options, kind)
    plots = {}
    if result.sweep.area:
        plots["pareto"] = _pareto(result, sheet)
        if any(design.rates.threshold for design in result.measured):
            plots["threshold"] = _thresholds(result, sheet)
        if _SPEED_KEYS.intersection(result.sweep.keys) and not result.sweep.period:
            plots["throughput"] = _throughputs(result, sheet)
    plots["curves"] = _curves(result, sheet)
    return plots


def _pareto(result: Exploration, sheet: _Sheet) -> Figure:
    figure, axes = sheet.new_axes(f"Word error rate at {result.point_text} against area")
    axes.set(yscale="log", ylabel="Word error rate")
    if result.sweep.target_wer:
        axes.axhline(result.sweep.target_wer, label="target WER", **_TARGET_LINE)

    rates = {}
    for design in result.measured:
        rate = design.wer
        if not rate.value:
            # A design without errors is drawn at its upper bound, with an arrow pointing down.
            rate = Interval(value=rate.high, low=rate.high / 2, high=rate.high)
            label = "no errors: 95% upper bound"
            axes.plot(design.size, rate.low, "v", color="0.5", fillstyle="none", label=label)
        rates[design] = rate
    _draw_against_area(result, sheet, figure, axes, rates)
    return figure


def _thresholds(result: Exploration, sheet: _Sheet) -> Figure:
    figure, axes = sheet.new_axes(f"Noise level at WER {result.sweep.target_wer:g} against area")
    axes.set(ylabel=result.channel_model.axis_label)

    references = {design.reference.threshold for design in result.measured if design.reference}
    shared = references.pop() if len(references) == 1 else None
    if shared:
        axes.axhline(shared.value, color="k", ls="--", linewidth=1, label="floating point")

    levels = {}
    for design in result.measured:
        if design.rates.threshold:
            levels[design] = design.rates.threshold
    _draw_against_area(result, sheet, figure, axes, levels)
    return figure


def _throughputs(result: Exploration, sheet: _Sheet) -> Figure:
    figure, axes = sheet.new_axes(f"Throughput at {result.point_text} against area")
    axes.set(yscale="log", ylabel=_throughput_label(result))
    speeds = {design: design.throughput for design in result.measured if design.throughput.value}
    _draw_against_area(result, sheet, figure, axes, speeds, colour_by_rams=True)
    return figure


def _throughput_label(result: Exploration) -> str:
    unit = "Mbit/s" if result.sweep.route else "information bits a cycle"
    return f"Throughput ({unit})"


def _draw_against_area(
    result: Exploration,
    sheet: _Sheet,
    figure: Figure,
    axes: Axes,
    heights: Mapping[Measured, Interval],
    colour_by_rams: bool = False,
) -> None:
    """Draw each design at its size. It is coloured if it is on the front, and else hollow."""
    front = [design for design in heights if design.number not in result.beaten_by]
    all_sizes = [design.size for design in result.measured]
    middle = (min(all_sizes) + max(all_sizes)) / 2
    for design, height in heights.items():
        on_front = design in front
        ends = [end if math.isfinite(end) else height.value for end in (height.low, height.high)]
        axes.plot([design.size] * 2, ends, color="0.6", linewidth=1, zorder=1)
        if not on_front:
            axes.plot(
                design.size, height.value, "o", color="0.55", mfc="white", ms=6, label="beaten"
            )
        if on_front or len(heights) <= _MOST_MARKS:
            is_on_right = design.size > middle  # Its words go to its left, to stay in the axes.
            axes.annotate(
                sheet.mark(design),
                (design.size, height.value),
                xytext=(-7 if is_on_right else 7, 4),
                horizontalalignment="right" if is_on_right else "left",
                parse_math=False,
                textcoords="offset points",
                fontsize=7 if is_narrow(axes) else 8,
                color="k" if on_front else "0.45",
            )

    # At a line rate, all designs have the same throughput.
    if colour_by_rams or result.sweep.period is not None:
        colours: list[float] = [design.cost.block_rams for design in front]
        colour_label = "Block RAMs"
    else:
        colours = [design.throughput.value for design in front]
        colour_label = _throughput_label(result)
    sizes = [design.size for design in front]
    values = [heights[design].value for design in front]
    dots = axes.scatter(
        sizes, values, c=colours, s=55, edgecolors="k", zorder=3, label="Pareto front"
    )
    colour_bar = figure.colorbar(dots, label=colour_label)
    if is_narrow(axes):
        use_small_print(colour_bar.ax)

    best = result.winner
    if best and best in heights:
        axes.plot(best.size, heights[best].value, "o", ms=13, mfc="none", mec="C3", label="best")
    _finish_area_axes(result, sheet, axes)


def _finish_area_axes(result: Exploration, sheet: _Sheet, axes: Axes) -> None:
    if result.sweep.lut_budget:
        axes.axvline(result.sweep.lut_budget, label="LUT budget", **_BUDGET_LINE)
    script = ", stock script" if result.sweep.mapping == "stock" else ""
    axes.set(xlabel=f"{result.unit} ({result.sweep.target}{script})")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.margins(0.06, 0.1)
    axes.grid(alpha=0.3)
    if sheet.key_names:
        axes.plot([], [], linestyle="", label=sheet.key_names)
    handles, labels = axes.get_legend_handles_labels()
    handle_by_label = dict(zip(labels, handles, strict=True))  # Each label appears once.
    draw_legend(axes, [(handle, label) for label, handle in handle_by_label.items()])


def _curves(result: Exploration, sheet: _Sheet) -> Figure:
    def priority(design: Measured) -> tuple[bool, bool, int]:
        return design is not result.winner, design.number in result.beaten_by, design.size

    shown = sorted(result.measured, key=priority)[:_MOST_CURVES]
    title = "Error-rate curves"
    if len(shown) < len(result.measured):
        title += f": {len(shown)} of {len(result.measured)} designs, the Pareto front first"
    figure, axes = sheet.new_axes(title)

    curves = []
    for design in sorted(shown, key=lambda design: design.number):
        bits = design.design.framing.out_length
        curves.append(Curve(sheet.label(design), design.rates.points, bits=bits))
    leader = shown[0]
    if leader.reference:
        is_shared = all(design.reference is leader.reference for design in shown)
        label = "floating point" if is_shared else f"{sheet.label(leader)} in floating point"
        style = {"color": "0.4", "linestyle": "--"}
        curves.append(
            Curve(label, leader.reference.points, style, leader.design.framing.out_length)
        )
    if result.sweep.target_wer and sheet.rate != "ber":
        axes.axhline(result.sweep.target_wer, **_TARGET_LINE)
    draw_curves(axes, curves, result.channel, sheet.rate, sheet.published)
    return figure

"""The pictures of a sweep. Designs carry the numbers that they have in the table."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from gdbf_sim.campaign.plots import Curve, draw_curves, new_axes
from gdbf_sim.explore.estimates import Interval
from gdbf_sim.explore.ranking import Measured
from gdbf_sim.explore.results import Exploration

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLOTS = ("pareto", "threshold", "throughput", "curves")

_SPEED_KEYS = {"fold", "lanes", "buffered", "fast_search"}
_INCHES = (9.0, 5.0)
_MOST_CURVES = 10
_MOST_NUMBERS = 60
"""A plot with more designs than this numbers only those on the Pareto front."""
_LONGEST_LABEL = 60
_TARGET_LINE: dict[str, Any] = {"color": "0.35", "linestyle": ":", "linewidth": 1.2}
_BUDGET_LINE: dict[str, Any] = _TARGET_LINE | {"linestyle": "-."}


def figures(result: Exploration) -> dict[str, Figure]:
    """Return the plots that this sweep has data for, by their names in `PLOTS`."""
    plots = {"pareto": _pareto(result)}
    if any(design.rates.threshold for design in result.measured):
        plots["threshold"] = _thresholds(result)
    if _SPEED_KEYS.intersection(result.sweep.keys) and not result.sweep.period:
        plots["throughput"] = _throughputs(result)
    plots["curves"] = _curves(result)
    return plots


def _pareto(result: Exploration) -> Figure:
    figure, axes = new_axes(f"Word error rate at {result.point_text} against area", _INCHES)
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
    _draw_against_area(result, figure, axes, rates)
    return figure


def _thresholds(result: Exploration) -> Figure:
    figure, axes = new_axes(f"Noise level at WER {result.sweep.target_wer:g} against area", _INCHES)
    axes.set(ylabel=result.channel_model.axis_label)

    references = {design.reference.threshold for design in result.measured if design.reference}
    shared = references.pop() if len(references) == 1 else None
    if shared:
        axes.axhline(shared.value, color="k", ls="--", linewidth=1, label="floating point")

    levels = {}
    for design in result.measured:
        if design.rates.threshold:
            levels[design] = design.rates.threshold
    _draw_against_area(result, figure, axes, levels)
    return figure


def _throughputs(result: Exploration) -> Figure:
    figure, axes = new_axes(f"Throughput at {result.point_text} against area", _INCHES)
    axes.set(yscale="log", ylabel=_throughput_label(result))
    speeds = {design: design.throughput for design in result.measured if design.throughput.value}
    _draw_against_area(result, figure, axes, speeds, colour_by_rams=True)
    return figure


def _throughput_label(result: Exploration) -> str:
    unit = "Mbit/s" if result.sweep.route else "information bits a cycle"
    return f"Throughput ({unit})"


def _draw_against_area(
    result: Exploration,
    figure: Figure,
    axes: Axes,
    heights: Mapping[Measured, Interval],
    colour_by_rams: bool = False,
) -> None:
    """Draw each design at its size. It is coloured if it is on the front, and else hollow."""
    front = [design for design in heights if design.number not in result.beaten_by]
    for design, height in heights.items():
        on_front = design in front
        ends = [end if math.isfinite(end) else height.value for end in (height.low, height.high)]
        axes.plot([design.size] * 2, ends, color="0.6", linewidth=1, zorder=1)
        if not on_front:
            axes.plot(
                design.size, height.value, "o", color="0.55", mfc="white", ms=6, label="beaten"
            )
        if on_front or len(heights) <= _MOST_NUMBERS:
            axes.annotate(
                str(design.number),
                (design.size, height.value),
                xytext=(7, 4),
                textcoords="offset points",
                fontsize=8,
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
    figure.colorbar(dots, label=colour_label)

    best = result.winner
    if best and best in heights:
        axes.plot(best.size, heights[best].value, "o", ms=15, mfc="none", mec="C3", label="best")
    _finish_area_axes(result, axes)


def _finish_area_axes(result: Exploration, axes: Axes) -> None:
    if result.sweep.lut_budget:
        axes.axvline(result.sweep.lut_budget, label="LUT budget", **_BUDGET_LINE)
    axes.set(xlabel=f"{result.unit} ({result.sweep.target})")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.margins(0.06)
    axes.grid(alpha=0.3)
    handles, labels = axes.get_legend_handles_labels()
    handle_by_label = dict(zip(labels, handles, strict=True))  # Each label appears once.
    axes.legend(handle_by_label.values(), handle_by_label.keys(), fontsize=8)


def _curves(result: Exploration) -> Figure:
    def priority(design: Measured) -> tuple[bool, bool, int]:
        return design is not result.winner, design.number in result.beaten_by, design.size

    shown = sorted(result.measured, key=priority)[:_MOST_CURVES]
    title = "Error-rate curves"
    if len(shown) < len(result.measured):
        title += f": {len(shown)} of {len(result.measured)} designs, the Pareto front first"
    figure, axes = new_axes(title, _INCHES)

    curves = []
    for design in sorted(shown, key=lambda design: design.number):
        curves.append(Curve(result.label(design)[:_LONGEST_LABEL], design.rates.points))
    leader = shown[0]
    if leader.reference:
        is_shared = all(design.reference is leader.reference for design in shown)
        label = "floating point" if is_shared else f"#{leader.number} in floating point"
        curves.append(Curve(label, leader.reference.points, {"color": "k", "linestyle": "--"}))
    if result.sweep.target_wer:
        axes.axhline(result.sweep.target_wer, **_TARGET_LINE)
    draw_curves(axes, curves, result.channel)
    return figure

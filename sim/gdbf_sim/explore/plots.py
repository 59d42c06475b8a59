"""The pictures of a sweep. Designs carry the numbers that they have in the table."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from gdbf_model.channels import CHANNELS
from gdbf_sim.campaign.plots import Curve, draw_curves, new_axes
from gdbf_sim.explore.estimates import Estimate
from gdbf_sim.explore.ranking import Measured
from gdbf_sim.explore.results import Exploration
from gdbf_sim.explore.words import point_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PLOTS = ("pareto", "threshold", "throughput", "curves")
_SPEED_KEYS = {"fold", "lanes", "buffered", "fast_search"}

_SIZE = (9.0, 5.0)
_MOST_CURVES = 10
_MOST_NUMBERS = 60
_LONGEST_LABEL = 60
_GUIDE: dict[str, Any] = {"color": "0.35", "linestyle": ":", "linewidth": 1.2}


def figures(result: Exploration) -> dict[str, Figure]:
    """The plots that this sweep has data for, by their names in PLOTS."""
    made = {"pareto": _pareto(result)}
    if any(design.rates.threshold for design in result.measured):
        made["threshold"] = _thresholds(result)
    if _SPEED_KEYS & {*result.sweep.keys} and not result.sweep.period:
        made["throughput"] = _throughputs(result)
    return {**made, "curves": _curves(result)}


def _pareto(result: Exploration) -> Figure:
    at = point_text(result.channel, result.sweep.at[0])
    figure, axes = new_axes(f"Word error rate at {at} against area", _SIZE)
    axes.set(yscale="log", ylabel="Word error rate")
    if result.sweep.target_wer:
        axes.axhline(result.sweep.target_wer, label="target WER", **_GUIDE)
    rates = {
        x: x.wer if x.wer.value else Estimate(x.wer.high, x.wer.high / 2, x.wer.high)
        for x in result.measured
    }
    for design, rate in rates.items():
        if not design.wer.value:
            label = "no errors: 95% upper bound"
            axes.plot(design.size, rate.low, "v", color="0.5", fillstyle="none", label=label)
    _against_area(result, figure, axes, rates)
    return figure


def _thresholds(result: Exploration) -> Figure:
    figure, axes = new_axes(f"Noise level at WER {result.sweep.target_wer:g} against area", _SIZE)
    axes.set(ylabel=CHANNELS[result.channel].axis_label)
    references = {x.reference.threshold for x in result.measured if x.reference}
    if len(references) == 1 and (reference := references.pop()):
        axes.axhline(reference.value, color="k", ls="--", linewidth=1, label="floating point")
    levels = {x: x.rates.threshold for x in result.measured if x.rates.threshold}
    _against_area(result, figure, axes, levels)
    return figure


def _throughputs(result: Exploration) -> Figure:
    at = point_text(result.channel, result.sweep.at[0])
    figure, axes = new_axes(f"Throughput at {at} against area", _SIZE)
    axes.set(yscale="log", ylabel=f"Throughput ({_unit(result)})")
    speeds = {x: x.throughput for x in result.measured if x.throughput.value}
    _against_area(result, figure, axes, speeds, by_rams=True)
    return figure


def _unit(result: Exploration) -> str:
    return "Mbit/s" if result.sweep.route else "information bits a cycle"


def _against_area(
    result: Exploration,
    figure: Figure,
    axes: Axes,
    heights: Mapping[Measured, Estimate],
    by_rams: bool = False,
) -> None:
    """Draw each design at its LUTs: coloured by throughput or RAM on the front, hollow off it."""
    by_rams = by_rams or result.sweep.period is not None
    front = [x for x in heights if x.number not in result.beaten_by]
    for design, (value, *ends) in heights.items():
        bar = [end if math.isfinite(end) else value for end in ends]
        axes.plot([design.size] * 2, bar, color="0.6", linewidth=1, zorder=1)
        if design not in front:
            axes.plot(design.size, value, "o", color="0.55", mfc="white", ms=6, label="beaten")
        if design in front or len(heights) <= _MOST_NUMBERS:
            axes.annotate(
                str(design.number),
                (design.size, value),
                xytext=(7, 4),
                textcoords="offset points",
                fontsize=8,
                color="k" if design in front else "0.45",
            )
    dots = axes.scatter(
        [x.size for x in front],
        [heights[x].value for x in front],
        c=[x.cost.block_rams if by_rams else x.throughput.value for x in front],
        s=55,
        edgecolors="k",
        zorder=3,
        label="Pareto front",
    )
    figure.colorbar(dots, label="Block RAMs" if by_rams else f"Throughput ({_unit(result)})")
    if (best := result.winner) and best in heights:
        axes.plot(best.size, heights[best].value, "o", ms=15, mfc="none", mec="C3", label="best")
    if result.sweep.lut_budget:
        axes.axvline(result.sweep.lut_budget, label="LUT budget", **{**_GUIDE, "linestyle": "-."})
    axes.set(xlabel=f"{result.unit} ({result.sweep.target})")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.margins(0.06)
    axes.grid(alpha=0.3)
    handles, labels = axes.get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    axes.legend(once.values(), once, fontsize=8)


def _curves(result: Exploration) -> Figure:
    shown = sorted(
        result.measured,
        key=lambda x: (x is not result.winner, x.number in result.beaten_by, x.size),
    )[:_MOST_CURVES]
    some = f": {len(shown)} of {len(result.measured)} designs, the Pareto front first"
    title = "Error-rate curves" + (some if len(shown) < len(result.measured) else "")
    figure, axes = new_axes(title, _SIZE)
    curves = [
        Curve(result.label(x)[:_LONGEST_LABEL], x.rates.points)
        for x in sorted(shown, key=lambda x: x.number)
    ]
    if reference := shown[0].reference:
        alone = len({x.reference for x in shown}) == 1
        label = "floating point" if alone else f"#{shown[0].number} in floating point"
        curves.append(Curve(label, reference.points, {"color": "k", "linestyle": "--"}))
    if result.sweep.target_wer:
        axes.axhline(result.sweep.target_wer, **_GUIDE)
    draw_curves(axes, curves, result.channel)
    return figure

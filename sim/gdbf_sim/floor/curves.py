"""Estimated error rates in one plot with counted ones."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from gdbf_model import GdbfError
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign import Published, Run, load_run, plots
from gdbf_sim.campaign.labels import default_labels, shared_out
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
    return default_labels([_subject(result) for result in results])


def plot_results(
    results: Sequence[Run | Floor],
    path: str | os.PathLike[str],
    *,
    labels: Sequence[str] | None = None,
    title: str = "",
    rate: str = "wer",
    published: Sequence[Published] = (),
    width: float | None = None,
) -> None:
    """Overlay runs and floors in a `.png`, `.svg` or `.pdf`, as `plot_runs` overlays runs.

    An estimate is dashed and labelled as one, and a point with only bounds is a dotted bar.
    """
    runs = [_subject(result) for result in results]
    kind = plots.plot_kind(Path(path))
    channel = plots.shared_channel(runs)
    plots.check_rate(rate, published, channel)
    labels, published = shared_out(labels or result_labels(results), len(runs), published)

    figure, axes = plots.new_axes(title, plots.figure_size(kind, width))
    curves = []
    for number, (label, result) in enumerate(zip(labels, results, strict=True)):
        if isinstance(result, Floor):
            curves.append(_draw_floor(axes, result, label, f"C{number}", rate))
        else:
            curves.append(plots.run_curve(label, result))
    plots.draw_curves(axes, curves, channel, rate, published)
    write_file(Path(path), plots.figure_bytes(figure, kind))


def _draw_floor(axes: Axes, floor: Floor, label: str, colour: str, rate: str) -> plots.Curve:
    """Draw a floor's estimates. Return a curve without counts, which gives its legend entry."""
    estimates = sorted(floor.estimates, key=lambda estimate: estimate.point)
    points = [estimate.point for estimate in estimates]
    if rate == "ber" and not any(estimate.ber or estimate.ber_low for estimate in estimates):
        raise GdbfError(f"{label}: the floor has no estimate of the BER; give --rate wer")

    for name in plots.RATES[rate]:
        is_second = rate == "both" and name == "ber"
        means = [getattr(estimate, name) or math.nan for estimate in estimates]
        axes.plot(points, means, "o:" if is_second else "o--", c=colour, ms=4.5, mfc="none")
        for estimate in estimates:
            low = getattr(estimate, f"{name}_low")
            if low:
                ends = [low, getattr(estimate, f"{name}_high")]
                style = ":" if estimate.doubt else "-"
                axes.plot([estimate.point] * 2, ends, c=colour, lw=1, ls=style, marker="_", ms=4)

    remark = "estimate"
    if any(estimate.doubt for estimate in estimates):
        remark += "; dotted: bounds only"
    return plots.Curve(f"{label} ({remark})", floor.subject.points, _ESTIMATED)


def _subject(result: Run | Floor) -> Run:
    return result.subject if isinstance(result, Floor) else result

"""Estimated error rates in one plot with counted ones."""

import dataclasses
import os
import re
from collections.abc import Sequence
from pathlib import Path

from gdbf_model import GdbfError
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign import Run, load_run, plots
from gdbf_sim.floor.floors import KIND, Floor, load_floor

_ESTIMATED = {"linestyle": "--", "marker": "o", "fillstyle": "none"}


def load_result(path: str | os.PathLike[str]) -> Run | Floor:
    """What `gdbf simulate` or `gdbf floor` stored."""
    if Path(path).is_file():
        with Path(path).open("rb") as file:
            # Without its zero bytes, UTF-16 reads as well as UTF-8 does.
            if re.search(f'"kind": *"{KIND}"'.encode(), file.read(1 << 24).replace(b"\0", b"")):
                return load_floor(path)
    return load_run(path)


def result_labels(results: Sequence[Run | Floor]) -> list[str]:
    return plots.default_labels([_subject(result) for result in results])


def plot_results(
    results: Sequence[Run | Floor],
    path: str | os.PathLike[str],
    *,
    labels: Sequence[str] | None = None,
    title: str = "",
) -> None:
    """As `plot_runs`. An estimate is dashed and labelled, and bounds alone are a dotted bar."""
    runs = [_subject(result) for result in results]
    if not any(isinstance(result, Floor) for result in results):
        plots.plot_runs(runs, path, labels=labels, title=title)
        return
    kind = plots.plot_kind(Path(path))
    if any(run.channel == "awgn" for run in runs):
        raise GdbfError("a plot needs runs of one channel: bsc and awgn do not share an axis")
    if labels is not None and len(labels) != len(runs):
        raise GdbfError(f"{len(runs)} runs need {len(runs)} labels, not {len(labels)}")
    figure, axes = plots.new_axes(title)
    curves = []
    for number, label in enumerate(labels or result_labels(results)):
        curve, result, colour = (
            plots.Curve(label, runs[number].points),
            results[number],
            f"C{number}",
        )
        if isinstance(result, Floor):
            found = sorted(result.estimates, key=lambda estimate: estimate.point)
            rates = [estimate.wer or float("nan") for estimate in found]
            axes.plot([each.point for each in found], rates, "o--", c=colour, ms=4.5, mfc="none")
            for each in (each for each in found if each.wer_low):
                ends, line = [each.wer_low, each.wer_high], ":" if each.doubt else "-"
                axes.plot([each.point] * 2, ends, c=colour, lw=1, ls=line, marker="_", ms=4)
            note = "; dotted: bounds only" if any(each.doubt for each in found) else ""
            curve = dataclasses.replace(curve, label=f"{label} (estimate{note})", style=_ESTIMATED)
        curves.append(curve)
    plots.draw_curves(axes, curves, "bsc")
    write_file(Path(path), plots.figure_bytes(figure, kind))


def _subject(result: Run | Floor) -> Run:
    return result.subject if isinstance(result, Floor) else result

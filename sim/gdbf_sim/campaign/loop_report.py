"""Loop analyses of several designs as rows and as a picture."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gdbf_model import GdbfError
from gdbf_model.files.storage import check_place, write_file
from gdbf_sim.campaign.exports import csv_text
from gdbf_sim.campaign.loops import Loops
from gdbf_sim.campaign.plots import AXIS_LABELS, PLOT_SUFFIXES, figure_bytes, plot_kind

FORMAT = 1


def loop_rows(found: Mapping[str, Sequence[Loops]]) -> list[dict[str, Any]]:
    """A row of plain values for each design and point."""
    return [
        {
            "design": name,
            "point": loops.point,
            "frames": loops.frames,
            "loops": len(loops.lengths),
            "unresolved": loops.unresolved,
            "mean_start": loops.mean_start,
            "mean_length": loops.mean_length,
            "length_error": loops.length_error,
            "lengths": {str(key): count for key, count in sorted(Counter(loops.lengths).items())},
        }
        for name, curve in found.items()
        for loops in curve
    ]


def check_output(path: Path) -> None:
    """Refuse a file that `write_loops` could not write."""
    if path.suffix.lower() not in (".csv", *PLOT_SUFFIXES):
        raise GdbfError(f"{path}: an output ends in .csv, {', '.join(PLOT_SUFFIXES)}")
    check_place(path)


def write_loops(path: Path, found: Mapping[str, Sequence[Loops]], channel: str) -> None:
    """Write a `.csv`, or a plot with a column of panels for each design."""
    if path.suffix.lower() == ".csv":
        rows = [
            {key: round(value, 4) if "_" in key and value else value for key, value in row.items()}
            for row in loop_rows(found)
        ]
        for row in rows:
            row["lengths"] = " ".join(f"{key}x{count}" for key, count in row["lengths"].items())
            row["format"] = FORMAT
        write_file(path, csv_text(rows))
        return

    from matplotlib.figure import Figure

    figure = Figure(figsize=(max(4 * len(found), 6), 5), layout="constrained")
    panels = figure.subplots(2, len(found), sharex="col", squeeze=False)
    for (name, curve), (upper, lower) in zip(found.items(), panels.T, strict=True):
        seen = sorted((loops for loops in curve if loops.lengths), key=lambda loops: loops.point)
        points = [loops.point for loops in seen]
        upper.plot(points, [loops.mean_start for loops in seen], marker="o")
        lower.errorbar(
            points,
            [loops.mean_length for loops in seen],
            [2 * (loops.length_error or 0) for loops in seen],
            marker="s",
            color="C1",
            capsize=3,
        )
        upper.set_title(name, parse_math=False)
        upper.set_ylabel("Mean first iteration")
        lower.set(xlabel=AXIS_LABELS[channel], ylabel="Mean length ± 2 s.e.")
        for axes in (upper, lower):
            axes.set_ylim(0, axes.get_ylim()[1] * 1.1)
            axes.locator_params("x", nbins=6)
            axes.grid(alpha=0.4)
    write_file(path, figure_bytes(figure, plot_kind(path)))

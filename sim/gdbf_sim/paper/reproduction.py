"""Measuring and drawing the paper's error-rate plots.

Each curve is counted point by point, from a bad channel towards a good one. A point ends at a fixed
number of errors, and the curve ends with the first point whose frames run out before that.
"""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gdbf_model import GdbfError, load_design
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign import Progress, Stop, Tally, Workers, simulate
from gdbf_sim.campaign.exports import csv_text
from gdbf_sim.campaign.plots import Curve, draw_curves, figure_bytes, new_axes
from gdbf_sim.campaign.workers import borrow
from gdbf_sim.paper.figures import FIGURES, PlottedDecoder, frame_budget, lines, points

FORMAT = 1

Curves = dict[str, dict[float, Tally]]
"""The counts of one plot, by the key of each line and then by point."""

_ERRORS = 50
_INCHES = (8.5, 5)


def reproduce(
    folder: str | os.PathLike[str],
    figures: Iterable[str] = FIGURES,
    *,
    effort: float = 1.0,
    seed: int = 1,
    workers: Workers | None = None,
    restart: bool = False,
    progress: Callable[[str, Progress], None] | None = None,
) -> dict[str, Curves]:
    """Write `FIGURE.png` and `FIGURE.csv` for each figure, and return the tallies of its curves.

    `effort` multiplies the frames that a point may take. The runs stay in `folder`/runs, so a
    second call resumes, and one with more effort goes deeper.
    """
    figures = list(dict.fromkeys(figures))
    for figure in figures:
        if figure not in FIGURES:
            raise GdbfError(f"unknown figure {figure!r}; choose from {', '.join(FIGURES)}")
    if not 0 < effort <= 1e9:
        raise GdbfError(f"the effort must be above 0 and at most 1e9, not {effort:g}")

    folder = Path(folder)
    measured = {}
    with borrow(workers) as pool:
        counter = _CurveCounter(folder / "runs", effort, seed, pool, restart, progress)
        for figure in figures:
            curves = {line.key: counter.curve(figure, line) for line in lines(figure)}
            write_file(folder / f"{figure}.csv", csv_text(rows(figure, curves)))
            write_file(folder / f"{figure}.png", _picture(figure, curves))
            measured[figure] = curves
    return measured


@dataclass(frozen=True)
class _CurveCounter:
    """Counts curves with the arguments of one call of `reproduce`."""

    folder: Path
    effort: float
    seed: int
    workers: Workers
    restart: bool
    progress: Callable[[str, Progress], None] | None

    def curve(self, figure: str, line: PlottedDecoder) -> dict[float, Tally]:
        def follow(state: Progress) -> None:
            if self.progress:
                self.progress(f"{figure} {line.key}", state)

        frames = math.ceil(frame_budget(figure, line) * self.effort)
        curve: dict[float, Tally] = {}
        for point in points(figure):
            run = simulate(
                line.design,
                [point],
                Stop(errors=_ERRORS, frames=frames),
                decoder=line.decoder,
                seed=self.seed,
                workers=self.workers,
                file=self.folder / f"{figure}-{line.key}.json",
                restart=self.restart and not curve,  # All points of a curve share the file.
                progress=follow,
            )
            curve[point] = run.points[point]
            if curve[point].word_errors < _ERRORS:
                break
        return curve


def rows(figure: str, curves: Mapping[str, Mapping[float, Tally]]) -> list[dict[str, Any]]:
    """Return a row of plain values for each curve and point."""
    return [
        {
            "design": figure,
            "decoder": key,
            "point": point,
            "frames": tally.frames,
            "word_errors": tally.word_errors,
            "undetected_errors": tally.undetected_errors,
            "wer": float(f"{tally.wer:.3e}"),
            "mean_iterations": round(tally.mean_iterations, 2),
            "format": FORMAT,
        }
        for key, curve in curves.items()
        for point, tally in curve.items()
    ]


def _picture(figure: str, curves: Curves) -> bytes:
    design = load_design(figure)
    degrees = figure.partition("-")[0].replace("x", ",")
    title = f"({degrees}), N = {design.code.n}, {design.channel.upper()}"
    picture, axes = new_axes(title, _INCHES)
    drawn = [Curve(line.label, curves[line.key], {"color": line.colour}) for line in lines(figure)]
    draw_curves(axes, drawn, design.channel)
    return figure_bytes(picture, "png")

"""Measuring and drawing the paper's error-rate plots."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from gdbf_model import GdbfError, load_design
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign import Progress, Stop, Tally, Workers, simulate
from gdbf_sim.campaign.exports import csv_text
from gdbf_sim.campaign.plots import Curve, draw_curves, figure_bytes, new_axes
from gdbf_sim.campaign.workers import borrow
from gdbf_sim.paper.figures import FIGURES, Line, frame_budget, lines, points

FORMAT = 1

Curves = dict[str, dict[float, Tally]]

_ERRORS = 50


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
    """Write `FIGURE.png` and `FIGURE.csv` for each figure, and give the tallies of its curves.

    `effort` multiplies the frames that a point may take. The runs stay in `folder`/runs, so a
    second call resumes, and one with more effort goes deeper.
    """
    figures = list(dict.fromkeys(figures))
    for figure in figures:
        if figure not in FIGURES:
            raise GdbfError(f"unknown figure {figure!r}; choose from {', '.join(FIGURES)}")
    if not 0 < effort <= 1e9:
        raise GdbfError(f"the effort must be above 0 and at most 1e9, not {effort:g}")
    folder, measured = Path(folder), {}
    with borrow(workers) as pool:
        for figure in figures:
            curves = {
                line.key: _descend(folder, figure, line, effort, seed, pool, restart, progress)
                for line in lines(figure)
            }
            write_file(folder / f"{figure}.csv", csv_text(rows(figure, curves)))
            write_file(folder / f"{figure}.png", _picture(figure, curves))
            measured[figure] = curves
    return measured


def _descend(
    folder: Path,
    figure: str,
    line: Line,
    effort: float,
    seed: int,
    workers: Workers,
    restart: bool,
    progress: Callable[[str, Progress], None] | None,
) -> dict[float, Tally]:
    """Follow one curve towards good channels for as long as the frames allow."""
    frames = math.ceil(frame_budget(figure, line) * effort)
    curve: dict[float, Tally] = {}
    for point in points(figure):
        run = simulate(
            line.design,
            [point],
            Stop(errors=_ERRORS, frames=frames),
            decoder=line.decoder,
            seed=seed,
            workers=workers,
            file=folder / "runs" / f"{figure}-{line.key}.json",
            restart=restart and not curve,
            progress=lambda state: progress(f"{figure} {line.key}", state) if progress else None,
        )
        curve[point] = run.points[point]
        if curve[point].word_errors < _ERRORS:
            break
    return curve


def rows(figure: str, curves: Mapping[str, Mapping[float, Tally]]) -> list[dict[str, Any]]:
    """A row of plain values for each curve and point."""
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
    picture, axes = new_axes(
        f"({degrees}), N = {design.code.n}, {design.channel.upper()}", (8.5, 5)
    )
    drawn = [Curve(line.label, curves[line.key], {"color": line.colour}) for line in lines(figure)]
    draw_curves(axes, drawn, design.channel)
    return figure_bytes(picture, "png")

"""Which decoders the paper's plots compare, and where."""

from dataclasses import dataclass
from typing import Any

from gdbf_model import Design, load_design

FIGURES = ("3x6-bsc", "4x8-bsc", "6x32-bsc", "4x8-awgn", "6x32-awgn")
"""The five error-rate plots, each named after the preset with its row of Table I."""

# Noise levels as (worst, step, count), from a bad channel to a good one.
_GRIDS = {
    "3x6-bsc": (0.08, -0.005, 16),
    "4x8-bsc": (0.08, -0.005, 16),
    "6x32-bsc": (0.014, -0.001, 14),
    "4x8-awgn": (1.75, 0.25, 28),
    "6x32-awgn": (3.25, 0.25, 18),
}

# The most frames for a point at effort 1: what each engine decodes in 10 to 40 seconds.
_FRAMES = {
    "bsc": {"hardware": 2e7, "float": 5e5, "bf": 1e5, "min-sum-4": 2e6, "bp": 1e6},
    "awgn": {"hardware": 4e6, "float": 4e5, "bf": 1e5, "min-sum": 5e5, "bp": 1e6},
}
_FRAMES_TO_THE_FLOOR = 2e8

LOOP_POINTS = {
    "3x6-bsc": (0.01, 0.02, 0.03, 0.04, 0.05),
    "4x8-bsc": (0.02, 0.025, 0.03, 0.04, 0.05),
    "6x32-bsc": (0.004, 0.005, 0.006, 0.008, 0.01),
}


@dataclass(frozen=True)
class Line:
    """One curve of a plot."""

    key: str
    label: str
    colour: str
    design: Design
    decoder: str


def points(figure: str) -> list[float]:
    """The noise levels of a plot, worst first."""
    worst, step, count = _GRIDS[figure]
    return [round(worst + step * index, 6) for index in range(count)]


def frame_budget(figure: str, line: Line) -> float:
    """The most frames for a point. One curve goes below 1e-7, where the paper sees no floor."""
    if (figure, line.key) == ("4x8-bsc", "hardware"):
        return _FRAMES_TO_THE_FLOOR
    return _FRAMES[line.design.channel][line.decoder]


def variant(preset: str, key: str) -> Design:
    """`gdbf`, `pgdbf`, `gdbf-m` or `pgdbf-m`: the preset without what that decoder lacks."""
    lacking: dict[str, Any] = {} if key.startswith("p") else {"flip_probability": 1}
    if not key.endswith("-m"):
        lacking["momentum"] = []
    return load_design(preset, **lacking)


def lines(figure: str) -> list[Line]:
    """The paper's seven decoders with Table I's parameters, and the preset's core."""
    design = load_design(figure)
    hard = design.channel == "bsc"
    # On the BSC Table I is exact in integers, so without randomness the faster engine will do.
    certain = "hardware" if hard else "float"
    min_sum = ("Min-sum, 4 bits", "min-sum-4") if hard else ("Min-sum", "min-sum")
    return [
        Line("bf", "BF", "C7", design, "bf"),
        Line("gdbf", "GDBF", "C5", variant(figure, "gdbf"), certain),
        Line("pgdbf", "PGDBF", "C4", variant(figure, "pgdbf"), "float"),
        Line("gdbf-m", "GDBF-w/M", "C1", variant(figure, "gdbf-m"), certain),
        Line("pgdbf-m", "PGDBF-w/M", "C0", design, "float"),
        Line("hardware", "PGDBF-w/M, the core", "C3", design, "hardware"),
        Line("min-sum", min_sum[0], "C2", design, min_sum[1]),
        Line("bp", "BP", "black", design, "bp"),
    ]

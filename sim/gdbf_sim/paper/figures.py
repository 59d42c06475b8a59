"""Which decoders the paper's plots compare, and where."""

from dataclasses import dataclass

from gdbf_model import Design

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


def variant(design: Design, key: str) -> Design:
    """`gdbf`, `pgdbf`, `gdbf-m` or `pgdbf-m`: the design without what that decoder lacks."""
    return design.replace(
        flip_probability=design.flip_probability if key.startswith("p") else 1,
        momentum=design.momentum if key.endswith("-m") else [],
    )


def lines(design: Design) -> list[Line]:
    """The paper's seven decoders with the design's parameters, and the design's core."""
    hard = design.channel == "bsc"
    # On the BSC Table I is exact in integers, so without randomness the faster engine will do.
    certain = "hardware" if hard else "float"
    min_sum = ("Min-sum, 4 bits", "min-sum-4") if hard else ("Min-sum", "min-sum")
    return [
        Line("bf", "BF", "C7", design, "bf"),
        Line("gdbf", "GDBF", "C5", variant(design, "gdbf"), certain),
        Line("pgdbf", "PGDBF", "C4", variant(design, "pgdbf"), "float"),
        Line("gdbf-m", "GDBF-w/M", "C1", variant(design, "gdbf-m"), certain),
        Line("pgdbf-m", "PGDBF-w/M", "C0", design, "float"),
        Line("hardware", "PGDBF-w/M, the core", "C3", design, "hardware"),
        Line("min-sum", min_sum[0], "C2", design, min_sum[1]),
        Line("bp", "BP", "black", design, "bp"),
    ]

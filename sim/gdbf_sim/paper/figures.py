"""Which decoders the paper's plots compare, and where."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

from gdbf_model import Design, load_design
from gdbf_model.channels import AWGN, BSC, Channel

FIGURES = ("3x6-bsc", "4x8-bsc", "6x32-bsc", "4x8-awgn", "6x32-awgn")
"""The five error-rate plots, each named after the preset with its row of Table I."""

LOOP_POINTS = {
    "3x6-bsc": (0.01, 0.02, 0.03, 0.04, 0.05),
    "4x8-bsc": (0.02, 0.025, 0.03, 0.04, 0.05),
    "6x32-bsc": (0.004, 0.005, 0.006, 0.008, 0.01),
}
"""The crossovers at which `gdbf loops` measures the paper's codes."""


class _Grid(NamedTuple):
    """Evenly spaced noise levels, from a bad channel to a good one."""

    worst: float
    step: float
    points: int


_GRIDS = {
    "3x6-bsc": _Grid(worst=0.08, step=-0.005, points=16),
    "4x8-bsc": _Grid(worst=0.08, step=-0.005, points=16),
    "6x32-bsc": _Grid(worst=0.014, step=-0.001, points=14),
    "4x8-awgn": _Grid(worst=1.75, step=0.25, points=28),
    "6x32-awgn": _Grid(worst=3.25, step=0.25, points=18),
}

_FRAMES: dict[Channel, dict[str, float]] = {
    BSC: {"hardware": 2e7, "float": 5e5, "bf": 1e5, "min-sum-4": 2e6, "bp": 1e6},
    AWGN: {"hardware": 4e6, "float": 4e5, "bf": 1e5, "min-sum": 5e5, "bp": 1e6},
}
"""The most frames for a point at effort 1: what each engine decodes in 10 to 40 seconds."""
_FRAMES_TO_THE_FLOOR = 2e8
"""The frames for the one curve that goes below 1e-7, where the paper sees no floor."""


@dataclass(frozen=True)
class PlottedDecoder:
    """The decoder behind one line of a plot."""

    key: str
    label: str
    colour: str
    design: Design
    decoder: str
    """The engine that simulates it."""


def points(figure: str) -> list[float]:
    """Return the noise levels of a plot, from the worst on."""
    grid = _GRIDS[figure]
    return [round(grid.worst + grid.step * index, 6) for index in range(grid.points)]


def frame_budget(figure: str, line: PlottedDecoder) -> float:
    """Return the most frames for a point of this line."""
    if figure == "4x8-bsc" and line.key == "hardware":
        return _FRAMES_TO_THE_FLOOR
    return _FRAMES[line.design.channel_model][line.decoder]


def variant(preset: str, key: str) -> Design:
    """Return the preset as the decoder `gdbf`, `pgdbf`, `gdbf-m` or `pgdbf-m`.

    In these names "p" stands for probabilistic flips, and "-m" for momentum.
    """
    switched_off: dict[str, Any] = {}
    if not key.startswith("p"):
        switched_off["flip_probability"] = 1
    if not key.endswith("-m"):
        switched_off["momentum"] = []
    # The defaults must follow these keys. That they leave others without effect is intended.
    with warnings.catch_warnings(action="ignore"):
        return load_design(preset, **switched_off)


def lines(figure: str) -> list[PlottedDecoder]:
    """Return the paper's seven decoders with Table I's parameters, and the preset's core."""
    design = load_design(figure)
    if design.channel_model.soft:
        deterministic_engine = "float"
        min_sum = PlottedDecoder("min-sum", "Unscaled min-sum", "C2", design, "min-sum")
    else:
        # On the BSC Table I is exact in integers, so without randomness the faster engine will do.
        deterministic_engine = "hardware"
        min_sum = PlottedDecoder("min-sum", "Unscaled min-sum, 4 bits", "C2", design, "min-sum-4")
    return [
        PlottedDecoder("bf", "BF", "C7", design, "bf"),
        PlottedDecoder("gdbf", "GDBF", "C5", variant(figure, "gdbf"), deterministic_engine),
        PlottedDecoder("pgdbf", "PGDBF", "C4", variant(figure, "pgdbf"), "float"),
        PlottedDecoder("gdbf-m", "GDBF-w/M", "C1", variant(figure, "gdbf-m"), deterministic_engine),
        PlottedDecoder("pgdbf-m", "PGDBF-w/M", "C0", design, "float"),
        PlottedDecoder("hardware", "PGDBF-w/M, the core", "C3", design, "hardware"),
        min_sum,
        PlottedDecoder("bp", "BP", "black", design, "bp"),
    ]

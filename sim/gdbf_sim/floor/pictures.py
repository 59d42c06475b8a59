"""Pictures of the subgraphs in which the decoder fails."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gdbf_model.codes.matrix import Code
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign.plots import figure_bytes, plot_kind
from gdbf_sim.floor.failures import Failure, class_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BITS = 48
_MOST_COLUMNS = 3
_PANEL_INCHES = 4.2
_KEY = (
    "Red ring: wrong from the channel. Grey: wrong at the end. "
    "Squares: checks, black if unsatisfied at the end."
)
_KEY_WIDTH_INCHES = 7
_KEY_HEIGHT_INCHES = 0.3
_LAYOUT_STEPS = 300
_HOPS_BETWEEN_PIECES = 2
"""Nodes with no path between them are set this much further apart than any that have one."""


def draw_failures(code: Code, failures: Sequence[Failure], path: Path) -> None:
    """Draw a panel for each failure, in a `.png`, `.svg` or `.pdf`."""
    from matplotlib.figure import Figure

    columns = max(1, min(_MOST_COLUMNS, len(failures)))
    rows = max(1, math.ceil(len(failures) / columns))
    width = max(_PANEL_INCHES * columns, _KEY_WIDTH_INCHES)
    height = _PANEL_INCHES * rows + _KEY_HEIGHT_INCHES
    figure = Figure(figsize=(width, height), layout="constrained")
    for place, failure in enumerate(failures, 1):
        _draw_panel(figure.add_subplot(rows, columns, place), code, failure)
    figure.supxlabel(_KEY if failures else "No failure was found.", fontsize=8)
    write_file(path, figure_bytes(figure, plot_kind(path)))


def _draw_panel(axes: Axes, code: Code, failure: Failure) -> None:
    trap = failure.trap if failure.kind else ()
    all_bits = list(dict.fromkeys([*trap, *failure.errors]))
    bits = all_bits[:_MOST_BITS]

    # A check is shown if it is unsatisfied or joins two of the bits.
    matrix = code.to_matrix()[:, bits].toarray()
    unsatisfied = matrix[:, : len(trap)].sum(axis=1) % 2 == 1
    shown = unsatisfied | (matrix.sum(axis=1) > 1)
    matrix = matrix[shown]
    places = _layout(matrix)
    bit_places = places[: len(bits)]
    check_places = places[len(bits) :]

    for check, bit in zip(*np.nonzero(matrix), strict=True):
        xs, ys = np.transpose([check_places[check], bit_places[bit]])
        axes.plot(xs, ys, color="0.6", lw=0.8, zorder=1)

    xs, ys = check_places.T
    axes.scatter(xs, ys, s=22, c=np.where(unsatisfied[shown], "k", "w"), marker="s", ec="k", lw=0.6)

    xs, ys = bit_places.T
    faces = ["0.8" if bit in trap else "w" for bit in bits]
    rings = ["C3" if bit in failure.errors else "0.4" for bit in bits]
    axes.scatter(xs, ys, s=270, c=faces, edgecolors=rings, lw=1.5, zorder=2)
    for bit, (x, y) in zip(bits, bit_places, strict=True):
        axes.text(x, y, str(bit), ha="center", va="center", fontsize=5.5)

    title = f"{class_name(failure)}, from {len(failure.errors)} errors"
    if len(all_bits) > len(bits):
        title += f" ({len(bits)} of {len(all_bits)} bits shown)"
    axes.set_title(title, fontsize=10)
    axes.margins(0.08)
    axes.axis("off")


def _layout(matrix: NDArray[np.uint8]) -> NDArray[np.float64]:
    """Place the bits and then the checks about as far apart as they are in the graph.

    This is stress majorisation: in each step a node moves halfway to the mean of the places at
    which the other nodes would have it, and near nodes count for more.
    """
    hops = _hops(matrix)
    places = np.random.default_rng(0).normal(size=(len(hops), 2))
    if len(hops) == 1:
        return places
    np.fill_diagonal(hops, np.inf)
    weights = hops**-2
    np.fill_diagonal(hops, 0)
    for _ in range(_LAYOUT_STEPS):
        apart = places[:, None] - places
        lengths = np.maximum(np.linalg.norm(apart, axis=2), 1e-9)
        aims = places + apart * (hops / lengths)[..., None]
        means = (weights[..., None] * aims).sum(axis=1) / weights.sum(axis=1)[:, None]
        places = (places + means) / 2
    return places


def _hops(matrix: NDArray[np.uint8]) -> NDArray[np.float64]:
    """Return the distance between any two nodes of the Tanner graph, with the bits first."""
    from scipy.sparse.csgraph import shortest_path

    checks, bits = matrix.shape
    edges = np.zeros((bits + checks, bits + checks))
    edges[bits:, :bits] = matrix
    hops: NDArray[np.float64] = shortest_path(edges, directed=False, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + _HOPS_BETWEEN_PIECES
    return hops

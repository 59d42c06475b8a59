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
from gdbf_sim.floor.failures import Failure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BITS = 48
_KEY = (
    "Red ring: wrong from the channel. Grey: wrong at the end. "
    "Squares: checks, black if unsatisfied at the end."
)


def class_name(failure: Failure) -> str:
    if failure.kind is None:
        return "no small set"
    return f"codeword of weight {failure.kind[0]}" if failure.undetected else str(failure.kind)


def draw_failures(code: Code, failures: Sequence[Failure], path: Path) -> None:
    """A panel for each failure, in a `.png`, `.svg` or `.pdf`."""
    from matplotlib.figure import Figure

    columns = max(1, min(3, len(failures)))
    rows = max(1, math.ceil(len(failures) / columns))
    figure = Figure(figsize=(max(4.2 * columns, 7), 4.2 * rows + 0.3), layout="constrained")
    for place, failure in enumerate(failures, 1):
        _draw(figure.add_subplot(rows, columns, place), code, failure)
    figure.supxlabel(_KEY if failures else "No failure was found.", fontsize=8)
    write_file(path, figure_bytes(figure, plot_kind(path)))


def _draw(axes: Axes, code: Code, failure: Failure) -> None:
    trap = failure.trap if failure.kind else ()
    every = list(dict.fromkeys([*trap, *failure.errors]))
    bits = every[:_MOST_BITS]
    block = code.to_matrix()[:, bits].toarray()
    odd = block[:, : len(trap)].sum(axis=1) % 2 == 1
    shown = odd | (block.sum(axis=1) > 1)
    block, odd = block[shown], odd[shown]
    places = _layout(block)
    at_bits, at_checks = places[: len(bits)], places[len(bits) :]
    for check, bit in zip(*np.nonzero(block), strict=True):
        axes.plot(*np.transpose([at_checks[check], at_bits[bit]]), color="0.6", lw=0.8, zorder=1)
    axes.scatter(
        at_checks[:, 0], at_checks[:, 1], 22, np.where(odd, "k", "w"), marker="s", ec="k", lw=0.6
    )
    faces = ["0.8" if bit in trap else "w" for bit in bits]
    rings = ["C3" if bit in failure.errors else "0.4" for bit in bits]
    axes.scatter(at_bits[:, 0], at_bits[:, 1], 270, faces, edgecolors=rings, lw=1.5, zorder=2)
    for bit, (x, y) in zip(bits, at_bits, strict=True):
        axes.text(x, y, str(bit), ha="center", va="center", fontsize=5.5)
    cut = f" ({len(bits)} of {len(every)} bits shown)" if len(every) > len(bits) else ""
    axes.set_title(f"{class_name(failure)}, from {len(failure.errors)} errors{cut}", fontsize=10)
    axes.margins(0.08)
    axes.axis("off")


def _layout(block: NDArray[np.uint8]) -> NDArray[np.float64]:
    """Places for the bits and then the checks, as far apart as they are in the graph."""
    from scipy.sparse.csgraph import shortest_path

    checks, bits = block.shape
    edges = np.zeros((bits + checks, bits + checks))
    edges[bits:, :bits] = block
    hops = shortest_path(edges, directed=False, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 2
    np.fill_diagonal(hops, np.inf)
    weights, hops = hops**-2, np.where(np.isinf(hops), 0, hops)
    places = np.random.default_rng(0).normal(size=(len(hops), 2))
    for _ in range(300 if len(hops) > 1 else 0):  # Stress majorisation.
        apart = places[:, None] - places
        lengths = np.maximum(np.linalg.norm(apart, axis=2), 1e-9)
        aims = places + apart * (hops / lengths)[..., None]
        means = (weights[..., None] * aims).sum(axis=1) / weights.sum(axis=1)[:, None]
        places = (places + means) / 2
    return places

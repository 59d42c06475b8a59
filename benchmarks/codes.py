"""The word error rates of the presets on the CCSDS and flash codes, beside belief propagation.

It writes a CSV and a PNG for each preset. Each curve goes on towards good channels until a point
has too few errors in its frames.
"""

import argparse
import math
from pathlib import Path

from gdbf_model import Design, load_design
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign import Stop, Tally, Workers, measure, open_workers
from gdbf_sim.campaign.exports import csv_text
from gdbf_sim.campaign.plots import Curve, draw_curves, figure_bytes, new_axes
from gdbf_sim.paper.reproduction import rows

# The first points of the hardware and of BP, and the step.
POINTS = {
    "c2-bsc": (0.008, 0.011, -0.0005),
    "c2-8160-bsc": (0.008, 0.011, -0.0005),
    "flash-bsc": (0.0075, 0.0095, -0.00025),
    "c2-awgn": (3.8, 3.5, 0.1),
    "c2-8160-awgn": (3.8, 3.5, 0.1),
    "tc128-awgn": (2, 2, 0.5),
    "tc256-awgn": (2, 1.5, 0.5),
    "tc512-awgn": (2, 1.5, 0.5),
}
LABELS = {"hardware": "gdbf, the exact hardware", "bp": "BP, 50 iterations, floating point"}
EDGES = {"hardware": 2e10, "bp": 3e8}
"""Frames times edges that one point may take."""
ERRORS = 50


def curve(
    design: Design, decoder: str, first: float, step: float, effort: float, workers: Workers
) -> dict[float, Tally]:
    stop = Stop(errors=ERRORS, frames=math.ceil(effort * EDGES[decoder] / design.code.edges))
    tallies: dict[float, Tally] = {}
    while all(tally.word_errors >= ERRORS // 5 for tally in tallies.values()):
        point = round(first + len(tallies) * step, 6)
        tally = measure(design, point, stop, decoder=decoder, workers=workers)
        tallies[point] = tally
        print(f"{design.name} {decoder} {point}: {tally.word_errors}/{tally.frames}", flush=True)
    return tallies


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--presets", nargs="+", choices=POINTS, default=list(POINTS))
    parser.add_argument("--effort", type=float, default=1, help="multiplies the frames")
    parser.add_argument("--workers", type=int)
    parser.add_argument("-o", "--output", type=Path, default=Path("docs/figures/codes"))
    args = parser.parse_args()

    with open_workers(args.workers) as workers:
        for preset in args.presets:
            design = load_design(preset)
            *firsts, step = POINTS[preset]
            curves = {
                decoder: curve(design, decoder, first, step, args.effort, workers)
                for decoder, first in zip(LABELS, firsts, strict=True)
            }
            picture, axes = new_axes(preset, (5.5, 4))
            draw_curves(axes, [Curve(LABELS[key], curves[key]) for key in curves], design.channel)
            write_file(args.output / f"{preset}.png", figure_bytes(picture, "png"))
            write_file(args.output / f"{preset}.csv", csv_text(rows(preset, curves)))


if __name__ == "__main__":
    main()

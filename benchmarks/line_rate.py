"""Error rates with a frame every 100 clocks, beside belief propagation.

python benchmarks/line_rate.py -o docs/figures/line-rate
"""

import argparse
import math
from pathlib import Path

from gdbf_model import Design, load_design
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign import Stop, Tally, Workers, open_workers, simulate
from gdbf_sim.campaign.exports import csv_text
from gdbf_sim.campaign.plots import Curve, draw_curves, figure_bytes, new_axes

PERIOD = 100
QUEUES = (0, 32, 128)
ERRORS = 40
# The worst point, and the step towards better ones.
GRIDS = {
    "3x6-bsc": (0.06, -0.005),
    "4x8-bsc": (0.06, -0.005),
    "6x32-bsc": (0.012, -0.001),
    "4x8-awgn-tuned": (2.25, 0.25),
    "6x32-awgn-tuned": (3.5, 0.25),
}
FRAMES = {"hardware": 1e6, "bp": 3e5, "bp-1000": 3e5}


def curve(
    design: Design, decoder: str, preset: str, args: argparse.Namespace, workers: Workers
) -> dict[float, Tally]:
    """Count points towards better channels, for as long as the frames bring enough errors."""
    stop = Stop(errors=ERRORS, frames=math.ceil(FRAMES[decoder] * args.effort))
    period = PERIOD if decoder == "hardware" else None
    file = args.runs / f"{preset}-{decoder}-{design.queue}.json"
    worst, step = GRIDS[preset]
    points: dict[float, Tally] = {}
    while True:
        at = round(worst + step * len(points), 6)
        run = simulate(
            design, [at], stop, decoder=decoder, workers=workers, file=file, period=period
        )
        points[at] = run.points[at]
        if points[at].word_errors < ERRORS:
            return points


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", default=list(GRIDS))
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--runs", type=Path, default=Path("build/line-rate"))
    parser.add_argument("--effort", type=float, default=1.0, help="multiplies the frames")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    with open_workers(args.workers) as workers:
        for preset in args.presets:
            plain = load_design(preset)
            curves = []
            for queue in QUEUES:
                design = plain.replace(queue=queue, buffered=True, max_iterations=20_000)
                label = f"queue of {queue}" if queue else "no queue"
                curves.append(Curve(label, curve(design, "hardware", preset, args, workers)))
            for decoder, label, line in (("bp", "BP-50", "-"), ("bp-1000", "BP-1000", "--")):
                points = curve(plain, decoder, preset, args, workers)
                curves.append(Curve(label, points, {"color": "k", "linestyle": line}))
            figure, axes = new_axes(f"{preset}, a frame every {PERIOD} clocks", (6.4, 4.4))
            draw_curves(axes, curves, plain.channel)
            write_file(args.output / f"{preset}.png", figure_bytes(figure, "png"))
            rows = [
                {"design": preset, "decoder": x.label, "point": at, "frames": tally.frames}
                | {"word_errors": tally.word_errors, "wer": f"{tally.wer:.3e}", "format": 1}
                for x in curves
                for at, tally in x.points.items()
            ]
            write_file(args.output / f"{preset}.csv", csv_text(rows))


if __name__ == "__main__":
    main()

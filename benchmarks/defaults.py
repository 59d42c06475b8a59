"""The defaults with history against those without, on regular codes that they were not fitted to.

For each code and channel it finds the point at which the defaults without history have a WER of
about 2e-2. There it counts the same frames with `history = 0.5`, with the same layers and with one.
It prints the table of docs/explanation/rules.md, in about two CPU-minutes.
"""

import argparse
from typing import NamedTuple

from gdbf_model import Code, Design
from gdbf_model.codes.construction import construct
from gdbf_sim.campaign import Stop, Tally, Workers, measure, open_workers
from gdbf_sim.explore.levels import Ladder, find_threshold


class Shape(NamedTuple):
    """The arguments of `construct`, and the layers of the design."""

    length: int
    rate: float
    column_weight: int
    lift: int
    layers: int


SHAPES = (
    Shape(528, 0.5, 3, 44, 44),
    Shape(2800, 0.75, 3, 100, 50),
    Shape(11_520, 0.93, 3, 160, 80),
    Shape(1800, 0.5, 4, 90, 30),
    Shape(1000, 0.8, 4, 50, 50),
    Shape(16_000, 0.9, 4, 200, 100),
    Shape(1200, 0.6, 5, 60, 20),
    Shape(4480, 0.85, 5, 112, 56),
    Shape(10_080, 0.5, 6, 168, 84),
    Shape(5760, 0.8, 6, 96, 96),
)
CHANNELS = {"bsc": 0.01, "awgn": 4.0, "flash": 0.02}
"""The point at which the search for the waterfall begins."""
CODE_SEED = 2
TARGET_WER = 2e-2
SEARCH_STOP = Stop(errors=10, frames=512)


def waterfall(design: Design, workers: Workers) -> float:
    """Return the point at which a design has about the target's WER."""

    def count(point: float) -> Tally:
        return measure(design, point, SEARCH_STOP, workers=workers)

    ladder = Ladder(design.channel_model)
    found = find_threshold(ladder, CHANNELS[design.channel], TARGET_WER, count)
    if found is None:
        raise SystemExit(f"{design.code} has no waterfall on channel {design.channel}")
    return float(f"{found.value:.3g}")


def cell(code: Code, channel: str, layers: int, frames: int, workers: Workers) -> str:
    """Return the errors of the three designs, and the passes with history over those without."""
    plain = Design.for_code(code, channel=channel, layers=layers)
    remembering = [
        Design.for_code(code, channel=channel, layers=count, history=0.5) for count in (layers, 1)
    ]
    point = waterfall(plain, workers)
    old, *new = (
        measure(design, point, Stop(frames=frames), seed=2, workers=workers)
        for design in (plain, *remembering)
    )
    figures = [f"{it.word_errors} ({it.mean_iterations / old.mean_iterations:.2f})" for it in new]
    return f"{old.word_errors}, {', '.join(figures)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", nargs="+", choices=CHANNELS, default=list(CHANNELS))
    parser.add_argument("--frames", type=int, default=3000)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()

    print(f"| Bits | Rate | Column weight | Layers | {' | '.join(args.channels)} |")
    with open_workers(args.workers) as workers:
        for length, rate, weight, lift, layers in SHAPES:
            code = construct(length, rate, weight, lift, CODE_SEED).code
            cells = [cell(code, channel, layers, args.frames, workers) for channel in args.channels]
            print(
                f"| {length:,} | {rate} | {weight} | {layers} | {' | '.join(cells)} |", flush=True
            )


if __name__ == "__main__":
    main()

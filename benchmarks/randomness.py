"""Word errors against `random_bits`, with the same noise for every width. Prints CSV.

A width of n gives every node an enable bit of its own.
"""

import argparse
import math
from pathlib import Path

from gdbf_sim.campaign import Stop, open_workers, simulate
from gdbf_sim.paper.figures import variant

# Preset, decoder, point, frames.
CASES = [
    ("4x8-bsc", "pgdbf-m", 0.045, 1.5e5),
    ("4x8-bsc", "pgdbf-m", 0.03, 5e7),
    ("3x6-bsc", "pgdbf-m", 0.025, 1e7),
    ("4x8-awgn", "pgdbf-m", 3.5, 1e6),
    ("4x8-bsc", "pgdbf", 0.05, 5e4),
    ("4x8-bsc", "pgdbf", 0.035, 2.5e5),
]
WIDTHS = {"pgdbf-m": (1, 15, 63, 1296), "pgdbf": (1, 15, 63, 255, 511, 1296)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path, help="a folder for the runs, which resume")
    parser.add_argument("--effort", type=float, default=1.0, help="multiplies the frames")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()

    print("design,decoder,point,random_bits,frames,word_errors,wer,mean_iterations")
    with open_workers(args.workers) as workers:
        for preset, decoder, point, frames in CASES:
            stop = Stop(frames=math.ceil(frames * args.effort))
            for width in WIDTHS[decoder]:
                design = variant(preset, decoder).replace(random_bits=width)
                file = args.runs / f"{preset}-{decoder}-{width}.json"
                tally = simulate(design, [point], stop, workers=workers, file=file).points[point]
                print(
                    f"{preset},{decoder},{point},{width},{tally.frames},{tally.word_errors},"
                    f"{tally.wer:.2e},{tally.mean_iterations:.2f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()

"""The table in "What it gains" of docs/explanation/rules.md, which takes about 15 CPU-minutes.

The tuned designs are kept in the folder, and a second call uses them.
"""

import argparse
from pathlib import Path

from gdbf_model import load_design, save_design
from gdbf_model.cycle import timing_of
from gdbf_sim.campaign import Stop, Workers, measure, open_workers
from gdbf_sim.tune import tune

OTHER_CODES = (
    ("4x8-awgn", 54, 3.5),
    ("tc512-awgn", 64, 4.0),
    ("3x6-bsc", 54, 0.035),
    ("c2-bsc", 73, 0.006),
)
"""A preset, the layers or the fold, and a point at which its errors can be counted."""


def other_codes(folder: Path, workers: Workers, minutes: float) -> None:
    print("| Code of | At | Layers | Paper: clocks, WER | Untuned | Tuned | Share of the clocks |")
    for name, layers, point in OTHER_CODES:
        paper = load_design(name, fold=layers)
        file = folder / f"{name}-layered.toml"
        untuned = paper.replace(layers=layers, random_after=0)
        if not file.exists():
            save_design(tune(untuned, [point], minutes, workers=workers).design, file)
        cells = []
        clocks = []
        for design in (paper, untuned, load_design(file)):
            tally = measure(
                design, point, Stop(errors=30, frames=4e8 // design.code.n), workers=workers
            )
            clocks.append(tally.mean_iterations * timing_of(design).step)
            cells.append(f"{clocks[-1]:,.0f}, {tally.wer:.1e} ({tally.word_errors})")
        row = [f"`{name}`", point, layers, *cells, f"{clocks[-1] / clocks[0]:.2f}"]
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--minutes", type=float, default=2, help="for each tuning")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    with open_workers(args.workers) as workers:
        other_codes(args.folder, workers, args.minutes)


if __name__ == "__main__":
    main()

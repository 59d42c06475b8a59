"""Ask whether mixed column weights would serve `flash-history` better than its weight of 5.

Each mix is the preset's matrix with circulants taken out or put in, and has no 4-cycle. The script
tunes the soft mode for it, and prints the table of docs/reference/presets.md. That takes about
a quarter of an hour. The matrices, the tuned designs and the counts are kept in the folder.
"""

import argparse
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path

import numpy as np

from gdbf_model import Design, load_design, save_design
from gdbf_model.codes.matrix import Integers
from gdbf_sim.campaign import Stop, Workers, open_workers, simulate
from gdbf_sim.tune import tune

LIFT = 224
WEIGHT = 5
EMPTY = -1
POINT = 0.0157
COUNTED = Stop(errors=30, frames=10_000)

MIXES = {
    "4-5": {4: 0.5},
    "4-5-10": {4: 0.5, 10: 0.08},
}
"""The share of the block columns that get each other weight."""


def mixed_shifts(shares: Mapping[int, float], rng: np.random.Generator) -> Integers:
    """Return the flash code's table of shifts, with these shares of its columns changed."""
    lines = (files("gdbf_model.codes") / "tables" / "flash.qc").read_text().splitlines()
    shifts = np.loadtxt(lines[1:], np.int64)
    columns = list(rng.permutation(shifts.shape[1]))
    for weight, share in shares.items():
        for _ in range(round(share * shifts.shape[1])):
            column = columns.pop()
            for _ in range(weight, WEIGHT):
                take_out(shifts, column)
            for _ in range(WEIGHT, weight):
                put_in(shifts, column, rng)
    return shifts


def take_out(shifts: Integers, column: int) -> None:
    """Take the column's circulant out of the heaviest row."""
    is_filled = shifts != EMPTY
    row_weights = np.where(is_filled[:, column], is_filled.sum(axis=1), 0)
    shifts[row_weights.argmax(), column] = EMPTY


def put_in(shifts: Integers, column: int, rng: np.random.Generator) -> None:
    """Give the column a circulant in the lightest row, with a shift that closes no 4-cycle."""
    is_filled = shifts != EMPTY
    row = np.where(is_filled[:, column], np.inf, is_filled.sum(axis=1)).argmin()
    closing = set()
    for other_row in np.flatnonzero(is_filled[:, column]):
        shared = is_filled[row] & is_filled[other_row]
        differences = shifts[row, shared] - shifts[other_row, shared]
        closing.update((shifts[other_row, column] + differences) % LIFT)
    shifts[row, column] = rng.choice(sorted(set(range(LIFT)) - closing))


def untuned_design(name: str, folder: Path) -> Design:
    """Return the preset on a mix. The checks of a heavy bit together weigh as five do."""
    shifts = mixed_shifts(MIXES[name], np.random.default_rng(1))
    matrix = folder / f"{name}.qc"
    rows, columns = shifts.shape
    np.savetxt(matrix, shifts, "%3d", header=f"{columns} {rows} {LIFT}\n", comments="")
    votes = {weight: WEIGHT / weight for weight in MIXES[name] if weight > WEIGHT}
    return load_design("flash-history", code=str(matrix), mode="soft", votes=votes)


def print_row(name: str, folder: Path, minutes: float, workers: Workers) -> None:
    untuned = untuned_design(name, folder)
    file = folder / f"{name}.toml"
    if not file.exists():
        save_design(tune(untuned, [POINT], minutes, workers=workers).design, file)
    tuned = load_design(file, mode="soft")

    cells = [name.replace("-", ", ")]
    columns = {
        "bp": (untuned, "bp"),
        "untuned": (untuned, "hardware"),
        "tuned": (tuned, "hardware"),
    }
    for column, (design, decoder) in columns.items():
        counts = folder / f"{name}-{column}.json"
        run = simulate(design, [POINT], COUNTED, decoder=decoder, workers=workers, file=counts)
        tally = run.points[POINT]
        cells.append(f"{tally.word_errors} in {tally.frames:,}")
    print("| " + " | ".join(cells) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("mixes", nargs="*", metavar="MIX", help=f"of {', '.join(MIXES)}")
    parser.add_argument("--minutes", type=float, default=6, help="for each tuning")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()

    args.folder.mkdir(parents=True, exist_ok=True)
    with open_workers(args.workers) as workers:
        for name in args.mixes or MIXES:
            print_row(name, args.folder, args.minutes, workers)


if __name__ == "__main__":
    main()

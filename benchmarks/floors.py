"""Validate `gdbf floor`, and estimate the floors that docs/floors.md publishes.

Counts and runs are kept in the folder, so the script resumes. With the fixed runs and sizes here,
and its one worker, the figures do not depend on the machine. Each part prints and writes a CSV.
"""

import argparse
import json
import math
import time
from pathlib import Path

import numpy as np
from scipy import stats

from gdbf_model import load_design
from gdbf_model.codes.structure import lift_blocks
from gdbf_sim.campaign import Stop, open_workers, simulate
from gdbf_sim.campaign.exports import csv_text
from gdbf_sim.engines.patterns import PatternDecoder
from gdbf_sim.floor import enumeration, estimate_floor, moves
from gdbf_sim.floor.intervals import mean_rate
from gdbf_sim.floor.pictures import class_name

CERTAIN = {"flip_probability": 1}
# Preset, changed keys, runs, and their size.
DESIGNS = {
    "tanner": ("tanner-bsc", {}, 12, 4),
    "tanner-gdbf-m": ("tanner-bsc", CERTAIN, 9, 4),
    "3x6": ("3x6-bsc", {}, 10, 8),
    "3x6-fast": ("3x6-bsc-fast", {}, 6, 2),
    "4x8": ("4x8-bsc", {}, 10, 12),
    "4x8-gdbf": ("4x8-bsc", {**CERTAIN, "momentum": []}, 10, 4),
    "4x8-gdbf-m": ("4x8-bsc", CERTAIN, 10, 8),
    "6x32": ("6x32-bsc", {}, 6, 2),
    "6x32-small": ("6x32-bsc-small", {}, 6, 2),
    "c2": ("c2-bsc", {}, 8, 2),
    "flash": ("flash-bsc", {}, 4, 1),
    **{f"4x8-bits-{bits}": ("4x8-bsc", {"random_bits": bits}, 6, 3) for bits in (1, 15, 1296)},
}
# Crossover and frames. The count of 4x8 is that of `gdbf paper`.
COUNTS = {
    "tanner": (0.008, 6e8),
    "tanner-gdbf-m": (0.004, 5e8),
    "3x6": (0.02, 5e8),
    "4x8": (0.03, 2e8),
    "4x8-gdbf": (0.005, 6e8),
    "4x8-gdbf-m": (0.015, 4e8),
}
POINTS = {
    "tanner": (0.012, 0.008, 0.004, 0.002, 0.001),
    "3x6": (0.03, 0.025, 0.02, 0.015, 0.01, 0.005),
    "4x8": (0.03, 0.025, 0.02, 0.018, 0.015, 0.01),
    "6x32": (0.005, 0.004, 0.003, 0.002, 0.001),
    "c2": (0.004, 0.003, 0.002, 0.0015, 0.001),
    "flash": (0.005, 0.0045, 0.004, 0.00374, 0.003),
}
SHIFTS = ((0, 0, 0, 0, 0), (0, 1, 2, 6, 9), (0, 4, 8, 11, 10))
EXHAUSTED, REPEATS = 5, 12


def design_of(name):
    preset, keys, _, _ = DESIGNS[name]
    return load_design(preset, **keys)


def floor_of(folder, name, seed=1, runs=None, size=None):
    runs, size = runs or DESIGNS[name][2], size or DESIGNS[name][3]
    file, points = folder / f"floor-{name}-{seed}.json", POINTS[name.partition("-")[0]]
    return estimated(file, design_of(name), points, runs, size, seed)


def estimated(file, design, points, runs, size, seed):
    began = time.process_time()
    with open_workers(1) as pool:
        floor = estimate_floor(
            design, points, 1e4, runs=runs, size=size, seed=seed, workers=pool, file=file
        )
    print(f"{file.name}: {time.process_time() - began:.0f} s of CPU time", flush=True)
    return floor


def figures(floor, point):
    found = floor.at(point)
    mean = mean_rate(floor.samples, floor.subject.n, point)
    rates = {"wer": found.wer, "wer_low": found.wer_low, "wer_high": found.wer_high, "mean": mean}
    return {
        "point": point,
        **{key: "" if rate is None else f"{rate:.2e}" for key, rate in rates.items()},
        "doubt": found.doubt or "",
    }


def counts(folder, names):
    """Estimates beside counts"""
    for name in filter(COUNTS.get, names):
        point, frames = COUNTS[name]
        file = folder / f"{name}.json"
        tally = simulate(design_of(name), [point], Stop(frames=frames), file=file).points[point]
        low, high = (f"{end:.2e}" for end in tally.interval)
        counted = {"frames": tally.frames, "errors": tally.word_errors, "low": low, "high": high}
        yield {"design": name, **figures(floor_of(folder, name), point), **counted}


def small_design():
    """The parameters of tanner-bsc, on a (3,5) code of 65 bits and girth 8."""
    blocks = [(r, c, shift) for r, row in enumerate(SHIFTS) for c, shift in enumerate(row)]
    return load_design("tanner-bsc").replace(code=lift_blocks(blocks, (3, 5), 13))


def small_shares(folder):
    """Every pattern up to weight EXHAUSTED, and 200,000 of each of the next weights."""
    file = folder / "small-shares.json"
    if not file.exists():
        decoder, rng, found = PatternDecoder(small_design()), np.random.default_rng(1), []
        for weight in range(1, EXHAUSTED + 4):
            if weight <= EXHAUSTED:
                failed = len(enumeration.failing_patterns(decoder, weight))
                found.append((weight, failed, math.comb(65, weight)))
            else:
                patterns = moves.uniform(65, np.full(200_000, weight), rng)
                found.append((weight, int(decoder.fails(patterns).sum()), len(patterns)))
        file.write_text(json.dumps(found))
    return json.loads(file.read_text())


def coverage(folder, names):
    """Many small estimates on a small code, against enumeration"""
    shares, points = small_shares(folder), (0.003, 0.001, 0.0003)
    print("weight, failures, patterns:", shares, flush=True)
    for seed in range(1, REPEATS + 1):
        floor = estimated(folder / f"floor-small-{seed}.json", small_design(), points, 6, 0.3, seed)
        for point in points:
            truth = sum(stats.binom.pmf(w, 65, point) * some / every for w, some, every in shares)
            yield {"seed": seed, **figures(floor, point), "truth": f"{truth:.2e}"}


def seeds(folder, names):
    """Independent estimates of 4x8-bsc"""
    for seed, runs, size in ((1, 10, 12), (2, 8, 5)):
        floor = floor_of(folder, "4x8", seed, runs, size)
        yield from ({"seed": seed, **figures(floor, point)} for point in floor.points)


def designs(folder, names):
    """The floors of the presets and their variants"""
    for name in names:
        floor = floor_of(folder, name)
        lightest = floor.classes[0][0]
        failure = {"lightest": len(lightest.errors), "class": class_name(lightest)}
        yield from ({"design": name, **figures(floor, at), **failure} for at in floor.points)


def main():
    parts = {part.__name__: part for part in (counts, coverage, seeds, designs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=parts, action="append", help="a part; may be repeated")
    parser.add_argument("--design", choices=DESIGNS, action="append", help="may be repeated")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    for name in args.only or parts:
        if rows := list(parts[name](args.folder, args.design or DESIGNS)):
            (args.folder / f"{name}.csv").write_text(text := csv_text(rows))
            print(f"{parts[name].__doc__}\n{text}", flush=True)


if __name__ == "__main__":
    main()

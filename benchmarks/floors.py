"""Validate `gdbf floor`, and estimate the floors that docs/explanation/floors.md publishes.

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
from gdbf_model.codes.construction import construct
from gdbf_sim.campaign import Stop, open_workers, simulate
from gdbf_sim.campaign.exports import csv_text
from gdbf_sim.campaign.rounding import lower_text, upper_text
from gdbf_sim.engines.patterns import BeliefDecoder, PatternDecoder
from gdbf_sim.floor import estimate_floor, load_floor
from gdbf_sim.floor.failures import class_name
from gdbf_sim.floor.hard import enumeration, moves
from gdbf_sim.floor.hard.rates import mean_rate
from gdbf_sim.floor.scheduling import add_runs, empty_floor

CERTAIN = {"flip_probability": 1}
SHORT_MEMORY = {"alpha": 1.5, "momentum": [3, 2, 2, 1, 1, 1, 1], "max_iterations": 300}
FEW_ESCAPES = {
    "momentum": [0.75, 0.75, 0.5],
    "thresholds": [-2.25, -0.25, 0.75, 0.5],
    "noise": 0.15,
    "escape_after": 4,
    "escape_probability": 0.0625,
    "escape_bonus": 0.75,
    "restart_every": 340,
    "restart_bonus": 1.25,
}
# Preset, changed keys, runs, and their size.
DESIGNS = {
    "tanner": ("tanner-bsc", {}, 12, 4),
    "tanner-gdbf-m": ("tanner-bsc", CERTAIN, 10, 4),
    "3x6": ("3x6-bsc", {}, 10, 6),
    "3x6-fast": ("3x6-bsc-fast", {}, 8, 8),
    "4x8": ("4x8-bsc", {}, 10, 8),
    "4x8-gdbf": ("4x8-bsc", {**CERTAIN, "momentum": []}, 10, 3),
    "4x8-gdbf-m": ("4x8-bsc", CERTAIN, 10, 4),
    **{f"4x8-bits-{bits}": ("4x8-bsc", {"random_bits": bits}, 6, 4) for bits in (1, 15, 1296)},
    "6x32": ("6x32-bsc", {}, 8, 3),
    "6x32-small": ("6x32-bsc-small", {}, 8, 3),
    "c2": ("c2-bsc", {}, 18, 1),
    "c2-8160": ("c2-8160-bsc", {}, 5, 1),
    "c2-short-memory": ("c2-bsc", SHORT_MEMORY, 6, 1),
    "flash": ("flash-bsc", {}, 4, 1),
    "flash-retry": ("flash-retry", {}, 5, 0.1),
    "flash-few-escapes": ("flash-retry", FEW_ESCAPES, 5, 0.1),
}
# Crossover and frames.
COUNTS = {
    "tanner": (0.008, 6e8),
    "tanner-gdbf-m": (0.004, 5e8),
    "3x6": (0.02, 5e8),
    "4x8": (0.03, 2e8),
    "4x8-gdbf": (0.005, 6e8),
    "4x8-gdbf-m": (0.015, 4e8),
    "6x32-small": (0.003, 1.5e9),
    "c2-short-memory": (0.0035, 3e8),
    "flash-few-escapes": (0.005, 1e6),
}
POINTS = {
    "tanner": (0.012, 0.008, 0.004, 0.002, 0.001),
    "3x6": (0.03, 0.025, 0.02, 0.015, 0.01, 0.008, 0.005),
    "4x8": (0.03, 0.025, 0.02, 0.018, 0.015, 0.01),
    "6x32": (0.005, 0.004, 0.003, 0.0025, 0.002, 0.0015, 0.001),
    "c2": (0.005, 0.0045, 0.004, 0.0035, 0.003, 0.0025, 0.002),
    "flash": (0.006, 0.0055, 0.005, 0.0045, 0.004, 0.00374, 0.003),
}
# For belief propagation: the crossover of its channel values, runs, and their size.
BELIEF = {"3x6": (0.02, 6, 0.3), "6x32": (0.004, 6, 0.2)}
# The length, rate, column weight and lift of a constructed code, and the preset that decodes it.
SMALL = {
    "85": ((85, 0.4, 3, 17), "tanner-bsc"),
    "78": ((78, 0.33, 4, 13), "4x8-bsc"),
}
SMALL_POINTS = (0.005, 0.002, 0.001)
EXHAUSTED, SAMPLED, REPEATS = 5, 2_000_000, 20


def design_of(name):
    preset, keys, _, _ = DESIGNS[name]
    return load_design(preset, **keys)


def points_of(name):
    return POINTS[name.partition("-")[0]]


def floor_of(folder, name):
    file, (runs, size) = folder / f"floor-{name}-1.json", DESIGNS[name][2:]
    return estimated(file, design_of(name), points_of(name), runs, size, 1)


def estimated(file, design, points, runs, size, seed):
    with open_workers(1) as pool:
        return estimate_floor(
            design, points, 1e4, runs=runs, size=size, seed=seed, workers=pool, file=file
        )


def figures(floor, point):
    found = floor.at(point)
    mean = mean_rate(floor.samples, floor.subject.n, point)
    return {
        "point": point,
        "wer": "" if found.wer is None else f"{found.wer:.2e}",
        "wer_low": lower_text(found.wer_low),
        "wer_high": upper_text(found.wer_high),
        "mean": f"{mean:.2e}",
        "doubt": found.doubt or "",
        "seconds": round(sum(sample.seconds for sample in floor.samples)),
    }


def counts(folder, names):
    """Estimates beside counts"""
    for name in filter(COUNTS.get, names):
        (point, frames), file = COUNTS[name], folder / f"{name}.json"
        with open_workers(1) as pool:
            run = simulate(design_of(name), [point], Stop(frames=frames), file=file, workers=pool)
        tally = run.points[point]
        low, high = lower_text(tally.interval[0]), upper_text(tally.interval[1])
        counted = {"frames": tally.frames, "errors": tally.word_errors, "low": low, "high": high}
        yield {"design": name, **figures(floor_of(folder, name), point), **counted}


def small_shares(file, design):
    """Every pattern up to weight EXHAUSTED, and a sample of each of the next weights."""
    if not file.exists():
        decoder, n, rng, found = PatternDecoder(design), design.code.n, np.random.default_rng(1), []
        for weight in range(1, EXHAUSTED + 4):
            if weight <= EXHAUSTED:
                failed = len(enumeration.failing_patterns(decoder, weight))
                found.append((weight, failed, math.comb(n, weight)))
            else:
                patterns = moves.uniform(n, np.full(SAMPLED, weight), rng)
                found.append((weight, int(decoder.fails(patterns).sum()), SAMPLED))
        file.write_text(json.dumps(found))
    return json.loads(file.read_text())


def coverage(folder, names):
    """Many small estimates on small codes, against enumeration"""
    for name, (sizes, preset) in SMALL.items():
        design, n = load_design(preset).replace(code=construct(*sizes).code), sizes[0]
        shares = small_shares(folder / f"shares-{name}.json", design)
        print(f"{name}: weight, failures, patterns:", shares, flush=True)
        for seed in range(1, REPEATS + 1):
            file = folder / f"floor-{name}-{seed}.json"
            floor = estimated(file, design, SMALL_POINTS, 6, 0.3, seed)
            for point in SMALL_POINTS:
                truth = sum(stats.binom.pmf(w, n, point) * some / of for w, some, of in shares)
                yield {"code": name, "seed": seed, **figures(floor, point), "truth": f"{truth:.2e}"}


def designs(folder, names):
    """The floors of the presets and their variants"""
    for name in names:
        floor = floor_of(folder, name)
        lightest = floor.classes[0][0]
        failure = {"lightest": len(lightest.errors), "class": class_name(lightest)}
        yield from ({"design": name, **figures(floor, at), **failure} for at in floor.points)


def belief(folder, names):
    """The floor of belief propagation, by the same estimator"""
    for name in filter(BELIEF.get, names):
        (crossover, runs, size), file = BELIEF[name], folder / f"belief-{name}.json"
        decoder = BeliefDecoder(design_of(name), crossover=crossover)
        if not file.exists():
            with open_workers(1) as pool:
                start, until = empty_floor(decoder, 1), time.monotonic() + 1e6
                [*add_runs(start, decoder, pool, until, runs, size)][-1].save(file)
        yield from ({"design": name, **figures(load_floor(file), at)} for at in points_of(name))


def main():
    parts = {part.__name__: part for part in (counts, coverage, designs, belief)}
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

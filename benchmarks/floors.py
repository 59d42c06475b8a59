"""Validate `gdbf floor`, and estimate the floors that docs/explanation/floors.md publishes.

Counts and runs are kept in the folder, so the script resumes. With the fixed runs and sizes here,
and its one worker, the figures do not depend on the machine. Each part prints a CSV. The estimates
and the counts also go into docs/figures, from where `tables.py` puts them into the manual.
"""

import argparse
import dataclasses
import json
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats
from stored import Row, store_rows

from gdbf_model import Design, load_design
from gdbf_model.codes.construction import construct
from gdbf_sim.campaign import Stop, open_workers, simulate
from gdbf_sim.campaign.exports import csv_text
from gdbf_sim.campaign.rounding import lower_text, upper_text
from gdbf_sim.engines.patterns import BeliefDecoder, PatternDecoder
from gdbf_sim.floor import Floor, estimate_floor, load_floor
from gdbf_sim.floor.failures import class_name
from gdbf_sim.floor.hard import enumeration, moves
from gdbf_sim.floor.methods import empty_floor
from gdbf_sim.floor.scheduling import add_runs

ESTIMATES_FILE = "floors.csv"
COUNTS_FILE = "floor-counts.csv"

NO_LIMIT_MINUTES = 1e4


@dataclass(frozen=True)
class Subject:
    """A design, and the work that its floor gets."""

    preset: str
    points: Sequence[float]
    runs: int = 6
    size: float = 0.5
    keys: Mapping[str, Any] = field(default_factory=dict)
    """The keys that differ from the preset's."""
    decoder: str = "hardware"
    change: str = ""
    """Those keys in words, as they follow the preset's name in a table."""

    def design(self) -> Design:
        return load_design(self.preset, **self.keys)


NO_RANDOMNESS = {"flip_probability": 1}
SHORT_MEMORY = {"alpha": 1.5, "momentum": [3, 2, 2, 1, 1, 1, 1], "max_iterations": 300}
LAYERS_54 = {"layers": 54}
THREE_READS = {"channel": "flash", "read_offsets": [0.35], "alpha": 1.5}
RETRY_MODES = {**LAYERS_54, "modes": {"hard": {}, "soft": THREE_READS}}
ONE_READ = {"mode": "hard"}
SOFT_READ = {"mode": "soft"}
# The core never sees α, so a wrong gain is a wrong α. That of c2-history is 5.7.
LOW_GAIN = {"alpha": 4.56}
HIGH_GAIN = {"alpha": 6.84}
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

TANNER_POINTS = (0.012, 0.008, 0.004, 0.002, 0.001)
POINTS_3X6 = (0.03, 0.025, 0.02, 0.015, 0.01, 0.008, 0.005)
POINTS_4X8 = (0.03, 0.025, 0.02, 0.018, 0.015, 0.01)
POINTS_6X32 = (0.005, 0.004, 0.003, 0.0025, 0.002, 0.0015, 0.001)
C2_POINTS = (0.005, 0.0045, 0.004, 0.0035, 0.003, 0.0025, 0.002)
FLASH_POINTS = (0.006, 0.0055, 0.005, 0.0045, 0.004, 0.00374, 0.003)

SUBJECTS = {
    # The paper's rule on the BSC, where the same runs serve every point.
    "tanner": Subject("tanner-bsc", TANNER_POINTS, runs=12, size=4),
    "3x6": Subject("3x6-bsc", POINTS_3X6, runs=10, size=6),
    "3x6-fast": Subject("3x6-bsc-fast", POINTS_3X6, runs=8, size=8),
    "4x8": Subject("4x8-bsc", POINTS_4X8, runs=10, size=8),
    "4x8-gdbf-m": Subject(
        "4x8-bsc", POINTS_4X8, runs=10, size=4, keys=NO_RANDOMNESS, change="with p = 1"
    ),
    "6x32": Subject("6x32-bsc", POINTS_6X32, runs=8, size=3),
    "6x32-small": Subject("6x32-bsc-small", POINTS_6X32, runs=8, size=3),
    "c2": Subject("c2-bsc", C2_POINTS, runs=18, size=1),
    "c2-8160": Subject("c2-8160-bsc", C2_POINTS, runs=5, size=1),
    "c2-short-memory": Subject(
        "c2-bsc", C2_POINTS, runs=6, size=1, keys=SHORT_MEMORY, change="with a short momentum"
    ),
    "flash": Subject("flash-bsc", FLASH_POINTS, runs=4, size=1),
    # All other decoders, where each point has runs of its own.
    "c2-history": Subject("c2-history", [4.35, 4.5], runs=7, size=1),
    "c2-history-low-gain": Subject("c2-history", [4.5], keys=LOW_GAIN, change="with a gain of 0.8"),
    "c2-history-high-gain": Subject(
        "c2-history", [4.5], keys=HIGH_GAIN, change="with a gain of 1.2"
    ),
    "c2-history-tail": Subject("c2-history", [4.1]),
    "c2-layered": Subject("c2-layered", [4.35, 4.5], runs=10),
    "c2-awgn": Subject("c2-awgn", [4.35]),
    "flash-history-hard": Subject("flash-history", [0.0058], runs=5, keys=ONE_READ),
    "flash-history-soft": Subject("flash-history", [0.0139], runs=4, keys=SOFT_READ),
    "flash-retry-hard": Subject("flash-retry", [0.00374], runs=5, size=1, keys=ONE_READ),
    "flash-retry-soft": Subject("flash-retry", [0.012], runs=4, keys=SOFT_READ),
    "flash-few-escapes": Subject(
        "flash-retry", [0.005], runs=5, keys=FEW_ESCAPES, change="with few escapes"
    ),
    "4x8-awgn": Subject("4x8-awgn", [4]),
    "4x8-awgn-tuned": Subject("4x8-awgn-tuned", [4]),
    "4x8-awgn-flooding": Subject("4x8-awgn-flooding", [4]),
    "6x32-awgn": Subject("6x32-awgn", [5]),
    "6x32-awgn-tuned": Subject("6x32-awgn-tuned", [5]),
    "tanner-awgn": Subject("tanner-awgn", [5.75]),
    "tc128-awgn": Subject("tc128-awgn", [6]),
    "tc256-awgn": Subject("tc256-awgn", [5.5]),
    "tc512-awgn": Subject("tc512-awgn", [5]),
    "tc512-flooding": Subject("tc512-flooding", [5]),
    "3x6-reads": Subject("3x6-bsc", [0.0366], keys=THREE_READS, change="with three reads"),
    "3x6-layered": Subject("3x6-bsc", [0.008], keys=LAYERS_54, change="with 54 layers"),
    "3x6-retry": Subject(
        "3x6-bsc", [0.0433], keys=RETRY_MODES, decoder="retry", change="with 54 layers and a retry"
    ),
    "4x8-layered": Subject("4x8-bsc", [0.018], keys=LAYERS_54, change="with 54 layers"),
    "4x8-awgn-layered": Subject("4x8-awgn", [4], keys=LAYERS_54, change="with 54 layers"),
}

COUNTS = {
    "tanner-awgn": (5.75, 6e7),
    "tc128-awgn": (6, 6e7),
    "3x6-reads": (0.0366, 6e6),
    "3x6-layered": (0.008, 3e7),
    "3x6-retry": (0.0433, 3e6),
    "4x8-layered": (0.018, 3e7),
    "4x8-awgn-layered": (4, 1e7),
    "c2-layered": (4.35, 1e8),
    "c2-history-tail": (4.1, 2e7),
    "flash-few-escapes": (0.005, 3e6),
    "tanner": (0.008, 6e8),
    "3x6": (0.02, 5e8),
    "4x8": (0.03, 2e8),
    "4x8-gdbf-m": (0.015, 4e8),
    "6x32-small": (0.003, 1.5e9),
    "c2-short-memory": (0.0035, 3e8),
}
"""The point and the frames of each count that an estimate is held against."""

BELIEF_SUBJECTS = {
    "3x6": Subject("3x6-bsc", POINTS_3X6, runs=6, size=0.3),
    "6x32": Subject("6x32-bsc", POINTS_6X32, runs=6, size=0.2),
}
BELIEF_CROSSOVERS = {"3x6": 0.02, "6x32": 0.004}
"""The crossover from which belief propagation takes its channel values."""

SMALL_CODES = {
    "tanner-bsc": (85, 0.4, 3, 17),
    "4x8-bsc": (78, 0.33, 4, 13),
}
"""The length, rate, column weight and lift of a small code, by the preset that decodes it."""
SMALL_POINTS = (0.005, 0.002, 0.001)
SMALL_SEEDS = range(1, 21)
ENUMERATED_WEIGHTS = range(1, 6)
SAMPLED_WEIGHTS = range(6, 9)
SAMPLED_PATTERNS = 2_000_000


def floor_of(subject: Subject, file: Path, seed: int = 1) -> Floor:
    with open_workers(1) as workers:
        return estimate_floor(
            subject.design(),
            subject.points,
            NO_LIMIT_MINUTES,
            decoder=subject.decoder,
            runs=subject.runs,
            size=subject.size,
            seed=seed,
            workers=workers,
            file=file,
        )


def named_floor(folder: Path, name: str) -> Floor:
    return floor_of(SUBJECTS[name], folder / f"floor-{name}-1.json")


def rate_text(rate: float | None) -> str:
    return "" if rate is None else f"{rate:.2e}"


def figures(floor: Floor, point: float) -> Row:
    estimate = floor.at(point)
    return {
        "point": point,
        "wer": rate_text(estimate.wer),
        "wer_low": lower_text(estimate.wer_low),
        "wer_high": upper_text(estimate.wer_high),
        "mean": rate_text(floor.mean_rate(point)),
        "ber": rate_text(estimate.ber),
        "ber_high": upper_text(estimate.ber_high),
        "stalls": rate_text(estimate.stalls),
        "doubt": estimate.doubt or "",
    }


def largest_class(floor: Floor, point: float) -> Row:
    classes = dataclasses.replace(floor, points=(point,)).classes
    if not classes:
        return {"class": "", "lightest": ""}
    failure = classes[0][0]
    return {"class": class_name(failure), "lightest": len(failure.errors)}


def counts(folder: Path, names: Sequence[str]) -> Iterator[Row]:
    """The counts that estimates are held against"""
    for name in names:
        if name not in COUNTS:
            continue
        subject = SUBJECTS[name]
        point, frames = COUNTS[name]
        with open_workers(1) as workers:
            run = simulate(
                subject.design(),
                [point],
                Stop(frames=frames),
                decoder=subject.decoder,
                file=folder / f"{name}.json",
                workers=workers,
            )
        tally = run.points[point]
        row = {"design": name, "frames": tally.frames, "errors": tally.word_errors}
        store_rows(COUNTS_FILE, [row], key=["design"])
        yield row


def checks(folder: Path, names: Sequence[str]) -> Iterator[Row]:
    """The counts with which the floors checked themselves"""
    for name in names:
        for check in named_floor(folder, name).checks:
            yield {"design": name, **vars(check)}


def failing_shares(design: Design, file: Path) -> list[tuple[int, int, int]]:
    """Return each light weight with its failures and its patterns: all of them, or a sample."""
    if not file.exists():
        decoder = PatternDecoder(design)
        n = design.code.n
        rng = np.random.default_rng(1)
        shares = []
        for weight in ENUMERATED_WEIGHTS:
            failures = len(enumeration.failing_patterns(decoder, weight))
            shares.append((weight, failures, math.comb(n, weight)))
        for weight in SAMPLED_WEIGHTS:
            patterns = moves.uniform(n, np.full(SAMPLED_PATTERNS, weight), rng)
            shares.append((weight, int(decoder.fails(patterns).sum()), SAMPLED_PATTERNS))
        file.write_text(json.dumps(shares))
    return list(json.loads(file.read_text()))


def coverage(folder: Path, names: Sequence[str]) -> Iterator[Row]:
    """Many small estimates on small codes, against enumeration"""
    for preset, sizes in SMALL_CODES.items():
        code = construct(*sizes).code
        design = load_design(preset).replace(code=code)
        shares = failing_shares(design, folder / f"shares-{code.n}.json")
        print(f"{code.n}: weight, failures, patterns:", shares, flush=True)

        for seed in SMALL_SEEDS:
            with open_workers(1) as workers:
                floor = estimate_floor(
                    design,
                    SMALL_POINTS,
                    NO_LIMIT_MINUTES,
                    runs=6,
                    size=0.3,
                    seed=seed,
                    workers=workers,
                    file=folder / f"floor-{code.n}-{seed}.json",
                )
            for point in SMALL_POINTS:
                truth = 0.0
                for weight, failures, patterns in shares:
                    truth += stats.binom.pmf(weight, code.n, point) * failures / patterns
                row = figures(floor, point)
                yield {"code": code.n, "seed": seed, **row, "truth": rate_text(truth)}


def designs(folder: Path, names: Sequence[str]) -> Iterator[Row]:
    """The floors of the presets and their variants"""
    for name in names:
        floor = named_floor(folder, name)
        for point in floor.points:
            row = {"design": name, **figures(floor, point), **largest_class(floor, point)}
            store_rows(ESTIMATES_FILE, [row], key=["design", "point"])
            yield row


def belief(folder: Path, names: Sequence[str]) -> Iterator[Row]:
    """The floor of belief propagation, by the same estimator"""
    for name, subject in BELIEF_SUBJECTS.items():
        if name not in names:
            continue
        file = folder / f"belief-{name}.json"
        if not file.exists():
            design = subject.design()
            decoder = BeliefDecoder(design, crossover=BELIEF_CROSSOVERS[name])
            until = time.monotonic() + 60 * NO_LIMIT_MINUTES
            with open_workers(1) as workers:
                start = empty_floor(design)
                *_, floor = add_runs(start, decoder, workers, until, subject.runs, subject.size)
            floor.save(file)
        floor = load_floor(file)
        for point in subject.points:
            yield {"design": name, **figures(floor, point)}


def main() -> None:
    parts = {part.__name__: part for part in (counts, checks, coverage, designs, belief)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=parts, action="append", help="a part; may be repeated")
    parser.add_argument("--design", choices=SUBJECTS, action="append", help="may be repeated")
    args = parser.parse_args()

    args.folder.mkdir(parents=True, exist_ok=True)
    for name in args.only or parts:
        part = parts[name]
        rows = list(part(args.folder, args.design or list(SUBJECTS)))
        if rows:
            print(f"{part.__doc__}\n{csv_text(rows)}", flush=True)


if __name__ == "__main__":
    main()

"""What `gdbf suggest` makes of twelve regular quasi-cyclic codes, and of two unusual ones.

For each code it finds where BP has a WER of 1e-3, and asks for a design at a point a little past
that. It then finds where that design has the same WER. Every result goes into one JSON file, from
which `tables.py` makes the table of docs/explanation/suggest.md. A later run does only what
that file lacks. The whole takes about an hour.
"""

import argparse
import json
import os
import time
from pathlib import Path
from typing import Any, NamedTuple

from gdbf_model import Code, Design, load_design
from gdbf_model.codes.construction import construct
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign import Stop, Tally, Workers, measure, open_workers
from gdbf_sim.explore.estimates import Interval, interval_json
from gdbf_sim.explore.levels import Ladder, find_threshold
from gdbf_sim.suggest import Requirement, suggest

ROOT = Path(__file__).parents[1]
TARGET_WER = 1e-3
CLOCK_MHZ = 100
CODE_SEED = 3
NOISE_SEED = 7
DECIBEL_STEP = 0.05
ERRORS = 40
BITS_A_POINT = 2e8
LEAST_FRAMES = 12_000
FIRST_FRAMES = 24
MOST_COUNTED_WER = 0.2


class Shape(NamedTuple):
    """The arguments of `construct`."""

    length: int
    rate: float
    column_weight: int
    lift: int


class Case(NamedTuple):
    """A code, which is a shape or a file in benchmarks/matrices, and what is asked of it."""

    code: Shape | str
    mbps: float
    lut_budget: int
    start: float
    """The point at which the search for BP's waterfall begins."""

    @property
    def name(self) -> str:
        return self.code if isinstance(self.code, str) else "-".join(map(str, self.code))


CASES = (
    Case(Shape(1008, 0.5, 3, 84), mbps=20, lut_budget=3000, start=2.4),
    Case(Shape(1000, 0.8, 4, 50), mbps=400, lut_budget=10_000, start=3.9),
    Case(Shape(1200, 0.6, 5, 60), mbps=50, lut_budget=4000, start=3.2),
    Case(Shape(2800, 0.75, 3, 100), mbps=150, lut_budget=6000, start=2.9),
    Case(Shape(4096, 0.8125, 4, 128), mbps=300, lut_budget=5000, start=3.3),
    Case(Shape(4480, 0.85, 5, 112), mbps=1000, lut_budget=40_000, start=3.7),
    Case(Shape(8192, 0.5, 4, 256), mbps=100, lut_budget=12_000, start=1.95),
    Case(Shape(11_520, 0.93, 3, 160), mbps=500, lut_budget=10_000, start=4.5),
    Case(Shape(16_000, 0.5, 3, 500), mbps=100, lut_budget=20_000, start=1.35),
    Case(Shape(16_000, 0.93, 4, 160), mbps=1000, lut_budget=24_000, start=4.35),
    Case(Shape(16_000, 0.5, 4, 500), mbps=150, lut_budget=24_000, start=1.85),
    Case(Shape(15_360, 0.5, 5, 384), mbps=100, lut_budget=20_000, start=2.3),
    Case("high_rate.qc", mbps=300, lut_budget=5000, start=5.2),
    Case("eg255.alist", mbps=50, lut_budget=5000, start=3.5),
)


class FineLadder(Ladder):
    """Rungs that are close enough for the steep waterfall of a long code."""

    def between(self, height: float) -> float:
        return round(height * DECIBEL_STEP, 6)

    def height(self, point: float) -> float:
        return point / DECIBEL_STEP

    def nearest(self, height: float) -> int:
        return round(height)


def code_of(case: Case) -> Code:
    if isinstance(case.code, str):
        return load_design(ROOT / "benchmarks" / "matrices" / case.code).code
    return construct(*case.code, CODE_SEED).code


def threshold(design: Design, decoder: str, start: float, workers: Workers) -> Interval | None:
    """Return the Eb/N0 at which a decoder has the target's WER."""
    frames = max(round(BITS_A_POINT / design.code.n), LEAST_FRAMES)
    stop = Stop(errors=ERRORS, frames=frames, below=TARGET_WER / 3)

    def count(point: float) -> Tally:
        options = {"decoder": decoder, "seed": NOISE_SEED, "workers": workers}
        # A whole batch of frames that all run to the limit would take minutes.
        first = measure(design, point, Stop(frames=FIRST_FRAMES), **options)
        if first.wer > MOST_COUNTED_WER:
            return first
        return measure(design, point, stop, resume=first, **options)

    return find_threshold(FineLadder(design.channel_model), start, TARGET_WER, count)


def baseline(given: Design, case: Case, workers: Workers) -> dict[str, Any]:
    code = given.code
    return {
        "bits": code.n,
        "rate": round(given.framing.rate, 3),
        "column_weight": int(code.column_weights.max()),
        **interval_json("bp_db", threshold(given, "bp", case.start, workers)),
    }


def allowed_gap(column_weight: int) -> float:
    """Return the distance to BP, in dB, that a design should keep within."""
    return 0.5 if column_weight == 3 else 0.3


def suggestion(
    given: Design, case: Case, row: dict[str, Any], minutes: float, workers: Workers
) -> dict[str, Any]:
    """Return the design for a point that lies 0.2 dB past the gap that is allowed."""
    gap = allowed_gap(row["column_weight"])
    requirement = Requirement(
        point=round(row["bp_db"] + gap + 0.2, 1),
        mbps=case.mbps,
        clock_mhz=CLOCK_MHZ,
        lut_budget=case.lut_budget,
        target_wer=TARGET_WER,
    )
    began = time.monotonic()
    cpu_began = sum(os.times()[:4])
    result = suggest(given, requirement, minutes, workers=workers)
    return {
        "allowed_gap_db": gap,
        "minutes": minutes,
        "workers": workers.count,
        "seconds": round(time.monotonic() - began),
        "cpu_seconds": round(sum(os.times()[:4]) - cpu_began),
        "suggestion": result.to_json(),
    }


def distance(given: Design, row: dict[str, Any], workers: Workers) -> dict[str, Any]:
    design = Design.for_code(given.code, **row["suggestion"]["settings"])
    start = row["bp_db"] + row["allowed_gap_db"]
    return interval_json("design_db", threshold(design, "hardware", start, workers))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = [case.name for case in CASES]
    parser.add_argument("--codes", nargs="+", choices=names, default=names)
    parser.add_argument("--minutes", type=float, default=4)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "docs/figures/suggest.json")
    args = parser.parse_args()

    rows = json.loads(args.output.read_text()) if args.output.exists() else {}

    def store(name: str, figures: dict[str, Any]) -> None:
        rows[name] = rows.get(name, {}) | figures
        ordered = {name: rows[name] for name in names if name in rows}
        write_file(args.output, json.dumps(ordered, indent=1) + "\n")
        print(
            name, {key: value for key, value in figures.items() if key != "suggestion"}, flush=True
        )

    with open_workers(args.workers) as workers:
        for name in args.codes:
            case = CASES[names.index(name)]
            given = Design.for_code(code_of(case), channel="awgn")
            if name not in rows:
                store(name, baseline(given, case, workers))
            if "suggestion" not in rows[name]:
                store(name, suggestion(given, case, rows[name], args.minutes, workers))
            if "design_db" not in rows[name]:
                store(name, distance(given, rows[name], workers))


if __name__ == "__main__":
    main()

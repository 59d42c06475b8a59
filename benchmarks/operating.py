"""Count errors and clocks where links operate, for the README and docs/reference/presets.md.

The counts go into docs/figures/operating.csv, and `tables.py` puts them into the manual. All take
about an hour of CPU time, most of it for `c2-history` at 4.35 dB. Runs resume from the folder.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

from stored import Row, store_rows

from gdbf_hw import synthesise
from gdbf_model import load_design
from gdbf_model.cycle import frame_cycles
from gdbf_model.cycle.frames import timing_of
from gdbf_sim.campaign import Stop, Workers, open_workers, simulate
from gdbf_sim.campaign.line_counts import typical_frames

COUNTS_FILE = "operating.csv"
SLOW_GRADE_FILE = "grade-6.csv"

ERRORS = 100
SLOW_GRADE = 6
ROUTING_MINUTES = 90


class Count(NamedTuple):
    preset: str
    point: float
    frames: float
    mode: str = ""


# Where a point has few frames, its WER is an estimate of `floors.py`.
COUNTS = (
    Count("c2-history", 4.0, 3e6),
    Count("c2-history", 4.2, 2e7),
    Count("c2-history", 4.35, 3e8),
    Count("c2-layered", 4.2, 3e6),
    Count("c2-awgn", 4.2, 1e5),
    Count("c2-bsc", 0.004, 1e5),
    Count("flash-history", 0.0058, 1e5, "hard"),
    Count("flash-history", 0.00374, 1e6, "hard"),
    Count("flash-retry", 0.00374, 1e5, "hard"),
    Count("3x6-bsc-fast", 0.02, 1e6),
    Count("tc512-flooding", 4.0, 2e7),
    Count("4x8-awgn-flooding", 3.5, 1e7),
)

SLOW_GRADE_DEVICES = {
    "c2-layered": "25f",
    "c2-awgn": "25f",
    "c2-bsc": "25f",
    "3x6-bsc-fast": "85f",
}


def counted_row(count: Count, folder: Path, workers: Workers) -> Row:
    design = load_design(count.preset)
    if count.mode:
        design = design.replace(mode=count.mode)
    stop = Stop(errors=ERRORS, frames=int(count.frames))
    file = folder / f"{count.preset}-{count.point:g}.json"
    run = simulate(design, [count.point], stop, decoder="hardware", workers=workers, file=file)
    tally = run.points[count.point]

    timing = timing_of(design)
    clocks = frame_cycles(design, typical_frames(tally.histogram))
    return {
        "preset": count.preset,
        "mode": count.mode,
        "point": count.point,
        "frames": tally.frames,
        "errors": tally.word_errors,
        "bits_a_clock": round(design.framing.symbols / clocks, 3),
        "latency_clocks": round(timing.idle_latency + tally.mean_iterations * timing.step, 1),
    }


def slow_grade_row(preset: str) -> Row:
    device = SLOW_GRADE_DEVICES[preset]
    design = load_design(preset)
    result = synthesise(design, "ecp5", device=device, speed=SLOW_GRADE, minutes=ROUTING_MINUTES)
    return {"preset": preset, "device": device, "mhz": result.fmax_mhz}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("presets", nargs="*", metavar="NAME", help="default: all")
    parser.add_argument("--route", action="store_true", help="route at speed grade 6 instead")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()

    if args.route:
        for preset in args.presets or SLOW_GRADE_DEVICES:
            store_rows(SLOW_GRADE_FILE, [slow_grade_row(preset)], key=["preset"])
        return

    args.folder.mkdir(parents=True, exist_ok=True)
    with open_workers(args.workers) as workers:
        for count in COUNTS:
            if not args.presets or count.preset in args.presets:
                row = counted_row(count, args.folder, workers)
                store_rows(COUNTS_FILE, [row], key=["preset", "mode", "point"])
                print(row, flush=True)


if __name__ == "__main__":
    main()

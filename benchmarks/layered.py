"""The figures of docs/explanation/rules.md. A second call resumes the runs in the folder.

From cold the curves take 90 CPU-minutes, most of them for the count at 4.35 dB, and the other
codes 15. `--only plot` draws the figure again from its CSV.
"""

import argparse
import csv
from functools import cache
from pathlib import Path
from typing import Any

from gdbf_hw import generate_verilog
from gdbf_hw.bundle.measured import measured_areas
from gdbf_model import load_design, save_design
from gdbf_model.cycle import frame_cycles, timing_of
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign import Stop, Tally, Workers, measure, open_workers, simulate
from gdbf_sim.campaign.exports import csv_text
from gdbf_sim.campaign.line_counts import typical_frames
from gdbf_sim.campaign.plots import Curve, draw_curves, figure_bytes
from gdbf_sim.tune import tune

PICTURES = Path(__file__).parents[1] / "docs" / "figures"
FRAMES = {
    "c2-layered": {3.7: 1e3, 3.8: 1e4, 3.9: 2e4, 4.0: 2e5, 4.1: 5e5, 4.2: 3e6, 4.35: 1e8, 5.0: 1e5},
    "c2-awgn": {3.7: 1e3, 3.8: 1e4, 3.9: 1e4, 4.0: 5e4, 4.1: 1e5, 4.2: 1e5, 4.35: 1e5, 5.0: 1e5},
    "bp": {3.5: 1e3, 3.6: 2e3, 3.7: 1e4, 3.8: 3e4},
}
"""The most frames at each Eb/N0."""
CORES = {"c2-layered": "the layered rule", "c2-awgn": "the paper's rule"}
OPEN_MIN_SUM_LUTS, OPEN_MIN_SUM = 7406, {3.8: 0.24, 4.0: 0.33}
"""The smallest C2 decoder of dshekhalev/FEC through the same Yosys, and its bits a clock."""
LCD01C = 3500 * 8160 / 7136 / 23_453
"""Coded Mb/s for each LUT6, from its data sheet.

That gives 3.5 Gb/s at 488 MHz, with 10 iterations of 93 clocks. At that pace, a frame's 7,136
information bits would give 3.7 Gb/s and its 8,160 coded bits 4.3, so we take them for information.
"""
OTHER_CODES = (
    ("4x8-awgn", 54, 3.5),
    ("tc512-awgn", 64, 4.0),
    ("3x6-bsc", 54, 0.035),
    ("c2-bsc", 73, 0.006),
)
"""A preset, the layers or the fold, and a point at which its errors can be counted."""


@cache
def routed(preset: str) -> tuple[int, float]:
    """The LUT4 and the MHz that benchmarks/presets.py measured."""
    design = load_design(preset)
    (area,) = (it for it in measured_areas(design, generate_verilog(design)) if "mhz" in it)
    return area["luts"], area["mhz"]


def counts(name: str, folder: Path, workers: Workers, skip: list[float]) -> dict[float, Tally]:
    design, decoder = load_design("c2-awgn" if name == "bp" else name), "hardware"
    decoder, points = name if name == "bp" else decoder, {}
    for point, frames in FRAMES[name].items():
        if point not in skip:
            stop, file = Stop(errors=100, frames=frames), folder / f"{name}-{point}.json"
            run = simulate(design, [point], stop, decoder=decoder, workers=workers, file=file)
            points |= run.points
    return points


def curve_rows(name: str, tallies: dict[float, Tally]) -> list[dict[str, Any]]:
    """Return a curve's rows of the CSV. Those of a core have its throughput too."""
    rows = []
    for point, tally in tallies.items():
        row = {
            "design": name,
            "point": point,
            "frames": tally.frames,
            "word_errors": tally.word_errors,
            "iterations": round(tally.mean_iterations, 2),
        }
        if name in CORES:
            design = load_design(name)
            luts, mhz = routed(name)
            bits = design.code.n / frame_cycles(design, typical_frames(tally.histogram))
            row["bits_a_clock"] = round(bits, 3)
            row["mbps_a_lut"] = round(bits * mhz / luts, 5)
        rows.append(row)
    return rows


def curves(folder: Path, workers: Workers, skip: list[float]) -> None:
    rows = []
    for name in FRAMES:
        rows += curve_rows(name, counts(name, folder, workers, skip))
    write_file(PICTURES / "layered.csv", csv_text(rows))
    print(csv_text(rows))


def plot() -> None:
    """Draw the figure from its CSV."""
    from matplotlib.figure import Figure

    rows = list(csv.DictReader((PICTURES / "layered.csv").read_text().splitlines()))
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    speed, errors = figure.subplots(1, 2)

    for (name, rule), marker in zip(CORES.items(), "os", strict=True):
        points = [float(row["point"]) for row in rows if row["design"] == name]
        rates = [float(row["mbps_a_lut"]) for row in rows if row["design"] == name]
        speed.plot(points, rates, marker=marker, ms=4.5, label=f"{name}, {rule}")
    _, mhz = routed("c2-layered")
    rates = [bits * mhz / OPEN_MIN_SUM_LUTS for bits in OPEN_MIN_SUM.values()]
    speed.plot(
        list(OPEN_MIN_SUM), rates, "^-", label="dshekhalev/FEC min-sum, at c2-layered's clock"
    )
    speed.axhline(
        LCD01C, color="C3", linestyle="--", label="LCD01C min-sum, by its data sheet (LUT6)"
    )
    speed.set(yscale="log", xlabel="Eb/N0 (dB)", ylabel="Coded Mb/s for each LUT")
    speed.grid(which="both", alpha=0.25)
    speed.legend(fontsize=8, loc="lower right")

    tallies: dict[str, dict[float, Tally]] = {name: {} for name in FRAMES}
    for row in rows:
        tally = Tally(frames=int(row["frames"]), word_errors=int(row["word_errors"]))
        tallies[row["design"]][float(row["point"])] = tally
    labels = {"bp": "belief propagation, the bound for min-sum"}
    draw_curves(errors, [Curve(labels.get(it, it), tallies[it]) for it in tallies], "awgn")
    write_file(PICTURES / "layered.png", figure_bytes(figure, "png"))


def other_codes(folder: Path, workers: Workers, minutes: float) -> None:
    print("| Code of | At | Layers | Paper: clocks, WER | Untuned | Tuned | Share of the clocks |")
    for name, layers, point in OTHER_CODES:
        paper, file = load_design(name, fold=layers), folder / f"{name}-layered.toml"
        untuned = paper.replace(layers=layers, random_after=0)
        if not file.exists():
            save_design(tune(untuned, [point], minutes, workers=workers).design, file)
        cells, clocks = [], []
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
    parser.add_argument("--only", choices=("curves", "plot", "codes"))
    parser.add_argument("--skip", type=float, nargs="+", default=[], metavar="DB", help="points")
    parser.add_argument("--minutes", type=float, default=2, help="for each tuning")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    with open_workers(args.workers) as workers:
        if args.only in (None, "curves"):
            curves(args.folder, workers, args.skip)
        if args.only != "codes":
            plot()
        if args.only in (None, "codes"):
            other_codes(args.folder, workers, args.minutes)


if __name__ == "__main__":
    main()

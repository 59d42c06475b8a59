"""The figures of docs/explanation/rules.md. A second call resumes the runs in the folder.

From cold the curves take 90 CPU-minutes, most of them for the count at 4.35 dB, and the other
codes 15.
"""

import argparse
from pathlib import Path

from gdbf_hw import generate_verilog
from gdbf_hw.bundle.measured import measured_areas
from gdbf_model import Design, load_design, save_design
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
OPEN_MIN_SUM_LUTS, OPEN_MIN_SUM = 7406, {3.8: 0.24, 4.0: 0.33}
"""The smallest C2 decoder of dshekhalev/FEC through the same Yosys, and its bits a clock."""
LCD01C = 3500 / 23_453
"""Mb/s for each LUT6, from its data sheet."""
OTHER_CODES = (
    ("4x8-awgn", 54, 3.5),
    ("tc512-awgn", 64, 4.0),
    ("3x6-bsc", 54, 0.035),
    ("c2-bsc", 73, 0.006),
)
"""A preset, the layers or the fold, and a point at which its errors can be counted."""


def routed(design: Design) -> tuple[int, float]:
    """The LUT4 and the MHz that benchmarks/presets.py measured."""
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


def curves(folder: Path, workers: Workers, skip: list[float]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4.2), layout="constrained")
    speed, errors = figure.subplots(1, 2)
    tallies, rows = {name: counts(name, folder, workers, skip) for name in FRAMES}, []
    for name, label in (("c2-layered", "the layered rule"), ("c2-awgn", "the paper's rule")):
        design, own = load_design(name), []
        luts, mhz = routed(design)
        for point, tally in tallies[name].items():
            bits = design.code.n / frame_cycles(design, typical_frames(tally.histogram))
            own.append(
                {"design": name, "point": point, "frames": tally.frames}
                | {"word_errors": tally.word_errors, "iterations": round(tally.mean_iterations, 2)}
                | {"bits_a_clock": round(bits, 3), "mbps_a_lut": round(bits * mhz / luts, 5)}
            )
        points, rates = zip(*((row["point"], row["mbps_a_lut"]) for row in own), strict=True)
        speed.plot(points, rates, "os"[bool(rows)] + "-", ms=4.5, label=f"{name}, {label}")
        rows += own
    mhz = routed(load_design("c2-layered"))[1]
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
    labels = {"bp": "belief propagation, the bound for min-sum"}
    draw_curves(errors, [Curve(labels.get(it, it), tallies[it]) for it in tallies], "awgn")
    write_file(PICTURES / "layered.png", figure_bytes(figure, "png"))
    write_file(PICTURES / "layered.csv", csv_text(rows))
    print(csv_text(rows))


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
    parser.add_argument("--only", choices=("curves", "codes"))
    parser.add_argument("--skip", type=float, nargs="+", default=[], metavar="DB", help="points")
    parser.add_argument("--minutes", type=float, default=2, help="for each tuning")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    with open_workers(args.workers) as workers:
        if args.only != "codes":
            curves(args.folder, workers, args.skip)
        if args.only != "curves":
            other_codes(args.folder, workers, args.minutes)


if __name__ == "__main__":
    main()

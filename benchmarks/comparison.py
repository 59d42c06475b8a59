"""The tables and the figure of docs/explanation/comparison.md.

The counts are kept in docs/figures/comparison.csv. A call measures only the curves that are missing
there and those of a preset that has changed, and then draws the figure with the areas and clocks
that `presets.py` stored. `tables.py` writes the tables. `--again` measures all curves, in about 90
CPU-minutes, most of them for `c2-layered` at 4.35 dB. Runs resume from the folder.
"""

import argparse
import hashlib
import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cells import point_cell
from presets import stored_area
from stored import FIGURES, Row, read_rows

from gdbf_model import Design, load_design
from gdbf_model.cycle import frame_cycles
from gdbf_model.design.settings import without_unused
from gdbf_model.files.storage import write_file
from gdbf_sim.campaign import Stop, Tally, Workers, open_workers, simulate
from gdbf_sim.campaign.exports import csv_text
from gdbf_sim.campaign.line_counts import typical_frames
from gdbf_sim.campaign.plots import Curve, draw_curves, figure_bytes
from gdbf_sim.engines import Baseline

COUNTS_FILE = "comparison.csv"
PICTURE = FIGURES / "comparison.png"

ERRORS = 100
LONG_COUNT = 500_000
NMS = "layered-nms"
BP = "bp"
PEERS = {NMS: Baseline(NMS, iterations=10), BP: Baseline(BP)}
COLOURS = {NMS: "C3", BP: "0.3", "c2-layered": "C1", "c2-awgn": "C2"}

OPEN_MIN_SUM_LUTS = 7406
OPEN_MIN_SUM_BITS = {3.8: 0.24, 4.0: 0.33}
"""The smallest C2 decoder of dshekhalev/FEC through the same Yosys, and its bits a clock."""
LCD01C = 3500 * 8160 / 7136 / 23_453
"""Coded Mb/s for each LUT6, from its data sheet.

That gives 3.5 Gb/s at 488 MHz, with 10 iterations of 93 clocks. At that pace, a frame's 7,136
information bits would give 3.7 Gb/s and its 8,160 coded bits 4.3, so we take them for information.
"""


@dataclass(frozen=True)
class Contest:
    """One code and channel, with the decoders that meet on it."""

    title: str
    preset: str
    mode: str
    low_wer: float
    """The lowest WER to which all its curves are counted."""
    speed_points: tuple[float, ...]
    """The points at which the table gives the throughput."""
    curves: dict[str, dict[float, float]]
    """For each preset or peer, the most frames at each point."""

    def design(self, curve: str) -> Design:
        name = self.preset if curve in PEERS else curve
        return load_design(name, mode=self.mode) if self.mode else load_design(name)

    @property
    def cores(self) -> list[str]:
        return [curve for curve in self.curves if curve not in PEERS]


def up_to(frames: float, *points: float) -> dict[float, float]:
    return dict.fromkeys(points, frames)


C2 = Contest(
    title="CCSDS C2",
    preset="c2-history",
    mode="",
    low_wer=1e-4,
    speed_points=(3.8, 4.0, 4.2),
    curves={
        "c2-history": up_to(6e5, 3.7, 3.8, 3.9, 4.0) | {4.2: 2e6} | up_to(2e4, 4.35, 5.0),
        "c2-layered": up_to(5e5, 3.7, 3.8, 3.9, 4.0, 4.1) | {4.2: 3e6, 4.35: 1e8, 5.0: 1e5},
        "c2-awgn": up_to(1e4, 3.7, 3.8, 3.9) | {4.0: 5e4} | up_to(1e5, 4.1, 4.2, 4.35, 5.0),
        NMS: up_to(6e4, 3.6, 3.7, 3.8) | {3.9: 1.5e5, 3.95: 1.5e5},
        BP: up_to(3e4, 3.6, 3.7, 3.8) | {3.9: 1.5e5},
    },
)
CONTESTS = (
    Contest(
        title="(4,8), 1,296 bits",
        preset="4x8-awgn-flooding",
        mode="",
        low_wer=1e-4,
        speed_points=(3.0, 3.5),
        curves={
            "4x8-awgn-flooding": up_to(2e6, 2.5, 2.75, 3.0, 3.25, 3.5, 3.75),
            NMS: up_to(1e6, 2.25, 2.5, 2.75, 3.0, 3.25),
            BP: up_to(5e5, 2.25, 2.5, 2.75, 3.0),
        },
    ),
    Contest(
        title="CCSDS telecommand, 512 bits",
        preset="tc512-flooding",
        mode="",
        low_wer=1e-4,
        speed_points=(3.5, 4.0),
        curves={
            "tc512-flooding": up_to(4e6, 2.5, 3.0, 3.25, 3.5, 3.75, 4.0, 4.25),
            NMS: up_to(2e6, 2.5, 3.0, 3.25, 3.5, 3.75, 4.0),
            BP: up_to(1e6, 2.5, 3.0, 3.25, 3.5, 3.75),
        },
    ),
    C2,
    Contest(
        title="4 KB page, one read",
        preset="flash-history",
        mode="hard",
        low_wer=1e-3,
        speed_points=(0.0067, 0.00374),
        curves={
            "flash-history": up_to(2e4, 0.0082, 0.0078, 0.0074, 0.007, 0.0067) | {0.00374: 5e3},
            NMS: up_to(3e3, 0.0082, 0.0078, 0.0074) | {0.007: 8e3},
            BP: {0.0084: 1e3, 0.008: 2e3, 0.0076: 5e3},
        },
    ),
    Contest(
        title="4 KB page, three reads",
        preset="flash-history",
        mode="soft",
        low_wer=2e-3,
        speed_points=(0.0145, 0.012),
        curves={
            "flash-history": up_to(1.5e4, 0.0163, 0.0157, 0.0151, 0.0145) | {0.012: 5e3},
            NMS: up_to(3e3, 0.0157, 0.0151) | up_to(8e3, 0.0148, 0.0145),
            BP: {0.0169: 500, 0.0163: 1.5e3, 0.0157: 5e3},
        },
    ),
)


def settings_digest(contest: Contest, curve: str) -> str:
    """Return a digest of what a curve's rows depend on. A peer depends on no key of the rule."""
    design = contest.design(curve)
    settings = design.read_offsets if curve in PEERS else without_unused(design.settings())
    described = repr((design.code.digest, settings, contest.curves[curve]))
    return hashlib.sha256(described.encode()).hexdigest()[:8]


def measure_curve(contest: Contest, curve: str, folder: Path, workers: Workers) -> Iterator[Row]:
    """Yield a curve's rows of the CSV. Those of a core have its coded bits a clock too."""
    design = contest.design(curve)
    decoder = PEERS.get(curve, "hardware")
    file = folder / f"{contest.preset}-{contest.mode}-{curve}.json"
    for point, frames in contest.curves[curve].items():
        stop = Stop(errors=ERRORS, frames=int(frames))
        run = simulate(
            design, [point], stop, decoder=decoder, workers=workers, file=file, scratch=True
        )
        tally = run.points[point]
        print(f"{contest.title}, {curve} at {point}: {tally.word_errors} in {tally.frames}")
        row = {
            "code": contest.title,
            "curve": curve,
            "label": run.decoder_label if curve in PEERS else curve,
            "point": point,
            "frames": tally.frames,
            "word_errors": tally.word_errors,
            "iterations": round(tally.mean_iterations, 2),
            "bits_a_clock": "",
            "settings": settings_digest(contest, curve),
        }
        if curve not in PEERS:
            clocks = frame_cycles(design, typical_frames(tally.histogram))
            row["bits_a_clock"] = round(design.framing.symbols / clocks, 3)
        yield row


def stored_rows(contest: Contest | None = None, curve: str = "") -> list[Row]:
    """Return the rows of the CSV, or only those of one curve."""
    rows = read_rows(COUNTS_FILE)
    if contest is None:
        return rows
    return [row for row in rows if (row["code"], row["curve"]) == (contest.title, curve)]


def measure_missing(folder: Path, workers: Workers, again: bool) -> None:
    for contest in CONTESTS:
        for curve in contest.curves:
            old = stored_rows(contest, curve)
            if old and old[0]["settings"] == settings_digest(contest, curve) and not again:
                continue
            new = list(measure_curve(contest, curve, folder, workers))
            others = [row for row in stored_rows() if row not in old]
            write_file(FIGURES / COUNTS_FILE, csv_text([*others, *new]))


def tallies(contest: Contest, curve: str) -> dict[float, Tally]:
    rows = stored_rows(contest, curve)
    return {float(row["point"]): Tally(int(row["frames"]), int(row["word_errors"])) for row in rows}


def speeds(contest: Contest, core: str) -> dict[float, float]:
    """Return a core's coded Mb/s for each LUT, by point."""
    area = stored_area(core, "ecp5")
    scale = area["mhz"] / area["luts"]
    rows = stored_rows(contest, core)
    return {float(row["point"]): float(row["bits_a_clock"]) * scale for row in rows}


def open_min_sum_speeds() -> dict[float, float]:
    """Return the open core's coded Mb/s for each LUT, as if it had `c2-layered`'s clock rate."""
    mhz = stored_area("c2-layered", "ecp5")["mhz"]
    return {at: bits * mhz / OPEN_MIN_SUM_LUTS for at, bits in OPEN_MIN_SUM_BITS.items()}


def crossing(contest: Contest, curve: str, wer: float) -> str:
    """Return the point at which a curve has this WER, interpolated in the WER's logarithm."""
    counted = [(at, tally.wer) for at, tally in tallies(contest, curve).items() if tally.wer]
    for (first, above), (second, below) in itertools.pairwise(counted):
        if above >= wer > below:
            share = math.log(above / wer) / math.log(above / below)
            point = first + share * (second - first)
            in_decibels = contest.design(curve).channel_model.in_decibels
            return f"{point:.2f} dB" if in_decibels else f"{point:.4f}"
    return "Not reached"


def wer_text(wer: float) -> str:
    return f"{wer:.0e}".replace("e-0", "e-")


def point_text(contest: Contest, point: float) -> str:
    return point_cell(contest.design(contest.preset), point)


def waterfall_table() -> Iterator[Sequence[str]]:
    yield "Code", "Core", "WER", "gdbf", "Layered NMS", "Its factor", "BP"
    for contest in CONTESTS:
        label = stored_rows(contest, NMS)[0]["label"]
        (factor,) = re.findall(r"factor ([\d.]+)", label)
        for wer in (1e-2, contest.low_wer):
            ours, nms, bp = (crossing(contest, curve, wer) for curve in (contest.preset, NMS, BP))
            yield contest.title, f"`{contest.preset}`", wer_text(wer), ours, nms, factor, bp


def depth_table() -> Iterator[Sequence[str]]:
    def deepest(contest: Contest, curve: str) -> str:
        counts = tallies(contest, curve)
        point = min(counts, key=lambda at: counts[at].interval[1])
        tally = counts[point]
        return f"{tally.word_errors} in {tally.frames:,} at {point_text(contest, point)}"

    yield "Code", "gdbf", "Layered NMS", "BP"
    for contest in CONTESTS:
        yield contest.title, *(deepest(contest, curve) for curve in (contest.preset, NMS, BP))


def speed_table() -> Iterator[Sequence[str]]:
    def at_points(contest: Contest, by_point: dict[float, float]) -> str:
        shown = [at for at in contest.speed_points if at in by_point]
        cells = [f"{by_point[at]:.2g} at {point_text(contest, at)}" for at in shown]
        return ", ".join(cells)

    yield "Code", "Core", "Coded Mb/s for each LUT"
    for contest in CONTESTS:
        for core in contest.cores:
            yield contest.title, f"`{core}`", at_points(contest, speeds(contest, core))
        if contest is C2:
            yield contest.title, "dshekhalev/FEC, min-sum", at_points(C2, open_min_sum_speeds())
            yield contest.title, "LCD01C, min-sum", f"{LCD01C:.2g} for each LUT6, at any point"


def is_shown(tally: Tally) -> bool:
    """Return whether a count tells of the WER, unlike the short ones that give a throughput."""
    return tally.word_errors > 0 or tally.frames >= LONG_COUNT


def draw() -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(13, 8), layout="constrained")
    *panels, speed = figure.subplots(2, 3).flat
    for axes, contest in zip(panels, CONTESTS, strict=True):
        curves = []
        for curve in contest.curves:
            label = stored_rows(contest, curve)[0]["label"]
            shown = {at: tally for at, tally in tallies(contest, curve).items() if is_shown(tally)}
            curves.append(Curve(label, shown, {"color": COLOURS.get(curve, "C0")}))
        draw_curves(axes, curves, contest.design(contest.preset).channel)
        axes.set_title(contest.title)
        axes.locator_params(axis="x", nbins=5)

    lines = {core: speeds(C2, core) for core in C2.cores}
    lines["dshekhalev/FEC min-sum"] = open_min_sum_speeds()
    for (label, by_point), colour in zip(lines.items(), ("C0", "C1", "C2", "C4"), strict=True):
        speed.plot(by_point.keys(), by_point.values(), "o-", ms=4.5, color=colour, label=label)
    speed.axhline(LCD01C, color="C3", linestyle="--", label="LCD01C min-sum (LUT6)")
    speed.set(yscale="log", xlabel="Eb/N0 (dB)", ylabel="Coded Mb/s for each LUT", title=C2.title)
    speed.grid(which="both", alpha=0.25)
    speed.legend(fontsize=8, loc="lower right")
    write_file(PICTURE, figure_bytes(figure, "png"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--again", action="store_true", help="measure every curve")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    with open_workers(args.workers) as workers:
        measure_missing(args.folder, workers, args.again)
    draw()


if __name__ == "__main__":
    main()

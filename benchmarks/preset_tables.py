"""The tables of the presets, from what `presets.py`, `operating.py` and `floors.py` stored."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cells import count_cell, point_cell, preset_cell, rate_cell, upper_cell
from floor_tables import estimated_wer
from operating import COUNTS, COUNTS_FILE, SLOW_GRADE_FILE
from presets import stored_area
from stored import read_rows

from gdbf_hw.bundle import measured
from gdbf_model import load_design, preset_names
from gdbf_model.files.designs import FIRST_PRESETS, preset_summary
from gdbf_sim.campaign import Tally

_ENOUGH_ERRORS = 3
"""A count with fewer errors gives only a bound."""

HEADLINES = {
    "c2-history": ("CCSDS C2, soft", (4.0, 4.35)),
    "c2-bsc": ("CCSDS C2, hard", (0.004,)),
    "flash-history": ("A 4 KB page, one read", (0.0058,)),
    "4x8-awgn-flooding": ("The paper's (4,8), soft", (3.5,)),
}
"""The README's presets, each with its code and its points."""

CORES = {
    "Parallel": ("3x6-bsc-fast", 0.02),
    "Flooding": ("tc512-flooding", 4.0),
    "Folded": ("c2-bsc", 0.004),
    "Layered": ("c2-history", 4.35),
}
"""The tutorial's example of each core, with its point."""


@dataclass(frozen=True)
class OperatingPoint:
    """A routed preset at one point."""

    preset: str
    mode: str
    point: float
    tally: Tally
    bits_a_clock: float
    latency_clocks: float
    luts: int
    mhz: float

    @classmethod
    def of(cls, preset: str, point: float) -> "OperatingPoint":
        rows = {(row["preset"], float(row["point"])): row for row in read_rows(COUNTS_FILE)}
        row = rows[preset, point]
        area = stored_area(preset, "ecp5")
        return cls(
            preset=preset,
            mode=row["mode"],
            point=point,
            tally=Tally(int(row["frames"]), int(row["errors"])),
            bits_a_clock=float(row["bits_a_clock"]),
            latency_clocks=float(row["latency_clocks"]),
            luts=area["luts"],
            mhz=area["mhz"],
        )

    @property
    def mbps(self) -> float:
        return self.bits_a_clock * self.mhz

    @property
    def point_text(self) -> str:
        return point_cell(load_design(self.preset), self.point)

    @property
    def wer_text(self) -> str:
        if self.tally.word_errors >= _ENOUGH_ERRORS:
            return f"{rate_cell(self.tally.wer)}, counted"
        if wer := estimated_wer(self.preset, self.mode, self.point):
            return f"{rate_cell(wer)}, estimated"
        _, high = self.tally.interval
        return f"Under {upper_cell(high)}, counted"


def headline() -> Iterator[Sequence[str]]:
    yield "Preset", "Code and input", "LUT4", "Clock", "Point", "Throughput", "Word error rate"
    for preset, (code, points) in HEADLINES.items():
        area = stored_area(preset, "ecp5")
        core = [preset_cell(preset), code, f"{area['luts']:,}", f"{area['mhz']:.1f} MHz"]
        for point in points:
            link = OperatingPoint.of(preset, point)
            yield *core, link.point_text, f"{link.mbps / 1000:.2f} Gb/s", link.wer_text
            core = [""] * len(core)


def cores() -> Iterator[Sequence[str]]:
    yield "Core", "Example", "Point", "Mb/s for each LUT4", "Latency"
    for core, (preset, point) in CORES.items():
        link = OperatingPoint.of(preset, point)
        latency = f"{link.latency_clocks / link.mhz:.2g} µs"
        yield core, preset_cell(preset), link.point_text, f"{link.mbps / link.luts:.2f}", latency


def first_presets() -> Iterator[Sequence[str]]:
    yield "Preset", "What it is"
    for preset in FIRST_PRESETS:
        yield preset_cell(preset), preset_summary(preset)


def operating() -> Iterator[Sequence[str]]:
    yield "Preset", "Point", "Word errors", "WER", "Bits a clock", "Coded Gb/s", "MHz at grade 6"
    slow_clocks = {row["preset"]: f"{float(row['mhz']):.1f}" for row in read_rows(SLOW_GRADE_FILE)}
    for count in COUNTS:
        link = OperatingPoint.of(count.preset, count.point)
        yield (
            preset_cell(link.preset, link.mode),
            link.point_text,
            count_cell(link.tally.word_errors, link.tally.frames),
            link.wer_text,
            f"{link.bits_a_clock:.3g}",
            f"{link.mbps / 1000:.2f}",
            slow_clocks.get(link.preset, "Not routed"),
        )


def waterfall() -> Iterator[Sequence[str]]:
    gains = "WER with gain ×0.8, ×1.2"
    yield "Preset", "Frame", "At", "WER", "Flagged", gains, "Clocks a frame", "Bits a clock"
    all_clocks = json.loads(measured.FILE.read_bytes())["clocks"]
    for preset in preset_names():
        for design in load_design(preset).each_mode():
            right, *wrong_gains = measured.measured_rates(design)
            clocks = all_clocks[preset][design.mode]
            yield (
                preset_cell(preset, design.mode),
                f"({design.framing.symbols}, {design.framing.k})",
                point_cell(design, right["point"]),
                rate_cell(right["wer"]),
                rate_cell(right["flagged"]),
                ", ".join(rate_cell(entry["wer"]) for entry in wrong_gains),
                f"{clocks:,.1f}",
                f"{design.framing.symbols / clocks:.3g}",
            )


def area() -> Iterator[Sequence[str]]:
    yield "Preset", "Fold", "7-series LUTs", "ECP5 LUT4", "ECP5 block RAMs", "MHz (device)"
    for preset in preset_names():
        xc7 = stored_area(preset, "xc7")
        ecp5 = stored_area(preset, "ecp5")
        clock = "Fits no ECP5"
        if "mhz" in ecp5:
            clock = f"{ecp5['mhz']:.1f} ({ecp5['device'].upper()})"
        yield (
            preset_cell(preset),
            str(load_design(preset).fold),
            f"{xc7['luts']:,}",
            f"{ecp5['luts']:,}",
            str(ecp5["block_rams"]),
            clock,
        )

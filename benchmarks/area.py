"""The tables of docs/synthesis.md: area, clock rate and throughput of every preset.

From cold this takes hours, nearly all of it in nextpnr. Results are cached, so a second run is
quick, and an interrupted one keeps what it finished.
"""

import argparse
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from gdbf_hw import synthesise
from gdbf_model import load_design, preset_names
from gdbf_sim.campaign import open_workers
from gdbf_sim.throughput import throughput

# Noise levels at which each code's decoder is well down its waterfall.
POINTS = {
    "3x6-bsc": 0.02,
    "4x8-bsc": 0.03,
    "6x32-bsc": 0.005,
    "4x8-awgn": 3.5,
    "6x32-awgn": 4.5,
    "tanner-bsc": 0.02,
    "tanner-awgn": 5,
}
VARIANTS = (
    ("3x6-bsc", "ecp5", {"buffered": True, "lanes": 216}),
    ("tanner-bsc", "ecp5", {"buffered": True, "lanes": 155}),
    ("tanner-bsc", "ice40", {}),
)
DEVICES = {"ecp5": "ECP5 85F", "ice40": "iCE40 HX8K"}
RATES = ("At", "Cycles a frame", "Coded Gb/s")

Row = Sequence[object]
Table = tuple[Row, Callable[[Any], Row], Sequence[Any]]


def routed(name: str, target: str, minutes: float, **keys: Any) -> Row:
    """LUTs, flip-flops, clock rate and `RATES`. With no minutes, no routing."""
    design, point = load_design(name, **keys), POINTS["-".join(name.split("-")[:2])]
    result = synthesise(design, target, route=minutes > 0, minutes=minutes or 30)
    rate = throughput(design, point, result.fmax_mhz)
    clock = (result.routing.problem or f"{result.fmax_mhz:.1f}") if result.routing else "not run"
    gbps = "-" if rate.coded_gbps is None else f"{rate.coded_gbps:.2f}"
    area = f"{result.luts:,}", f"{result.flip_flops:,}"
    return *area, clock, point, f"{rate.cycles_per_frame:.1f}", gbps


def preset_row(minutes: float, name: str) -> Row:
    xc7 = synthesise(load_design(name), "xc7")
    return f"`{name}`", f"{xc7.luts:,}", f"{xc7.flip_flops:,}", *routed(name, "ecp5", minutes)


def variant_row(minutes: float, variant: tuple[str, str, dict[str, Any]]) -> Row:
    name, target, keys = variant
    settings = (f"`{key} = {value}`".lower() for key, value in keys.items())
    label = ", ".join([f"`{name}`", *settings])
    return label, DEVICES[target], *routed(name, target, minutes, **keys)


def stock_row(name: str) -> Row:
    counts = (synthesise(load_design(name), "xc7", mapping=m).luts for m in ("lean", "stock"))
    return f"`{name}`", *(f"{count:,}" for count in counts)


def random_after_row(steps: int) -> Row:
    design = load_design("3x6-bsc", buffered=True, lanes=1296, random_after=steps)
    rate = throughput(design, 0.02, frames=200_000)
    cells = f"{rate.mean_iterations:.2f}", f"{rate.cycles_per_frame:.2f}"
    return f"`random_after = {steps}`", f"{synthesise(design, 'xc7').luts:,}", *cells


def tables(presets: Sequence[str], minutes: float) -> dict[str, Table]:
    """By name: the header, what makes a row, and what there is a row for."""
    areas = ("7-series LUTs", "7-series FFs", "ECP5 LUT4", "ECP5 FFs")
    wide = "`3x6-bsc`, buffered, 1,296 lanes"
    return {
        "presets": (
            ("Preset", *areas, "MHz on the 85F", *RATES),
            partial(preset_row, minutes),
            presets,
        ),
        "variants": (
            ("Design", "Device", "LUT4", "FFs", "MHz", *RATES),
            partial(variant_row, minutes),
            VARIANTS,
        ),
        "random_after": (
            (wide, "7-series LUTs", "Iterations at 0.02", "Cycles a frame"),
            random_after_row,
            (0, 5, 10, 20, 300),
        ),
        "stock": (
            ("Preset", "7-series LUTs, lean", "Stock"),
            stock_row,
            ("3x6-bsc", "4x8-bsc", "4x8-awgn"),
        ),
    }


def print_row(cells: Row) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["presets", "variants", "random_after", "stock"])
    parser.add_argument("--presets", nargs="+", default=preset_names(), metavar="NAME")
    parser.add_argument("--minutes", type=float, default=90, help="for each routing; 0 for none")
    parser.add_argument("--workers", type=int, default=1, help="rows to make at once")
    args = parser.parse_args()
    chosen = tables(args.presets, args.minutes)
    with open_workers(args.workers) as pool:
        started = [
            (header, [pool.submit(make_row, case) for case in cases])
            for header, make_row, cases in ([chosen[args.only]] if args.only else chosen.values())
        ]
        for header, rows in started:
            print()
            print_row(header)
            print("|" + "---|" * len(header))
            for row in rows:
                print_row(row.result())


if __name__ == "__main__":
    main()

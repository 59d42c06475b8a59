"""The tables of docs/synthesis.md: area, clock rate and throughput of every preset.

Routing a full-size core takes several minutes. Results are cached, so a second run is quick.
"""

import argparse

from gdbf_hw import synthesise
from gdbf_model import Design, load_design, preset_names
from gdbf_sim.throughput import throughput

# Noise levels at which each code's decoder is well down its waterfall.
POINTS = {
    "3x6-bsc": 0.02,
    "4x8-bsc": 0.03,
    "6x32-bsc": 0.005,
    "4x8-awgn": 3.5,
    "6x32-awgn": 4.5,
    "tanner-bsc": 0.02,
    "tanner-awgn": 5.0,
}


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def timing(design: Design, point: float, target: str, minutes: float) -> list[str]:
    """LUTs, flip-flops, clock rate, cycles a frame and Gb/s. With no minutes, no routing."""
    result = synthesise(design, target, route=minutes > 0, minutes=minutes or 30)
    rate = throughput(design, point, result.fmax_mhz)
    clock = (result.routing.problem or f"{result.fmax_mhz:.1f}") if result.routing else "not run"
    gbps = "-" if rate.coded_gbps is None else f"{rate.coded_gbps:.2f}"
    return [
        f"{result.luts:,}",
        f"{result.flip_flops:,}",
        clock,
        f"{rate.cycles_per_frame:.1f}",
        gbps,
    ]


def presets(names: list[str], minutes: float) -> None:
    ecp5 = ("ECP5 LUT4", "ECP5 FFs", "MHz on the 85F", "Cycles a frame", "Coded Gb/s")
    header("Preset", "7-series LUTs", "7-series FFs", "At", *ecp5)
    for name in names:
        design, point = load_design(name), POINTS["-".join(name.split("-")[:2])]
        xc7 = synthesise(design, "xc7")
        cells = timing(design, point, "ecp5", minutes)
        row(f"`{name}`", f"{xc7.luts:,}", f"{xc7.flip_flops:,}", point, *cells)


def variants(minutes: float) -> None:
    header("Design", "Device", "LUT4", "FFs", "MHz", "Cycles a frame", "Coded Gb/s")
    for name, target, device, keys in (
        ("tanner-bsc", "ice40", "iCE40 HX8K", {}),
        ("tanner-bsc", "ecp5", "ECP5 85F", {"buffered": True, "lanes": 155}),
    ):
        label = ", ".join(
            [f"`{name}`", *(f"`{key} = {value}`".lower() for key, value in keys.items())]
        )
        row(label, device, *timing(load_design(name, **keys), POINTS[name], target, minutes))


def stock() -> None:
    header("Preset", "7-series LUTs, lean", "7-series LUTs, stock")
    for name in ("3x6-bsc", "4x8-bsc", "4x8-awgn"):
        counts = (synthesise(load_design(name), "xc7", mapping=m).luts for m in ("lean", "stock"))
        row(f"`{name}`", *(f"{count:,}" for count in counts))


def random_after() -> None:
    header(
        "`3x6-bsc`, buffered, 1,296 lanes", "7-series LUTs", "Iterations at 0.02", "Cycles a frame"
    )
    for steps in (0, 5, 10, 20, 300):
        design = load_design("3x6-bsc", buffered=True, lanes=1296, random_after=steps)
        rate = throughput(design, 0.02, frames=200_000)
        cells = (f"{rate.mean_iterations:.2f}", f"{rate.cycles_per_frame:.2f}")
        row(f"`random_after = {steps}`", f"{synthesise(design, 'xc7').luts:,}", *cells)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["presets", "variants", "stock", "random_after"])
    parser.add_argument("--presets", nargs="+", default=preset_names(), metavar="NAME")
    parser.add_argument("--minutes", type=float, default=30, help="for each routing; 0 for none")
    args = parser.parse_args()
    tables = {
        "presets": lambda: presets(args.presets, args.minutes),
        "variants": lambda: variants(args.minutes),
        "stock": stock,
        "random_after": random_after,
    }
    for name in [args.only] if args.only else tables:
        tables[name]()

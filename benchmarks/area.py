"""The headline cores of docs/reference/presets.md, and the areas under other mappings.

From cold this takes an hour or more, nearly all of it in nextpnr. Results are cached, so a second
run is quick, and an interrupted one keeps what it finished.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from gdbf_hw import synthesise
from gdbf_model import load_design
from gdbf_sim.campaign import open_workers
from gdbf_sim.throughput import throughput

Row = Sequence[object]
Table = tuple[Row, Callable[[Any], Row], Sequence[Any]]


@dataclass(frozen=True)
class Build:
    """A preset at a noise level, on an ECP5."""

    preset: str
    point: float
    device: str
    speed: int


def at_both_grades(preset: str, point: float, device: str) -> list[Build]:
    return [Build(preset, point, device, speed) for speed in (8, 6)]


BUILDS = {
    "parallel": at_both_grades("3x6-bsc-fast", 0.02, "85f"),
    "folded": [
        *at_both_grades("c2-bsc", 0.004, "25f"),
        *at_both_grades("c2-layered", 4.2, "25f"),
        *at_both_grades("flash-retry", 0.00374, "85f"),
    ],
    "history": [
        Build("c2-history", 4.0, "25f", 8),
        Build("c2-history", 4.2, "25f", 8),
        Build("flash-history", 0.00374, "85f", 8),
    ],
}
BUILD_HEADER = (
    "Design",
    "Device",
    "LUT4",
    "FFs",
    "Block RAMs",
    "MHz",
    "At",
    "Word errors",
    "Cycles a frame",
    "Bits a clock",
    "Coded Gb/s",
    "Mb/s a LUT4",
)


def build_row(minutes: float, build: Build) -> Row:
    """Return the row of one build. With no minutes, it is not routed."""
    design = load_design(build.preset)
    routing = {"device": build.device, "speed": build.speed, "minutes": minutes} if minutes else {}
    result = synthesise(design, "ecp5", **routing)
    rate = throughput(design, build.point, result.fmax_mhz, frames=20_000)

    device = "ECP5"
    clock = ""
    if routed := result.routing:
        device += f" {routed.device.upper()}, grade {routed.speed}"
        clock = routed.problem or f"{routed.fmax_mhz:.1f}"
    speeds = ["", ""]
    if gbps := rate.coded_gbps:
        speeds = [f"{gbps:.2f}", f"{1000 * gbps / result.luts:.3f}"]
    return (
        f"`{build.preset}`",
        device,
        f"{result.luts:,}",
        f"{result.flip_flops:,}",
        result.block_rams,
        clock,
        build.point,
        f"{rate.word_errors} in {rate.frames:,}",
        f"{rate.cycles_per_frame:,.2f}",
        f"{design.framing.symbols / rate.cycles_per_frame:.1f}",
        *speeds,
    )


def stock_row(preset: str) -> Row:
    design = load_design(preset)

    def luts(target: str) -> str:
        if target == "ice40" and design.code.n > 1000:
            return "too large"
        counts = (synthesise(design, target, mapping=it).luts for it in ("lean", "stock"))
        return " / ".join(f"{count:,}" for count in counts)

    return f"`{preset}`", *map(luts, ("xc7", "ecp5", "ice40"))


def shared_row(preset: str) -> Row:
    design = load_design(preset, fabric="lut6-shared")
    lean, stock = (synthesise(design, "xc7", mapping=mapping) for mapping in ("lean", "stock"))
    return f"`{preset}`", f"{lean.luts:,}", f"{stock.luts:,}", f"{lean.flip_flops:,}"


def tables(minutes: float) -> dict[str, Table]:
    """Return each table's header, the function that makes a row, and the cases."""
    return {
        **{name: (BUILD_HEADER, partial(build_row, minutes), it) for name, it in BUILDS.items()},
        "stock": (
            ("LUTs, lean / stock", "7-series", "ECP5", "iCE40"),
            stock_row,
            ("tanner-bsc", "3x6-bsc", "4x8-bsc"),
        ),
        "shared": (
            ('`fabric = "lut6-shared"`', "7-series LUTs, lean", "Stock", "FFs"),
            shared_row,
            ("3x6-bsc", "4x8-bsc"),
        ),
    }


def print_row(cells: Row) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=tables(0), help="these tables")
    parser.add_argument("--rows", nargs="+", type=int, metavar="N", help="these rows, from 1")
    parser.add_argument("--minutes", type=float, default=90, help="for each routing; 0 for none")
    parser.add_argument("--workers", type=int, default=1, help="rows to make at once")
    args = parser.parse_args()
    chosen = tables(args.minutes)
    with open_workers(args.workers) as pool:
        started = []
        for name in args.only or chosen:
            header, make_row, cases = chosen[name]
            wanted = [it for i, it in enumerate(cases, 1) if not args.rows or i in args.rows]
            started.append((header, [pool.submit(make_row, case) for case in wanted]))
        for header, rows in started:
            print()
            print_row(header)
            print("|" + "---|" * len(header))
            for row in rows:
                print_row(row.result())


if __name__ == "__main__":
    main()

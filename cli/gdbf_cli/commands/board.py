"""gdbf board"""

import argparse
import shlex
from dataclasses import asdict
from pathlib import Path

from gdbf_cli.arguments import add_design, chosen_design, natural_int, positive_float
from gdbf_cli.output import note, print_json, print_table, progress_bar
from gdbf_hw.boards import Build, build_for_board
from gdbf_hw.boards.catalogue import BOARDS
from gdbf_model import Design

FORMAT = 1


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    add = parser.add_argument
    add("--board", required=True, metavar="NAME", help=", ".join(BOARDS))
    where = "for the bitstream, the self-test's Verilog and the design's bundle"
    add("-o", "--output", type=Path, required=True, metavar="DIR", help=where)
    clock = "run at this rate or the nearest below (default: one that is met)"
    add("--clock-mhz", type=positive_float, metavar="F", help=clock)
    add("--seed", type=natural_int, default=1, metavar="N", help="of the placer (default 1)")
    add("--minutes", type=positive_float, default=60, metavar="N", help="time limit (default 60)")
    add("--force", action="store_true", help="replace files of gdbf's that you have edited")


def run(args: argparse.Namespace) -> int:
    design = chosen_design(args)
    options = {key: getattr(args, key) for key in ("clock_mhz", "seed", "minutes", "force")}
    with progress_bar() as progress:
        build = build_for_board(design, args.board, args.output, progress=progress, **options)
    fmax, stored = build.routed.fmax_mhz, args.output / f"{design.name}.toml"
    measure = f"gdbf measure {shlex.quote(str(stored))} --port PORT --at POINT"
    if args.json:
        print_json(_facts(design, build) | {"measure": build.bitstream and measure})
    else:
        _print(build, measure)
    if build.bitstream:
        return 0
    late = 1000 / fmax - 1000 / build.clock_mhz
    note(
        f"timing is missed by {late:.2f} ns: {design.name} reaches {fmax} MHz, and the clock is "
        f"{build.clock_mhz:.4g}. Nothing was written; try a lower --clock-mhz or another --seed"
    )
    return 1


def _facts(design: Design, build: Build) -> dict[str, object]:
    return {
        "format": FORMAT,
        "design": design.name,
        "board": build.board.name,
        "clock_mhz": build.clock_mhz,
        "fmax_mhz": build.routed.fmax_mhz,
        "meets_timing": build.bitstream is not None,
        "core": asdict(build.needs.core),
        "selftest": asdict(build.needs.selftest),
        "utilisation": build.routed.utilisation,
        "bitstream": build.bitstream and str(build.bitstream),
        "load": build.load_command,
    }


def _print(build: Build, measure: str) -> None:
    used = build.routed.utilisation.items()
    print_table(("cell", "used", "of"), ((cell, f"{n:,}", f"{room:,}") for cell, (n, room) in used))
    rows = [
        ("LUT4", f"{build.needs.core.luts:,} in the core, {build.needs.selftest.luts:,} around it"),
        ("Clock", f"{build.clock_mhz:.4g} MHz, of at most {build.routed.fmax_mhz}"),
    ]
    if build.load_command:
        rows += [("Load it", build.load_command), ("Then", build.board.lights), ("Count", measure)]
    print()
    print_table([], rows)

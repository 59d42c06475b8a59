"""gdbf board"""

import argparse
import shlex
from pathlib import Path

from gdbf_cli.arguments import add_design, chosen_design, natural_int, positive_float
from gdbf_cli.output import note, print_json, print_table, progress_bar
from gdbf_hw import BoardBuild, build_for_board
from gdbf_hw.boards.catalogue import BOARDS


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument("--board", required=True, metavar="NAME", help=", ".join(BOARDS))
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="DIR",
        help="for the bitstream, the self-test's Verilog and the design's bundle",
    )
    parser.add_argument(
        "--clock-mhz",
        type=positive_float,
        metavar="F",
        help="run at this rate or the nearest below (default: one that is met)",
    )
    parser.add_argument(
        "--seed", type=natural_int, default=1, metavar="N", help="of the placer (default 1)"
    )
    parser.add_argument(
        "--minutes", type=positive_float, default=60, metavar="N", help="time limit (default 60)"
    )
    parser.add_argument(
        "--force", action="store_true", help="replace files of gdbf's that you have edited"
    )


def run(args: argparse.Namespace) -> int:
    design = chosen_design(args)
    with progress_bar() as progress:
        build = build_for_board(
            design,
            args.board,
            args.output,
            clock_mhz=args.clock_mhz,
            seed=args.seed,
            minutes=args.minutes,
            force=args.force,
            progress=progress,
        )

    design_file = shlex.quote(str(args.output / f"{design.name}.toml"))
    measure_command = f"gdbf measure {design_file} --port PORT --at POINT"
    if args.json:
        print_json(build.as_dict() | {"measure": measure_command if build.bitstream else None})
    else:
        _print(build, measure_command)

    if build.bitstream:
        return 0
    note(
        f"timing is missed by {-build.slack_ns:.2f} ns: {design.name} reaches {build.fmax_mhz} "
        f"MHz, and the clock is {build.clock_mhz:.4g}. Nothing was written; try a lower "
        "--clock-mhz or another --seed"
    )
    return 1


def _print(build: BoardBuild, measure_command: str) -> None:
    cells = [
        (cell, f"{used:,}", f"{room:,}") for cell, (used, room) in build.routed.utilisation.items()
    ]
    print_table(("cell", "used", "of"), cells)

    rows = [
        ("LUT4", f"{build.needs.core.luts:,} in the core, {build.needs.selftest.luts:,} around it"),
        ("Clock", f"{build.clock_mhz:.4g} MHz, of at most {build.fmax_mhz}"),
    ]
    if build.load_command:
        rows.append(("Flash it", build.load_command))
        rows.append(("Then", build.board.lights))
        rows.append(("Count", measure_command))
    print()
    print_table([], rows)

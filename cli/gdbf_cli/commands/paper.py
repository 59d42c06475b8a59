"""gdbf paper"""

import argparse
from pathlib import Path

from gdbf_cli.arguments import positive_float
from gdbf_cli.output import print_json, print_table, progress_bar
from gdbf_cli.simulation import add_workers, chosen_workers
from gdbf_sim.explore.words import wer_text
from gdbf_sim.paper import FIGURES, reproduce
from gdbf_sim.paper.reproduction import Curves, rows


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "figures", nargs="*", metavar="FIGURE", help=f"any of {', '.join(FIGURES)} (default: all)"
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="for plots, data and runs"
    )
    parser.add_argument(
        "--effort",
        type=positive_float,
        default=1.0,
        metavar="X",
        help="multiplies the frames, and so the time; 10 goes a decade deeper (default 1)",
    )
    parser.add_argument("--restart", action="store_true", help="discard the stored runs")
    add_workers(parser)


def run(args: argparse.Namespace) -> int:
    with chosen_workers(args) as workers, progress_bar() as show:
        measured = reproduce(
            args.output,
            args.figures or FIGURES,
            effort=args.effort,
            seed=args.seed,
            workers=workers,
            restart=args.restart,
            progress=lambda curve, _: show(curve, 0, 0),
        )
    if args.json:
        plots = [str(args.output / f"{figure}.png") for figure in measured]
        points = [row for figure, curves in measured.items() for row in rows(figure, curves)]
        print_json({"plots": plots, "points": points})
    else:
        _print_last_points(measured)
    return 0


def _print_last_points(measured: dict[str, Curves]) -> None:
    table = []
    for figure, curves in measured.items():
        for key, curve in curves.items():
            point, tally = list(curve.items())[-1]
            wer = wer_text(tally, ".1e")
            table.append((figure, key, f"{point:g}", f"{tally.frames:,}", tally.word_errors, wer))
    print_table(("figure", "decoder", "last point", "frames", "errors", "WER"), table)

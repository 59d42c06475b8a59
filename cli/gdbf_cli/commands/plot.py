"""gdbf plot"""

import argparse
from pathlib import Path

from gdbf_cli.output import print_json
from gdbf_cli.plot_options import add_plot_options, chosen_published
from gdbf_model import GdbfError
from gdbf_sim.floor.curves import load_result, plot_results, result_labels


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "runs", nargs="+", metavar="RUN", help="a .json from `gdbf simulate` or `gdbf floor`"
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE", help=".png, .svg or .pdf"
    )
    add_plot_options(parser, labelled="run")
    parser.add_argument("--title", default="", metavar="TEXT", help="heading of the plot")


def run(args: argparse.Namespace) -> int:
    runs = [load_result(path) for path in args.runs]
    for path, stored in zip(args.runs, runs, strict=True):
        if not stored.points:
            raise GdbfError(f"{path}: the run has no points yet")

    labels = args.label or result_labels(runs)
    plot_results(
        runs,
        args.output,
        labels=labels,
        title=args.title,
        rate=args.rate,
        published=chosen_published(args),
        width=args.width,
    )
    if args.json:
        print_json({"plot": str(args.output), "labels": labels})
    else:
        print(args.output)
    return 0

"""The flags that shape a plot, which `plot` and `explore` share."""

import argparse
from pathlib import Path

from gdbf_cli.arguments import positive_float
from gdbf_sim.campaign import Published, load_published
from gdbf_sim.campaign.plots import COLUMN_INCHES, RATES


def add_plot_options(parser: argparse.ArgumentParser, labelled: str) -> None:
    """Add --rate, --published, --label and --width. A label names each `labelled` thing."""
    parser.add_argument(
        "--rate", choices=RATES, default="wer", help="the error rate of the curves (default wer)"
    )
    parser.add_argument(
        "--published",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="overlay the points of a CSV file or an AFF3CT reference file (repeatable)",
    )
    parser.add_argument(
        "--label",
        action="append",
        default=[],
        metavar="TEXT",
        help=f"legend entry: once for each {labelled}, and then perhaps for each published file",
    )
    parser.add_argument(
        "--width",
        type=positive_float,
        metavar="INCHES",
        help=f"of the figure (default for PDF and SVG: a column of {COLUMN_INCHES})",
    )


def chosen_published(args: argparse.Namespace) -> list[Published]:
    """Read the files of --published."""
    return [load_published(path) for path in args.published]

"""gdbf loops"""

import argparse
from collections.abc import Sequence
from typing import Any

from gdbf_cli.arguments import add_outputs, add_overrides, describe_design, overrides, positive_int
from gdbf_cli.output import note, print_json, print_table, progress_bar
from gdbf_cli.simulation import add_points, add_workers, chosen_workers, error_progress
from gdbf_cli.unused import warn_of_keys
from gdbf_model import Design, GdbfError, load_design
from gdbf_model.rules import PAPER
from gdbf_sim.campaign import find_loops
from gdbf_sim.campaign.loop_report import STATISTICS, check_output, loop_rows, write_loops
from gdbf_sim.campaign.tally import MAX_FAILURES
from gdbf_sim.engines import check_point
from gdbf_sim.paper.figures import LOOP_POINTS

_PLAIN_COLUMNS = ("design", "point", "frames", "loops", "unresolved")
_HEADER = (*_PLAIN_COLUMNS, "start", "length", "std error")
_UNUSED_KEYS = (
    "momentum",
    "flip_probability",
    "probability_bits",
    "random_bits",
    "random_after",
    "seed",
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "design",
        nargs="?",
        metavar="DESIGN",
        help="a preset, a .toml or a matrix file (default: the three codes of the paper)",
    )
    add_overrides(parser)
    add_points(parser, required=False)
    parser.add_argument(
        "--errors",
        type=positive_int,
        default=200,
        metavar="N",
        help=f"failing frames to trace at each point (default 200, at most {MAX_FAILURES})",
    )
    parser.add_argument(
        "--max-frames",
        type=positive_int,
        default=10_000_000,
        metavar="N",
        help="frames to search at each point (default 1e7)",
    )
    add_workers(parser)
    add_outputs(parser, "a .csv or a plot (.png, .svg, .pdf)")


def run(args: argparse.Namespace) -> int:
    if args.design and not args.at and args.design not in LOOP_POINTS:
        raise GdbfError(f"{args.design}: give the noise levels with --at")
    for path in args.output:
        check_output(path)
    subjects = _chosen_subjects(args)
    warn_of_keys(args, _UNUSED_KEYS, "loops are traced with no momentum and no randomness")

    curves = {}
    with chosen_workers(args) as workers, progress_bar() as show:
        for design, points in subjects:
            curves[design.name] = [
                find_loops(
                    design,
                    point,
                    failures=args.errors,
                    max_frames=args.max_frames,
                    seed=args.seed,
                    workers=workers,
                    progress=error_progress(show, design.name, args.errors),
                )
                for point in points
            ]

    rows = loop_rows(curves)
    if args.json:
        print_json({"points": rows})
    else:
        print_table(_HEADER, map(_cells, rows))
    first_design, _ = subjects[0]
    for path in args.output:
        write_loops(path, curves, first_design.channel)
    return 0


def _chosen_subjects(args: argparse.Namespace) -> list[tuple[Design, Sequence[float]]]:
    """Return each design that the arguments name with its points, and refuse a bad point."""
    names = [args.design] if args.design else list(LOOP_POINTS)
    subjects: list[tuple[Design, Sequence[float]]] = []
    for name in names:
        design = load_design(name, **overrides(args))
        describe_design(name, design)
        if design.rule is not PAPER:
            note(f"{name}: these are the loops of {PAPER.title}, with that rule's defaults")
        subjects.append((design, args.at or LOOP_POINTS[name]))
    for design, points in subjects:
        for point in points:
            check_point(design, point)
    return subjects


def _cells(row: dict[str, Any]) -> list[Any]:
    cells = [row[key] for key in _PLAIN_COLUMNS]
    for key in STATISTICS:
        cells.append("-" if row[key] is None else f"{row[key]:.2f}")
    return cells

"""gdbf loops"""

import argparse

from gdbf_cli.arguments import add_outputs, add_overrides, overrides, positive_int
from gdbf_cli.output import print_json, print_table, progress_bar
from gdbf_cli.simulation import add_points, add_workers, chosen_workers, error_progress
from gdbf_model import GdbfError, load_design
from gdbf_sim.campaign import find_loops
from gdbf_sim.campaign.loop_report import check_output, loop_rows, write_loops
from gdbf_sim.campaign.tally import MAX_FAILURES
from gdbf_sim.engines import check_point
from gdbf_sim.paper.figures import LOOP_POINTS

_HEADER = ("design", "point", "frames", "loops", "unresolved", "start", "length", "std error")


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
    work = [
        (load_design(source, **overrides(args)), args.at or LOOP_POINTS[source])
        for source in ([args.design] if args.design else LOOP_POINTS)
    ]
    for design, points in work:
        for point in points:
            check_point(design, point)

    found = {}
    with chosen_workers(args) as workers, progress_bar() as show:
        for design, points in work:
            found[design.name] = [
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
    rows = loop_rows(found)
    if args.json:
        print_json({"points": rows})
    else:
        print_table(
            _HEADER,
            (
                [row[key] for key in _HEADER[:5]]
                + [_mean(row[key]) for key in ("mean_start", "mean_length", "length_error")]
                for row in rows
            ),
        )
    for path in args.output:
        write_loops(path, found, work[0][0].channel)
    return 0


def _mean(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"

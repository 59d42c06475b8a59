"""gdbf explore"""

import argparse
import contextlib
import shlex
import sys
from pathlib import Path

from gdbf_cli.arguments import add_overrides, natural_int, overrides, positive_float, positive_int
from gdbf_cli.choices import key_values
from gdbf_cli.output import note, print_json, print_table, progress_bar
from gdbf_cli.plot_options import add_plot_options, chosen_published
from gdbf_cli.simulation import (
    add_period,
    add_points,
    add_stop,
    add_workers,
    chosen_stop,
    chosen_workers,
)
from gdbf_cli.unused import warn_of_flags, warn_of_keys
from gdbf_hw.synthesis.script import MAPPINGS
from gdbf_hw.synthesis.targets import TARGETS
from gdbf_model import GdbfError
from gdbf_sim.campaign import Stop
from gdbf_sim.explore import Exploration, PlotOptions, Sweep, explore, load_sweep
from gdbf_sim.explore.ownership import BEST, DESIGNS, REPORT
from gdbf_sim.explore.plots import PAPER_FORMATS
from gdbf_sim.explore.sweep import DEFAULT_ERRORS, DEFAULT_FRAMES, overridden
from gdbf_sim.explore.sweep_file import is_sweep_file
from gdbf_sim.explore.table import table

_DEFAULT_STOP = Stop(errors=DEFAULT_ERRORS, frames=DEFAULT_FRAMES)
_VALUE_FLAGS = (
    "at",
    "target_wer",
    "lut_budget",
    "ram_budget",
    "period",
    "target",
    "mapping",
    "route",
    "area",
    "seed",
)
"""The flags that each replace the field of `Sweep` with their name."""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Designs are ranked at the first point. Flags override a sweep file."
    parser.add_argument(
        "design",
        nargs="?",
        metavar="DESIGN",
        help="a preset, a design .toml, a matrix file, or a sweep file that names one",
    )
    add_overrides(parser)
    parser.add_argument(
        "--sweep",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="values of a design key, or FIRST:LAST:STEP; all combinations are tried (repeatable)",
    )
    parser.add_argument("--sweep-file", type=Path, metavar="FILE", help="a sweep in TOML")
    add_points(parser, required=False)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="DIR",
        help="for the report, CSV, JSON and design files, and the work that a later sweep resumes",
    )
    parser.add_argument(
        "--target-wer",
        type=positive_float,
        metavar="WER",
        help="find where each design reaches it, and the smallest that does at the first point",
    )
    parser.add_argument(
        "--lut-budget", type=positive_int, metavar="N", help="name the best design within N LUTs"
    )
    parser.add_argument(
        "--ram-budget", type=natural_int, metavar="N", help="and within N block RAMs"
    )
    add_period(parser)
    parser.add_argument("--target", choices=TARGETS, help="FPGA family (default ecp5)")
    parser.add_argument(
        "--mapping", choices=MAPPINGS, help="gdbf's script, or Yosys's own (default lean)"
    )
    parser.add_argument(
        "--route",
        action="store_const",
        const=True,
        help="place and route each design, for Mbit/s; minutes a design",
    )
    parser.add_argument(
        "--no-area",
        dest="area",
        action="store_const",
        const=False,
        help="measure the error rates alone, with no synthesis",
    )
    parser.add_argument(
        "--plot-format",
        choices=PAPER_FORMATS,
        action="append",
        default=[],
        help="also write the plots for a paper, in this format (repeatable)",
    )
    add_plot_options(parser, labelled="row")
    add_stop(parser, _DEFAULT_STOP)
    add_workers(parser)
    parser.set_defaults(seed=None)


def run(args: argparse.Namespace) -> int:
    sweep = _with_flags(_named_sweep(args), args)
    if not sweep.area:
        warn_of_flags(args, ["--target", "--mapping"], "a sweep without area synthesises nothing")
    plots = _plot_options(args)
    command = shlex.join(["gdbf", *args.arguments])
    try:
        with chosen_workers(args) as workers, progress_bar() as show:
            result = explore(
                sweep,
                args.output,
                workers=workers,
                command=command,
                progress=show,
                preview=_preview,
                plots=plots,
            )
    except KeyboardInterrupt:
        note("the same command resumes from here")
        raise
    _report(args, result)
    return 1 if result.has_goal and not result.best else 0


def _named_sweep(args: argparse.Namespace) -> Sweep:
    """Return the sweep of the file that the user named, or an empty one for a design."""
    if args.sweep_file:
        return load_sweep(args.sweep_file, args.design)
    if args.design is None:
        raise GdbfError("give a DESIGN or a sweep file")
    if is_sweep_file(Path(args.design)):
        return load_sweep(args.design)
    return Sweep(design=args.design)


def _with_flags(sweep: Sweep, args: argparse.Namespace) -> Sweep:
    settings = overrides(args)
    fields = {key: getattr(args, key) for key in _VALUE_FLAGS if getattr(args, key) is not None}
    stop = chosen_stop(args)
    if stop is not _DEFAULT_STOP:
        fields["stop"] = stop
    swept = key_values("--sweep", args.sweep)
    warn_of_keys(args, swept, "--sweep gives it other values")
    return overridden(sweep, settings, swept, **fields)


def _plot_options(args: argparse.Namespace) -> PlotOptions:
    if not args.plot_format:
        warn_of_flags(args, ["--width"], "it sizes only the plots of --plot-format")
    return PlotOptions(
        formats=args.plot_format,
        width=args.width,
        rate=args.rate,
        published=chosen_published(args),
        labels=args.label,
    )


def _preview(result: Exploration) -> None:
    """Show the error rates on standard error, since the whole table is still to come."""
    note("the error rates, while the designs are synthesised:")
    headings, rows = table(result)
    ranking = headings.index("rank")  # It needs the area.
    with contextlib.redirect_stdout(sys.stderr):
        print_table(headings[:ranking], ([cell.text for cell in row[:ranking]] for row in rows))


def _report(args: argparse.Namespace, result: Exploration) -> None:
    lines = [*result.verdict(), f"Report: {args.output / REPORT}"]
    lines.append(f"The design of row N: {args.output / DESIGNS / 'N.toml'}")
    if result.best:
        lines.append(f"Next: gdbf generate {shlex.quote(str(args.output / BEST))} -o core")

    if args.json:
        print_json(result.to_json())
        for line in lines:
            note(line)
    else:
        headings, rows = table(result)
        print_table(headings, ([cell.text for cell in row] for row in rows))
        print()
        print("\n".join(lines))

"""gdbf floor"""

import argparse
import time
from pathlib import Path

import numpy as np

from gdbf_cli.arguments import add_design, chosen_design, note_source, positive_float, positive_int
from gdbf_cli.output import note, print_json, print_table, progress_bar
from gdbf_cli.simulation import add_points, add_workers, chosen_workers
from gdbf_model import Design, GdbfError
from gdbf_model.codes.positions import ranges
from gdbf_model.files.frames import write_frames
from gdbf_model.files.storage import check_place
from gdbf_sim.campaign.plots import plot_kind
from gdbf_sim.campaign.rounding import interval_text
from gdbf_sim.engines.link import link_of
from gdbf_sim.floor import Estimate, Floor, estimate_floor
from gdbf_sim.floor.estimation import check_design
from gdbf_sim.floor.failures import Failure
from gdbf_sim.floor.pictures import class_name, draw_failures

_SPARE_SECONDS = 1.5
"""For starting Python, and for the report."""
_CLASSES, _CODEWORDS = 6, 3
_BITS_SHOWN = 60
_HEADER = ("crossover", "WER", "95% interval", "undetected", "its interval", "")


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    add_points(parser)
    parser.add_argument(
        "--minutes", type=positive_float, default=2, metavar="N", help="wall time (default 2)"
    )
    parser.add_argument(
        "--runs", type=positive_int, metavar="N", help="stop at this many runs, stored ones too"
    )
    parser.add_argument(
        "--size", type=positive_float, metavar="X", help="work of each run (default: by the time)"
    )
    add_workers(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="a .json to extend later, and to plot"
    )
    parser.add_argument("--restart", action="store_true", help="discard the stored runs")
    parser.add_argument(
        "--save-failures", type=Path, metavar="FILE", help="write the lightest failures for replay"
    )
    parser.add_argument(
        "--picture", type=Path, metavar="FILE", help="draw their subgraphs (.png, .svg, .pdf)"
    )


def run(args: argparse.Namespace) -> int:
    began, seconds = time.monotonic(), 60 * args.minutes
    design = chosen_design(args)
    check_design(design)
    note_source(design)
    _check_outputs(args)
    latest: Floor | None = None
    try:
        with chosen_workers(args) as workers, progress_bar() as show:

            def follow(floor: Floor) -> None:
                nonlocal latest
                if latest is None and floor.samples:
                    note(f"resuming after {len(floor.samples)} stored runs")
                latest = floor
                stage = f"seconds: {len(floor.samples)} runs done"
                show(stage, int(time.monotonic() - began), round(seconds))

            left = seconds - _SPARE_SECONDS - (time.monotonic() - began)
            floor = estimate_floor(
                design,
                args.at,
                max(left, seconds / 2) / 60,
                runs=args.runs,
                size=args.size,
                seed=args.seed,
                workers=workers,
                file=args.output,
                restart=args.restart,
                progress=follow,
            )
    except KeyboardInterrupt:
        if latest and latest.samples:
            _report(args, design, latest)
            note("the same command resumes from here")
        raise
    _report(args, design, floor)
    if floor.unfinished:
        note(f"time ran out for {floor.unfinished} of the runs; the same command goes on with them")
    return 0


def _check_outputs(args: argparse.Namespace) -> None:
    if args.output and args.output.suffix.lower() != ".json":
        raise GdbfError(f"{args.output}: a floor's name ends in .json; `gdbf plot` draws it")
    if args.picture:
        plot_kind(args.picture)
    for path in (args.output, args.save_failures, args.picture):
        check_place(path)


def _report(args: argparse.Namespace, design: Design, floor: Floor) -> None:
    """The files come first, so that a reader who leaves early loses none."""
    stuck = [group for group in floor.classes if not group[0].undetected][:_CLASSES]
    silent = [group for group in floor.classes if group[0].undetected][:_CODEWORDS]
    if args.save_failures:
        failures = [failure for group in stuck + silent for failure in group]
        frames = np.zeros((len(failures), design.framing.length), np.uint8)
        for frame, failure in zip(frames, failures, strict=True):
            frame[list(failure.errors)] = 1
        write_frames(args.save_failures, frames ^ design.framing.sequence)
        note(f"{args.save_failures}: {len(frames)} failing frames")
    if args.picture:
        draw_failures(link_of(design).code, [group[0] for group in stuck + silent], args.picture)
    estimates = floor.estimates
    if args.json:
        print_json(floor.to_json())
    else:
        print_table(_HEADER, map(_cells, estimates))
        print(f"\nEstimated, not counted. Independent runs: {len(floor.samples)}.")
        _print_classes("The lightest failures found, by trapping set (a, b):", stuck, 0)
        _print_classes("Undetected errors:", silent, sum(map(len, stuck)))
    if design.layers:
        note(
            "the layered rule has only lower bounds; count its errors with `simulate` or `measure`"
        )
    elif any(found.doubt for found in estimates):
        note("some points have only bounds; more --minutes may settle them")


def _cells(found: Estimate) -> list[str]:
    bounds = interval_text(found.wer_low, found.wer_high)
    if found.wer is None:
        return [f"{found.point:g}", "unknown", bounds, "", "", f"bounds only: {found.doubt}"]
    undetected = f"{found.undetected:.0e}" if found.undetected else "none met"
    its_bounds = interval_text(found.undetected_low, found.undetected_high)
    return [f"{found.point:g}", f"{found.wer:.2e}", bounds, undetected, its_bounds, ""]


def _print_classes(title: str, groups: list[list[Failure]], frame: int) -> None:
    """`frame` is the place of the first among the saved frames."""
    rows = []
    for group in groups:
        bits = ranges(group[0].errors)
        bits = bits if len(bits) <= _BITS_SHOWN else bits[:_BITS_SHOWN].rpartition(",")[0] + ", ..."
        rows.append([class_name(group[0]), len(group[0].errors), frame + 1, bits])
        frame += len(group)
    if rows:
        print(f"\n{title}")
        print_table(("class", "errors", "saved frame", "at bits"), rows)

"""gdbf floor"""

import argparse
import time
from pathlib import Path

from gdbf_cli.arguments import add_design, chosen_design, note_source, positive_float, positive_int
from gdbf_cli.output import note, print_json, print_table, progress_bar
from gdbf_cli.simulation import add_points, add_workers, chosen_workers
from gdbf_model import Design, GdbfError
from gdbf_model.codes.positions import ranges
from gdbf_model.files.storage import check_place
from gdbf_sim.campaign.plots import plot_kind
from gdbf_sim.campaign.rounding import interval_text
from gdbf_sim.floor import Estimate, Floor, estimate_floor
from gdbf_sim.floor.estimation import check_floor
from gdbf_sim.floor.examples import FailureExamples, failure_examples
from gdbf_sim.floor.failures import Failure, Pattern, class_name

_SPARE_SECONDS = 1.5
"""The time that is kept back for starting Python and for the report."""
_WIDEST_BIT_LIST = 60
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
    began = time.monotonic()
    seconds = 60 * args.minutes
    design = chosen_design(args)
    check_floor(design)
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
                minutes=max(left, seconds / 2) / 60,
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
    # The files come first, so that a reader who leaves early loses none.
    examples = failure_examples(design, floor)
    if args.save_failures:
        examples.save_frames(args.save_failures)
        note(f"{args.save_failures}: {len(examples.failures)} failing frames")
    if args.picture:
        examples.draw(args.picture)

    estimates = floor.estimates
    if args.json:
        print_json(floor.to_json())
    else:
        print_table(_HEADER, map(_cells, estimates))
        print(f"\nEstimated, not counted. Independent runs: {len(floor.samples)}.")
        title = "The lightest failures found, by trapping set (a, b):"
        _print_classes(title, examples.detected, examples)
        _print_classes("Undetected errors:", examples.undetected, examples)

    if floor.has_only_lower_bounds:
        note(
            "the layered rule has only lower bounds; count its errors with `simulate` or `measure`"
        )
    elif any(estimate.doubt for estimate in estimates):
        note("some points have only bounds; more --minutes may settle them")


def _cells(estimate: Estimate) -> list[str]:
    point = f"{estimate.point:g}"
    interval = interval_text(estimate.wer_low, estimate.wer_high)
    if estimate.wer is None:
        return [point, "unknown", interval, "", "", f"bounds only: {estimate.doubt}"]
    undetected = f"{estimate.undetected:.0e}" if estimate.undetected else "none met"
    undetected_interval = interval_text(estimate.undetected_low, estimate.undetected_high)
    return [point, f"{estimate.wer:.2e}", interval, undetected, undetected_interval, ""]


def _print_classes(title: str, groups: list[list[Failure]], examples: FailureExamples) -> None:
    if not groups:
        return
    rows = []
    for group in groups:
        lightest = group[0]
        frame = examples.failures.index(lightest) + 1
        rows.append([class_name(lightest), len(lightest.errors), frame, _bit_list(lightest.errors)])
    print(f"\n{title}")
    print_table(("class", "errors", "saved frame", "at bits"), rows)


def _bit_list(bits: Pattern) -> str:
    text = ranges(bits)
    if len(text) <= _WIDEST_BIT_LIST:
        return text
    whole_entries, _, _ = text[:_WIDEST_BIT_LIST].rpartition(",")
    return f"{whole_entries}, ..."

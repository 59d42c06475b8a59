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
from gdbf_sim.campaign.reports import default_decoder
from gdbf_sim.campaign.rounding import interval_text
from gdbf_sim.engines.batches import RETRY
from gdbf_sim.floor import Estimate, Floor, estimate_floor
from gdbf_sim.floor.estimation import check_floor
from gdbf_sim.floor.examples import FailureExamples, failure_examples
from gdbf_sim.floor.failures import Failure, Pattern, class_name
from gdbf_sim.floor.floors import ERRORS_FOR_A_CHECK
from gdbf_sim.floor.gaussian.decoding import DECODERS

_SPARE_SECONDS = 1.5
"""The time that is kept back for starting Python and for the report."""
_WIDEST_BIT_LIST = 60


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    add_points(parser)
    parser.add_argument(
        "--decoder",
        choices=DECODERS,
        default="hardware",
        help="the hardware in one mode (default), or a retry in each mode in turn",
    )
    parser.add_argument(
        "--minutes", type=positive_float, default=2, metavar="N", help="wall time (default 2)"
    )
    parser.add_argument(
        "--runs", type=positive_int, metavar="N", help="stop at N runs a point, stored ones too"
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
        "--save-failures", type=Path, metavar="FILE", help="write the listed failures for replay"
    )
    parser.add_argument(
        "--picture", type=Path, metavar="FILE", help="draw their subgraphs (.png, .svg, .pdf)"
    )


def run(args: argparse.Namespace) -> int:
    began = time.monotonic()
    seconds = 60 * args.minutes
    design = chosen_design(args)
    check_floor(design, args.at, args.decoder)
    note_source(design)
    if args.decoder == "hardware" and default_decoder(design, period=None) == RETRY:
        first_mode = design.mode_names[0]
        note(
            f"this is the mode {first_mode}; --mode takes another, and --decoder retry all in turn"
        )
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
                decoder=args.decoder,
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

    if args.json:
        print_json(floor.to_json())
    else:
        _print_estimates(floor)
        _print_checks(floor)
        _print_classes("Failures, by the trapping set (a, b):", examples.detected, examples)
        _print_classes("Undetected errors:", examples.undetected, examples)
    if floor.advice:
        note(floor.advice)


def _print_estimates(floor: Floor) -> None:
    estimates = floor.estimates
    unit = floor.channel.axis_label
    print_table((unit, "WER", "95% interval", "BER", "its interval", ""), map(_cells, estimates))

    parts = ("in small sets", "its interval", "in large stalls", "its interval")
    print()
    print_table((unit, *parts, "undetected", "its interval"), map(_part_cells, estimates))
    print(f"\nEstimated, not counted. Independent runs: {len(floor.samples)}.")


def _cells(estimate: Estimate) -> list[str]:
    return [
        f"{estimate.point:g}",
        *_rate_cells(estimate.wer, estimate.wer_low, estimate.wer_high, ".2e"),
        *_rate_cells(estimate.ber, estimate.ber_low, estimate.ber_high, ".1e"),
        f"bounds only: {estimate.doubt}" if estimate.doubt else "",
    ]


def _part_cells(estimate: Estimate) -> list[str]:
    return [
        f"{estimate.point:g}",
        *_rate_cells(estimate.small_sets, estimate.small_sets_low, estimate.small_sets_high, ".1e"),
        *_rate_cells(estimate.stalls, estimate.stalls_low, estimate.stalls_high, ".1e"),
        *_rate_cells(estimate.undetected, estimate.undetected_low, estimate.undetected_high, ".0e"),
    ]


def _rate_cells(rate: float | None, low: float, high: float, form: str) -> list[str]:
    interval = interval_text(low, high)
    if rate is None:
        return ["unknown", interval]
    return [format(rate, form) if rate else "none met", interval]


def _print_checks(floor: Floor) -> None:
    checks = floor.checks
    if not any(check.word_errors >= ERRORS_FOR_A_CHECK for check in checks):
        print(f"Not yet checked against a count of {ERRORS_FOR_A_CHECK} errors or more.")
    if not checks:
        return
    rows = []
    for check in checks:
        share = check.small_set_share
        row = [
            f"{check.point:g}",
            f"{check.word_errors:,} in {check.frames:,}",
            f"{check.word_errors / check.frames:.1e}",
            f"{check.estimated:.1e}",
            "unknown" if share is None else f"{share:.0%}",
            "agrees" if check.agrees else "DISAGREES",
        ]
        rows.append(row)
    print("\nChecked against counts:")
    header = (floor.channel.axis_label, "errors", "counted", "estimated", "in small sets", "")
    print_table(header, rows)


def _print_classes(title: str, groups: list[list[Failure]], examples: FailureExamples) -> None:
    if not groups:
        return
    shares = examples.floor.class_shares
    rows = []
    for group in groups:
        first = group[0]
        name = class_name(first)
        frame = examples.failures.index(first) + 1
        if shares:
            rows.append([name, f"{shares.get(name, 0):.0%}", frame, _bit_list(first.trap)])
        else:
            rows.append([name, len(first.errors), frame, _bit_list(first.errors)])
    print(f"\n{title}")
    measure = "share at the quietest point" if shares else "fewest errors"
    print_table(("class", measure, "saved frame", "at bits"), rows)


def _bit_list(bits: Pattern) -> str:
    text = ranges(bits)
    if len(text) <= _WIDEST_BIT_LIST:
        return text
    whole_entries, _, _ = text[:_WIDEST_BIT_LIST].rpartition(",")
    return f"{whole_entries}, ..."

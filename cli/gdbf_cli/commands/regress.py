"""gdbf regress"""

import argparse
import warnings
from pathlib import Path

from gdbf_cli.arguments import add_overrides, describe_design, natural_int, overrides, positive_int
from gdbf_cli.output import note, print_json, print_table, progress_bar
from gdbf_cli.unused import warn_of_decoder_keys, warn_of_flags
from gdbf_cli.verification import add_verification, print_failure
from gdbf_model import GdbfError, load_design
from gdbf_model.cores import CORES
from gdbf_model.design.effects import common_cause
from gdbf_model.files.storage import check_place
from gdbf_sim.cosim import Outcome, regress, write_junit
from gdbf_sim.cosim.random_designs import random_of_kind
from gdbf_sim.cosim.regression import coverage_of, totals_of
from gdbf_sim.cosim.run import FORMAT

MAX_RANDOM_DESIGNS = 100_000
MAX_SEEDS = 100_000
_COLUMNS = ["design", "simulator", "seed", "frames", "cycles", "mismatches", "seconds"]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("designs", nargs="*", metavar="DESIGN", help="presets, .toml or matrices")
    add_overrides(parser)
    add_verification(parser)
    parser.add_argument(
        "--verilog",
        type=Path,
        metavar="FILE",
        help="check this file of the one DESIGN, which fails if it is stale or was edited",
    )
    parser.add_argument("--encoder", action="store_true", help="check encoders, not decoders")
    parser.add_argument(
        "--random", type=natural_int, default=0, metavar="N", help="add N small random designs"
    )
    parser.add_argument(
        "--first",
        type=natural_int,
        default=0,
        metavar="N",
        help="number of the first random design",
    )
    parser.add_argument(
        "--core", choices=list(CORES), help="of the random designs (default: each in turn)"
    )
    parser.add_argument(
        "--seeds",
        type=_seeds,
        default=[0],
        metavar="A,B",
        help="stimulus seeds; FIRST:LAST is a range (default 0)",
    )
    parser.add_argument(
        "--simulators",
        type=_names,
        metavar="A,B",
        help="verilator, icarus or both (default: verilator where it runs)",
    )
    parser.add_argument("--workers", type=positive_int, metavar="N", help="default: one a core")


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _seeds(text: str) -> list[int]:
    seeds: list[int] = []
    for item in _names(text):
        first, colon, last = item.partition(":")
        lowest = natural_int(first)
        highest = natural_int(last) if colon else lowest
        if highest < lowest:
            raise argparse.ArgumentTypeError(f"{item!r} ends before it begins")
        if len(seeds) + highest - lowest >= MAX_SEEDS:
            raise argparse.ArgumentTypeError(f"more than {MAX_SEEDS:,} seeds")
        seeds += range(lowest, highest + 1)
    return seeds


def run(args: argparse.Namespace) -> int:
    if args.random > MAX_RANDOM_DESIGNS:
        raise GdbfError(f"--random takes at most {MAX_RANDOM_DESIGNS:,} designs a run")
    if args.verilog and (args.random or len(args.designs) != 1):
        raise GdbfError("--verilog takes the one DESIGN of that file, and no --random")
    check_place(args.junit)
    settings = overrides(args)
    designs = [load_design(source, **settings) for source in args.designs]
    for source, design in zip(args.designs, designs, strict=True):
        describe_design(source, design, uses_defaults=not args.encoder)
    numbers = range(args.first, args.first + args.random)
    random_designs = [random_of_kind(number, args.core).replace(**settings) for number in numbers]
    designs += random_designs
    if not designs:
        raise GdbfError("name at least one DESIGN, or give --random N")
    if args.encoder:
        warn_of_decoder_keys(args)
    if not args.random:
        warn_of_flags(args, ["--first", "--core"], "there are no random designs without --random")
    for key in settings:
        cause = common_cause(random_designs, key)
        if cause:
            warnings.warn(f"{key} has no effect on any random design: {cause}", stacklevel=1)

    finished: list[Outcome] = []
    try:
        with progress_bar() as progress:
            outcomes = regress(
                designs,
                seeds=args.seeds,
                simulators=args.simulators,
                frames=args.frames,
                workers=args.workers,
                failures=args.failures,
                progress=progress,
                finished=finished.append,
                verilog=args.verilog,
                encoder=args.encoder,
            )
    except KeyboardInterrupt:
        if finished:
            _report(args, finished, interrupted=True)
        runs = len(designs) * len(args.seeds) * len(args.simulators or ["default"])
        note(f"{len(finished):,} of {runs:,} runs had finished")
        raise
    _report(args, outcomes, interrupted=False)
    return 0 if all(outcome.passed for outcome in outcomes) else 1


def _report(args: argparse.Namespace, outcomes: list[Outcome], interrupted: bool) -> None:
    totals = totals_of(outcomes)
    coverage = coverage_of(outcomes)
    runs = [outcome.as_dict() for outcome in outcomes]
    if args.json:
        details = {"coverage": coverage, "runs": runs, "interrupted": interrupted}
        print_json({"format": FORMAT, **totals, **details})
    else:
        rows = [[run.get(column, "-") for column in _COLUMNS] for run in runs]
        print_table(_COLUMNS, rows)
        if coverage:
            print()
            print_table(["stimulus", "count"], coverage.items())
        for outcome in outcomes:
            if not outcome.passed:
                print_failure(outcome)
        print()
        print(", ".join(f"{count:,} {what}" for what, count in totals.items()))
    if args.junit:
        write_junit(outcomes, args.junit)

"""Arguments that the commands which simulate share."""

import argparse
import math
import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from decimal import Decimal

from gdbf_cli.arguments import natural_int, positive_float, positive_int
from gdbf_sim.campaign import Progress, Stop, Workers, open_workers

MAX_POINTS = 1000
DEFAULT_STOP = Stop(errors=100, frames=100_000_000)


def add_points(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    """Add --at, which gives `args.at` as a list of numbers."""
    # argparse would take "-1,0" for an option; it has no public way to say otherwise.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument(
        "--at",
        type=point_list,
        action="extend",
        required=required,
        metavar="A,B",
        help="crossover probabilities, or Eb/N0 in dB; FIRST:LAST:STEP is a range",
    )


def point_list(text: str) -> list[float]:
    """Parse numbers and ranges that are separated by commas, as a type for argparse."""
    points: list[float] = []
    for item in text.strip(" ,").split(","):
        points += _item_points(item)
        if len(points) > MAX_POINTS:
            raise argparse.ArgumentTypeError(f"more than {MAX_POINTS} points")
    return points


def _item_points(item: str) -> list[float]:
    """Return the points of one number, or of a range FIRST:LAST:STEP."""
    try:
        numbers = [float(part) for part in item.split(":")]
    except ValueError:
        numbers = []
    if len(numbers) not in (1, 3) or not all(map(math.isfinite, numbers)):
        raise argparse.ArgumentTypeError(f"{item!r} is not a number or FIRST:LAST:STEP")
    if len(numbers) == 1:
        return numbers

    # In decimal, so that 0.03 from a range is the same point, with the same noise, as 0.03.
    first, last, step = (Decimal(repr(number)) for number in numbers)
    if not step or abs(last - first) / abs(step) >= MAX_POINTS:
        raise argparse.ArgumentTypeError(f"{item!r} has more than {MAX_POINTS} points")
    step = abs(step).copy_sign(last - first)
    count = int((last - first) / step) + 1
    return [float(first + step * index) for index in range(count)]


def add_stop(parser: argparse.ArgumentParser, default: Stop = DEFAULT_STOP) -> None:
    """Add --errors, --max-frames and --max-seconds."""
    limits = " or ".join(f"{limit:,} {key}" for key, limit in default.limits.items())
    group = parser.add_argument_group(
        "when a point ends", f"at the first limit reached; with none given, at {limits}"
    )
    group.add_argument(
        "--errors", type=positive_int, metavar="N", help="end a point at N word errors"
    )
    group.add_argument(
        "--max-frames", type=positive_int, metavar="N", help="end a point at N frames, such as 1e9"
    )
    group.add_argument(
        "--max-seconds", type=positive_float, metavar="S", help="end a point after this wall time"
    )
    parser.set_defaults(default_stop=default)


def chosen_stop(args: argparse.Namespace) -> Stop:
    """Return the stop rule that `add_stop`'s flags ask for."""
    default: Stop = args.default_stop
    if args.errors or args.max_frames or args.max_seconds:
        return Stop(errors=args.errors, frames=args.max_frames, seconds=args.max_seconds)
    return default


def add_period(parser: argparse.ArgumentParser) -> None:
    """Add --period."""
    parser.add_argument(
        "--period",
        type=positive_int,
        metavar="CLOCKS",
        help="a frame arrives every so many clocks; one that takes too long gives way",
    )


def add_seed(parser: argparse.ArgumentParser) -> None:
    """Add --seed."""
    parser.add_argument(
        "--seed", type=natural_int, default=1, metavar="N", help="seed of the noise (default 1)"
    )


def add_workers(parser: argparse.ArgumentParser) -> None:
    """Add --seed, --workers and --scheduler."""
    add_seed(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=positive_int, metavar="N", help="threads (default: one a core)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def chosen_workers(args: argparse.Namespace) -> AbstractContextManager[Workers]:
    """Open the workers that `add_workers`'s flags ask for."""
    return open_workers(args.workers, scheduler=args.scheduler)


def error_progress(
    show: Callable[[str, int, int], None], stage: str, errors: int
) -> Callable[[Progress], None]:
    """Return a function that feeds a `progress_bar` a point's word errors out of `errors`."""

    def feed(state: Progress) -> None:
        show(f"{stage} at {state.point:g}", min(state.tally.word_errors, errors), errors)

    return feed

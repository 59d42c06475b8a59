"""Arguments that several commands share."""

import argparse
import math
from pathlib import Path
from typing import Any

from gdbf_cli.output import note
from gdbf_model import Design, GdbfError, load_design
from gdbf_model.cycle.frames import GIVING_WAY
from gdbf_model.files.designs import parse_value


def add_design(parser: argparse.ArgumentParser) -> None:
    """Add DESIGN and --set."""
    parser.add_argument("design", metavar="DESIGN", help="a preset, a .toml or a matrix file")
    add_overrides(parser)


def add_overrides(parser: argparse.ArgumentParser) -> None:
    """Add --set, and --mode, which is short for --set mode=NAME."""
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a design key with a TOML value or a bare word (repeatable)",
    )
    parser.add_argument(
        "--mode",
        action="append",
        dest="set",
        type="mode={!r}".format,
        metavar="NAME",
        help="decode in this one of the design's modes",
    )


def add_output(parser: argparse.ArgumentParser, kinds: str) -> None:
    """Add a required -o."""
    text = f"the file to write: {kinds}"
    parser.add_argument("-o", "--output", required=True, type=Path, metavar="FILE", help=text)


def add_outputs(parser: argparse.ArgumentParser, kinds: str) -> None:
    """Add a repeatable -o, which gives `args.output` as a list."""
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help=f"{kinds} (repeatable)",
    )


def overrides(args: argparse.Namespace) -> dict[str, Any]:
    """The keys that --set gave."""
    settings = {}
    for item in args.set:
        key, equals, value = item.partition("=")
        if not equals:
            raise GdbfError(f"--set {item}: expected KEY=VALUE")
        settings[key.strip()] = parse_value(value)
    return settings


def chosen_design(args: argparse.Namespace) -> Design:
    """The design that DESIGN and --set name. Says on standard error what was rounded."""
    design = load_design(args.design, **overrides(args))
    given = design.settings()
    for key, used in design.rounded().items():
        note(f"{key} = {given[key]} is rounded to {used} in hardware")
    return design


def note_source(design: Design) -> None:
    """Say for which source the figures of a design hold, if that matters."""
    if design.gives_way:
        note(GIVING_WAY)


def positive_int(text: str) -> int:
    """An argparse type: a count of at least 1, also written as 1e6."""
    return _whole_number(text, 1)


def natural_int(text: str) -> int:
    """An argparse type: a whole number of at least 0."""
    return _whole_number(text, 0)


def positive_float(text: str) -> float:
    """An argparse type: a finite number above 0."""
    if not 0 < _number(text) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
    return float(text)


def _whole_number(text: str, least: int) -> int:
    value = int(text) if text.isdecimal() else _number(text)
    if not (least <= value < 2**63 and value % 1 == 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to 2^63")
    return int(value)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan

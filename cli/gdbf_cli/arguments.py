"""Arguments that several commands share."""

import argparse
import math
import warnings
from pathlib import Path
from typing import Any

from gdbf_cli.output import note
from gdbf_model import Design, GdbfError, load_design
from gdbf_model.cycle.frames import GIVING_WAY
from gdbf_model.design.effects import roundings, unsuitable_defaults
from gdbf_model.files.toml import parse_value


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
        type=_mode_setting,
        metavar="NAME",
        help="decode in this one of the design's modes",
    )


def add_output(parser: argparse.ArgumentParser, kinds: str) -> None:
    """Add a required -o."""
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        type=Path,
        metavar="FILE",
        help=f"the file to write: {kinds}",
    )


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
    """Return the keys that --set gave, with their values."""
    settings = {}
    for item in args.set:
        key, equals, value = item.partition("=")
        if not equals:
            raise GdbfError(f"--set {item}: expected KEY=VALUE")
        settings[key.strip()] = parse_value(value)
    return settings


def chosen_design(args: argparse.Namespace, *, uses_defaults: bool = True) -> Design:
    """Load the design that DESIGN and --set name, and describe it as `describe_design` does."""
    design = load_design(args.design, **overrides(args))
    describe_design(args.design, design, uses_defaults=uses_defaults)
    return design


def describe_design(source: str, design: Design, *, uses_defaults: bool = True) -> None:
    """Say on standard error what the hardware rounds in the design from `source`.

    Defaults that do not suit its code draw a warning, if the command `uses_defaults`.
    """
    for key, (asked, used) in roundings(design).items():
        note(f"{key} = {asked} is rounded to {used} in hardware")
    if uses_defaults:
        for warning in unsuitable_defaults(design):
            warnings.warn(f"{source}: {warning}", stacklevel=1)


def note_source(design: Design) -> None:
    """Say for which source the figures of a design hold, if that matters."""
    if design.gives_way:
        note(GIVING_WAY)


def positive_int(text: str) -> int:
    """Parse an argument that is a count of at least 1, which may be written as 1e6."""
    return _whole_number(text, least=1)


def natural_int(text: str) -> int:
    """Parse an argument that is a whole number of at least 0."""
    return _whole_number(text, least=0)


def positive_float(text: str) -> float:
    """Parse an argument that is a finite number above 0."""
    value = _number_or_nan(text)
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
    return value


def _mode_setting(name: str) -> str:
    return f"mode={name!r}"


def _whole_number(text: str, *, least: int) -> int:
    # Plain digits do not pass through a float, which would round a large seed.
    value = int(text) if text.isdecimal() else _number_or_nan(text)
    if not least <= value < 2**63 or value % 1 != 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to 2^63")
    return int(value)


def _number_or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan

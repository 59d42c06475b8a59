"""gdbf suggest"""

import argparse
import time
import warnings
from typing import Any

from gdbf_cli.arguments import (
    add_design,
    add_output,
    describe_design,
    overrides,
    positive_float,
    positive_int,
)
from gdbf_cli.deadline import seconds_left
from gdbf_cli.output import note, print_json, progress_bar
from gdbf_cli.simulation import add_points, add_workers, chosen_workers
from gdbf_hw.synthesis.script import MAPPINGS
from gdbf_hw.synthesis.targets import TARGETS
from gdbf_model import Design, GdbfError, load_design
from gdbf_model.design.effects import PARAMETERS, ignored_settings
from gdbf_model.files.designs import check_design_path, stated_keys
from gdbf_model.files.matrices.keys import READING_KEYS
from gdbf_sim.explore.words import value_text
from gdbf_sim.suggest import Requirement, Suggestion, suggest
from gdbf_sim.suggest.requirement import SOURCES

_NOT_MET = 1


class _Target(argparse.Action):
    """Takes an FPGA family as the other commands do, and a number as --target-wer."""

    def __call__(self, parser: Any, args: Any, value: Any, flag: str | None = None) -> None:
        if value in TARGETS:
            args.target = value
            return
        try:
            args.target_wer = positive_float(value)
        except argparse.ArgumentTypeError:
            parser.error(f"--target {value!r} is neither a WER nor one of {', '.join(TARGETS)}")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Keys given with --set stay as they are. The exit status is 1 if a limit is missed or "
        "could not be confirmed, and the nearest design is then written all the same."
    )
    add_design(parser)
    add_points(parser)
    add_output(parser, "a design .toml")
    parser.add_argument(
        "--mbps", type=positive_float, metavar="RATE", help="the least Mb/s of information bits"
    )
    parser.add_argument(
        "--clock-mhz",
        type=positive_float,
        metavar="MHZ",
        help="your clock (default: 100 for a layered core, and 60 for a flooding one)",
    )
    parser.add_argument(
        "--lut-budget", type=positive_int, metavar="LUTS", help="the most LUTs for the decoder"
    )
    parser.add_argument(
        "--target-wer", type=positive_float, metavar="MOST", help="the highest WER at the point"
    )
    parser.add_argument(
        "--target",
        action=_Target,
        default="ecp5",
        metavar="FAMILY",
        help=f"{', '.join(TARGETS)} (default ecp5); a number is taken as --target-wer",
    )
    parser.add_argument(
        "--mapping",
        choices=MAPPINGS,
        default="lean",
        help="measure the area with gdbf's Yosys script (default), or with the stock one",
    )
    parser.add_argument(
        "--source",
        choices=SOURCES,
        default="waits",
        help="whether the source can wait (default), or needs a queue",
    )
    parser.add_argument(
        "--minutes", type=positive_float, default=5, metavar="TIME", help="wall time (default 5)"
    )
    parser.add_argument(
        "--keep",
        action="extend",
        type=lambda text: [key.strip() for key in text.split(",")],
        default=[],
        metavar="KEYS",
        help="hold these keys, with commas between them, at the design's values (repeatable)",
    )
    add_workers(parser)


def run(args: argparse.Namespace) -> int:
    began = time.monotonic()
    seconds = 60 * args.minutes
    requirement = _requirement(args)
    check_design_path(args.output)
    given = _given_design(args)
    kept = [key for key in overrides(args) if key not in READING_KEYS] + args.keep

    try:
        with chosen_workers(args) as workers, progress_bar() as show:

            def follow(stage: str) -> None:
                show(f"{stage} (seconds)", int(time.monotonic() - began), round(seconds))

            result = suggest(
                given,
                requirement,
                minutes=seconds_left(seconds, began, "cmaes") / 60,
                keep=kept,
                seed=args.seed,
                workers=workers,
                progress=follow,
            )
    except KeyboardInterrupt:
        note(f"no design was confirmed, so {args.output} is not written")
        raise

    result.save(args.output)
    describe_design(str(args.output), result.design, uses_defaults=False)
    for warning in ignored_settings(result.design, kept):
        warnings.warn(warning, stacklevel=1)
    if args.json:
        print_json(result.to_json())
        note(_verdict(result, args))
    else:
        _print_report(result, args)
    return 0 if result.met else _NOT_MET


def _requirement(args: argparse.Namespace) -> Requirement:
    if len(args.at) > 1:
        raise GdbfError("--at takes one point here, at which the link or the memory operates")
    return Requirement(
        point=args.at[0],
        mbps=args.mbps,
        clock_mhz=args.clock_mhz,
        lut_budget=args.lut_budget,
        target_wer=args.target_wer,
        source=args.source,
        target=args.target,
        mapping=args.mapping,
    )


def _given_design(args: argparse.Namespace) -> Design:
    """Load the design, without the warnings about a rule and parameters that are yet to change."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(has no effect|has dropped its|were chosen for)")
        design = load_design(args.design, **overrides(args))
    if "channel" not in {*stated_keys(args.design), *overrides(args)} and not design.modes:
        note(f"the channel is {design.channel}; for soft input, give --set channel=awgn")
    if len(design.modes) > 1 and not design.mode:
        note(f"the requirement is for the mode {design.mode_names[0]}; --mode takes another")
    return design


def _print_report(result: Suggestion, args: argparse.Namespace) -> None:
    paragraphs = [
        [*map(str, result.choices), *_changes(result, stated_keys(args.design))],
        result.figures(),
        [*result.verdicts(), *result.remarks, _verdict(result, args)],
    ]
    print("\n\n".join("\n".join(lines) for lines in paragraphs))


def _changes(result: Suggestion, stated: list[str]) -> list[str]:
    """Return a line on the keys of the user's file or preset that now have other values."""
    changes = {key: values for key, values in result.changes.items() if key in stated}
    clauses = []
    for key, (old, new) in changes.items():
        if key not in (*PARAMETERS, "modes") or key == "sample_bits":
            clauses.append(f"{key} from {value_text(old)} to {value_text(new)}")
    parameters = [key for key in changes if key in PARAMETERS and key != "sample_bits"]
    if parameters:
        clauses.append(f"the values of {', '.join(parameters)}")
    elif "modes" in changes:
        clauses.append("the parameters of the mode")
    if not clauses:
        return []
    return [f"Changed: {'; '.join(clauses)}. --keep holds a key."]


def _verdict(result: Suggestion, args: argparse.Namespace) -> str:
    if result.met:
        return f"The requirement is met. The design is in {args.output}."
    if result.binding:
        return f"The requirement is not met. The nearest design is in {args.output}."
    return f"The requirement is not confirmed. The design is in {args.output}."

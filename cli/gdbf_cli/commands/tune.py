"""gdbf tune"""

import argparse
import time
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gdbf_cli.arguments import add_design, chosen_design, note_source, positive_float, positive_int
from gdbf_cli.choices import key_values
from gdbf_cli.deadline import seconds_left
from gdbf_cli.output import note, print_json, print_table, progress_bar
from gdbf_cli.simulation import add_period, add_points, add_workers, chosen_workers
from gdbf_model import Design, GdbfError, save_design
from gdbf_model.design.effects import common_cause
from gdbf_model.files.designs import check_design_path
from gdbf_model.files.guard import note_update
from gdbf_sim.campaign import Tally, line_rate
from gdbf_sim.campaign.rounding import interval_text
from gdbf_sim.explore.words import settings_text, value_text, wer_text
from gdbf_sim.floor import Estimate
from gdbf_sim.tune import Tuning, tune
from gdbf_sim.tune.keys import held
from gdbf_sim.tune.tuner import Condition
from gdbf_sim.tune.tuners import score_bits, tuned_keys


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    add_points(parser)
    parser.epilog = "The first point is tuned for. At any others the winner must be no worse."
    parser.add_argument(
        "--minutes", type=positive_float, default=2, metavar="N", help="wall time (default 2)"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write the design to use to this .toml"
    )
    parser.add_argument(
        "--choose",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="let a key take just these values: frees sample_bits, say, or pins delta (repeatable)",
    )
    parser.add_argument(
        "--keep",
        action="extend",
        type=lambda text: [key.strip() for key in text.split(",")],
        default=[],
        metavar="KEY,KEY",
        help="hold these keys at the start's values (repeatable)",
    )
    parser.add_argument(
        "--score-bits",
        type=positive_int,
        metavar="N",
        help="try only designs whose score is at most this wide, which bounds the area",
    )
    parser.add_argument(
        "--floor-at",
        type=positive_float,
        metavar="P",
        help="weigh the floor at this point too, and reject a winner whose estimate is worse",
    )
    add_period(parser)
    parser.add_argument(
        "--gain-error",
        type=positive_float,
        default=0.0,
        metavar="SHARE",
        help="tune to stand a gain that is off by this share either way, such as 0.2",
    )
    add_workers(parser)


def run(args: argparse.Namespace) -> int:
    began = time.monotonic()
    seconds = 60 * args.minutes
    if args.design.endswith(".toml"):
        note_update(Path(args.design))
    start = chosen_design(args, uses_defaults=False)
    chosen = key_values("--choose", args.choose)
    _warn_of_ignored_choices(start, chosen)
    choices = held(start, args.keep, chosen)
    _note_conditions(start, args.period)
    if args.output:
        check_design_path(args.output)
    keys = list(dict.fromkeys([*tuned_keys(start), *choices]))

    best: Design | None = None
    try:
        with chosen_workers(args) as workers, progress_bar() as show:

            def follow(stage: str, design: Design | None) -> None:
                nonlocal best
                best = design
                show(f"{stage} (seconds)", int(time.monotonic() - began), round(seconds))

            result = tune(
                start,
                args.at,
                minutes=seconds_left(seconds, began, "optuna") / 60,
                choices=choices,
                most_score_bits=args.score_bits,
                seed=args.seed,
                workers=workers,
                progress=follow,
                floor_at=args.floor_at,
                period=args.period,
                gain_error=args.gain_error,
            )
    except KeyboardInterrupt:
        if best is not None:
            settings = {key: best.settings()[key] for key in keys}
            note(f"the best so far, not confirmed and not written: {settings_text(settings)}")
        raise

    _save(args, result)
    if args.json:
        print_json(result.to_json())
        note(_verdict(result, args.output))
    else:
        _print_comparison(result, keys)
        print(f"\n{result.search_summary()}")
        print(_verdict(result, args.output))
    return 0


def _warn_of_ignored_choices(start: Design, choices: Mapping[str, Sequence[Any]]) -> None:
    for key, values in choices.items():
        try:
            designs = [start.replace(**{key: value}) for value in values]
        except GdbfError:
            continue  # The search refuses a bad choice, and says why.
        cause = common_cause(designs, key)
        if cause:
            warnings.warn(f"--choose {key} has no effect on the start: {cause}", stacklevel=1)


def _note_conditions(start: Design, period: int | None) -> None:
    if len(start.modes) > 1 and not start.mode:
        note(f"tuning the mode {start.mode_names[0]}; --mode takes another")
    if period:
        for condition in line_rate.conditions(start, period):
            note(condition)
    else:
        note_source(start)


def _save(args: argparse.Namespace, result: Tuning) -> None:
    if not args.output:
        return
    in_place = args.output.resolve() == Path(args.design).resolve()
    if in_place and not result.improved and not args.set:
        return  # A start that is kept in its own file keeps its comments too.
    save_design(result.design.replace(mode=""), args.output)


def _print_comparison(result: Tuning, keys: list[str]) -> None:
    headings = ["", "start"]
    designs = [result.start]
    if result.candidate:
        headings.append("found")
        designs.append(result.candidate)

    rows = []
    for key in keys:
        rows.append([key, *(value_text(design.settings()[key]) for design in designs)])
    rows.append(["score bits", *(str(score_bits(design)) for design in designs)])
    for condition, pair in result.counts.items():
        rows += _count_rows(condition, [tally for tally in pair if tally])
    if result.floors:
        rows += _floor_rows([result.floors.start, result.floors.candidate])
    print_table(headings, rows)


def _count_rows(condition: Condition, tallies: list[Tally]) -> list[list[str]]:
    heading = f"WER at {condition.point:g}"
    if condition.gain != 1:
        heading += f", gain {condition.gain:g}"
    return [
        [heading, *map(wer_text, tallies)],
        ["  95% interval", *(interval_text(*tally.interval) for tally in tallies)],
        ["  errors/frames", *(f"{tally.word_errors:,}/{tally.frames:,}" for tally in tallies)],
        ["  iterations", *(f"{tally.mean_iterations:.1f}" for tally in tallies)],
    ]


def _floor_rows(floors: list[Estimate]) -> list[list[str]]:
    rates = [f"{floor.wer:.2e}" if floor.wer else "bounds only" for floor in floors]
    return [
        [f"estimate at {floors[0].point:g}", *rates],
        ["  95% interval", *(interval_text(floor.wer_low, floor.wer_high) for floor in floors)],
    ]


def _verdict(result: Tuning, output: Path | None) -> str:
    if not result.improved:
        cause = result.why_not_improved()
        kept = f"The start is kept in {output}." if output else "The start is kept."
        return f"The best design found is no better than the start: {cause}. {kept}"

    sentences = [result.why_improved()]
    sentences.append(f"The design is in {output}." if output else "Give -o FILE to save it.")
    if result.floors and result.floors.is_rough:
        sentences.append(
            "Its floor looks no worse, but only on rough estimates: check with `floor`."
        )
    return " ".join(sentences)

"""gdbf tune"""

import argparse
import importlib
import time
from pathlib import Path

from gdbf_cli.arguments import add_design, chosen_design, note_source, positive_float, positive_int
from gdbf_cli.choices import key_values
from gdbf_cli.output import note, print_json, print_table, progress_bar
from gdbf_cli.simulation import add_points, add_workers, chosen_workers
from gdbf_model import Design, GdbfError, save_design
from gdbf_model.files.guard import note_update
from gdbf_model.files.storage import check_place
from gdbf_sim.campaign.rounding import interval_text
from gdbf_sim.explore.words import point_text, settings_text, value_text, wer_text
from gdbf_sim.tune import Tuning, tune
from gdbf_sim.tune.space import score_bits, tuned_keys

_SPARE_SECONDS = 2.5
"""CPU time for starting Python, for the batches in flight at the end, and for leaving."""
_FEW_ERRORS, _FEW_FRAMES = 20, 100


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
        "--score-bits",
        type=positive_int,
        metavar="N",
        help="try only designs whose score is at most this wide, which bounds the area",
    )
    parser.add_argument(
        "--floor-at",
        type=positive_float,
        metavar="P",
        help="reject a winner whose estimated WER at this crossover is worse (BSC only)",
    )
    add_workers(parser)


def run(args: argparse.Namespace) -> int:
    began, seconds = time.monotonic(), 60 * args.minutes
    if args.design.endswith(".toml"):
        note_update(Path(args.design))
    start, choices = chosen_design(args), key_values("--choose", args.choose)
    note_source(start)
    if args.output:
        if args.output.suffix != ".toml":
            raise GdbfError(f"{args.output}: a design file's name ends in .toml")
        check_place(args.output)
    best: Design | None = None
    try:
        with chosen_workers(args) as workers, progress_bar() as show:

            def follow(stage: str, design: Design | None) -> None:
                nonlocal best
                best = design
                show(f"{stage} (seconds)", int(time.monotonic() - began), round(seconds))

            left = 0.98 * seconds - _SPARE_SECONDS * _slowdown() - (time.monotonic() - began)
            result = tune(
                start,
                args.at,
                max(left, seconds / 4) / 60,
                choices=choices,
                most_score_bits=args.score_bits,
                seed=args.seed,
                workers=workers,
                progress=follow,
                floor_at=args.floor_at,
            )
    except KeyboardInterrupt:
        if best is not None:
            settings = {key: best.settings()[key] for key in (*tuned_keys(start), *choices)}
            note(f"the best so far, not confirmed and not written: {settings_text(settings)}")
        raise
    # A start that is kept in its own file keeps its comments too.
    in_place = args.output and args.output.resolve() == Path(args.design).resolve()
    if args.output and (result.improved or args.set or not in_place):
        save_design(result.design.replace(mode=""), args.output)
    if args.json:
        print_json(result.to_json())
        note(_verdict(result, args.output))
    else:
        _print_comparison(result, list(dict.fromkeys((*tuned_keys(start), *choices))))
        print(_verdict(result, args.output))
    return 0


def _slowdown() -> float:
    """Wall time over CPU time on this machine just now, from an import that is needed anyway."""
    wall, cpu = time.monotonic(), time.thread_time()
    importlib.import_module("optuna")
    return max((time.monotonic() - wall) / max(time.thread_time() - cpu, 0.05), 1)


def _print_comparison(result: Tuning, keys: list[str]) -> None:
    designs = [result.start, *([result.candidate] if result.candidate else [])]
    rows = [[key, *(value_text(design.settings()[key]) for design in designs)] for key in keys]
    rows.append(["score bits", *(str(score_bits(design)) for design in designs)])
    for point, pair in result.confirmation.items():
        tallies = [tally for tally in pair if tally]
        rows += [
            [f"WER at {point:g}", *map(wer_text, tallies)],
            ["  95% interval", *(interval_text(*tally.interval) for tally in tallies)],
            ["  errors/frames", *(f"{tally.word_errors:,}/{tally.frames:,}" for tally in tallies)],
            ["  iterations", *(f"{tally.mean_iterations:.1f}" for tally in tallies)],
        ]
    if result.floors:
        both = (result.floors.start, result.floors.candidate)
        rates = (f"{floor.wer:.2e}" if floor.wer else "bounds only" for floor in both)
        rows += [
            [f"estimate at {both[0].point:g}", *rates],
            ["  95% interval", *(interval_text(floor.wer_low, floor.wer_high) for floor in both)],
        ]
    print_table(["", "start", "found"][: 1 + len(designs)], rows)
    loops = f"Mean loop {result.loop_length:.1f}" if result.loop_length else "No loops measured"
    loops += f"; momentum lengths began at {result.lengths[0]} to {result.lengths[1]}. "
    print(
        f"\n{loops * (not result.start.layers)}"
        f"{result.trials} trials at {point_text(result.start.channel, result.search_point)}, "
        f"{result.pruned} pruned. Fresh noise: --seed {result.confirmation_seed}."
    )


def _verdict(result: Tuning, output: Path | None) -> str:
    if result.improved:
        where = f" It is in {output}." if output else " Give -o FILE to save it."
        if result.floors and (result.floors.start.doubt or result.floors.candidate.doubt):
            where += " Its floor looks no worse, but only on rough estimates: check with `floor`."
        return f"The design found is better than the start on fresh noise.{where}"
    old, _ = next(iter(result.confirmation.values()))
    if result.floors:
        unknown = not result.floors.start.wer_low or not result.floors.candidate.wer_low
        problem = "could not be compared in the time" if unknown else "is estimated to be worse"
        cause = f"its floor at crossover {result.floors.start.point:g} {problem}"
    elif result.worse_at:
        cause = f"it is worse at {point_text(result.start.channel, result.worse_at[0])}"
    elif old.frames < _FEW_FRAMES:
        cause = "too few frames fit in the time, so give more --minutes or fewer max_iterations"
    elif old.word_errors < _FEW_ERRORS and not result.start.layers:
        cause = "errors are too rare to tell, so give more --minutes or a noisier point"
    elif result.candidate:
        cause = "the difference is inside the intervals"
    else:
        cause = "the start won the search"
    where = f" in {output}" if output else ""
    return f"The best design found is no better than the start: {cause}. The start is kept{where}."

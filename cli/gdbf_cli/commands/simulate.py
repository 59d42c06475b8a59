"""gdbf simulate"""

import argparse
import dataclasses
import warnings
from pathlib import Path

from gdbf_cli.arguments import add_design, add_outputs, chosen_design, note_source, positive_int
from gdbf_cli.live_table import (
    HEADER,
    LINE_HEADER,
    RETRY_HEADER,
    cells,
    histogram_rows,
    line_cells,
    live_table,
    retry_cells,
)
from gdbf_cli.output import note, print_json, print_table
from gdbf_cli.simulation import (
    add_period,
    add_points,
    add_stop,
    add_workers,
    chosen_stop,
    chosen_workers,
)
from gdbf_model import Design, GdbfError
from gdbf_model.files.storage import check_place
from gdbf_sim.campaign import Progress, Run, line_rate, load_run, simulate
from gdbf_sim.campaign.clipping import MUCH_CLIPPING, clipped_share
from gdbf_sim.campaign.exports import Outputs, save_failures
from gdbf_sim.campaign.retries import retries
from gdbf_sim.campaign.tally import MAX_FAILURES
from gdbf_sim.engines import DECODERS
from gdbf_sim.engines.batches import RETRY


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    add_points(parser)
    parser.add_argument(
        "--decoder",
        choices=(*DECODERS, RETRY),
        help="default: the exact hardware; or for modes, without --mode, a retry in each in turn",
    )
    add_period(parser)
    add_stop(parser)
    add_workers(parser)
    add_outputs(
        parser,
        "a .json run that later commands extend, a .csv, a plot (.png, .svg, .pdf), "
        "or a folder for all three",
    )
    parser.add_argument("--restart", action="store_true", help="discard the stored run")
    parser.add_argument(
        "--histogram", action="store_true", help="print frames by iterations, latency and queue"
    )
    parser.add_argument(
        "--save-failures", type=Path, metavar="FILE", help="write failing frames for replay"
    )
    parser.add_argument(
        "--max-failures",
        type=positive_int,
        default=100,
        metavar="N",
        help=f"frames to save from each point (default 100, at most {MAX_FAILURES})",
    )


def run(args: argparse.Namespace) -> int:
    design = chosen_design(args)
    tries_all = len(design.modes) > 1 and not design.mode and not args.period
    args.decoder = args.decoder or (RETRY if tries_all else "hardware")
    if args.decoder == RETRY:
        note(f"each frame tries the modes {', '.join(design.mode_names)} in turn; --mode takes one")
    if args.period:
        limit = line_rate.at_period(design, args.period).max_iterations
        if limit < design.max_iterations:
            note(f"without a queue, this period takes a core with max_iterations = {limit}")
        if design.gives_way:
            note(f"these figures hold for a source that begins a frame every {args.period} clocks")
    else:
        note_source(design)
    if punctured := len(design.framing.punctured):
        note(f"nothing is sent for the {punctured:,} punctured bits")
    outputs = Outputs.by_extension(args.output)
    if args.max_failures > MAX_FAILURES:
        raise GdbfError(f"--max-failures {args.max_failures}: the limit is {MAX_FAILURES}")
    if args.save_failures:
        check_place(args.save_failures)
        if args.save_failures.resolve() in (path.resolve() for path in outputs):
            raise GdbfError(f"{args.save_failures}: named for both the results and the failures")

    states: dict[float, Progress] = {}
    empty = Run.empty(design, args.decoder, args.seed, args.period)
    with outputs.claimed(empty, restart=args.restart):
        try:
            _simulate(args, design, outputs.run, states)
        except KeyboardInterrupt:
            if any(state.tally.frames for state in states.values()):
                _report(args, design, outputs, states)
            note("the same command resumes from here")
            raise
        _report(args, design, outputs, states)
    return 0


def _simulate(
    args: argparse.Namespace, design: Design, file: Path | None, states: dict[float, Progress]
) -> None:
    with chosen_workers(args) as workers, live_table(states, design.framing.out_length) as show:

        def follow(state: Progress) -> None:
            if state.point not in states and state.tally.frames:
                note(f"{state.point:g}: resuming after {state.tally.frames:,} stored frames")
            states[state.point] = state
            show(state)

        simulate(
            design,
            args.at,
            chosen_stop(args),
            decoder=args.decoder,
            seed=args.seed,
            workers=workers,
            file=file,
            restart=args.restart,
            progress=follow,
            period=args.period,
        )


def _report(
    args: argparse.Namespace, design: Design, outputs: Outputs, states: dict[float, Progress]
) -> None:
    begun = [state for state in states.values() if state.tally.frames]
    result = dataclasses.replace(
        Run.empty(design, args.decoder, args.seed, args.period),
        points={state.point: state.tally for state in begun},
    )
    if args.json:
        stored = result.to_json()
        for entry, state in zip(stored["points"], begun, strict=True):
            entry.update(frames_per_second=state.speed, stopped_by=state.stopped_by)
            entry["clipped"] = clipped_share(design, state.point) * (args.decoder == "hardware")
            if args.decoder == RETRY:
                entry |= dataclasses.asdict(retries(design, state.tally))
            if args.period:
                entry["load"] = line_rate.load(design, args.period, state.tally)
        print_json(stored | _frame(design))
    else:
        _print(args, design, begun)
    for state in begun if args.period else ():
        for caution in line_rate.cautions(design, args.period, state.tally):
            warnings.warn(f"at {state.point:g}, {caution}", stacklevel=1)
    clipped = max((clipped_share(design, state.point) for state in begun), default=0)
    if clipped > MUCH_CLIPPING and args.decoder == "hardware":
        message = (
            f"{clipped:.0%} of the samples are clipped: lower energy_scale or raise sample_bits"
        )
        warnings.warn(message, stacklevel=1)
    # Tables and plots show the whole stored run, with the points of earlier commands.
    kept = outputs.run and outputs.run.is_file() and load_run(outputs.run, to_update=True)
    outputs.export(kept or result, restart=args.restart)
    if args.save_failures:
        saved = save_failures(design, result, args.save_failures, args.max_failures)
        note(f"{args.save_failures}: {saved} failing frames")


def _frame(design: Design) -> dict[str, object]:
    """Hard input needs no rate, so it is simulated even where the rank is out of reach."""
    try:
        return {"frame": design.framing.sizes()}
    except GdbfError:
        return {"frame": None}


def _print(args: argparse.Namespace, design: Design, begun: list[Progress]) -> None:
    print_table(HEADER, (cells(state, design.framing.out_length) for state in begun))
    if args.decoder == RETRY:
        print()
        print_table(
            RETRY_HEADER, (retry_cells(it.point, retries(design, it.tally)) for it in begun)
        )
    if args.period:
        print()
        loads = (line_rate.load(design, args.period, state.tally) for state in begun)
        print_table(LINE_HEADER, map(line_cells, begun, loads))
    for state in begun if args.histogram else ():
        histograms = {"iterations": state.tally.histogram}
        if line := state.tally.line:
            histograms |= {"latency": line.latency, "waiting": line.queue}
        for name, histogram in histograms.items():
            print(f"\nat {state.point:g}")
            print_table((name, "frames", "share", ""), histogram_rows(histogram))

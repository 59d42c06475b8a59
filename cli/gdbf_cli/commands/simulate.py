"""gdbf simulate"""

import argparse
import dataclasses
import warnings
from functools import partial
from typing import Any

from gdbf_cli import live_table
from gdbf_cli.arguments import add_design, chosen_design, note_source
from gdbf_cli.counting import Counting, add_results
from gdbf_cli.output import note, print_table
from gdbf_cli.simulation import add_period, add_points, add_stop, add_workers, chosen_workers
from gdbf_model import Design
from gdbf_sim.campaign import Progress, Run, line_rate
from gdbf_sim.campaign.clipping import MUCH_CLIPPING, clipped_share
from gdbf_sim.campaign.paced import open_stream
from gdbf_sim.campaign.retries import retries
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
    add_results(parser)
    parser.add_argument(
        "--histogram", action="store_true", help="print frames by iterations, latency and queue"
    )


def run(args: argparse.Namespace) -> int:
    design = chosen_design(args)
    tries_all = len(design.modes) > 1 and not design.mode and not args.period
    args.decoder = args.decoder or (RETRY if tries_all else "hardware")
    _note_subject(args, design)
    counting = Counting(args, design, Run.empty(design, args.decoder, args.seed, args.period))
    counting.count(
        partial(open_stream, design, args.decoder, seed=args.seed, period=args.period),
        chosen_workers(args),
        partial(_figures, args, design),
        lambda: _print_more(args, design, counting.begun),
    )
    _warn(args, design, counting.begun)
    return 0


def _note_subject(args: argparse.Namespace, design: Design) -> None:
    if args.decoder == RETRY and design.modes:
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


def _figures(args: argparse.Namespace, design: Design, state: Progress) -> dict[str, Any]:
    figures = {"clipped": clipped_share(design, state.point) * (args.decoder == "hardware")}
    if args.decoder == RETRY:
        figures |= dataclasses.asdict(retries(design, state.tally))
    if args.period:
        figures["load"] = line_rate.load(design, args.period, state.tally)
    return figures


def _print_more(args: argparse.Namespace, design: Design, begun: list[Progress]) -> None:
    if args.decoder == RETRY:
        print()
        rows = (live_table.retry_cells(it.point, retries(design, it.tally)) for it in begun)
        print_table(live_table.RETRY_HEADER, rows)
    if args.period:
        print()
        loads = (line_rate.load(design, args.period, state.tally) for state in begun)
        print_table(live_table.LINE_HEADER, map(live_table.line_cells, begun, loads))
    for state in begun if args.histogram else ():
        histograms = {"iterations": state.tally.histogram}
        if line := state.tally.line:
            histograms |= {"latency": line.latency, "waiting": line.queue}
        for name, histogram in histograms.items():
            print(f"\nat {state.point:g}")
            print_table((name, "frames", "share", ""), live_table.histogram_rows(histogram))


def _warn(args: argparse.Namespace, design: Design, begun: list[Progress]) -> None:
    for state in begun if args.period else ():
        for caution in line_rate.cautions(design, args.period, state.tally):
            warnings.warn(f"at {state.point:g}, {caution}", stacklevel=1)
    clipped = max((clipped_share(design, state.point) for state in begun), default=0)
    if clipped > MUCH_CLIPPING and args.decoder == "hardware":
        advice = "lower energy_scale or raise sample_bits"
        warnings.warn(f"{clipped:.0%} of the samples are clipped: {advice}", stacklevel=1)

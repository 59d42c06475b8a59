"""gdbf measure"""

import argparse
from contextlib import ExitStack
from pathlib import Path

from gdbf_cli.arguments import add_design, chosen_design, note_source
from gdbf_cli.counting import Counting, add_results
from gdbf_cli.output import note, print_table, progress_bar
from gdbf_cli.simulation import add_points, add_seed, add_stop
from gdbf_model import GdbfError
from gdbf_model.selftest.plan import SelfTestPlan
from gdbf_sim.board.link import BoardLink, CoreFault
from gdbf_sim.board.ports import SIMULATED, open_port
from gdbf_sim.board.stream import DECODER, BoardStream, check_point, empty_run
from gdbf_sim.campaign import Progress, Stop, open_workers
from gdbf_sim.cosim.given import read_verilog

_DEFAULT_STOP = Stop(errors=100, frames=10**13)
_REPLAYED = 8
"""Of the failures at each point."""


def configure(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument(
        "--port",
        required=True,
        help="the board's serial port, such as /dev/ttyUSB1 or COM4; or sim for a simulated board",
    )
    add_points(parser)
    add_stop(parser, _DEFAULT_STOP)
    add_seed(parser)
    add_results(parser)
    parser.add_argument(
        "--verilog", type=Path, metavar="FILE", help="with --port sim, the core to simulate"
    )


def run(args: argparse.Namespace) -> int:
    design = chosen_design(args)
    plan = SelfTestPlan(design)
    for point in args.at:
        check_point(plan, point)
    if args.verilog and args.port != SIMULATED:
        raise GdbfError("--verilog is for --port sim: a board runs the core of its bitstream")
    verilog = read_verilog(args.verilog, design, design.name).text if args.verilog else None
    counting = Counting(args, design, empty_run(plan, args.seed))
    note_source(design)
    with ExitStack() as stack:
        with progress_bar() as progress:
            port = stack.enter_context(open_port(args.port, plan, verilog, progress))
        try:
            faults = _measure(args, BoardLink(port, args.port, plan), counting)
        except CoreFault as fault:
            faults = [str(fault)]
    for problem in faults:
        note(f"FAILED: {problem}")
    return 1 if faults else 0


def _measure(args: argparse.Namespace, link: BoardLink, counting: Counting) -> list[str]:
    """Count and report. Gives what shows that the core differs from the model."""

    def stream_at(point: float) -> BoardStream:
        return BoardStream(link.plan.design, DECODER, float(point), args.seed, link)

    def print_clocks() -> None:
        print()
        print_table(("point", "clocks a frame"), map(_clock_cells, counting.begun))

    faults = [] if link.passed else [f"{link.name}: the board's power-on test did not pass"]
    counting.count(stream_at, open_workers(1), lambda _: {"passed": link.passed}, print_clocks)
    for state in counting.begun:
        if frames := stream_at(state.point).wrongly_failed(state.tally.failures[:_REPLAYED]):
            where = f"frame {frames[0]:,} at {state.point:g}"
            faults.append(f"{link.name}: the board got {where} wrong, and the model does not")
    return faults


def _clock_cells(state: Progress) -> list[str]:
    return [f"{state.point:g}", f"{state.tally.clocks / state.tally.frames:,.2f}"]

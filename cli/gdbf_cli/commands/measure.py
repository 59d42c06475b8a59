"""gdbf measure"""

import argparse
from contextlib import ExitStack
from pathlib import Path

from gdbf_cli.arguments import add_design, chosen_design, note_source
from gdbf_cli.counting import Counting, add_results
from gdbf_cli.output import note, print_table, progress_bar
from gdbf_cli.simulation import add_points, add_seed, add_stop
from gdbf_sim.board.link import CoreFault
from gdbf_sim.board.measuring import BoardExperiment
from gdbf_sim.campaign import Progress, Stop, open_workers

_DEFAULT_STOP = Stop(errors=100, frames=10**13)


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
    experiment = BoardExperiment(design, args.at, args.port, args.seed, args.verilog)
    counting = Counting(args, design, experiment.empty_run)
    note_source(design)
    try:
        faults = _count(experiment, counting)
    except CoreFault as fault:
        faults = [str(fault)]
    for problem in faults:
        note(f"FAILED: {problem}")
    return 1 if faults else counting.exit_status()


def _count(experiment: BoardExperiment, counting: Counting) -> list[str]:
    """Count with a live table, and return what shows that the core differs from the model."""
    with ExitStack() as stack:
        with progress_bar() as progress:
            board = stack.enter_context(experiment.connect(progress))

        def figures(_: Progress) -> dict[str, bool]:
            return {"passed": board.link.passed}

        def print_clocks() -> None:
            print()
            print_table(("point", "clocks a frame"), map(_clock_cells, counting.begun))

        counting.count(board.stream_at, open_workers(1), figures, print_clocks)
        return board.faults({state.point: state.tally for state in counting.begun})


def _clock_cells(state: Progress) -> list[str]:
    return [f"{state.point:g}", f"{state.tally.clocks / state.tally.frames:,.2f}"]

"""What `cosim` and `regress` share."""

import argparse
from pathlib import Path

from gdbf_cli.arguments import positive_int
from gdbf_sim.cosim import Outcome
from gdbf_sim.cosim.run import FAILURES


def add_verification(parser: argparse.ArgumentParser) -> None:
    """Add --frames, --junit and --failures."""
    parser.add_argument(
        "--frames", type=positive_int, default=100, metavar="N", help="frames a run (default 100)"
    )
    parser.add_argument("--junit", type=Path, metavar="FILE", help="write a JUnit XML report")
    parser.add_argument(
        "--failures",
        type=Path,
        default=FAILURES,
        metavar="DIR",
        help="where a mismatch leaves its waveform (default %(default)s)",
    )


def print_failure(outcome: Outcome) -> None:
    print(f"\nFAILED {outcome.design}: {outcome.problem}")
    if outcome.report:
        print(f"Waveform: {outcome.report.waveform}")
    print(f"Replay:   {outcome.replay}")

"""What `simulate` and `measure` share: the live table, the files, and resuming."""

import argparse
import dataclasses
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from gdbf_cli.arguments import add_outputs, positive_float, positive_int
from gdbf_cli.live_table import HEADER, cells, live_table
from gdbf_cli.output import note, print_json, print_table
from gdbf_cli.simulation import chosen_stop
from gdbf_cli.unused import warn_of_flags
from gdbf_model import Design, GdbfError
from gdbf_sim.campaign import Progress, Run, Workers
from gdbf_sim.campaign.curves import count_run
from gdbf_sim.campaign.exports import RunFiles, save_failures
from gdbf_sim.campaign.reports import PointFigures, missed_limit, run_report, run_so_far
from gdbf_sim.campaign.stream import Stream
from gdbf_sim.campaign.tally import MAX_FAILURES


def add_results(parser: argparse.ArgumentParser) -> None:
    """Add -o, --restart, --save-failures, --max-failures and --wer-limit."""
    add_outputs(
        parser,
        "a .json run that later commands extend, a .csv, a plot (.png, .svg, .pdf), "
        "or a folder for all three",
    )
    parser.add_argument("--restart", action="store_true", help="discard the stored run")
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
    parser.add_argument(
        "--wer-limit",
        type=positive_float,
        metavar="WER",
        help="exit with status 1 unless each point's whole 95%% interval is within this",
    )


class Counting:
    """One command's run. Making it refuses outputs that could not be written."""

    def __init__(self, args: argparse.Namespace, design: Design, empty: Run) -> None:
        self._args = args
        self._design = design
        self._empty = empty
        self._states: dict[float, Progress] = {}

        self._files = RunFiles.by_extension(args.output)
        if args.max_failures > MAX_FAILURES:
            raise GdbfError(f"--max-failures {args.max_failures}: the limit is {MAX_FAILURES}")
        if args.wer_limit and args.wer_limit >= 1:
            raise GdbfError(f"--wer-limit {args.wer_limit:g}: must be below 1")
        if args.save_failures:
            self._files.check_failures_file(args.save_failures)
        else:
            warn_of_flags(args, ["--max-failures"], "no frame is saved without --save-failures")

    @property
    def begun(self) -> list[Progress]:
        """The points that have frames."""
        return [state for state in self._states.values() if state.tally.frames]

    def count(
        self,
        stream_at: Callable[[float], Stream],
        workers: AbstractContextManager[Workers],
        figures: PointFigures,
        print_more: Callable[[], None],
    ) -> None:
        """Count and report, also what there is when the counting is cut short.

        `figures` adds to a point's JSON, and `print_more` to the table.
        """
        args = self._args

        def report() -> None:
            self._add_figures(stream_at)
            self._print(figures, print_more)
            self._write(stream_at)

        with (
            self._files.claimed(self._empty, restart=args.restart),
            self._reporting(report),
            workers as pool,
            live_table(self._states, self._design.framing.out_length) as show,
        ):

            def follow(state: Progress) -> None:
                if state.point not in self._states and state.tally.frames:
                    note(f"{state.point:g}: resuming after {state.tally.frames:,} stored frames")
                self._states[state.point] = state
                show(state)

            count_run(
                self._empty,
                stream_at,
                args.at,
                chosen_stop(args),
                workers=pool,
                file=self._files.run,
                restart=args.restart,
                progress=follow,
            )

    def exit_status(self) -> int:
        """Name each point that misses --wer-limit, and return 1 if any does."""
        limit = self._args.wer_limit
        if limit is None:
            return 0
        status = 0
        for state in self._states.values():
            if cause := missed_limit(state.tally, limit):
                note(f"FAILED: at {state.point:g}, {cause}")
                status = 1
        return status

    @contextmanager
    def _reporting(self, report: Callable[[], None]) -> Iterator[None]:
        """Call `report` at the end, and after an interruption or an error if there are frames."""
        try:
            yield
        except (KeyboardInterrupt, GdbfError) as ending:
            if self.begun:
                report()
            if self.begun or isinstance(ending, KeyboardInterrupt):
                note("the same command resumes from here")
            raise
        report()

    def _add_figures(self, stream_at: Callable[[float], Stream]) -> None:
        """Give a point that was cut short the figures that it would have got at its end."""
        for state in self.begun:
            if not state.stopped_by:
                tally = stream_at(state.point).with_figures(state.tally)
                self._states[state.point] = dataclasses.replace(state, tally=tally)

    def _print(self, figures: PointFigures, print_more: Callable[[], None]) -> None:
        if self._args.json:
            print_json(run_report(self._design, self._empty, self.begun, figures))
            return
        bits_out = self._design.framing.out_length
        print_table(HEADER, (cells(state, bits_out) for state in self.begun))
        print_more()

    def _write(self, stream_at: Callable[[float], Stream]) -> None:
        args = self._args
        self._files.export(run_so_far(self._empty, self.begun), restart=args.restart)
        if args.save_failures:
            points = [(stream_at(state.point), state.tally) for state in self.begun]
            saved = save_failures(self._design, points, args.save_failures, args.max_failures)
            note(f"{args.save_failures}: {saved} failing frames")

"""What `simulate` and `measure` share: the live table, the files, and resuming."""

import argparse
import dataclasses
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from gdbf_cli.arguments import add_outputs, positive_int
from gdbf_cli.live_table import HEADER, cells, live_table
from gdbf_cli.output import note, print_json, print_table
from gdbf_cli.simulation import chosen_stop
from gdbf_model import Design, GdbfError
from gdbf_model.files.storage import check_place
from gdbf_sim.campaign import Progress, Run, Workers, load_run
from gdbf_sim.campaign.curves import count_run
from gdbf_sim.campaign.exports import Outputs, save_failures
from gdbf_sim.campaign.stream import Stream
from gdbf_sim.campaign.tally import MAX_FAILURES


def add_results(parser: argparse.ArgumentParser) -> None:
    """Add -o, --restart, --save-failures and --max-failures."""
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


class Counting:
    """One command's run. Making it refuses outputs that could not be written."""

    def __init__(self, args: argparse.Namespace, design: Design, empty: Run) -> None:
        self._args, self._design, self._empty = args, design, empty
        self._outputs, self._states = Outputs.by_extension(args.output), dict[float, Progress]()
        if args.max_failures > MAX_FAILURES:
            raise GdbfError(f"--max-failures {args.max_failures}: the limit is {MAX_FAILURES}")
        if args.save_failures:
            check_place(args.save_failures)
            if args.save_failures.resolve() in (path.resolve() for path in self._outputs):
                raise GdbfError(
                    f"{args.save_failures}: named for both the results and the failures"
                )

    @property
    def begun(self) -> list[Progress]:
        """The points that have frames."""
        return [state for state in self._states.values() if state.tally.frames]

    def count(
        self,
        stream_at: Callable[[float], Stream],
        workers: AbstractContextManager[Workers],
        figures: Callable[[Progress], dict[str, Any]],
        print_more: Callable[[], None],
    ) -> None:
        """Count and report, also what there is when the counting is cut short.

        `figures` adds to a point's JSON, and `print_more` to the table.
        """
        args, length = self._args, self._design.framing.out_length
        with (
            self._outputs.claimed(self._empty, restart=args.restart),
            self._reporting(stream_at, figures, print_more),
            workers as pool,
            live_table(self._states, length) as show,
        ):

            def follow(state: Progress) -> None:
                if state.point not in self._states and state.tally.frames:
                    note(f"{state.point:g}: resuming after {state.tally.frames:,} stored frames")
                self._states[state.point] = state
                show(state)

            stop, file = chosen_stop(args), self._outputs.run
            count_run(self._empty, stream_at, args.at, stop, pool, file, args.restart, follow)

    @contextmanager
    def _reporting(self, stream_at: Callable[[float], Stream], *extras: Any) -> Iterator[None]:
        try:
            yield
        except (KeyboardInterrupt, GdbfError) as ending:
            if self.begun:
                self._print(*extras)
                self._write(stream_at)
            if self.begun or isinstance(ending, KeyboardInterrupt):
                note("the same command resumes from here")
            raise
        self._print(*extras)
        self._write(stream_at)

    @property
    def _result(self) -> Run:
        points = {state.point: state.tally for state in self.begun}
        return dataclasses.replace(self._empty, points=points)

    def _print(
        self, figures: Callable[[Progress], dict[str, Any]], print_more: Callable[[], None]
    ) -> None:
        if not self._args.json:
            print_table(HEADER, (cells(it, self._design.framing.out_length) for it in self.begun))
            print_more()
            return
        stored = self._result.to_json()
        for entry, state in zip(stored["points"], self.begun, strict=True):
            entry.update(
                frames_per_second=state.speed, stopped_by=state.stopped_by, **figures(state)
            )
        try:
            stored["frame"] = self._design.framing.sizes()
        except GdbfError:  # Hard input needs no rate, so it is counted even with an unknown rank.
            stored["frame"] = None
        print_json(stored)

    def _write(self, stream_at: Callable[[float], Stream]) -> None:
        # Tables and plots show the whole stored run, with the points of earlier commands.
        args, file = self._args, self._outputs.run
        kept = file and file.is_file() and load_run(file, to_update=True)
        self._outputs.export(kept or self._result, restart=args.restart)
        if args.save_failures:
            streams = [(stream_at(point), tally) for point, tally in self._result.points.items()]
            saved = save_failures(self._design, streams, args.save_failures, args.max_failures)
            note(f"{args.save_failures}: {saved} failing frames")

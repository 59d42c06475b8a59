"""Measuring error rates on a board, and checking the board's core against the model."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from gdbf_hw import tools
from gdbf_model import Design, GdbfError
from gdbf_model.selftest.plan import SelfTestPlan
from gdbf_sim.board.link import BoardLink
from gdbf_sim.board.ports import SIMULATED, open_port
from gdbf_sim.board.stream import DECODER, BoardStream, check_point, empty_run
from gdbf_sim.campaign import Progress, Run, Stop, Tally, exports, open_workers
from gdbf_sim.campaign.curves import count_run
from gdbf_sim.campaign.tally import MAX_FAILURES
from gdbf_sim.cosim.given import read_verilog

_REPLAYED_FAILURES = 8
"""The model decodes this many of the board's failures at each point."""


@dataclass(frozen=True)
class BoardResult:
    """What a board counted, and whether its core can be trusted."""

    run: Run
    """The counts, in the form that `simulate` gives."""
    faults: list[str]
    """A sentence for each sign that the core differs from the model. A sound core has none."""


def measure_board(
    design: Design,
    points: Iterable[float],
    stop: Stop,
    *,
    port: str,
    seed: int = 1,
    file: str | os.PathLike[str] | None = None,
    restart: bool = False,
    verilog: str | os.PathLike[str] | None = None,
    save_failures: str | os.PathLike[str] | None = None,
    max_failures: int = 100,
    progress: Callable[[Progress], None] | None = None,
) -> BoardResult:
    """Count errors at each point until `stop` holds, on a board with the design's self-test.

    `port` names the board's serial port, or is "sim" for the same gateware under Verilator. There,
    the file `verilog` may stand in for the design's own core. `seed`, `file`, `restart` and
    `progress` are those of `gdbf_sim.campaign.simulate`, so a run can be stored and resumed.
    `save_failures` names a file for the first `max_failures` failing frames of each point.

    A board that does not answer, that holds another design or whose core hangs raises `GdbfError`.
    """
    points = list(points)
    experiment = BoardExperiment(design, points, port, seed, verilog)
    if not 1 <= max_failures <= MAX_FAILURES:
        raise GdbfError(f"max_failures is {max_failures}, and must be from 1 to {MAX_FAILURES}")
    if save_failures is not None:
        files = exports.RunFiles(run=Path(file) if file else None, tables=[], plots=[])
        files.check_failures_file(Path(save_failures))

    with experiment.connect() as board, open_workers(1) as workers:
        run = count_run(
            experiment.empty_run,
            board.stream_at,
            points,
            stop,
            workers=workers,
            file=file,
            restart=restart,
            progress=progress,
        )
        if save_failures is not None:
            counted = [(board.stream_at(point), tally) for point, tally in run.points.items()]
            exports.save_failures(design, counted, Path(save_failures), max_failures)
        return BoardResult(run, board.faults(run.points))


@dataclass(frozen=True)
class ConnectedBoard:
    """A board that has answered, and the seed of its noise. It serves one worker at a time."""

    link: BoardLink
    seed: int

    def stream_at(self, point: float) -> BoardStream:
        return BoardStream(self.link.plan.design, DECODER, float(point), self.seed, self.link)

    def faults(self, tallies: Mapping[float, Tally]) -> list[str]:
        """Say what shows that the core differs from the model, given its counts at some points."""
        name = self.link.name
        faults = []
        if not self.link.passed:
            faults.append(f"{name}: the board's power-on test did not pass")
        for point, tally in tallies.items():
            frames = self.stream_at(point).wrongly_failed(tally.failures[:_REPLAYED_FAILURES])
            if frames:
                where = f"frame {frames[0]:,} at {point:g}"
                faults.append(f"{name}: the board got {where} wrong, and the model does not")
        return faults


class BoardExperiment:
    """A measurement that is yet to be made. Making it refuses bad input, and opens no port."""

    def __init__(
        self,
        design: Design,
        points: Iterable[float],
        port: str,
        seed: int,
        verilog_file: str | os.PathLike[str] | None = None,
    ) -> None:
        self._plan = SelfTestPlan(design)
        self._port = port
        self._seed = seed
        for point in points:
            check_point(self._plan, point)

        self._verilog = None
        if verilog_file is not None:
            if port != SIMULATED:
                raise GdbfError(
                    "--verilog is for --port sim: a board runs the core of its bitstream"
                )
            self._verilog = read_verilog(Path(verilog_file), design, design.name).text
        self.empty_run = empty_run(self._plan, seed)

    @contextmanager
    def connect(self, progress: tools.Progress = tools.silent) -> Iterator[ConnectedBoard]:
        """Open the port, and wait until the board has run its power-on test."""
        with open_port(self._port, self._plan, self._verilog, progress) as port:
            yield ConnectedBoard(BoardLink(port, self._port, self._plan), self._seed)

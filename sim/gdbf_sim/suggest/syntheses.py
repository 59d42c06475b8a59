"""Synthesis in the background, and the estimates of area that its results correct."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cache
from types import TracebackType
from typing import NamedTuple, Self

from gdbf_hw import Synthesis, synthesise
from gdbf_model import Design, GdbfError
from gdbf_model.design.effects import PARAMETERS
from gdbf_sim.explore.brake import Brake
from gdbf_sim.suggest.estimate import Luts, estimate_luts
from gdbf_sim.suggest.requirement import Requirement

_MOST_LUTS = 300_000
"""Generating and mapping a larger core could take over 2 GB."""
_LEAST_SECONDS = 4
_LUTS_A_SECOND = 4000
_FAMILY_SLOWNESS = {"ecp5": 1.0, "ice40": 1.5, "xc7": 1.5}
_POLL_SECONDS = 0.25


@dataclass(frozen=True)
class Area:
    """The size of a core, from its `synthesis` if it has one, and otherwise estimated."""

    luts: int
    """What counts against the budget: LUTs, or the logic cells of an iCE40."""
    synthesis: Synthesis | None = None
    why_estimated: str = ""


class _Job(NamedTuple):
    result: Future[Synthesis | str]
    """The synthesis, or else why there is none."""
    brake: Brake
    began: float


class Syntheses:
    """Maps one design at a time beside the caller's work, and none past `until`."""

    def __init__(self, requirement: Requirement, until: float) -> None:
        self._requirement = requirement
        self._until = until
        self._estimate: Callable[[Design], Luts] = cache(
            lambda design: estimate_luts(design, requirement.target)
        )
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="gdbf-synthesis")
        self._jobs: dict[Design, _Job] = {}
        self._slowdown = 1.0
        """How many times its usual time the last synthesis took."""

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._drop_unfinished()
        self._thread.shutdown()

    def start(self, design: Design) -> None:
        """Begin to map a design in place of any other, unless that was done before."""
        if design not in self._jobs:
            self._drop_unfinished()
            brake = Brake()
            result = self._thread.submit(self._map, design, brake)
            self._jobs[design] = _Job(result, brake, time.monotonic())

    def _drop_unfinished(self) -> None:
        for design, job in list(self._jobs.items()):
            if not job.result.done():
                job.brake.apply()
                del self._jobs[design]

    def area(self, design: Design, tick: Callable[[], None], until: float) -> Area:
        """Map a design, and wait for that no longer than `until`, calling `tick` meanwhile."""
        self.start(design)
        future = self._jobs[design].result
        while not future.done() and time.monotonic() < until:
            tick()
            wait([future], _POLL_SECONDS)
        result = future.result() if future.done() else "the time ran out during synthesis"
        if isinstance(result, str):
            return Area(round(self.luts(design)), why_estimated=result)
        return Area(_size(result), result)

    def luts(self, design: Design) -> float:
        """Return the estimate for a design, corrected by the synthesis that is most like it."""
        estimate = self._estimate(design)
        finished = self._finished()
        alike = [other for other in reversed(finished) if other.core is design.core]
        if not alike:
            return estimate.total

        other = max(alike, key=lambda other: (other == design, _has_same_nodes(other, design)))
        expected = self._estimate(other)
        size = _size(finished[other])
        nodes = finished[other].blocks["nodes"].luts
        if nodes == 0:  # The script has flattened the core.
            return estimate.total * size / expected.total
        rest = size - nodes
        return estimate.nodes * nodes / expected.nodes + estimate.rest * rest / expected.rest

    def seconds(self, design: Design) -> float:
        """Return about how long a design takes to map, on this machine as it is loaded now."""
        slowdown = self._slowdown
        for other, job in self._jobs.items():
            if not job.result.done():
                so_far = time.monotonic() - job.began
                slowdown = max(slowdown, so_far / self._usual_seconds(other))
        return slowdown * self._usual_seconds(design)

    def _usual_seconds(self, design: Design) -> float:
        seconds = _LEAST_SECONDS + self._estimate(design).total / _LUTS_A_SECOND
        return _FAMILY_SLOWNESS[self._requirement.target] * seconds

    def _finished(self) -> dict[Design, Synthesis]:
        done = {design: job.result for design, job in self._jobs.items() if job.result.done()}
        results = {design: future.result() for design, future in done.items()}
        return {design: it for design, it in results.items() if not isinstance(it, str)}

    def _map(self, design: Design, brake: Brake) -> Synthesis | str:
        """Return the synthesis of a design, or else why there is none."""
        began = time.monotonic()
        left = self._until - began
        if self._estimate(design).total > _MOST_LUTS:
            return "the core is too large to synthesise here"
        if left < self._usual_seconds(design):
            return "the time was too short for synthesis"
        try:
            synthesis = synthesise(
                design,
                self._requirement.target,
                mapping=self._requirement.mapping,
                minutes=left / 60,
                progress=brake,
            )
        except GdbfError as error:
            return str(error)
        self._slowdown = max((time.monotonic() - began) / self._usual_seconds(design), 1)
        return synthesis


def _size(synthesis: Synthesis) -> int:
    return synthesis.logic_cells or synthesis.luts


def _has_same_nodes(first: Design, second: Design) -> bool:
    return all(getattr(first, key) == getattr(second, key) for key in PARAMETERS)

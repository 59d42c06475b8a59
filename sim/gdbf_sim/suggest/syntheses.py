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
_POLL_SECONDS = 0.25


@dataclass(frozen=True)
class Area:
    """The size of a core, from its `synthesis` if it has one, and otherwise estimated."""

    luts: int
    """What counts against the budget: LUTs, or the logic cells of an iCE40."""
    synthesis: Synthesis | None = None
    why_estimated: str = ""


class _Mapped(NamedTuple):
    synthesis: Synthesis
    seconds: float

    @property
    def size(self) -> int:
        return self.synthesis.logic_cells or self.synthesis.luts


class Syntheses:
    """Maps one design at a time beside the caller's work, and none past `until`."""

    def __init__(self, requirement: Requirement, until: float) -> None:
        self._requirement = requirement
        self._until = until
        self._estimate: Callable[[Design], Luts] = cache(
            lambda design: estimate_luts(design, requirement.target)
        )
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="gdbf-synthesis")
        self._brakes: dict[Design, Brake] = {}
        self._jobs: dict[Design, Future[_Mapped | str]] = {}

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
            self._brakes[design] = Brake()
            self._jobs[design] = self._thread.submit(self._map, design, self._brakes[design])

    def _drop_unfinished(self) -> None:
        for design, job in list(self._jobs.items()):
            if not job.done():
                self._brakes[design].apply()
                del self._jobs[design]

    def area(self, design: Design, tick: Callable[[], None], until: float) -> Area:
        """Map a design, and wait for that no longer than `until`, calling `tick` meanwhile."""
        self.start(design)
        job = self._jobs[design]
        while not job.done() and time.monotonic() < until:
            tick()
            wait([job], _POLL_SECONDS)
        result = job.result() if job.done() else "the time ran out during synthesis"
        if isinstance(result, str):
            return Area(round(self.luts(design)), why_estimated=result)
        return Area(result.size, result.synthesis)

    def luts(self, design: Design) -> float:
        """Return the estimate for a design, corrected by the synthesis that is most like it."""
        estimate = self._estimate(design)
        finished = self._finished()
        alike = [other for other in reversed(finished) if other.core is design.core]
        if not alike:
            return estimate.total

        other = max(alike, key=lambda other: (other == design, _has_same_nodes(other, design)))
        expected = self._estimate(other)
        nodes = finished[other].synthesis.blocks["nodes"].luts
        rest = finished[other].size - nodes
        return estimate.nodes * nodes / expected.nodes + estimate.rest * rest / expected.rest

    def seconds(self, design: Design) -> float:
        """Return about how long a design takes to map, on this machine as it is loaded now."""
        slowdowns = [
            mapped.seconds / self._usual_seconds(other)
            for other, mapped in self._finished().items()
        ]
        slowdown = max(slowdowns[-1], 1) if slowdowns else 1
        return slowdown * self._usual_seconds(design)

    def _usual_seconds(self, design: Design) -> float:
        return _LEAST_SECONDS + self._estimate(design).total / _LUTS_A_SECOND

    def _finished(self) -> dict[Design, _Mapped]:
        results = {design: job.result() for design, job in self._jobs.items() if job.done()}
        return {design: it for design, it in results.items() if isinstance(it, _Mapped)}

    def _map(self, design: Design, brake: Brake) -> _Mapped | str:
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
        return _Mapped(synthesis, time.monotonic() - began)


def _has_same_nodes(first: Design, second: Design) -> bool:
    return all(getattr(first, key) == getattr(second, key) for key in PARAMETERS)

"""A stream whose frames arrive at a fixed period.

Workers find the iterations that each frame would need. The queue then takes their batches in
order, as one unbroken stream, so its counts depend neither on the workers nor on resuming.
"""

from __future__ import annotations

import dataclasses
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design, GdbfError
from gdbf_model.cycle import timing_of
from gdbf_sim.campaign.line_counts import LineCounts
from gdbf_sim.campaign.line_rate import check_period, most_iterations
from gdbf_sim.campaign.stream import Span, Stream, tally_of
from gdbf_sim.campaign.tally import Tally
from gdbf_sim.engines import Batch
from gdbf_sim.engines.queue import Backlog, Passages, bit_errors_when_cut, pass_frames

_SETTLING = 16
_LONGEST_SPELL = 64
"""In lengths of the queue. An overloaded queue never empties, but it does forget."""


def open_stream(
    design: Design, decoder: str, point: float, seed: int, period: int | None = None
) -> Stream:
    """The stream of these frames, paced if there is a `period`."""
    if period is None:
        return Stream(design, decoder, float(point), seed)
    return PacedStream(design, decoder, float(point), seed, period)


@dataclass(frozen=True, kw_only=True)
class _Unqueued(Tally):
    """Frames that cannot be counted before the queue has taken them."""

    span: Span
    batch: Batch


@dataclass(frozen=True)
class PacedStream(Stream):
    period: int

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.decoder != "hardware":
            raise GdbfError(f"a period times the hardware, and {self.decoder} has no clock")
        check_period(self.design, self.period)

    @property
    def least_frames(self) -> int:
        """The queue starts empty, which spares the first frames."""
        return _SETTLING * self.design.queue

    @property
    def _slowness(self) -> int:
        return 1  # So that every depth of queue sees the same noise.

    @cached_property
    def _decoded(self) -> Design:
        most = most_iterations(self.design, self.period)
        return self.design.replace(max_iterations=min(self.design.max_iterations, most))

    def _piece(self, span: Span, batch: Batch) -> Tally:
        return _Unqueued(span=span, batch=batch)

    def add(self, tally: Tally, piece: Tally) -> Tally:
        assert isinstance(piece, _Unqueued)
        span, batch = piece.span, piece.batch
        design, timing, line = self.design, timing_of(self.design), tally.line or LineCounts()
        passed = pass_frames(timing, self.period, batch.iterations, Backlog(*line.backlog))
        outcome, cut = self._outcome(span, batch, passed)
        latency = (
            passed.finished
            + timing.first_out
            - (timing.beats - 1 if design.queue else timing.last_in)
        )
        waiting = np.clip((passed.finished - timing.beats) // self.period, 0, design.queue)
        bursts, open_burst = self._bursts(line, span.start, outcome, passed)
        counts = LineCounts(
            line.cut_frames + cut,
            line.needed + int(batch.iterations.sum(dtype=np.int64)),
            max(line.worst_latency, int(latency.max())),
            _added(line.latency, latency, rounded=True),
            _added(line.queue, waiting),
            bursts,
            open_burst,
            passed.backlog,
            _added(line.needs, batch.iterations),
        )
        return dataclasses.replace(tally + tally_of(self, span, outcome), line=counts)

    def _outcome(self, span: Span, batch: Batch, passed: Passages) -> tuple[Batch, int]:
        """What the core makes of a batch's frames, and how many of them are cut."""
        if not self.design.queue:
            limited = self._decoded.max_iterations < self.design.max_iterations
            return batch, int((~batch.converged).sum()) * limited
        cut = np.flatnonzero(passed.iterations < batch.iterations)
        bit_errors, converged = batch.bit_errors.copy(), batch.converged.copy()
        if len(cut):
            which, limits = cut + (span.start - span.origin), passed.iterations[cut]
            converged[cut] = False
            bit_errors[cut] = bit_errors_when_cut(
                self._decoded, self.point, self.seed, span.batch, which, limits
            )
        return Batch(passed.iterations.astype(np.int32), bit_errors, converged), len(cut)

    def _bursts(
        self, line: LineCounts, start: int, outcome: Batch, passed: Passages
    ) -> tuple[dict[int, int], int]:
        """Errors within a busy spell share their cause. Those of different spells do not."""
        begins = ~passed.delayed | (not self.design.gives_way)
        longest = _LONGEST_SPELL * (self.design.queue + 1)
        begins[-start % longest :: longest] = True
        spells = np.cumsum(begins)
        sizes = np.bincount(spells[outcome.bit_errors != 0], minlength=spells[-1] + 1)
        sizes[0] += line.open_burst
        earlier = Counter(line.burst) - Counter({line.open_burst: 1})
        return _added(earlier, sizes[sizes != 0]), int(sizes[-1])


def _added(histogram: Any, values: NDArray[Any], *, rounded: bool = False) -> dict[int, int]:
    counts = Counter(histogram)
    for value, count in zip(
        *(x.tolist() for x in np.unique(values, return_counts=True)), strict=True
    ):
        unit = 10 ** max(len(str(value)) - 3, 0) if rounded else 1
        counts[-(-value // unit) * unit] += count
    return dict(counts)

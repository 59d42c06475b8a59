"""A stream whose frames arrive at a fixed period.

Workers find the iterations that each frame would need. The queue then takes their batches in
order, as one unbroken stream, so its counts depend neither on the workers nor on resuming. A frame
that must give way is cut: it is decoded again, with the iterations that it got as its limit.

A busy spell is a run of frames each of which had to wait for the one before. Its word errors are
a burst.
"""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design, GdbfError
from gdbf_model.cycle import timing_of
from gdbf_sim.campaign import line_rate
from gdbf_sim.campaign.gain import at_gain
from gdbf_sim.campaign.line_counts import LineCounts
from gdbf_sim.campaign.stream import Span, Stream, tally_of
from gdbf_sim.campaign.tally import Tally
from gdbf_sim.engines import Batch
from gdbf_sim.engines.decoders import Decoder
from gdbf_sim.engines.queue import Backlog, Passages, bit_errors_when_cut, pass_frames

_SETTLING = 16
"""After this many lengths of the queue, it no longer matters that it started empty."""
_LONGEST_SPELL = 64
"""A spell ends after this many queue lengths. An overloaded queue never empties, but forgets."""
_LATENCY_DIGITS = 3


def open_stream(
    design: Design,
    decoder: Decoder,
    point: float,
    seed: int,
    period: int | None = None,
    gain: float = 1.0,
) -> Stream:
    """Return the stream of these frames, which is paced if there is a `period`."""
    if period is None:
        return Stream(design, decoder, float(point), seed, gain=gain)
    return PacedStream(design, decoder, float(point), seed, period, gain=gain)


@dataclass(frozen=True, kw_only=True)
class _Unqueued(Tally):
    """Frames that cannot be counted before the queue has taken them."""

    span: Span
    batch: Batch


@dataclass(frozen=True)
class PacedStream(Stream):
    """A stream in which a frame begins to arrive every `period` clocks."""

    period: int

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.decoder != "hardware":
            raise GdbfError(f"a period times the hardware, and {self.decoder} has no clock")
        line_rate.check_period(self.design, self.period)

    @property
    def least_frames(self) -> int:
        return _SETTLING * self.design.queue  # The queue starts empty, which spares the first.

    @property
    def _slowness(self) -> int:
        return 1  # So that every depth of queue sees the same noise.

    @cached_property
    def _decoded(self) -> Design:
        most = line_rate.most_iterations(self.design, self.period)
        limited = self.design.replace(max_iterations=min(self.design.max_iterations, most))
        return at_gain(limited, self.gain)

    def _piece(self, span: Span, batch: Batch) -> Tally:
        return _Unqueued(span=span, batch=batch)

    def add(self, tally: Tally, piece: Tally) -> Tally:
        assert isinstance(piece, _Unqueued)
        line = tally.line or LineCounts()
        needed = piece.batch.iterations
        passed = pass_frames(timing_of(self.design), self.period, needed, Backlog(*line.backlog))

        outcome, cut_frames = self._outcome(piece.span, piece.batch, passed)
        bursts, open_burst = self._bursts(line, piece.span.start, outcome, passed)
        latencies = self._latencies(passed)
        counts = LineCounts(
            cut_frames=line.cut_frames + cut_frames,
            needed=line.needed + int(needed.sum(dtype=np.int64)),
            worst_latency=max(line.worst_latency, int(latencies.max())),
            latency=_added(line.latency, latencies, rounded=True),
            queue=_added(line.queue, self._waiting(passed)),
            burst=bursts,
            open_burst=open_burst,
            backlog=passed.backlog,
            needs=_added(line.needs, needed),
            worst_wait=self._worst_wait(tally, passed),
        )
        return dataclasses.replace(tally + tally_of(self, piece.span, outcome), line=counts)

    def _figures(self, tally: Tally) -> dict[str, float]:
        return {
            "load": line_rate.load(self.design, self.period, tally),
            "fifo_beats": line_rate.fifo_beats(self.design, self.period, tally),
        }

    def _worst_wait(self, tally: Tally, passed: Passages) -> int:
        """Return the longest wait for the core's input, among a tally's frames and these."""
        wait = int(passed.freed.max()) - self.period
        if tally.line:
            return max(wait, line_rate.worst_wait(self.design, self.period, tally.line))
        return wait

    def _latencies(self, passed: Passages) -> NDArray[np.int64]:
        """Return the clocks from each frame's last beat in to its first beat out."""
        timing = timing_of(self.design)
        return passed.finished + timing.first_out - timing.last_at_port

    def _waiting(self, passed: Passages) -> NDArray[np.int64]:
        """Return how many whole frames were in the queue when each frame's decoding ended."""
        arrived = (passed.finished - timing_of(self.design).beats) // self.period
        return np.clip(arrived, 0, self.design.queue)

    def _outcome(self, span: Span, batch: Batch, passed: Passages) -> tuple[Batch, int]:
        """Return what the core makes of a batch's frames, and how many of them are cut."""
        if not self.design.queue:
            # The batch already ran with the limit that the period allows.
            if self._decoded.max_iterations < self.design.max_iterations:
                return batch, int((~batch.converged).sum())
            return batch, 0

        cut = np.flatnonzero(passed.iterations < batch.iterations)
        bit_errors = batch.bit_errors.copy()
        converged = batch.converged.copy()
        if len(cut):
            converged[cut] = False
            bit_errors[cut] = bit_errors_when_cut(
                self._decoded,
                self.point,
                self.seed,
                span.batch,
                which=cut + (span.start - span.origin),
                limits=passed.iterations[cut],
            )
        return Batch(passed.iterations.astype(np.int32), bit_errors, converged), len(cut)

    def _bursts(
        self, line: LineCounts, start: int, outcome: Batch, passed: Passages
    ) -> tuple[dict[int, int], int]:
        """Return the histogram of bursts up to the end of these frames, and the open burst.

        Errors within a busy spell share their cause, and those of different spells do not.
        """
        # Where no frame gives way, waiting causes no error, and each frame is a spell of its own.
        begins_spell = ~passed.delayed if self.design.gives_way else np.ones_like(passed.delayed)
        longest = _LONGEST_SPELL * (self.design.queue + 1)
        begins_spell[-start % longest :: longest] = True

        spells = np.cumsum(begins_spell)  # Spell 0 is the one that was still open.
        sizes = np.bincount(spells[outcome.bit_errors != 0], minlength=spells[-1] + 1)
        sizes[0] += line.open_burst
        closed = Counter(line.burst) - Counter({line.open_burst: 1})
        return _added(closed, sizes[sizes != 0]), int(sizes[-1])


def _added(
    histogram: Mapping[int, int], values: NDArray[Any], *, rounded: bool = False
) -> dict[int, int]:
    """Return the histogram with these values added, if `rounded` after rounding them up."""
    result = Counter(histogram)
    distinct, counts = np.unique(values, return_counts=True)
    for value, count in zip(distinct.tolist(), counts.tolist(), strict=True):
        result[_rounded_up(value) if rounded else value] += count
    return dict(result)


def _rounded_up(latency: int) -> int:
    unit: int = 10 ** max(len(str(latency)) - _LATENCY_DIGITS, 0)
    return -(-latency // unit) * unit

"""One decoder's frames at one noise level, cut into batches.

Stored runs resume from a frame count alone, so the sizes of the batches are part of the run
format: they depend on nothing that a machine or a stop rule can change.
"""

from __future__ import annotations

import hashlib
import itertools
import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design, GdbfError
from gdbf_sim import engines
from gdbf_sim.campaign.tally import MAX_FAILURES, Tally
from gdbf_sim.engines.batches import RETRY, check_decoder

_FIRST_BATCH = 256
_BATCHES_PER_DOUBLING = 3
# Frames times edges in the largest batch: a few seconds' work even if every frame fails.
_WORK = {"bsc": 1 << 30, "awgn": 7 << 26, "flash": 1 << 26}
_BASELINE_WORK = 1 << 25
_MOST_FRAMES = 1 << 19


class Span(NamedTuple):
    """Frames `start` up to `end` of the stream, all in the batch that begins at `origin`."""

    batch: int
    origin: int
    start: int
    end: int


@dataclass(frozen=True)
class Stream:
    """An endless, repeatable sequence of noisy frames, and the decoder that they go through."""

    design: Design
    decoder: str
    point: float
    seed: int

    def __post_init__(self) -> None:
        if self.seed < 0:
            raise GdbfError(f"the noise seed must be at least 0, not {self.seed}")
        check_decoder(self.design, self.decoder, self.point)

    @property
    def least_frames(self) -> int:
        """How many it takes before the errors among them are typical."""
        return 0

    @property
    def _slowness(self) -> int:
        """Designs share their batches, and so their noise, unless frames may take very long."""
        return math.ceil(self.design.max_iterations / 1000)

    @property
    def _decoded(self) -> Design:
        """The design that the engines run."""
        return self.design

    @property
    def largest_batch(self) -> int:
        channel = "flash" if self.decoder == RETRY else self.design.channel
        work = _WORK[channel] if self.decoder in ("hardware", RETRY) else _BASELINE_WORK
        frames = max(16, work // self._slowness / max(self.design.code.edges, 1))
        return min(_MOST_FRAMES, 1 << int(math.log2(frames)))

    @cached_property
    def _sizes(self) -> list[int]:
        """The sizes of the first batches; all later ones have the last size.

        They grow, because a bad channel reaches its errors in few, slow frames.
        """
        largest = self.largest_batch
        sizes = (_FIRST_BATCH << index // _BATCHES_PER_DOUBLING for index in itertools.count())
        return [*itertools.takewhile(lambda size: size < largest, sizes), largest]

    def span(self, start: int, limit: int | None = None) -> Span:
        """From frame `start` to the end of its batch, or to `limit` if that comes first."""
        batch = origin = 0
        while batch < len(self._sizes) - 1 and origin + self._sizes[batch] <= start:
            origin += self._sizes[batch]
            batch += 1
        size = self._sizes[batch]
        skipped = (start - origin) // size
        origin += skipped * size
        return Span(batch + skipped, origin, start, min(origin + size, limit or origin + size))

    def count(self, spans: Sequence[Span], seconds: float | None = None) -> list[Tally]:
        """Decode each span into a piece for `add`. This is the job that workers run.

        After `seconds` the pieces end early, though never before the first frame.
        """
        pieces, deadline = [], time.monotonic() + (math.inf if seconds is None else seconds)
        for span in spans:
            left = None if seconds is None else max(deadline - time.monotonic(), 0)
            batch = self.decode(span, left)
            pieces.append(self._piece(span, batch))
            if len(batch.iterations) < span.end - span.start or time.monotonic() > deadline:
                break
        return pieces

    def decode(self, span: Span, seconds: float | None = None) -> engines.Batch:
        job = self._decoded, self.decoder, self.point, self.seed, span.batch, span.end - span.origin
        return engines.run_batch(*job, start=span.start - span.origin, seconds=seconds)

    def _piece(self, span: Span, batch: engines.Batch) -> Tally:
        return tally_of(self, span, batch)

    def add(self, tally: Tally, piece: Tally) -> Tally:
        """The tally with the piece that follows it."""
        return tally + piece

    def received(self, frames: Iterable[int]) -> NDArray[Any]:
        """What the channel delivered in these frames: a row each, in the order given."""
        rows: list[NDArray[Any]] = []
        for batch, spans in itertools.groupby(map(self.span, frames), lambda span: span.batch):
            which = [span.start - span.origin for span in spans]
            rows.extend(
                engines.received_frames(
                    self.design, self.decoder, self.point, self.seed, batch, which
                )
            )
        return np.array(rows).reshape(len(rows), self.design.framing.length)


def tally_of(stream: Stream, span: Span, batch: engines.Batch) -> Tally:
    """The counts of a span's frames, or of as many as were decoded."""
    failed = np.flatnonzero(batch.bit_errors != 0)
    histogram = np.bincount(batch.iterations)
    probe = ""
    if span.start == 0 and len(batch.iterations) == stream.span(0).end:
        first = np.stack([batch.iterations, batch.bit_errors])
        probe = hashlib.sha256(first.astype("<i4").tobytes()).hexdigest()[:16]
    return Tally(
        frames=len(batch.bit_errors),
        word_errors=len(failed),
        bit_errors=int(batch.bit_errors[failed].sum(dtype=np.int64)),
        undetected_errors=int(batch.converged[failed].sum()),
        histogram={int(key): int(histogram[key]) for key in np.flatnonzero(histogram)},
        failures=tuple(span.start + int(frame) for frame in failed[:MAX_FAILURES]),
        probe=probe,
        false_alarms=int((~batch.converged & (batch.bit_errors == 0)).sum()),
    )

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
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design, GdbfError
from gdbf_model.channels import AWGN, BSC, FLASH, Channel
from gdbf_model.decoding.retry import last_hearing
from gdbf_sim import engines
from gdbf_sim.campaign.gain import at_gain, check_gain
from gdbf_sim.campaign.retries import retries
from gdbf_sim.campaign.tally import MAX_FAILURES, Tally
from gdbf_sim.engines.batches import RETRY, SlowFrameError, check_decoder
from gdbf_sim.engines.decoders import Decoder, noise_name

_FIRST_BATCH = 256
_BATCHES_PER_DOUBLING = 3
_FEWEST_FRAMES = 16
_MOST_FRAMES = 1 << 19
_USUAL_ITERATIONS = 1000
"""Designs whose limit is within this share their batches, and so their noise."""

# Frames times edges in the largest batch: a few seconds' work even if every frame fails.
_HARDWARE_WORK: dict[Channel, int] = {BSC: 1 << 30, AWGN: 7 << 26, FLASH: 1 << 26}
_RETRY_WORK = 1 << 26
_BASELINE_WORK = 1 << 25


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
    decoder: Decoder
    point: float
    seed: int
    gain: float = field(default=1.0, kw_only=True)
    """What every received value is scaled by before it is quantised."""

    def __post_init__(self) -> None:
        if self.seed < 0:
            raise GdbfError(f"the noise seed must be at least 0, not {self.seed}")
        check_decoder(self.design, self.decoder, self.point)
        check_gain(self.design, self.decoder, self.gain)

    @property
    def least_frames(self) -> int:
        """How many frames it takes before the errors among them are typical."""
        return 0

    @property
    def _slowness(self) -> int:
        """The factor by which the batches shrink, if a frame may take very long."""
        return math.ceil(self.design.max_iterations / _USUAL_ITERATIONS)

    @cached_property
    def _decoded(self) -> Design:
        """The design that the engines run."""
        return at_gain(self.design, self.gain)

    @property
    def largest_batch(self) -> int:
        """The frames in each batch after the first few, which is a power of two."""
        if noise_name(self.decoder) == "hardware":
            work = _HARDWARE_WORK[self.design.channel_model]
        elif self.decoder == RETRY:
            work = _RETRY_WORK
        else:
            work = _BASELINE_WORK
        frames = max(_FEWEST_FRAMES, work // self._slowness / max(self.design.code.edges, 1))
        return min(_MOST_FRAMES, 1 << int(math.log2(frames)))

    @cached_property
    def _sizes(self) -> list[int]:
        """The sizes of the first batches; all later ones have the last size.

        They grow, because a bad channel reaches its errors in few, slow frames.
        """
        largest = self.largest_batch
        sizes: list[int] = []
        size = _FIRST_BATCH
        while size < largest:
            sizes += [size] * _BATCHES_PER_DOUBLING
            size *= 2
        return [*sizes, largest]

    def span(self, start: int, limit: int | None = None) -> Span:
        """Return the span from frame `start` to the end of its batch, or to an earlier `limit`."""
        batch = 0
        origin = 0
        while batch < len(self._sizes) - 1 and origin + self._sizes[batch] <= start:
            origin += self._sizes[batch]
            batch += 1

        # Past the growing batches, all have one size.
        size = self._sizes[batch]
        skipped = (start - origin) // size
        batch += skipped
        origin += skipped * size

        end = min(origin + size, limit) if limit else origin + size
        return Span(batch, origin, start, end)

    def count(self, spans: Sequence[Span], seconds: float | None = None) -> list[Tally]:
        """Decode each span into a piece for `add`. This is the job that workers run.

        After `seconds` the pieces end early, though never before the first frame: if that is
        too slow, SlowFrameError is raised.
        """
        deadline = math.inf if seconds is None else time.monotonic() + seconds
        pieces: list[Tally] = []
        for group in self._groups(spans):
            whole = group[0]._replace(end=group[-1].end)
            seconds_left = None if seconds is None else max(deadline - time.monotonic(), 0)
            try:
                batch = self.decode(whole, seconds_left)
            except SlowFrameError:
                if not pieces:
                    raise
                break
            reached = whole.start + len(batch.iterations)
            for span in group:
                if span.start < reached:
                    part = batch.part(span.start - whole.start, span.end - whole.start)
                    pieces.append(self._piece(span, part))
            if reached < whole.end or time.monotonic() > deadline:
                break
        return pieces

    def _groups(self, spans: Sequence[Span]) -> list[list[Span]]:
        """Group consecutive spans for one call each. The hardware's batches of one size share."""
        if self.decoder != "hardware":
            return [[span] for span in spans]
        return [list(group) for _, group in itertools.groupby(spans, self._batch_size)]

    def _batch_size(self, span: Span) -> int:
        return self._sizes[min(span.batch, len(self._sizes) - 1)]

    def decode(self, span: Span, seconds: float | None = None) -> engines.Batch:
        """Decode a span's frames, or as many as `seconds` allow."""
        return engines.run_batch(
            self._decoded,
            self.decoder,
            self.point,
            self.seed,
            span.batch,
            span.end - span.origin,
            start=span.start - span.origin,
            seconds=seconds,
            batch_size=self._batch_size(span),
        )

    def _piece(self, span: Span, batch: engines.Batch) -> Tally:
        return tally_of(self, span, batch)

    def add(self, tally: Tally, piece: Tally) -> Tally:
        """Return the tally with the piece that follows it."""
        return tally + piece

    def first_failures(self, tally: Tally, most: int) -> Sequence[int]:
        """Return the first `most` frames that failed, among those that `tally` counts."""
        return tally.failures[:most]

    def with_figures(self, tally: Tally) -> Tally:
        """Return the tally with the figures that need the design."""
        if not tally.frames:
            return tally
        return replace(tally, figures=self._figures(tally))

    def _figures(self, tally: Tally) -> dict[str, float]:
        if self.decoder == RETRY:
            return asdict(retries(self.design, tally))
        return {}

    @property
    def replay_mode(self) -> str:
        """The mode that decodes the `received` frames as this stream did, or "" for the first."""
        if self.decoder == RETRY:
            return last_hearing(self.design).mode
        return self.design.mode

    def received(self, frames: Iterable[int]) -> NDArray[Any]:
        """Return what the channel delivered in these frames: a row each, in the order given."""
        rows: list[NDArray[Any]] = []
        for batch, spans in itertools.groupby(map(self.span, frames), lambda span: span.batch):
            which = [span.start - span.origin for span in spans]
            received = engines.received_frames(
                self._decoded, self.decoder, self.point, self.seed, batch, which
            )
            if self.gain != 1:
                received = received * self.gain
            rows.extend(received)
        return np.array(rows).reshape(len(rows), self.design.framing.length)


def tally_of(stream: Stream, span: Span, batch: engines.Batch) -> Tally:
    """Return the counts of a span's frames, or of as many as were decoded."""
    failed = np.flatnonzero(batch.bit_errors != 0)
    frames_by_iterations = np.bincount(batch.iterations)
    seen_iterations = np.flatnonzero(frames_by_iterations).tolist()
    is_first_batch = span.start == 0 and len(batch.iterations) == stream.span(0).end
    return Tally(
        frames=len(batch.bit_errors),
        word_errors=len(failed),
        bit_errors=int(batch.bit_errors[failed].sum(dtype=np.int64)),
        undetected_errors=int(batch.converged[failed].sum()),
        histogram={count: int(frames_by_iterations[count]) for count in seen_iterations},
        failures=tuple(span.start + int(frame) for frame in failed[:MAX_FAILURES]),
        probe=_probe(batch) if is_first_batch else "",
        false_alarms=int((~batch.converged & (batch.bit_errors == 0)).sum()),
    )


def _probe(batch: engines.Batch) -> str:
    """Return a hash of how each frame of a batch ended."""
    endings = np.stack([batch.iterations, batch.bit_errors])
    return hashlib.sha256(endings.astype("<i4").tobytes()).hexdigest()[:16]

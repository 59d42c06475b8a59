"""Measuring one point: handing out batches and adding their counts in stream order."""

import dataclasses
import math
import platform
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from gdbf_model import Design
from gdbf_sim.campaign.normalisation import prepared
from gdbf_sim.campaign.paced import open_stream
from gdbf_sim.campaign.stop import Stop
from gdbf_sim.campaign.stream import Span, Stream
from gdbf_sim.campaign.tally import Tally
from gdbf_sim.campaign.workers import Workers, borrow
from gdbf_sim.engines.batches import SlowFrameError
from gdbf_sim.engines.decoders import Decoder
from gdbf_sim.engines.own import DecodeFunction

_JOB_SECONDS = 0.25
"""A job is long enough to hide a cluster's overhead, and short enough to lose little."""
_LANE_FILLING_FRAMES = 8192
_LONGEST_JOB_SECONDS = 2.0
"""A job of slow frames takes up to this long to keep a kernel's lanes full for most of its time."""
_JOBS_PER_WORKER = 3
_POLL_SECONDS = 0.25
_LEAST_SECONDS = 1e-9
"""A coarse clock may show no time at all, and a speed divides by it."""


@dataclass(frozen=True)
class Progress:
    """Where a point stands."""

    point: float
    tally: Tally
    speed: float | None = None
    """Frames a second in this call, so without resumed frames; None before the first."""
    remaining: float | None = None
    """Seconds until the stop rule is expected to hold; None while that is unknown."""
    stopped_by: str | None = None
    """`errors`, `frames`, `seconds` or `settled` in the last report, None before it."""


def measure(
    design: Design,
    point: float,
    stop: Stop,
    *,
    decoder: Decoder | DecodeFunction = "hardware",
    seed: int = 1,
    workers: Workers | None = None,
    resume: Tally | None = None,
    progress: Callable[[Progress], None] | None = None,
    period: int | None = None,
    gain: float = 1.0,
) -> Tally:
    """Decode noisy frames until `stop` holds. The counts do not depend on the workers.

    `decoder` is a name, a `Baseline`, or a function from a design and a row for each received
    frame to their words and iterations.

    `resume` is an earlier tally of the same design, decoder, point and seed. `progress` is
    called several times a second with a tally that may be resumed; it may raise to give up.
    With a `period`, a frame arrives every so many clocks, and the tally has a `line` and
    `fifo_beats`. A `gain` scales the received values before they are quantised.
    """
    stream = open_stream(design, prepared(design, decoder), point, seed, period, gain)
    return measure_stream(stream, stop, workers, resume, progress)


def measure_stream(
    stream: Stream,
    stop: Stop,
    workers: Workers | None,
    resume: Tally | None,
    progress: Callable[[Progress], None] | None,
) -> Tally:
    """Count a stream's frames until `stop` holds. See `measure` for the options."""
    report = progress or (lambda _: None)
    tally = resume or Tally()
    stopped_by = _ending_limit(stream, stop, tally)
    if stopped_by:
        tally = stream.with_figures(tally)
    report(Progress(stream.point, tally, stopped_by=stopped_by))
    if stopped_by:
        return tally

    with borrow(workers) as pool:
        # One frame compiles the engine before the clock starts. It need not run to its end.
        compiled = pool.submit(stream.count, [stream.span(0, 1)], 0)
        while not wait([compiled], _POLL_SECONDS).done:
            _ = pool.count  # Asking makes a cluster warn if it has no workers.
            report(Progress(stream.point, tally))
        with suppress(SlowFrameError):
            compiled.result()

        dispatcher = _Dispatcher(stream, stop, pool, tally)
        try:
            while not dispatcher.stopped_by:
                dispatcher.hand_out()
                dispatcher.collect()
                report(dispatcher.progress())
        finally:
            dispatcher.cancel_jobs()
    return dispatcher.tally


def _ending_limit(stream: Stream, stop: Stop, tally: Tally) -> str | None:
    """Return the name of the limit that ends the point, if any.

    The errors end a point only after a whole batch, and once they are typical. A lower frame limit
    may have cut the last batch short, and completing it keeps a deepened run equal to one that was
    made in one go.
    """
    reached = stop.reached(tally)
    within_a_batch = stream.span(tally.frames).origin != tally.frames
    too_early = within_a_batch or tally.frames < stream.least_frames
    if reached not in ("errors", "settled") or not too_early:
        return reached

    if stop.frames and tally.frames >= stop.frames:
        return reached
    if stop.seconds and tally.seconds >= stop.seconds:
        return "seconds"
    return None


def _count_for(
    stream: Stream, spans: list[Span], seconds: float, host: str, submitted_at: float
) -> list[Tally]:
    """Count spans under a time limit.

    On the `host` that submitted the job, its wait counts too. Another machine's clock may differ.
    """
    if host == platform.node():
        seconds -= max(time.time() - submitted_at, 0)
    return stream.count(spans, max(seconds, 0))


class _JobInFlight(NamedTuple):
    pieces: Future[list[Tally]]
    end: int
    """The frame before which the job ends."""


class _Dispatcher:
    """The jobs of one point. Timing decides how batches are grouped, never which ones count."""

    def __init__(self, stream: Stream, stop: Stop, workers: Workers, resumed: Tally) -> None:
        self.stream = stream
        self.stop = stop
        self.workers = workers
        self.resumed = resumed
        self.tally = resumed
        self.jobs: deque[_JobInFlight] = deque()
        self.handed_out = resumed.frames
        """The first frame that is neither counted nor in a job."""
        self.started = time.monotonic()
        self.speed = 0.0

    @property
    def stopped_by(self) -> str | None:
        return _ending_limit(self.stream, self.stop, self.tally)

    @property
    def _new_frames(self) -> int:
        return self.tally.frames - self.resumed.frames

    def hand_out(self) -> None:
        """Submit jobs until every worker has a few, or has one and the point needs no more."""
        workers = self.workers.count
        frames_left = self.stop.frames_left(self.tally, self.speed)
        # While errors are few, the estimate of what is left may be far too high.
        foreseen = min(frames_left, self._new_frames)
        worker_speed = self.speed / workers
        lane_filling = min(_LANE_FILLING_FRAMES, worker_speed * _LONGEST_JOB_SECONDS)
        wanted = max(worker_speed * _JOB_SECONDS, lane_filling)
        job_frames = min(wanted, foreseen / _JOBS_PER_WORKER / workers)

        while len(self.jobs) < workers * _JOBS_PER_WORKER and self.handed_out != self.stop.frames:
            in_flight = self.handed_out - self.tally.frames
            if len(self.jobs) >= workers and in_flight >= frames_left:
                return
            spans = self._next_spans(job_frames)
            self.handed_out = spans[-1].end
            self.jobs.append(_JobInFlight(self._submit(spans), self.handed_out))

    def _next_spans(self, frames: float) -> list[Span]:
        """Return the next batches: one, and more while they hold fewer than `frames` frames."""
        spans = [self.stream.span(self.handed_out, self.stop.frames)]
        while spans[-1].end != self.stop.frames and spans[-1].end - self.handed_out < frames:
            spans.append(self.stream.span(spans[-1].end, self.stop.frames))
        return spans

    def _submit(self, spans: list[Span]) -> Future[list[Tally]]:
        if self.stop.seconds is None:
            return self.workers.submit(self.stream.count, spans)
        left = self.stop.seconds - self.resumed.seconds - (time.monotonic() - self.started)
        host = platform.node()
        return self.workers.submit(_count_for, self.stream, spans, left, host, time.time())

    def collect(self) -> None:
        """Wait a moment for the oldest job, and add its counts if it is done."""
        finished = bool(wait([self.jobs[0].pieces], _POLL_SECONDS).done)
        if finished:
            self._add(self.jobs.popleft())

        elapsed = max(time.monotonic() - self.started, _LEAST_SECONDS)
        if finished:
            self.speed = self._new_frames / elapsed
        self.tally = dataclasses.replace(self.tally, seconds=self.resumed.seconds + elapsed)
        if self.stopped_by:
            self.tally = self.stream.with_figures(self.tally)

    def _add(self, job: _JobInFlight) -> None:
        try:
            pieces = job.pieces.result()
        except SlowFrameError:
            if not self.tally.frames:
                raise
            pieces = []

        for piece in pieces:
            self.tally = self.stream.add(self.tally, piece)
            if self.stopped_by:
                break
        if self.tally.frames < job.end:  # Its time ran out, and later jobs would leave a gap.
            self.cancel_jobs()

    def cancel_jobs(self) -> None:
        while self.jobs:
            self.jobs.pop().pieces.cancel()
        self.handed_out = self.tally.frames

    def progress(self) -> Progress:
        frames_left = self.stop.frames_left(self.tally, self.speed)
        remaining = None
        if self.speed and frames_left < math.inf:
            remaining = frames_left / self.speed
        return Progress(
            self.stream.point, self.tally, self.speed or None, remaining, self.stopped_by
        )

"""Measuring one point: handing out batches and adding their counts in stream order."""

import dataclasses
import math
import platform
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass

from gdbf_model import Design
from gdbf_sim.campaign.paced import open_stream
from gdbf_sim.campaign.stop import Stop
from gdbf_sim.campaign.stream import Span, Stream
from gdbf_sim.campaign.tally import Tally
from gdbf_sim.campaign.workers import Workers, borrow

_JOB_SECONDS = 0.25
"""Long enough to hide a cluster's overhead, short enough to lose little."""
_JOBS_PER_WORKER = 3
_POLL_SECONDS = 0.25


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
    decoder: str = "hardware",
    seed: int = 1,
    workers: Workers | None = None,
    resume: Tally | None = None,
    progress: Callable[[Progress], None] | None = None,
    period: int | None = None,
) -> Tally:
    """Decode noisy frames until `stop` holds. The counts do not depend on the workers.

    `resume` is an earlier tally of the same design, decoder, point and seed. `progress` is
    called several times a second with a tally that may be resumed; it may raise to give up.
    With a `period`, a frame arrives every so many clocks, and the tally has a `line`.
    """
    stream = open_stream(design, decoder, point, seed, period)
    return measure_stream(stream, stop, workers, resume, progress)


def measure_stream(
    stream: Stream,
    stop: Stop,
    workers: Workers | None,
    resume: Tally | None,
    progress: Callable[[Progress], None] | None,
) -> Tally:
    """As `measure`, for any stream."""
    report = progress or (lambda _: None)
    tally = resume or Tally()
    report(Progress(stream.point, tally, stopped_by=_ended(stream, stop, tally)))
    if _ended(stream, stop, tally):
        return tally
    with borrow(workers) as pool:
        # One frame compiles the engine before the clock starts.
        compiled = pool.submit(stream.count, [stream.span(0, 1)])
        while not wait([compiled], _POLL_SECONDS).done and pool.count:
            report(Progress(stream.point, tally))
        compiled.result()
        counter = _Counter(stream, stop, pool, tally)
        try:
            while not _ended(stream, stop, counter.tally):
                counter.hand_out()
                counter.collect()
                report(counter.progress())
        finally:
            for job, _ in counter.jobs:
                job.cancel()
    return counter.tally


def _ended(stream: Stream, stop: Stop, tally: Tally) -> str | None:
    """The limit that ends the point, if any.

    A lower frame limit may have cut the last batch short. Completing it keeps a deepened run
    equal to one made in a single counter.
    """
    reached = stop.reached(tally)
    cut_short = stream.span(tally.frames).origin != tally.frames
    early = cut_short or tally.frames < stream.least_frames
    if reached in ("errors", "settled") and early:
        if stop.frames and tally.frames >= stop.frames:
            return reached
        return "seconds" if stop.seconds and tally.seconds >= stop.seconds else None
    return reached


def _count_until(
    stream: Stream, spans: list[Span], seconds: float, clock: tuple[str, float]
) -> list[Tally]:
    """The job under a time limit. On the machine that handed it out, its wait counts too."""
    host, handed_out = clock
    waited = time.time() - handed_out if host == platform.node() else 0
    return stream.count(spans, max(seconds - max(waited, 0), 0))


class _Counter:
    """The jobs in flight. Timing decides how batches are grouped, never which ones count."""

    def __init__(self, stream: Stream, stop: Stop, workers: Workers, resumed: Tally) -> None:
        self.stream, self.stop, self.workers, self.resumed = stream, stop, workers, resumed
        self.tally = resumed
        self.jobs: deque[tuple[Future[list[Tally]], int]] = deque()
        """Each with the frame at which it ends."""
        self.handed_out = resumed.frames
        self.started = time.monotonic()
        self.speed = 0.0

    def hand_out(self) -> None:
        count = self.workers.count
        left = self.stop.frames_left(self.tally, self.speed)
        # While errors are few, the estimate of what is left may be far too high.
        foreseen = min(left, self.tally.frames - self.resumed.frames)
        share = min(self.speed * _JOB_SECONDS, foreseen / _JOBS_PER_WORKER) / count
        while len(self.jobs) < count * _JOBS_PER_WORKER and self.handed_out != self.stop.frames:
            if len(self.jobs) >= count and self.handed_out - self.tally.frames >= left:
                return
            self.jobs.append((self._submit(self._take(share)), self.handed_out))

    def _submit(self, spans: list[Span]) -> Future[list[Tally]]:
        if self.stop.seconds is None:
            return self.workers.submit(self.stream.count, spans)
        left = self.stop.seconds - self.resumed.seconds - (time.monotonic() - self.started)
        clock = platform.node(), time.time()
        return self.workers.submit(_count_until, self.stream, spans, left, clock)

    def _take(self, frames: float) -> list[Span]:
        """The next batches: one, and more while they hold fewer than `frames` frames."""
        spans = [self.stream.span(self.handed_out, self.stop.frames)]
        while spans[-1].end != self.stop.frames and spans[-1].end - self.handed_out < frames:
            spans.append(self.stream.span(spans[-1].end, self.stop.frames))
        self.handed_out = spans[-1].end
        return spans

    def collect(self) -> None:
        job, end = self.jobs[0]
        if finished := wait([job], _POLL_SECONDS).done:
            self.jobs.popleft()
            for piece in job.result():
                self.tally = self.stream.add(self.tally, piece)
                if _ended(self.stream, self.stop, self.tally):
                    break
            if self.tally.frames < end:  # Its time ran out, and later jobs would leave a gap.
                while self.jobs:
                    self.jobs.pop()[0].cancel()
                self.handed_out = self.tally.frames
        elapsed = max(time.monotonic() - self.started, 1e-9)
        if finished:
            self.speed = (self.tally.frames - self.resumed.frames) / elapsed
        self.tally = dataclasses.replace(self.tally, seconds=self.resumed.seconds + elapsed)

    def progress(self) -> Progress:
        left = self.stop.frames_left(self.tally, self.speed)
        remaining = left / self.speed if self.speed and left < math.inf else None
        stopped_by = _ended(self.stream, self.stop, self.tally)
        return Progress(self.stream.point, self.tally, self.speed or None, remaining, stopped_by)

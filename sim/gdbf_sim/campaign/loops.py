"""The loops of plain GDBF, from whose mean length the paper takes the length of the momentum.

Without randomness or momentum the next word depends on the present one alone, so a frame that
never reaches a codeword must return to an earlier word.
"""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model import Design, GdbfError, decode
from gdbf_sim.campaign.points import Progress, measure
from gdbf_sim.campaign.stop import Stop
from gdbf_sim.campaign.stream import Stream
from gdbf_sim.campaign.tally import MAX_FAILURES
from gdbf_sim.campaign.workers import Workers, borrow

_FRAMES_PER_JOB = 50
_FIRST_STEPS = 16
_STEPS_GROWTH = 3


@dataclass(frozen=True)
class Loops:
    """The loops at one point. Iteration 0 is the received word."""

    point: float
    frames: int
    starts: tuple[int, ...]
    """The first iteration of each loop, which is the one whose word comes back."""
    lengths: tuple[int, ...]
    """The iterations after which each loop's first word comes back."""
    unresolved: int
    """Frames that met neither a codeword nor an earlier word within `max_iterations`."""

    @property
    def mean_start(self) -> float | None:
        return statistics.fmean(self.starts) if self.starts else None

    @property
    def mean_length(self) -> float | None:
        return statistics.fmean(self.lengths) if self.lengths else None

    @property
    def length_error(self) -> float | None:
        """The standard error of `mean_length`."""
        count = len(self.lengths)
        return statistics.stdev(self.lengths) / math.sqrt(count) if count > 1 else None


class TracedLoop(NamedTuple):
    """One frame's loop. Its length is 0 if no word came back within `max_iterations`."""

    start: int
    length: int


def find_loops(
    design: Design,
    point: float,
    *,
    failures: int = 200,
    max_frames: int = 10_000_000,
    seed: int = 1,
    workers: Workers | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Loops:
    """Trace the first `failures` frames on which the design fails with p = 1 and no momentum."""
    if failures > MAX_FAILURES:
        raise GdbfError(f"at most {MAX_FAILURES} failures can be traced, not {failures}")
    plain = design.replace(flip_probability=1, momentum=[], layers=0)
    stop = Stop(errors=failures, frames=max_frames)
    stream = Stream(plain, "hardware", float(point), seed)

    with borrow(workers) as pool:
        # The fast engine finds the few frames that the golden model then follows step by step.
        tally = measure(plain, point, stop, seed=seed, workers=pool, progress=progress)
        failed = tally.failures[:failures]
        jobs = [
            pool.submit(_trace_frames, stream, failed[first : first + _FRAMES_PER_JOB])
            for first in range(0, len(failed), _FRAMES_PER_JOB)
        ]
        traced = [loop for job in jobs for loop in job.result()]

    closed = [loop for loop in traced if loop.length]
    return Loops(
        point=stream.point,
        frames=failed[-1] + 1 if len(failed) == failures else tally.frames,
        starts=tuple(loop.start for loop in closed),
        lengths=tuple(loop.length for loop in closed),
        unresolved=len(traced) - len(closed),
    )


def _trace_frames(stream: Stream, frames: Sequence[int]) -> list[TracedLoop]:
    """Trace the numbered frames, and leave out those that converge."""
    traced = (trace_loop(stream.design, received) for received in stream.received(frames))
    return [loop for loop in traced if loop is not None]


def trace_loop(plain: Design, received: ArrayLike) -> TracedLoop | None:
    """Return a frame's loop, or None if it converges.

    Most loops close early, so the frame is decoded with a limit that grows until its loop does.
    """
    steps = _FIRST_STEPS
    while True:
        steps = min(steps, plain.max_iterations)
        result = decode(plain.replace(max_iterations=steps), received, trace=True)
        if result.converged:
            return None

        flipped = np.zeros(plain.code.n, dtype=np.uint8)
        first_seen = {flipped.tobytes(): 0}
        for iteration, step in enumerate(result.trace, 1):
            flipped ^= step.flips
            word = flipped.tobytes()
            if word in first_seen:
                return TracedLoop(first_seen[word], iteration - first_seen[word])
            first_seen[word] = iteration

        if steps == plain.max_iterations:
            return TracedLoop(steps, 0)
        steps *= _STEPS_GROWTH

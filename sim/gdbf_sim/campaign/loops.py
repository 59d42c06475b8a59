"""The loops of plain GDBF, from whose mean length the paper takes the length of the momentum.

Without randomness or momentum the next word depends on the present one alone, so a frame that
never reaches a codeword must return to an earlier word.
"""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass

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


@dataclass(frozen=True)
class Loops:
    """The loops at one point. Iteration 0 is the received word."""

    point: float
    frames: int
    starts: tuple[int, ...]
    """For each loop, the first iteration whose word comes back."""
    lengths: tuple[int, ...]
    """For each loop, how many iterations later it does."""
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
        traced = [loop for job in jobs for loop in job.result() if loop is not None]
    return Loops(
        point=stream.point,
        frames=failed[-1] + 1 if len(failed) == failures else tally.frames,
        starts=tuple(start for start, length in traced if length),
        lengths=tuple(length for _, length in traced if length),
        unresolved=sum(not length for _, length in traced),
    )


def _trace_frames(stream: Stream, frames: Sequence[int]) -> list[tuple[int, int] | None]:
    return [trace_loop(stream.design, received) for received in stream.received(frames)]


def trace_loop(plain: Design, received: ArrayLike) -> tuple[int, int] | None:
    """A frame's loop as (start, length); length 0 if none is found; None if it converges."""
    steps = _FIRST_STEPS
    while True:
        steps = min(steps, plain.max_iterations)
        result = decode(plain.replace(max_iterations=steps), received, trace=True)
        if result.converged:
            return None
        flipped = np.zeros(plain.code.n, dtype=np.uint8)
        seen = {flipped.tobytes(): 0}
        for iteration, step in enumerate(result.trace, 1):
            flipped ^= step.flips
            start = seen.setdefault(flipped.tobytes(), iteration)
            if start != iteration:
                return start, iteration - start
        if steps == plain.max_iterations:
            return steps, 0
        steps *= 3

"""One trial: a design's frames on one worker, until it is measured or clearly beaten.

This is a sequential test. After every batch, the errors are held against those that the best
design so far would have had in as many frames, and a trial that is clearly behind is pruned.
"""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

from gdbf_sim.campaign import Tally
from gdbf_sim.campaign.stream import Stream
from gdbf_sim.engines.batches import SlowFrameError

_GLANCES = (12, 48)
"""Frame counts at which a hopeless design is dropped before a kernel is compiled for it."""
_ENOUGH_ERRORS = 200
_LEAST_PENALTY = 4
_SIGMAS = 1.3
"""A trial goes on while it has about one chance in ten of being the better."""


@dataclass(frozen=True)
class TrialResult:
    tally: Tally
    pruned: bool
    penalty: float = 1.0
    """About how many times the limit the design's WER was, if it failed a guard."""

    @property
    def rate(self) -> float:
        """What the search minimises: the WER, raised where errors are few or a guard failed."""
        return cautious_rate(self.tally, self.penalty)


def cautious_rate(tally: Tally, factor: float = 1.0) -> float:
    """Return `factor` times the WER, with an error and half a standard deviation added."""
    errors = tally.word_errors
    return factor * (errors + 1 + math.sqrt(errors) / 2) / tally.frames


def run_trial(
    stream: Stream, best: float, guards: Mapping[float, float], effort: float, seconds: float
) -> TrialResult:
    """Count until the WER is known, or clearly above `best`, or either time has run out.

    A design that survives is then held against the WER that `guards` has for other points.
    `effort` is CPU time a point, so that a busy machine gives fewer trials but not worse ones.
    """
    until = time.monotonic() + seconds
    tally = _count(stream, best, effort, until)
    if _is_beaten(tally, best):
        return TrialResult(tally, pruned=True)
    for point, limit in guards.items():
        guarded = _count(replace(stream, point=point), limit, effort, until)
        if _is_beaten(guarded, limit):
            penalty = max(guarded.wer / limit, _LEAST_PENALTY)
            return TrialResult(tally, pruned=True, penalty=penalty)
    return TrialResult(tally, pruned=time.monotonic() > until)


def _count(stream: Stream, limit: float, effort: float, until: float) -> Tally:
    cpu_until = time.thread_time() + effort
    tally = Tally()
    while True:
        next_glance = next((frames for frames in _GLANCES if frames > tally.frames), None)
        span = stream.span(tally.frames, next_glance)
        try:
            (batch,) = stream.count([span], until - time.monotonic())
        except SlowFrameError:
            return tally + Tally(frames=1, word_errors=1)  # So slow a frame is as bad as a failure.
        tally = stream.add(tally, batch)
        is_late = time.thread_time() > cpu_until or time.monotonic() > until
        if is_late or tally.word_errors >= _ENOUGH_ERRORS or _is_beaten(tally, limit):
            return tally


def _is_beaten(tally: Tally, best: float) -> bool:
    # The square root of a Poisson count has a deviation of 1/2. The first errors get more margin,
    # because a trial is looked at after every batch.
    excess = math.sqrt(tally.word_errors) - math.sqrt(best * tally.frames)
    return excess > _SIGMAS / 2 + 1 / math.sqrt(tally.word_errors + 1)

"""One trial: a design's frames on one worker, until it is measured or clearly beaten."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

from gdbf_sim.campaign import Tally
from gdbf_sim.campaign.stream import Stream

_GLANCES = (12, 48)
"""Frame counts at which a hopeless design is dropped before a kernel is compiled for it."""
_ENOUGH_ERRORS = 200
_LEAST_EXCESS = 4
_SIGMAS = 1.3
"""A trial goes on while it has about one chance in ten of being the better."""


@dataclass(frozen=True)
class Outcome:
    tally: Tally
    pruned: bool
    excess: float = 1.0
    """Above 1 for a design that failed a guard: about how many times the limit it was."""

    @property
    def rate(self) -> float:
        """What the search minimises: WER, raised where errors are few or a guard failed."""
        errors = self.tally.word_errors
        return self.excess * (errors + 1 + math.sqrt(errors) / 2) / self.tally.frames


def run_trial(
    stream: Stream, best: float, guards: Mapping[float, float], effort: float, seconds: float
) -> Outcome:
    """Count until the WER is known, or clearly above `best`, or either time has run out.

    A design that survives is then held against the WER that `guards` has for other points.
    `effort` is CPU time a point, so that a busy machine gives fewer trials but not worse ones.
    """
    until = time.monotonic() + seconds
    tally = _count(stream, best, effort, until)
    if _beaten(tally, best):
        return Outcome(tally, pruned=True)
    for point, limit in guards.items():
        other = _count(replace(stream, point=point), limit, effort, until)
        if _beaten(other, limit):
            return Outcome(tally, pruned=True, excess=max(other.wer / limit, _LEAST_EXCESS))
    return Outcome(tally, pruned=time.monotonic() > until)


def _count(stream: Stream, limit: float, effort: float, until: float) -> Tally:
    tally, spent = Tally(), time.thread_time() + effort
    while True:
        glance = next((frames for frames in _GLANCES if frames > tally.frames), None)
        (batch,) = stream.count([stream.span(tally.frames, glance)], until - time.monotonic())
        tally = stream.add(tally, batch)
        late = time.thread_time() > spent or time.monotonic() > until
        if late or tally.word_errors >= _ENOUGH_ERRORS or _beaten(tally, limit):
            return tally


def _beaten(tally: Tally, best: float) -> bool:
    # The square root of a Poisson count has a deviation of 1/2. The first errors get more margin,
    # because a trial is looked at after every batch.
    excess = math.sqrt(tally.word_errors) - math.sqrt(best * tally.frames)
    return excess > _SIGMAS / 2 + 1 / math.sqrt(tally.word_errors + 1)

"""One trial: a design's frames on one worker, until it is measured or clearly beaten."""

import math
import time
from dataclasses import dataclass

from gdbf_sim.campaign import Tally
from gdbf_sim.campaign.stream import Stream

_GLANCES = (12, 48)
"""Frame counts at which a hopeless design is dropped before a kernel is compiled for it."""
_ENOUGH_ERRORS = 200
_SIGMAS = 1.3
"""A trial goes on while it has about one chance in ten of being the better."""


@dataclass(frozen=True)
class Outcome:
    tally: Tally
    pruned: bool

    @property
    def rate(self) -> float:
        """WER, a little raised so that few errors in few frames do not pass for the best."""
        errors = self.tally.word_errors
        return (errors + 1 + math.sqrt(errors) / 2) / self.tally.frames


def run_trial(stream: Stream, best: float, effort: float, seconds: float) -> Outcome:
    """Count until the WER is known, or clearly above `best`, or either time has run out.

    `effort` is CPU time, so that a busy machine gives fewer trials but not worse ones.
    """
    tally, spent, until = Tally(), time.thread_time() + effort, time.monotonic() + seconds
    while True:
        limit = next((frames for frames in _GLANCES if frames > tally.frames), None)
        (batch,) = stream.count([stream.span(tally.frames, limit)])
        tally += batch
        if _beaten(tally, best) or time.monotonic() > until:
            return Outcome(tally, pruned=True)
        if tally.word_errors >= _ENOUGH_ERRORS or time.thread_time() > spent:
            return Outcome(tally, pruned=False)


def _beaten(tally: Tally, best: float) -> bool:
    # The square root of a Poisson count has a deviation of 1/2. The first errors get more margin,
    # because a trial is looked at after every batch.
    excess = math.sqrt(tally.word_errors) - math.sqrt(best * tally.frames)
    return excess > _SIGMAS / 2 + 1 / math.sqrt(tally.word_errors + 1)

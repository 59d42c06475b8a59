"""One trial: a design's frames on one worker, until it is measured or clearly beaten.

This is a sequential test. After every batch, the errors are held against those that the best
design so far would have had in as many frames, and a trial that is clearly behind is pruned.

Where the floor is weighed, a design's errors count as many times over as it is slower than the
start on the planted frames.
"""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

from gdbf_model import Design
from gdbf_sim.campaign import Tally
from gdbf_sim.campaign.stream import Stream
from gdbf_sim.engines.batches import SlowFrameError
from gdbf_sim.floor.planted import PlantedFrames
from gdbf_sim.tune.tuner import Condition

_GLANCES = (12, 48)
"""Frame counts at which a hopeless design is dropped before a kernel is compiled for it."""
_SLOW_FRAME = Tally(frames=1, word_errors=1)
"""A frame that outlasts the time is as bad as one that fails."""
_ENOUGH_ERRORS = 200
_LEAST_PENALTY = 4
_SIGMAS = 1.3
"""A trial goes on while it has about one chance in ten of being the better."""


@dataclass(frozen=True)
class FloorScale:
    """Planted frames, and what they cost the start."""

    frames: PlantedFrames
    start_cost: float

    @classmethod
    def of(cls, frames: PlantedFrames, start: Design) -> "FloorScale":
        return cls(frames, _floor_cost(frames, start, math.inf))

    def ratio(self, design: Design, until: float) -> float:
        """Return a design's cost over the start's. Raise TimeoutError past `until`."""
        return _floor_cost(self.frames, design, until) / self.start_cost


def _floor_cost(frames: PlantedFrames, design: Design, until: float) -> float:
    """Return the mean iterations of planted frames, with a whole limit more for each that fails."""
    score = frames.score(design, until)
    failing_share = score.wer / float(frames.weights.sum())
    return 1 + score.iterations + failing_share * design.max_iterations


@dataclass(frozen=True)
class TrialResult:
    tally: Tally
    pruned: bool
    penalty: float = 1.0
    """About how many times the limit the design's WER was, if it failed a guard."""
    floor_ratio: float = 1.0
    """Its cost on the planted frames over the start's, if the floor is weighed."""

    @property
    def rate(self) -> float:
        """What the search minimises: the WER, raised where errors are few or a guard failed."""
        return cautious_rate(self.tally, self.penalty * self.floor_ratio)


def cautious_rate(tally: Tally, factor: float = 1.0) -> float:
    """Return `factor` times the WER, with an error and half a standard deviation added."""
    errors = tally.word_errors
    return factor * (errors + 1 + math.sqrt(errors) / 2) / tally.frames


def run_trial(
    stream: Stream,
    best: float,
    guards: Mapping[Condition, float],
    effort: float,
    seconds: float,
    floor: FloorScale | None = None,
) -> TrialResult:
    """Count until the rate is known, or clearly above `best`, or either time has run out.

    A design that survives is then held against the WER that `guards` has for other conditions.
    `effort` is CPU time a point, so that a busy machine gives fewer trials but not worse ones.
    """
    until = time.monotonic() + seconds
    try:
        floor_ratio = floor.ratio(stream.design, until) if floor else 1.0
    except TimeoutError:
        return TrialResult(_SLOW_FRAME, pruned=True)

    tally = _count(stream, best / floor_ratio, effort, until)
    result = TrialResult(tally, pruned=True, floor_ratio=floor_ratio)
    if _is_beaten(tally, best / floor_ratio):
        return result
    for (point, gain), limit in guards.items():
        guarded = _count(replace(stream, point=point, gain=gain), limit, effort, until)
        if _is_beaten(guarded, limit):
            return replace(result, penalty=max(guarded.wer / limit, _LEAST_PENALTY))
    return replace(result, pruned=time.monotonic() > until)


def _count(stream: Stream, limit: float, effort: float, until: float) -> Tally:
    cpu_until = time.thread_time() + effort
    tally = Tally()
    while True:
        next_glance = next((frames for frames in _GLANCES if frames > tally.frames), None)
        span = stream.span(tally.frames, next_glance)
        try:
            (batch,) = stream.count([span], until - time.monotonic())
        except SlowFrameError:
            return tally + _SLOW_FRAME
        tally = stream.add(tally, batch)
        is_late = time.thread_time() > cpu_until or time.monotonic() > until
        if is_late or tally.word_errors >= _ENOUGH_ERRORS or _is_beaten(tally, limit):
            return tally


def _is_beaten(tally: Tally, best: float) -> bool:
    # The square root of a Poisson count has a deviation of 1/2. The first errors get more margin,
    # because a trial is looked at after every batch.
    excess = math.sqrt(tally.word_errors) - math.sqrt(best * tally.frames)
    return excess > _SIGMAS / 2 + 1 / math.sqrt(tally.word_errors + 1)

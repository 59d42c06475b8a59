"""Measuring the search's best designs again, on noise that they were not chosen on.

A design that wins among many owes part of its lead to chance. So the finalists race by successive
halving on other noise: each round shares its time among the designs that are left, and drops the
worse half. The winner is then compared with the start, on yet other noise.
"""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from gdbf_model import Design
from gdbf_sim.campaign import Progress, Stop, Tally, Workers, measure
from gdbf_sim.tune.tuner import Condition, SearchTask

_ENOUGH_ERRORS = 2000
_PACING_SHARE = 1 / 8
"""The share of a count's time in which it finds its pace."""
_FILLED_SHARE = 0.85
"""The share of the time left that each later stretch is sized for."""
_IDLE_SHARE = 1 / 4
"""No stretch begins with less than this share of the time left."""


@dataclass(frozen=True)
class Bench:
    """Measures one design at a time, with every worker, on the noise of one seed."""

    seed: int
    workers: Workers
    tick: Callable[[], None]
    """A function that is called now and then, to show progress."""
    period: int | None = None

    @classmethod
    def of(cls, task: SearchTask, seed: int, stage: str, best: Design | None) -> "Bench":
        """Return a bench for one stage of a task, which reports that stage and the best design."""
        return cls(seed, task.workers, lambda: task.report(stage, best), task.period)

    def count(self, design: Design, at: Condition, seconds: float, earlier: Tally) -> Tally:
        """Add about `seconds` of frames to the `earlier` ones, with compilation counted in."""
        until = time.monotonic() + seconds
        latest = earlier

        def watch(state: Progress) -> None:
            nonlocal latest
            latest = state.tally
            self.tick()
            if latest.frames and time.monotonic() > until:
                raise TimeoutError

        def extend(share_of_time: float, frames: int | None = None) -> None:
            more_seconds = max(share_of_time * (until - time.monotonic()), 1e-3)
            measure(
                design,
                at.point,
                Stop(errors=_ENOUGH_ERRORS, frames=frames, seconds=latest.seconds + more_seconds),
                seed=self.seed,
                workers=self.workers,
                resume=latest,
                progress=watch,
                period=self.period,
                gain=at.gain,
            )

        # A limit in seconds wastes the batches that it cuts, so the pace also sets one in frames.
        with suppress(TimeoutError):
            extend(_PACING_SHARE)
            while seconds > 0 and latest.word_errors < _ENOUGH_ERRORS:
                left = until - time.monotonic()
                if left <= _IDLE_SHARE * seconds:
                    break
                more_frames = math.ceil(_FILLED_SHARE * left * latest.frames / latest.seconds)
                extend(1, latest.frames + more_frames)
        return latest

    def race(
        self,
        designs: list[Design],
        point: float,
        until: float,
        factors: Mapping[Design, float] | None = None,
    ) -> Design:
        """Return the design whose WER is lowest, after it is multiplied by any factor it has.

        Where errors are too few to decide, the given order holds.
        """
        factors = factors or {}
        tallies = dict.fromkeys(designs, Tally())
        while len(designs) > 1:
            rounds = math.ceil(math.log2(len(designs)))
            round_end = until - (until - time.monotonic()) * (rounds - 1) / rounds
            for done, design in enumerate(designs):
                if time.monotonic() > until:
                    return designs[0]
                seconds = (round_end - time.monotonic()) / (len(designs) - done)
                tallies[design] = self.count(design, Condition(point), seconds, tallies[design])
            ranked = sorted(
                designs, key=lambda design: tallies[design].wer * factors.get(design, 1)
            )
            designs = ranked[: math.ceil(len(ranked) / 2)]
        return designs[0]

    def compare(
        self, start: Design, candidate: Design | None, conditions: Sequence[Condition], until: float
    ) -> dict[Condition, tuple[Tally, Tally | None]]:
        """Count both designs under each condition. Time that a count leaves goes to the rest."""
        designs = [start, candidate] if candidate else [start]
        jobs = [(at, design) for at in conditions for design in designs]
        tallies: dict[tuple[Condition, Design | None], Tally] = {}
        for done, (at, design) in enumerate(jobs):
            seconds = (until - time.monotonic()) / (len(jobs) - done)
            tallies[at, design] = self.count(design, at, seconds, Tally())
        return {at: (tallies[at, start], tallies.get((at, candidate))) for at in conditions}

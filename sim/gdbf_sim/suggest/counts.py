"""The counts of frames that a suggestion makes. Each ends at its errors, its frames or its time."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from gdbf_model import Design
from gdbf_sim.campaign import Stop, Tally, Workers, measure
from gdbf_sim.engines.batches import SlowFrameError
from gdbf_sim.explore.levels import Ladder, find_threshold
from gdbf_sim.suggest.requirement import Requirement

FAILING_WER = 0.3
"""Where more frames fail than this, their passes say little and tuning finds no slope."""

_PILOT = Stop(errors=30, frames=2000)
_SCOUTING = Stop(errors=8, frames=128)
_WORKING_WER = 0.03
_SIZING = Stop(errors=100, frames=100_000)
_CONFIRMING_ERRORS = 100
_LEAST_CONFIRMING_FRAMES = 200_000
_ERRORS_AT_TARGET = 30
"""The confirmation has room for so many errors at the target WER, if there is time."""
_MOST_FRAMES = 10**12
_SCOUTED_POINTS = 8
_LEAST_SECONDS = 0.3
_SEED_SPACING = 1000


@dataclass(frozen=True)
class Counter:
    """Counts on the workers, and tells `report` its stage."""

    requirement: Requirement
    seed: int
    workers: Workers
    report: Callable[[str], None]

    @property
    def fresh_seed(self) -> int:
        """The seed of the confirmation, which neither the other counts nor `tune` have used."""
        return _SEED_SPACING * (self.seed + 1) - 1

    def pilot(self, design: Design, point: float, seconds: float) -> Tally:
        """Count a few frames of a design that may not work at all."""
        return self._count("counting the passes", design, point, _PILOT, seconds)

    def passes(self, design: Design, point: float, seconds: float) -> Tally:
        """Count enough frames to size a core by."""
        return self._count("counting the passes", design, point, _SIZING, seconds)

    def bp(self, design: Design, seconds: float) -> Tally | None:
        """Count belief propagation at the requirement's point, unless no frame ends in time."""
        stage = "counting belief propagation"
        with suppress(SlowFrameError):
            return self._count(
                stage, design, self.requirement.point, _SIZING, seconds, decoder="bp"
            )
        return None

    def confirm(
        self, design: Design, point: float, period: int | None, seconds: float, earlier: Tally
    ) -> Tally:
        """Add up to `seconds` of frames on fresh noise to the `earlier` ones."""
        frames = max(_LEAST_CONFIRMING_FRAMES, _ERRORS_AT_TARGET / self.requirement.most_wer)
        stop = Stop(errors=_CONFIRMING_ERRORS, frames=math.ceil(min(frames, _MOST_FRAMES)))
        options = {"seed": self.fresh_seed, "period": period, "resume": earlier}
        return self._count("confirming", design, point, stop, earlier.seconds + seconds, **options)

    def quieter_point(self, design: Design, seconds: float) -> float | None:
        """Return the noisiest point at which nearly all frames decode, if one is found."""
        until = time.monotonic() + seconds
        working: list[float] = []

        def count(point: float) -> Tally:
            if time.monotonic() > until:
                raise TimeoutError
            stage = "seeking a quieter point"
            tally = self._count(stage, design, point, _SCOUTING, seconds / _SCOUTED_POINTS)
            if tally.wer <= _WORKING_WER:
                working.append(point)
            return tally

        ladder = Ladder(design.channel_model)
        with suppress(TimeoutError):
            find_threshold(ladder, self.requirement.point, _WORKING_WER, count)
        if not working:
            return None
        next_rung = math.floor(ladder.height(self.requirement.point)) + 1
        height = max(min(map(ladder.height, working)), next_rung)
        return ladder.point(ladder.nearest(height))

    def _count(
        self, stage: str, design: Design, point: float, stop: Stop, seconds: float, **options: Any
    ) -> Tally:
        return measure(
            design,
            point,
            replace(stop, seconds=max(seconds, _LEAST_SECONDS)),
            workers=self.workers,
            progress=lambda _: self.report(stage),
            **{"seed": self.seed, **options},
        )

"""Measuring the search's best designs again, on noise that they were not chosen on."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from gdbf_model import Design
from gdbf_sim.campaign import Progress, Stop, Tally, Workers, measure

_ENOUGH_ERRORS = 2000


@dataclass(frozen=True)
class Bench:
    """Measures one design at a time, with every worker, on the noise of one seed."""

    seed: int
    workers: Workers
    tick: Callable[[], None]

    def count(self, design: Design, point: float, seconds: float, earlier: Tally) -> Tally:
        """Add about `seconds` of frames, with compilation counted in."""
        until, latest = time.monotonic() + seconds, earlier

        def watch(state: Progress) -> None:
            nonlocal latest
            latest = state.tally
            self.tick()
            if latest.frames and time.monotonic() > until:
                raise TimeoutError

        def extend(share: float, frames: int | None = None) -> None:
            limit = latest.seconds + max(share * (until - time.monotonic()), 1e-3)
            measure(
                design,
                point,
                Stop(errors=_ENOUGH_ERRORS, frames=frames, seconds=limit),
                seed=self.seed,
                workers=self.workers,
                resume=latest,
                progress=watch,
            )

        # A limit in seconds wastes the batches that it cuts, so the pace also sets one in frames.
        with suppress(TimeoutError):
            extend(1 / 8)
            while (left := until - time.monotonic()) > seconds / 4 > 0:
                frames = latest.frames + math.ceil(0.85 * left * latest.frames / latest.seconds)
                if latest.word_errors >= _ENOUGH_ERRORS:
                    break
                extend(1, frames)
        return latest

    def race(self, designs: list[Design], point: float, until: float) -> Design:
        """Successive halving. Where errors are too few to decide, the given order holds."""
        tallies = dict.fromkeys(designs, Tally())
        while len(designs) > 1:
            rounds = math.ceil(math.log2(len(designs)))
            round_end = until - (until - time.monotonic()) * (rounds - 1) / rounds
            for done, design in enumerate(designs):
                if time.monotonic() > until:
                    return designs[0]
                seconds = (round_end - time.monotonic()) / (len(designs) - done)
                tallies[design] = self.count(design, point, seconds, tallies[design])
            designs = sorted(designs, key=lambda design: tallies[design].wer)
            designs = designs[: math.ceil(len(designs) / 2)]
        return designs[0]

    def compare(
        self, start: Design, candidate: Design | None, points: Sequence[float], until: float
    ) -> dict[float, tuple[Tally, Tally | None]]:
        """Both designs at each point. What one leaves of its time goes to the rest."""
        designs = [start, candidate] if candidate else [start]
        jobs = [(at, design) for at in points for design in designs]
        tallies: dict[tuple[float, Design | None], Tally] = {}
        for done, (at, design) in enumerate(jobs):
            seconds = (until - time.monotonic()) / (len(jobs) - done)
            tallies[at, design] = self.count(design, at, seconds, Tally())
        return {at: (tallies[at, start], tallies.get((at, candidate))) for at in points}

"""Counting errors as near to the floor as a budget allows, to check a method against.

The counts are on a ladder of points. Its lowest rung is the noisiest of the floor's points, and
each rung above it has a little more noise. A few frames on every other rung find where errors are
common. From there each rung down is counted until it has enough errors, or the budget is spent.
"""

import dataclasses
import math
import time
from collections.abc import Callable
from contextlib import suppress

from scipy import special

from gdbf_model import Design
from gdbf_sim.campaign import Progress, Stop, Tally, Workers
from gdbf_sim.campaign.points import measure
from gdbf_sim.engines.batches import SlowFrameError, run_batch
from gdbf_sim.floor.floors import Floor

_ERRORS_A_RUNG = 15
_RUNG_DECIBELS = 6.0
"""Two rungs are this far apart, divided by √n. In a waterfall that is a factor of 5 to 10."""
_MOST_DECIBELS = 60
"""The ladder ends this far above its lowest rung."""
_NOISIEST_DECIBELS = -20
_NOISIEST_CROSSOVER = 0.45
_PROBED_FRAMES = 64


def add_counts(
    floor: Floor,
    design: Design,
    workers: Workers,
    until: float,
    most_frames: float,
    report: Callable[[Floor], None],
) -> Floor:
    """Count until that time on the monotonic clock, or until the floor has `most_frames` in all.

    A rung that the floor has already is continued. `report` gets the floor as its counts grow.
    """
    ladder = _ladder(floor, design)
    with suppress(SlowFrameError):
        top = _first_rung(floor, design, ladder, until)
        for point in reversed(ladder[: top + 1]):
            seconds = until - time.monotonic()
            frames = most_frames - sum(tally.frames for tally in floor.counts.values())
            if seconds <= 0 or frames < 1:
                break
            floor = _count(floor, design, point, workers, seconds, frames, report)
    return floor


def _ladder(floor: Floor, design: Design) -> list[float]:
    """Return the rungs from the lowest up, rounded so that a user can type them."""
    if not floor.points:
        return []
    lowest = max(floor.points, key=floor.noisiness)
    step = _RUNG_DECIBELS / math.sqrt(floor.subject.n)
    ladder = [lowest]
    for rung in range(1, math.ceil(_MOST_DECIBELS / step)):
        if floor.channel.in_decibels:
            point = round(lowest - rung * step, 3)
            is_too_noisy = point < _NOISIEST_DECIBELS
        else:
            sigma = floor.channel.sigma(design, min(lowest, _NOISIEST_CROSSOVER))
            sigma *= 10 ** (rung * step / 20)
            point = float(f"{special.ndtr(-1 / sigma):.3g}")
            is_too_noisy = point > _NOISIEST_CROSSOVER
        if is_too_noisy:
            break
        if floor.noisiness(point) > floor.noisiness(ladder[-1]):
            ladder.append(point)
    return ladder


def _first_rung(floor: Floor, design: Design, ladder: list[float], until: float) -> int:
    """Return the number of the rung at which counting begins, or -1 if there is no time for any."""
    subject = floor.subject
    for rung in range(0, len(ladder), 2):
        point = ladder[rung]
        seconds = until - time.monotonic()
        if seconds <= 0:
            return -1
        stored = floor.counts.get(point)
        if stored and stored.word_errors >= _ERRORS_A_RUNG:
            return rung
        batch = run_batch(
            design, subject.decoder, point, subject.seed, 0, _PROBED_FRAMES, seconds=seconds
        )
        if batch.bit_errors.any():
            return rung
    return len(ladder) - 1


def _count(
    floor: Floor,
    design: Design,
    point: float,
    workers: Workers,
    seconds: float,
    frames: float,
    report: Callable[[Floor], None],
) -> Floor:
    """Add at most that many seconds and frames to the count at one point."""
    stored = floor.counts.get(point, Tally())
    stop = Stop(
        errors=_ERRORS_A_RUNG,
        frames=stored.frames + int(frames) if frames < math.inf else None,
        seconds=stored.seconds + seconds,
    )

    def with_tally(tally: Tally) -> Floor:
        if not tally.frames:
            return floor
        return dataclasses.replace(floor, counts={**floor.counts, point: tally})

    def follow(progress: Progress) -> None:
        report(with_tally(progress.tally))

    tally = measure(
        design,
        point,
        stop,
        decoder=floor.subject.decoder,
        seed=floor.subject.seed,
        workers=workers,
        resume=stored,
        progress=follow,
    )
    return with_tally(tally)

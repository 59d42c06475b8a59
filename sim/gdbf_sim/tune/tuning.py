"""Tuning within a time limit.

The tuner of the design's rule searches for the best design. That design is then confirmed against
the start on noise that the search never saw, since its lead on the search's own noise is biased.
If floors are asked for, both designs' are estimated last.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from gdbf_model import Design, GdbfError
from gdbf_sim.campaign import Workers
from gdbf_sim.campaign.gain import check_gain
from gdbf_sim.campaign.paced import open_stream
from gdbf_sim.campaign.workers import borrow
from gdbf_sim.floor.estimation import check_floor, check_minutes
from gdbf_sim.tune.bench import Bench
from gdbf_sim.tune.floors import compare_floors
from gdbf_sim.tune.keys import check_choices
from gdbf_sim.tune.results import Tuning
from gdbf_sim.tune.tuner import Condition, SearchTask
from gdbf_sim.tune.tuners import score_bits, tuner_of

_FLOOR_SHARE = 0.35
"""The share of the time that goes to estimating the floors, when they are asked for."""
_MOST_GAIN_ERROR = 0.9
_GAIN_DECIMALS = 9
_SEED_SPACING = 1000
"""Keeps the tuning's own seeds from the small ones with which users will check the result."""


def tune(
    start: Design,
    points: Sequence[float],
    minutes: float,
    *,
    choices: Mapping[str, Sequence[Any]] | None = None,
    most_score_bits: int | None = None,
    seed: int = 1,
    workers: Workers | None = None,
    progress: Callable[[str, Design | None], None] | None = None,
    floor_at: float | None = None,
    period: int | None = None,
    gain_error: float = 0.0,
) -> Tuning:
    """Search the rule's keys for the lowest WER at the first point, and no worse at the others.

    For a layered design it looks for few passes as well. The widths and the iteration limit stay.
    A key in `choices` takes one of those values, so a single value holds it fixed. With modes, the
    present one is tuned. `progress` is told the stage and the best design so far, which is not yet
    confirmed.

    With `floor_at`, the search weighs the floor at that point, and the winner's must be no worse.
    With a `period`, a frame arrives every so many clocks, and one that gives way may be lost. With
    a `gain_error` such as 0.2, the design must also stand a gain that is off by that share.
    """
    began = time.monotonic()
    points = _checked_points(start, points, seed, period)
    wrong_gains = _wrong_gains(start, gain_error)
    check_minutes(minutes)
    choices = choices or {}
    check_choices(start, choices)
    counting_seconds = 60 * minutes
    if floor_at is not None:
        check_floor(start, [floor_at])
        counting_seconds *= 1 - _FLOOR_SHARE

    report = progress or (lambda stage, best: None)
    search_seed = _SEED_SPACING * (seed + 1) + 1
    fresh_seed = search_seed + 2  # The tuner may use the seed between the two.

    with borrow(workers) as pool:
        task = SearchTask(
            start=start,
            points=points,
            wrong_gains=wrong_gains,
            period=period,
            floor_at=floor_at,
            choices=choices,
            most_score_bits=most_score_bits,
            seed=search_seed,
            workers=pool,
            report=report,
            began=began,
            seconds=counting_seconds,
        )
        found = tuner_of(start).search(task)
        best = found.best
        if best is None or (most_score_bits is not None and score_bits(best) > most_score_bits):
            raise GdbfError(
                f"found no design whose score has at most {most_score_bits} bits; "
                f"the start's has {score_bits(start)}"
            )

        candidate = None if best == found.start else best
        bench = Bench.of(task, fresh_seed, "confirming on fresh noise", best)
        counts = bench.compare(start, candidate, task.conditions, task.time_at(1))
        result = Tuning(
            start=start,
            candidate=candidate,
            confirmation={point: counts[Condition(point)] for point in points},
            wrong_gains={gain: counts[Condition(points[0], gain)] for gain in wrong_gains},
            period=period,
            confirmation_seed=fresh_seed,
            search_point=found.point,
            loop_length=found.loop_length,
            lengths=found.lengths,
            trials=found.trials,
            pruned=found.pruned,
        )
        if floor_at is None or candidate is None or result.worse_at:
            return result

        bench = Bench.of(task, fresh_seed, "estimating floors", best)
        old, new = map(task.within_reach, (start, candidate))
        floors = compare_floors(old, new, floor_at, bench, began + 60 * minutes)
    return replace(result, floors=floors)


def _wrong_gains(design: Design, error: float) -> list[float]:
    """Return the gains that are too low and too high by this share, or none if it is 0."""
    if not 0 <= error <= _MOST_GAIN_ERROR:
        raise GdbfError(f"the gain's error is a share from 0 to {_MOST_GAIN_ERROR}, not {error:g}")
    gains = [round(gain, _GAIN_DECIMALS) for gain in (1 - error, 1 + error)]
    for gain in gains:
        check_gain(design, "hardware", gain)
    return [gain for gain in gains if gain != 1]


def _checked_points(
    design: Design, points: Sequence[float], seed: int, period: int | None
) -> list[float]:
    """Return each point once. A stream refuses a point, seed or period that cannot be simulated."""
    checked = [open_stream(design, "hardware", point, seed, period).point for point in points]
    if not checked:
        raise GdbfError("tuning needs a noise level")
    return list(dict.fromkeys(checked))

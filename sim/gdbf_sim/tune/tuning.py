"""Tuning within a time limit.

The tuner of the design's rule searches for the best design. That design is then confirmed against
the start on noise that the search never saw, since its lead on the search's own noise is biased.
If floors are asked for, a winner's is estimated last.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from gdbf_model import Design, GdbfError
from gdbf_sim.campaign import Workers
from gdbf_sim.campaign.stream import Stream
from gdbf_sim.campaign.workers import borrow
from gdbf_sim.floor.estimation import check_floor, check_minutes
from gdbf_sim.tune.bench import Bench
from gdbf_sim.tune.floors import compare_floors
from gdbf_sim.tune.keys import check_choices
from gdbf_sim.tune.results import Tuning
from gdbf_sim.tune.tuner import SearchTask
from gdbf_sim.tune.tuners import score_bits, tuner_of

_FLOOR_SHARE = 0.4
"""The share of the time that goes to the floors, when they are asked for."""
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
) -> Tuning:
    """Search α, δ, p and ρ for the lowest WER at the first point, and no worse one at the others.

    For a layered design it searches α, ρ and the schedule, for few passes as well.
    An irregular code's votes and offsets are searched too. Other keys stay, but a key in `choices`
    takes one of those values. `progress` is told the stage and the best design so far, which is
    not yet confirmed. With `floor_at`, the winner's estimated WER there must be no worse either.
    """
    began = time.monotonic()
    points = _checked_points(start, points, seed)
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
        bench = Bench(fresh_seed, pool, lambda: report("confirming on fresh noise", best))
        result = Tuning(
            start=start,
            candidate=candidate,
            confirmation=bench.compare(start, candidate, points, task.time_at(1)),
            confirmation_seed=fresh_seed,
            search_point=found.point,
            loop_length=found.loop_length,
            lengths=found.lengths,
            trials=found.trials,
            pruned=found.pruned,
        )
        if floor_at is None or not result.improved:
            return result

        bench = Bench(fresh_seed, pool, lambda: report("estimating floors", best))
        floors = compare_floors(start, best, floor_at, bench, began + 60 * minutes)
    return replace(result, floors=floors)


def _checked_points(design: Design, points: Sequence[float], seed: int) -> list[float]:
    """Return each point once. A `Stream` refuses a point or a seed that cannot be simulated."""
    checked = [Stream(design, "hardware", float(point), seed).point for point in points]
    if not checked:
        raise GdbfError("tuning needs a noise level")
    return list(dict.fromkeys(checked))

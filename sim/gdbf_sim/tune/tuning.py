"""Tuning within a time limit: loop analysis, search, finals, and confirmation on fresh noise."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from gdbf_model import Design, GdbfError
from gdbf_model.design.settings import default_settings
from gdbf_model.keys.groups import MAX_MOMENTUM_LENGTH
from gdbf_sim.campaign import Progress, Tally, Workers, find_loops
from gdbf_sim.campaign.stream import Stream
from gdbf_sim.campaign.workers import borrow
from gdbf_sim.explore.estimates import point_json
from gdbf_sim.floor.hard import check_crossover, check_design
from gdbf_sim.tune.bench import Bench
from gdbf_sim.tune.evolution import Evolution
from gdbf_sim.tune.floors import FloorGuard, compare_floors
from gdbf_sim.tune.schedules import ScheduleSpace
from gdbf_sim.tune.search import Search, quiet_optuna
from gdbf_sim.tune.space import Space, check_choices, score_bits
from gdbf_sim.tune.trials import Outcome

FORMAT = 1
MAX_MINUTES = 100_000

# When each stage ends, as a share of the time.
_STAGE_ENDS = (0.06, 0.10, 0.70, 0.86, 1)
_FLOOR_SHARE = 0.4
"""Of the time, what goes to the floors when they are asked for."""
_FINALISTS = 6
_LOOP_FAILURES = 30
_LOOP_ITERATIONS = 100
_LONGEST_GUESS = 12
"""Plain GDBF has rare loops of hundreds of steps, which no momentum needs to span."""
_FEWER_PASSES = 0.97
"""A layered design is better if it takes no more than this share of the start's passes."""

Report = Callable[[str, Design | None], None]
_Facts = tuple[float, float | None, tuple[int, int], int, int]
"""The fields of a `Tuning` from `search_point` to `pruned`."""


@dataclass(frozen=True)
class Tuning:
    """What `tune` found. `design` is the one to use."""

    start: Design
    candidate: Design | None
    """The search's best design; None if that was the start."""
    confirmation: Mapping[float, tuple[Tally, Tally | None]]
    """At each point, the start's and the candidate's counts on noise that chose nothing."""
    confirmation_seed: int
    search_point: float
    loop_length: float | None
    lengths: tuple[int, int]
    """The range of momentum lengths that the search began with."""
    trials: int
    pruned: int
    floors: FloorGuard | None = None
    """None unless floors were asked for and the candidate won on the counts."""

    @property
    def worse_at(self) -> list[float]:
        """The points at which the candidate's interval lies wholly above the start's."""
        pairs = self.confirmation.items()
        return [at for at, (old, new) in pairs if new and new.interval[0] > old.interval[1]]

    @property
    def improved(self) -> bool:
        """Whether the candidate is clearly better at the first point, and worse at none.

        A layered one may instead be faster there, or clearly better at another point.
        """
        old, new = next(iter(self.confirmation.values()))
        if new is None or self.worse_at:
            return False
        better = new.interval[1] < old.interval[0]
        if self.start.layers:
            better |= new.mean_iterations < _FEWER_PASSES * old.mean_iterations
            pairs = self.confirmation.values()
            better |= any(new and new.interval[1] < old.interval[0] for old, new in pairs)
        return better and (self.floors is None or self.floors.passed)

    @property
    def design(self) -> Design:
        return self.candidate if self.candidate and self.improved else self.start

    def to_json(self) -> dict[str, Any]:
        """Everything, as plain JSON values."""
        sides: dict[str, Any] = {"start": None, "candidate": None}
        for side, (name, design) in enumerate(
            zip(sides, (self.start, self.candidate), strict=True)
        ):
            if design is not None:
                counts = [(at, pair[side]) for at, pair in self.confirmation.items()]
                points = [point_json(at, tally) for at, tally in counts if tally]
                sides[name] = {
                    "settings": design.settings(),
                    "score_bits": score_bits(design),
                    "wer": points[0]["wer"],
                    "points": points,
                }
        search = ("confirmation_seed", "search_point", "loop_length", "lengths", "trials", "pruned")
        return {
            "kind": "gdbf tuning",
            "format": FORMAT,
            "improved": self.improved,
            "settings": self.design.settings(),
            "wer": sides["candidate" if self.improved else "start"]["wer"],
            **sides,
            **{key: getattr(self, key) for key in search},
            **({"floor": self.floors.to_json()} if self.floors else {}),
        }


def tune(
    start: Design,
    points: Sequence[float],
    minutes: float,
    *,
    choices: Mapping[str, Sequence[Any]] | None = None,
    most_score_bits: int | None = None,
    seed: int = 1,
    workers: Workers | None = None,
    progress: Report | None = None,
    floor_at: float | None = None,
) -> Tuning:
    """Search α, δ, p and ρ for the lowest WER at the first point, and no worse one at the others.

    For a layered design it searches α, ρ and the schedule, for few passes as well.
    An irregular code's votes and offsets are searched too. Other keys stay, but a key in `choices`
    takes one of those values. `progress` is told the stage and the best design so far, which is
    not yet confirmed. With `floor_at`, the winner's estimated WER there must be no worse either.
    """
    began, choices = time.monotonic(), choices or {}
    points = list(dict.fromkeys(Stream(start, "hardware", float(at), seed).point for at in points))
    if not points:
        raise GdbfError("tuning needs a noise level")
    if not 0 < minutes <= MAX_MINUTES:
        raise GdbfError(f"the minutes must be above 0 and at most {MAX_MINUTES}, not {minutes:g}")
    check_choices(start, choices)
    if floor_at is not None:
        check_design(start)
        check_crossover(floor_at)
    counting = 60 * minutes * (1 if floor_at is None else 1 - _FLOOR_SHARE)
    report = progress or (lambda stage, best: None)
    ends = [began + counting * share for share in _STAGE_ENDS]
    # Apart from each other, and from the small seeds with which users will check the result.
    search_seed, fresh_seed = 1000 * (seed + 1) + 1, 1000 * (seed + 1) + 3

    with borrow(workers) as pool:
        space = Space(start, choices, most_score_bits, (0, 0))
        search = _search_schedules if start.layers else _search_parameters
        best, facts = search(space, points, Bench(search_seed, pool, lambda: None), ends, report)
        if best is None or not space.allows(best):
            raise GdbfError(
                f"found no design whose score has at most {most_score_bits} bits; "
                f"the start's has {score_bits(start)}"
            )
        candidate = None if best == (start if start.layers else space.exact(start)) else best
        fresh = Bench(fresh_seed, pool, lambda: report("confirming on fresh noise", best))
        confirmation = fresh.compare(start, candidate, points, ends[-1])
        result = Tuning(start, candidate, confirmation, fresh_seed, *facts)
        if floor_at is None or not result.improved:
            return result
        bench = Bench(fresh_seed, pool, lambda: report("estimating floors", best))
        floors = compare_floors(start, best, floor_at, bench, began + 60 * minutes)
    return replace(result, floors=floors)


def _search_parameters(
    space: Space, points: list[float], bench: Bench, ends: list[float], report: Report
) -> tuple[Design | None, _Facts]:
    """The best design with the paper's rule, if any is allowed."""
    start, (loops_end, guards_end, search_end, finals_end, _) = space.start, ends
    report("measuring loops", None)
    loop_length = _loop_length(start, points[0], bench.seed, bench.workers, loops_end)
    space = replace(space, lengths=_lengths(start, loop_length))
    first = replace(bench, tick=lambda: report("measuring the start", None))
    others = first.compare(start, None, points[1:], guards_end)
    guards = {at: Outcome(tally, pruned=False).rate for at, (tally, _) in others.items()}
    with quiet_optuna():
        search = Search(space, points[0], guards, bench.seed, bench.workers)
        search.run(search_end, lambda best: report("searching", best))
    ranked = search.ranked()
    finals = Bench(bench.seed + 1, bench.workers, lambda: report("comparing the best", ranked[0]))
    best = finals.race(ranked[:_FINALISTS], points[0], finals_end) if ranked else None
    return best, (search.point, loop_length, space.lengths, search.trials, search.pruned)


def _search_schedules(
    space: Space, points: list[float], bench: Bench, ends: list[float], report: Report
) -> tuple[Design | None, _Facts]:
    schedules = ScheduleSpace(space.start, space.choices)
    search = Evolution(schedules, points[0], bench.seed, bench.workers, space.allows)
    best = search.run(ends[-2], lambda best: report("searching", best))
    return best, (points[0], None, space.lengths, search.trials, search.pruned)


def _loop_length(
    start: Design, point: float, seed: int, workers: Workers, until: float
) -> float | None:
    def watch(_: Progress) -> None:
        if time.monotonic() > until:
            raise TimeoutError

    short = start.replace(max_iterations=min(start.max_iterations, _LOOP_ITERATIONS))
    with suppress(TimeoutError):
        return find_loops(
            short,
            point,
            failures=_LOOP_FAILURES,
            max_frames=500_000,
            seed=seed,
            workers=workers,
            progress=watch,
        ).mean_length
    return None


def _lengths(start: Design, loop_length: float | None) -> tuple[int, int]:
    """From half the mean loop to well over twice it; without loops, likewise around Table I."""
    usual = len(default_settings(start.code, {"channel": start.channel})["momentum"])
    middle = min(loop_length or usual, _LONGEST_GUESS)
    return math.ceil(middle / 2), min(math.ceil(2 * middle) + 3, MAX_MOMENTUM_LENGTH)

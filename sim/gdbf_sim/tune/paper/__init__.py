"""The tuner of the paper's rule, which looks for the lowest word error rate.

It first measures the loops in which plain GDBF gets caught, as a momentum must be about as long to
break them. It then counts the start at the further points and the wrong gains, whose rates become
limits for every trial. After the search (`search.py`), the best few designs race on other noise.
"""

import math
import time
from contextlib import suppress

from gdbf_model import Design
from gdbf_model.keys.groups import MAX_MOMENTUM_LENGTH
from gdbf_sim.campaign import Progress, find_loops
from gdbf_sim.tune.bench import Bench
from gdbf_sim.tune.floors import plant, warn_of_no_planting
from gdbf_sim.tune.paper.search import ParameterSearch, quiet_optuna
from gdbf_sim.tune.paper.space import PAPER_KEYS, ParameterSpace, default_parameters, score_width
from gdbf_sim.tune.paper.trials import FloorScale, cautious_rate
from gdbf_sim.tune.tuner import (
    SEARCH_END,
    Condition,
    Counts,
    SearchResult,
    SearchTask,
    Tuner,
    Win,
    clearly_lower,
)

# When each stage ends, as a share of the time. The race of the finalists has the rest.
_LOOPS_END = 0.06
_GUARDS_END = 0.10
_PLANTING_END = 0.35
_TRIALS_END = 0.70

_FINALISTS = 6
_LOOP_FAILURES = 30
_LOOP_FRAMES = 500_000
_LOOP_ITERATIONS = 100
_LONGEST_LOOP = 12
"""Plain GDBF has rare loops of hundreds of steps, which no momentum needs to span."""


class PaperTuner(Tuner):
    needs_errors = True

    def keys(self, design: Design) -> tuple[str, ...]:
        return PAPER_KEYS

    def score_bits(self, design: Design) -> int:
        return score_width(design)

    def search(self, task: SearchTask) -> SearchResult:
        task.report("measuring loops", None)
        loop_length = _mean_loop_length(task)
        lengths = _momentum_lengths(task.start, loop_length)
        space = ParameterSpace(task.start, task.choices, task.most_score_bits, lengths)
        guards = _guards(task)
        floor = _floor_scale(task)

        with quiet_optuna():
            search = ParameterSearch(
                space, task.points[0], guards, task.seed, task.workers, task.period, floor
            )
            search.run(task.time_at(_TRIALS_END), lambda best: task.report("searching", best))

        return SearchResult(
            best=_winner(task, search),
            start=space.exact(task.start),
            point=search.point,
            trials=search.trials,
            pruned=search.pruned,
            loop_length=loop_length,
            lengths=lengths,
        )

    def wins(self, counts: Counts) -> list[Win]:
        """Accept only a clearly lower WER under the first condition."""
        first = next(iter(counts))
        old, new = counts[first]
        return [Win("wer", first)] if clearly_lower(new, old) else []

    def remarks(self, loop_length: float | None, lengths: tuple[int, int]) -> list[str]:
        loops = f"Mean loop {loop_length:.1f}" if loop_length else "No loops measured"
        shortest, longest = lengths
        return [f"{loops}; momentum lengths began at {shortest} to {longest}."]


def _mean_loop_length(task: SearchTask) -> float | None:
    """Measure the loops at the first point. Return None if there are none, or no time for it."""

    def watch(_: Progress) -> None:
        if time.monotonic() > task.time_at(_LOOPS_END):
            raise TimeoutError

    iterations = min(task.start.max_iterations, _LOOP_ITERATIONS)
    with suppress(TimeoutError):
        loops = find_loops(
            task.start.replace(max_iterations=iterations),
            task.points[0],
            failures=_LOOP_FAILURES,
            max_frames=_LOOP_FRAMES,
            seed=task.seed,
            workers=task.workers,
            progress=watch,
        )
        return loops.mean_length
    return None


def _momentum_lengths(start: Design, loop_length: float | None) -> tuple[int, int]:
    """Return the momentum lengths to search: from half the mean loop length to twice it, plus 3.

    If no loop was seen, the default length stands in for the mean.
    """
    default_length = len(default_parameters(start)["momentum"])
    middle = min(loop_length or default_length, _LONGEST_LOOP)
    return math.ceil(middle / 2), min(math.ceil(2 * middle) + 3, MAX_MOMENTUM_LENGTH)


def _guards(task: SearchTask) -> dict[Condition, float]:
    """Return the start's WER under each further condition, which no trial may clearly exceed."""
    bench = Bench.of(task, task.seed, "measuring the start", None)
    counts = bench.compare(task.start, None, task.conditions[1:], task.time_at(_GUARDS_END))
    return {at: cautious_rate(tally) for at, (tally, _) in counts.items()}


def _floor_scale(task: SearchTask) -> FloorScale | None:
    """Plant frames at the start's weak places, if the floor is to be weighed."""
    if task.floor_at is None:
        return None
    frames = plant(task, task.start, task.seed, task.time_at(_PLANTING_END))
    if frames is None:
        warn_of_no_planting()
        return None
    return FloorScale.of(frames, task.start)


def _winner(task: SearchTask, search: ParameterSearch) -> Design | None:
    finalists = search.ranked()[:_FINALISTS]
    if not finalists:
        return None
    leader = finalists[0]
    bench = Bench.of(task, task.seed + 1, "comparing the best", leader)
    return bench.race(finalists, task.points[0], task.time_at(SEARCH_END), search.floor_ratios())

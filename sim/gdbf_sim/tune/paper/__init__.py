"""The tuner of the paper's rule, which looks for the lowest word error rate.

It first measures the loops in which plain GDBF gets caught, as a momentum must be about as long to
break them. It then counts the start at the further points, whose rates become limits for every
trial. After the search (`search.py`), the best few designs race on other noise.
"""

import math
import time
from collections.abc import Mapping
from contextlib import suppress

from gdbf_model import Design
from gdbf_model.keys.groups import MAX_MOMENTUM_LENGTH
from gdbf_sim.campaign import Progress, Tally, find_loops
from gdbf_sim.tune.bench import Bench
from gdbf_sim.tune.paper.search import ParameterSearch, quiet_optuna
from gdbf_sim.tune.paper.space import PAPER_KEYS, ParameterSpace, default_parameters, score_width
from gdbf_sim.tune.paper.trials import cautious_rate
from gdbf_sim.tune.tuner import SEARCH_END, Gain, SearchResult, SearchTask, Tuner, clearly_lower

# When each stage ends, as a share of the time. The race of the finalists has the rest.
_LOOPS_END = 0.06
_GUARDS_END = 0.10
_TRIALS_END = 0.70

_FINALISTS = 6
_LOOP_FAILURES = 30
_LOOP_FRAMES = 500_000
_LOOP_ITERATIONS = 100
_LONGEST_LOOP = 12
"""Plain GDBF has rare loops of hundreds of steps, which no momentum needs to span."""


class PaperTuner(Tuner):
    keys = PAPER_KEYS
    needs_errors = True

    def score_bits(self, design: Design) -> int:
        return score_width(design)

    def search(self, task: SearchTask) -> SearchResult:
        task.report("measuring loops", None)
        loop_length = _mean_loop_length(task)
        lengths = _momentum_lengths(task.start, loop_length)
        space = ParameterSpace(task.start, task.choices, task.most_score_bits, lengths)
        guards = _guards(task)

        with quiet_optuna():
            search = ParameterSearch(space, task.points[0], guards, task.seed, task.workers)
            search.run(task.time_at(_TRIALS_END), lambda best: task.report("searching", best))

        return SearchResult(
            best=_winner(task, search.ranked()[:_FINALISTS]),
            start=space.exact(task.start),
            point=search.point,
            trials=search.trials,
            pruned=search.pruned,
            loop_length=loop_length,
            lengths=lengths,
        )

    def gains(self, counts: Mapping[float, tuple[Tally, Tally]]) -> list[Gain]:
        """Accept only a clearly lower WER at the first point."""
        point = next(iter(counts))
        old, new = counts[point]
        return [Gain("wer", point)] if clearly_lower(new, old) else []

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


def _guards(task: SearchTask) -> dict[float, float]:
    """Return the start's WER at each further point, which no trial may clearly exceed."""
    bench = Bench(task.seed, task.workers, lambda: task.report("measuring the start", None))
    counts = bench.compare(task.start, None, task.points[1:], task.time_at(_GUARDS_END))
    return {point: cautious_rate(tally) for point, (tally, _) in counts.items()}


def _winner(task: SearchTask, finalists: list[Design]) -> Design | None:
    if not finalists:
        return None
    leader = finalists[0]
    bench = Bench(task.seed + 1, task.workers, lambda: task.report("comparing the best", leader))
    return bench.race(finalists, task.points[0], task.time_at(SEARCH_END))

"""The search: Optuna's proposals first, then more and more neighbours of the best designs."""

from __future__ import annotations

import math
import random
import time
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from typing import TYPE_CHECKING

from gdbf_model import Design
from gdbf_model.decoding.samples import sample_bounds
from gdbf_sim.campaign import Workers
from gdbf_sim.campaign.stream import Stream
from gdbf_sim.explore.levels import Ladder
from gdbf_sim.tune.space import Space
from gdbf_sim.tune.trials import Outcome, run_trial

if TYPE_CHECKING:
    from optuna import Study, Trial

_FEWEST_ERRORS = 12
"""If the best design has fewer in a whole trial, trials cannot tell designs apart."""
_TRIAL_SHARE = 1 / 50
"""Of the search's time, the most that one trial takes."""
_SHORTEST_TRIAL = 1.5
_PARENTS = 5
_PATIENCE = 500
"""Proposals in a row that were all tried or over budget, after which none are thought left."""
_POLL_SECONDS = 0.25


class Search:
    """Trials on one stream of noise. It moves to a noisier point if errors become too rare."""

    def __init__(
        self, space: Space, point: float, guards: Mapping[float, float], seed: int, workers: Workers
    ) -> None:
        self._guards = guards
        self._space, self._seed, self._workers = space, seed, workers
        self._chance = random.Random(seed)
        self.trials = self.pruned = 0
        self._begin(point, space.first_guesses())

    def _begin(self, point: float, first: list[Design]) -> None:
        self.point, self._waiting = point, first
        self._inherited = list(first)
        self._study = _new_study(self._seed)
        self._outcomes: dict[Design, Outcome] = {}
        self._tried: dict[Hashable, Future[Outcome]] = {}
        self._running: dict[Future[Outcome], tuple[Design, Trial | None]] = {}

    def ranked(self) -> list[Design]:
        """The designs tried, the best first."""
        measured = sorted(self._outcomes, key=lambda design: self._outcomes[design].rate)
        return list(dict.fromkeys([*measured, *filter(self._space.allows, self._inherited)]))

    def run(self, until: float, tick: Callable[[Design | None], None]) -> None:
        """Search until that time on the monotonic clock, or until nothing is left to try."""
        seconds = until - time.monotonic()
        effort = max(seconds * _TRIAL_SHARE, _SHORTEST_TRIAL)
        while (left := until - time.monotonic()) > 0:
            while len(self._running) < self._workers.count:
                if not self._launch(effort, 1 - left / seconds, until):
                    break
            if not self._running:
                return
            for job in wait(self._running, min(left, _POLL_SECONDS), FIRST_COMPLETED).done:
                self._record(job)
            if left > seconds / 4:
                self._keep_errors_frequent()
            tick(next(iter(self.ranked()), None))

    def _launch(self, effort: float, elapsed: float, until: float) -> bool:
        for attempt in range(_PATIENCE):
            if time.monotonic() > until:
                break
            design, trial = self._propose(elapsed, attempt)
            earlier = self._tried.get(_behaviour(design))
            if earlier is None and self._space.allows(design):
                best = min((outcome.rate for outcome in self._outcomes.values()), default=1.0)
                stream = Stream(design, "hardware", self.point, self._seed)
                job = self._workers.submit(
                    run_trial, stream, best, self._guards, effort, until - time.monotonic()
                )
                self._tried[_behaviour(design)], self._running[job] = job, (design, trial)
                return True
            if trial is not None:
                known = earlier.result().rate if earlier and earlier.done() else 1.0
                self._study.tell(trial, math.log(known))
        return False

    def _propose(self, elapsed: float, attempt: int) -> tuple[Design, Trial | None]:
        if self._waiting:
            return self._waiting.pop(0), None
        parents = self.ranked()[:_PARENTS] or self._inherited
        # The sampler is slow, and when it repeats itself it tends to go on doing so.
        if attempt > 3 or self._chance.random() < 0.1 + elapsed:
            weights = [0.6**place for place in range(len(parents))]
            (parent,) = self._chance.choices(parents, weights)
            return self._space.neighbour(parent, self._chance), None
        trial = self._study.ask()
        return self._space.suggest(trial), trial

    def _record(self, job: Future[Outcome]) -> None:
        design, trial = self._running.pop(job)
        self._outcomes[design] = outcome = job.result()
        self.trials += 1
        self.pruned += outcome.pruned
        if trial is not None:
            # A pruned trial's rough WER still tells the sampler how bad that region is.
            self._study.tell(trial, math.log(outcome.rate))

    def _keep_errors_frequent(self) -> None:
        best = self.ranked()[:_PARENTS]
        outcome = self._outcomes.get(best[0]) if best else None
        if outcome is None or outcome.pruned or outcome.tally.word_errors >= _FEWEST_ERRORS:
            return
        ladder = Ladder(self._space.start.channel)
        steps = 1 if outcome.tally.word_errors else 3
        noisier = ladder.nearest(ladder.nearest(ladder.height(self.point)) - steps)
        # A slow trial has few errors for want of frames, which more noise does not cure.
        if outcome.rate < 0.01 and ladder.point(noisier) != self.point:
            self._begin(ladder.point(noisier), best)


def _behaviour(design: Design) -> Hashable:
    """Equal for designs that decode alike."""
    return design.arithmetic, design.arithmetic.soft and sample_bounds(design)


def _new_study(seed: int) -> Study:
    import optuna

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        sampler = optuna.samplers.TPESampler(
            seed=seed % 2**32, multivariate=True, constant_liar=True, n_startup_trials=12
        )
    return optuna.create_study(sampler=sampler)


@contextmanager
def quiet_optuna() -> Iterator[None]:
    """Keep Optuna from logging each study and trial."""
    import optuna

    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)

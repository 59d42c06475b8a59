"""The search for the parameters of the paper's rule.

After a few first guesses, designs come from two sources. Optuna's tree-structured Parzen estimator
proposes most of the early ones. As time passes, more and more are random neighbours of the best
designs so far. All trials see the same noise, so that chance does less to rank them. If the best
design has too few errors to be told from others, the search begins again at a noisier point.
"""

from __future__ import annotations

import math
import random
import time
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from gdbf_model import Design
from gdbf_sim.campaign import Workers
from gdbf_sim.campaign.paced import open_stream
from gdbf_sim.explore.levels import Ladder
from gdbf_sim.tune.paper.space import ParameterSpace
from gdbf_sim.tune.paper.trials import FloorScale, TrialResult, run_trial
from gdbf_sim.tune.tuner import Condition

if TYPE_CHECKING:
    from optuna import Study, Trial

_TRIAL_SHARE = 1 / 50
"""One trial takes at most this share of the search's time."""
_SHORTEST_TRIAL_SECONDS = 1.5
_POLL_SECONDS = 0.25

# Proposing designs.
_RANDOM_TRIALS = 12
"""The sampler's first proposals are random."""
_FIRST_NEIGHBOUR_SHARE = 0.1
"""The share of neighbours at the beginning. It grows by the share of the time that has passed."""
_PARENTS = 5
_PARENT_DECAY = 0.6
"""Each of the best designs is this many times as likely to be the parent as the one before it."""
_SAMPLER_ATTEMPTS = 4
"""The sampler is slow, and when it repeats itself it tends to go on doing so."""
_PATIENCE = 500
"""After so many proposals in a row that were tried or over budget, none are thought to be left."""

# Moving to a noisier point.
_FEWEST_ERRORS = 12
"""If the best design has fewer in a whole trial, trials cannot tell designs apart."""
_RARE_RATE = 0.01
"""Above this rate, a trial has few errors for want of frames, which more noise does not cure."""
_RUNGS_WITHOUT_ERRORS = 3
_SETTLED_SHARE = 1 / 4
"""The point no longer moves in this last share of the time."""


class _Proposal(NamedTuple):
    design: Design
    trial: Trial | None = None
    """The sampler's trial, if the design came from the sampler."""


class ParameterSearch:
    """Trials on one stream of noise."""

    def __init__(
        self,
        space: ParameterSpace,
        point: float,
        guards: Mapping[Condition, float],
        seed: int,
        workers: Workers,
        period: int | None = None,
        floor: FloorScale | None = None,
    ) -> None:
        self._space = space
        self._guards = guards
        self._seed = seed
        self._workers = workers
        self._period = period
        self._floor = floor
        self._rng = random.Random(seed)
        self.trials = 0
        self.pruned = 0
        self._begin(point, space.first_guesses())

    def _begin(self, point: float, first_designs: list[Design]) -> None:
        """Forget all trials, and begin at this point."""
        self.point = point
        self._first_designs = first_designs
        self._waiting = list(first_designs)
        self._study = _new_study(self._seed)
        self._results: dict[Design, TrialResult] = {}
        self._jobs_by_behaviour: dict[Hashable, Future[TrialResult]] = {}
        self._running: dict[Future[TrialResult], _Proposal] = {}

    def ranked(self) -> list[Design]:
        """Return the designs tried, from the best down, and then the untried first designs."""
        measured = sorted(self._results, key=lambda design: self._results[design].rate)
        allowed = filter(self._space.allows, self._first_designs)
        return list(dict.fromkeys([*measured, *allowed]))

    def floor_ratios(self) -> dict[Design, float]:
        """Return what the errors of each design that was tried are multiplied by."""
        return {design: result.floor_ratio for design, result in self._results.items()}

    def run(self, until: float, tick: Callable[[Design | None], None]) -> None:
        """Search until that time on the monotonic clock, or until nothing is left to try.

        `tick` is told the best design so far.
        """
        seconds = until - time.monotonic()
        effort = max(seconds * _TRIAL_SHARE, _SHORTEST_TRIAL_SECONDS)
        while (left := until - time.monotonic()) > 0:
            elapsed_share = 1 - left / seconds
            while len(self._running) < self._workers.count:
                proposal = self._untried_proposal(elapsed_share, until)
                if proposal is None:
                    break
                self._launch(proposal, effort, until)
            if not self._running:
                return

            done, _ = wait(self._running, min(left, _POLL_SECONDS), FIRST_COMPLETED)
            for job in done:
                self._record(job)
            if left > _SETTLED_SHARE * seconds:
                self._keep_errors_frequent()
            ranked = self.ranked()
            tick(ranked[0] if ranked else None)

    def _untried_proposal(self, elapsed_share: float, until: float) -> _Proposal | None:
        for attempt in range(_PATIENCE):
            if time.monotonic() > until:
                break
            proposal = self._propose(elapsed_share, attempt)
            earlier = self._jobs_by_behaviour.get(_behaviour(proposal.design))
            if earlier is None and self._space.allows(proposal.design):
                return proposal
            known_rate = earlier.result().rate if earlier and earlier.done() else 1.0
            self._tell_sampler(proposal, known_rate)
        return None

    def _propose(self, elapsed_share: float, attempt: int) -> _Proposal:
        if self._waiting:
            return _Proposal(self._waiting.pop(0))
        neighbour_share = _FIRST_NEIGHBOUR_SHARE + elapsed_share
        if attempt >= _SAMPLER_ATTEMPTS or self._rng.random() < neighbour_share:
            parents = self.ranked()[:_PARENTS] or self._first_designs
            weights = [_PARENT_DECAY**place for place in range(len(parents))]
            (parent,) = self._rng.choices(parents, weights)
            return _Proposal(self._space.neighbour(parent, self._rng))
        trial = self._study.ask()
        return _Proposal(self._space.suggest(trial), trial)

    def _launch(self, proposal: _Proposal, effort: float, until: float) -> None:
        best_rate = min((result.rate for result in self._results.values()), default=1.0)
        stream = open_stream(proposal.design, "hardware", self.point, self._seed, self._period)
        seconds = until - time.monotonic()
        job = self._workers.submit(
            run_trial, stream, best_rate, self._guards, effort, seconds, self._floor
        )
        self._jobs_by_behaviour[_behaviour(proposal.design)] = job
        self._running[job] = proposal

    def _record(self, job: Future[TrialResult]) -> None:
        proposal = self._running.pop(job)
        result = job.result()
        self._results[proposal.design] = result
        self.trials += 1
        if result.pruned:
            self.pruned += 1
        # A pruned trial's rough WER still tells the sampler how bad that region is.
        self._tell_sampler(proposal, result.rate)

    def _tell_sampler(self, proposal: _Proposal, rate: float) -> None:
        if proposal.trial is not None:
            self._study.tell(proposal.trial, math.log(rate))

    def _keep_errors_frequent(self) -> None:
        """Begin again at a noisier point, with the best designs, if errors have become too rare."""
        leaders = self.ranked()[:_PARENTS]
        best = self._results.get(leaders[0]) if leaders else None
        if best is None or best.pruned:
            return
        if best.tally.word_errors >= _FEWEST_ERRORS or best.rate >= _RARE_RATE:
            return
        ladder = Ladder(self._space.start.channel_model)
        rung = ladder.nearest(ladder.height(self.point))
        rungs_down = 1 if best.tally.word_errors else _RUNGS_WITHOUT_ERRORS
        noisier = ladder.point(ladder.nearest(rung - rungs_down))
        if noisier != self.point:
            self._begin(noisier, leaders)


def _behaviour(design: Design) -> Hashable:
    """Return a value that is equal for designs which decode alike."""
    return design.arithmetic, design.channel_model.sample_bounds(design)


def _new_study(seed: int) -> Study:
    import optuna

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        sampler = optuna.samplers.TPESampler(
            seed=seed % 2**32,
            multivariate=True,
            constant_liar=True,
            n_startup_trials=_RANDOM_TRIALS,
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

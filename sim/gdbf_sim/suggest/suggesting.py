"""The steps from a requirement to a design, within a time limit.

A short count gives the passes, from which `planning` chooses a shape, and `tune` fits the rule to
it. Tuning lowers the passes, so the shape is chosen again and tuned again. A last plan keeps those
parameters, and a count and a synthesis confirm it. If they show a miss, they correct the next plan.
Yosys runs beside the counts and the tuning throughout.
"""

import math
import time
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from gdbf_hw.rtl.core import check_size
from gdbf_model import Design, GdbfError
from gdbf_model.codes.structure import interleaving_advice
from gdbf_model.design.keys import KEYS
from gdbf_model.keys.declaration import check_keys
from gdbf_model.keys.modes import split_key
from gdbf_sim.campaign import Tally, Workers
from gdbf_sim.campaign.workers import borrow
from gdbf_sim.engines.batches import SlowFrameError, check_decoder
from gdbf_sim.floor.estimation import check_minutes
from gdbf_sim.suggest import remarks
from gdbf_sim.suggest.choices import explain
from gdbf_sim.suggest.counts import FAILING_WER, Counter
from gdbf_sim.suggest.passes import Passes, highest_limit
from gdbf_sim.suggest.planning import Margins, Plan, Planner
from gdbf_sim.suggest.recipes import CHOSEN_KEYS, NODE_KEYS, Recipe, recipes_for
from gdbf_sim.suggest.requirement import Requirement
from gdbf_sim.suggest.results import Measurement, Suggestion
from gdbf_sim.suggest.syntheses import Syntheses
from gdbf_sim.tune import tune
from gdbf_sim.tune.keys import held

# Shares of the whole time.
_COUNT_SHARE = 0.03
_SCOUTING_SHARE = 0.1
_FIRST_TUNING_END = 0.4
_WAITING_SHARE = 0.2
_LEAST_CONFIRMING_SHARE = 0.15
_MOST_CONFIRMING_SHARE = 0.5

_LEAST_TUNING_SECONDS = 4
_SYNTHESES_RESERVED = 2.5
"""The confirmation has time for so many syntheses, so that it can try a second plan."""
_ATTEMPT_SHARE = 1 / 4
"""The share of the time left for which a plan is counted before it is judged."""
_MOST_ATTEMPTS = 4

_HOPEFUL = Margins(clocks=0.8, luts=0.9)
"""For the first plan, since tuning will lower its passes and synthesis will show its area."""
_CAUTIOUS = Margins(luts=1.02)
_FINAL = Margins(clocks=1.04)
_NEAR_BUDGET = 0.75

_SHORT_LIMIT = 1000
"""The limit while scouting and tuning. Under a higher one, failing frames take most of the time."""
_RESTART_KEYS = ("restart_every", "restart_bonus")
"""No restart comes within the short limit, so these are not tuned."""


def suggest(
    design: Design,
    requirement: Requirement,
    minutes: float = 5,
    *,
    keep: Iterable[str] = (),
    seed: int = 1,
    workers: Workers | None = None,
    progress: Callable[[str], None] = lambda stage: None,
) -> Suggestion:
    """Choose, tune and measure a design that meets the requirement, or else the nearest one.

    The code, the channel, the frame and the optional ports stay as `design` has them, and so do the
    keys in `keep`. `progress` is told the stage now and then.
    """
    check_minutes(minutes)
    until = time.monotonic() + 60 * minutes
    caution = remarks.unsuitable(design.code)
    if caution:
        warnings.warn(caution, stacklevel=2)
    check_decoder(design, "hardware", requirement.point)
    if design.framing.k == 0:
        raise GdbfError("the code has no information bits; is the matrix transposed?")
    kept = _kept(design, keep)
    with borrow(workers) as pool, Syntheses(requirement, until) as syntheses:
        counter = Counter(requirement, seed, pool, progress)
        return _Steps(design, kept, counter, syntheses, until).run()


def _kept(design: Design, keep: Iterable[str]) -> dict[str, Any]:
    """Return the design's values of the keys to keep. Those of its other modes stay anyway."""
    keys = []
    for name in keep:
        mode, key = split_key(name)
        if mode is None or design.replace(mode=mode).mode_number == design.mode_number:
            keys.append(key)
    check_keys(keys, KEYS)
    settings = design.settings()
    return {key: settings.get(key) for key in keys}


class _Steps:
    """One suggestion, and what is known so far."""

    def __init__(
        self,
        given: Design,
        kept: dict[str, Any],
        counter: Counter,
        syntheses: Syntheses,
        until: float,
    ) -> None:
        self._given = given
        self._kept = {key: value for key, value in kept.items() if key in CHOSEN_KEYS}
        self._counter = counter
        self._requirement = counter.requirement
        self._syntheses = syntheses
        self._until = until
        self._seconds = until - time.monotonic()
        self._planner = Planner(self._requirement, self._kept, syntheses.luts)

        # Parameters that were tuned for another code or channel are no start.
        reuse = kept.keys().isdisjoint({"channel", "code"})
        self._recipes = recipes_for(given, self._kept, self._requirement.target, reuse=reuse)
        self._tuned: list[Recipe] = []
        """The recipes that tuning has made, with the latest first."""
        self._passes = Passes.guessed()
        self._working_point: float | None = self._requirement.point
        """The user's point, or the nearest at which the decoder works, if one was found."""

    def run(self) -> Suggestion:
        plan = self._plan(_HOPEFUL)
        self._scout(plan.recipe, plan.design)

        plan = self._plan(_HOPEFUL)
        if not self._maps_quickly(plan):
            plan = self._plan(_HOPEFUL._replace(luts=_CAUTIOUS.luts))
        self._syntheses.start(plan.design)
        self._tune(plan, "tuning", self._until - (1 - _FIRST_TUNING_END) * self._seconds)

        plan = self._plan(_CAUTIOUS)
        if self._is_near_budget(plan) and self._maps_quickly(plan):
            tick = partial(self._counter.report, "synthesising")
            self._syntheses.area(
                plan.design, tick, time.monotonic() + _WAITING_SHARE * self._seconds
            )
            plan = self._plan(_CAUTIOUS)
        pinned = NODE_KEYS if self._is_near_budget(plan) else ()
        self._tune(plan, "tuning again", self._tuning_end(plan), pinned)
        return self._suggestion(*self._confirm())

    def _plan(self, margins: Margins, recipes: list[Recipe] | None = None) -> Plan:
        self._counter.report("choosing the core")
        recipes = recipes or [*self._tuned, *self._recipes]
        plan = self._planner.choose(recipes, self._passes, margins)
        if plan is None:
            raise _no_core(self._given)
        return plan

    def _is_near_budget(self, plan: Plan) -> bool:
        budget = self._requirement.lut_budget
        return budget is not None and plan.luts > _NEAR_BUDGET * budget

    def _maps_quickly(self, plan: Plan) -> bool:
        """Return whether a synthesis can correct the estimate while there is still time to tune."""
        return self._syntheses.seconds(plan.design) < _WAITING_SHARE * self._seconds

    def _tuning_end(self, plan: Plan) -> float:
        """Return the time at which tuning must end, for the sake of the confirmation."""
        reserve = _SYNTHESES_RESERVED * self._syntheses.seconds(plan.design) / self._seconds
        share = min(max(reserve, _LEAST_CONFIRMING_SHARE), _MOST_CONFIRMING_SHARE)
        return self._until - share * self._seconds

    def _scout(self, recipe: Recipe, design: Design) -> None:
        """Find where the design works, as near to the user's point as it can, and its passes."""
        seconds = _COUNT_SHARE * self._seconds
        limit = self._kept.get("max_iterations", min(_SHORT_LIMIT, highest_limit(design)))
        pilot = design.replace(max_iterations=limit)
        tally = self._counter.pilot(pilot, self._requirement.point, seconds)
        if tally.wer <= FAILING_WER:
            self._working_point = self._requirement.point
        else:
            known = self._working_point if self._tuned else None
            found = self._counter.quieter_point(pilot, _SCOUTING_SHARE * self._seconds)
            self._working_point = known if found is None else found
            if self._working_point is not None:
                tally = self._counter.pilot(pilot, self._working_point, seconds)
        self._passes = Passes(tally, pilot.max_iterations, recipe.slowness_of(design))

    def _tune(self, plan: Plan, stage: str, until: float, pinned: Iterable[str] = ()) -> None:
        """Tune a plan's design and count its passes, if there is time for that."""
        seconds = until - time.monotonic() - _COUNT_SHARE * self._seconds
        point = self._working_point
        if seconds < _LEAST_TUNING_SECONDS or point is None:
            return

        start = plan.design.replace(max_iterations=min(plan.design.max_iterations, _SHORT_LIMIT))
        keys = {*self._kept, *plan.recipe.pinned, *pinned, *_RESTART_KEYS} - {"max_iterations"}
        self._counter.report(stage)
        with suppress(SlowFrameError):
            tuning = tune(
                start,
                [point],
                seconds / 60,
                choices=held(start, sorted(keys), {}),
                seed=self._counter.seed + len(self._tuned),
                workers=self._counter.workers,
                progress=lambda *_: self._counter.report(stage),
            )
            # A plan with a low limit leaves out the restart, which a later one may have time for.
            restarts = {key: getattr(plan.recipe.base, key) for key in _RESTART_KEYS}
            design = tuning.design.replace(**restarts)
            recipe = plan.recipe.tuned(design, point, improved=tuning.improved)
            self._tuned.insert(0, recipe)
            self._count_passes(recipe, design)

    def _count_passes(self, recipe: Recipe, design: Design) -> None:
        """Count a tuned design's passes, at the user's point if it now works there."""
        point = self._requirement.point
        if self._working_point != point:
            self._scout(recipe, design)
            return
        limit = self._kept.get("max_iterations", highest_limit(design))
        design = design.replace(max_iterations=limit)
        tally = self._counter.passes(design, point, _COUNT_SHARE * self._seconds)
        self._passes = Passes(tally, design.max_iterations, recipe.slowness_of(design))

    def _final_plan(self) -> Plan:
        """Return a plan with the latest parameters, unless only others meet the limits."""
        latest = self._plan(_FINAL, self._tuned[:1])
        if self._planner.meets(latest, Margins()):
            return latest
        for recipes in (self._tuned[1:], self._recipes):
            if recipes:
                plan = self._plan(_FINAL, recipes)
                if self._planner.meets(plan, _FINAL):
                    return plan
        return latest

    def _confirm(self) -> tuple[Plan, Measurement]:
        """Measure the final plan, and plan again with its figures for as long as it misses."""
        plan = self._final_plan()
        measured = self._measure(plan, _ATTEMPT_SHARE)
        attempts = [(plan, measured)]
        while _may_improve(measured) and len(attempts) < _MOST_ATTEMPTS:
            slowness = plan.recipe.slowness_of(plan.design)
            self._passes = Passes(measured.working_tally, plan.design.max_iterations, slowness)
            plan = self._final_plan()
            was_tried = any(plan.design == earlier.design for earlier, _ in attempts)
            is_late = len(attempts) > 1 and time.monotonic() > self._until
            if was_tried or is_late:
                break
            measured = self._measure(plan, _ATTEMPT_SHARE)
            attempts.append((plan, measured))
        return min(reversed(attempts), key=lambda attempt: _distance(attempt[1]))

    def _measure(self, plan: Plan, share: float, earlier: Measurement | None = None) -> Measurement:
        """Count a plan's design for a share of the time left, while Yosys maps it."""
        design = plan.design
        self._syntheses.start(design)
        seconds = share * (self._until - time.monotonic())
        point = self._requirement.point
        working_point = point if self._working_point is None else self._working_point

        count = partial(self._counter.confirm, design, period=plan.period)
        tally = earlier.tally if earlier else Tally()
        if working_point == point:
            tally = count(point, seconds=seconds, earlier=tally)
            working_tally = tally
        else:
            tally = count(point, seconds=seconds / 2, earlier=tally)
            working_tally = earlier.working_tally if earlier else Tally()
            working_tally = count(working_point, seconds=seconds / 2, earlier=working_tally)

        tick = partial(self._counter.report, "confirming")
        measured = Measurement(
            requirement=self._requirement,
            design=design,
            tally=tally,
            working_point=working_point,
            working_tally=working_tally,
            seed=self._counter.fresh_seed,
            period=plan.period,
            area=self._syntheses.area(design, tick, until=0),
        )
        if measured.misses("mbps") and earlier is None:
            return measured  # Another plan may follow, which will need the time for Yosys.
        return replace(measured, area=self._syntheses.area(design, tick, self._until))

    def _suggestion(self, plan: Plan, measured: Measurement) -> Suggestion:
        """Find out why a limit binds, and give the rest of the time to the count."""
        suits_code = remarks.unsuitable(self._given.code) is None
        bp = None
        if measured.misses("wer") or not suits_code:
            bp = self._counter.bp(measured.design, _COUNT_SHARE * self._seconds)
        for_rate: Plan | None = plan
        if measured.misses("mbps", "luts"):
            recipes = [*self._tuned, *self._recipes]
            for_rate = self._planner.smallest_for_rate(recipes, self._passes)
        if time.monotonic() < self._until:
            measured = self._measure(plan, 1, measured)

        before = self._given.settings()
        after = measured.design.settings()
        return Suggestion(
            requirement=measured.requirement,
            design=measured.design,
            tally=measured.tally,
            working_point=measured.working_point,
            working_tally=measured.working_tally,
            seed=measured.seed,
            period=measured.period,
            area=measured.area,
            choices=explain(plan, measured, self._kept),
            changes={key: (before[key], after[key]) for key in after if before[key] != after[key]},
            remarks=[
                *remarks.on_errors(measured, plan, bp, works=self._working_point is not None),
                *remarks.on_rate(measured, for_rate),
                *remarks.on_part(measured),
            ],
            suits_code=suits_code,
            tuned_at=plan.recipe.tuned_at,
            bp=bp,
        )


def _may_improve(measured: Measurement) -> bool:
    """Return whether another shape might do better: a faster, a smaller, or a deeper queue."""
    line = measured.working_tally.line
    gives_way = line is not None and line.cut_frames > 0
    return measured.misses("mbps", "luts") or (gives_way and measured.misses("wer"))


def _distance(measured: Measurement) -> tuple[float, float, float]:
    """Return how far a design is from the budget, from the data rate and from the WER."""
    requirement = measured.requirement
    over_budget = measured.area.luts / (requirement.lut_budget or math.inf)
    too_slow = (requirement.mbps or 0) / measured.mbps
    errors = measured.tally.wer if measured.misses("wer") else 0
    return max(over_budget, 1), max(too_slow, 1), errors


def _no_core(given: Design) -> GdbfError:
    """Return the error for a design that has no core within the limits of the hardware."""
    try:
        check_size(given)
    except GdbfError as error:
        reordering = interleaving_advice(given.code)
        return GdbfError(f"{error}; {reordering}") if reordering else error
    return GdbfError(f"{given.name}: no core allows the keys that are set")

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
from typing import Any

from gdbf_hw.rtl.core import check_size
from gdbf_model import Design, GdbfError
from gdbf_model.codes.structure import interleaving_advice
from gdbf_model.design.keys import KEYS
from gdbf_model.keys.declaration import check_keys
from gdbf_model.keys.modes import split_key
from gdbf_model.rules import LAYERED
from gdbf_sim.campaign import Stop, Tally, Workers, measure
from gdbf_sim.campaign.workers import borrow
from gdbf_sim.engines.batches import SlowFrameError, check_decoder
from gdbf_sim.explore.levels import Ladder, find_threshold
from gdbf_sim.floor.estimation import check_minutes
from gdbf_sim.suggest import remarks
from gdbf_sim.suggest.choices import explain
from gdbf_sim.suggest.passes import LIMITS, Passes
from gdbf_sim.suggest.planning import Margins, Plan, Planner
from gdbf_sim.suggest.recipes import CHOSEN_KEYS, Recipe, recipes_for
from gdbf_sim.suggest.requirement import Requirement
from gdbf_sim.suggest.results import Measurement, Suggestion
from gdbf_sim.suggest.syntheses import Syntheses
from gdbf_sim.tune import tune
from gdbf_sim.tune.keys import held

# Shares of the whole time.
_COUNT_SHARE = 0.03
_SCOUTING_SHARE = 0.1
_FIRST_TUNING_END = 0.4
_LEAST_CONFIRMING_SHARE = 0.18
_MOST_CONFIRMING_SHARE = 0.5
_LEAST_TUNING_SECONDS = 4
_SYNTHESES_RESERVED = 2.5
"""The confirmation has time for so many syntheses, so that it can try a second plan."""

_HOPEFUL = Margins(clocks=0.8, luts=0.9)
"""For the first plan, whose passes tuning will lower."""
_CAUTIOUS = Margins(clocks=1.0, luts=1.02)
_FINAL = Margins(clocks=1.04, luts=1.0)
_MOST_ATTEMPTS = 4
_NEAR_BUDGET = 0.75
_NODE_KEYS = ("history", "flip_history", "post_channel")
"""Other values of these can make a node a quarter larger."""

_PILOT_LIMIT = 1000
_PILOT_STOP = {"errors": 30, "frames": 2000}
_SCOUTING_STOP = {"errors": 8, "frames": 64}
_SIZING_STOP = {"errors": 100, "frames": 100_000}
_CONFIRMING_ERRORS = 100
_CONFIRMING_FRAMES = 200_000
_MOST_FRAMES = 10**12
_LEAST_COUNTING_SECONDS = 0.3
_FAILING_WER = 0.3
"""Where more frames fail than this, their passes say little and tuning finds no slope."""
_SEED_SPACING = 1000


def suggest(
    design: Design,
    requirement: Requirement,
    minutes: float = 5,
    *,
    keep: Iterable[str] = (),
    seed: int = 1,
    workers: Workers | None = None,
    progress: Callable[[str], None] | None = None,
) -> Suggestion:
    """Choose, tune and measure a design that meets the requirement, or else the nearest one.

    The code, the channel, the frame and the optional ports stay as `design` has them, and so do the
    keys in `keep`. `progress` is told the stage, several times a second or so.
    """
    check_minutes(minutes)
    check_decoder(design, "hardware", requirement.point)
    if design.framing.k == 0:
        raise GdbfError("the code has no information bits; is the matrix transposed?")
    kept = _kept(design, keep)
    until = time.monotonic() + 60 * minutes
    with borrow(workers) as pool, Syntheses(requirement, until) as syntheses:
        report = progress or (lambda stage: None)
        return _Steps(design, requirement, kept, seed, pool, syntheses, report, until).run()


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
        requirement: Requirement,
        kept: dict[str, Any],
        seed: int,
        workers: Workers,
        syntheses: Syntheses,
        report: Callable[[str], None],
        until: float,
    ) -> None:
        self._given = given
        self._requirement = requirement
        self._kept = {key: value for key, value in kept.items() if key in CHOSEN_KEYS}
        self._seed = seed
        self._workers = workers
        self._syntheses = syntheses
        self._report = report
        self._until = until
        self._seconds = until - time.monotonic()

        self._planner = Planner(requirement, self._kept, syntheses.luts)
        is_reusable = kept.keys().isdisjoint({"channel", "code"})
        self._recipes = recipes_for(given, self._kept, requirement.target, reuse=is_reusable)
        self._working_point: float | None = requirement.point
        """The user's point, or the nearest at which the decoder works, if there is one."""
        self._tuned_at: dict[Recipe, float] = {}
        self._passes = Passes.guessed()

    def run(self) -> Suggestion:
        plan = self._plan(self._recipes, _HOPEFUL)
        caution = remarks.unsuitable(self._given.code)
        if caution:
            warnings.warn(caution, stacklevel=3)
        self._scout(plan.recipe, plan.design)

        plan = self._plan(self._recipes, _HOPEFUL)
        self._syntheses.start(_stated(plan.design))
        first_end = self._until - (1 - _FIRST_TUNING_END) * self._seconds
        if self._tune(plan, first_end, "tuning", ()):
            plan = self._plan(self._recipes, _CAUTIOUS)

        pinned: tuple[str, ...] = ()
        if self._is_near_budget(plan):
            self._syntheses.area(
                _stated(plan.design), self._stage("synthesising"), self._last(plan)
            )
            plan = self._plan(self._recipes, _CAUTIOUS)
            pinned = _NODE_KEYS if self._is_near_budget(plan) else ()
        self._tune(plan, self._last(plan), "tuning again", pinned)
        return self._suggestion(*self._confirm())

    def _plan(self, recipes: list[Recipe], margins: Margins) -> Plan:
        self._report("choosing the core")
        plan = self._planner.choose(recipes, self._passes, margins)
        if plan is None:
            raise _no_core(self._given)
        return plan

    def _is_near_budget(self, plan: Plan) -> bool:
        budget = self._requirement.lut_budget
        return budget is not None and plan.luts > _NEAR_BUDGET * budget

    def _last(self, plan: Plan) -> float:
        """Return the time at which tuning must end, for the sake of the confirmation."""
        reserve = _SYNTHESES_RESERVED * self._syntheses.seconds(plan.design) / self._seconds
        share = min(max(reserve, _LEAST_CONFIRMING_SHARE), _MOST_CONFIRMING_SHARE)
        return self._until - share * self._seconds

    def _stage(self, stage: str) -> Callable[..., None]:
        """Return a function that reports a stage, whatever it is called with."""
        return lambda *_: self._report(stage)

    def _count(
        self, stage: str, design: Design, point: float, seconds: float, limits: dict[str, int]
    ) -> Tally:
        stop = Stop(seconds=max(seconds, _LEAST_COUNTING_SECONDS), **limits)
        watch = self._stage(stage)
        return measure(design, point, stop, seed=self._seed, workers=self._workers, progress=watch)

    def _scout(self, recipe: Recipe, design: Design) -> None:
        """Find where the design works, as near to the user's point as it can, and its passes."""
        stage = "counting the passes"
        seconds = _COUNT_SHARE * self._seconds
        pilot = design.replace(max_iterations=self._kept.get("max_iterations", _PILOT_LIMIT))
        point = self._requirement.point
        tally = self._count(stage, pilot, point, seconds, _PILOT_STOP)
        self._working_point = point
        if tally.wer > _FAILING_WER:
            self._working_point = self._quieter_point(pilot)
            if self._working_point is not None:
                tally = self._count(stage, pilot, self._working_point, seconds, _PILOT_STOP)
        self._passes = Passes(tally, pilot.max_iterations, recipe.slowness_of(design))

    def _quieter_point(self, design: Design) -> float | None:
        """Return the first rung of the ladder past the one at which most frames decode."""
        seconds = _SCOUTING_SHARE * self._seconds
        until = time.monotonic() + seconds
        working: list[float] = []

        def count(point: float) -> Tally:
            if time.monotonic() > until:
                raise TimeoutError
            tally = self._count(
                "seeking a quieter point", design, point, seconds / 8, _SCOUTING_STOP
            )
            if tally.wer <= _FAILING_WER / 2:
                working.append(point)
            return tally

        ladder = Ladder(design.channel_model)
        with suppress(TimeoutError):
            find_threshold(ladder, self._requirement.point, _FAILING_WER / 2, count)
        if not working:
            return None
        height = max(min(map(ladder.height, working)), ladder.height(self._requirement.point))
        return ladder.point(ladder.nearest(height + 1))

    def _tune(self, plan: Plan, until: float, stage: str, pinned: tuple[str, ...]) -> bool:
        """Tune a plan's design, and count its passes. Return whether there was time for that."""
        seconds = until - time.monotonic() - _COUNT_SHARE * self._seconds
        point = self._working_point
        if seconds < _LEAST_TUNING_SECONDS or point is None:
            return False

        # Frames that fail would take most of the time under a high limit, and tell little more.
        start = plan.design.replace(max_iterations=min(plan.design.max_iterations, _PILOT_LIMIT))
        keys = {*self._kept, *plan.recipe.pinned, *pinned, "restart_every", "restart_bonus"}
        choices = held(start, sorted(keys - {"max_iterations"}), {})
        try:
            tuning = tune(
                start,
                [point],
                seconds / 60,
                choices=choices,
                seed=self._seed + len(self._tuned_at),
                workers=self._workers,
                progress=self._stage(stage),
            )
        except SlowFrameError:
            return False

        restarts = {
            key: getattr(plan.recipe.base, key) for key in ("restart_every", "restart_bonus")
        }
        design = tuning.design.replace(**restarts)
        recipe = plan.recipe.tuned(design)
        self._recipes.insert(self._recipes.index(plan.recipe), recipe)
        self._tuned_at[recipe] = point
        self._measure_passes(recipe, design)
        return True

    def _measure_passes(self, recipe: Recipe, design: Design) -> None:
        """Count a tuned design's passes, at the user's point if it now works there."""
        if self._working_point != self._requirement.point:
            self._scout(recipe, design)
            return
        design = design.replace(max_iterations=self._kept.get("max_iterations", LIMITS[0]))
        seconds = _COUNT_SHARE * self._seconds
        with suppress(SlowFrameError):
            point = self._requirement.point
            tally = self._count("counting the passes", design, point, seconds, _SIZING_STOP)
            self._passes = Passes(tally, design.max_iterations, recipe.slowness_of(design))

    def _final_plan(self) -> Plan:
        """Return a plan with tuned parameters, unless only another meets the limits."""
        tuned = [recipe for recipe in self._recipes if recipe.is_tuned]
        if not tuned:
            return self._plan(self._recipes, _FINAL)
        plan = self._plan(tuned, _FINAL)
        if self._planner.meets(plan, Margins()):
            return plan
        other = self._plan(self._recipes, _FINAL)
        return other if self._planner.meets(other, _FINAL) else plan

    def _confirm(self) -> tuple[Plan, Measurement]:
        """Measure the final plan, and plan again with its figures for as long as it misses."""
        plan = self._final_plan()
        attempts = [(plan, self._measure(plan, self._midway()))]
        while len(attempts) < _MOST_ATTEMPTS and time.monotonic() < self._until:
            plan, measured = attempts[-1]
            if not self._may_improve(measured):
                break
            slowness = plan.recipe.slowness_of(plan.design)
            self._passes = Passes(measured.working_tally, plan.design.max_iterations, slowness)
            plan = self._final_plan()
            if any(plan.design == earlier.design for earlier, _ in attempts):
                break
            attempts.append((plan, self._measure(plan, self._midway())))
        return min(reversed(attempts), key=lambda attempt: _distance(attempt[1]))

    def _may_improve(self, measured: Measurement) -> bool:
        line = measured.working_tally.line
        needs_deeper_queue = line and line.cut_frames and measured.misses("wer")
        return measured.misses("mbps", "luts") or bool(needs_deeper_queue)

    def _midway(self) -> float:
        now = time.monotonic()
        return now + (self._until - now) / 3

    def _measure(self, plan: Plan, until: float, earlier: Measurement | None = None) -> Measurement:
        """Count a plan's design on fresh noise up to `until`, while Yosys maps it."""
        design = _stated(plan.design)
        self._syntheses.start(design)
        seed = _SEED_SPACING * self._seed + _SEED_SPACING - 1
        frames = max(_CONFIRMING_FRAMES, _CONFIRMING_ERRORS / 3 / self._requirement.most_wer)

        def count(point: float, seconds: float, resume: Tally) -> Tally:
            stop = Stop(
                errors=_CONFIRMING_ERRORS,
                frames=math.ceil(min(frames, _MOST_FRAMES)),
                seconds=resume.seconds + max(seconds, _LEAST_COUNTING_SECONDS),
            )
            return measure(
                design,
                point,
                stop,
                seed=seed,
                workers=self._workers,
                resume=resume,
                progress=self._stage("confirming"),
                period=plan.period,
            )

        point = self._requirement.point
        working_point = point if self._working_point is None else self._working_point
        tally = earlier.tally if earlier else None
        if working_point != point and tally is None:
            tally = count(point, (until - time.monotonic()) / 2, Tally())
        resume = earlier.working_tally if earlier else Tally()
        working_tally = count(working_point, until - time.monotonic(), resume)
        return Measurement(
            requirement=self._requirement,
            design=design,
            tally=tally if tally and working_point != point else working_tally,
            working_point=working_point,
            working_tally=working_tally,
            seed=seed,
            period=plan.period,
            area=self._syntheses.area(design, self._stage("confirming"), self._until),
        )

    def _suggestion(self, plan: Plan, measured: Measurement) -> Suggestion:
        """Find out why a limit binds, and give the rest of the time to the count."""
        caution = remarks.unsuitable(self._given.code)
        bp = None
        if caution or measured.misses("wer"):
            bp = self._count_bp(measured.design)
        for_rate: Plan | None = plan
        if measured.misses("mbps", "luts"):
            for_rate = self._planner.smallest_for_rate(self._recipes, self._passes)
        if time.monotonic() < self._until:
            measured = self._measure(plan, self._until, measured)

        sentences = [f"{caution[0].upper()}{caution[1:]}."] if caution else []
        sentences += remarks.on_errors(measured, bp)
        if self._working_point is None:
            sentences.append("No quieter point at which this decoder works was found in the time.")
        if measured.misses("mbps", "luts"):
            sentences += remarks.on_rate(measured, for_rate)
        sentences += remarks.on_part(measured)

        tuned_at = self._tuned_at.get(plan.recipe)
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
            choices=explain(plan, measured, self._kept, tuned_at),
            changes={key: (before[key], after[key]) for key in after if before[key] != after[key]},
            remarks=sentences,
            suits_code=caution is None,
            tuned_at=tuned_at,
            bp=bp,
        )

    def _count_bp(self, design: Design) -> Tally | None:
        stop = Stop(seconds=_COUNT_SHARE * self._seconds, **_SIZING_STOP)
        watch = self._stage("counting belief propagation")
        point = self._requirement.point
        with suppress(SlowFrameError):
            return measure(design, point, stop, decoder="bp", workers=self._workers, progress=watch)
        return None


def _distance(measured: Measurement) -> tuple[float, float, float]:
    """Return how far a design is from the budget, from the data rate and from the WER."""
    requirement = measured.requirement
    over_budget = measured.area.luts / (requirement.lut_budget or math.inf)
    too_slow = (requirement.mbps or 0) / measured.mbps
    errors = measured.tally.wer if measured.misses("wer") else 0
    return max(over_budget, 1), max(too_slow, 1), errors


def _stated(design: Design) -> Design:
    """Return the design with its thresholds written out, where they were left to the default."""
    if design.rule is not LAYERED:
        return design
    changes = {}
    for mode in design.each_mode():
        if not mode.thresholds:
            key = f"modes.{mode.mode}.thresholds" if mode.mode else "thresholds"
            steps = LAYERED.arithmetic(mode).schedule.thresholds
            changes[key] = [step / mode.energy_scale for step in steps]
    return design.replace(**changes)


def _no_core(given: Design) -> GdbfError:
    """Return the error for a design that has no core within the limits of the hardware."""
    try:
        check_size(given)
    except GdbfError as error:
        reordering = interleaving_advice(given.code)
        return GdbfError(f"{error}; {reordering}") if reordering else error
    return GdbfError(f"{given.name}: no core allows the keys that are set")

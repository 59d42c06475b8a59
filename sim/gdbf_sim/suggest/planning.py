"""The shape of the core, reasoned from its timing, the measured passes and estimates of its area.

Nothing here decodes a frame. The smallest core that meets the data rate is taken, if it is within
the budget. If none is, error rate is given up a step at a time: first by a leaner recipe, and then
by a lower iteration limit. If that fails too, the budget comes before the data rate.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from gdbf_model import Design
from gdbf_sim.campaign import line_rate
from gdbf_sim.engines.queue import Backlog, pass_frames
from gdbf_sim.suggest.estimate import queue_bits
from gdbf_sim.suggest.passes import Counts, Passes, highest_limit
from gdbf_sim.suggest.recipes import Recipe, overlap_of
from gdbf_sim.suggest.requirement import Requirement
from gdbf_sim.suggest.shapes import FASTEST_SHARE, Shapes, fits_hardware

_LOADS = (0.5, 0.8)
"""The share of a period that a frame may take on average: by choice, and at most."""
_MOST_FREE_OVERLAP = 0.3
"""Where no data rate asks for it, speed is not bought with more overlap than this."""
_ODD_LANES_COST = 1.03
"""Lanes that are no power of two are harder to connect, so they must save this much."""
_QUEUES = (2, 4, 8, 16, 32, 64, 128)
_MOST_QUEUE_BITS = 2**20


@dataclass(frozen=True)
class Plan:
    """A design, with what is expected of it."""

    recipe: Recipe
    design: Design
    limit: int
    """The iteration limit, which `design` gets once the plan is chosen."""
    luts: float
    mbps: float
    """The data rate that it can serve, which for a continuous source leaves it idle at times."""
    period: int | None = None
    """The clocks from one frame of a continuous source to the next."""
    costs_errors: bool = False
    """Whether a design with fewer errors was passed over, for the data rate or the budget."""


class Margins(NamedTuple):
    """The factors on the expected clocks and LUTs, which allow for what is not yet known."""

    clocks: float = 1.0
    luts: float = 1.0


class Planner:
    """Chooses among the designs of some recipes. `luts` gives the expected size of any design."""

    def __init__(
        self, requirement: Requirement, kept: Mapping[str, Any], luts: Callable[[Design], float]
    ) -> None:
        self._requirement = requirement
        self._kept = kept
        self._luts = luts
        self._shapes = Shapes(kept, requirement)

    def choose(self, recipes: Sequence[Recipe], passes: Passes, margins: Margins) -> Plan | None:
        """Return the plan that meets the data rate and the budget, or else the nearest.

        Of the recipes of one rank, the first that has a size provides it. There is no plan if
        every design is past the limits of the hardware.
        """
        passed_over: list[list[Plan]] = []
        for group in self._groups(recipes, passes, margins):
            meeting = [plan for plan in group if self.meets(plan, margins)]
            if meeting:
                plan = self._best(meeting)
                break
            if group:
                passed_over.append(group)
        else:
            if not passed_over:
                return None
            plan = self._nearest(passed_over, margins)

        is_best = not passed_over or any(plan is other for other in passed_over[0])
        costs_errors = plan.recipe.grade.rank > 0 or not is_best
        return self._finished(replace(plan, costs_errors=costs_errors), passes)

    def smallest_for_rate(self, recipes: Sequence[Recipe], passes: Passes) -> Plan | None:
        """Return the smallest plan that meets the data rate, whatever the budget."""
        plans = [plan for group in self._groups(recipes, passes, Margins()) for plan in group]
        fast = [plan for plan in plans if self._is_fast(plan, Margins())]
        return min(fast, key=lambda plan: plan.luts, default=None)

    def meets(self, plan: Plan, margins: Margins) -> bool:
        """Return whether a plan is expected to meet both the data rate and the budget."""
        return self._is_fast(plan, margins) and self._fits(plan.luts, margins)

    def _is_fast(self, plan: Plan, margins: Margins) -> bool:
        wanted = self._requirement.mbps
        return wanted is None or plan.mbps >= wanted * margins.clocks

    def _fits(self, luts: float, margins: Margins) -> bool:
        budget = self._requirement.lut_budget
        return budget is None or luts * margins.luts <= budget

    def _groups(
        self, recipes: Sequence[Recipe], passes: Passes, margins: Margins
    ) -> Iterator[list[Plan]]:
        """Yield groups of plans that have about the same error rate, from the lowest on."""
        limits = passes.limits(self._requirement.most_wer)
        if "max_iterations" in self._kept:
            limits = [self._kept["max_iterations"]]
        loads = _LOADS if self._requirement.is_continuous else (1,)
        ranks = sorted({recipe.grade.rank for recipe in recipes})
        for limit, rank, load in product(limits, ranks, loads):
            sizes: set[int] = set()
            group: list[Plan] = []
            for recipe in recipes:
                if recipe.grade.rank != rank:
                    continue
                for core in self._shapes.cores(recipe):
                    if core.fold not in sizes:
                        sizes.add(core.fold)
                        needed = passes.needed(recipe.slowness_of(core))
                        group += self._plans(recipe, core, needed, limit, load, margins)
            yield group

    def _plans(
        self,
        recipe: Recipe,
        core: Design,
        needed: Counts,
        limit: int,
        load: float,
        margins: Margins,
    ) -> Iterator[Plan]:
        """Yield the plans of one core, at an iteration limit and a load."""
        if "max_iterations" not in self._kept:
            limit = min(limit, highest_limit(core))
        requirement = self._requirement
        period = requirement.clocks_allowed(core) or 0
        allowed = load * period / margins.clocks
        for design, clocks in self._shapes.keeping_up(core, needed.clip(max=limit), allowed):
            spacing = clocks / load
            paced = None
            if requirement.is_continuous:
                spacing = max(math.ceil(spacing), self._shapes.timing(design).least_period)
                paced = min(int(max(spacing, period)), line_rate.MAX_PERIOD)
            mbps = requirement.mbps_at(design, spacing)
            yield Plan(recipe, design, limit, self._luts(design), mbps, paced)

    def _best(self, meeting: list[Plan]) -> Plan:
        """Return the smallest plan, or the fastest if only a budget was given."""
        if self._requirement.mbps is None and self._requirement.lut_budget:
            overlaps = [overlap_of(plan.design) for plan in meeting]
            most = max(min(overlaps), _MOST_FREE_OVERLAP)
            safe = [plan for plan in meeting if overlap_of(plan.design) <= most]
            return max(safe, key=lambda plan: plan.mbps)
        return min(meeting, key=_cost)

    def _nearest(self, groups: list[list[Plan]], margins: Margins) -> Plan:
        """Return the fastest plan within the budget, or else the smallest."""
        fitting = [[plan for plan in group if self._fits(plan.luts, margins)] for group in groups]
        if any(fitting):
            return _first_near_best(fitting, lambda plan: plan.mbps)
        return _first_near_best(groups, lambda plan: 1 / plan.luts)

    def _finished(self, plan: Plan, passes: Passes) -> Plan:
        """Size the queue, and leave out the passes and the restart that no frame would reach."""
        design = plan.design.replace(max_iterations=plan.limit)
        if plan.period and "queue" not in self._kept:
            design = design.replace(queue=self._queue(plan, plan.period, passes))
        if plan.period and "max_iterations" not in self._kept:
            reach = max(line_rate.most_iterations(design, plan.period), 1)
            design = design.replace(max_iterations=min(plan.limit, reach))

        chooses_restart = "restart_every" in design.rule.keys and "restart_every" not in self._kept
        if chooses_restart and design.restart_every >= design.max_iterations:
            bonus = self._kept.get("restart_bonus", 0)
            design = design.replace(restart_every=0, restart_bonus=bonus)
        return replace(plan, design=design, luts=self._luts(design))

    def _queue(self, plan: Plan, period: int, passes: Passes) -> int:
        """Return twice the depth at which giving way adds little to the errors, if RAM allows.

        For a target that is too low for the counted frames to show, it is as deep as RAM allows.
        """
        design = plan.design
        needed = passes.needed(plan.recipe.slowness_of(design))
        fails = needed > plan.limit
        needed = needed.clip(max=plan.limit)
        target = self._requirement.target_wer
        allowed = max(fails.mean(), target or 0) / 2
        is_resolved = target is None or allowed * len(needed) >= 1

        depth = _QUEUES[0]
        for deeper in _QUEUES[1:]:
            queued = design.replace(queue=deeper)
            is_small = queue_bits(design, deeper) <= _MOST_QUEUE_BITS and fits_hardware(queued)
            if not is_small or not self._fits(self._luts(queued), Margins()):
                break
            timing = replace(self._shapes.timing(design), queue=depth)
            passed = pass_frames(timing, period, needed, Backlog())
            depth = deeper
            if is_resolved and np.mean((passed.iterations < needed) & ~fails) <= allowed:
                break
        return depth


def _cost(plan: Plan) -> float:
    is_power_of_two = plan.design.lanes.bit_count() == 1
    return plan.luts if is_power_of_two else _ODD_LANES_COST * plan.luts


def _first_near_best(groups: list[list[Plan]], merit: Callable[[Plan], float]) -> Plan:
    """Return a group's best plan. A later group has more errors, so it must be clearly better."""
    bests = [max(group, key=merit) for group in groups if group]
    enough = FASTEST_SHARE * max(map(merit, bests))
    return next(plan for plan in bests if merit(plan) >= enough)

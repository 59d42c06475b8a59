"""A line on each choice that went into a design."""

from collections.abc import Mapping
from typing import Any

from gdbf_model import Design
from gdbf_model.codes.structure import folds
from gdbf_model.cycle import timing_of, worst_latency
from gdbf_model.design.effects import ignored_keys
from gdbf_model.rules import LAYERED
from gdbf_model.words import counted
from gdbf_sim.suggest.passes import LIMITS, highest_limit
from gdbf_sim.suggest.planning import Plan
from gdbf_sim.suggest.results import Choice, Measurement

_YOURS = "You set this."
_AMPLE_SAMPLE_BITS = 5


def explain(plan: Plan, measured: Measurement, kept: Mapping[str, Any]) -> list[Choice]:
    """Return the choices in the order in which they were made."""
    design = measured.design
    settings = design.settings()
    ignored = ignored_keys(design)

    def choice(subject: str, keys: list[str], reason: str) -> Choice:
        used = [key for key in keys if key not in ignored]
        if used and used[0] in kept:
            reason = _YOURS
        return Choice(subject, {key: settings[key] for key in used}, reason)

    choices = [
        Choice("Rule", {}, f"{_rule_title(design)}, because {plan.recipe.grade.reason}."),
        choice("Core", [design.core.size_key], _core_reason(plan, measured)),
        choice("Lanes", ["lanes"], _lanes_reason(measured)),
        choice("Buffer", ["buffered"], _buffer_reason(measured)),
        choice("Samples", ["sample_bits"], _samples_reason(design)),
        choice("Limit", ["max_iterations", "restart_every"], _limit_reason(measured)),
        choice("Queue", ["queue", "give_way"], _queue_reason(measured)),
    ]
    return [*choices, Choice("Parameters", {}, _parameters_reason(plan))]


def _rule_title(design: Design) -> str:
    if design.rule is not LAYERED:
        return design.rule.title
    return f"{design.rule.title} {'with' if design.history > 0 else 'without'} history"


def _core_reason(plan: Plan, measured: Measurement) -> str:
    design = plan.design
    requirement = measured.requirement
    core = f"The {design.core.name} core, with {counted(design.code.n // design.fold, 'node')},"
    if design.modes:
        return f"{core} is the one that the design's modes were made for."
    if folds(design.code) == [1]:
        return f"{core} takes any matrix, and this one is not made of circulants."
    if measured.misses("luts"):
        return f"{core} is about the smallest that this code allows."
    if requirement.mbps is None:
        if requirement.lut_budget:
            return f"{core} is the fastest in the budget, short of those that cost errors."
        return f"{core} is the smallest, since no data rate was given."
    if measured.misses("mbps"):
        return f"{core} is the fastest{' in the budget' if requirement.lut_budget else ''}."
    step = counted(timing_of(design).step, "clock")
    passes = f"{measured.working_tally.mean_iterations:.1f} passes of {step}"
    return f"{core} is the smallest that has the data rate, at {passes} a frame."


def _lanes_reason(measured: Measurement) -> str:
    load = counted(timing_of(measured.design).load, "clock")
    if measured.misses("mbps", "luts"):
        return f"A frame loads in {load}, which brings this core nearest to the requirement."
    return f"A frame loads in {load}, which keeps up for the fewest LUTs."


def _buffer_reason(measured: Measurement) -> str:
    if measured.design.buffered:
        return "Frames load and unload while another is decoded, so the nodes stay busy."
    return "Frames load, decode and unload in turn, which takes less area."


def _samples_reason(design: Design) -> str:
    channel = design.channel_model
    if not channel.has_gain:
        return f"the channel {channel.name} gives {counted(channel.sample_bits(design), 'bit')}."
    gain = design.alpha * design.energy_scale
    scaling = f"Scale the received values by {gain:.4g}."
    if design.sample_bits < _AMPLE_SAMPLE_BITS:
        return f"Narrow samples save LUTs and RAM. {scaling}"
    return f"More bits would gain next to nothing. {scaling}"


def _limit_reason(measured: Measurement) -> str:
    design = measured.design
    latency = f"The worst latency is {worst_latency(design, measured.period):,} clocks."
    if design.max_iterations == highest_limit(design):
        return f"The rare hard frame gets many passes, which lowers the WER. {latency}"
    if design.max_iterations not in LIMITS:
        return f"The queue has time for no more. {latency}"
    return f"With more, the frames that fail would take too much of the time. {latency}"


def _queue_reason(measured: Measurement) -> str:
    line = measured.working_tally.line
    if line is None or measured.period is None:
        return "The source can wait while a hard frame is decoded."
    return (
        f"Frames wait behind a hard one. The load is {measured.clocks / measured.period:.0%}, and "
        f"{line.cut_frames:,} of {measured.working_tally.frames:,} frames gave way."
    )


def _parameters_reason(plan: Plan) -> str:
    recipe = plan.recipe
    if recipe.tuned_at is None:
        origin = "as they were given" if recipe.keys is None else "the defaults for this code"
        return f"they are {origin}, and not tuned. Give more --minutes, or run `gdbf tune`."
    point = plan.design.channel_model.point_text(recipe.tuned_at)
    if recipe.is_improved:
        return f"`tune` fitted them at {point}."
    return f"`tune` found none at {point} that are clearly better than its start."

"""What a sweep found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gdbf_model import Design
from gdbf_model.channels import Channel
from gdbf_model.design.settings import without_unused
from gdbf_sim.campaign import Tally, line_rate
from gdbf_sim.campaign.clipping import clipped_share
from gdbf_sim.explore import ranking
from gdbf_sim.explore.estimates import interval_json, point_json
from gdbf_sim.explore.levels import loss_unit
from gdbf_sim.explore.ownership import design_file
from gdbf_sim.explore.ranking import Measured
from gdbf_sim.explore.sweep import Sweep, Variant
from gdbf_sim.explore.words import settings_text, wer_text

FORMAT = 1

# The figures of a design in explore.json, in the order in which it has them.
_INTERVALS = ("wer", "bits_per_cycle", "throughput_mbps", "threshold", "float_threshold", "loss")
_NUMBERS = (
    "frames",
    "word_errors",
    "mean_iterations",
    "luts",
    "flip_flops",
    "fmax_mhz",
    "logic_cells",
    "block_rams",
    "clipped",
    "max_iterations",
    "load",
    "cut_share",
    "worst_latency",
    "flagged_share",
    "fifo_beats",
)


@dataclass(frozen=True)
class Exploration:
    """The designs of a sweep, numbered from 1, with their figures and their ranking."""

    sweep: Sweep
    base: Design
    variants: Sequence[Variant]
    measured: Sequence[Measured]
    command: str = ""

    @property
    def best(self) -> Design | None:
        """The design that the LUT budget or the target WER picks, if any."""
        return self.winner.built if self.winner else None

    @cached_property
    def winner(self) -> Measured | None:
        sweep = self.sweep
        return ranking.choose(self.measured, sweep.target_wer, sweep.lut_budget, sweep.ram_budget)

    @cached_property
    def beaten_by(self) -> Mapping[int, int]:
        return ranking.beaten_by(self.measured)

    @property
    def channel(self) -> str:
        return self.channel_model.name

    @property
    def channel_model(self) -> Channel:
        return self.measured[0].design.channel_model

    @property
    def point_text(self) -> str:
        """The point at which the designs are ranked, as a sentence names it."""
        text = self.channel_model.point_text(self.sweep.at[0])
        if self.mode:
            return f"{text} in mode {self.mode}"
        return text

    @property
    def mode(self) -> str | None:
        """The mode in which the designs were measured, if they have modes and it is the same."""
        modes = {_mode_name(measured.design) for measured in self.measured}
        return modes.pop() if len(modes) == 1 else None

    @property
    def has_goal(self) -> bool:
        return self.sweep.has_goal

    @property
    def has_logic_cells(self) -> bool:
        return bool(self.measured[0].cost.logic_cells)

    @property
    def unit(self) -> str:
        """What a design's size counts."""
        return "logic cells" if self.has_logic_cells else "LUTs"

    @property
    def speed(self) -> int | None:
        """The speed grade of the clock rates, in a family that has grades."""
        return next((design.cost.speed for design in self.measured if design.cost.speed), None)

    @cached_property
    def blocks(self) -> list[str]:
        """The blocks that any of the cores has."""
        blocks = [block for design in self.measured for block in design.cost.blocks]
        return list(dict.fromkeys(blocks))

    def numbered(self, number: int) -> Measured | None:
        """Return the figures of the design with this number, or None if it is invalid."""
        return next((design for design in self.measured if design.number == number), None)

    def label(self, design: Measured) -> str:
        """Return a design's number and swept values."""
        return f"#{design.number} {self.swept_text(design)}".strip()

    def swept_text(self, design: Measured) -> str:
        """Return a design's swept values."""
        return settings_text(self.variants[design.number - 1].settings)

    def verdict(self) -> list[str]:
        """Return sentences that name the best design, or say why there is none."""
        if not self.has_goal:
            lines = [f"The error rates are those of mode {self.mode}."] if self.mode else []
            goal = "a LUT budget or a target WER" if self.sweep.area else "a target WER"
            return [*lines, f"Give {goal} to have the best design named."]
        sweep = self.sweep
        fitting = ranking.affordable(self.measured, sweep.lut_budget, sweep.ram_budget)
        if not fitting:
            fits = "fits and routes" if sweep.route else "fits"
            smallest = self._described(min(self.measured, key=lambda design: design.size))
            return [f"No design {fits}{self._within_budgets()}. The smallest is {smallest}."]

        target = sweep.target_wer
        where = f"at {self.point_text}{self._within_budgets()}"
        if sweep.period:
            where += f", with a frame every {sweep.period:,} clocks"
        if self.winner:
            aim = f"is sure to reach WER {target:g}" if target else "has or ties the lowest WER"
            merit = "is the smallest that" if sweep.area else "has the lowest WER of any that"
            lines = [
                f"Best: {self._described(self.winner)}.",
                f"It {merit} {aim} {where}.",
            ]
        else:
            nearest = min(fitting, key=lambda design: design.wer.high)
            lines = [
                f"No design is sure to reach WER {target:g} {where}.",
                f"The nearest is {self._described(nearest)}.",
            ]

        if undecided := self._undecided(fitting):
            numbers = ", ".join(f"#{design.number}" for design in undecided)
            lines.append(f"Undecided until measured with more errors: {numbers}.")
        return lines

    def _within_budgets(self) -> str:
        """Return a phrase such as " within 900 LUTs", or nothing if there is no budget."""
        budgets = []
        if self.sweep.lut_budget is not None:
            budgets.append(f"{self.sweep.lut_budget:,} {self.unit}")
        if self.sweep.ram_budget is not None:
            budgets.append(f"{self.sweep.ram_budget:,} block RAMs")
        return f" within {' and '.join(budgets)}" if budgets else ""

    def _undecided(self, fitting: list[Measured]) -> list[Measured]:
        """Return the designs that may yet meet the target, and would then be the best."""
        target = self.sweep.target_wer
        if not target:
            return []
        hopeful = [design for design in fitting if design.wer.low <= target]
        if self.winner is None:
            return hopeful
        return [design for design in hopeful if design.is_smaller_in_any_way(self.winner)]

    def _described(self, design: Measured) -> str:
        facts = [f"{design.size:,} {self.unit}"] if self.sweep.area else []
        rams = design.cost.block_rams
        if rams == 1:
            facts.append("1 block RAM")
        elif rams:
            facts.append(f"{rams:,} block RAMs")
        facts.append(f"WER {wer_text(design.tally)}")
        return f"{self.label(design)} ({', '.join(facts)})"

    def to_json(self) -> dict[str, Any]:
        """Return the content of explore.json."""
        sweep = self.sweep
        entries = [self._entry(number, variant) for number, variant in enumerate(self.variants, 1)]
        return {
            "kind": "gdbf exploration",
            "format": FORMAT,
            "command": self.command,
            "design": {**without_unused(self.base.settings()), "code": self.base.code.digest},
            "mode": self.mode,
            "channel": self.channel,
            "point": sweep.at[0],
            "target_wer": sweep.target_wer,
            "lut_budget": sweep.lut_budget,
            "target": sweep.target if sweep.area else None,
            "mapping": sweep.mapping if sweep.area else None,
            "seed": sweep.seed,
            "ram_budget": sweep.ram_budget,
            "period": sweep.period,
            "speed": self.speed,
            "loss_unit": loss_unit(self.channel_model),
            "yosys": self.measured[0].cost.yosys or None,
            "best": self.winner.number if self.winner else None,
            "designs": entries,
        }

    def _entry(self, number: int, variant: Variant) -> dict[str, Any]:
        """Return a design's entry. An invalid design has every key too, with no value."""
        design = self.numbered(number)
        entry: dict[str, Any] = {
            "number": number,
            "settings": dict(variant.settings),
            "reason": variant.reason,
            "pareto": design is not None and number not in self.beaten_by,
            "best": design is not None and design is self.winner,
            "beaten_by": self.beaten_by.get(number),
            "file": design_file(number) if design else None,
        }
        for name in _INTERVALS:
            entry |= interval_json(name, None)
        entry |= dict.fromkeys(_NUMBERS)
        entry |= {"ties": [], "rounded": {}, "blocks": {}, "points": [], "float_points": []}
        if design:
            entry |= self._figures(design)
        return entry

    def _figures(self, design: Measured) -> dict[str, Any]:
        tally = design.tally
        cost = design.cost
        others = [other for other in self.measured if other is not design]
        figures: dict[str, Any] = {
            "reason": cost.problem,
            **interval_json("wer", design.wer),
            **interval_json("bits_per_cycle", design.bits_per_cycle),
            **interval_json("threshold", design.rates.threshold),
            **interval_json("loss", design.loss),
            "frames": tally.frames,
            "word_errors": tally.word_errors,
            "mean_iterations": tally.mean_iterations,
            "fmax_mhz": cost.fmax_mhz,
            "logic_cells": cost.logic_cells,
            "clipped": clipped_share(design.design, self.sweep.at[0]),
            "max_iterations": design.design.max_iterations,
            "flagged_share": tally.flagged_share,
            "ties": [other.number for other in others if other.ties(design)],
            "rounded": design.design.rounded(),
            "blocks": cost.blocks,
            "points": _curve_json(design.rates.points),
        }
        if self.sweep.area:
            figures["luts"] = cost.luts
            figures["flip_flops"] = cost.flip_flops
            figures["block_rams"] = cost.block_rams
        if cost.fmax_mhz:
            figures |= interval_json("throughput_mbps", design.throughput)
        if design.reference:
            figures |= interval_json("float_threshold", design.reference.threshold)
            figures["float_points"] = _curve_json(design.reference.points)
        if tally.line and design.period:
            figures["load"] = line_rate.load(design.design, design.period, tally)
            figures["fifo_beats"] = line_rate.fifo_beats(design.design, design.period, tally)
            figures["cut_share"] = tally.line.cut_frames / tally.frames
            figures["worst_latency"] = tally.line.worst_latency
        return figures


def _mode_name(design: Design) -> str | None:
    return design.mode_names[design.mode_number] if design.modes else None


def _curve_json(points: Mapping[float, Tally]) -> list[dict[str, float]]:
    return [point_json(point, points[point]) for point in sorted(points)]

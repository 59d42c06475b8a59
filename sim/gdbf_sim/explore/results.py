"""What a sweep found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from gdbf_model import Design
from gdbf_model.design.settings import without_unused
from gdbf_sim.campaign import Tally, line_rate
from gdbf_sim.campaign.clipping import clipped_share
from gdbf_sim.explore import ranking
from gdbf_sim.explore.estimates import estimate_json, point_json
from gdbf_sim.explore.ranking import Measured
from gdbf_sim.explore.sweep import Sweep, Variant
from gdbf_sim.explore.words import point_text, settings_text, wer_text

FORMAT = 1

_ESTIMATES = ("wer", "bits_per_cycle", "throughput_mbps", "threshold", "float_threshold", "loss")
_FIGURES = ("frames", "word_errors", "mean_iterations", "luts", "flip_flops", "fmax_mhz")
_LATER_FIGURES = (
    "logic_cells",
    "block_rams",
    "clipped",
    "max_iterations",
    "load",
    "cut_share",
    "worst_latency",
    "flagged_share",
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
        if self.winner is None:
            return None
        # Synthesis chose the fabric, and `generate` must give the core that was measured.
        return self.winner.design.replace(fabric=self.winner.cost.fabric)

    @cached_property
    def winner(self) -> Measured | None:
        return ranking.choose(
            self.measured, self.sweep.target_wer, self.sweep.lut_budget, self.sweep.ram_budget
        )

    @cached_property
    def beaten_by(self) -> Mapping[int, int]:
        return ranking.beaten_by(self.measured)

    @property
    def channel(self) -> str:
        return self.measured[0].design.channel

    @property
    def has_goal(self) -> bool:
        return self.sweep.has_goal

    @property
    def unit(self) -> str:
        """What a design's size counts."""
        return "logic cells" if self.measured[0].cost.logic_cells else "LUTs"

    @property
    def speed(self) -> int | None:
        """The speed grade of the clock rates, in a family that has grades."""
        return next((x.cost.speed for x in self.measured if x.cost.speed), None)

    @cached_property
    def blocks(self) -> list[str]:
        """The blocks that any of the cores has."""
        return list(dict.fromkeys(block for x in self.measured for block in x.cost.blocks))

    def label(self, design: Measured) -> str:
        """A design's number and swept values."""
        return (
            f"#{design.number} {settings_text(self.variants[design.number - 1].settings)}".strip()
        )

    def verdict(self) -> list[str]:
        """In sentences: the best design, or why there is none."""
        target, budget = self.sweep.target_wer, self.sweep.lut_budget
        if not self.has_goal:
            return ["Give a LUT budget or a target WER to have the best design named."]
        fitting = ranking.affordable(self.measured, budget, self.sweep.ram_budget)
        budgets = {self.unit: budget, "block RAMs": self.sweep.ram_budget}
        within = " and ".join(
            f"{most:,} {unit}" for unit, most in budgets.items() if most is not None
        )
        within = within and f" within {within}"
        if not fitting:
            smallest = min(self.measured, key=lambda x: x.size)
            fits = "fits and routes" if self.sweep.route else "fits"
            return [f"No design {fits}{within}. The smallest is {self._described(smallest)}."]
        where = f"at {point_text(self.channel, self.sweep.at[0])}{within}"
        if self.sweep.period:
            where += f", with a frame every {self.sweep.period:,} clocks"
        lowest, best = min(fitting, key=lambda x: x.wer.high), self.winner
        if best is None:
            lines = [
                f"No design is sure to reach WER {target:g} {where}.",
                f"The nearest is {self._described(lowest)}.",
            ]
        else:
            aim = f"is sure to reach WER {target:g}" if target else "has or ties the lowest WER"
            lines = [f"Best: {self._described(best)}.", f"It is the smallest that {aim} {where}."]
        smaller = [
            x
            for x in fitting
            if best is None or x.size < best.size or x.cost.block_rams < best.cost.block_rams
        ]
        if open_ := [f"#{x.number}" for x in smaller if target and x.wer.low <= target]:
            lines.append(f"Undecided until measured with more errors: {', '.join(open_)}.")
        return lines

    def _described(self, design: Measured) -> str:
        count, size = design.cost.block_rams, f"{design.size:,} {self.unit}"
        if count:
            size += f", {count:,} block RAM{'s' * (count > 1)}"
        return f"{self.label(design)} ({size}, WER {wer_text(design.tally)})"

    def to_json(self) -> dict[str, Any]:
        """The content of explore.json."""
        sweep, by_number = self.sweep, {design.number: design for design in self.measured}
        return {
            "kind": "gdbf exploration",
            "format": FORMAT,
            "command": self.command,
            "design": {**without_unused(self.base.settings()), "code": self.base.code.digest},
            "channel": self.channel,
            "point": sweep.at[0],
            **{key: getattr(sweep, key) for key in ("target_wer", "lut_budget", "target", "seed")},
            **{key: getattr(sweep, key) for key in ("ram_budget", "period")},
            "speed": self.speed,
            "loss_unit": "dB" if self.channel == "awgn" else "%",
            "yosys": self.measured[0].cost.yosys,
            "best": self.winner.number if self.winner else None,
            "designs": [
                self._entry(number, variant, by_number.get(number))
                for number, variant in enumerate(self.variants, 1)
            ],
        }

    def _entry(self, number: int, variant: Variant, design: Measured | None) -> dict[str, Any]:
        entry: dict[str, Any] = {
            "number": number,
            "settings": dict(variant.settings),
            "reason": variant.reason,
            "pareto": design is not None and number not in self.beaten_by,
            "best": design is not None and design is self.winner,
            "beaten_by": self.beaten_by.get(number),
            **{key: None for name in _ESTIMATES for key in estimate_json(name, None)},
            **dict.fromkeys(_FIGURES + _LATER_FIGURES),
            **{"ties": [], "rounded": {}, "blocks": {}, "points": [], "float_points": []},
        }
        return entry if design is None else entry | self._figures(design)

    def _figures(self, design: Measured) -> dict[str, Any]:
        tally, cost, reference = design.tally, design.cost, design.reference
        estimates = (
            design.wer,
            design.bits_per_cycle,
            design.throughput if cost.fmax_mhz else None,
            design.rates.threshold,
            reference.threshold if reference else None,
            design.loss,
        )
        figures = (tally.frames, tally.word_errors, tally.mean_iterations)
        entry: dict[str, Any] = dict(
            zip(_FIGURES, (*figures, cost.luts, cost.flip_flops, cost.fmax_mhz), strict=True)
        )
        for name, estimate in zip(_ESTIMATES, estimates, strict=True):
            entry |= estimate_json(name, estimate)
        if tally.line and design.period:
            entry["load"] = line_rate.load(design.design, design.period, tally)
            entry["cut_share"] = tally.line.cut_frames / tally.frames
            entry["worst_latency"] = tally.line.worst_latency
        return entry | {
            "flagged_share": tally.flagged_share,
            "block_rams": cost.block_rams,
            "logic_cells": cost.logic_cells,
            "clipped": clipped_share(design.design, self.sweep.at[0]),
            "max_iterations": design.design.max_iterations,
            "reason": cost.problem,
            "ties": [x.number for x in self.measured if x is not design and x.ties(design)],
            "rounded": design.design.rounded(),
            "blocks": cost.blocks,
            "points": _curve(design.rates.points),
            "float_points": _curve(reference.points) if reference else [],
        }


def _curve(points: Mapping[float, Tally]) -> list[dict[str, float]]:
    return [point_json(at, points[at]) for at in sorted(points)]

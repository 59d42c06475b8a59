"""Comparing measured designs. A difference that chance could explain is a tie.

One design beats another if it is better in WER, size, block RAMs or throughput, and worse in none.
The designs that are not beaten are the Pareto front. The best design is the smallest that fits the
budgets and meets the user's goal.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gdbf_model import Design
from gdbf_model.cycle import frame_cycles, timing_of
from gdbf_sim.campaign import Tally
from gdbf_sim.campaign.line_counts import typical_frames
from gdbf_sim.explore.area import Cost
from gdbf_sim.explore.estimates import NORMAL_95, Interval
from gdbf_sim.explore.levels import loss
from gdbf_sim.explore.pairing import surely_lower
from gdbf_sim.explore.rates import Rates

_ABOUT_AS_SMALL = 1.02
"""Mapping moves the LUTs by this much, which is no reason to spend block RAMs."""


@dataclass(frozen=True, eq=False)
class Measured:
    """A valid design's figures."""

    number: int
    design: Design
    tally: Tally
    """The counts at the point at which designs are ranked."""
    cost: Cost
    rates: Rates
    reference: Rates | None = None
    """The rates of the same parameters in floating point."""
    routed: bool = False
    period: int | None = None

    @property
    def built(self) -> Design:
        """The design with the fabric that synthesis chose, so that it gives the measured core."""
        return self.design.replace(fabric=self.cost.fabric) if self.cost.fabric else self.design

    @property
    def luts(self) -> int:
        return self.cost.luts

    @property
    def size(self) -> int:
        """What fills the device: logic cells on an iCE40, and else LUTs."""
        return self.cost.logic_cells or self.luts

    @cached_property
    def wer(self) -> Interval:
        return Interval(self.tally.wer, *self.tally.interval)

    @cached_property
    def bits_per_cycle(self) -> Interval:
        """The information bits a clock cycle, with loading and unloading included."""
        k = self.design.framing.k
        if self.period:
            rate = k / self.period
            return Interval(rate, rate, rate)
        cycles = frame_cycles(self.design, typical_frames(self.tally.histogram))
        margin = _iterations_margin(self.tally) * timing_of(self.design).step
        return Interval(k / cycles, k / (cycles + margin), k / max(cycles - margin, 1))

    @property
    def throughput(self) -> Interval:
        """The Mbit/s in a routed sweep, or 0 if it did not route. Elsewhere, the bits a cycle."""
        if not self.routed:
            return self.bits_per_cycle
        mhz = self.cost.fmax_mhz or 0
        return Interval._make(mhz * bits for bits in self.bits_per_cycle)

    @property
    def loss(self) -> Interval | None:
        """The loss against floating point, if both reached the target WER."""
        if not (self.rates.threshold and self.reference and self.reference.threshold):
            return None
        return loss(self.design.channel_model, self.rates.threshold, self.reference.threshold)

    def fails_less_than(self, other: "Measured") -> bool:
        return surely_lower(self.tally, other.tally)

    def ties(self, other: "Measured") -> bool:
        """Return whether neither design has surely the lower WER."""
        return not self.fails_less_than(other) and not other.fails_less_than(self)

    def is_smaller_in_any_way(self, other: "Measured") -> bool:
        return self.size < other.size or self.cost.block_rams < other.cost.block_rams

    def beats(self, other: "Measured") -> bool:
        return self._is_better_in_any_way(other) and not other._is_better_in_any_way(self)

    def _is_better_in_any_way(self, other: "Measured") -> bool:
        return (
            self.is_smaller_in_any_way(other)
            or other.throughput.below(self.throughput)
            or self.fails_less_than(other)
        )


def _iterations_margin(tally: Tally) -> float:
    """Return the half-width of the 95% interval of the mean iterations."""
    iterations = np.array(sorted(tally.histogram))
    counts = np.array([tally.histogram[each] for each in iterations])
    squares = float(counts @ (iterations - tally.mean_iterations) ** 2)
    return NORMAL_95 * math.sqrt(squares) / tally.frames


def _smallest_first(design: Measured) -> tuple[int, float, float]:
    """Order designs by size, then by WER, and then with the fastest first."""
    return design.size, design.wer.value, -design.throughput.value


def beaten_by(designs: Sequence[Measured]) -> dict[int, int]:
    """Map the number of each design off the Pareto front to that of one on it which beats it.

    Ties do not chain, so only a design that is on the front can push another off it.
    """
    front: list[Measured] = []
    beaten = {}
    for design in sorted(designs, key=_smallest_first):
        winner = next((rival for rival in front if rival.beats(design)), None)
        if winner:
            beaten[design.number] = winner.number
            continue
        # Only equal sizes let a later design beat an earlier one.
        losers = [rival for rival in front if design.beats(rival)]
        for loser in losers:
            front.remove(loser)
            beaten_by_loser = [number for number, by in beaten.items() if by == loser.number]
            for number in (loser.number, *beaten_by_loser):
                beaten[number] = design.number
        front.append(design)
    return beaten


def affordable(
    designs: Sequence[Measured], lut_budget: int | None, ram_budget: int | None = None
) -> list[Measured]:
    """Return the designs within the budgets that, if routing was asked for, did route."""
    most_luts = lut_budget or math.inf
    most_rams = math.inf if ram_budget is None else ram_budget

    def fits(design: Measured) -> bool:
        return design.size <= most_luts and design.cost.block_rams <= most_rams

    return [design for design in designs if fits(design) and not design.cost.problem]


def choose(
    designs: Sequence[Measured],
    target_wer: float | None,
    lut_budget: int | None,
    ram_budget: int | None = None,
) -> Measured | None:
    """Pick the best design, or None if there is no goal or no design meets it.

    Among the designs that fit, take those that surely meet the target or, without a target, those
    whose WER is not clearly beaten. Of these, pick the smallest.
    """
    if target_wer is None and lut_budget is None and ram_budget is None:
        return None
    fitting = affordable(designs, lut_budget, ram_budget)
    if target_wer is None:
        good = [design for design in fitting if not _any_fails_less(fitting, design)]
    else:
        good = [design for design in fitting if design.wer.high <= target_wer]
    if not good:
        return None

    least_size = min(design.size for design in good)
    smallest = [design for design in good if design.size <= _ABOUT_AS_SMALL * least_size]
    return min(smallest, key=lambda design: (design.cost.block_rams, _smallest_first(design)))


def _any_fails_less(rivals: Sequence[Measured], design: Measured) -> bool:
    return any(rival.fails_less_than(design) for rival in rivals)

"""Comparing measured designs. A difference that chance could explain is a tie."""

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
from gdbf_sim.explore.estimates import Estimate
from gdbf_sim.explore.levels import loss
from gdbf_sim.explore.pairing import surely_lower
from gdbf_sim.explore.rates import Rates

_NORMAL_95 = 1.96
_ABOUT_AS_SMALL = 1.02
"""Mapping moves the LUTs by this much, which is no reason to spend block RAMs."""


@dataclass(frozen=True, eq=False)
class Measured:
    """A valid design's figures. `tally` is that of the point at which designs are ranked."""

    number: int
    design: Design
    tally: Tally
    cost: Cost
    rates: Rates
    reference: Rates | None = None
    routed: bool = False
    period: int | None = None

    @property
    def luts(self) -> int:
        return self.cost.luts

    @property
    def size(self) -> int:
        """What fills the device: logic cells on an iCE40, and else LUTs."""
        return self.cost.logic_cells or self.luts

    @cached_property
    def wer(self) -> Estimate:
        return Estimate(self.tally.wer, *self.tally.interval)

    @cached_property
    def bits_per_cycle(self) -> Estimate:
        """Information bits a clock cycle, loading and unloading included."""
        k = self.design.framing.k
        if self.period:
            return Estimate(*[k / self.period] * 3)
        steps = np.array(sorted(self.tally.histogram))
        counts = np.array([self.tally.histogram[step] for step in steps])
        frames, mean = self.tally.frames, self.tally.mean_iterations
        cycles = frame_cycles(self.design, typical_frames(self.tally.histogram))
        error = _NORMAL_95 * math.sqrt(float(counts @ (steps - mean) ** 2)) / frames
        error *= timing_of(self.design).step
        return Estimate(k / cycles, k / (cycles + error), k / max(cycles - error, 1))

    @property
    def throughput(self) -> Estimate:
        """Mbit/s in a routed sweep, with 0 for a design that did not route; else bits a cycle."""
        clock = (self.cost.fmax_mhz or 0) if self.routed else 1
        return Estimate(*(clock * bits for bits in self.bits_per_cycle))

    @property
    def loss(self) -> Estimate | None:
        if not (self.rates.threshold and self.reference and self.reference.threshold):
            return None
        return loss(self.design.channel, self.rates.threshold, self.reference.threshold)

    def fails_less_than(self, other: "Measured") -> bool:
        return surely_lower(self.tally, other.tally)

    def ties(self, other: "Measured") -> bool:
        """Whether neither has surely the lower WER."""
        return not self.fails_less_than(other) and not other.fails_less_than(self)

    def beats(self, other: "Measured") -> bool:
        """Whether this is better in WER, LUTs, block RAMs or throughput, and worse in none."""
        return self._leads(other) and not other._leads(self)

    def _leads(self, other: "Measured") -> bool:
        smaller = self.size < other.size or self.cost.block_rams < other.cost.block_rams
        return smaller or other.throughput.below(self.throughput) or self.fails_less_than(other)


def beaten_by(designs: Sequence[Measured]) -> dict[int, int]:
    """For the number of each design off the Pareto front, that of one on it which beats it.

    Ties do not chain, so only a design that is on the front can push another off it.
    """
    front: list[Measured] = []
    beaten = {}
    for design in sorted(designs, key=lambda x: (x.size, x.wer.value, -x.throughput.value)):
        if winner := next((rival for rival in front if rival.beats(design)), None):
            beaten[design.number] = winner.number
            continue
        # Only equal LUTs let a later design beat an earlier one.
        for rival in [rival for rival in front if design.beats(rival)]:
            front.remove(rival)
            followers = [number for number, by in beaten.items() if by == rival.number]
            beaten |= dict.fromkeys([rival.number, *followers], design.number)
        front.append(design)
    return beaten


def affordable(
    designs: Sequence[Measured], lut_budget: int | None, ram_budget: int | None = None
) -> list[Measured]:
    """The designs within the budgets that, if routing was asked for, did route."""
    luts, rams = lut_budget or math.inf, math.inf if ram_budget is None else ram_budget
    return [
        x for x in designs if x.size <= luts and x.cost.block_rams <= rams and not x.cost.problem
    ]


def choose(
    designs: Sequence[Measured],
    target_wer: float | None,
    lut_budget: int | None,
    ram_budget: int | None = None,
) -> Measured | None:
    """The smallest design that surely meets the target, or else that no other surely outdoes."""
    fitting = affordable(designs, lut_budget, ram_budget)
    if (target_wer, lut_budget, ram_budget) == (None, None, None):
        return None
    if target_wer is None:
        good = [x for x in fitting if not any(rival.fails_less_than(x) for rival in fitting)]
    else:
        good = [x for x in fitting if x.wer.high <= target_wer]
    most = _ABOUT_AS_SMALL * min((x.size for x in good), default=0)
    return min(
        (x for x in good if x.size <= most),
        key=lambda x: (x.cost.block_rams, x.size, x.wer.value, -x.throughput.value),
        default=None,
    )

"""The integers of the layered rule: its history, and what each slice's threshold is made of."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gdbf_model.codes.matrix import Code, Integers
from gdbf_model.rules.arithmetic import Arithmetic, nearest, shared_integers
from gdbf_model.rules.layered.defaults import default_thresholds
from gdbf_model.rules.layered.post import FLOODING_WEIGHT_AGE, SCALE_BITS, PostProcessing
from gdbf_model.rules.lfsr import low_bits

if TYPE_CHECKING:
    from gdbf_model.design.views import Algorithm

DELAY = 3
"""How many slices after its own still read the checks as they were before a flip."""
GAP = 4
"""The clocks between passes, in which the syndrome is tested. The slices rotate meanwhile."""

NOISE_BITS = 6
BONUS_BITS = 3
ESCAPE_BITS = 7
DRAW_BITS = NOISE_BITS + BONUS_BITS + ESCAPE_BITS
"""The random bits that each clock takes from the LFSR."""


class Draw(NamedTuple):
    """The three fields of a clock's random bits, from bit 0 up."""

    noise: int
    bonus: int
    escape: int

    @classmethod
    def of(cls, lfsr: int) -> Draw:
        return cls(
            noise=low_bits(lfsr, NOISE_BITS),
            bonus=low_bits(lfsr >> NOISE_BITS, BONUS_BITS),
            escape=low_bits(lfsr >> (NOISE_BITS + BONUS_BITS), ESCAPE_BITS),
        )


class HistoryTerms(NamedTuple):
    """What a bit's energy gains from its last pass, by how many checks were unsatisfied then."""

    stayed: tuple[int, ...]
    flipped: tuple[int, ...]


@dataclass(frozen=True)
class Schedule:
    """How the threshold changes from pass to pass, and from clock to clock.

    An *attempt* runs from the start of a frame, or from a restart, to the next restart. Passes
    count from 0 in each attempt. Energies are in steps of 1 / energy_scale.
    """

    layers: int
    thresholds: tuple[int, ...]
    """The threshold of each pass. The last one holds for all later passes."""
    noise: tuple[int, ...]
    """What each value of `Draw.noise` adds to the threshold."""
    noise_after: int
    """The first pass of the first attempt that has noise. Later attempts have it throughout."""
    bonuses: tuple[int, ...]
    """What each value of `Draw.bonus` adds to the threshold in an escape of the first attempt."""
    later_bonuses: tuple[int, ...]
    """What each value of `Draw.bonus` adds in an escape of a later attempt."""
    escape_below: int
    """A clock is an escape if `Draw.escape` is below this."""
    escape_after: int
    """The first pass of each attempt that has escapes."""
    restart_every: int
    """The passes of an attempt, whose last one is the restart. With 0 there is one attempt."""
    least_unsatisfied: int
    """A bit needs this many unsatisfied checks to flip, except in a restart. It is 0 or 1."""

    @classmethod
    def of(cls, design: Algorithm) -> Schedule:
        scale = design.energy_scale
        thresholds = design.thresholds or default_thresholds(design)
        escape_below = nearest(design.escape_probability * 2**ESCAPE_BITS)
        if design.post_weight > 0:
            escape_below = 0  # Post-processing takes the place of the escapes.
        # With one slice the word must hold still at a zero syndrome, which is tested late.
        needs_a_check = design.history > 0 or design.layers == 1
        return cls(
            layers=design.layers,
            thresholds=tuple(nearest(threshold * scale) for threshold in thresholds),
            noise=_logistic_table(design.noise * scale),
            noise_after=design.random_after,
            bonuses=_uniform_table(design.escape_bonus * scale),
            later_bonuses=_uniform_table((design.escape_bonus + design.restart_bonus) * scale),
            escape_below=escape_below,
            escape_after=design.escape_after,
            restart_every=design.restart_every,
            least_unsatisfied=int(needs_a_check),
        )


@dataclass(frozen=True, kw_only=True)
class LayeredArithmetic(Arithmetic):
    """The integers of the energy, the schedule of the thresholds, and post-processing."""

    history: tuple[tuple[int, HistoryTerms], ...]
    """Each column weight of the code with its history terms. Without history it is empty."""
    schedule: Schedule
    post: PostProcessing

    @classmethod
    def of(cls, design: Algorithm) -> LayeredArithmetic:
        shared = shared_integers(design)
        schedule = Schedule.of(design)
        return cls(
            **shared,
            history=_history(design, Arithmetic(**shared)),
            schedule=schedule,
            post=_post_processing(design, schedule),
        )

    def history_table(self, code: Code) -> Integers:
        """Return the history terms by column weight, flip (0 or 1) and unsatisfied checks."""
        counts = int(code.column_weights.max()) + 1
        table = np.zeros((counts, 2, counts), np.int64)
        for weight, terms in self.history:
            table[weight, :, : weight + 1] = terms
        return table


def _history(design: Algorithm, arithmetic: Arithmetic) -> tuple[tuple[int, HistoryTerms], ...]:
    if design.history == 0:
        return ()
    history = []
    for weight in np.unique(design.code.column_weights).tolist():
        check_sums = range(weight, -weight - 1, -2)
        votes = [arithmetic.vote(weight) * check_sum for check_sum in check_sums]
        stayed = tuple(nearest(design.history * vote) for vote in votes)
        # A flip turns every check of the bit, so what spoke against its old value speaks for it.
        flipped = tuple(nearest(-design.flip_history * vote) for vote in votes)
        history.append((weight, HistoryTerms(stayed, flipped)))
    return tuple(history)


def _post_processing(design: Algorithm, schedule: Schedule) -> PostProcessing:
    scale = design.energy_scale
    return PostProcessing(
        weight=design.post_weight,
        weight_age=FLOODING_WEIGHT_AGE if design.layers == 1 else 1,
        after=len(schedule.thresholds) - 1,
        channel_eighths=nearest(design.post_channel * 2**SCALE_BITS),
        bonuses=tuple(nearest(bonus * scale) for bonus in design.post_bonus) or (0,),
        perturbations=_uniform_table(design.perturbation * scale),
    )


def _logistic_table(scale: float) -> tuple[int, ...]:
    """Return equally likely values of logistic noise, one for each value of `Draw.noise`."""
    count = 2**NOISE_BITS
    odds = [(index + 0.5) / (count - index - 0.5) for index in range(count)]
    return tuple(nearest(scale * math.log(ratio)) for ratio in odds)


def _uniform_table(most: float) -> tuple[int, ...]:
    """Return even steps from 0 to `most`, one for each value of `Draw.bonus`."""
    last = 2**BONUS_BITS - 1
    return tuple(nearest(most * index / last) for index in range(last + 1))

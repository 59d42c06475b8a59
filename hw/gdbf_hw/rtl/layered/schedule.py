"""The threshold and the action of each clock, which all nodes share.

The *age* is the number of passes since the frame began or was last restarted. On each clock the
scheduler draws a word from an LFSR, whose three fields choose a noise, a bonus, and whether the
slice is an escape. The threshold is the planned one for that age, plus the noise, plus the bonus in
an escape.

The rule states those in energies, and the nodes compare scores. So the tables here are negated, and
their sum is divided by the scores' unit, which is a power of two, and clipped to the scores' range.
The pipeline has three stages: the tables, the sum, and the clipping.
"""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import enum
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import lookup, named, register
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.randomness import shifted
from gdbf_hw.rtl.terms import by_mode, each_mode, mode_of, mode_port
from gdbf_model.rules.layered.arithmetic import BONUS_BITS, DRAW_BITS, NOISE_BITS, Schedule
from gdbf_model.rules.layered.scores import LayeredCoreScores, LayeredScores
from gdbf_model.rules.lfsr import LFSR_BITS
from gdbf_model.rules.scores import CoreScores, Scores

ACTION_BITS = 2


class Action(enum.IntEnum, shape=ACTION_BITS):  # type: ignore[misc, call-arg]  # It is untyped.
    """What the nodes do with a slice."""

    PLAIN = 0
    ESCAPE = 1
    FORCED = 2
    """An exchange or a restart: the nodes flip what they are told to."""


def threshold_shape(scores: CoreScores) -> range:
    """Return the values of the threshold. No score reaches the last of them."""
    return range(scores.highest + 2)


class _Age(NamedTuple):
    passes: Value
    is_oldest: Value
    """Whether the count goes no higher. If the schedule has restarts, this pass is one."""
    restarted: Value
    """Whether the frame has had a restart."""


class Scheduler(Part):
    """Schedule: from the pass's number and the LFSR, each slice's `action`, and then `threshold`.

    `restart` begins a frame and `next_pass` any pass, three clocks before its first slice is
    scored. A node flips if its score reaches the threshold.
    """

    clocked = True

    def __init__(self, scores: LayeredCoreScores) -> None:
        """Ports:
            restart: a new frame begins, so the LFSR returns to its seed and the age to 0.
            next_pass: a pass begins.
            exchanging: the slice that is scored in the next clock belongs to an exchange.
            action: for the slice in the stage SCORE.
            threshold: for the slice in the stage DECIDE.

        Latency: three clocks from `restart` or `next_pass` to `action`, and four to `threshold`.
        """
        self._scores = scores
        super().__init__(
            {
                "restart": In(1),
                "next_pass": In(1),
                "exchanging": In(1),
                **mode_port(scores),
                "action": Out(ACTION_BITS),
                "threshold": Out(threshold_shape(scores)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        actions = []
        thresholds = []
        for suffix, scores in each_mode(self._scores.modes):
            action, threshold = self._schedule_mode(m, suffix, scores)
            actions.append(action)
            thresholds.append(threshold)

        mode = mode_of(self)
        m.d.comb += [
            self.action.eq(register(m, "slice_action", by_mode(mode, actions))),
            self.threshold.eq(register(m, "least_score", by_mode(mode, thresholds))),
        ]
        return m

    def _schedule_mode(self, m: Module, suffix: str, scores: LayeredScores) -> tuple[Value, Value]:
        """Return the next action and threshold in one mode, whose nets end in `suffix`."""
        schedule = scores.arithmetic.schedule
        seed = scores.arithmetic.lfsr_state
        lfsr = Signal(LFSR_BITS, name=f"lfsr{suffix}", init=seed, reset_less=True)
        m.d.sync += lfsr.eq(Mux(self.restart, seed, shifted(lfsr, DRAW_BITS)))
        noise_draw = lfsr[:NOISE_BITS]
        bonus_draw = lfsr[NOISE_BITS : NOISE_BITS + BONUS_BITS]
        escape_draw = lfsr[NOISE_BITS + BONUS_BITS : DRAW_BITS]
        age = self._age(m, suffix, schedule)

        # A higher energy is a lower score. Adding unit - 1 makes the later division round up.
        planned_by_age = [scores.top - energy + scores.unit - 1 for energy in schedule.thresholds]
        width = _sum_width(scores, schedule, planned_by_age)

        draws_escape = ~_at_least(escape_draw, schedule.escape_below)
        may_escape = _at_least(age.passes, schedule.escape_after)
        escapes = register(m, f"escapes{suffix}", draws_escape & may_escape)

        is_noisy = age.restarted | _at_least(age.passes, schedule.noise_after)
        drawn_noise = lookup(noise_draw, _negated(schedule.noise), width)
        noise = register(m, f"noise{suffix}", Mux(is_noisy, drawn_noise, 0))

        restarts = register(m, f"restarts{suffix}", age.is_oldest & (schedule.restart_every > 0))
        planned = register(
            m, f"planned{suffix}", _lookup_or_last(age.passes, planned_by_age, width)
        )

        bonuses = _negated([*schedule.bonuses, *schedule.later_bonuses])
        drawn_bonus = lookup(Cat(bonus_draw, age.restarted), bonuses, width)
        bonus = register(m, f"bonus{suffix}", drawn_bonus)

        total = Signal(signed(width), name=f"total{suffix}", reset_less=True)
        m.d.sync += total.eq(planned + noise + Mux(escapes, bonus, 0))

        plain_or_escape = Cat(escapes, 0)
        action = Mux(self.exchanging | restarts, Action.FORCED, plain_or_escape)
        return action[:ACTION_BITS], _as_score(total, scores)[: len(self.threshold)]

    def _age(self, m: Module, suffix: str, schedule: Schedule) -> _Age:
        """Count the passes since the frame began or was last restarted."""
        if schedule.restart_every:
            oldest = schedule.restart_every - 1
        else:
            # The age stops once nothing depends on it any more.
            oldest = max(len(schedule.thresholds), schedule.noise_after, schedule.escape_after)
        age = Signal(range(oldest + 2), name=f"age{suffix}", reset_less=True)
        restarted = Signal(name=f"restarted{suffix}", reset_less=True)
        is_oldest = named(m, f"is_oldest{suffix}", age == oldest)
        with m.If(self.restart):
            m.d.sync += [age.eq(0), restarted.eq(0)]
        with m.Elif(self.next_pass & ~is_oldest):
            m.d.sync += age.eq(age + 1)
        if schedule.restart_every:
            with m.Elif(self.next_pass):
                m.d.sync += [age.eq(0), restarted.eq(1)]
        return _Age(age, is_oldest, restarted)


def _negated(energies: Sequence[int]) -> list[int]:
    return [-energy for energy in energies]


def _sum_width(scores: Scores, schedule: Schedule, planned: Sequence[int]) -> int:
    """Return the width of a signed number that holds any threshold before it is divided."""
    beyond_every_score = scores.unit * (scores.highest + 1)
    largest_planned = max(abs(value) for value in [*planned, beyond_every_score])
    largest_noise = max(abs(value) for value in schedule.noise)
    largest = largest_planned + largest_noise + max(schedule.later_bonuses)
    return largest.bit_length() + 1


def _lookup_or_last(index: Value, table: list[int], width: int) -> Value:
    """Return `table[index]` as logic, where the last entry holds for every later index."""
    low = index[: len(table).bit_length()]
    high = index[len(low) :]
    padding = [table[-1]] * ((1 << len(low)) - len(table))
    last_unsigned = table[-1] % (1 << width)
    return Mux(high.any(), last_unsigned, lookup(low, table + padding, width))


def _as_score(total: Value, scores: Scores) -> Value:
    """Divide a signed sum by the scores' unit, and clip it to the range of the threshold."""
    is_negative = total[-1]
    unit_shift = scores.unit.bit_length() - 1
    score = total[unit_shift:-1]
    unreachable = scores.highest + 1
    return Mux(is_negative, 0, Mux(_at_least(score, unreachable), unreachable, score))


def _at_least(value: Value, least: int) -> Value:
    """Return whether `value` >= `least`.

    Where the answer cannot vary it is a constant, since lint tools warn of such a comparison.
    """
    if 0 < least < (1 << len(value)):
        return value >= least
    return Const(least <= 0)

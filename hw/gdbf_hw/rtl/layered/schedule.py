"""The threshold and the action of each clock, which all nodes share.

The *age* is the number of passes since the frame began or was last restarted. On each clock the
scheduler draws a word from an LFSR, whose three fields choose a noise, a bonus, and whether the
slice is an escape. The threshold is the planned one for that age, plus the noise, plus the bonus in
an escape. Under post-processing, the syndrome's weight and the age decide the kind of each pass,
and that kind decides the bonus.

The rule states those in energies, and the nodes compare scores. So the tables here are negated, and
their sum is divided by the scores' unit, which is a power of two, and clipped to the scores' range.
The pipeline has three stages: the tables, the sum, and the clipping.
"""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import enum
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.layered_rule.ages import Age, at_least, count_age, kind_of_pass
from gdbf_hw.rtl.logic import lookup, register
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


class _Remedy(NamedTuple):
    """What the escapes, or post-processing, make of a slice. The flags come from registers."""

    escapes: Value
    post: Value
    has_bonus: Value
    next_bonus: Value
    """The bonus, a clock before the flags."""


class _Orders(NamedTuple):
    """What one mode would tell the nodes in the next clock."""

    action: Value
    post: Value
    threshold: Value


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
            weight: with post-processing, the syndrome weight of the pass that `next_pass` ends.
            action, and with post-processing also post: for the slice in the stage SCORE.
            threshold: for the slice in the stage DECIDE.

        Latency: three clocks from `restart` or `next_pass` to `action`, and four to `threshold`.
        """
        self._scores = scores
        ports = {
            "restart": In(1),
            "next_pass": In(1),
            "exchanging": In(1),
            **mode_port(scores),
            "action": Out(ACTION_BITS),
            "threshold": Out(threshold_shape(scores)),
        }
        if scores.has_post:
            ports["weight"] = In(range(scores.checks + 1))
            ports["post"] = Out(1)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        orders = [
            self._schedule_mode(m, *named_mode) for named_mode in each_mode(self._scores.modes)
        ]
        actions, posts, thresholds = zip(*orders, strict=True)

        mode = mode_of(self)
        m.d.comb += [
            self.action.eq(register(m, "slice_action", by_mode(mode, actions))),
            self.threshold.eq(register(m, "least_score", by_mode(mode, thresholds))),
        ]
        if self._scores.has_post:
            m.d.comb += self.post.eq(register(m, "slice_post", by_mode(mode, posts)))
        return m

    def _schedule_mode(self, m: Module, suffix: str, scores: LayeredScores) -> _Orders:
        """Return the next orders in one mode, whose nets end in `suffix`."""
        schedule = scores.arithmetic.schedule
        seed = scores.arithmetic.lfsr_state
        lfsr = Signal(LFSR_BITS, name=f"lfsr{suffix}", init=seed, reset_less=True)
        m.d.sync += lfsr.eq(Mux(self.restart, seed, shifted(lfsr, DRAW_BITS)))
        noise_draw = lfsr[:NOISE_BITS]
        bonus_draw = lfsr[NOISE_BITS : NOISE_BITS + BONUS_BITS]
        escape_draw = lfsr[NOISE_BITS + BONUS_BITS : DRAW_BITS]
        age = count_age(m, suffix, scores, self.restart, self.next_pass)

        # A higher energy is a lower score. Adding unit - 1 makes the later division round up.
        planned_by_age = [scores.top - energy + scores.unit - 1 for energy in schedule.thresholds]
        width = _sum_width(scores, planned_by_age)

        if scores.has_post:
            remedy = self._post_processing(m, suffix, scores, age, bonus_draw, width)
        else:
            remedy = _escapes(m, suffix, schedule, age, escape_draw, bonus_draw, width)

        drawn_noise = lookup(noise_draw, _negated(schedule.noise), width)
        noise = register(m, f"noise{suffix}", Mux(age.is_noisy(schedule), drawn_noise, 0))

        restarts = register(m, f"restarts{suffix}", age.restarts(schedule))
        planned = register(m, f"planned{suffix}", age.planned(planned_by_age, width))

        bonus = register(m, f"bonus{suffix}", remedy.next_bonus)
        total = Signal(signed(width), name=f"total{suffix}", reset_less=True)
        m.d.sync += total.eq(planned + noise + Mux(remedy.has_bonus, bonus, 0))

        plain_or_escape = Cat(remedy.escapes, 0)
        action = Mux(self.exchanging | restarts, Action.FORCED, plain_or_escape)
        threshold = _as_score(total, scores)[: len(self.threshold)]
        return _Orders(action[:ACTION_BITS], remedy.post, threshold)

    def _post_processing(
        self, m: Module, suffix: str, scores: LayeredScores, age: Age, draw: Value, width: int
    ) -> _Remedy:
        """Choose the kind of each pass, and return the bonus that goes with it."""
        post = scores.post
        is_light = self._is_within(m, f"is_light{suffix}", post.weight)
        is_lighter = self._is_within(m, f"is_lighter{suffix}", post.perturbation_weight)
        is_post, perturbs = kind_of_pass(m, suffix, post, age, is_light, is_lighter)

        perturbation = lookup(draw, _negated(post.perturbations), width)
        post_bonus = Const(-scores.least_bonus % (1 << width), width)
        return _Remedy(
            escapes=Const(0),
            post=register(m, f"post{suffix}", is_post),
            has_bonus=register(m, f"has_bonus{suffix}", is_post | perturbs),
            next_bonus=Mux(perturbs, perturbation, post_bonus),
        )

    def _is_within(self, m: Module, name: str, most: int) -> Value:
        """Return whether this frame has had a pass, and the last one weighed at most `most`."""
        is_within = Signal(name=name, reset_less=True)
        with m.If(self.restart):
            m.d.sync += is_within.eq(0)
        with m.Elif(self.next_pass):
            m.d.sync += is_within.eq(~at_least(self.weight, most + 1))
        return is_within


def _escapes(
    m: Module,
    suffix: str,
    schedule: Schedule,
    age: Age,
    escape_draw: Value,
    bonus_draw: Value,
    width: int,
) -> _Remedy:
    """Draw whether a slice is an escape, and its bonus."""
    escapes = register(m, f"escapes{suffix}", age.escapes(schedule, escape_draw))

    bonuses = _negated([*schedule.bonuses, *schedule.later_bonuses])
    drawn_bonus = lookup(Cat(bonus_draw, age.restarted), bonuses, width)
    return _Remedy(escapes, post=Const(0), has_bonus=escapes, next_bonus=drawn_bonus)


def _negated(energies: Sequence[int]) -> list[int]:
    return [-energy for energy in energies]


def _sum_width(scores: LayeredScores, planned: Sequence[int]) -> int:
    """Return the width of a signed number that holds any threshold before it is divided."""
    schedule = scores.arithmetic.schedule
    largest_bonus = max(schedule.later_bonuses)
    if scores.has_post:
        largest_bonus = max(abs(scores.least_bonus), *scores.post.perturbations)
    beyond_every_score = scores.unit * (scores.highest + 1)
    largest_planned = max(abs(value) for value in [*planned, beyond_every_score])
    largest_noise = max(abs(value) for value in schedule.noise)
    largest = largest_planned + largest_noise + largest_bonus
    return largest.bit_length() + 1


def _as_score(total: Value, scores: Scores) -> Value:
    """Divide a signed sum by the scores' unit, and clip it to the range of the threshold."""
    is_negative = total[-1]
    unit_shift = scores.unit.bit_length() - 1
    score = total[unit_shift:-1]
    unreachable = scores.highest + 1
    return Mux(is_negative, 0, Mux(at_least(score, unreachable), unreachable, score))

"""The threshold and the kind of each pass, which all nodes share.

On each clock the scheduler draws a word from an LFSR, whose three fields choose a noise, a bonus,
and whether the pass is an escape. The threshold is the planned one for the pass's age, plus the
noise, plus any bonus. It goes to the nodes as an allowance, which `scores.py` defines.

The orders come from registers, so the age and the LFSR are a pass ahead of them. A frame's first
orders are the same every time, and are loaded as constants.
"""

from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from gdbf_hw.rtl.flooding.scores import FloodingCoreScores, FloodingScores
from gdbf_hw.rtl.flooding.syndrome import weighing_clocks
from gdbf_hw.rtl.layered_rule.ages import Age, at_least, count_age, kind_of_pass
from gdbf_hw.rtl.logic import lookup, named, register
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.terms import by_mode, each_mode, mode_of, mode_port
from gdbf_model.rules.layered.arithmetic import BONUS_BITS, DRAW_BITS, GAP, NOISE_BITS, Draw
from gdbf_model.rules.lfsr import LFSR_BITS, advance

_SHIFTS_A_PASS = (1 + GAP) * DRAW_BITS
"""The rule's LFSR runs on for `GAP` draws after each pass, though this core has no such gap."""


class _Orders(NamedTuple):
    """What one mode tells the nodes."""

    allowance: Value
    remedy: Value
    restart: Value


class Scheduler(Part):
    """Schedule: from the clock after `start`, the orders for one pass after another."""

    clocked = True

    def __init__(self, scores: FloodingCoreScores) -> None:
        """Ports:
            start: a new frame begins.
            weight: with post-processing, the syndrome weight from the weigher.
            allowance, remedy, restart: the orders, which `nodes.VariableNode` describes.

        Latency: one clock from `start` to the first orders, and two from `weight` to the orders.
        """
        self._scores = scores
        ports = {"start": In(1), **mode_port(scores)}
        if scores.has_post:
            ports["weight"] = In(range(scores.checks + 1))
        ports |= {"allowance": Out(scores.allowance_bits), "remedy": Out(1), "restart": Out(1)}
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        orders = [self._orders(m, *named_mode) for named_mode in each_mode(self._scores.modes)]
        allowances, remedies, restarts = zip(*orders, strict=True)
        m.d.comb += [
            self.allowance.eq(by_mode(mode_of(self), allowances)),
            self.remedy.eq(by_mode(mode_of(self), remedies)),
            self.restart.eq(by_mode(mode_of(self), restarts)),
        ]
        return m

    def _orders(self, m: Module, suffix: str, scores: FloodingScores) -> _Orders:
        """Return the orders in one mode, whose nets end in `suffix`."""
        schedule = scores.arithmetic.schedule
        age = count_age(m, suffix, scores, self.start, next_pass=Const(1), first=1)
        lfsr = Signal(LFSR_BITS, name=f"lfsr{suffix}", reset_less=True)
        second_state = advance(scores.arithmetic.lfsr_state, _SHIFTS_A_PASS)
        m.d.sync += lfsr.eq(Mux(self.start, second_state, _a_pass_later(lfsr)))
        noise_draw = lfsr[:NOISE_BITS]
        bonus_draw = lfsr[NOISE_BITS : NOISE_BITS + BONUS_BITS]
        escape_draw = lfsr[NOISE_BITS + BONUS_BITS : DRAW_BITS]

        # The sum is never negative and fits this width, so its terms may wrap round.
        unit_bits = exact_log2(scores.unit)
        width = unit_bits + self._scores.allowance_bits
        if scores.has_post:
            remedy, bonus = self._post_processing(m, suffix, scores, age, bonus_draw, width)
        else:
            remedy = named(m, f"escapes{suffix}", age.escapes(schedule, escape_draw))
            bonuses = [*schedule.bonuses, *schedule.later_bonuses]
            bonus = Mux(remedy, lookup(Cat(bonus_draw, age.restarted), bonuses, width), 0)
        planned = age.planned([threshold - scores.base for threshold in schedule.thresholds], width)
        noise = Mux(age.is_noisy(schedule), lookup(noise_draw, schedule.noise, width), 0)
        total = named(m, f"total{suffix}", (planned + noise + bonus)[:width])

        def from_start(name: str, first: int, later: Value) -> Value:
            return register(m, f"{name}{suffix}", Mux(self.start, Const(first, len(later)), later))

        first_allowance, first_escapes = _first_orders(scores)
        return _Orders(
            allowance=from_start("next_allowance", first_allowance, total[unit_bits:]),
            remedy=from_start("next_remedy", first_escapes, remedy),
            restart=from_start("next_restart", 0, age.restarts(schedule)),
        )

    def _post_processing(
        self, m: Module, suffix: str, scores: FloodingScores, age: Age, draw: Value, width: int
    ) -> tuple[Value, Value]:
        """Return whether the pass is post-processing, and the bonus of its kind of pass."""
        post = scores.post
        # Ones fill this register while the weight of the frame's first word is on its way.
        waited = Signal(weighing_clocks(post) + 1, name=f"waited{suffix}", reset_less=True)
        m.d.sync += waited.eq(Mux(self.start, 0, Cat(1, waited[:-1])))
        is_weighed = waited[-1] & ~self.start

        def is_within(name: str, most: int) -> Value:
            return register(m, f"{name}{suffix}", is_weighed & ~at_least(self.weight, most + 1))

        is_light = is_within("is_light", post.weight)
        is_lighter = is_within("is_lighter", post.perturbation_weight)
        is_post, perturbs = kind_of_pass(m, suffix, post, age, is_light, is_lighter)
        post_bonus = Mux(is_post, Const(scores.least_bonus % (1 << width), width), 0)
        return is_post, Mux(perturbs, lookup(draw, post.perturbations, width), post_bonus)


def _first_orders(scores: FloodingScores) -> tuple[int, int]:
    """Return the allowance of a frame's first pass, and whether that pass is an escape."""
    schedule = scores.arithmetic.schedule
    draw = Draw.of(scores.arithmetic.lfsr_state)
    threshold = schedule.thresholds[0]
    if schedule.noise_after == 0:
        threshold += schedule.noise[draw.noise]
    escapes = schedule.escape_after == 0 and draw.escape < schedule.escape_below
    if escapes:
        threshold += schedule.bonuses[draw.bonus]
    return (threshold - scores.base) // scores.unit, int(escapes)


def _a_pass_later(lfsr: Value) -> Value:
    """Return the LFSR's state a pass later. Each of its bits is a parity of the present ones."""
    effects = [advance(1 << bit, _SHIFTS_A_PASS) for bit in range(LFSR_BITS)]
    parities = []
    for bit in range(LFSR_BITS):
        mask = sum(((effect >> bit) & 1) << cause for cause, effect in enumerate(effects))
        parities.append((lfsr & Const(mask, LFSR_BITS)).xor())
    return Cat(parities)

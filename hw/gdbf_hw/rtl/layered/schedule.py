"""The threshold and the action of each clock, which all nodes share."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import enum
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import lookup, named, register
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.randomness import shifted
from gdbf_hw.rtl.terms import by_mode, in_mode, mode_of, mode_port
from gdbf_model.rules.layered.arithmetic import BONUS_BITS, DRAW_BITS, NOISE_BITS, Schedule
from gdbf_model.rules.layered.scores import LayeredCoreScores, LayeredScores
from gdbf_model.rules.lfsr import LFSR_BITS


class Action(enum.IntEnum, shape=2):  # type: ignore[misc, call-arg]  # Amaranth is untyped.
    PLAIN = 0
    ESCAPE = 1
    FORCED = 2
    """An exchange or a restart: the nodes flip what they are told to."""


class Scheduler(Part):
    """Schedule: from the pass's number and the LFSR, each slice's `action`, and then `threshold`.

    `restart` begins a frame and `next_pass` any pass, three clocks before its first slice is
    scored. A node flips if its score reaches the threshold.
    """

    clocked = True

    def __init__(self, scores: LayeredCoreScores) -> None:
        self._scores = scores
        ports = dict.fromkeys(("restart", "next_pass", "exchanging"), In(1)) | mode_port(scores)
        super().__init__(ports | {"action": Out(2), "threshold": Out(range(scores.highest + 2))})

    def elaborate(self, platform: object) -> Module:
        m, mode = Module(), mode_of(self)
        planned = [self._planned(m, suffix, own) for suffix, own in in_mode("", self._scores.modes)]
        action, threshold = (by_mode(mode, values) for values in zip(*planned, strict=True))
        m.d.comb += [
            self.action.eq(register(m, "slice_action", action)),
            self.threshold.eq(register(m, "least_score", threshold)),
        ]
        return m

    def _planned(self, m: Module, suffix: str, scores: LayeredScores) -> tuple[Value, Value]:
        """The next action and the next threshold in one mode, whose nets end in `suffix`."""
        schedule, seed = scores.arithmetic.schedule, scores.arithmetic.lfsr_state
        lfsr = Signal(LFSR_BITS, name=f"lfsr{suffix}", init=seed, reset_less=True)
        m.d.sync += lfsr.eq(Mux(self.restart, seed, shifted(lfsr, DRAW_BITS)))
        age, is_oldest, restarted = self._age(m, suffix, schedule)

        # A higher energy is a lower score. The sum is rounded up to the scores' unit.
        planned = [scores.top - it + scores.unit - 1 for it in schedule.thresholds]
        reach = max(map(abs, [*planned, scores.unit * (scores.highest + 1)]))
        width = (
            reach + max(map(abs, schedule.noise)) + max(schedule.later_bonuses)
        ).bit_length() + 1

        def table(index: Value, values: list[int]) -> Value:
            return lookup(index, values, width)

        def held(name: str, value: Value) -> Value:
            return register(m, name + suffix, value)

        index = age[: len(planned).bit_length()]
        padded = [*planned, *planned[-1:] * ((1 << len(index)) - len(planned))]
        base = Mux(age[len(index) :].any(), planned[-1] % 2**width, table(index, padded))
        draws = ~_at_least(lfsr[NOISE_BITS + BONUS_BITS : DRAW_BITS], schedule.escape_below)
        escapes = held("escapes", draws & _at_least(age, schedule.escape_after))
        noise = table(lfsr[:NOISE_BITS], [-it for it in schedule.noise])
        noise = held("noise", Mux(restarted | _at_least(age, schedule.noise_after), noise, 0))
        bonuses = [-it for it in (*schedule.bonuses, *schedule.later_bonuses)]
        bonus = table(Cat(lfsr[NOISE_BITS:][:BONUS_BITS], restarted), bonuses)
        restarts = held("restarts", is_oldest & (schedule.restart_every > 0))
        total = Signal(signed(width), name=f"total{suffix}", reset_less=True)
        m.d.sync += total.eq(held("planned", base) + noise + Mux(escapes, held("bonus", bonus), 0))
        action = Mux(self.exchanging | restarts, Action.FORCED, Cat(escapes, 0))
        score, most = total[scores.unit.bit_length() - 1 : -1], scores.highest + 1
        clipped = Mux(total[-1], 0, Mux(_at_least(score, most), most, score))
        return action[:2], clipped[: len(self.threshold)]

    def _age(self, m: Module, suffix: str, schedule: Schedule) -> tuple[Value, Value, Value]:
        """The passes since the last restart, whether this is the last, and whether one has been."""
        # Without restarts the age stops once nothing depends on it any more.
        settled = max(len(schedule.thresholds), schedule.noise_after, schedule.escape_after)
        oldest = schedule.restart_every - 1 if schedule.restart_every else settled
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
        return age, is_oldest, restarted


def _at_least(value: Value, least: int) -> Value:
    """A constant where the answer cannot vary, since lint tools warn of such a comparison."""
    return value >= least if 0 < least < 1 << len(value) else Const(least <= 0)

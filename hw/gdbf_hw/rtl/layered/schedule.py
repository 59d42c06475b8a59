"""The threshold and the mode of each clock, which all nodes share."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import enum
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import lookup, named, register
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.randomness import shifted
from gdbf_model.decoding.scores import Scores
from gdbf_model.design.arithmetic import Arithmetic
from gdbf_model.design.keys import LFSR_BITS
from gdbf_model.design.schedule import BONUS_BITS, DRAW_BITS, NOISE_BITS


class Mode(enum.IntEnum, shape=2):  # type: ignore[misc, call-arg]  # Amaranth has no annotations.
    PLAIN = 0
    ESCAPE = 1
    FORCED = 2
    """An exchange or a restart: the nodes flip what they are told to."""


class Scheduler(Part):
    """Schedule: from the pass's number and the LFSR, each slice's `mode`, and then its `threshold`.

    `restart` begins a frame and `next_pass` any pass, three clocks before its first slice is
    scored. A node flips if its score reaches the threshold.
    """

    clocked = True

    def __init__(self, held: Arithmetic, scores: Scores) -> None:
        self._held, self._scores = held, scores
        ports = dict.fromkeys(("restart", "next_pass", "exchanging"), In(1))
        super().__init__(ports | {"mode": Out(2), "threshold": Out(range(scores.highest + 2))})

    def elaborate(self, platform: object) -> Module:
        m, schedule, scores = Module(), self._held.schedule, self._scores
        assert schedule is not None
        lfsr = Signal(LFSR_BITS, init=self._held.lfsr_state, reset_less=True)
        m.d.sync += lfsr.eq(Mux(self.restart, lfsr.init, shifted(lfsr, DRAW_BITS)))
        # Without restarts the age stops once nothing depends on it any more.
        settled = max(len(schedule.thresholds), schedule.noise_after, schedule.escape_after)
        oldest = schedule.restart_every - 1 if schedule.restart_every else settled
        age = Signal(range(oldest + 2), reset_less=True)
        restarted = Signal(reset_less=True)
        is_oldest = named(m, "is_oldest", age == oldest)
        with m.If(self.restart):
            m.d.sync += [age.eq(0), restarted.eq(0)]
        with m.Elif(self.next_pass & ~is_oldest):
            m.d.sync += age.eq(age + 1)
        if schedule.restart_every:
            with m.Elif(self.next_pass):
                m.d.sync += [age.eq(0), restarted.eq(1)]

        # A higher energy is a lower score. The sum is rounded up to the scores' unit.
        planned = [scores.top - it + scores.unit - 1 for it in schedule.thresholds]
        reach = max(map(abs, [*planned, scores.unit * (scores.highest + 1)]))
        width = (reach + max(map(abs, schedule.noise)) + max(schedule.bonuses)).bit_length() + 1

        def table(index: Value, values: list[int]) -> Value:
            return lookup(index, values, width)

        index = age[: len(planned).bit_length()]
        padded = [*planned, *planned[-1:] * ((1 << len(index)) - len(planned))]
        base = Mux(age[len(index) :].any(), planned[-1] % 2**width, table(index, padded))
        draws = ~_at_least(lfsr[NOISE_BITS + BONUS_BITS : DRAW_BITS], schedule.escape_below)
        escapes = register(m, "escapes", draws & _at_least(age, schedule.escape_after))
        noise = table(lfsr[:NOISE_BITS], [-it for it in schedule.noise])
        noisy = restarted | _at_least(age, schedule.noise_after)
        noise = register(m, "noise", Mux(noisy, noise, 0))
        bonus = table(lfsr[NOISE_BITS:][:BONUS_BITS], [-it for it in schedule.bonuses])
        restarts = register(m, "restarts", is_oldest & (schedule.restart_every > 0))
        total = Signal(signed(width), reset_less=True)
        m.d.sync += total.eq(
            register(m, "planned", base) + noise + Mux(escapes, register(m, "bonus", bonus), 0)
        )
        mode = Mux(self.exchanging | restarts, Mode.FORCED, Cat(escapes, 0))
        score, most = total[scores.unit.bit_length() - 1 : -1], scores.highest + 1
        clipped = Mux(total[-1], 0, Mux(_at_least(score, most), most, score))[: len(self.threshold)]
        m.d.comb += [
            self.mode.eq(register(m, "slice_mode", mode[:2])),
            self.threshold.eq(register(m, "least_score", clipped)),
        ]
        return m


def _at_least(value: Value, least: int) -> Value:
    """A constant where the answer cannot vary, since lint tools warn of such a comparison."""
    return value >= least if 0 < least < 1 << len(value) else Const(least <= 0)

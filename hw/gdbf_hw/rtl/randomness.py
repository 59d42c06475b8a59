"""The flip randomness."""

from functools import reduce

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import named
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.terms import by_mode, in_mode, mode_of, mode_port
from gdbf_model.rules.lfsr import LFSR_BITS, LFSR_TAPS, advance
from gdbf_model.rules.paper.arithmetic import PaperArithmetic
from gdbf_model.rules.paper.enables import enable_stream
from gdbf_model.rules.paper.scores import PaperCoreScores


def shifted(lfsr: Value, steps: int) -> Value:
    """The LFSR's state that many shifts later."""
    sequence = list(lfsr)
    for i in range(steps):
        sequence.append(reduce(Value.__xor__, [sequence[i + tap] for tap in LFSR_TAPS]))
    return Cat(sequence[steps:])


class Randomness(Part):
    """Flip randomness: each `step` shifts one biased bit from an LFSR into `enables`.

    Code bit i uses `enables[i % random_bits]`. `restart` returns to the seed. With `random_after`,
    the register waits and every flip is enabled until `iterations` reaches that number.
    """

    clocked = True

    def __init__(self, scores: PaperCoreScores) -> None:
        self._scores, held = scores, [it.arithmetic for it in scores.modes]
        ports = {"restart": In(1), "step": In(1), "enables": Out(held[0].random_bits)}
        if any(it.random_after for it in held):
            ports["iterations"] = In(range(max(it.max_iterations for it in held) + 1))
        super().__init__(ports | mode_port(scores))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        enables = [
            self._enables(m, suffix, own.arithmetic)
            if own.arithmetic.randomised
            else ~Const(0, len(self.enables))
            for suffix, own in in_mode("", self._scores.modes)
        ]
        m.d.comb += self.enables.eq(by_mode(mode_of(self), enables))
        return m

    def _enables(self, m: Module, suffix: str, held: PaperArithmetic) -> Value:
        size, leap = held.random_bits, held.probability_bits
        # Both registers start where the LFSR would be after filling the window.
        filled = sum(int(bit) << i for i, bit in enumerate(enable_stream(held)[:size]))
        window = Signal(size, name=f"window{suffix}", init=filled, reset_less=True)
        state = advance(held.lfsr_state, size * leap)
        lfsr = Signal(LFSR_BITS, name=f"lfsr{suffix}", init=state, reset_less=True)
        biased_bit = named(m, f"biased_bit{suffix}", lfsr[:leap] < held.flip_threshold)

        shift, enables = self.step, window
        if held.random_after:
            started = named(m, f"started{suffix}", self.iterations >= held.random_after)
            shift, enables = shift & started, window | Mux(started, 0, ~filled % (1 << size))
        for register, following in (
            (lfsr, shifted(lfsr, leap)),
            (window, [window[1:], biased_bit]),
        ):
            moved = Mux(shift, Cat(following), register)
            m.d.sync += register.eq(Mux(self.restart, register.init, moved))
        return enables


class Gates(Part):
    """Joins a group's `chosen` with each of the random bits that the group's nodes use."""

    def __init__(self, width: int) -> None:
        super().__init__({"chosen": In(1), "enables": In(width), "allowed": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.allowed.eq(self.enables & self.chosen.replicate(len(self.enables)))
        return m

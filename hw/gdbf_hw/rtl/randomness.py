"""The flip randomness of the paper's rule.

A bit whose score is high enough flips only with some probability. To give every node a fresh random
bit in each iteration would be costly, so the nodes share a *window*, which is a shift register of
biased bits. Each iteration shifts one new bit in. That bit is 1 if the next few bits of an LFSR,
read as a number, are below a threshold.
"""

from functools import reduce

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import named
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.terms import by_mode, each_mode, mode_of, mode_port
from gdbf_model.rules.lfsr import LFSR_BITS, LFSR_TAPS, advance
from gdbf_model.rules.paper.arithmetic import PaperArithmetic
from gdbf_model.rules.paper.enables import enable_stream
from gdbf_model.rules.paper.scores import PaperCoreScores


def shifted(lfsr: Value, steps: int) -> Value:
    """Return the state of an LFSR that many shifts later."""
    sequence = list(lfsr)
    for step in range(steps):
        tapped = [sequence[step + tap] for tap in LFSR_TAPS]
        sequence.append(reduce(Value.__xor__, tapped))
    return Cat(sequence[steps:])


class Randomness(Part):
    """Flip randomness: each `step` shifts one biased bit from an LFSR into `enables`.

    Code bit i uses `enables[i % random_bits]`. `restart` returns to the seed. With `random_after`,
    the register waits and every flip is enabled until `iterations` reaches that number.
    """

    clocked = True

    def __init__(self, scores: PaperCoreScores) -> None:
        """Ports:
            restart: a new frame begins.
            step: an iteration uses `enables`.
            enables: the random bits of this iteration.
            iterations: with `random_after`, how many the frame has had.

        Latency: `enables` changes a clock after `restart` or `step`.
        """
        self._scores = scores
        modes = [mode_scores.arithmetic for mode_scores in scores.modes]
        ports = {"restart": In(1), "step": In(1), "enables": Out(scores.random_bits)}
        if any(arithmetic.random_after for arithmetic in modes):
            most_iterations = max(arithmetic.max_iterations for arithmetic in modes)
            ports["iterations"] = In(range(most_iterations + 1))
        super().__init__(ports | mode_port(scores))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        enables = [
            self._enables(m, suffix, scores.arithmetic)
            for suffix, scores in each_mode(self._scores.modes)
        ]
        m.d.comb += self.enables.eq(by_mode(mode_of(self), enables))
        return m

    def _enables(self, m: Module, suffix: str, arithmetic: PaperArithmetic) -> Value:
        """Return the random bits of one mode, whose nets end in `suffix`."""
        if not arithmetic.randomised:
            return ~Const(0, len(self.enables))
        size = arithmetic.random_bits
        draw_bits = arithmetic.probability_bits

        # Both registers start where the LFSR would be after filling the window.
        first_window = sum(int(bit) << i for i, bit in enumerate(enable_stream(arithmetic)[:size]))
        first_state = advance(arithmetic.lfsr_state, size * draw_bits)
        window = Signal(size, name=f"window{suffix}", init=first_window, reset_less=True)
        lfsr = Signal(LFSR_BITS, name=f"lfsr{suffix}", init=first_state, reset_less=True)
        biased_bit = named(m, f"biased_bit{suffix}", lfsr[:draw_bits] < arithmetic.flip_threshold)

        shift = self.step
        enables = window
        if arithmetic.random_after:
            started = named(m, f"started{suffix}", self.iterations >= arithmetic.random_after)
            shift &= started
            # Until then the window has its first value, so only the zeros of that need a gate.
            first_zeros = ~first_window % (1 << size)
            enables |= Mux(started, 0, first_zeros)

        next_lfsr = Mux(shift, shifted(lfsr, draw_bits), lfsr)
        next_window = Mux(shift, Cat(window[1:], biased_bit), window)
        m.d.sync += [
            lfsr.eq(Mux(self.restart, first_state, next_lfsr)),
            window.eq(Mux(self.restart, first_window, next_window)),
        ]
        return enables


class EnableGates(Part):
    """Joins a group's `chosen` with each of the random bits that the group's nodes use."""

    def __init__(self, width: int) -> None:
        """The output `allowed` is `enables` while `chosen` is high, and else 0, with no latency."""
        super().__init__({"chosen": In(1), "enables": In(width), "allowed": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.allowed.eq(self.enables & self.chosen.replicate(len(self.enables)))
        return m

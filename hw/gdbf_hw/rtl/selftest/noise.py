"""The self-test's noise. `gdbf_model.selftest.noise` is its model, and explains the method."""

import operator
from functools import reduce

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl import gates
from gdbf_hw.rtl.logic import named, register, split
from gdbf_hw.rtl.memory import ram
from gdbf_hw.rtl.parts import Part
from gdbf_model.selftest import noise, protocol
from gdbf_model.selftest.plan import SelfTestPlan

_ALIAS_STAGES = 2
"""The clocks from a uniform word to its soft sample."""


class Noise(Part):
    """Noise: each clock of `drawing` brings new `samples`, as they are for bits that are 0.

    LFSRs give a uniform word for each lane. A hard sample is 1 if that word is below a threshold,
    and is ready at once. A soft sample is looked up in an alias table, which takes two clocks of
    `drawing`. `drawn` is high once the samples are valid.

    `clear` restarts the LFSRs and the filling of the table. `store` makes `word` the next entry of
    the table. `seeding` steps the LFSRs and adds `seed_bit` to each.
    """

    clocked = True
    has_reset = True

    def __init__(self, plan: SelfTestPlan) -> None:
        self._plan = plan
        super().__init__(
            {
                "clear": In(1),
                "store": In(1),
                "seeding": In(1),
                "seed_bit": In(1),
                "drawing": In(1),
                "word": In(protocol.word_bits(plan)),
                "drawn": Out(1),
                "samples": Out(plan.lanes * plan.design.arithmetic.sample_bits),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design = self._plan.design
        lanes = self._plan.lanes
        states = [self._lfsr(m, number) for number in range(noise.lfsr_count(design, lanes))]

        # These are the bits of each lane's uniform word that it shares with no other lane.
        words = []
        for state in states:
            pieces = split(state[noise.shared_bits(design) :], noise.private_bits(design))
            words += pieces[: noise.lanes_per_lfsr(design)]
        words = words[:lanes]

        if design.arithmetic.soft:
            self._sample_by_alias(m, words)
        else:
            self._sample_by_threshold(m, states, words)
        return m

    def _lfsr(self, m: Module, number: int) -> Signal:
        """Add an LFSR that moves by `LEAP` shifts in each step, and return its state."""
        first = noise.first_state(number)
        state = Signal(noise.DEGREE, name=f"lfsr_{number}", init=first, reset_less=True)
        fresh = reduce(operator.xor, (state[tap : tap + noise.LEAP] for tap in noise.TAPS))
        kept = state[noise.LEAP :] ^ self.seed_bit.shift_left(noise.seed_place(number))
        with m.If(self.clear | self.drawing | self.seeding):
            m.d.sync += state.eq(Mux(self.clear, first, Cat(kept, fresh)))
        return state

    def _sample_by_threshold(self, m: Module, states: list[Signal], words: list[Value]) -> None:
        design = self._plan.design
        threshold = Signal(noise.word_bits(design), init=self._plan.power_on.table[0])
        with m.If(self.store):
            m.d.sync += threshold.eq(self.word)

        # The shared low bits matter only where the other bits tie with the threshold's. They are
        # compared once for each LFSR, and the outcome stands in for them as one low bit.
        shared = noise.shared_bits(design)
        ties = []
        for number, state in enumerate(states):
            tie_is_wrong = _below(state[:shared], threshold[:shared])
            ties.append(named(m, f"tie_is_right_{number}", ~tie_is_wrong))

        errors = []
        for lane, word in enumerate(words):
            tie_is_right = ties[lane // noise.lanes_per_lfsr(design)]
            errors.append(_below(Cat(tie_is_right, word), Cat(1, threshold[shared:])))
        m.d.comb += self.samples.eq(Cat(errors))
        m.d.comb += self.drawn.eq(1)

    def _sample_by_alias(self, m: Module, words: list[Value]) -> None:
        """Each lane has the table in a RAM of its own."""
        bits = self._plan.design.arithmetic.sample_bits
        table = self._plan.power_on.table

        table_address = Signal(bits)
        m.d.sync += table_address.eq(Mux(self.clear, 0, table_address + self.store))

        stages_filled = Signal(_ALIAS_STAGES)
        advanced = Mux(self.drawing, Cat(1, stages_filled), stages_filled)
        m.d.sync += stages_filled.eq(Mux(self.clear, 0, advanced))

        samples = []
        for lane, word in enumerate(words):
            entry = ram(
                m,
                f"table_{lane}",
                len(table),
                block=True,
                init=table,
                write=self.store,
                write_address=table_address,
                write_data=self.word[: len(word)],
                read=self.drawing,
                read_address=word[:bits],
            )
            uniform = register(m, f"uniform_{lane}", word, self.drawing)
            keeps = named(m, f"keeps_{lane}", uniform[bits:] < entry[bits:])
            sample = Mux(keeps, uniform[:bits], entry[:bits])
            samples.append(register(m, f"sample_{lane}", sample, self.drawing))
        m.d.comb += self.samples.eq(Cat(samples))
        m.d.comb += self.drawn.eq(stages_filled[-1])


def _below(a: Value, b: Value) -> Value:
    """Return `a < b` as gates, as an iCE40 spends further cells on a carry chain with no sums."""
    at_least = gates.at_least(list(a), list(b))
    return ~gates.as_value([at_least], 1)

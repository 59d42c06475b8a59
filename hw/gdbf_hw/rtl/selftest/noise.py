"""The self-test's noise. `gdbf_model.selftest.noise` is its model."""

from functools import reduce

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl import gates
from gdbf_hw.rtl.logic import named, register, split
from gdbf_hw.rtl.memory import ram
from gdbf_hw.rtl.parts import Part
from gdbf_model.selftest import noise, protocol
from gdbf_model.selftest.plan import SelfTestPlan


class Noise(Part):
    """Noise: while `drawing`, each clock brings new `samples` for bits that are 0, once `drawn`.

    `store` makes `word` the next entry of the table. `seeding` steps the LFSRs and adds `seed_bit`.
    """

    clocked = has_reset = True

    def __init__(self, plan: SelfTestPlan) -> None:
        self._plan = plan
        ports = dict.fromkeys(("clear", "store", "seeding", "seed_bit", "drawing"), In(1))
        ports |= {"word": In(protocol.word_bits(plan)), "drawn": Out(1)}
        super().__init__(ports | {"samples": Out(plan.lanes * plan.design.arithmetic.sample_bits)})

    def elaborate(self, platform: object) -> Module:
        m, plan = Module(), self._plan
        bits, shared = noise.word_bits(plan.design), noise.shared_bits(plan.design)
        each = noise.lanes_each(plan.design)
        states = [self._lfsr(m, number) for number in range(-(-plan.lanes // each))]
        words = [word for it in states for word in split(it[shared:], bits - shared)[:each]]
        if plan.design.arithmetic.soft:
            self._by_alias(m, words[: plan.lanes])
            return m
        threshold = Signal(bits, init=plan.power_on.table[0])
        with m.If(self.store):
            m.d.sync += threshold.eq(self.word)
        # The shared bits are compared once, and the outcome stands in for them.
        ties = [
            named(m, f"tie_is_right_{number}", ~_below(state[:shared], threshold[:shared]))
            for number, state in enumerate(states)
        ]
        errors = (
            _below(Cat(ties[lane // each], words[lane]), Cat(1, threshold[shared:]))
            for lane in range(plan.lanes)
        )
        m.d.comb += [self.samples.eq(Cat(errors)), self.drawn.eq(1)]
        return m

    def _lfsr(self, m: Module, number: int) -> Signal:
        first = noise.first_state(number)
        state = Signal(noise.DEGREE, name=f"lfsr_{number}", init=first, reset_less=True)
        fresh = reduce(Value.__xor__, (state[tap:][: noise.LEAP] for tap in noise.TAPS))
        kept = state[noise.LEAP :] ^ self.seed_bit.shift_left(noise.seed_place(number))
        with m.If(self.clear | self.drawing | self.seeding):
            m.d.sync += state.eq(Mux(self.clear, first, Cat(kept, fresh)))
        return state

    def _by_alias(self, m: Module, words: list[Value]) -> None:
        """Each lane has the table in a RAM of its own, and takes two clocks for a sample."""
        bits, table = self._plan.design.arithmetic.sample_bits, self._plan.power_on.table
        address, filled = Signal(bits, name="table_address"), Signal(2, name="stages_filled")
        m.d.sync += address.eq(Mux(self.clear, 0, address + self.store))
        m.d.sync += filled.eq(Mux(self.clear, 0, Mux(self.drawing, Cat(1, filled), filled)))
        writing = {"write": self.store, "write_address": address}
        writing["write_data"] = self.word[: len(words[0])]
        samples = []
        for lane, word in enumerate(words):
            reading = {"read": self.drawing, "read_address": word[:bits]}
            entry = ram(
                m, f"table_{lane}", len(table), block=True, init=table, **writing, **reading
            )
            held = register(m, f"uniform_{lane}", word, self.drawing)
            keeps = named(m, f"keeps_{lane}", held[bits:] < entry[bits:])
            sample = Mux(keeps, held[:bits], entry[:bits])
            samples.append(register(m, f"sample_{lane}", sample, self.drawing))
        m.d.comb += [self.samples.eq(Cat(samples)), self.drawn.eq(filled[1])]


def _below(a: Value, b: Value) -> Value:
    """In gates, because an iCE40 spends further cells on a carry chain that has no sums."""
    return ~gates.as_value([gates.at_least(list(a), list(b))], 1)

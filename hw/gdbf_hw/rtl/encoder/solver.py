"""The second half of encoding: the parity bits that cancel the information's syndrome.

The parity is a linear function of the syndrome, and a rotated syndrome has a rotated solution. So
the solver needs the solutions for only a few bits of each block row. In each step it turns its
rings, and adds the solutions for the next few bits of the syndrome. This is Horner's rule.
`plan.py` defines the terms, the loose bits, the slack and the free bits.
"""

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.encoder.plan import EncoderPlan
from gdbf_hw.rtl.encoder.sums import Rings, partial_sums, xor_all
from gdbf_hw.rtl.logic import named, register, split
from gdbf_hw.rtl.parts import Part
from gdbf_model.codes.matrix import Bits
from gdbf_model.codes.span import as_integer


class Solver(Part):
    """Solver: multiplies the syndrome by the inverse of H's parity columns, by Horner's rule.

    `ring_c` is the c-th block column that is mostly parity. Each `step` turns the rings, and adds
    their share of the next clock's `terms` to them. `loose` has any other parity bits, and then the
    slack: what a part of the syndrome lacks for a solution. Where the rings have free bits, one
    more step, to `correct`, adds the codeword that gives those their `wanted` values.
    """

    clocked = True

    def __init__(self, plan: EncoderPlan) -> None:
        """Ports:
            clear: set the state to 0.
            step: take a step with the `terms` of the next clock.
            terms: the next bits of the syndrome.
            correct: where there are free bits, this step is the one that corrects them.
            wanted: where the free bits have a rule, their values. Otherwise they are to be 0.
            parity: the code bits of the state, in the order of `plan.state_bits`.

        Latency: `parity` shows a step three clocks after `step`.
        """
        self._plan = plan
        ports = {"clear": In(1), "step": In(1), "terms": In(plan.syndrome_terms)}
        if len(plan.free_bits):
            ports["correct"] = In(1)
        if plan.free_bit_rule is not None:
            ports["wanted"] = In(len(plan.free_bits))
        ports["parity"] = Out(len(plan.state_bits))
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        ring_bits = len(plan.streams.ringed)
        ring_matrix = plan.matrix[:, :ring_bits]
        loose_matrix = plan.matrix[:, ring_bits:]
        rings = Rings("ring", ring_bits, plan.z)
        loose = Cat()
        if loose_matrix.shape[1]:
            loose = Signal(loose_matrix.shape[1], name="loose", reset_less=True)

        # The two bits are `step` one clock later and two clocks later.
        stepping = Signal(2, reset_less=True)
        m.d.sync += stepping.eq(Mux(self.clear, 0, Cat(self.step, stepping[0])))
        errors = self._free_bit_errors(m, rings)
        terms = list(named(m, "all_terms", Cat(self.terms, loose, errors)))

        # The loose bits are terms of the next step, so their sums take only one clock.
        if len(loose):
            sums = []
            for column in loose_matrix.T:
                sums.append(xor_all([terms[i] for i in np.flatnonzero(column)]))
            m.d.sync += loose.eq(Mux(self.clear, 0, Mux(stepping[0], Cat(sums), loose)))

        lut_inputs = 4 if plan.design.fabric == "lut4" else 6
        added = partial_sums(m, terms, ring_matrix, lut_inputs)
        rings.turn(m, plan.streams.stride, added, when=stepping[1], clear=self.clear)
        m.d.comb += self.parity.eq(Cat(*rings.registers, loose)[: len(self.parity)])
        return m

    def _free_bit_errors(self, m: Module, rings: Rings) -> Value:
        """Return which free bits are wrong, a clock after `correct`, and 0 at other times."""
        if len(self._plan.free_bits) == 0:
            return Cat()
        errors = Cat(rings.bits[place] for place in self._plan.free_bit_places)
        if self._plan.free_bit_rule is not None:
            errors ^= self.wanted
        return register(m, "wrong", Mux(self.correct, errors, 0))


class FreeBits(Part):
    """Free bits: the values that the generator of circulants gives to the code's unused dimensions.

    Each is a sum of information bits. `rule` has a word for each beat, which marks them.
    """

    clocked = True

    def __init__(self, plan: EncoderPlan, rule: Bits) -> None:
        """`rule` has a row for each free bit, which marks the information bits in its sum.

        Ports:
            wipe: set the sums to 0.
            taken, beat, position: each beat of information, and its number in the frame.
            wanted: the sum so far for each free bit.

        Latency: three clocks. They read the ROM, mask the beat, and accumulate.
        """
        self._rule = rule
        self._beats = plan.streams.beats
        super().__init__(
            {
                "wipe": In(1),
                "taken": In(1),
                "beat": In(plan.design.lanes),
                "position": In(self._beats.bit_length()),
                "wanted": Out(len(rule)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes = len(self.beat)
        free_bits = len(self.wanted)
        words = self._rom_words()
        rom = Memory(shape=free_bits * lanes, depth=max(len(words), 2), init=words)
        m.submodules.rule = rom
        port = rom.read_port()
        port.data.name = "marks"
        m.d.comb += port.addr.eq(self.position)

        # A register follows the memory, whose output comes late in the clock.
        last_beat = Signal(lanes, name="held", reset_less=True)
        marked = Signal(free_bits * lanes, reset_less=True)
        sums = Signal(free_bits, reset_less=True)
        added = Cat(bits.xor() for bits in split(marked, lanes))
        m.d.sync += [
            last_beat.eq(Mux(self.taken & ~self.wipe, self.beat, 0)),
            marked.eq(Mux(self.wipe, 0, port.data & last_beat.replicate(free_bits))),
            sums.eq(Mux(self.wipe, 0, sums ^ added)),
        ]
        m.d.comb += self.wanted.eq(sums)
        return m

    def _rom_words(self) -> list[int]:
        """Return a word for each beat, which has the marks on its lanes for each free bit."""
        lanes = len(self.beat)
        free_bits, k = self._rule.shape
        whole_beats = np.pad(self._rule, ((0, 0), (0, -k % lanes)))
        marks = whole_beats.reshape(free_bits, self._beats, lanes)
        return [as_integer(marks[:, beat].ravel()) for beat in range(self._beats)]

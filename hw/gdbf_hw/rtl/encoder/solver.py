"""The second half of encoding: the parity bits that cancel the information's syndrome."""

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.encoder.plan import Plan
from gdbf_hw.rtl.encoder.sums import Rings, partial_sums, total
from gdbf_hw.rtl.logic import named, register
from gdbf_hw.rtl.parts import Part
from gdbf_model.codes.matrix import Bits
from gdbf_model.codes.span import as_integer


class Solver(Part):
    """Solver: multiplies the syndrome by the inverse of H's parity columns, by Horner's rule.

    `ring_c` is the c-th block column that is mostly parity. Two clocks after each `step`, the rings
    have turned and taken in their share of `terms`. `loose` has any other parity bits, and then the
    slack: what a part of the syndrome lacks for a solution. Where the rings have free bits, one
    more step, to `correct`, adds the codeword that gives those their `wanted` values.
    """

    clocked = True

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        ports = dict.fromkeys(("clear", "step"), In(1)) | {"terms": In(plan.syndrome_terms)}
        if len(plan.free_bits):
            ports["correct"] = In(1)
        if plan.free_bit_rule is not None:
            ports["wanted"] = In(len(plan.free_bits))
        super().__init__({**ports, "parity": Out(len(plan.held))})

    def elaborate(self, platform: object) -> Module:
        m, plan = Module(), self._plan
        size = len(plan.streams.ringed)
        rings = Rings("ring", size, plan.z)
        stepping = Signal(2, reset_less=True)
        m.d.sync += stepping.eq(Mux(self.clear, 0, Cat(self.step, stepping[0])))
        loose, wrong = [], []
        if count := plan.matrix.shape[1] - size:
            loose = [Signal(count, name="loose", reset_less=True)]
        if len(plan.free_bits):
            found = Cat(rings.bits[place] for place in plan.free_bit_places)
            found = found if plan.free_bit_rule is None else found ^ self.wanted
            wrong = [register(m, "wrong", Mux(self.correct, found, 0))]
        terms = list(named(m, "all_terms", Cat(self.terms, *loose, *wrong)))
        for held in loose:
            columns = plan.matrix[:, size:].T
            sums = Cat(total([terms[i] for i in np.flatnonzero(column)]) for column in columns)
            m.d.sync += held.eq(Mux(self.clear, 0, Mux(stepping[0], sums, held)))
        lut_inputs = 4 if plan.design.fabric == "lut4" else 6
        added = partial_sums(m, terms, plan.matrix[:, :size], lut_inputs)
        rings.turn(m, plan.streams.stride, added, stepping[1], self.clear)
        m.d.comb += self.parity.eq(Cat(*rings.registers, *loose)[: len(self.parity)])
        return m


class FreeBits(Part):
    """Free bits: the values that the generator of circulants gives to the code's unused dimensions.

    Each is a sum of information bits. `rule` has a word for each beat, which marks them.
    """

    clocked = True

    def __init__(self, plan: Plan, rule: Bits) -> None:
        self._rule, self._beats = rule, plan.streams.beats
        ports = dict.fromkeys(("wipe", "taken"), In(1))
        ports |= {"beat": In(plan.design.lanes), "position": In(self._beats.bit_length())}
        super().__init__({**ports, "wanted": Out(len(rule))})

    def elaborate(self, platform: object) -> Module:
        m, lanes, (count, k) = Module(), len(self.beat), self._rule.shape
        marks = np.pad(self._rule, ((0, 0), (0, -k % lanes))).reshape(count, self._beats, lanes)
        words = [as_integer(beat.ravel()) for beat in marks.swapaxes(0, 1)]
        m.submodules.rule = rule = Memory(shape=count * lanes, depth=max(len(words), 2), init=words)
        port = rule.read_port()
        port.data.name = "marks"
        m.d.comb += port.addr.eq(self.position)
        # A register follows the memory, whose output comes late in the clock.
        held = Signal(lanes, reset_less=True)
        marked = Signal(count * lanes, reset_less=True)
        sums = Signal(count, reset_less=True)
        added = Cat(marked[low : low + lanes].xor() for low in range(0, len(marked), lanes))
        m.d.sync += [
            held.eq(Mux(self.taken & ~self.wipe, self.beat, 0)),
            marked.eq(Mux(self.wipe, 0, port.data & held.replicate(count))),
            sums.eq(Mux(self.wipe, 0, sums ^ added)),
        ]
        m.d.comb += self.wanted.eq(sums)
        return m

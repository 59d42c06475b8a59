"""The two kinds of node of the Tanner graph."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.logic import count_ones, fold, named, times
from gdbf_hw.parallel.finder import bid_width
from gdbf_hw.parallel.momentum import momentum_term
from gdbf_hw.parts import Part
from gdbf_hw.scoring import Scoring


class CheckNode(Part):
    """Check node: `unsatisfied` is the parity of its `bits`. Combinational."""

    def __init__(self, weight: int, lut_inputs: int) -> None:
        self._lut_inputs = lut_inputs
        super().__init__({"bits": In(weight), "unsatisfied": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.unsatisfied.eq(
            fold(m, "parity", self.bits, Value.__xor__, self._lut_inputs)
        )
        return m


class VariableNode(Part):
    """Variable node: one code bit `x`, its channel sample and its momentum counter.

    `load` takes `x_in` and, for soft input, `sample_in`, and forgets the last frame.
    `score` is the energy negated, so the lowest energy is the highest score. The finder looks
    for that a digit at a time: the node makes `bid_i` and learns its group's `best_i`.
    The bit flips at the clock edge if its group is `chosen`, its random bit is `enabled`, and its
    score is the group's best (delta = 0) or reaches `threshold` (delta > 0).
    """

    clocked = True

    def __init__(
        self, scoring: Scoring, weight: int, *, gated: bool, chained: bool, settles: bool
    ) -> None:
        """`gated` adds `enabled`. `chained` shows `sample` to the next node of a shift chain.

        `settles` promises that the momentum runs out by itself between frames.
        """
        self._scoring, self._weight = scoring, weight
        self._gated, self._chained, self._settles = gated, chained, settles
        ports = {"load": In(1), "x_in": In(1), "x": Out(1), "chosen": In(1)}
        if weight:
            ports["unsatisfied"] = In(weight)
        if scoring.soft:
            ports["sample_in"] = In(scoring.sample_bits)
        if chained:
            ports["sample"] = Out(scoring.sample_bits)
        if gated:
            ports["enabled"] = In(1)
        for index, digit in enumerate(scoring.digits):
            ports[f"bid_{index}"] = Out(bid_width(index, digit))
            if not scoring.delta or index < len(scoring.digits) - 1:
                ports[f"best_{index}"] = In(digit.width)
        if scoring.delta:
            ports["threshold"] = In(range(scoring.highest + 1))
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        scoring = self._scoring
        flip = Signal()
        decision = Signal(reset_less=True)
        m.d.sync += decision.eq(Mux(self.load, self.x_in, decision ^ flip))
        m.d.comb += self.x.eq(decision)

        clear = None if self._settles else self.load
        rest = named(
            m, "rest", momentum_term(m, scoring.rest[self._weight], flip, clear, scoring.own_resets)
        )
        doubt = named(
            m, "doubt", self._soft_doubt(m) if scoring.soft else self._hard_doubt(m, flip)
        )
        count = count_ones(self.unsatisfied) if self._weight else Const(0, 1)
        pull = times(named(m, "unsatisfied_count", count), scoring.check_weight)

        score = Signal(range(scoring.highest + 1))
        first = scoring.digits[0]
        if first.late:
            partial = Signal.like(score, name="partial")
            m.d.comb += partial.eq(pull + doubt + (rest & ~Const(1 << first.shift, len(rest))))
            m.d.comb += score.eq(partial + (rest[first.shift] << first.shift))
        else:
            partial = score
            # Cutting a sum to the values that can occur is more than synthesis could work out.
            bias = Signal(range(scoring.most_doubt + scoring.rest[self._weight][-1] + 1))
            m.d.comb += bias.eq(doubt + rest)
            m.d.comb += score.eq(pull + bias)

        leads = self._bid(m, score, partial, rest, doubt, pull)
        wanted = score >= self.threshold if scoring.delta else leads
        m.d.comb += flip.eq(wanted & self.chosen & (self.enabled if self._gated else 1))
        return m

    def _hard_doubt(self, m: Module, flip: Value) -> Value:
        if not self._scoring.own_resets:
            received = Signal(reset_less=True)
            m.d.sync += received.eq(Mux(self.load, self.x_in, received))
            return times(named(m, "disagrees", received ^ self.x), self._scoring.most_doubt)
        # Two flip-flops that swap on each flip toggle without a LUT.
        side = Signal(2, name="agrees_disagrees", init=0b10, reset_less=True)
        m.d.sync += side.eq(Mux(self.load, side.init, Mux(flip, side[::-1], side)))
        return times(side[0], self._scoring.most_doubt)

    def _soft_doubt(self, m: Module) -> Value:
        received = Signal(self._scoring.sample_bits, reset_less=True)
        m.d.sync += received.eq(Mux(self.load, self.sample_in, received))
        if self._chained:
            m.d.comb += self.sample.eq(received)
        # q for a 0 and -q - 1 for a 1, negated and moved up to start at 0.
        agreement = named(m, "agreement", received ^ self.x.replicate(len(received)))
        return Cat(~agreement[:-1], agreement[-1])

    def _bid(
        self, m: Module, score: Value, partial: Value, rest: Value, doubt: Value, pull: Value
    ) -> Value:
        """Drive the bids. Returns whether every digit of the score is the group's best."""
        scoring = self._scoring
        leads = None
        for index, digit in enumerate(scoring.digits):
            value = score[digit.shift : digit.shift + digit.width]
            contends = leads
            if index == 0 and scoring.base:
                high, least = score[digit.shift :], scoring.base >> digit.shift
                contends = named(m, "contends", high >= least)
                value = named(m, "first_digit", Mux(contends, (high - least)[: digit.width], 0))
            bid = [value]
            if digit.late:
                early = pull[0] ^ doubt[0] if index else partial[digit.shift :][: digit.width]
                bid = [early, rest[digit.shift] ^ digit.late_inverted]
            m.d.comb += getattr(self, f"bid_{index}").eq(Cat(*bid, leads if index else Cat()))
            if f"best_{index}" in self.signature.members:
                same = value == getattr(self, f"best_{index}")
                leads = named(m, f"leads_{index}", same if contends is None else same & contends)
        return leads

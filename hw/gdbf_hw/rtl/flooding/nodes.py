"""The variable node of a flooding core.

A node holds its decision, whether that disagrees with its sample, its momentum and its history.
While the decisions cross the chip to the checks and back, it adds up its margin from those. Only
the count of the checks and one comparison then lie on the long path. `scores.py` defines the terms.
"""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl import gates
from gdbf_hw.rtl.flooding.scores import FloodingCoreScores, FloodingScores
from gdbf_hw.rtl.gates import Number, as_value
from gdbf_hw.rtl.layered_rule.terms import looked_up, memory_term
from gdbf_hw.rtl.logic import named, register
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.terms import bits_by_mode, channel_index, each_mode, mode_of, next_left
from gdbf_model.integers import ceil_div


class VariableNode(Part):
    """Variable node: one code bit `x`, its channel sample, its momentum and its history.

    `load` takes `sample`, which is a sign above a magnitude, and forgets the last frame. In each
    clock with `run`, the bit flips if its margin reaches what its `unsatisfied` checks require.
    The margin is the channel term, the momentum and the history, plus the pass's `allowance`.
    """

    clocked = True

    def __init__(
        self, scores: FloodingCoreScores, weight: int, *, holds_sample: bool, counted: bool
    ) -> None:
        """Make a node with `weight` checks. Unless it `holds_sample`, its input must hold still.

        Ports, of which those after `x` are there only if the design needs them:
            load, sample: take a new frame. `run` must be high as well.
            run, allowance: do a pass with this threshold.
            x: the decision.
            unsatisfied: the node's checks.
            remedy: the pass is post-processing, or an escape.
            restart: the pass flips the bit back to its sample.
            keep, result: `result` is `x` as it was in the last clock with `keep`.
            disagrees: if the node is `counted`, whether the result differs from the sample.

        Latency: one clock from the checks, or from a load, to `x`.
        """
        self._scores = scores
        self._weight = weight
        self._holds_sample = holds_sample
        self._counted = counted
        ports = {name: In(width) for name, width in scores.orders().items()}
        ports |= {"sample": In(scores.sample_bits), "x": Out(1)}
        if weight:
            ports["unsatisfied"] = In(weight)
        if scores.has_restarts:
            ports["result"] = Out(1)
        if counted:
            ports["disagrees"] = Out(1)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        scores = self._scores
        disagrees = Signal(name="differs", reset_less=True)
        left = Signal(range(scores.length + 1), name="momentum_left", reset_less=True)
        history = Signal(scores.history_bits, name="history", reset_less=True)

        margin = self._margin(m, disagrees, left, history)
        ones = gates.count(m, "ones", list(self.unsatisfied) if self._weight else [])
        count = named(m, "count", as_value(ones, max(len(ones), 1)))
        reaches = as_value([gates.at_least(margin, self._required(m, count))], 1)
        if scores.has_restarts:
            reaches = Mux(self.restart, disagrees, reaches)
        flip = named(m, "flip", reaches)

        decision = register(m, "decision", Mux(self.load, self.sample[-1], self.x ^ flip), self.run)
        m.d.comb += self.x.eq(decision)
        m.d.sync += disagrees.eq(Mux(self.load, 0, Mux(self.run, disagrees ^ flip, disagrees)))
        # A frame never runs again once it has stopped, so these two need not hold still.
        if len(left):
            m.d.sync += left.eq(Mux(self.load, 0, next_left(left, flip, scores.length)))
        if len(history):
            no_history = (1 << len(history)) - 1
            m.d.sync += history.eq(Mux(self.load, no_history, count))

        self._report(m, disagrees)
        return m

    def _margin(self, m: Module, disagrees: Value, left: Value, history: Value) -> Number:
        """Return the sum of the channel term, the momentum, the history and the allowance."""
        weight = self._weight
        magnitude = self.sample[:-1]
        if self._holds_sample and self._scores.soft:
            magnitude = register(m, "magnitude", magnitude, self.load)

        channels = []
        memories = []
        for suffix, scores in each_mode(self._scores.modes):
            channels.append(self._channel_term(m, suffix, scores, magnitude, disagrees))
            memories.append(memory_term(m, f"memory{suffix}", scores, weight, left, history))
        channel = bits_by_mode(m, "channel_term", mode_of(self), channels)
        memory = bits_by_mode(m, "memory", mode_of(self), memories)

        most = max(scores.most_own_terms(weight) for scores in self._scores.modes)
        own_terms = gates.add(m, "own_terms", channel, memory, most)
        return gates.add(m, "margin", own_terms, list(self.allowance), self._most_margin)

    def _channel_term(
        self, m: Module, suffix: str, scores: FloodingScores, magnitude: Value, disagrees: Value
    ) -> Number:
        """Return the channel term of one mode, whose nets end in `suffix`."""
        name = f"channel_term{suffix}"
        if not scores.soft:
            index = named(m, f"{name}_index", Cat(disagrees, self._remedy))
            return looked_up(m, name, index, scores.hard_terms(False) + scores.hard_terms(True))

        # The linear term of a bit that disagrees is its magnitude, under a 1.
        *size, _ = channel_index(m, name, scores, [*magnitude, Const(1)])
        if scores.levels or scores.has_post:
            table = scores.sizes(1 << len(size), False) + scores.sizes(1 << len(size), True)
            index = named(m, f"size{suffix}_index", Cat(size, self._remedy))
            size = list(looked_up(m, f"size{suffix}", index, table))
        signed_size = as_value(size, scores.size_bits) ^ ~disagrees.replicate(scores.size_bits)
        return list(named(m, name, Cat(signed_size, disagrees)))

    def _required(self, m: Module, count: Value) -> Number:
        """Return the margin at which the bit flips, with this count of unsatisfied checks."""
        index = named(m, "required_index", Cat(self._remedy, count))
        cases = [(ones, remedy) for ones in range(1 << len(count)) for remedy in (False, True)]
        grain = min(scores.grain for scores in self._scores.modes)
        never = ceil_div(self._most_margin + 1, grain)

        by_mode = []
        for suffix, scores in each_mode(self._scores.modes):
            margins = [scores.required(self._weight, *case) for case in cases]
            table = [never if margin is None else min(margin // grain, never) for margin in margins]
            by_mode.append(looked_up(m, f"required{suffix}", index, table))
        in_grains = bits_by_mode(m, "required", mode_of(self), by_mode)
        return gates.shift_left(in_grains, grain.bit_length() - 1)

    def _report(self, m: Module, disagrees: Value) -> None:
        """Drive the ports from which a result is taken."""
        if self._scores.has_restarts:
            m.d.comb += self.result.eq(register(m, "kept", self.x, self.keep))
            if self._counted:
                disagrees = register(m, "kept_differs", disagrees, self.keep)
        if self._counted:
            m.d.comb += self.disagrees.eq(disagrees)

    @property
    def _remedy(self) -> Value:
        return getattr(self, "remedy", Const(0))

    @property
    def _most_margin(self) -> int:
        modes = self._scores.modes
        return max(mode.most_own_terms(self._weight) + mode.most_allowance for mode in modes)

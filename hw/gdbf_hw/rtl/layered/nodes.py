"""The variable nodes of a layered core."""

from amaranth.hdl import Cat, Const, Module, Mux
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl import gates
from gdbf_hw.rtl.folded.nodes import state_bits
from gdbf_hw.rtl.layered.schedule import Mode
from gdbf_hw.rtl.logic import lookup, named, register
from gdbf_hw.rtl.parts import Part
from gdbf_model.decoding.scores import Scores


class VariableNode(Part):
    """Variable node: serves a new code bit of its block column on each clock.

    COUNT: `stored` is the bit's state, which is its disagreement with its `sample` and the passes
    of momentum left; `unsatisfied` are its checks. While `loading`, it flips if `sign` is high.
    SCORE: the decision `x` and `disagrees` come out, and the score is summed under `mode`.
    DECIDE: while `deciding`, the score meets the `threshold`.
    UPDATE: `flip` and the new `state` come out. That is 0 while `clearing`.
    """

    clocked = True

    def __init__(self, scores: Scores, weight: int) -> None:
        self._scores, self._weight = scores, weight
        state = state_bits(scores)
        ports = {"stored": In(state), "sample": In(scores.sample_bits)}
        ports |= {"unsatisfied": In(weight)} if weight else {}
        ports |= {"loading": In(1), "sign": In(1), "x": Out(1), "disagrees": Out(1), "mode": In(2)}
        ports |= {"deciding": In(1), "threshold": In(range(scores.highest + 2))}
        super().__init__(ports | {"clearing": In(1), "flip": Out(1), "state": Out(state)})

    def elaborate(self, platform: object) -> Module:
        m, scores, weight = Module(), self._scores, self._weight
        terms, checks = scores.momentum[weight], list(self.unsatisfied) if weight else []
        length, half = len(terms) - 1, weight // 2
        ones = gates.count(m, "ones", checks)
        count = register(m, "unsatisfied_count", gates.as_value(ones, max(len(ones), 1)))
        majority = gates.as_value([gates.at_least(ones, gates.constant(half + 1))], 1)
        majority = register(m, "majority", majority)
        state = register(m, "counted_state", self.stored)
        forced = register(m, "forced", Mux(self.loading, self.sign, self.stored[0]))
        x = register(m, "decision", self.sample[-1] ^ self.stored[0])
        if scores.soft:
            # q for a 0 and -q - 1 for a 1, negated and moved up to start at 0.
            inverted = ~(self.sample[-1] ^ self.stored[0]).replicate(len(self.sample) - 1)
            channel = [*register(m, "channel", self.sample[:-1] ^ inverted), state[0]]
        else:
            channel = gates.scale(m, "channel", [state[0]], scores.max_channel, 1)

        by_left = [terms[max(length - left, 0)] for left in range(1 << len(state) - 1)]
        momentum = list(named(m, "momentum", lookup(state[1:], by_left, terms[-1].bit_length())))
        votes = gates.scale(m, "votes", list(count), scores.vote[weight], weight) if weight else []
        most = scores.vote[weight] * weight + terms[-1]
        total = gates.add(m, "rise", votes, momentum, most)
        total = gates.add(m, "sum", total, channel, most + scores.max_channel)
        score = register(m, "score", gates.as_value(total, len(self.threshold)))
        escape, plain = self.mode == Mode.ESCAPE, self.mode == Mode.PLAIN
        near = gates.as_value([gates.at_least(list(count), gates.constant(half))], 1)
        must = register(m, "must", Mux(self.mode[1], forced, self.mode[0] & majority))
        may = register(m, "may", plain | escape & near)
        state_scored = register(m, "scored_state", state)

        reaches = gates.as_value([gates.at_least(list(score), list(self.threshold))], 1)
        flip = register(
            m, "flips", Mux(self.deciding, must | may & named(m, "reaches", reaches), 0)
        )
        old = register(m, "decided_state", state_scored)

        # A count never passes the length, so the table may do as it likes there.
        size = len(old) - 1
        aged = lookup(old[1:], [0, *range((1 << size) - 1)], size) if size else Const(0, 0)
        following = Cat(old[0] ^ flip, Mux(flip, length, aged)[:size])
        m.d.comb += [
            self.x.eq(x),
            self.disagrees.eq(state[0]),
            self.flip.eq(flip),
            self.state.eq(Mux(self.clearing, 0, following)),
        ]
        return m

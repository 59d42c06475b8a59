"""The variable nodes of a layered core."""

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl import gates
from gdbf_hw.rtl.folded.nodes import momentum_by_left, nearby_mode, state_bits
from gdbf_hw.rtl.layered.schedule import Action
from gdbf_hw.rtl.logic import lookup, named, register
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.terms import bits_by_mode, channel_term, in_mode, mode_port
from gdbf_model.rules.scores import CoreScores


class VariableNode(Part):
    """Variable node: serves a new code bit of its block column on each clock.

    COUNT: `stored` is the bit's state, which is its disagreement with its `sample` and the passes
    of momentum left; `unsatisfied` are its checks. While `loading`, it flips if `sign` is high.
    SCORE: the decision `x` and `disagrees` come out, and the score is summed under `action`.
    DECIDE: while `deciding`, the score meets the `threshold`.
    UPDATE: `flip` and the new `state` come out. That is 0 while `clearing`.
    """

    clocked = True

    def __init__(self, scores: CoreScores, weight: int) -> None:
        self._scores, self._weight = scores, weight
        state = state_bits(scores)
        ports = {"stored": In(state), "sample": In(scores.sample_bits)}
        ports |= {"unsatisfied": In(weight)} if weight else {}
        ports |= {
            "loading": In(1),
            "sign": In(1),
            "x": Out(1),
            "disagrees": Out(1),
            "action": In(2),
        }
        ports |= {"deciding": In(1), "threshold": In(range(scores.highest + 2))}
        ports |= {"clearing": In(1), "flip": Out(1), "state": Out(state)}
        super().__init__(ports | mode_port(scores))

    def elaborate(self, platform: object) -> Module:
        m, scores, weight = Module(), self._scores, self._weight
        checks, half = list(self.unsatisfied) if weight else [], weight // 2
        ones = gates.count(m, "ones", checks)
        count = register(m, "unsatisfied_count", gates.as_value(ones, max(len(ones), 1)))
        majority = gates.as_value([gates.at_least(ones, gates.constant(half + 1))], 1)
        majority = register(m, "majority", majority)
        state = register(m, "counted_state", self.stored)
        forced = register(m, "forced", Mux(self.loading, self.sign, self.stored[0]))
        x = register(m, "decision", self.sample[-1] ^ self.stored[0])
        even = [state[0]]
        if scores.soft:
            # q for a 0 and -q - 1 for a 1, negated and moved up to start at 0.
            inverted = ~(self.sample[-1] ^ self.stored[0]).replicate(len(self.sample) - 1)
            even = [*register(m, "channel", self.sample[:-1] ^ inverted), *even]
        total = self._sum(m, list(count), state[1:], even)
        score = register(m, "score", gates.as_value(total, len(self.threshold)))
        escape, plain = self.action == Action.ESCAPE, self.action == Action.PLAIN
        near = gates.as_value([gates.at_least(list(count), gates.constant(half))], 1)
        must = register(m, "must", Mux(self.action[1], forced, self.action[0] & majority))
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
        following = Cat(old[0] ^ flip, Mux(flip, scores.length, aged)[:size])
        m.d.comb += [
            self.x.eq(x),
            self.disagrees.eq(state[0]),
            self.flip.eq(flip),
            self.state.eq(Mux(self.clearing, 0, following)),
        ]
        return m

    def _sum(self, m: Module, count: gates.Number, left: Value, even: list[Value]) -> gates.Number:
        """The score, from the unsatisfied checks, the passes of momentum left and the channel."""
        scores, weight, mode = self._scores, self._weight, nearby_mode(m, self)
        momenta, votes = [], []
        for suffix, own in in_mode("", scores.modes):
            terms = momentum_by_left(own, weight)
            momentum = lookup(left, terms, max(terms).bit_length())
            momenta.append(list(named(m, f"momentum{suffix}", momentum)))
            factor = own.vote[weight]
            votes.append(gates.scale(m, f"votes{suffix}", count, factor, weight) if weight else [])
        rises = [own.vote[weight] * weight + own.momentum[weight][-1] for own in scores.modes]
        most = max(rise + own.max_channel for rise, own in zip(rises, scores.modes, strict=True))
        total = gates.add(
            m,
            "rise",
            bits_by_mode(m, "votes", mode, votes),
            bits_by_mode(m, "momentum", mode, momenta),
            max(rises),
        )
        return gates.add(m, "sum", total, channel_term(m, scores, mode, even), most)

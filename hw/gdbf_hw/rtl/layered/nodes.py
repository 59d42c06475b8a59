"""The variable nodes of a layered core.

A node is a pipeline of four stages that takes a new code bit on each clock. The slice's action
decides whether the bit *must* flip, and whether it *may* flip if its score reaches the threshold:

    Action   It must flip                            It may flip
    PLAIN    never                                   always
    ESCAPE   if most of its checks are unsatisfied   if at least half of them are, rounded down
    FORCED   if it is told to                        never

A restart tells each bit to flip back to its sample. An exchange tells it to flip if its sign is 1,
which builds the new frame's syndrome in the empty rings.
"""

from typing import NamedTuple

from amaranth.hdl import Module, Mux, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl import gates
from gdbf_hw.rtl.gates import Number, as_value
from gdbf_hw.rtl.layered.schedule import ACTION_BITS, Action, threshold_shape
from gdbf_hw.rtl.logic import lookup, named, register
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.terms import bits_by_mode, channel_term, each_mode, mode_port
from gdbf_hw.rtl.turns.nodes import momentum_by_left, nearby_mode, next_state, state_bits
from gdbf_model.rules.scores import CoreScores


class _Counted(NamedTuple):
    """The registers between the stages COUNT and SCORE."""

    unsatisfied: Value
    """How many of the bit's checks are unsatisfied."""
    majority: Value
    """Whether that is more than half of them."""
    state: Value
    forced: Value
    """Whether the bit flips if the action is FORCED."""
    decision: Value
    linear: list[Value]
    """The bits of the linear channel term."""


class _Scored(NamedTuple):
    """The registers between the stages SCORE and DECIDE."""

    score: Value
    must_flip: Value
    may_flip: Value
    state: Value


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
        """Make a node for bits with `weight` checks.

        Ports, by the stage in which they belong to a bit:
            COUNT: stored, sample, unsatisfied, and in an exchange loading and sign.
            SCORE: action, and the outputs x and disagrees.
            DECIDE: deciding, threshold.
            UPDATE: clearing, and the outputs flip and state.

        Latency: three clocks from `unsatisfied` to `flip`.
        """
        self._scores = scores
        self._weight = weight
        ports = {"stored": In(state_bits(scores)), "sample": In(scores.sample_bits)}
        if weight:
            ports["unsatisfied"] = In(weight)
        ports |= {
            "loading": In(1),
            "sign": In(1),
            "x": Out(1),
            "disagrees": Out(1),
            "action": In(ACTION_BITS),
            "deciding": In(1),
            "threshold": In(threshold_shape(scores)),
            "clearing": In(1),
            "flip": Out(1),
            "state": Out(state_bits(scores)),
        }
        super().__init__(ports | mode_port(scores))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        counted = self._count(m)
        scored = self._score(m, counted)
        flip = self._decide(m, scored)
        old_state = register(m, "decided_state", scored.state)

        new_state = next_state(old_state, flip, self._scores.length)
        m.d.comb += [
            self.x.eq(counted.decision),
            self.disagrees.eq(counted.state[0]),
            self.flip.eq(flip),
            self.state.eq(Mux(self.clearing, 0, new_state)),
        ]
        return m

    def _count(self, m: Module) -> _Counted:
        """Add the stage COUNT."""
        checks = list(self.unsatisfied) if self._weight else []
        ones = gates.count(m, "ones", checks)
        unsatisfied = register(m, "unsatisfied_count", as_value(ones, max(len(ones), 1)))
        over_half = _reaches(ones, gates.constant(self._weight // 2 + 1))
        majority = register(m, "majority", over_half)

        sample_sign = self.sample[-1]
        disagrees = self.stored[0]
        state = register(m, "counted_state", self.stored)
        forced = register(m, "forced", Mux(self.loading, self.sign, disagrees))
        decision = register(m, "decision", sample_sign ^ disagrees)

        magnitude = []
        if self._scores.soft:
            # The linear term is q for a 0 and -q - 1 for a 1, negated and moved up to start at 0.
            inversion = ~(sample_sign ^ disagrees).replicate(len(self.sample) - 1)
            magnitude = list(register(m, "channel", self.sample[:-1] ^ inversion))
        linear = [*magnitude, state[0]]
        return _Counted(unsatisfied, majority, state, forced, decision, linear)

    def _score(self, m: Module, counted: _Counted) -> _Scored:
        """Add the stage SCORE."""
        score = register(m, "score", as_value(self._sum(m, counted), len(self.threshold)))

        # ESCAPE and FORCED each have a bit of the action to themselves.
        escape_bit, forced_bit = self.action
        must = Mux(forced_bit, counted.forced, escape_bit & counted.majority)
        must_flip = register(m, "must", must)

        about_half = _reaches(list(counted.unsatisfied), gates.constant(self._weight // 2))
        may = (self.action == Action.PLAIN) | ((self.action == Action.ESCAPE) & about_half)
        may_flip = register(m, "may", may)

        state = register(m, "scored_state", counted.state)
        return _Scored(score, must_flip, may_flip, state)

    def _sum(self, m: Module, counted: _Counted) -> Number:
        """Return the score: the checks' votes, plus the momentum term, plus the channel term."""
        weight = self._weight
        mode = nearby_mode(m, self)
        count = list(counted.unsatisfied)
        passes_left = counted.state[1:]

        momenta = []
        votes = []
        most_without_channel = 0
        most = 0
        for suffix, scores in each_mode(self._scores.modes):
            table = momentum_by_left(scores, weight)
            term = lookup(passes_left, table, max(table).bit_length())
            momenta.append(list(named(m, f"momentum{suffix}", term)))
            if weight:
                votes.append(gates.scale(m, f"votes{suffix}", count, scores.vote[weight], weight))
            else:
                votes.append([])

            without_channel = scores.vote[weight] * weight + scores.momentum[weight][-1]
            most_without_channel = max(most_without_channel, without_channel)
            most = max(most, without_channel + scores.max_channel)

        vote = bits_by_mode(m, "votes", mode, votes)
        momentum = bits_by_mode(m, "momentum", mode, momenta)
        subtotal = gates.add(m, "rise", vote, momentum, most_without_channel)
        channel = channel_term(m, self._scores, mode, counted.linear)
        return gates.add(m, "sum", subtotal, channel, most)

    def _decide(self, m: Module, scored: _Scored) -> Value:
        """Add the stage DECIDE. Return whether the bit flips."""
        reaches = named(m, "reaches", _reaches(list(scored.score), list(self.threshold)))
        flips = scored.must_flip | (scored.may_flip & reaches)
        return register(m, "flips", Mux(self.deciding, flips, 0))


def _reaches(number: Number, least: Number) -> Value:
    """Return whether `number` >= `least`, as a value of one bit even where that is constant."""
    return as_value([gates.at_least(number, least)], 1)

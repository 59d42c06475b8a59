"""The variable nodes of a layered core.

A node is a pipeline of four stages that takes a new code bit on each clock. The slice's action
decides whether the bit *must* flip, and whether it *may* flip if its score reaches the threshold:

    Action   It must flip                            It may flip
    PLAIN    never                                   always
    ESCAPE   if most of its checks are unsatisfied   if at least half of them are, rounded down
    FORCED   if it is told to                        never

With history a bit may flip only if it has an unsatisfied check, and in post-processing only if it
has two. A restart tells each bit to flip back to its sample. An exchange tells it to flip if its
sign is 1, which builds the new frame's syndrome in the empty rings.
"""

from typing import NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl import gates
from gdbf_hw.rtl.gates import Bit, Number, as_value
from gdbf_hw.rtl.layered.schedule import ACTION_BITS, Action, threshold_shape
from gdbf_hw.rtl.layered_rule import terms
from gdbf_hw.rtl.logic import named, register
from gdbf_hw.rtl.parts import Library, Part
from gdbf_hw.rtl.terms import bits_by_mode, by_mode, each_mode, mode_port
from gdbf_hw.rtl.turns.nodes import nearby_mode, next_state, state_bits
from gdbf_hw.rtl.wires import cut
from gdbf_model.rules.layered.post import LEAST_UNSATISFIED
from gdbf_model.rules.layered.scores import LayeredCoreScores

_WIDEST_UNCUT = 6
"""Two levels of six-input LUTs compare scores of this many bits."""
_FIRST_CUT = 3
_BITS_A_CUT = 2
"""Such a LUT compares the lowest three bits, or two further ones with the result so far."""


class _Counted(NamedTuple):
    """The registers between the stages COUNT and SCORE."""

    unsatisfied: Value
    """How many of the bit's checks are unsatisfied."""
    history: Value
    """The same count in the width that a state has for it, or all ones in an exchange."""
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

    COUNT: `stored` is the bit's state, which is its disagreement with its `sample`, the passes of
    momentum left, and any history; `unsatisfied` are its checks. While `loading`, it flips if
    `sign` is high.
    SCORE: the decision `x` and `disagrees` come out, and the score is summed under `action`.
    DECIDE: while `deciding`, the score meets the `threshold`.
    UPDATE: `flip` and the new `state` come out. While `clearing`, that is a new frame's.
    """

    clocked = True

    def __init__(self, scores: LayeredCoreScores, weight: int, library: Library) -> None:
        """Make a node for bits with `weight` checks.

        Ports, by the stage in which they belong to a bit:
            COUNT: stored, sample, unsatisfied, and in an exchange loading and sign.
            SCORE: action, with post-processing also post, and the outputs x and disagrees.
            DECIDE: deciding, threshold.
            UPDATE: clearing, and the outputs flip and state.

        Latency: three clocks from `unsatisfied` to `flip`.
        """
        self._scores = scores
        self._weight = weight
        self._library = library
        self._history_at = state_bits(scores) - scores.history_bits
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
        if scores.has_post:
            ports["post"] = In(1)
        super().__init__(ports | mode_port(scores))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        counted = self._count(m)
        scored = self._score(m, counted)
        flip = self._decide(m, scored)
        old_state = register(m, "decided_state", scored.state)

        new_state = next_state(old_state[: self._history_at], flip, self._scores.length)
        history = old_state[self._history_at :]
        m.d.comb += [
            self.x.eq(counted.decision),
            self.disagrees.eq(counted.state[0]),
            self.flip.eq(flip),
            self.state.eq(Cat(Mux(self.clearing, 0, new_state), history)),
        ]
        return m

    def _count(self, m: Module) -> _Counted:
        """Add the stage COUNT."""
        checks = list(self.unsatisfied) if self._weight else []
        ones = gates.count(m, "ones", checks)
        count_bits = max(len(ones), 1)
        count = as_value(ones, max(count_bits, self._scores.history_bits))
        if self._scores.history_bits:
            # The count becomes the bit's history, and a flip-flop is set at no cost in LUTs.
            count = Mux(self.loading, (1 << len(count)) - 1, count)
        count = register(m, "unsatisfied_count", count)
        majority = Const(0)
        if self._scores.has_escapes:
            over_half = _reaches(ones, gates.constant(self._weight // 2 + 1))
            majority = register(m, "majority", over_half)

        sample_sign = self.sample[-1]
        disagrees = self.stored[0]
        state = register(m, "counted_state", self.stored)
        forced = register(m, "forced", Mux(self.loading, self.sign, disagrees))
        decision = register(m, "decision", sample_sign ^ disagrees)

        linear = [*self._linear_low_bits(m, sample_sign ^ disagrees, decision), state[0]]
        return _Counted(count[:count_bits], count, majority, state, forced, decision, linear)

    def _linear_low_bits(self, m: Module, next_decision: Value, decision: Value) -> list[Value]:
        """Return the low bits of the linear channel term, for the stage SCORE.

        That term is q for a 0 and -q - 1 for a 1, negated and moved up to start at 0.
        """
        if not self._scores.soft:
            return []
        low_bits = self.sample[:-1]
        if self._scores.has_post:
            # After the register, the inversion shares its LUTs with the weakening of the term.
            return list(register(m, "low_bits", low_bits) ^ ~decision.replicate(len(low_bits)))
        return list(register(m, "channel", low_bits ^ ~next_decision.replicate(len(low_bits))))

    def _score(self, m: Module, counted: _Counted) -> _Scored:
        """Add the stage SCORE."""
        mode = nearby_mode(m, self)
        score = register(m, "score", as_value(self._sum(m, counted, mode), len(self.threshold)))
        must_flip = register(m, "must", self._must_flip(counted))
        may_flip = register(m, "may", self._may_flip(counted, mode))

        state = counted.state
        if self._scores.history_bits:
            state = Cat(state[: self._history_at], counted.history)
        return _Scored(score, must_flip, may_flip, register(m, "scored_state", state))

    def _must_flip(self, counted: _Counted) -> Value:
        # ESCAPE and FORCED each have a bit of the action to themselves.
        escape_bit, forced_bit = self.action
        return Mux(forced_bit, counted.forced, escape_bit & counted.majority)

    def _may_flip(self, counted: _Counted, mode: Value) -> Value:
        def has_unsatisfied(least: int) -> Value:
            return _reaches(list(counted.unsatisfied), gates.constant(least))

        may = self.action == Action.PLAIN
        if self._scores.has_escapes:
            may |= (self.action == Action.ESCAPE) & has_unsatisfied(self._weight // 2)
        least = [scores.arithmetic.schedule.least_unsatisfied for scores in self._scores.modes]
        if any(least):
            may &= by_mode(mode, [has_unsatisfied(count) for count in least])
        if self._scores.has_post:
            may &= ~self.post | has_unsatisfied(LEAST_UNSATISFIED)
        return may

    def _sum(self, m: Module, counted: _Counted, mode: Value) -> Number:
        """Return the score: the checks' votes, plus momentum and history, plus the channel term."""
        weight = self._weight
        modes = each_mode(self._scores.modes)
        post = self.post if self._scores.has_post else Const(0)
        passes_left = counted.state[1 : self._history_at]
        history = counted.state[self._history_at :]

        memories = []
        votes = []
        for suffix, scores in modes:
            name = f"momentum{suffix}"
            memories.append(terms.memory_term(m, name, scores, weight, passes_left, history))
            name = f"votes{suffix}"
            votes.append(terms.vote_term(m, name, scores, weight, counted.unsatisfied, post))
        vote = bits_by_mode(m, "votes", mode, votes)
        memory = bits_by_mode(m, "momentum", mode, memories)
        most = max(scores.highest_without_channel(weight) for _, scores in modes)
        subtotal = gates.add(m, "rise", vote, memory, most)

        channels = [
            terms.channel_term(m, f"channel_term{suffix}", scores, counted.linear, post)
            for suffix, scores in modes
        ]
        channel = bits_by_mode(m, "channel_term", mode, channels)
        most = max(scores.highest_of(weight) for _, scores in modes)
        # Behind tables, this adder is the core's longest path. Unless its carries are cut, a mapper
        # for speed makes every node half as large again to shorten it.
        has_tables = self._scores.has_post or self._scores.history_bits
        cuts = self._library if has_tables else None
        return gates.add(m, "sum", subtotal, channel, most, cuts)

    def _decide(self, m: Module, scored: _Scored) -> Value:
        """Add the stage DECIDE. Return whether the bit flips."""
        score = list(scored.score)
        threshold = list(self.threshold)
        low_bits_reach: Bit = 1
        start = 0
        # Uncut, a wide comparison becomes the longest path, on which wide LUTs are spent.
        if len(score) > _WIDEST_UNCUT:
            for end in range(_FIRST_CUT, len(score) - 1, _BITS_A_CUT):
                so_far = gates.at_least(score[start:end], threshold[start:end], low_bits_reach)
                low_bits_reach = cut(self._library, m, f"reaches_in_{end}", as_value([so_far], 1))
                start = end
        in_all_bits = gates.at_least(score[start:], threshold[start:], low_bits_reach)
        reaches = named(m, "reaches", as_value([in_all_bits], 1))
        flips = scored.must_flip | (scored.may_flip & reaches)
        return register(m, "flips", Mux(self.deciding, flips, 0))


def _reaches(number: Number, least: Number) -> Value:
    """Return whether `number` >= `least`, as a value of one bit even where that is constant."""
    return as_value([gates.at_least(number, least)], 1)

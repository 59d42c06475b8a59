"""The variable nodes of a folded core, and the flags that they set.

A node is a pipeline that takes a new code bit on each clock. It first applies the flag that the
last iteration left for that bit, which gives the bit's new state and its decision. It then sums the
score for this iteration, from the unsatisfied checks, the channel term and the momentum term.
"""

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import count_ones, lookup, named, register, times
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.terms import by_mode, channel_term_in_mode, each_mode, mode_port
from gdbf_hw.rtl.turns.nodes import momentum_by_left, nearby_mode, next_state, state_bits
from gdbf_model.rules.paper.scores import PaperCoreScores
from gdbf_model.rules.scores import Scores


class VariableNode(Part):
    """Variable node: serves a new code bit of its block column on each clock.

    READ: `flag` is the last iteration's choice, which counts if `pending`.
    FLIP: `stored` is the bit's state, unless the frame is `fresh`; `sample`; `unsatisfied`.
    SCORE: the new `state`, which is the disagreement with the sample and the momentum left; the
    decision `x`. SEARCH: `score`, the energy negated, or 0 unless `scoring` was high in SCORE.
    """

    clocked = True

    def __init__(self, scores: PaperCoreScores, weight: int) -> None:
        """Make a node for bits with `weight` checks.

        Ports, by the stage in which they belong to a bit:
            READ: flag, pending. The bit flips if both are high.
            FLIP: stored, sample, unsatisfied, and fresh, which replaces the state with 0.
            SCORE: scoring, and the outputs state and x.
            SEARCH: the output score. With delta > 0, wanted says that it reaches threshold.

        Latency: three clocks from `flag` to `score`.
        """
        self._scores = scores
        self._weight = weight
        score_shape = range(scores.highest + 1)
        ports = {
            "flag": In(1),
            "pending": In(1),
            "fresh": In(1),
            "scoring": In(1),
            "stored": In(state_bits(scores)),
            "sample": In(scores.sample_bits),
        }
        if weight:
            ports["unsatisfied"] = In(weight)
        ports["state"] = Out(state_bits(scores))
        ports["x"] = Out(1)
        ports["score"] = Out(score_shape)
        if scores.delta:
            ports["threshold"] = In(score_shape)
            ports["wanted"] = Out(1)
        super().__init__(ports | mode_port(scores))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        scores = self._scores

        # READ
        flip = register(m, "flip", Mux(self.pending, self.flag, 0))

        # FLIP
        updated = next_state(self.stored, flip, scores.length)
        state = register(m, "new_state", Mux(self.fresh, 0, updated))
        sample = register(m, "received", self.sample)
        mode = nearby_mode(m, self)
        ones = count_ones(self.unsatisfied) if self._weight else Const(0, 1)
        count = register(m, "unsatisfied_count", ones)

        # SCORE
        votes = [times(count, mode_scores.vote[self._weight]) for mode_scores in scores.modes]
        x = named(m, "decision", sample[-1] ^ state[0])
        # The linear term is q for a 0 and -q - 1 for a 1, negated and moved up to start at 0.
        linear = Cat(~(sample[:-1] ^ x.replicate(len(sample) - 1)), state[0])
        biases = [
            self._bias(m, f"channel{suffix}", mode_scores, linear, state)
            for suffix, mode_scores in each_mode(scores.modes)
        ]
        bias = named(m, "bias", by_mode(mode, biases))
        total = (by_mode(mode, votes) + bias)[: len(self.score)]
        score = register(m, "latest_score", Mux(self.scoring, total, 0))
        m.d.comb += [self.state.eq(state), self.x.eq(x), self.score.eq(score)]

        # SEARCH
        if scores.delta:
            m.d.comb += self.wanted.eq(score >= self.threshold)
        return m

    def _bias(self, m: Module, name: str, scores: Scores, linear: Value, state: Value) -> Value:
        """Return the sum of the channel term and the momentum term in one mode."""
        momenta = momentum_by_left(scores, self._weight)
        width = (scores.max_channel + max(momenta)).bit_length()
        if scores.soft:
            channel = Cat(channel_term_in_mode(m, name, scores, list(linear)))
            momentum = lookup(state[1:], momenta, width)
            return (channel + momentum)[:width]

        # With hard input the state decides both terms, so one table holds their sum.
        table = []
        for term in momenta:
            table += [term, term + scores.max_channel]
        return lookup(state, table, width)


class Flags(Part):
    """Flags: a bit is to flip if it is `wanted` and `enabled`.

    While `exchanging` they are the `signs` of a new frame, whose syndrome is that of flipping them.
    """

    clocked = True

    def __init__(self, nodes: int, masks: int) -> None:
        """Ports, each but the first with a bit for every node:
            exchanging: take `signs` for the flags.
            flags: the bits that are to flip.
            signs: the signs of the new frame's samples.
            wanted: the bits whose scores are high enough.
            enabled_i: `masks` inputs, any of which can hold a flip back.

        Latency: one clock.
        """
        self._masks = [f"enabled_{index}" for index in range(masks)]
        ports = {"exchanging": In(1), "flags": Out(nodes), "signs": In(nodes), "wanted": In(nodes)}
        for mask in self._masks:
            ports[mask] = In(nodes)
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chosen = self.wanted
        for mask in self._masks:
            chosen &= getattr(self, mask)
        flags = register(m, "set_flags", Mux(self.exchanging, self.signs, chosen))
        m.d.comb += self.flags.eq(flags)
        return m

"""The variable nodes of a folded core, and the flags that they set."""

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import count_ones, lookup, named, register, times
from gdbf_hw.rtl.parts import Part
from gdbf_hw.rtl.terms import by_mode, in_mode, mode_port, weighted
from gdbf_model.rules.paper.scores import PaperCoreScores
from gdbf_model.rules.scores import CoreScores, Scores


def state_bits(scores: CoreScores) -> int:
    """A bit's state: whether it disagrees with its sample, and the iterations of momentum left."""
    return 1 + scores.length.bit_length()


def momentum_by_left(scores: Scores, weight: int) -> list[int]:
    """The momentum term for each value of that count."""
    terms = scores.momentum[weight]
    length = len(terms) - 1
    return [terms[max(length - left, 0)] for left in range(1 << length.bit_length())]


def nearby_mode(m: Module, node: Part) -> Value:
    """A node's own copy of the mode, which has a long way to come and an exchange to do it in."""
    return register(m, "frame_mode", node.mode) if hasattr(node, "mode") else Const(0)


class VariableNode(Part):
    """Variable node: serves a new code bit of its block column on each clock.

    READ: `flag` is the last iteration's choice, which counts if `pending`.
    FLIP: `stored` is the bit's state, unless the frame is `fresh`; `sample`; `unsatisfied`.
    SCORE: the new `state`, which is the disagreement with the sample and the momentum left; the
    decision `x`. SEARCH: `score`, the energy negated, or 0 unless `scoring` was high in SCORE.
    """

    clocked = True

    def __init__(self, scores: PaperCoreScores, weight: int) -> None:
        self._scores, self._weight = scores, weight
        state = state_bits(scores)
        ports = {"flag": In(1), "pending": In(1), "fresh": In(1), "scoring": In(1)}
        ports |= {"stored": In(state), "sample": In(scores.sample_bits)}
        ports |= {"unsatisfied": In(weight)} if weight else {}
        ports |= {"state": Out(state), "x": Out(1), "score": Out(range(scores.highest + 1))}
        if scores.delta:
            ports |= {"threshold": In(range(scores.highest + 1)), "wanted": Out(1)}
        super().__init__(ports | mode_port(scores))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        scores, length, size = self._scores, self._scores.length, len(self.state) - 1
        flip = register(m, "flip", Mux(self.pending, self.flag, 0))
        # A count never passes the length, so the table may do as it likes there.
        aged = lookup(self.stored[1:], [0, *range((1 << size) - 1)], size)
        following = Cat(self.stored[0] ^ flip, Mux(flip, length, aged)[:size])
        state = register(m, "new_state", Mux(self.fresh, 0, following))
        sample, mode = register(m, "received", self.sample), nearby_mode(m, self)
        count = count_ones(self.unsatisfied) if self._weight else Const(0, 1)
        count = register(m, "unsatisfied_count", count)
        checks = by_mode(mode, [times(count, own.vote[self._weight]) for own in scores.modes])

        x = named(m, "decision", sample[-1] ^ state[0])
        # q for a 0 and -q - 1 for a 1, negated and moved up to start at 0.
        even = Cat(~(sample[:-1] ^ x.replicate(len(sample) - 1)), state[0])
        biases = [
            self._bias(m, name, own, even, state) for name, own in in_mode("channel", scores.modes)
        ]
        total = (checks + named(m, "bias", by_mode(mode, biases)))[: len(self.score)]
        score = register(m, "latest_score", Mux(self.scoring, total, 0))
        m.d.comb += [self.state.eq(state), self.x.eq(x), self.score.eq(score)]
        if scores.delta:
            m.d.comb += self.wanted.eq(score >= self.threshold)
        return m

    def _bias(self, m: Module, name: str, scores: Scores, even: Value, state: Value) -> Value:
        """The channel term and the momentum term of one mode."""
        by_left = momentum_by_left(scores, self._weight)
        width = (scores.max_channel + max(by_left)).bit_length()
        if scores.soft:
            channel = Cat(weighted(m, name, scores, list(even)))
            return (channel + lookup(state[1:], by_left, width))[:width]
        table = [term + channel for term in by_left for channel in (0, scores.max_channel)]
        return lookup(state, table, width)


class Flags(Part):
    """Flags: a bit is to flip if it is `wanted` and `enabled`.

    While `exchanging` they are the `signs` of a new frame, whose syndrome is that of flipping them.
    """

    clocked = True

    def __init__(self, nodes: int, masks: int) -> None:
        """Each of `masks` inputs `enabled_i` can hold flips back."""
        self._masks = [f"enabled_{index}" for index in range(masks)]
        ports = {"exchanging": In(1), "flags": Out(nodes)}
        super().__init__(ports | dict.fromkeys(("signs", "wanted", *self._masks), In(nodes)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chosen = self.wanted
        for mask in self._masks:
            chosen &= getattr(self, mask)
        m.d.comb += self.flags.eq(
            register(m, "set_flags", Mux(self.exchanging, self.signs, chosen))
        )
        return m


class Shortening(Part):
    """Shortening: a clock after `address`, `free` is low for each node whose bit is not sent."""

    clocked = True

    def __init__(self, table: list[int], nodes: int) -> None:
        self._table = table
        super().__init__({"valid": In(1), "address": In(range(len(table))), "free": Out(nodes)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        free = Mux(self.valid, lookup(self.address, self._table, len(self.free)), 0)
        m.d.comb += self.free.eq(register(m, "free_now", free))
        return m

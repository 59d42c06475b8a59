"""The variable nodes of a folded core, and the flags that they set."""

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from gdbf_hw.rtl.logic import count_ones, lookup, named, register, times
from gdbf_hw.rtl.parts import Part
from gdbf_model.decoding.scores import Scores


def state_bits(scores: Scores) -> int:
    """A bit's state: whether it disagrees with its sample, and the iterations of momentum left."""
    return 1 + (len(next(iter(scores.momentum.values()))) - 1).bit_length()


class VariableNode(Part):
    """Variable node: serves a new code bit of its block column on each clock.

    READ: `flag` is the last iteration's choice, which counts if `pending`.
    FLIP: `stored` is the bit's state, unless the frame is `fresh`; `sample`; `unsatisfied`.
    SCORE: the new `state`, which is the disagreement with the sample and the momentum left; the
    decision `x`. SEARCH: `score`, the energy negated, or 0 unless `scoring` was high in SCORE.
    """

    clocked = True

    def __init__(self, scores: Scores, weight: int) -> None:
        self._scores, self._weight = scores, weight
        state = state_bits(scores)
        ports = {"flag": In(1), "pending": In(1), "fresh": In(1), "scoring": In(1)}
        ports |= {"stored": In(state), "sample": In(scores.sample_bits)}
        ports |= {"unsatisfied": In(weight)} if weight else {}
        ports |= {"state": Out(state), "x": Out(1), "score": Out(range(scores.highest + 1))}
        if scores.delta:
            ports |= {"threshold": In(range(scores.highest + 1)), "wanted": Out(1)}
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        scores, momentum = self._scores, self._scores.momentum[self._weight]
        length, size = len(momentum) - 1, len(self.state) - 1
        flip = register(m, "flip", Mux(self.pending, self.flag, 0))
        # A count never passes the length, so the table may do as it likes there.
        aged = lookup(self.stored[1:], [0, *range((1 << size) - 1)], size)
        following = Cat(self.stored[0] ^ flip, Mux(flip, length, aged)[:size])
        state = register(m, "new_state", Mux(self.fresh, 0, following))
        sample = register(m, "received", self.sample)
        count = count_ones(self.unsatisfied) if self._weight else Const(0, 1)
        checks = times(register(m, "unsatisfied_count", count), scores.vote[self._weight])

        x = named(m, "decision", sample[-1] ^ state[0])
        by_left = [momentum[max(length - left, 0)] for left in range(1 << size)]
        width = (scores.max_channel + momentum[-1]).bit_length()
        if scores.soft:
            # q for a 0 and -q - 1 for a 1, negated and moved up to start at 0.
            channel = Cat(~(sample[:-1] ^ x.replicate(len(sample) - 1)), state[0])
            bias: Value = (channel + lookup(state[1:], by_left, width))[:width]
        else:
            table = [term + channel for term in by_left for channel in (0, scores.max_channel)]
            bias = lookup(state, table, width)
        total = (checks + named(m, "bias", bias))[: len(self.score)]
        score = register(m, "latest_score", Mux(self.scoring, total, 0))
        m.d.comb += [self.state.eq(state), self.x.eq(x), self.score.eq(score)]
        if scores.delta:
            m.d.comb += self.wanted.eq(score >= self.threshold)
        return m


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

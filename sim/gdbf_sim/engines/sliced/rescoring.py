"""The flip step for a wide score with a margin, on a CPU with three-input gates.

There the step waits for memory more than for gates. So it keeps no scores, but adds them up once
to find the highest and again to flip. Nor does it keep past flips: for each bit, `history` has the
plane of `disagrees`, and then a count of the steps for which its momentum will last.
"""

import numpy as np

from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, Variable, kernel
from gdbf_sim.engines.sliced import logic, tables
from gdbf_sim.engines.sliced.logic import Number
from gdbf_sim.engines.sliced.scoring import SlicedScoring


@kernel
def flip_step(k: Builder, graph: Record, state: Record, *, scoring: SlicedScoring) -> None:
    """Flip bits in the `live` lanes, and set in `nonzero` the lanes that still hold a one."""
    step = _RescoringStep(k, graph, state, scoring)
    fresh = state.fresh.load(0, step.words)
    any_fresh = fresh.reduce(Value.__or__).differs(0)
    best = [k.variable(step.zero) for _ in range(scoring.width)]
    with k.when(any_fresh):
        step.rank(best, old_lanes=~fresh)
    with k.when(~any_fresh):
        step.rank(best, old_lanes=None)
    step.flip([variable.get() for variable in best])


class _RescoringStep:
    """The two passes over the bits, each of which goes by its offset."""

    def __init__(self, k: Builder, graph: Record, state: Record, scoring: SlicedScoring) -> None:
        self.k = k
        self.graph = graph
        self.state = state
        self.scoring = scoring
        self.words = k.vector_words
        self.zero = k.constant(0, np.uint64, self.words)

    def _planes(self, array: Pointer, bit: Value, count: int) -> Number:
        """Return a bit's planes from an array that has `count` for each bit."""
        words = self.words
        return [(array + bit * count).load(place * words, words) for place in range(count)]

    def _past(self, bit: Value) -> Number:
        return self._planes(self.state.history, bit, self.scoring.counter_bits + 1)

    def _set_past(self, bit: Value, past: Number) -> None:
        for place, plane in enumerate(past):
            (self.state.history + bit * len(past))[place * self.words] = plane

    def _score(self, bit: Value, first_edge: Value, degree: int, past: Number) -> Number:
        offsets = self.graph.checks + first_edge
        checks = [self.state.syndrome.load(offsets[edge], self.words) for edge in range(degree)]
        channel = self._planes(self.state.channel, bit, self.scoring.magnitude_bits)
        disagrees, *steps_left = past
        return self.scoring.score(checks, disagrees, channel, steps_left, self.zero, counted=True)

    def rank(self, best: list[Variable], old_lanes: Value | None) -> None:
        """Raise `best` to the highest score. Given `old_lanes`, the others forget their past."""
        groups = self.graph.bit_groups
        edge = self.k.variable(0)
        for group, degree in enumerate(self.scoring.degrees):
            with self.k.loop(groups[group], groups[group + 1], self.words) as bit:
                past = self._past(bit)
                if old_lanes is not None:
                    past = [plane & old_lanes for plane in past]
                    self._set_past(bit, past)
                logic.raise_to(best, self._score(bit, edge.get(), degree, past))
                edge.set(edge + degree)

    def flip(self, best: Number) -> None:
        """Flip the enabled bits whose score is within the margin of `best`."""
        k = self.k
        state = self.state
        words = self.words
        margin = logic.spread(state.margin, self.scoring.width, self.zero)
        threshold = logic.less_down_to_zero(best, margin, self.zero)
        live = state.live.load(0, words)
        nonzero = k.variable(self.zero)

        # Backwards, because the last bits are still in the cache and the first are needed next.
        groups = self.graph.bit_groups
        edge = k.variable(self.graph.edges)
        index = k.variable(self.graph.n)
        for group, degree in reversed(list(enumerate(self.scoring.degrees))):
            with k.loop(groups[group + 1] - words, groups[group] - words, -words) as bit:
                edge.set(edge - degree)
                index.set(index - 1)
                past = self._past(bit)
                score = self._score(bit, edge.get(), degree, past)
                flips = logic.at_least(score, threshold, logic.changes(threshold)) & live
                if self.scoring.randomised:
                    flips &= state.enabled.load(state.shares[index], words)

                self._set_past(bit, self._next_past(past, flips))
                x = state.x.load(bit, words) ^ flips
                state.x[bit] = x
                nonzero.set(nonzero | x)
        state.nonzero[0] = nonzero

    def _next_past(self, past: Number, flips: Value) -> Number:
        """Return a bit's past after a step. A flip restarts the count at the momentum's length."""
        disagrees, *steps_left = past
        count = []
        for place, plane in enumerate(tables.counted_down(steps_left, self.zero)):
            if logic.has_bit(len(self.scoring.momentum), place):
                count.append(plane | flips)
            else:
                count.append(plane & ~flips)
        return [disagrees ^ flips, *count]

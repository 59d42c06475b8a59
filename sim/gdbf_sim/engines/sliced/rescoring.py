"""The flip step for a wide score with a margin, on a CPU with three-input gates.

There the step waits for memory more than for gates. So it keeps no scores, but adds them up once
to find the highest and again to flip, and it counts the momentum down in place of a history.
"""

import numpy as np

from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, Variable, kernel
from gdbf_sim.engines.sliced import logic
from gdbf_sim.engines.sliced.logic import Number
from gdbf_sim.engines.sliced.scoring import Scoring


@kernel
def flip_step(k: Builder, graph: Record, state: Record, *, scoring: Scoring) -> None:
    """As `step.flip_step`. For each bit, `history` has its `disagrees` and then its count."""
    step = _Step(k, graph, state, scoring)
    fresh = state.fresh.load(0, step.words)
    any_fresh = fresh.reduce(Value.__or__).differs(0)
    best = [k.variable(step.zero) for _ in range(scoring.width)]
    with k.when(any_fresh):
        step.rank(best, ~fresh)
    with k.when(~any_fresh):
        step.rank(best, None)
    step.flip([variable.get() for variable in best])


class _Step:
    def __init__(self, k: Builder, graph: Record, state: Record, scoring: Scoring) -> None:
        self.k, self.graph, self.state, self.scoring = k, graph, state, scoring
        self.words = k.vector_bytes // 8
        self.zero = k.constant(0, np.uint64, self.words)

    def _planes(self, array: Pointer, bit: Value, count: int) -> Number:
        return [(array + bit * count).load(at * self.words, self.words) for at in range(count)]

    def _remember(self, bit: Value, planes: Number) -> None:
        for at, plane in enumerate(planes):
            (self.state.history + bit * len(planes))[at * self.words] = plane

    def _score(self, bit: Value, edge: Value, degree: int, past: Number) -> Number:
        state, scoring = self.state, self.scoring
        places = self.graph.checks + edge
        checks = [state.syndrome.load(places[i], self.words) for i in range(degree)]
        channel = self._planes(state.channel, bit, scoring.magnitude_bits)
        return scoring.score(checks, past[0], channel, past[1:], self.zero, counted=True)

    def rank(self, best: list[Variable], old: Value | None) -> None:
        """Raise `best` to the highest score. The lanes that are not `old` forget their past."""
        k, groups, edge = self.k, self.graph.bit_groups, self.k.variable(0)
        for group, degree in enumerate(self.scoring.degrees):
            with k.loop(groups[group], groups[group + 1], self.words) as bit:
                past = self._planes(self.state.history, bit, self.scoring.counter_bits + 1)
                if old is not None:
                    self._remember(bit, past := [plane & old for plane in past])
                score = self._score(bit, edge.get(), degree, past)
                for variable, plane in zip(best, logic.maximum(score, [*best]), strict=True):
                    variable.set(plane)
                edge.set(edge + degree)

    def flip(self, best: Number) -> None:
        k, state, scoring, words = self.k, self.state, self.scoring, self.words
        margin = [self.zero - (state.margin >> at & 1) for at in range(scoring.width)]
        threshold = logic.less_down_to_zero(best, margin, self.zero)
        live, nonzero = state.live.load(0, words), k.variable(self.zero)
        groups, edge, index = (
            self.graph.bit_groups,
            k.variable(self.graph.edges),
            k.variable(self.graph.n),
        )
        # Backwards, because the last bits are still in the cache and the first are needed next.
        for group, degree in reversed(list(enumerate(scoring.degrees))):
            with k.loop(groups[group + 1] - words, groups[group] - words, -words) as bit:
                edge.set(edge - degree)
                index.set(index - 1)
                past = self._planes(state.history, bit, scoring.counter_bits + 1)
                score = self._score(bit, edge.get(), degree, past)
                flips = logic.at_least(score, threshold, logic.changes(threshold)) & live
                if scoring.randomised:
                    flips &= state.enabled.load(state.shares[index], words)
                count = [
                    plane | flips if len(scoring.momentum) >> at & 1 else plane & ~flips
                    for at, plane in enumerate(logic.counted_down(past[1:], self.zero))
                ]
                self._remember(bit, [past[0] ^ flips, *count])
                x = state.x.load(bit, words) ^ flips
                state.x[bit] = x
                nonzero.set(nonzero | x)
        state.nonzero[0] = nonzero

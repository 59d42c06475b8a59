"""One pass of the layered rule in every lane. A bit goes by its offset.

`flips` is a ring with the flips of the last few slices, which reach the syndrome DELAY clocks late.
"""

from collections.abc import Iterator

import numpy as np

from gdbf_model.rules.layered.arithmetic import DELAY
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, kernel
from gdbf_sim.engines.layered.controls import Control, load_control
from gdbf_sim.engines.layered.scores import DegreeScores, ScoreTables
from gdbf_sim.engines.sliced import logic
from gdbf_sim.engines.sliced.logic import Number, Term
from gdbf_sim.engines.sliced.tables import lanes_where, looked_up


@kernel
def run_pass(k: Builder, graph: Record, state: Record, *, scores: ScoreTables) -> None:
    """Flip bits in the `live` lanes, and set in `nonzero` the lanes that still hold a one."""
    slices = _SlicedPass(k, graph, state, scores)
    with k.loop(0, graph.slices + DELAY) as clock:
        with k.when(clock < graph.slices):
            slices.flip(clock)
        with k.when(clock >= DELAY):
            slices.tell_checks(clock - DELAY)
    state.nonzero[0] = slices.nonzero


class _SlicedPass:
    """The work on each clock's slice. A node is a bit's offset within its slice."""

    def __init__(self, k: Builder, graph: Record, state: Record, scores: ScoreTables) -> None:
        self.k = k
        self.graph = graph
        self.state = state
        self.scores = scores
        self.words = k.vector_words
        self.zero = k.constant(0, np.uint64, self.words)
        self.live = state.live.load(0, self.words)
        self.fresh = state.fresh.load(0, self.words)
        self.nonzero = k.variable(self.zero)
        self.first_slice = state.now[0] * graph.turn % graph.slices
        self.slice_edges = graph.edges // graph.slices

    def _slice_at(self, clock: Value) -> Value:
        number: Value = self.first_slice + clock
        wraps: Value = number >= self.graph.slices
        return wraps.choose(number - self.graph.slices, number)

    def _flips_at(self, clock: Value) -> Pointer:
        flips: Pointer = self.state.flips + clock % (DELAY + 1) * self.graph.slice_bits
        return flips

    def _nodes(self, clock: Value) -> Iterator[tuple[DegreeScores, Value, list[Value]]]:
        """Loop over a clock's slice, with each node's group, the node and its checks' offsets.

        Use it with Python's `for`, which writes the body out once for each degree.
        """
        starts = self.graph.bit_groups
        edge = self.k.variable(self._slice_at(clock) * self.slice_edges)
        for number, group in enumerate(self.scores.groups):
            with self.k.loop(starts[number], starts[number + 1], self.words) as node:
                offsets = self.graph.checks + edge
                yield group, node, [offsets[index] for index in range(group.degree)]
                edge.set(edge + group.degree)

    def _load(self, array: Pointer, bit: Value, count: int) -> Number:
        """Return a bit's planes from an array that has `count` for each bit."""
        words = self.words
        return [(array + bit * count).load(place * words, words) for place in range(count)]

    def _store(self, array: Pointer, bit: Value, planes: Number) -> None:
        for place, plane in enumerate(planes):
            (array + bit * len(planes))[place * self.words] = plane

    def flip(self, clock: Value) -> None:
        """Flip the bits of a clock's slice, and keep the flips for the checks."""
        state = self.state
        scores = self.scores
        words = self.words
        control = load_control(self.k, state, clock, scores)
        changes = logic.changes(control.margin)
        first_bit = self._slice_at(clock) * self.graph.slice_bits
        kept_flips = self._flips_at(clock)

        for group, node, check_offsets in self._nodes(clock):
            bit = first_bit + node
            checks = [state.syndrome.load(offset, words) for offset in check_offsets]
            count = logic.count_of(checks, self.zero)
            disagrees = state.disagrees.load(bit, words) & ~self.fresh
            stored = self._load(state.passes_left, bit, scores.counter_bits)
            passes_left = [plane & ~self.fresh for plane in stored]

            terms = self._channel_terms(bit, disagrees)
            terms += looked_up([passes_left], scores.momentum, self.zero)
            terms += looked_up([count], group.checks, self.zero)
            score = logic.weighted_sum(terms, len(control.margin), self.zero)
            reaches = logic.at_least(score, control.margin, changes)

            flips = self._chosen(group, count, reaches, disagrees, control) & self.live
            if hasattr(state, "frozen"):
                flips &= ~self._frozen(bit, clock * self.graph.slice_bits + node)

            kept_flips[node] = flips
            state.disagrees[bit] = disagrees ^ flips
            self._store(state.passes_left, bit, self._next_passes_left(passes_left, flips))
            x = state.x.load(bit, words) ^ flips
            state.x[bit] = x
            self.nonzero.set(self.nonzero | x)

    def _channel_terms(self, bit: Value, disagrees: Value) -> list[Term]:
        inverted_magnitude = self._load(self.state.channel, bit, self.scores.magnitude_bits)
        table = np.transpose(self.scores.channel)[::-1]
        return looked_up([inverted_magnitude, [disagrees]], table, self.zero)

    def _chosen(
        self, group: DegreeScores, count: Number, reaches: Value, disagrees: Value, control: Control
    ) -> Value:
        """Return the lanes in which the action flips a bit, given where it `reaches` the margin."""
        counts = np.arange(group.degree + 1)
        half = group.degree // 2
        flips_if = np.empty((len(counts), 2, 2), bool)  # By count, escape and reaching the margin.
        flips_if[:, 0] = [False, True]
        flips_if[:, 1] = np.transpose([counts > half, counts >= half])
        usual = lanes_where([count, [control.escapes], [reaches]], flips_if, self.zero)
        return logic.select(control.restarts, disagrees, usual)

    def _next_passes_left(self, passes_left: Number, flips: Value) -> Number:
        """Count a bit's momentum down, or after a flip set it to its whole length."""
        length = len(self.scores.momentum) - 1
        table = np.array([[max(left - 1, 0), length] for left in range(length + 1)])
        return [
            lanes_where([passes_left, [flips]], (table >> place) & 1, self.zero)
            for place in range(len(passes_left))
        ]

    def _frozen(self, bit: Value, unturned: Value) -> Value:
        """Return the lanes in which a bit is shortened. A fresh frame knows it as `unturned`."""
        if_fresh = self.graph.shortened[unturned // self.words].astype(np.uint64).spread(self.words)
        frozen = logic.select(self.fresh, if_fresh, self.state.frozen.load(bit, self.words))
        self.state.frozen[bit] = frozen
        return frozen

    def tell_checks(self, clock: Value) -> None:
        """Apply the flips of an earlier clock to the syndrome."""
        syndrome = self.state.syndrome
        kept_flips = self._flips_at(clock)
        for _, node, check_offsets in self._nodes(clock):
            flips = kept_flips.load(node, self.words)
            for offset in check_offsets:
                syndrome[offset] = syndrome.load(offset, self.words) ^ flips

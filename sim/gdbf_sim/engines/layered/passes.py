"""One pass of the layered rule in every lane. A bit goes by its offset.

`flips` is a ring with the flips of the last few slices, which reach the syndrome DELAY clocks late.
A bit's `history` is its flip in its last pass, and then its count of unsatisfied checks there.
"""

from collections.abc import Iterator

import numpy as np

from gdbf_model.rules.layered.arithmetic import DELAY
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, kernel
from gdbf_sim.engines.layered import weighing
from gdbf_sim.engines.layered.controls import ClockControl, load_control
from gdbf_sim.engines.layered.scores import DegreeScores, ScoreTables
from gdbf_sim.engines.sliced import logic
from gdbf_sim.engines.sliced.logic import Number, Term
from gdbf_sim.engines.sliced.tables import lanes_where, looked_up

_LOOK_AHEAD = 16
"""How many bits before its turn a bit's planes are asked for. A long code's are slow to come."""


@kernel
def run_pass(
    k: Builder,
    graph: Record,
    state: Record,
    clocks: Record,
    *,
    scores: ScoreTables,
    weight_bits: int,
) -> None:
    """Flip bits in the `live` lanes, and set in `nonzero` the lanes that still hold a one.

    The syndrome is weighed if its weight has any bits.
    """
    slices = _SlicedPass(k, graph, state, scores)
    with k.loop(0, graph.slices + DELAY) as clock:
        with k.when(clock < graph.slices):
            if weight_bits:
                first = slices.slice_at(clock) * graph.slice_checks
                weighing.add_checks(k, state, first, first + graph.slice_checks, weight_bits)
            slices.flip(clock)
        with k.when(clock >= DELAY):
            slices.tell_checks(clock - DELAY)
    state.nonzero[0] = slices.nonzero
    if weight_bits:
        weighing.keep_weight(k, state, clocks, weight_bits)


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

    def slice_at(self, clock: Value) -> Value:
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
        edge = self.k.variable(self.slice_at(clock) * self.slice_edges)
        for number, group in enumerate(self.scores.groups):
            with self.k.loop(starts[number], starts[number + 1], self.words) as node:
                offsets = self.graph.checks + edge
                yield group, node, [offsets[index] for index in range(group.degree)]
                edge.set(edge + group.degree)

    def _load(self, array: Pointer, bit: Value, count: int) -> Number:
        """Return a bit's planes from an array that has `count` for each bit."""
        words = self.words
        first = array + bit * count
        for place in range(count):
            first.prefetch((_LOOK_AHEAD * count + place) * words)
        return [first.load(place * words, words) for place in range(count)]

    def _unless_fresh(self, planes: Number) -> Number:
        """Clear what an earlier frame has left in the fresh lanes."""
        return [plane & ~self.fresh for plane in planes]

    def _store(self, array: Pointer, bit: Value, count: int, planes: Number) -> None:
        for place, plane in enumerate(planes):
            (array + bit * count)[place * self.words] = plane

    def flip(self, clock: Value) -> None:
        """Flip the bits of a clock's slice, and keep the flips for the checks."""
        state = self.state
        scores = self.scores
        words = self.words
        control = load_control(self.k, state, clock, scores)
        changes = logic.changes(control.margin)
        first_bit = self.slice_at(clock) * self.graph.slice_bits
        kept_flips = self._flips_at(clock)

        for group, node, check_offsets in self._nodes(clock):
            bit = first_bit + node
            checks = [state.syndrome.load(offset, words) for offset in check_offsets]
            count = logic.count_of(checks, self.zero)
            (disagrees,) = self._unless_fresh(self._load(state.disagrees, bit, 1))
            passes_left = self._unless_fresh(
                self._load(state.passes_left, bit, scores.counter_bits)
            )

            terms = self._channel_terms(bit, disagrees, control.remedy)
            terms += looked_up([passes_left], scores.momentum, self.zero)
            terms += looked_up([[control.remedy], count], group.checks, self.zero)
            if scores.has_history:
                terms += self._history_terms(group, bit)
            score = logic.weighted_sum(terms, len(control.margin), self.zero)
            reaches = logic.at_least(score, control.margin, changes)

            flips = self._chosen(group, count, reaches, disagrees, control) & self.live
            if hasattr(state, "frozen"):
                flips &= ~self._frozen(bit, clock * self.graph.slice_bits + node)

            kept_flips[node] = flips
            state.disagrees[bit] = disagrees ^ flips
            passes_left = self._next_passes_left(passes_left, flips)
            self._store(state.passes_left, bit, scores.counter_bits, passes_left)
            if scores.has_history:
                self._store(state.history, bit, scores.history_bits, [flips, *count])
            (x,) = self._load(state.x, bit, 1)
            x ^= flips
            state.x[bit] = x
            self.nonzero.set(self.nonzero | x)

    def _channel_terms(self, bit: Value, disagrees: Value, remedy: Value) -> list[Term]:
        inverted_magnitude = self._load(self.state.channel, bit, self.scores.magnitude_bits)
        agreeing = np.transpose(self.scores.agreeing)[::-1]
        table = np.stack([agreeing, self.scores.channel_sum - agreeing], axis=-1)
        return looked_up([inverted_magnitude, [remedy], [disagrees]], table, self.zero)

    def _history_terms(self, group: DegreeScores, bit: Value) -> list[Term]:
        flipped, *count = self._load(self.state.history, bit, self.scores.history_bits)
        count = count[: group.degree.bit_length()]
        if_fresh = np.full_like(group.history, self.scores.first_history)
        table = np.stack([group.history, if_fresh], axis=-1)
        return looked_up([[flipped], count, [self.fresh]], table, self.zero)

    def _chosen(
        self,
        group: DegreeScores,
        count: Number,
        reaches: Value,
        disagrees: Value,
        control: ClockControl,
    ) -> Value:
        """Return the lanes in which the action flips a bit, given where it `reaches` the margin."""
        counts = np.arange(group.degree + 1)[:, np.newaxis]
        may_flip = lanes_where([count, [control.remedy]], counts >= group.least_count, self.zero)
        must_flip = lanes_where([count, [control.remedy]], counts >= group.sure_count, self.zero)
        usual = (may_flip & reaches) | must_flip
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

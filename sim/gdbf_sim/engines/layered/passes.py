"""One pass of the layered rule in every lane. A bit goes by its offset.

For each bit, `past` has the plane of the lanes where it disagrees with its sample, and then a count
of the passes for which its momentum will last. `flips` is a ring with the flips of the last few
slices, which reach the syndrome DELAY clocks late. Those of a pass's last slices never need to, as
the syndrome is computed anew before every step.
"""

from collections.abc import Iterator

import numpy as np

from gdbf_model.rules.layered.arithmetic import DELAY
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, kernel
from gdbf_sim.engines.layered.controls import Control, load_control
from gdbf_sim.engines.sliced import logic
from gdbf_sim.engines.sliced.logic import Number
from gdbf_sim.engines.sliced.scoring import Scoring


@kernel
def run_pass(k: Builder, graph: Record, state: Record, *, scoring: Scoring) -> None:
    """Flip bits in the `live` lanes, and set in `nonzero` the lanes that still hold a one."""
    slices = _SlicedPass(k, graph, state, scoring)
    with k.loop(0, graph.slices) as clock:
        slices.flip(clock)
        with k.when(clock >= DELAY):
            slices.tell_checks(clock - DELAY)
    state.nonzero[0] = slices.nonzero


class _SlicedPass:
    """The work on each clock's slice. A node is a bit's offset within its slice."""

    def __init__(self, k: Builder, graph: Record, state: Record, scoring: Scoring) -> None:
        self.k = k
        self.graph = graph
        self.state = state
        self.scoring = scoring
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

    def _nodes(self, clock: Value) -> Iterator[tuple[Value, list[Value]]]:
        """Loop over the nodes of a clock's slice, each with the offsets of its checks.

        Use it with Python's `for`, which writes the body out once for each degree.
        """
        groups = self.graph.bit_groups
        edge = self.k.variable(self._slice_at(clock) * self.slice_edges)
        for group, degree in enumerate(self.scoring.degrees):
            with self.k.loop(groups[group], groups[group + 1], self.words) as node:
                offsets = self.graph.checks + edge
                yield node, [offsets[index] for index in range(degree)]
                edge.set(edge + degree)

    def _planes(self, array: Pointer, bit: Value, count: int) -> Number:
        """Return a bit's planes from an array that has `count` for each bit."""
        words = self.words
        return [(array + bit * count).load(place * words, words) for place in range(count)]

    def flip(self, clock: Value) -> None:
        """Flip the bits of a clock's slice, and keep the flips for the checks."""
        state = self.state
        words = self.words
        control = load_control(self.k, state, clock, self.scoring)
        changes = logic.changes(control.margin)
        first_bit = self._slice_at(clock) * self.graph.slice_bits
        kept_flips = self._flips_at(clock)

        for node, check_offsets in self._nodes(clock):
            bit = first_bit + node
            stored = self._planes(state.past, bit, 1 + self.scoring.counter_bits)
            past = [plane & ~self.fresh for plane in stored]
            checks = [state.syndrome.load(offset, words) for offset in check_offsets]
            flips = self._chosen(bit, checks, past, control, changes) & self.live
            if hasattr(state, "frozen"):
                flips &= ~self._frozen(bit, clock * self.graph.slice_bits + node)

            kept_flips[node] = flips
            for place, plane in enumerate(self.scoring.next_past(past, flips, self.zero)):
                (state.past + bit * len(past))[place * words] = plane
            x = state.x.load(bit, words) ^ flips
            state.x[bit] = x
            self.nonzero.set(self.nonzero | x)

    def _chosen(
        self, bit: Value, checks: Number, past: Number, control: Control, changes: Number
    ) -> Value:
        """Return the lanes in which the clock's action flips a bit."""
        zero = self.zero
        degree = len(checks)
        disagrees, *passes_left = past
        count = logic.count_of(checks, zero)
        channel = self._planes(self.state.channel, bit, self.scoring.magnitude_bits)
        score = self.scoring.score_of_count(degree, count, disagrees, channel, passes_left, zero)
        score += [zero] * (len(control.margin) - len(score))
        is_low = logic.at_least(score, control.margin, changes)

        counts = range(degree + 1)
        has_half = logic.tabled(count, [value >= degree // 2 for value in counts], zero)
        has_most = logic.tabled(count, [value > degree // 2 for value in counts], zero)
        in_escape = logic.gate(
            lambda low, half, most: (low & half) | most, is_low, has_half, has_most
        )
        unless_restarting = logic.select(control.escapes, in_escape, is_low)
        return logic.select(control.restarts, disagrees, unless_restarting)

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
        for node, check_offsets in self._nodes(clock):
            flips = kept_flips.load(node, self.words)
            for offset in check_offsets:
                syndrome[offset] = syndrome.load(offset, self.words) ^ flips

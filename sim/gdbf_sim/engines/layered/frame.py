"""The layered kernel."""

from collections.abc import Callable

import numpy as np

from gdbf_model.design.schedule import DELAY, GAP
from gdbf_sim.engines.graph import PADDING
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, kernel
from gdbf_sim.engines.layered.tables import ESCAPE, PLAIN, RESTART, Taps


class _Frame:
    """One frame's decoding. An unsatisfied check is -1 in the `rings`.

    `energy` is each bit's as if its checks were all satisfied. `recent` lists the bits that have
    momentum, and `flips` those that the present pass has chosen.
    """

    def __init__(self, k: Builder, graph: Record, rule: Record, state: Record, taps: Taps) -> None:
        self.k, self.graph, self.rule, self.state, self.taps = k, graph, rule, state, taps
        self.zeros = k.constant(0, state.energy.dtype, PADDING)
        self.ones, self.moving = k.variable(0), k.variable(0)

    def load(self, row: Pointer, targeted: bool) -> None:
        k, graph, state = self.k, self.graph, self.state
        for bit in k.unrolled(k.constant(0), graph.n, 1, 8):
            state.channel[graph.places[bit]] = row[bit]
        with k.loop(0, graph.rings_size, PADDING) as at:
            state.rings[at] = self.zeros
        with k.loop(0, graph.size, PADDING) as at:
            state.channel[at] = channel = state.channel.load(at, PADDING) * self.rule.gain
            state.energy[at] = state.satisfied.load(at, PADDING) + channel
            state.x[at] = k.constant(0, np.uint8, PADDING)
            with k.ones((channel < 0).packed()) as offset:
                self._toggle(at + offset)
        if targeted:
            with k.loop(0, graph.m) as check, k.when(row[graph.target_start + check] < 0):
                self._toggle_check(graph.in_rings[check])

    def _toggle(self, place: Value) -> None:
        graph, state = self.graph, self.state
        counted, before, x = state.counted[place], state.channel[place], state.x[place]
        self.ones.set(self.ones + counted - 2 * (counted & x))
        state.x[place] = x ^ 1
        state.channel[place] = after = -before - self.rule.skew
        state.energy[place] += after - before
        with self.k.loop(graph.bit_starts[place], graph.bit_starts[place + 1]) as edge:
            self._toggle_check(graph.checks[edge])

    def _toggle_check(self, at: Value) -> None:
        self.state.rings[at] = self.state.rings[at + self.graph.z] = ~self.state.rings.load(at)

    def unsatisfied(self) -> Value:
        seen = self.k.variable(self.zeros)
        with self.k.loop(0, self.graph.rings_size, PADDING) as at:
            seen.set(seen | self.state.rings.load(at, PADDING))
        return (seen < 0).packed().differs(0)

    def _count(self, rings: Pointer) -> None:
        """Set `counts` to minus the unsatisfied checks of each node. The taps are compiled in."""
        for chunk, edges in enumerate(self.taps):
            total = self.zeros
            for cells in edges:
                parts = [rings.load(tap, PADDING // len(cells)) for tap in cells]
                while len(parts) > 1:
                    pairs = zip(parts[::2], parts[1::2], strict=True)
                    parts = [low.shuffle(high, range(2 * low.lanes)) for low, high in pairs]
                total += parts[0]
            self.state.counts[chunk * PADDING] = total

    def run_pass(self, number: Value) -> None:
        k, graph, state, rule = self.k, self.graph, self.state, self.rule
        found, applied = k.variable(0), k.variable(0)
        slice_ = k.variable(number * GAP % graph.layers)

        def find(chosen: Callable[[Value, Value], Value]) -> None:
            with k.loop(0, len(self.taps) * PADDING, PADDING) as node:
                at = slice_ * graph.width + node
                with k.ones(chosen(node, at).packed()) as offset:
                    state.flips[found] = at + offset
                    found.set(found + 1)

        def apply_until(end: Value) -> None:
            with k.repeat(lambda: applied < end):
                place = state.flips[applied]
                self._toggle(place)
                state.recent[self.moving] = place
                self.moving.set(self.moving + state.age[place].equals(0))
                state.age[place] = 1
                applied.set(applied + 1)

        def low(node: Value, at: Value, escape: bool = False) -> Value:
            counts, own = state.counts.load(node, PADDING), state.energy.load(at, PADDING)
            below: Value = own + counts * state.votes.load(node, PADDING) <= threshold
            if escape:
                half = state.halves.load(node, PADDING)
                below = (below & (counts <= half)) | ((counts < half) & (own < state.never))
            return below

        with k.loop(0, graph.layers) as clock:
            action = rule.actions[number * graph.layers + clock]
            threshold = rule.thresholds[number * graph.layers + clock]
            self._count(state.rings + slice_ * graph.stride)
            with k.when(action.equals(PLAIN)):
                find(low)
            with k.when(action.differs(PLAIN)):
                with k.when(action.equals(ESCAPE)):
                    find(lambda node, at: low(node, at, escape=True))
                with k.when(action.equals(RESTART)):
                    find(lambda _, at: state.channel.load(at, PADDING) < 0)
            state.flips_until[clock + DELAY] = found
            apply_until(state.flips_until[clock])
            slice_.set((slice_ + 1 < graph.layers).choose(slice_ + 1, 0))
        apply_until(found.get())
        self.pass_time(rule.length)

    def pass_time(self, length: Value) -> None:
        """Set the next pass's momentum, and forget the flips that are over `length` passes old."""
        state, kept = self.state, self.k.variable(0)
        with self.k.loop(0, self.moving) as index:
            place = state.recent[index]
            lasts = state.age[place] <= length
            age = lasts.choose(state.age[place], 0)
            state.energy[place] += self.rule.momentum[age] - state.rho[place]
            state.rho[place], state.age[place] = self.rule.momentum[age], age + lasts
            state.recent[kept] = place
            kept.set(kept + lasts)
        self.moving.set(kept)


@kernel
def decode_rows(
    k: Builder,
    graph: Record,
    rule: Record,
    state: Record,
    rows: Pointer,
    row_length: Value,
    numbers: Pointer,
    count: Value,
    results: Record,
    *,
    taps: Taps,
    targeted: bool,
) -> None:
    with k.loop(0, count) as row:
        number, passes, frame = numbers[row], k.variable(0), _Frame(k, graph, rule, state, taps)
        frame.load(rows + row * row_length, targeted)
        unsatisfied = k.variable(frame.unsatisfied())
        with k.repeat(lambda: unsatisfied & (passes < rule.max_iterations)):
            k.leave_if(results.halt[0].differs(0))
            frame.run_pass(passes.get())
            passes.set(passes + 1)
            unsatisfied.set(frame.unsatisfied())
        frame.pass_time(k.constant(0))
        results.iterations[number] = passes
        results.bit_errors[number] = frame.ones
        results.converged[number] = ~unsatisfied
        with k.loop(0, results.kept_bits) as bit:
            results.bits[number * results.kept_bits + bit] = state.x[graph.places[bit]]

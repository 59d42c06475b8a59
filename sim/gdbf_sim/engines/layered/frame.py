"""The layered kernel. A clock of the hardware is a few vectors of one slice."""

from collections.abc import Callable

import numpy as np

from gdbf_model.rules.layered.arithmetic import DELAY, GAP
from gdbf_sim.engines.graph import PADDING
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, kernel
from gdbf_sim.engines.layered.tables import ESCAPE, PLAIN, RESTART, Taps

_UNROLL = 4


class Frame:
    """One frame's decoding. Bits go by their place in the layout.

    `tally` counts a bit's unsatisfied checks, and has its top bit set while the bit differs from
    its sample. `energy` is as if no check were unsatisfied. `recent` lists the bits that have
    momentum, and `flips` those that the present pass has chosen.
    """

    def __init__(self, k: Builder, graph: Record, rule: Record, state: Record, taps: Taps) -> None:
        self.k, self.graph, self.rule, self.state, self.taps = k, graph, rule, state, taps
        self.unsatisfied, self.ones, self.moving = (k.variable(0) for _ in range(3))
        self.differing = 1 << 8 * state.tally.dtype.itemsize - 1

    def load(self, chunk: Record, index: Value, targeted: bool) -> None:
        """Start from the zero word, and flip the ones that were received."""
        k, graph, state, gain = self.k, self.graph, self.state, self.rule.gain
        if soft := hasattr(chunk, "rows"):
            row = chunk.rows + index * chunk.stride
            for bit in k.unrolled(k.constant(0), graph.n, 1, 8):
                state.channel[graph.places[bit]] = row[bit]
        self.least_energy = state.least_satisfied + (0 if soft else gain)
        self.clear_checks()
        with k.loop(0, graph.size, PADDING) as at:
            samples = (state.channel if soft else state.agreeing).load(at, PADDING)
            state.channel[at] = channel = samples * gain
            state.energy[at] = state.satisfied.load(at, PADDING) + channel
            state.x[at] = k.constant(0, np.uint8, PADDING)
        if soft:
            with (
                k.loop(0, graph.size, PADDING) as at,
                k.ones((state.channel.load(at, PADDING) < 0).packed()) as offset,
            ):
                self.toggle(at + offset)
        else:
            with k.loop(chunk.starts[index], chunk.starts[index + 1]) as error:
                place = graph.places[chunk.places[error]]
                state.channel[place] = -gain
                state.energy[place] -= 2 * gain
                self.toggle(place)
        if targeted:
            with k.loop(0, graph.m) as check, k.when(row[graph.target_start + check] < 0):
                self.toggle_check(check)

    def clear_checks(self) -> None:
        k, state = self.k, self.state
        for cleared, size in ((state.syndrome, self.graph.m), (state.tally, self.graph.size)):
            with k.loop(0, size, PADDING) as at:
                cleared[at] = k.constant(0, cleared.dtype, PADDING)

    def toggle(self, place: Value) -> None:
        graph, state = self.graph, self.state
        counted, before, x = state.counted[place], state.channel[place], state.x[place]
        self.ones.set(self.ones + counted - 2 * (counted & x))
        state.x[place] = x ^ 1
        state.channel[place] = after = -before - self.rule.skew
        state.energy[place] += after - before
        with self.k.loop(graph.bit_starts[place], graph.bit_starts[place + 1]) as edge:
            self.toggle_check(graph.checks[edge])

    def toggle_check(self, check: Value) -> None:
        graph, state = self.graph, self.state
        healed = 2 * state.syndrome[check] - 1
        state.syndrome[check] ^= 1
        self.unsatisfied.set(self.unsatisfied - healed)
        first = graph.check_starts[check]
        for edge in self.k.unrolled(first, graph.check_starts[check + 1], 1, _UNROLL):
            state.tally[graph.members[edge]] -= healed

    def counts(self, slice_: Value) -> Pointer:
        """The unsatisfied checks of each node in that slice."""
        found: Pointer = self.state.tally + slice_ * self.graph.width
        return found

    def may_flip(self, tallies: Pointer, threshold: Value) -> Value:
        """False for a slice in which no bit can flip. In a trapping set, that is nearly all."""
        k, state = self.k, self.state
        highest = k.variable(tallies.load(0, PADDING))
        with k.loop(PADDING, self.graph.width, PADDING) as node:
            highest.set(highest.max(tallies.load(node, PADDING)))
        most = highest.reduce(Value.max).astype(np.int64)
        lowest = self.least_energy - most * state.greatest_vote
        found: Value = (most > state.least_half) | (lowest <= threshold)
        return found

    def mark(self, place: Value) -> None:
        self.state.tally[place] ^= self.differing

    def run_pass(self, number: Value) -> None:
        k, graph, state, rule = self.k, self.graph, self.state, self.rule
        found, applied = k.variable(0), k.variable(0)
        slice_ = k.variable(number * GAP % graph.layers)

        def find(chosen: Callable[[Value, Value], Value]) -> None:
            with k.loop(0, graph.width, PADDING) as node:
                at = slice_ * graph.width + node
                with k.ones(chosen(node, at).packed()) as offset:
                    state.flips[found] = at + offset
                    found.set(found + 1)

        def apply_until(end: Value) -> None:
            with k.repeat(lambda: applied < end):
                self.flip(state.flips[applied])
                applied.set(applied + 1)

        def low(node: Value, at: Value, escape: bool = False) -> Value:
            own = state.energy.load(at, PADDING)
            counts = (tallies.load(node, PADDING) & self.differing - 1).astype(own.dtype)
            below: Value = own - counts * state.votes.load(node, PADDING) <= threshold
            if escape:
                half = state.halves.load(node, PADDING)
                below = (below & (counts >= half)) | ((counts > half) & (own < state.never))
            return below

        with k.loop(0, graph.layers) as clock:
            action = rule.actions[number * graph.layers + clock]
            threshold = rule.thresholds[number * graph.layers + clock]
            tallies = self.counts(slice_.get())
            with k.when(self.may_flip(tallies, threshold)):
                with k.when(action.equals(PLAIN)):
                    find(low)
                with k.when(action.equals(ESCAPE)):
                    find(lambda node, at: low(node, at, escape=True))
                with k.when(action.equals(RESTART)):
                    find(lambda _, at: state.channel.load(at, PADDING) < 0)
            state.flips_until[clock + DELAY] = found
            apply_until(state.flips_until[clock])
            slice_.set((slice_ + 1 < graph.layers).choose(slice_ + 1, 0))
        apply_until(found.get())

    def flip(self, place: Value) -> None:
        state = self.state
        self.toggle(place)
        self.mark(place)
        state.recent[self.moving] = place
        self.moving.set(self.moving + state.age[place].equals(0))
        state.age[place] = 1

    def pass_time(self, length: Value) -> None:
        """Set the next momentum, and forget the flips that are over `length` passes old."""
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


class RingFrame(Frame):
    """The same with no `tally` to keep: each slice counts anew from `rings`, as the hardware does.

    That is faster where a block column has several bits in a slice, and many bits flip.
    """

    def clear_checks(self) -> None:
        with self.k.loop(0, self.graph.rings_size, PADDING) as at:
            self.state.rings[at] = self.k.constant(0, self.state.rings.dtype, PADDING)

    def toggle_check(self, check: Value) -> None:
        rings, at = self.state.rings, self.graph.in_rings[check]
        before = rings[at]
        rings[at] = rings[at + self.graph.z] = before ^ 1
        self.unsatisfied.set(self.unsatisfied - 2 * before + 1)

    def may_flip(self, tallies: Pointer, threshold: Value) -> Value:
        return self.k.constant(1, np.bool_)

    def mark(self, place: Value) -> None:
        """The tally is of one slice, and holds no marks."""

    def counts(self, slice_: Value) -> Pointer:
        rings = self.state.rings + slice_ * self.graph.stride
        for vector, edges in enumerate(self.taps):
            total = self.k.constant(0, rings.dtype, PADDING)
            for cells in edges:
                parts = [rings.load(tap, PADDING // len(cells)) for tap in cells]
                while len(parts) > 1:
                    pairs = zip(parts[::2], parts[1::2], strict=True)
                    parts = [low.shuffle(high, range(2 * low.lanes)) for low, high in pairs]
                total += parts[0]
            self.state.tally[vector * PADDING] = total
        found: Pointer = self.state.tally
        return found


@kernel
def decode_chunk(
    k: Builder,
    graph: Record,
    rule: Record,
    state: Record,
    chunk: Record,
    results: Record,
    *,
    taps: Taps,
    targeted: bool,
) -> None:
    with k.loop(0, chunk.count) as index:
        number, iterations = chunk.numbers[index], k.variable(0)
        frame = (RingFrame if hasattr(state, "rings") else Frame)(k, graph, rule, state, taps)
        frame.load(chunk, index, targeted)
        with k.repeat(lambda: (frame.unsatisfied > 0) & (iterations < rule.max_iterations)):
            k.leave_if(results.halt[0].differs(0))
            frame.run_pass(iterations.get())
            frame.pass_time(rule.length)
            iterations.set(iterations + 1)
        frame.pass_time(k.constant(0))
        results.iterations[number] = iterations
        results.bit_errors[number] = frame.ones
        results.converged[number] = frame.unsatisfied.equals(0)
        with k.loop(0, results.kept_bits) as bit:
            results.bits[number * results.kept_bits + bit] = state.x[graph.places[bit]]

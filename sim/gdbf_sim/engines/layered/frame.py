"""The serial layered kernel. A clock of the hardware is a few vectors of one slice.

Bits go by their place in the layout, and a node is a place within a slice. The state has:

- `energy`: each bit's energy as if no check were unsatisfied. Its `channel` and `rho` terms are
  also kept apart, so that they can be taken out again;
- `tally`: each bit's unsatisfied checks, with the top bit set while it differs from its sample;
- `flips`: the bits that the present pass has chosen. Each is applied DELAY clocks later, and
  `flips_until` says for each clock how many are then due;
- `recent`: the bits that have momentum, whose `age` counts the passes since they flipped, from 1.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from gdbf_model.rules.layered.arithmetic import DELAY, GAP
from gdbf_sim.engines.graph import PADDING
from gdbf_sim.engines.halting import leave_if_halted
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, Variable, kernel
from gdbf_sim.engines.layered.clocks import ESCAPE, PLAIN, RESTART, next_pass
from gdbf_sim.engines.layered.layout import Taps

_EDGE_UNROLL = 4
_SAMPLE_UNROLL = 8


class LayeredFrame:
    """One frame's decoding, in which each flip updates the tallies of its neighbours."""

    def __init__(self, k: Builder, graph: Record, rule: Record, state: Record, taps: Taps) -> None:
        self.k = k
        self.graph = graph
        self.rule = rule
        self.state = state
        self.taps = taps
        self.differs_mark = 1 << (8 * state.tally.dtype.itemsize - 1)

        self.unsatisfied = k.variable(0)
        self.ones = k.variable(0)
        """The ones among the bits that are counted."""
        self.recent_count = k.variable(0)

    def load_row(self, row: Pointer, targeted: bool) -> None:
        """Start from the zero word with these samples, and flip the ones that were received."""
        k = self.k
        graph = self.graph
        channel = self.state.channel
        for bit in k.unrolled(k.constant(0), graph.n, 1, _SAMPLE_UNROLL):
            channel[graph.places[bit]] = row[bit]
        self._start(channel, least_channel_term=0)

        with k.loop(0, graph.size, PADDING) as start:
            negative = channel.load(start, PADDING) < 0
            with k.ones(negative.packed()) as offset:
                self.toggle(start + offset)
        if targeted:
            with k.loop(0, graph.m) as check, k.when(row[graph.target_start + check] < 0):
                self.toggle_check(check)

    def load_errors(self, chunk: Record, index: Value) -> None:
        """Start from a clean zero word, and give it the errors of one of the chunk's frames."""
        state = self.state
        gain = self.rule.gain
        self._start(state.agreeing, least_channel_term=gain)
        with self.k.loop(chunk.starts[index], chunk.starts[index + 1]) as error:
            place = self.graph.places[chunk.places[error]]
            state.channel[place] = -gain
            state.energy[place] -= 2 * gain
            self.toggle(place)

    def _start(self, samples: Pointer, least_channel_term: Value | int) -> None:
        """Set the state to the zero word, with these samples by place.

        `least_channel_term` is the least that a bit has while it agrees with its sample.
        """
        k = self.k
        state = self.state
        self.least_energy = state.least_satisfied + least_channel_term
        self.clear_checks()
        with k.loop(0, self.graph.size, PADDING) as start:
            channel = samples.load(start, PADDING) * self.rule.gain
            state.channel[start] = channel
            state.energy[start] = state.satisfied.load(start, PADDING) + channel
            state.x[start] = k.constant(0, np.uint8, PADDING)

    def _clear(self, array: Pointer, size: Value) -> None:
        with self.k.loop(0, size, PADDING) as start:
            array[start] = self.k.constant(0, array.dtype, PADDING)

    def clear_checks(self) -> None:
        self._clear(self.state.syndrome, self.graph.m)
        self._clear(self.state.tally, self.graph.size)

    def toggle(self, place: Value) -> None:
        """Invert a bit and its checks, but leave its momentum and its mark."""
        graph = self.graph
        state = self.state
        counted = state.counted[place]
        before = state.channel[place]
        x = state.x[place]
        self.ones.set(self.ones + counted - 2 * (counted & x))
        state.x[place] = x ^ 1

        after = -before - self.rule.skew
        state.channel[place] = after
        state.energy[place] += after - before
        with self.k.loop(graph.bit_starts[place], graph.bit_starts[place + 1]) as edge:
            self.toggle_check(graph.checks[edge])

    def toggle_check(self, check: Value) -> None:
        state = self.state
        healed = 2 * state.syndrome[check] - 1  # It is 1 if the check becomes satisfied, else -1.
        state.syndrome[check] ^= 1
        self.unsatisfied.set(self.unsatisfied - healed)
        starts = self.graph.check_starts
        for edge in self.k.unrolled(starts[check], starts[check + 1], 1, _EDGE_UNROLL):
            state.tally[self.graph.members[edge]] -= healed

    def toggle_mark(self, place: Value) -> None:
        self.state.tally[place] ^= self.differs_mark

    def tallies(self, slice_number: Value) -> Pointer:
        """Return the tally of each node in a slice."""
        tallies: Pointer = self.state.tally + slice_number * self.graph.width
        return tallies

    def may_flip(self, tallies: Pointer, threshold: Value) -> Value:
        """Return false for a slice in which no bit can flip. In a trapping set, most are so.

        A marked tally is so high that its slice is never skipped.
        """
        k = self.k
        highest = k.variable(tallies.load(0, PADDING))
        with k.loop(PADDING, self.graph.width, PADDING) as node:
            highest.set(highest.max(tallies.load(node, PADDING)))
        most = highest.reduce(Value.max).astype(np.int64)
        lowest_energy = self.least_energy - most * self.state.greatest_vote
        may_flip: Value = (most > self.state.least_half) | (lowest_energy <= threshold)
        return may_flip

    def run_pass(self, number: Value) -> None:
        """Give every slice its clock, and apply all the flips that they choose."""
        k = self.k
        layers = self.graph.layers
        with k.when(number.equals(self.rule.clocks.drawn[0])):
            self._draw_pass()

        flips_until = self.state.flips_until
        chosen = k.variable(0)
        applied = k.variable(0)
        slice_number = k.variable(number * GAP % layers)  # The slices rotate in each gap too.
        with k.loop(0, layers) as clock:
            action = self.rule.actions[number * layers + clock]
            threshold = self.rule.thresholds[number * layers + clock]
            self._choose_flips(slice_number, action, threshold, chosen)
            flips_until[clock + DELAY] = chosen
            self._apply_flips(applied, flips_until[clock])
            slice_number.set((slice_number + 1 < layers).choose(slice_number + 1, 0))
        self._apply_flips(applied, chosen.get())

    def _draw_pass(self) -> None:
        with next_pass(self.k, self.rule.clocks) as clock:
            self.rule.thresholds[clock.place] = clock.threshold
            self.rule.actions[clock.place] = clock.action

    def _choose_flips(
        self, slice_number: Value, action: Value, threshold: Value, chosen: Variable
    ) -> None:
        """Append to `flips` the bits of a slice that this clock flips. `chosen` counts them."""
        k = self.k
        tallies = self.tallies(slice_number)
        tests: dict[int, Callable[[Value, Value], Value]] = {
            PLAIN: partial(self._is_low, tallies, threshold, escape=False),
            ESCAPE: partial(self._is_low, tallies, threshold, escape=True),
            RESTART: lambda _, place: self.state.channel.load(place, PADDING) < 0,
        }
        with k.when(self.may_flip(tallies, threshold)):
            for tested_action, test in tests.items():
                with k.when(action.equals(tested_action)):
                    self._append_where(test, slice_number, chosen)

    def _append_where(
        self, test: Callable[[Value, Value], Value], slice_number: Value, chosen: Variable
    ) -> None:
        """Append the bits that pass a test, which takes the first node and place of a vector."""
        k = self.k
        with k.loop(0, self.graph.width, PADDING) as node:
            place = slice_number * self.graph.width + node
            with k.ones(test(node, place).packed()) as offset:
                self.state.flips[chosen] = place + offset
                chosen.set(chosen + 1)

    def _is_low(
        self, tallies: Pointer, threshold: Value, node: Value, place: Value, *, escape: bool
    ) -> Value:
        """Return which of a vector of bits have an energy of at most the threshold.

        In an escape such a bit also needs half of its checks unsatisfied, and a bit with more than
        half flips whatever its energy.
        """
        state = self.state
        energy = state.energy.load(place, PADDING)
        unsatisfied = (tallies.load(node, PADDING) & (self.differs_mark - 1)).astype(energy.dtype)
        is_low: Value = energy - unsatisfied * state.votes.load(node, PADDING) <= threshold
        if not escape:
            return is_low
        half = state.halves.load(node, PADDING)
        low_with_half: Value = is_low & (unsatisfied >= half)
        outvoted: Value = (unsatisfied > half) & (energy < state.never)  # The padding never flips.
        return low_with_half | outvoted

    def _apply_flips(self, applied: Variable, due: Value) -> None:
        with self.k.repeat(lambda: applied < due):
            self._flip(self.state.flips[applied])
            applied.set(applied + 1)

    def _flip(self, place: Value) -> None:
        state = self.state
        self.toggle(place)
        self.toggle_mark(place)
        # With no branch, the bit joins the list only if it is not there already.
        state.recent[self.recent_count] = place
        self.recent_count.set(self.recent_count + state.age[place].equals(0))
        state.age[place] = 1

    def pass_time(self, length: Value) -> None:
        """Set the next momentum, and forget the flips that are over `length` passes old."""
        state = self.state
        kept = self.k.variable(0)
        with self.k.loop(0, self.recent_count) as index:
            place = state.recent[index]
            lasts = state.age[place] <= length  # It counts as 1 or 0 below, to save a branch.
            age = lasts.choose(state.age[place], 0)
            state.energy[place] += self.rule.momentum[age] - state.rho[place]
            rho = self.rule.momentum[age]
            next_age = age + lasts
            state.rho[place] = rho
            state.age[place] = next_age
            state.recent[kept] = place
            kept.set(kept + lasts)
        self.recent_count.set(kept)


class RingFrame(LayeredFrame):
    """One frame's decoding, in which each slice counts its checks anew from `rings`.

    That is what the hardware does, and `tally` then holds only the present slice. It is faster
    where a block column has several bits in a slice, and many bits flip.
    """

    def clear_checks(self) -> None:
        self._clear(self.state.rings, self.graph.rings_size)

    def toggle_check(self, check: Value) -> None:
        rings = self.state.rings
        first_copy = self.graph.in_rings[check]
        before = rings[first_copy]
        after = before ^ 1
        rings[first_copy] = after
        rings[first_copy + self.graph.z] = after
        self.unsatisfied.set(self.unsatisfied - 2 * before + 1)

    def toggle_mark(self, place: Value) -> None:
        """Do nothing: no slice is skipped, so no bit needs a mark."""

    def may_flip(self, tallies: Pointer, threshold: Value) -> Value:
        return self.k.constant(1, np.bool_)

    def tallies(self, slice_number: Value) -> Pointer:
        rings = self.state.rings + slice_number * self.graph.stride
        tallies: Pointer = self.state.tally
        for vector, edges in enumerate(self.taps):
            total = self.k.constant(0, rings.dtype, PADDING)
            for taps in edges:
                total += _joined([rings.load(tap, PADDING // len(taps)) for tap in taps])
            tallies[vector * PADDING] = total
        return tallies


def _joined(cells: list[Value]) -> Value:
    """Join vectors end to end. Their number is a power of two."""
    while len(cells) > 1:
        pairs = zip(cells[::2], cells[1::2], strict=True)
        cells = [low.shuffle(high, range(2 * low.lanes)) for low, high in pairs]
    return cells[0]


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
    """Decode a chunk's frames. If `targeted`, each row goes on with a syndrome to decode toward."""
    frame_type = RingFrame if hasattr(state, "rings") else LayeredFrame
    with k.loop(0, chunk.count) as index:
        number = chunk.numbers[index]
        iterations = k.variable(0)
        frame = frame_type(k, graph, rule, state, taps)
        if hasattr(chunk, "rows"):
            frame.load_row(chunk.rows + index * chunk.stride, targeted)
        else:
            frame.load_errors(chunk, index)

        with k.repeat(lambda: (frame.unsatisfied > 0) & (iterations < rule.max_iterations)):
            leave_if_halted(k, results)
            frame.run_pass(iterations.get())
            frame.pass_time(rule.length)
            iterations.set(iterations + 1)
        frame.pass_time(k.constant(0))  # The next frame starts with no momentum.

        results.iterations[number] = iterations
        results.bit_errors[number] = frame.ones
        results.converged[number] = frame.unsatisfied.equals(0)
        with k.loop(0, results.kept_bits) as bit:
            results.bits[number * results.kept_bits + bit] = state.x[graph.places[bit]]

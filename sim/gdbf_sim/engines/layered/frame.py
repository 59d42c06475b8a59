"""The serial layered kernel. A clock of the hardware is a few vectors of one slice.

Bits go by their place in the layout. The state has:

- `channel`, `momentum` and `history`: these terms of each bit's score. The channel terms of the
  remedy follow the plain ones;
- `tally`: each bit's unsatisfied checks, which every flip of a neighbour updates;
- `slice_weights`: the unsatisfied checks in each slice, and `weights`, a ring with the syndrome
  weights of the last passes;
- `flips`: the bits that the present pass has chosen. Each is applied DELAY clocks later, and
  `flips_until` says for each clock how many are then due;
- `recent`: the bits that have momentum. Their `passes_left` include the present pass.
"""

from gdbf_model.rules.layered.arithmetic import DELAY, GAP
from gdbf_sim.engines.graph import PADDING
from gdbf_sim.engines.halting import leave_if_halted
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, Variable, kernel
from gdbf_sim.engines.layered.clocks import ACTION_BITS, REMEDY, RESTART, draw_pass, weighs_syndrome

_UNROLL = 4
_HEAVY = 2**31 - 1
"""The syndrome weight that a frame sees until its own has been counted."""


@kernel
def decode_chunk(
    k: Builder,
    graph: Record,
    tables: Record,
    clocks: Record,
    state: Record,
    chunk: Record,
    results: Record,
    *,
    targeted: bool,
) -> None:
    """Decode a chunk's frames. If `targeted`, each row goes on with a syndrome to decode toward."""
    with k.loop(0, chunk.count) as index:
        frame = _Frame(k, graph, tables, clocks, state)
        frame.load(chunk.rows + index * chunk.stride, targeted)
        passes = k.variable(0)
        with k.repeat(lambda: (frame.unsatisfied > 0) & (passes < clocks.passes)):
            leave_if_halted(k, results)
            frame.run_pass(passes.get())
            passes.set(passes + 1)
        frame.report(results, chunk.numbers[index], passes)


class _Frame:
    """One frame's decoding."""

    def __init__(
        self, k: Builder, graph: Record, tables: Record, clocks: Record, state: Record
    ) -> None:
        self.k = k
        self.graph = graph
        self.tables = tables
        self.clocks = clocks
        self.state = state
        self.unsatisfied = k.variable(0)
        self.recent_count = k.variable(0)

    def _fill(self, array: Pointer, size: Value, value: Value | int) -> None:
        vector = self.k.constant(0, array.dtype, PADDING) + value
        with self.k.loop(0, size, PADDING) as start:
            array[start] = vector

    def load(self, row: Pointer, targeted: bool) -> None:
        """Start from the zero word, and invert the bits whose samples are negative."""
        k = self.k
        graph = self.graph
        state = self.state
        self._fill(state.syndrome, graph.m, 0)
        for array in (state.x, state.tally, state.passes_left):
            self._fill(array, graph.size, 0)
        self._fill(state.momentum, graph.size, self.tables.momentum[0])
        if hasattr(state, "history"):
            self._fill(state.history, graph.size, self.tables.first_history)
        if weighs_syndrome(self.clocks):
            self._fill(state.slice_weights, graph.layers, 0)
            self._fill(state.weights, self.clocks.weight_age, _HEAVY)

        for bit in k.unrolled(k.constant(0), graph.n, 1, _UNROLL):
            sample = row[bit]
            magnitude = sample.max(~sample).min(self.tables.magnitudes - 1)  # Hard input has one.
            terms = self.tables.agreeing + magnitude
            channel = state.channel + graph.places[bit]
            channel[0] = terms[0]
            channel[graph.size] = terms[self.tables.magnitudes]
        with k.loop(0, graph.n, PADDING) as start:
            negative = row.load(start, PADDING) < 0
            with k.ones(negative.packed()) as offset, k.when(start + offset < graph.n):
                self._invert(graph.places[start + offset])
        if targeted:
            with k.loop(0, graph.m) as check, k.when(row[graph.target_start + check] < 0):
                self._invert_check(check)

    def _invert(self, place: Value) -> None:
        """Invert a bit's decision and its checks."""
        graph = self.graph
        self.state.x[place] ^= 1
        with self.k.loop(graph.bit_starts[place], graph.bit_starts[place + 1]) as edge:
            self._invert_check(graph.checks[edge])

    def _invert_check(self, check: Value) -> None:
        state = self.state
        healed = 2 * state.syndrome[check] - 1  # It is 1 if the check becomes satisfied, else -1.
        state.syndrome[check] ^= 1
        self.unsatisfied.set(self.unsatisfied - healed)
        if weighs_syndrome(self.clocks):
            state.slice_weights[self.graph.check_slices[check]] -= healed
        starts = self.graph.check_starts
        for edge in self.k.unrolled(starts[check], starts[check + 1], 1, _UNROLL):
            state.tally[self.graph.members[edge]] -= healed

    def run_pass(self, number: Value) -> None:
        """Give every slice its clock, and apply all the flips that they choose."""
        k = self.k
        layers = self.graph.layers
        with k.when(number.equals(self.clocks.drawn[0])):
            draw_pass(k, self.clocks)
        controls = self._controls(number)

        flips_until = self.state.flips_until
        chosen = k.variable(0)
        applied = k.variable(0)
        weight = k.variable(0)
        slice_number = k.variable(number * GAP % layers)  # The slices rotate in each gap too.
        with k.loop(0, layers) as clock:
            weight.set(weight + self.state.slice_weights[slice_number])
            with k.loop(0, self.graph.groups) as group:
                self._choose_flips(slice_number, group, controls[clock], chosen)
            flips_until[clock + DELAY] = chosen
            self._apply_flips(applied, flips_until[clock])
            slice_number.set((slice_number + 1 < layers).choose(slice_number + 1, 0))
        self._apply_flips(applied, chosen.get())
        self._wear_momentum()
        if weighs_syndrome(self.clocks):
            self.state.weights[number % self.clocks.weight_age] = weight

    def _controls(self, number: Value) -> Pointer:
        """Return the row of controls for a pass, by the syndrome weight that it sees."""
        clocks = self.clocks
        row: Pointer = clocks.rows + number * clocks.pass_length
        if weighs_syndrome(clocks):
            weight = self.state.weights[number % clocks.weight_age]
            for bound in (clocks.light_weights[0], clocks.light_weights[1]):
                row += (weight <= bound).choose(clocks.layers, 0)
        return row

    def _choose_flips(
        self, slice_number: Value, group: Value, control: Value, chosen: Variable
    ) -> None:
        """Append to `flips` those that a clock makes in one group of its slice."""
        k = self.k
        state = self.state
        tables = self.tables
        degree = tables.degrees[group]
        margin = control >> ACTION_BITS
        remedy = control & REMEDY
        least_count = tables.least_counts[2 * group + remedy]
        sure_count = tables.sure_counts[2 * group + remedy]
        checks = tables.checks + (tables.pair_starts[group] + remedy * (degree + 1))
        channels = state.channel + remedy * self.graph.size

        # A bit that disagrees with its sample has the greater part of the sum of the two terms.
        restarts = (control & RESTART).differs(0)
        sure_channel = restarts.choose(tables.channel_sum // 2, tables.channel_sum)

        first = slice_number * self.graph.width
        starts = self.graph.group_starts
        with k.loop(first + starts[group], first + starts[group + 1], PADDING) as place:
            tally = state.tally.load(place, PADDING)
            channel = channels.load(place, PADDING)
            score = channel + state.momentum.load(place, PADDING)
            score += self._by_tally(checks, degree, tally)
            if hasattr(state, "history"):
                score += state.history.load(place, PADDING)
            reaches = (score >= margin) & (tally >= least_count)
            flips = reaches | (tally >= sure_count) | (channel > sure_channel)

            if hasattr(state, "history"):
                stayed = tables.history + tables.pair_starts[group]
                state.history[place] = self._by_tally(stayed, degree, tally)
            with k.ones(flips.packed() & self.graph.occupied[place // PADDING]) as offset:
                state.flips[chosen] = place + offset
                chosen.set(chosen + 1)
                if hasattr(state, "history"):
                    flipped = stayed + (degree + 1)
                    state.history[place + offset] = flipped[state.tally[place + offset]]

    def _by_tally(self, table: Pointer, degree: Value, tally: Value) -> Value:
        """Return a table's entry for each of a vector of tallies."""
        entries = self.k.variable(table.load(0).spread(PADDING))
        with self.k.loop(1, degree + 1) as count:
            entries.set(tally.equals(count).choose(table.load(count), entries))
        return entries.get()

    def _apply_flips(self, applied: Variable, due: Value) -> None:
        state = self.state
        with self.k.repeat(lambda: applied < due):
            place = state.flips[applied]
            applied.set(applied + 1)
            self._invert(place)
            for term in (place, place + self.graph.size):
                state.channel[term] = self.tables.channel_sum - state.channel[term]

            # With no branch, the bit joins the list only if it is not there already.
            state.recent[self.recent_count] = place
            self.recent_count.set(self.recent_count + state.passes_left[place].equals(0))
            state.passes_left[place] = self.tables.length + 1

    def _wear_momentum(self) -> None:
        """Set the momentum for the next pass, and forget the bits that then have none."""
        state = self.state
        kept = self.k.variable(0)
        with self.k.loop(0, self.recent_count) as index:
            place = state.recent[index]
            passes_left = state.passes_left[place] - 1
            state.passes_left[place] = passes_left
            state.momentum[place] = self.tables.momentum[passes_left]
            state.recent[kept] = place
            kept.set(kept + (passes_left > 0))
        self.recent_count.set(kept)

    def report(self, results: Record, number: Value, passes: Value) -> None:
        """Write the result of the frame with this number."""
        k = self.k
        places = self.graph.places
        x = self.state.x
        results.iterations[number] = passes
        results.converged[number] = self.unsatisfied.equals(0)

        ones = k.variable(0)
        with k.loop(0, self.graph.n) as bit:
            ones.set(ones + (x[places[bit]] & results.counted[bit]))
        results.bit_errors[number] = ones
        with k.loop(0, results.kept_bits) as bit:
            results.bits[number * results.kept_bits + bit] = x[places[bit]]

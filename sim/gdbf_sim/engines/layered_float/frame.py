"""The kernel of the layered rule in floating point, which takes one frame at a time.

Bits go by their place in the layout, so that a clock is a few vectors of one slice. The state has:

- `channel` and `history`: these terms of each bit's energy;
- `counts`: each bit's unsatisfied checks, which every flip of a neighbour updates;
- `counters`: the passes since each bit flipped, and `changed`: whether it differs from its sample;
- `x` and `syndrome`: the word and its checks, in the code's own order;
- `slice_weights`: the unsatisfied checks in each slice, and `weights`, a ring with the syndrome
  weights of the last passes;
- `flips`: the places that the present pass has chosen. Each is applied DELAY clocks later, and
  `flips_until` says for each clock how many are then due.

The terms are added in the order of the golden model, so that reals round alike.
"""

from typing import NamedTuple

import numpy as np

from gdbf_model.rules.layered.arithmetic import DELAY, GAP
from gdbf_model.rules.layered.post import LEAST_UNSATISFIED, PERTURB_AFTER, PERTURB_EVERY
from gdbf_sim.engines.halting import leave_if_halted
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, Variable, kernel
from gdbf_sim.engines.noise.uniforms import GOLDEN, frame_counter, mix

LANES = 8
NOISE_BITS = 16
SHARE_BITS = 24
"""A clock's random word has NOISE_BITS for the noise, and this many for each of two shares."""
CLOCK_DRAWS = 0x452821E638D01377
"""Added to a frame's counter, to keep the clocks' random words apart from the channel's."""

_HEAVY = 2**62
"""The syndrome weight that a frame sees until its own has been counted."""


@kernel
def decode_chunk(
    k: Builder, graph: Record, rule: Record, state: Record, chunk: Record, results: Record
) -> None:
    """Decode a chunk's frames into `results`."""
    with k.loop(0, chunk.count) as index:
        number = chunk.numbers[index]
        frame = _Frame(k, graph, rule, state)
        frame.load(chunk.rows + index * chunk.stride)

        counter = mix(frame_counter(rule.key, number) + CLOCK_DRAWS)
        passes = k.variable(0)
        with k.repeat(lambda: (frame.unsatisfied > 0) & (passes < rule.passes)):
            leave_if_halted(k, results)
            frame.run_pass(passes.get(), counter)
            passes.set(passes + 1)

        ones = k.variable(0)
        with k.loop(0, graph.n) as bit:
            ones.set(ones + (state.x[bit] & results.counted[bit]))
        results.iterations[number] = passes
        results.bit_errors[number] = ones
        results.converged[number] = frame.unsatisfied.equals(0)


class _Clock(NamedTuple):
    """What decides the flips of one slice."""

    threshold: Value
    is_post: Value
    is_escape: Value
    is_restart: Value


class _Pass:
    """What follows from a pass's number, and from the syndrome weight that it sees."""

    def __init__(self, rule: Record, number: Value, syndrome_weight: Value) -> None:
        self._rule = rule
        self._age = number % rule.restart_every
        self._has_restarted = number > self._age

        has_begun = (rule.post_weight > 0) & (self._age >= rule.last_threshold)
        is_light = has_begun & (syndrome_weight <= rule.post_weight)
        is_due = (self._age >= PERTURB_AFTER) & (self._age % PERTURB_EVERY).equals(0)
        self._is_perturbation = is_light & is_due & (syndrome_weight <= rule.perturbation_weight)
        self._is_post = is_light & ~self._is_perturbation

    def clock(self, word: Value) -> _Clock:
        """Return the clock of this pass that has this random word."""
        rule = self._rule
        age = self._age
        noise = rule.logistic[word & ((1 << NOISE_BITS) - 1)]
        bonus_share = _share(word >> NOISE_BITS)
        escape_draw = _share(word >> (NOISE_BITS + SHARE_BITS))

        is_noisy = self._has_restarted | (age >= rule.noise_after)
        is_escape = (age >= rule.escape_after) & (escape_draw < rule.escape_probability)
        escape_bonus = self._has_restarted.choose(rule.later_escape_bonus, rule.escape_bonus)
        greatest_bonus = is_escape.choose(escape_bonus, 0)
        greatest_bonus = self._is_perturbation.choose(rule.perturbation, greatest_bonus)

        threshold = rule.thresholds[age.min(rule.last_threshold)]
        threshold += is_noisy.choose(noise * rule.noise, 0)
        threshold += bonus_share * greatest_bonus
        return _Clock(threshold, self._is_post, is_escape, (age + 1).equals(rule.restart_every))


def _share(word: Value) -> Value:
    """Return the low bits of a random word as a real from 0 up to 1."""
    share: Value = (word & ((1 << SHARE_BITS) - 1)).astype(np.float64) * 2.0**-SHARE_BITS
    return share


class _Frame:
    """One frame's decoding."""

    def __init__(self, k: Builder, graph: Record, rule: Record, state: Record) -> None:
        self.k = k
        self.graph = graph
        self.rule = rule
        self.state = state
        self.unsatisfied = k.variable(0)

    def _fill(self, array: Pointer, size: Value, value: Value | int) -> None:
        with self.k.loop(0, size) as index:
            array[index] = value

    def load(self, row: Pointer) -> None:
        """Start from the zero word, and invert the bits whose samples are negative."""
        k = self.k
        graph = self.graph
        rule = self.rule
        state = self.state
        self._fill(state.counts, graph.size, 0)
        self._fill(state.history, graph.size, 0)
        self._fill(state.counters, graph.size, rule.momentum_length)
        self._fill(state.syndrome, graph.m, 0)
        self._fill(state.slice_weights, rule.layers, 0)
        self._fill(state.weights, rule.weight_age, _HEAVY)

        with k.loop(0, graph.n) as bit:
            place = graph.places[bit]
            state.x[bit] = 0
            if hasattr(rule, "levels"):
                state.channel[place] = rule.levels[row[bit] - rule.lowest_sample]
            else:
                state.channel[place] = rule.alpha * row[bit]
            with k.when(row[bit] < 0):
                self._toggle(place)
        self._fill(state.changed, graph.size, 0)

    def _toggle(self, place: Value) -> None:
        graph = self.graph
        state = self.state
        bit = graph.bit_at[place]
        state.x[bit] ^= 1
        state.changed[place] ^= 1
        state.channel[place] = -state.channel[place]
        with self.k.loop(graph.bit_starts[bit], graph.bit_starts[bit + 1]) as edge:
            self._toggle_check(graph.checks[edge])

    def _toggle_check(self, check: Value) -> None:
        graph = self.graph
        state = self.state
        state.syndrome[check] ^= 1
        change = 2 * state.syndrome[check] - 1  # It is 1 if the check becomes unsatisfied, else -1.
        self.unsatisfied.set(self.unsatisfied + change)
        state.slice_weights[graph.check_slices[check]] += change
        with self.k.loop(graph.check_starts[check], graph.check_starts[check + 1]) as edge:
            state.counts[graph.edge_places[edge]] += change

    def run_pass(self, number: Value, counter: Value) -> None:
        """Visit every slice once. `counter` seeds the frame's draws."""
        k = self.k
        rule = self.rule
        state = self.state
        ring_place = number % rule.weight_age
        this_pass = _Pass(rule, number, state.weights[ring_place])
        syndrome_weight = k.variable(0)
        chosen = k.variable(0)
        applied = k.variable(0)

        with k.loop(0, rule.layers) as clock:
            slice_number = (number * GAP + clock) % rule.layers
            syndrome_weight.set(syndrome_weight + state.slice_weights[slice_number])
            word = mix(counter + (number * rule.layers + clock) * GOLDEN)
            control = this_pass.clock(word)

            starts = self.graph.slice_starts
            with k.loop(starts[slice_number], starts[slice_number + 1], LANES) as first:
                flips = self._visit(first, control)
                with k.ones(flips.packed()) as lane:
                    state.flips[chosen] = first + lane
                    chosen.set(chosen + 1)
            state.flips_until[clock] = chosen
            with k.when(clock >= DELAY):
                self._apply(applied, state.flips_until[clock - DELAY])

        self._apply(applied, chosen.get())
        state.weights[ring_place] = syndrome_weight

    def _apply(self, applied: Variable, due: Value) -> None:
        with self.k.loop(applied, due) as index:
            self._toggle(self.state.flips[index])
        applied.set(due)

    def _visit(self, first: Value, clock: _Clock) -> Value:
        """Return which bits of a vector flip, and renew their counters and their history."""
        k = self.k
        graph = self.graph
        rule = self.rule
        state = self.state
        counts = state.counts.load(first, LANES)
        counters = state.counters.load(first, LANES) + 1
        votes = graph.votes.load(first, LANES) * (graph.weights.load(first, LANES) - 2 * counts)
        momentum = k.variable(k.constant(0, np.float64, LANES))
        with k.loop(1, rule.momentum_length + 1) as age:
            momentum.set(counters.equals(age).choose(rule.momentum[age], momentum))

        energies = state.channel.load(first, LANES) * clock.is_post.choose(rule.post_channel, 1)
        energies += votes + graph.offsets.load(first, LANES)
        energies += momentum + state.history.load(first, LANES)

        flips = self._choose(first, clock, energies, counts)
        state.counters[first] = (~flips).choose(counters, 0)
        state.history[first] = flips.choose(-rule.flip_history, rule.history) * votes
        return flips

    def _choose(self, first: Value, clock: _Clock, energies: Value, counts: Value) -> Value:
        k = self.k
        rule = self.rule
        flips = k.variable((counts >= rule.least_unsatisfied) & (energies <= clock.threshold))
        with k.when(clock.is_escape):
            halves = self.graph.halves.load(first, LANES)
            flips.set((counts > halves) | (flips & (counts >= halves)))
        with k.when(clock.is_post):
            bonuses = k.variable(k.constant(0, np.float64, LANES))
            with k.loop(0, rule.post_bonus_count) as index:
                has_as_many = counts >= index + LEAST_UNSATISFIED
                bonuses.set(has_as_many.choose(rule.post_bonuses[index], bonuses))
            flips.set((counts >= LEAST_UNSATISFIED) & (energies <= bonuses + clock.threshold))
        with k.when(clock.is_restart):
            flips.set(self.state.changed.load(first, LANES).differs(0))
        return flips.get()

"""Bit flipping one frame at a time, with one kernel for every design.

A flip updates only its neighbours; the search for the lowest energy is a vector scan.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gdbf_model.codes.matrix import Code
from gdbf_model.rules.energy import by_weight
from gdbf_sim.engines.graph import PADDING, adjacency, padded
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, aligned_zeros, kernel
from gdbf_sim.engines.noise.uniforms import GOLDEN, frame_counter, mix
from gdbf_sim.engines.rules import FlipRule
from gdbf_sim.engines.sources import Numbers, Source

_NEVER = 2**30
"""An energy that no bit reaches: 2^20 checks at a weight of 2^8 stay below it."""
_FLIP_DRAWS = 0x243F6A8885A308D3
"""Added to a frame's counter, to keep the flips' random words apart from the noise's."""


def decode(
    code: Code, rule: FlipRule, source: Source, frames: Numbers, results: Record, key: int = 0
) -> None:
    """Decode the numbered frames into `results`. `key` seeds independent flip draws."""
    kind, stride = np.int32 if rule.exact else np.float64, padded(code.n)
    weighted = bool(rule.votes or rule.offsets)
    check_weight = 1 if weighted else rule.check_weight
    numbers = Record(
        gain=float(rule.gain),
        skew=rule.sample_bits > 1,
        check_weight=check_weight,
        momentum=np.array([0, *rule.momentum, 0], kind),
        length=len(rule.momentum),
        delta=float(rule.delta or 0),
        fixed_threshold=rule.delta is None,
        max_iterations=rule.max_iterations,
        random_after=rule.random_after,
        shared=rule.enables is not None,
        enables=np.ones(1, np.uint8) if rule.enables is None else rule.enables,
        shares=np.zeros(code.n, np.int64) if rule.shares is None else rule.shares,
        chance=round(rule.flip_probability * 2**53),
        key=key,
    )
    all_satisfied = np.full(stride, _NEVER, kind)
    all_satisfied[: code.n] = check_weight * code.column_weights
    state = Record(
        **{name: aligned_zeros(stride, kind) for name in ("channel", "sums", "rho", "energy")},
        all_satisfied=all_satisfied,
        stride=stride,
        x=aligned_zeros(stride, np.uint8),
        syndrome=aligned_zeros(padded(code.m), np.uint8),
        age=np.zeros(code.n, np.uint8),
        recent=np.zeros(code.n + 1, np.int32),
    )
    if weighted:
        state.votes, state.offsets = np.ones(stride, kind), np.zeros(stride, kind)
        state.votes[: code.n] = by_weight(code, rule.votes, float(rule.check_weight))
        state.offsets[: code.n] = by_weight(code, rule.offsets, 0.0)
    if source.syndromes:
        state.target_start = stride
    for which, rows in source.rows(frames):
        _decode(adjacency(code), numbers, state, rows, rows.shape[1], which, len(which), results)
        if results.halt[0]:
            return


class _Frame:
    """One frame's decoding. `recent` lists the bits with momentum, whose `age` is not zero."""

    def __init__(
        self, k: Builder, graph: Record, rule: Record, state: Record, counted: Pointer
    ) -> None:
        self.k, self.graph, self.rule, self.state, self.counted = k, graph, rule, state, counted
        self.kind = state.energy.dtype
        self.lanes = k.vector_bytes // self.kind.itemsize
        self.unsatisfied, self.ones, self.moving = (k.variable(0) for _ in range(3))

    @contextmanager
    def _each_bit_where(self, values: Pointer, below: Value | None) -> Iterator[Value]:
        """The bits whose value is at most `below`, or with None negative."""
        k = self.k
        with k.loop(0, self.state.stride, PADDING) as start:
            some = values.load(start, PADDING)
            found = some < 0 if below is None else some <= below
            with k.ones(found.packed()) as offset, k.when(start + offset < self.graph.n):
                yield start + offset

    def load(self, row: Pointer) -> None:
        k, state = self.k, self.state
        gain = self.rule.gain.astype(self.kind)
        with k.loop(0, state.stride, self.lanes) as bit:
            state.channel[bit] = row.load(bit, self.lanes).astype(self.kind) * gain
            state.sums[bit] = state.all_satisfied.load(bit, self.lanes)
        for flags, length in ((state.x, state.stride), (state.syndrome, self.graph.m)):
            with k.loop(0, length, PADDING) as start:
                flags[start] = k.constant(0, np.uint8, PADDING)
        with self._each_bit_where(row, None) as bit:
            self._toggle(bit)
        if hasattr(state, "target_start"):
            with k.loop(0, self.graph.m) as check, k.when(row[state.target_start + check] < 0):
                self._toggle_check(check)

    def _toggle(self, bit: Value) -> None:
        k, graph, state = self.k, self.graph, self.state
        self.ones.set(
            self.ones + state.x[bit].equals(0).choose(self.counted[bit], -self.counted[bit])
        )
        state.x[bit] ^= 1
        state.channel[bit] = -state.channel[bit] - self.rule.skew
        with k.loop(graph.bit_starts[bit], graph.bit_starts[bit + 1]) as edge:
            self._toggle_check(graph.checks[edge])

    def _toggle_check(self, check: Value) -> None:
        graph, state = self.graph, self.state
        healed = 2 * state.syndrome[check] - 1
        state.syndrome[check] ^= 1
        self.unsatisfied.set(self.unsatisfied - healed)
        change = (2 * healed * self.rule.check_weight).astype(self.kind)
        with self.k.loop(graph.check_starts[check], graph.check_starts[check + 1]) as other:
            state.sums[graph.bits[other]] += change

    def _threshold(self) -> Value:
        """Fills `energy`, adding its terms in the order of the reference model."""
        k, state, lanes = self.k, self.state, 4 * self.lanes
        lowest = k.variable(k.constant(_NEVER, self.kind, lanes))
        with k.loop(0, state.stride, lanes) as bit:
            checks = state.sums.load(bit, lanes)
            if hasattr(state, "votes"):
                checks = state.votes.load(bit, lanes) * checks + state.offsets.load(bit, lanes)
            energy = state.channel.load(bit, lanes) + checks + state.rho.load(bit, lanes)
            state.energy[bit] = energy
            lowest.set(lowest.min(energy))
        follows: Value = self.rule.fixed_threshold.equals(0)
        return follows.choose(lowest.reduce(Value.min) + self.rule.delta, -1)

    def step(self, iteration: Value, counter: Value) -> None:
        k, rule, state = self.k, self.rule, self.state
        with self._each_bit_where(state.energy, self._threshold()) as bit:
            word = mix(counter + (iteration * self.graph.n + bit) * GOLDEN)
            enabled = k.variable(word >> 11 < rule.chance)
            with k.when(rule.shared.differs(0)):
                enabled.set(rule.enables[iteration + rule.shares[bit]].differs(0))
            with k.when(enabled | (iteration < rule.random_after)):
                self._toggle(bit)
                state.recent[self.moving] = bit
                self.moving.set(self.moving + state.age[bit].equals(0))
                state.age[bit] = 1
        self.pass_time(rule.length)

    def pass_time(self, length: Value) -> None:
        """Set the next step's momentum, and forget the flips that are over `length` steps old."""
        k, state, kept = self.k, self.state, self.k.variable(0)
        with k.loop(0, self.moving) as place:
            bit = state.recent[place]
            lasts = state.age[bit] <= length
            age = lasts.choose(state.age[bit], 0)
            state.rho[bit] = self.rule.momentum[age]
            state.age[bit] = age + lasts
            state.recent[kept] = bit
            kept.set(kept + lasts)
        self.moving.set(kept)


@kernel
def _decode(
    k: Builder,
    graph: Record,
    rule: Record,
    state: Record,
    rows: Pointer,
    row_length: Value,
    numbers: Pointer,
    count: Value,
    results: Record,
) -> None:
    with k.loop(0, count) as row:
        number, iterations = numbers[row], k.variable(0)
        frame = _Frame(k, graph, rule, state, results.counted)
        frame.load(rows + row * row_length)
        counter = mix(frame_counter(rule.key, number) + _FLIP_DRAWS)
        with k.repeat(lambda: (frame.unsatisfied > 0) & (iterations < rule.max_iterations)):
            k.leave_if(results.halt[0].differs(0))
            frame.step(iterations.get(), counter)
            iterations.set(iterations + 1)
        frame.pass_time(k.constant(0))
        results.iterations[number] = iterations
        results.bit_errors[number] = frame.ones
        results.converged[number] = frame.unsatisfied.equals(0)
        with k.loop(0, results.kept_bits) as bit:
            results.bits[number * results.kept_bits + bit] = state.x[bit]

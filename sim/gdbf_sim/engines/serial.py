"""The paper's rule on one frame at a time, with one kernel for every design.

A bit's energy is kept in three terms: `channel`, the `sums` of its checks' votes, and its momentum
`rho`. A flip updates only the terms of the bit and its neighbours. Each step then adds the terms up
in a vector scan, which also finds the lowest energy. `recent` lists the bits that have momentum,
and their `age` counts the steps since they flipped, from 1.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gdbf_model.rules.energy import by_weight
from gdbf_sim.engines.flip_rule import FlipRule
from gdbf_sim.engines.graph import PADDING, adjacency, padded
from gdbf_sim.engines.halting import leave_if_halted, run_kernel
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, aligned_zeros, kernel
from gdbf_sim.engines.noise.uniforms import GOLDEN, frame_counter, mix
from gdbf_sim.engines.sources import Numbers, Source

_NEVER = 2**30
"""An energy that no bit reaches: 2^20 checks at a weight of 2^8 stay below it."""
_FLIP_DRAWS = 0x243F6A8885A308D3
"""Added to a frame's counter, to keep the flips' random words apart from the noise's."""
_CHANCE_BITS = 53
"""The bits of a random word that decide a flip, which are as many as a real has."""
_SCAN_VECTORS = 4


def decode(rule: FlipRule, source: Source, frames: Numbers, results: Record, key: int = 0) -> None:
    """Decode the numbered frames into `results`. `key` seeds independent flip draws."""
    dtype = np.int32 if rule.exact else np.float64
    graph = adjacency(rule.code)
    settings = _settings(rule, dtype, key)
    state = _state(rule, dtype, source.syndromes)
    for numbers, rows in source.rows(frames):
        call = _decode.bind(
            graph, settings, state, rows, rows.shape[1], numbers, len(numbers), results
        )
        run_kernel(call, results)
        if results.halt[0]:
            return


def _varies_by_weight(rule: FlipRule) -> bool:
    return bool(rule.votes or rule.offsets)


def _sum_step(rule: FlipRule) -> int:
    """Return what a check adds to `sums`. Where the votes vary, the scan multiplies by them."""
    return 1 if _varies_by_weight(rule) else rule.check_weight


def _settings(rule: FlipRule, dtype: Any, key: int) -> Record:
    return Record(
        gain=float(rule.gain),
        skew=rule.skew,
        check_weight=_sum_step(rule),
        momentum=rule.momentum_by_age(dtype),
        length=len(rule.momentum),
        delta=float(rule.delta or 0),
        fixed_threshold=rule.delta is None,
        max_iterations=rule.max_iterations,
        random_after=rule.random_after,
        shared=rule.enables is not None,
        enables=np.ones(1, np.uint8) if rule.enables is None else rule.enables,
        shares=np.zeros(rule.code.n, np.int64) if rule.shares is None else rule.shares,
        chance=round(rule.flip_probability * 2**_CHANCE_BITS),
        key=key,
    )


def _state(rule: FlipRule, dtype: Any, has_target: bool) -> Record:
    """Return the arrays of one frame. The padding's energy is so high that it never flips."""
    code = rule.code
    stride = padded(code.n)
    all_satisfied = np.full(stride, _NEVER, dtype)
    all_satisfied[: code.n] = _sum_step(rule) * code.column_weights
    state = Record(
        channel=aligned_zeros(stride, dtype),
        sums=aligned_zeros(stride, dtype),
        rho=aligned_zeros(stride, dtype),
        energy=aligned_zeros(stride, dtype),
        all_satisfied=all_satisfied,
        stride=stride,
        x=aligned_zeros(stride, np.uint8),
        syndrome=aligned_zeros(padded(code.m), np.uint8),
        age=np.zeros(code.n, np.uint8),
        recent=np.zeros(code.n + 1, np.int32),
    )
    if _varies_by_weight(rule):
        state.votes = np.ones(stride, dtype)
        state.votes[: code.n] = by_weight(code, rule.votes, float(rule.check_weight))
        state.offsets = np.zeros(stride, dtype)
        state.offsets[: code.n] = by_weight(code, rule.offsets, 0.0)
    if has_target:
        state.target_start = stride
    return state


class _SerialFrame:
    """One frame's decoding."""

    def __init__(
        self, k: Builder, graph: Record, rule: Record, state: Record, counted: Pointer
    ) -> None:
        self.k = k
        self.graph = graph
        self.rule = rule
        self.state = state
        self.counted = counted
        self.dtype = state.energy.dtype
        self.lanes = k.vector_bytes // self.dtype.itemsize

        self.unsatisfied = k.variable(0)
        self.ones = k.variable(0)
        """The ones among the bits that are counted."""
        self.recent_count = k.variable(0)

    @contextmanager
    def _each_bit_where(self, values: Pointer, test: Callable[[Value], Value]) -> Iterator[Value]:
        """Loop over the bits whose value passes a test."""
        k = self.k
        with k.loop(0, self.state.stride, PADDING) as start:
            passed = test(values.load(start, PADDING))
            with k.ones(passed.packed()) as offset, k.when(start + offset < self.graph.n):
                yield start + offset

    def load(self, row: Pointer) -> None:
        """Start from the zero word, and flip the ones that were received."""
        k = self.k
        state = self.state
        gain = self.rule.gain.astype(self.dtype)
        with k.loop(0, state.stride, self.lanes) as bit:
            state.channel[bit] = row.load(bit, self.lanes).astype(self.dtype) * gain
            state.sums[bit] = state.all_satisfied.load(bit, self.lanes)
        self._clear(state.x, state.stride)
        self._clear(state.syndrome, self.graph.m)

        with self._each_bit_where(row, lambda samples: samples < 0) as bit:
            self._toggle(bit)
        if hasattr(state, "target_start"):
            with k.loop(0, self.graph.m) as check, k.when(row[state.target_start + check] < 0):
                self._toggle_check(check)

    def _clear(self, flags: Pointer, length: Value) -> None:
        with self.k.loop(0, length, PADDING) as start:
            flags[start] = self.k.constant(0, np.uint8, PADDING)

    def _toggle(self, bit: Value) -> None:
        graph = self.graph
        state = self.state
        change = state.x[bit].equals(0).choose(self.counted[bit], -self.counted[bit])
        self.ones.set(self.ones + change)
        state.x[bit] ^= 1
        state.channel[bit] = -state.channel[bit] - self.rule.skew
        with self.k.loop(graph.bit_starts[bit], graph.bit_starts[bit + 1]) as edge:
            self._toggle_check(graph.checks[edge])

    def _toggle_check(self, check: Value) -> None:
        graph = self.graph
        state = self.state
        healed = 2 * state.syndrome[check] - 1  # It is 1 if the check becomes satisfied, else -1.
        state.syndrome[check] ^= 1
        self.unsatisfied.set(self.unsatisfied - healed)
        change = (2 * healed * self.rule.check_weight).astype(self.dtype)
        with self.k.loop(graph.check_starts[check], graph.check_starts[check + 1]) as edge:
            state.sums[graph.bits[edge]] += change

    def _scan(self) -> Value:
        """Fill `energy`, and return the highest that flips.

        The terms are added in the order of the golden model, so that reals round alike.
        """
        k = self.k
        state = self.state
        lanes = _SCAN_VECTORS * self.lanes
        lowest = k.variable(k.constant(_NEVER, self.dtype, lanes))
        with k.loop(0, state.stride, lanes) as bit:
            checks = state.sums.load(bit, lanes)
            if hasattr(state, "votes"):
                checks = state.votes.load(bit, lanes) * checks + state.offsets.load(bit, lanes)
            energy = state.channel.load(bit, lanes) + checks + state.rho.load(bit, lanes)
            state.energy[bit] = energy
            lowest.set(lowest.min(energy))
        follows_lowest: Value = self.rule.fixed_threshold.equals(0)
        return follows_lowest.choose(lowest.reduce(Value.min) + self.rule.delta, -1)

    def step(self, iteration: Value, counter: Value) -> None:
        """Flip the enabled bits of low energy. `counter` seeds the frame's independent draws."""
        k = self.k
        rule = self.rule
        threshold = self._scan()
        with self._each_bit_where(self.state.energy, lambda energies: energies <= threshold) as bit:
            word = mix(counter + (iteration * self.graph.n + bit) * GOLDEN)
            enabled = k.variable((word >> (64 - _CHANCE_BITS)) < rule.chance)
            with k.when(rule.shared.differs(0)):
                enabled.set(rule.enables[iteration + rule.shares[bit]].differs(0))
            with k.when(enabled | (iteration < rule.random_after)):
                self._flip(bit)
        self.pass_time(rule.length)

    def _flip(self, bit: Value) -> None:
        state = self.state
        self._toggle(bit)
        # With no branch, the bit joins the list only if it is not there already.
        state.recent[self.recent_count] = bit
        self.recent_count.set(self.recent_count + state.age[bit].equals(0))
        state.age[bit] = 1

    def pass_time(self, length: Value) -> None:
        """Set the next step's momentum, and forget the flips that are over `length` steps old."""
        state = self.state
        kept = self.k.variable(0)
        with self.k.loop(0, self.recent_count) as place:
            bit = state.recent[place]
            lasts = state.age[bit] <= length  # It counts as 1 or 0 below, to save a branch.
            age = lasts.choose(state.age[bit], 0)
            state.rho[bit] = self.rule.momentum[age]
            state.age[bit] = age + lasts
            state.recent[kept] = bit
            kept.set(kept + lasts)
        self.recent_count.set(kept)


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
        number = numbers[row]
        iterations = k.variable(0)
        frame = _SerialFrame(k, graph, rule, state, results.counted)
        frame.load(rows + row * row_length)

        counter = mix(frame_counter(rule.key, number) + _FLIP_DRAWS)
        with k.repeat(lambda: (frame.unsatisfied > 0) & (iterations < rule.max_iterations)):
            leave_if_halted(k, results)
            frame.step(iterations.get(), counter)
            iterations.set(iterations + 1)
        frame.pass_time(k.constant(0))  # The next frame starts with no momentum.

        results.iterations[number] = iterations
        results.bit_errors[number] = frame.ones
        results.converged[number] = frame.unsatisfied.equals(0)
        with k.loop(0, results.kept_bits) as bit:
            results.bits[number * results.kept_bits + bit] = state.x[bit]

"""The flooding schedule, with a new frame for each lane as soon as its last one ends."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, kernel
from gdbf_sim.engines.passing.nodes import Bit, Check, Rule


@kernel
def flood(
    k: Builder, graph: Record, state: Record, chunk: Record, results: Record, *, rule: Rule
) -> None:
    """Iterate until the chunk is used up, and if it is the last, until every lane has ended.

    `beliefs` has each bit's prior, then its posterior. `decisions` has a word for each bit.
    """
    lanes = _Lanes(k, graph, state, results, rule)
    taken = k.variable(0)
    with k.repeat(lambda: k.constant(1, np.bool_)):
        with k.ones(~state.live[0] & 2**lanes.count - 1) as lane, k.when(taken < chunk.count):
            lanes.load(lane, chunk.rows + taken * chunk.stride, chunk.gain)
            state.frame[lane] = chunk.numbers[taken]
            taken.set(taken + 1)
        k.leave_if(taken.equals(chunk.count) & (chunk.last.equals(0) | state.live[0].equals(0)))
        k.leave_if(results.halt[0].differs(0))
        lanes.retire_stopped(lanes.update_checks(), chunk.limit)
        lanes.retire_correct(lanes.update_bits())


class _Lanes:
    def __init__(
        self, k: Builder, graph: Record, state: Record, results: Record, rule: Rule
    ) -> None:
        self.k, self.graph, self.state, self.results, self.rule = k, graph, state, results, rule
        self.count: int = k.vector_bytes // state.messages.dtype.itemsize

    def _ages(self) -> Value:
        ages: Value = self.state.ages.load(0, self.count)
        return ages

    def load(self, lane: Value, row: Pointer, gain: Value) -> None:
        k, state, width = self.k, self.state, self.k.vector_bytes // 4
        mine = k.constant(1, np.uint64) << lane
        with k.loop(0, self.graph.n, width) as bit:
            values = row.load(bit, width).astype(np.float32) * gain
            state.priors[bit] = self.rule.prior(k, values)
            others = state.decisions.load(bit, width) & ~mine
            state.decisions[bit] = others | (values < 0).choose(mine, 0)
        with k.loop(0, self.graph.n) as bit:
            beliefs = state.beliefs + (2 * bit * self.count + lane)
            beliefs[0] = beliefs[self.count] = state.priors[bit]
        state.live[0] |= mine
        state.ages[lane] = 0

    def update_checks(self) -> Value:
        """Returns the lanes whose decisions, from before this iteration, are no codeword."""
        k, fresh = self.k, self._ages().equals(0)
        unsatisfied = k.variable(k.constant(0, np.uint64))
        with k.loop(0, self.graph.m) as index:
            check = Check(k, self.graph, self.state, index, fresh, self.rule.neutral)
            self.rule.update(k, check)
            unsatisfied.set(unsatisfied | check.parity)
        return unsatisfied.get()

    def update_bits(self) -> Value:
        """Returns the lanes whose new decisions hold a one."""
        k, state = self.k, self.state
        nonzero = k.variable(k.constant(0, np.uint64))
        with k.loop(0, self.graph.n) as index:
            posterior, ones = self.rule.decide(k, Bit(k, self.graph, state, index, self.count))
            state.beliefs[(2 * index + 1) * self.count] = posterior
            state.decisions[index] = ones.packed()
            nonzero.set(nonzero | ones.packed())
        state.ages[0] = self._ages() + 1
        return nonzero.get()

    @contextmanager
    def _retiring(self, lanes: Value) -> Iterator[tuple[Value, Value]]:
        state = self.state
        with self.k.ones(state.live[0] & lanes) as lane:
            self.results.iterations[state.frame[lane]] = state.ages[lane]
            yield lane, state.frame[lane]
        state.live[0] &= ~lanes

    def retire_correct(self, nonzero: Value) -> None:
        """The zero word is a codeword, so its lane need not wait for the next syndrome."""
        with self._retiring(~nonzero):
            pass

    def retire_stopped(self, unsatisfied: Value, limit: Value) -> None:
        k, results = self.k, self.results
        with self._retiring(~unsatisfied | self._ages().equals(limit).packed()) as retired:
            (lane, frame), ones = retired, k.variable(0)
            with k.loop(0, self.graph.n) as bit:
                ones.set(ones + (self.state.decisions[bit] >> lane & results.counted[bit]))
            with k.loop(0, results.kept_bits) as bit:
                results.bits[frame * results.kept_bits + bit] = (
                    self.state.decisions[bit] >> lane & 1
                )
            results.bit_errors[frame] = ones
            results.converged[frame] = ~unsatisfied >> lane & 1

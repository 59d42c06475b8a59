"""An iteration updates the checks one after another, and then decides all bits.

That is flooding if the rule's bits make their posteriors when they decide. It is the layered
schedule if each check renews its bits' posteriors at once, so that the next check hears them.

Each lane of a vector holds one frame, and takes a new one as soon as that ends. The state has:

- `messages`: a vector for each edge, with what its check last sent;
- `beliefs`: two vectors for each bit, its prior and then its posterior;
- `decisions`: a word for each bit, with one bit for each lane;
- `live`: a word with a bit for each lane that holds a frame;
- `ages` and `frame`: each lane's iterations so far, and the number of its frame;
- `factor`: what a normalised rule multiplies its messages by.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gdbf_sim.engines.halting import leave_if_halted
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, kernel
from gdbf_sim.engines.passing.nodes import MessageRule, PassingBit, PassingCheck


@kernel
def iterate(
    k: Builder, graph: Record, state: Record, chunk: Record, results: Record, *, rule: MessageRule
) -> None:
    """Iterate until the chunk is used up, and if it is the last, until every lane has ended."""
    lanes = _Lanes(k, graph, state, results, rule)
    taken = k.variable(0)
    with k.forever():
        with k.ones(lanes.idle()) as lane, k.when(taken < chunk.count):
            lanes.load(lane, chunk.rows + taken * chunk.stride, chunk.gain)
            state.frame[lane] = chunk.numbers[taken]
            taken.set(taken + 1)

        used_up = taken.equals(chunk.count)
        may_leave = chunk.last.equals(0) | state.live[0].equals(0)
        k.leave_if(used_up & may_leave)
        leave_if_halted(k, results)

        unsatisfied = lanes.update_checks()
        lanes.retire_stopped(unsatisfied, chunk.limit)
        nonzero = lanes.update_bits()
        lanes.retire_correct(nonzero)


class _Lanes:
    """The frames in flight. A set of lanes is a word with one bit for each."""

    def __init__(
        self, k: Builder, graph: Record, state: Record, results: Record, rule: MessageRule
    ) -> None:
        self.k = k
        self.graph = graph
        self.state = state
        self.results = results
        self.rule = rule
        self.count: int = k.vector_bytes // state.messages.dtype.itemsize

    def _ages(self) -> Value:
        ages: Value = self.state.ages.load(0, self.count)
        return ages

    def idle(self) -> Value:
        """Return the lanes that hold no frame."""
        idle: Value = ~self.state.live[0] & ((1 << self.count) - 1)
        return idle

    def load(self, lane: Value, row: Pointer, gain: Value) -> None:
        """Start the frame of `row` in a lane."""
        k = self.k
        state = self.state
        width = k.vector_bytes // np.dtype(np.float32).itemsize
        this_lane = k.constant(1, np.uint64) << lane
        with k.loop(0, self.graph.n, width) as bit:
            values = row.load(bit, width).astype(np.float32) * gain
            state.priors[bit] = self.rule.prior(k, values)
            other_lanes = state.decisions.load(bit, width) & ~this_lane
            state.decisions[bit] = other_lanes | (values < 0).choose(this_lane, 0)

        with k.loop(0, self.graph.n) as bit:
            beliefs = state.beliefs + (2 * bit * self.count + lane)
            prior = state.priors[bit]
            beliefs[0] = prior
            beliefs[self.count] = prior  # The posterior starts as the prior.
        state.live[0] |= this_lane
        state.ages[lane] = 0

    def update_checks(self) -> Value:
        """Update the checks. Return the lanes whose decisions so far are no codeword."""
        k = self.k
        fresh = self._ages().equals(0)
        unsatisfied = k.variable(k.constant(0, np.uint64))
        with k.loop(0, self.graph.m) as index:
            check = PassingCheck(k, self.graph, self.state, index, fresh, self.rule.neutral)
            self.rule.update(k, check)
            unsatisfied.set(unsatisfied | check.parity)
        return unsatisfied.get()

    def update_bits(self) -> Value:
        """Update the bits. Return the lanes whose new decisions hold a one."""
        k = self.k
        state = self.state
        nonzero = k.variable(k.constant(0, np.uint64))
        with k.loop(0, self.graph.n) as index:
            bit = PassingBit(k, self.graph, state, index, self.count)
            posterior, is_one = self.rule.decide(k, bit)
            state.beliefs[(2 * index + 1) * self.count] = posterior
            state.decisions[index] = is_one.packed()
            nonzero.set(nonzero | is_one.packed())
        state.ages[0] = self._ages() + 1
        return nonzero.get()

    @contextmanager
    def _retiring(self, lanes: Value) -> Iterator[tuple[Value, Value]]:
        """Report the iterations of these lanes and free them. Loop over each lane and its frame."""
        state = self.state
        with self.k.ones(state.live[0] & lanes) as lane:
            self.results.iterations[state.frame[lane]] = state.ages[lane]
            yield lane, state.frame[lane]
        state.live[0] &= ~lanes

    def retire_correct(self, nonzero: Value) -> None:
        """End the frames that are the zero word. As a codeword, it need not wait for a syndrome."""
        with self._retiring(~nonzero):
            pass

    def retire_stopped(self, unsatisfied: Value, limit: Value) -> None:
        """End the frames that are a codeword or have run for `limit` iterations."""
        k = self.k
        results = self.results
        decisions = self.state.decisions
        stopped = ~unsatisfied | self._ages().equals(limit).packed()
        with self._retiring(stopped) as (lane, frame):
            ones = k.variable(0)
            with k.loop(0, self.graph.n) as bit:
                ones.set(ones + ((decisions[bit] >> lane) & results.counted[bit]))
            with k.loop(0, results.kept_bits) as bit:
                results.bits[frame * results.kept_bits + bit] = (decisions[bit] >> lane) & 1
            results.bit_errors[frame] = ones
            results.converged[frame] = (~unsatisfied >> lane) & 1

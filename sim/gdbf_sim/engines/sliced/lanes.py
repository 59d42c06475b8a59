"""The life of a lane: it takes a frame, steps until that ends, reports it, and takes another."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from gdbf_sim.engines.halting import leave_if_halted
from gdbf_sim.engines.jit import Builder, Record, Value, kernel
from gdbf_sim.engines.sliced import refill
from gdbf_sim.engines.sliced.layout import WORD_LANES, LaneOffsets

_UNROLL = 8


@kernel
def run(
    k: Builder,
    graph: Record,
    state: Record,
    step: Record,
    chunk: Record,
    results: Record,
    *,
    magnitude_bits: int,
) -> None:
    """Step until the chunk is used up and no more than `chunk.may_remain` lanes are live.

    `step` has the three kernels of a step, and the `limit` on a frame's steps.
    """
    lanes = _SlicedLanes(k, graph, state, results)
    with k.forever():
        if hasattr(chunk, "rows"):
            refill.from_rows(k, graph, state, chunk, magnitude_bits)
        else:
            refill.from_errors(k, graph, state, chunk)
        used_up = chunk.taken[0].equals(chunk.count)
        k.leave_if(used_up & (lanes.live_count() <= chunk.may_remain))
        leave_if_halted(k, results)

        step.find_syndrome()
        lanes.retire_stopped(step.limit)
        step.prepare()
        step.flip()

        state.now[0] += 1
        state.fresh[0] = k.constant(0, np.uint64, lanes.words)
        if not hasattr(state, "target"):
            lanes.retire_correct()


def ages_of(state: Record, first_lane: Value, count: int) -> Value:
    """Return the steps taken in some consecutive lanes. It is right also when `born` wraps."""
    now: Value = state.now[0]
    born: Value = state.born.load(first_lane, count)
    return now.astype(np.uint32) - born


class _SlicedLanes:
    """The frames in flight. One lane goes by its word of a plane and its place in that word."""

    def __init__(self, k: Builder, graph: Record, state: Record, results: Record) -> None:
        self.k = k
        self.graph = graph
        self.state = state
        self.results = results
        self.words = k.vector_words

    def live_count(self) -> Value:
        count = self.k.constant(0)
        for word in range(self.words):
            count += self.state.live[word].count_ones()
        return count

    @contextmanager
    def _retiring(self, word: Value, lanes: Value) -> Iterator[tuple[Value, Value]]:
        """Free these lanes and report their iterations. Loop over each one's place and frame."""
        state = self.state
        state.live[word] &= ~lanes
        with self.k.ones(lanes) as place:
            frame = state.frame[word * WORD_LANES + place]
            self.results.iterations[frame] = state.now[0] - state.born[word * WORD_LANES + place]
            yield place, frame

    def retire_correct(self) -> None:
        """End the frames that are the zero word.

        Nearly all frames end here, and need no syndrome, no count of their ones and no clearing.
        """
        with self.k.loop(0, self.words) as word:
            correct = self.state.live[word] & ~self.state.nonzero[word]
            with self._retiring(word, correct):
                pass

    def retire_stopped(self, limit: Value) -> None:
        """End the frames that are a codeword or out of iterations. Their lanes skip this step."""
        k = self.k
        state = self.state
        any_stopped = k.variable(k.constant(0, np.uint64))
        with k.loop(0, self.words) as word:
            late = ages_of(state, word * WORD_LANES, WORD_LANES).equals(limit).packed()
            state.stopped[word] = state.live[word] & (late | ~state.unsatisfied[word])
            any_stopped.set(any_stopped | state.stopped[word])
            with self._retiring(word, state.stopped[word]) as (place, frame):
                self._report(word, place, frame)

        # The next frame needs a lane whose decisions are zero.
        with k.when(any_stopped.differs(0)):
            staying = ~state.stopped.load(0, self.words)
            with k.loop(0, self.graph.n * self.words, self.words) as offset:
                state.x[offset] = state.x.load(offset, self.words) & staying

    def _report(self, word: Value, place: Value, frame: Value) -> None:
        results = self.results
        results.converged[frame] = (~self.state.unsatisfied[word] >> place) & 1

        x = self.state.x + word
        placement = LaneOffsets(self.graph, self.state.now[0] - results.iterations[frame])

        def decision(sample: Value) -> Value:
            bit: Value = (x[placement.bit(sample)] >> place) & 1
            return bit

        # Only a frame that arrived clean can be the zero word here, so the others need no count.
        results.bit_errors[frame] = results.iterations[frame] > 0
        with self.k.when(results.count.differs(0) | results.iterations[frame].equals(0)):
            self._count_ones(decision, frame)
        self._keep_bits(decision, frame)

    def _count_ones(self, decision: Callable[[Value], Value], frame: Value) -> None:
        ones = self.k.variable(0)
        with self.k.loop(0, self.graph.samples) as sample:
            ones.set(ones + (decision(sample) & self.results.counted[sample]))
        self.results.bit_errors[frame] = ones

    def _keep_bits(self, decision: Callable[[Value], Value], frame: Value) -> None:
        kept = self.results.bits + frame * self.results.kept_bits
        for sample in self.k.unrolled(self.k.constant(0), self.results.kept_bits, 1, _UNROLL):
            kept[sample] = decision(sample)

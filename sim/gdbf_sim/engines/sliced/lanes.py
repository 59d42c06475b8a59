"""The life of a lane: it takes a frame, steps until that ends, reports it, and takes another."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from gdbf_sim.engines.halting import leave_if_halted
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, kernel
from gdbf_sim.engines.sliced import refill
from gdbf_sim.engines.sliced.layout import WORD_LANES
from gdbf_sim.engines.sliced.logic import select

_UNROLL = 8


@kernel
def run(
    k: Builder,
    graph: Record,
    state: Record,
    rule: Record,
    chunk: Record,
    results: Record,
    find_syndrome: Callable[[], None],
    flip_step: Callable[[], None],
    *,
    magnitude_bits: int,
) -> None:
    """Step until the chunk is used up and no more than `chunk.may_remain` lanes are live."""
    lanes = _SlicedLanes(k, graph, state, rule, results)
    with k.forever():
        if hasattr(chunk, "rows"):
            refill.from_rows(k, graph, state, chunk, magnitude_bits)
        else:
            refill.from_errors(k, graph, state, chunk)
        used_up = chunk.taken[0].equals(chunk.count)
        k.leave_if(used_up & (lanes.live_count() <= chunk.may_remain))
        leave_if_halted(k, results)

        find_syndrome()
        lanes.retire_stopped()
        lanes.remember()
        with k.when(rule.randomised.differs(0)):
            lanes.move_window()
        flip_step()

        state.now[0] += 1
        state.fresh[0] = k.constant(0, np.uint64, lanes.words)
        if not hasattr(state, "target"):
            lanes.retire_correct()


class _SlicedLanes:
    """The frames in flight. One lane goes by its word of a plane and its place in that word."""

    def __init__(
        self, k: Builder, graph: Record, state: Record, rule: Record, results: Record
    ) -> None:
        self.k = k
        self.graph = graph
        self.state = state
        self.rule = rule
        self.results = results
        self.words = k.vector_words

    def live_count(self) -> Value:
        count = self.k.constant(0)
        for word in range(self.words):
            count += self.state.live[word].count_ones()
        return count

    def _ages(self, word: Value) -> Value:
        """Return the steps taken in each of a word's lanes. It is right also when `now` wraps."""
        now: Value = self.state.now[0]
        born: Value = self.state.born.load(word * WORD_LANES, WORD_LANES)
        return now.astype(np.uint32) - born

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

    def retire_stopped(self) -> None:
        """End the frames that are a codeword or out of iterations. Their lanes skip this step."""
        k = self.k
        state = self.state
        any_stopped = k.variable(k.constant(0, np.uint64))
        with k.loop(0, self.words) as word:
            late = self._ages(word).equals(self.rule.max_iterations).packed()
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
        # Only a frame that arrived clean can be the zero word here, so the others need no count.
        results.bit_errors[frame] = results.iterations[frame] > 0
        with self.k.when(results.count.differs(0) | results.iterations[frame].equals(0)):
            self._count_ones(self.state.x + word, place, frame)
        self._keep_bits(self.state.x + word, place, frame)

    def _count_ones(self, x: Pointer, place: Value, frame: Value) -> None:
        ones = self.k.variable(0)
        with self.k.loop(0, self.graph.n) as bit:
            ones.set(ones + ((x[self.graph.offsets[bit]] >> place) & self.results.counted[bit]))
        self.results.bit_errors[frame] = ones

    def _keep_bits(self, x: Pointer, place: Value, frame: Value) -> None:
        kept = self.results.bits + frame * self.results.kept_bits
        for bit in self.k.unrolled(self.k.constant(0), self.results.kept_bits, 1, _UNROLL):
            kept[bit] = (x[self.graph.offsets[bit]] >> place) & 1

    def remember(self) -> None:
        """Shift `remembered`, whose plane i has the lanes that held their frame i + 1 steps ago."""
        words = self.words
        remembered = self.state.remembered
        old = ~self.state.fresh.load(0, words)
        with self.k.loop((self.rule.history - 1) * words, 0, -words) as offset:
            remembered[offset] = remembered.load(offset - words, words) & old
        remembered[0] = old

    def move_window(self) -> None:
        """Shift the flip enables along by one step.

        Plane j of `window` has each lane's enables[age + j]. `enabled` is the same, but has all
        ones in the lanes that have not yet reached `random_after`.
        """
        k = self.k
        state = self.state
        words = self.words
        self._append_enables()

        fresh = state.fresh.load(0, words)
        certain = state.certain.load(0, words)
        with k.loop(0, self.rule.window) as place:
            at_age_zero = (-self.rule.enables[place]).astype(np.uint64).spread(words)
            moved = select(fresh, at_age_zero, state.window.load((place + 1) * words, words))
            state.window[place * words] = moved
            state.enabled[place * words] = moved | certain

    def _append_enables(self) -> None:
        """Put each lane's newest enable in the plane past the window's end, and set `certain`."""
        k = self.k
        state = self.state
        rule = self.rule
        last = rule.window - 1
        with k.loop(0, self.words) as word:
            ages = self._ages(word)
            state.certain[word] = (ages < rule.random_after).packed()
            state.ages[0] = ages.min(rule.max_iterations)  # An idle lane's age has no bound.
            with k.loop(0, WORD_LANES, _UNROLL) as start:
                for lane in range(_UNROLL):
                    newest = rule.enables + last
                    age = (state.ages + start)[lane]
                    (state.entering + start)[lane] = newest[age]
            entering = state.entering.load(0, WORD_LANES).differs(0).packed()
            state.window[rule.window * self.words + word] = entering

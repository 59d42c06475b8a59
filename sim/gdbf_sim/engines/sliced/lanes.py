"""The life of a lane: take a frame, step until it ends, report it, take another."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, kernel
from gdbf_sim.engines.sliced import refill
from gdbf_sim.engines.sliced.logic import select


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
    lanes = _Lanes(k, graph, state, rule, results)
    with k.repeat(lambda: k.constant(1, np.bool_)):
        if hasattr(chunk, "rows"):
            refill.from_rows(k, graph, state, chunk, magnitude_bits)
        else:
            refill.from_errors(k, graph, state, chunk)
        k.leave_if(chunk.taken[0].equals(chunk.count) & (lanes.live_count() <= chunk.may_remain))
        k.leave_if(results.halt[0].differs(0))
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


class _Lanes:
    def __init__(
        self, k: Builder, graph: Record, state: Record, rule: Record, results: Record
    ) -> None:
        self.k, self.graph, self.state, self.rule, self.results = k, graph, state, rule, results
        self.words = k.vector_bytes // 8

    def live_count(self) -> Value:
        counts = (self.state.live[word].count_ones() for word in range(self.words))
        return sum(counts, self.k.constant(0))

    def _ages(self, word: Value) -> Value:
        """The steps taken in each of a word's lanes, right also when the clock wraps."""
        now: Value = self.state.now[0]
        born: Value = self.state.born.load(word * 64, 64)
        return now.astype(np.uint32) - born

    @contextmanager
    def _retiring(self, word: Value, lanes: Value) -> Iterator[tuple[Value, Value]]:
        """Frees the lanes and reports their iterations; gives each one's place and frame."""
        state = self.state
        state.live[word] &= ~lanes
        with self.k.ones(lanes) as place:
            frame = state.frame[word * 64 + place]
            self.results.iterations[frame] = state.now[0] - state.born[word * 64 + place]
            yield place, frame

    def retire_correct(self) -> None:
        """Nearly all frames end here: the zero word needs no syndrome, no count and no clearing."""
        state = self.state
        with (
            self.k.loop(0, self.words) as word,
            self._retiring(word, state.live[word] & ~state.nonzero[word]),
        ):
            pass

    def retire_stopped(self) -> None:
        """Frames that are a codeword or out of iterations. Their lanes sit out this step."""
        k, state, results = self.k, self.state, self.results
        anywhere = k.variable(k.constant(0, np.uint64))
        with k.loop(0, self.words) as word:
            late = self._ages(word).equals(self.rule.max_iterations).packed()
            state.stopped[word] = state.live[word] & (late | ~state.unsatisfied[word])
            anywhere.set(anywhere | state.stopped[word])
            with self._retiring(word, state.stopped[word]) as (place, frame):
                results.converged[frame] = ~state.unsatisfied[word] >> place & 1
                # Only a frame that arrived clean can be the zero word here.
                results.bit_errors[frame] = results.iterations[frame] > 0
                with k.when(results.count.differs(0) | results.iterations[frame].equals(0)):
                    self._count_ones(state.x + word, place, frame)
                self._keep_bits(state.x + word, place, frame)
        with k.when(anywhere.differs(0)):
            staying = ~state.stopped.load(0, self.words)
            with k.loop(0, self.graph.n * self.words, self.words) as offset:
                state.x[offset] = state.x.load(offset, self.words) & staying

    def _keep_bits(self, x: Pointer, place: Value, frame: Value) -> None:
        kept = self.results.bits + frame * self.results.kept_bits
        for bit in self.k.unrolled(self.k.constant(0), self.results.kept_bits, 1, 8):
            kept[bit] = x[self.graph.offsets[bit]] >> place & 1

    def _count_ones(self, x: Pointer, place: Value, frame: Value) -> None:
        ones = self.k.variable(0)
        with self.k.loop(0, self.graph.n) as bit:
            ones.set(ones + (x[self.graph.offsets[bit]] >> place & self.results.counted[bit]))
        self.results.bit_errors[frame] = ones

    def remember(self) -> None:
        """Plane i of `remembered` has the lanes whose frame was there i + 1 steps ago."""
        state, words = self.state, self.words
        old = ~state.fresh.load(0, words)
        with self.k.loop((self.rule.history - 1) * words, 0, -words) as place:
            state.remembered[place] = state.remembered.load(place - words, words) & old
        state.remembered[0] = old

    def move_window(self) -> None:
        """Plane j of `window` has each lane's enables[age + j]; `enabled` adds `random_after`."""
        k, state, rule, words = self.k, self.state, self.rule, self.words
        last = rule.window - 1
        with k.loop(0, words) as word:
            ages = self._ages(word)
            state.certain[word] = (ages < rule.random_after).packed()
            state.ages[0] = ages.min(rule.max_iterations)  # An idle lane's age has no bound.
            with k.loop(0, 64, 8) as start:
                for lane in range(8):
                    (state.entering + start)[lane] = (rule.enables + last)[
                        (state.ages + start)[lane]
                    ]
            state.window[rule.window * words + word] = (
                state.entering.load(0, 64).differs(0).packed()
            )
        fresh, certain = state.fresh.load(0, words), state.certain.load(0, words)
        with k.loop(0, rule.window) as place:
            first = (-rule.enables[place]).astype(np.uint64).spread(words)
            moved = select(fresh, first, state.window.load((place + 1) * words, words))
            state.window[place * words] = moved
            state.enabled[place * words] = moved | certain

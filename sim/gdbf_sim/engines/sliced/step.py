"""The two kernels that are specialised: the syndrome, and one flip step of every lane."""

from functools import reduce

import numpy as np

from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, Variable, kernel
from gdbf_sim.engines.sliced import logic
from gdbf_sim.engines.sliced.logic import Number
from gdbf_sim.engines.sliced.scoring import Scoring

_UNROLL = 4


@kernel
def find_syndrome(k: Builder, graph: Record, state: Record, *, degrees: tuple[int, ...]) -> None:
    """Sets `syndrome`, and in `unsatisfied` the lanes where it is not zero."""
    words = k.vector_bytes // 8
    zero = k.constant(0, np.uint64, words)
    unsatisfied, edge = k.variable(zero), k.variable(0)
    for group, degree in enumerate(degrees):
        with k.loop(graph.check_groups[group], graph.check_groups[group + 1], words) as check:
            bits = (state.x.load((graph.bits + edge)[i], words) for i in range(degree))
            target = state.target.load(check, words) if hasattr(state, "target") else zero
            parity = reduce(Value.__xor__, bits, target)
            state.syndrome[check] = parity
            unsatisfied.set(unsatisfied | parity)
            edge.set(edge + degree)
    state.unsatisfied[0] = unsatisfied


@kernel
def flip_step(k: Builder, graph: Record, state: Record, *, scoring: Scoring) -> None:
    """Flips bits in the `live` lanes, and sets in `nonzero` the lanes that still hold a one."""
    step = _Step(k, graph, state, scoring)
    best = [k.variable(step.zero) for _ in range(scoring.width)]
    with k.loop(0, graph.block_count) as block:
        top = step.rank(block)
        for variable, plane in zip(best, logic.maximum(top, [*best]), strict=True):
            variable.set(plane)
    step.flip([variable.get() for variable in best])


class _Step:
    """The highest score is found a block at a time, and in each a digit at a time from the top.

    The flips of the step before reach `disagrees` only now, while its planes are at hand.
    """

    def __init__(self, k: Builder, graph: Record, state: Record, scoring: Scoring) -> None:
        self.k, self.graph, self.state, self.scoring = k, graph, state, scoring
        self.words = k.vector_bytes // 8
        self.zero = k.constant(0, np.uint64, self.words)
        ring = scoring.history
        self.history = [
            state.history + (state.now[0] + ring - age) % ring * state.pitch
            for age in range(1, ring + 1)
        ]
        self.flips = self.history[-1]  # The oldest flips make way for this step's.

    def _load(self, planes: Pointer, count: int) -> Number:
        return [planes.load(place * self.words, self.words) for place in range(count)]

    def _store(self, planes: Pointer, number: Number) -> None:
        for place, plane in enumerate(number):
            planes[place * self.words] = plane

    def _digits(self) -> list[tuple[slice, int]]:
        """Each digit's bits and greatest value, highest digit first."""
        width, highest = self.scoring.width, self.scoring.highest
        low = max(0, width - 3)
        low += highest >> low > 5
        lower = [slice(max(0, stop - 2), stop) for stop in range(low, 0, -2)]
        rest = [(bits, 2 ** (bits.stop - bits.start) - 1) for bits in lower]
        return [(slice(low, width), highest >> low), *rest]

    def _note(self, covered: list[Variable], digit: Number) -> None:
        for value, seen in enumerate(covered, 1):
            seen.set(seen | logic.covers(digit, value))

    def rank(self, block: Value) -> Number:
        """Score a block's bits, and return the highest score among them."""
        k, scoring, words, width = self.k, self.scoring, self.words, self.scoring.width
        start, stop = self.graph.block_starts[block], self.graph.block_starts[block + 1]
        only_top = scoring.flips == "top"
        # With no margin a block's leaders stand in for its scores, so all blocks share one place.
        scores = self.state.scores + -start * width if only_top else self.state.scores
        (bits, most), *lower = self._digits()
        covered = [k.variable(self.zero) for _ in range(most)]
        for degree in scoring.degrees:
            with k.when(self.graph.block_degrees[block].equals(degree)):
                edge = k.variable(self.graph.block_edges[block])
                remembered = self._load(self.state.remembered, scoring.history)
                with k.loop(start, stop, words) as bit:
                    score = self._score(bit, self.graph.checks + edge, degree, remembered)
                    self._store(scores + bit * width, score)
                    self._note(covered, score[bits])
                    edge.set(edge + degree)
        if scoring.flips == "above":
            return [self.zero] * width

        lacking = digit = logic.greatest_inverted(covered, ~self.zero)
        # An empty last digit leaves in `flips` the bits that lead in all the others.
        for following, most in [*lower, (slice(0), 0)] if only_top else lower:
            covered = [k.variable(self.zero) for _ in range(most)]
            for bit in k.unrolled(start, stop, words, _UNROLL):
                score = self._load(scores + bit * width, width)
                leads = ~self.zero if bits.stop == width else self.flips.load(bit, words)
                leads = logic.reaching(leads, score[bits], digit)
                if only_top or following.start:
                    self.flips[bit] = leads
                self._note(covered, [plane & leads for plane in score[following]])
            bits = following
            digit = logic.greatest_inverted(covered, ~self.zero)
            lacking = digit + lacking
        top = [~plane for plane in lacking]
        self._store(self.state.block_tops + block * width * words, top)
        return top

    def _score(self, bit: Value, checks: Pointer, degree: int, remembered: Number) -> Number:
        state, words, soft = self.state, self.words, self.scoring.magnitude_bits
        flipped = [
            p.load(bit, words) & lanes for p, lanes in zip(self.history, remembered, strict=True)
        ]
        disagrees = state.disagrees.load(bit, words) & remembered[0] ^ flipped[0]
        if self.scoring.disagreement:
            state.disagrees[bit] = disagrees
        return self.scoring.score(
            [state.syndrome.load(checks[i], words) for i in range(degree)],
            disagrees,
            self._load(state.channel + bit * soft, soft),
            flipped,
            self.zero,
        )

    def flip(self, best: Number) -> None:
        k, state, words, width = self.k, self.state, self.words, self.scoring.width
        only_top = self.scoring.flips == "top"
        live, nonzero = state.live.load(0, words), k.variable(self.zero)
        threshold = [self.zero - (state.margin >> place & 1) for place in range(width)]
        if self.scoring.flips == "near top":
            threshold = logic.less_down_to_zero(best, threshold, self.zero)
        # Read from memory at each use, since the registers cannot hold these too.
        self._store(state.changes, logic.changes(threshold))
        # Backwards, because the last blocks are still in the cache and the first are needed next.
        with k.loop(self.graph.block_count - 1, -1, -1) as block:
            start, stop = self.graph.block_starts[block], self.graph.block_starts[block + 1]
            lanes = live
            if only_top:
                top = self._load(state.block_tops + block * width * words, width)
                lanes = logic.reaching(live, top, [~plane for plane in best])
            index = k.variable(self.graph.block_bits[block + 1])
            for bit in k.unrolled(stop - words, start - words, -words, _UNROLL if only_top else 1):
                index.set(index - 1)
                if only_top:
                    flips = self.flips.load(bit, words) & lanes
                else:
                    score = self._load(state.scores + bit * width, width)
                    changes = self._load(state.changes, width)
                    flips = logic.at_least(score, threshold, changes) & lanes
                if self.scoring.randomised:
                    flips &= state.enabled.load(state.shares[index], words)
                self.flips[bit] = flips
                x = state.x.load(bit, words) ^ flips
                state.x[bit] = x
                nonzero.set(nonzero | x)
        state.nonzero[0] = nonzero

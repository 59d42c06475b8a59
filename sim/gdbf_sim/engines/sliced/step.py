"""One flip step of the paper's rule in every lane.

The highest score is found a block at a time, and in each block a digit at a time from the top. A
digit is a few bits of a score. One pass over the block notes which values its digits cover, which
gives the greatest of them. The bits that have that digit lead, and only they count in the pass for
the next digit.
"""

from typing import NamedTuple

import numpy as np

from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, Variable, kernel
from gdbf_sim.engines.sliced import logic
from gdbf_sim.engines.sliced.logic import Number
from gdbf_sim.engines.sliced.scoring import SlicedScoring

_UNROLL = 4
_DIGIT_BITS = 2
_GREATEST_TOP_DIGIT = 5
"""The top digit takes one more bit if it then stays within this. Each value needs a register."""


@kernel
def flip_step(k: Builder, graph: Record, state: Record, *, scoring: SlicedScoring) -> None:
    """Flip bits in the `live` lanes, and set in `nonzero` the lanes that still hold a one."""
    step = _BlockStep(k, graph, state, scoring)
    best = [k.variable(step.zero) for _ in range(scoring.width)]
    with k.loop(0, graph.block_count) as block:
        logic.raise_to(best, step.rank(block))
    step.flip([variable.get() for variable in best])


class _Digit(NamedTuple):
    bits: slice
    greatest: int


_EMPTY_DIGIT = _Digit(slice(0, 0), greatest=0)


def _digits(scoring: SlicedScoring) -> list[_Digit]:
    """Cut a score into digits, the highest first."""
    split = max(0, scoring.width - (_DIGIT_BITS + 1))
    if (scoring.highest >> split) > _GREATEST_TOP_DIGIT:
        split += 1
    digits = [_Digit(slice(split, scoring.width), scoring.highest >> split)]
    for stop in range(split, 0, -_DIGIT_BITS):
        start = max(0, stop - _DIGIT_BITS)
        digits.append(_Digit(slice(start, stop), (1 << (stop - start)) - 1))
    return digits


class _Block(NamedTuple):
    """A block that is being ranked: the offsets of its bits, and the array of their scores."""

    number: Value
    start: Value
    stop: Value
    scores: Pointer


class _BlockStep:
    """The two passes over the blocks. A bit goes by its offset.

    The flips of the step before reach `disagrees` only now, while its planes are at hand.
    """

    def __init__(self, k: Builder, graph: Record, state: Record, scoring: SlicedScoring) -> None:
        self.k = k
        self.graph = graph
        self.state = state
        self.scoring = scoring
        self.words = k.vector_words
        self.width = scoring.width
        self.zero = k.constant(0, np.uint64, self.words)
        self.only_top = scoring.flips == "top"

        ring = scoring.history
        self.history = []
        """The flips of each earlier step, the newest first."""
        for age in range(1, ring + 1):
            slot = (state.now[0] + ring - age) % ring
            self.history.append(state.history + slot * state.pitch)
        self.flips = self.history[-1]
        """The oldest flips make way for the bits that lead, and then for this step's flips."""

    def _load(self, planes: Pointer, count: int) -> Number:
        return [planes.load(place * self.words, self.words) for place in range(count)]

    def _store(self, planes: Pointer, number: Number) -> None:
        for place, plane in enumerate(number):
            planes[place * self.words] = plane

    def _block_top(self, block: Value) -> Pointer:
        planes: Pointer = self.state.block_tops + block * self.width * self.words
        return planes

    def _nothing_covered(self, digit: _Digit) -> list[Variable]:
        """Return a variable for each value of a digit, for the lanes where a bit covers it."""
        return [self.k.variable(self.zero) for _ in range(digit.greatest)]

    def _note_covered(self, covered: list[Variable], digit: Number) -> None:
        for value, lanes in enumerate(covered, 1):
            lanes.set(lanes | logic.covers(digit, value))

    def rank(self, number: Value) -> Number:
        """Score a block's bits, and return the highest score among them."""
        start = self.graph.block_starts[number]
        stop = self.graph.block_starts[number + 1]
        scores = self.state.scores
        if self.only_top:
            # A block's leaders stand in for its scores, so all blocks share one place.
            scores += -start * self.width
        block = _Block(number, start, stop, scores)

        digit, *lower_digits = _digits(self.scoring)
        covered = self._score_block(block, digit)
        if self.scoring.flips == "above":
            return [self.zero] * self.width  # The threshold is fixed, and needs no top.

        if self.only_top:
            lower_digits.append(_EMPTY_DIGIT)  # Its pass leaves the bits that lead in all digits.
        inverted_digit = logic.greatest_inverted(covered, ~self.zero)
        inverted_top = inverted_digit
        for next_digit in lower_digits:
            covered = self._narrow_leaders(block, digit, inverted_digit, next_digit)
            digit = next_digit
            inverted_digit = logic.greatest_inverted(covered, ~self.zero)
            inverted_top = inverted_digit + inverted_top

        top = [~plane for plane in inverted_top]
        self._store(self._block_top(number), top)
        return top

    def _score_block(self, block: _Block, top_digit: _Digit) -> list[Variable]:
        """Store a block's scores, and return what their top digits cover."""
        k = self.k
        covered = self._nothing_covered(top_digit)
        for degree in self.scoring.degrees:
            with k.when(self.graph.block_degrees[block.number].equals(degree)):
                edge = k.variable(self.graph.block_edges[block.number])
                remembered = self._load(self.state.remembered, self.scoring.history)
                with k.loop(block.start, block.stop, self.words) as bit:
                    score = self._score(bit, self.graph.checks + edge, degree, remembered)
                    self._store(block.scores + bit * self.width, score)
                    self._note_covered(covered, score[top_digit.bits])
                    edge.set(edge + degree)
        return covered

    def _score(self, bit: Value, offsets: Pointer, degree: int, remembered: Number) -> Number:
        """Return a bit's score, given its checks' offsets. A lane's earlier frames do not count."""
        state = self.state
        words = self.words
        flipped = [
            flips.load(bit, words) & lanes
            for flips, lanes in zip(self.history, remembered, strict=True)
        ]
        disagrees = (state.disagrees.load(bit, words) & remembered[0]) ^ flipped[0]
        if self.scoring.disagreement:
            state.disagrees[bit] = disagrees

        checks = [state.syndrome.load(offsets[edge], words) for edge in range(degree)]
        magnitude_bits = self.scoring.magnitude_bits
        channel = self._load(state.channel + bit * magnitude_bits, magnitude_bits)
        return self.scoring.score(checks, disagrees, channel, flipped, self.zero)

    def _narrow_leaders(
        self, block: _Block, digit: _Digit, inverted_greatest: Number, next_digit: _Digit
    ) -> list[Variable]:
        """Keep the leaders whose `digit` is the greatest, and return what their next one covers."""
        is_top_digit = digit.bits.stop == self.width
        leaders_are_read = self.only_top or next_digit.bits.start > 0
        covered = self._nothing_covered(next_digit)
        for bit in self.k.unrolled(block.start, block.stop, self.words, _UNROLL):
            score = self._load(block.scores + bit * self.width, self.width)
            leads = ~self.zero if is_top_digit else self.flips.load(bit, self.words)
            leads = logic.reaching(leads, score[digit.bits], inverted_greatest)
            if leaders_are_read:
                self.flips[bit] = leads
            self._note_covered(covered, [plane & leads for plane in score[next_digit.bits]])
        return covered

    def flip(self, best: Number) -> None:
        """Flip the enabled bits that the highest score, `best`, selects."""
        k = self.k
        state = self.state
        words = self.words
        live = state.live.load(0, words)
        nonzero = k.variable(self.zero)
        threshold = self._threshold(best)
        # These are read from memory at each use, since the registers cannot hold them too.
        self._store(state.changes, logic.changes(threshold))

        # Backwards, because the last blocks are still in the cache and the first are needed next.
        with k.loop(self.graph.block_count - 1, -1, -1) as block:
            start = self.graph.block_starts[block]
            stop = self.graph.block_starts[block + 1]
            lanes = live
            if self.only_top:
                top = self._load(self._block_top(block), self.width)
                lanes = logic.reaching(live, top, [~plane for plane in best])

            index = k.variable(self.graph.block_bits[block + 1])
            copies = _UNROLL if self.only_top else 1
            for bit in k.unrolled(stop - words, start - words, -words, copies):
                index.set(index - 1)
                flips = self._selected(bit, threshold) & lanes
                if self.scoring.randomised:
                    flips &= state.enabled.load(state.shares[index], words)
                self.flips[bit] = flips
                x = state.x.load(bit, words) ^ flips
                state.x[bit] = x
                nonzero.set(nonzero | x)
        state.nonzero[0] = nonzero

    def _threshold(self, best: Number) -> Number:
        """Return the least score that flips, where there is a margin."""
        margin = logic.spread(self.state.margin, self.width, self.zero)
        if self.scoring.flips == "near top":
            return logic.less_down_to_zero(best, margin, self.zero)
        return margin

    def _selected(self, bit: Value, threshold: Number) -> Value:
        """Return the lanes where a bit leads its block, or with a margin reaches the threshold."""
        if self.only_top:
            leads: Value = self.flips.load(bit, self.words)
            return leads
        score = self._load(self.state.scores + bit * self.width, self.width)
        changes = self._load(self.state.changes, self.width)
        return logic.at_least(score, threshold, changes)

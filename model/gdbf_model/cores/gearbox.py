"""Regrouping the items of a frame from words of one width into words of another.

A gearbox holds the items that have come in, and makes one *move* on each clock: it takes the next
few items, and either drops them or puts them into the word that it is filling. Every frame has the
same moves, so they are planned once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import gcd
from typing import NamedTuple

from gdbf_model.integers import ceil_div

ZERO = -1
"""The source of an output item that is 0, and comes from no input item."""


class Move(NamedTuple):
    """One clock's work: `take` the next items, and put them at lane `place` if they are `kept`."""

    take: int
    place: int = 0
    kept: bool = False
    ends_word: bool = False


@dataclass
class _Stretch:
    """Input items that follow each other, and that go into lanes that follow each other."""

    lane: int
    source: int
    length: int


@dataclass(frozen=True)
class GearPlan:
    """The `moves` that turn a frame in words of `lanes_in` items into words of `lanes_out`."""

    lanes_in: int
    lanes_out: int
    moves: tuple[Move, ...]

    @classmethod
    def of(cls, lanes_in: int, lanes_out: int, words_in: int, sources: Sequence[int]) -> "GearPlan":
        """Plan the moves by which output item i is input item `sources[i]`. The sources ascend.

        The last word comes out only when all `words_in` are used up.
        """
        moves: list[Move] = []
        used = 0
        for start in range(0, len(sources), lanes_out):
            word_moves = []
            for stretch in _stretches(sources[start : start + lanes_out]):
                word_moves += _drops(stretch.source - used, lanes_out)
                word_moves.append(Move(stretch.length, stretch.lane, kept=True))
                used = stretch.source + stretch.length

            is_last_word = start + lanes_out >= len(sources)
            if is_last_word:
                word_moves += _drops(words_in * lanes_in - used, lanes_out)
            if not word_moves:  # A word of zeros takes a clock too.
                word_moves.append(Move(0))
            word_moves[-1] = word_moves[-1]._replace(ends_word=True)
            moves += word_moves
        return cls(lanes_in, lanes_out, tuple(moves))

    @cached_property
    def grain(self) -> int:
        """The number of items of which every move is a multiple."""
        takes = {move.take for move in self.moves}
        places = {move.place for move in self.moves}
        return gcd(self.lanes_in, self.lanes_out, *takes, *places)

    @cached_property
    def capacity(self) -> int:
        """The items that the gearbox holds: enough to take a word whenever a move lacks items."""
        most_lacking = max(move.take for move in self.moves) - self.grain
        return ceil_div(most_lacking + self.lanes_in, self.lanes_in) * self.lanes_in


def _stretches(sources: Sequence[int]) -> list[_Stretch]:
    """Cut the sources of one output word into stretches, each of which takes one move."""
    stretches: list[_Stretch] = []
    previous = ZERO
    for lane, source in enumerate(sources):
        if previous != ZERO and source == previous + 1:
            stretches[-1].length += 1
        elif source != ZERO:
            stretches.append(_Stretch(lane, source, length=1))
        previous = source
    return stretches


def _drops(count: int, most: int) -> list[Move]:
    """Return the moves that drop `count` items, each taking at most `most` of them."""
    return [Move(min(most, count - dropped)) for dropped in range(0, count, most)]


class GearModel:
    """The handshakes of a gearbox. `valid` and `last` describe the word that it offers."""

    def __init__(self, plan: GearPlan) -> None:
        self._plan = plan
        self._items = 0
        self._next_move = 0
        self.valid = False
        self.last = False

    def ready(self, sink_ready: bool) -> bool:
        """Return whether the gearbox can take a word in this cycle."""
        items_left = self._items
        if self._can_move(sink_ready):
            items_left -= self._plan.moves[self._next_move].take
        return items_left + self._plan.lanes_in <= self._plan.capacity

    def clock(self, offered: bool, sink_ready: bool) -> None:
        """Apply a clock edge, at which a word may be `offered`."""
        takes_word = offered and self.ready(sink_ready)
        if self._can_move(sink_ready):
            move = self._plan.moves[self._next_move]
            self._items -= move.take
            self._next_move = (self._next_move + 1) % len(self._plan.moves)
            self.valid = move.ends_word
            self.last = self._next_move == 0
        elif sink_ready:
            self.valid = False
        if takes_word:
            self._items += self._plan.lanes_in

    def _can_move(self, sink_ready: bool) -> bool:
        needed = self._plan.moves[self._next_move].take
        if self._next_move == 0:
            needed = max(needed, 1)  # The first move waits for its frame, even to make zeros.
        has_room = sink_ready or not self.valid
        return has_room and self._items >= needed

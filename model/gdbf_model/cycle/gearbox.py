"""Regrouping the items of a frame from words of one width into words of another."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from math import gcd
from typing import NamedTuple


class Move(NamedTuple):
    """One clock's work: `take` the next items, and put them at lane `place` if they are `kept`."""

    take: int
    place: int = 0
    kept: bool = False
    ends_word: bool = False


@dataclass(frozen=True)
class GearPlan:
    """The `moves` that turn a frame in words of `lanes_in` items into words of `lanes_out`."""

    lanes_in: int
    lanes_out: int
    moves: tuple[Move, ...]

    @classmethod
    def of(cls, lanes_in: int, lanes_out: int, words_in: int, sources: Sequence[int]) -> "GearPlan":
        """Output item i is input item `sources[i]`, or 0 for -1. The sources ascend.

        The last word comes out only when all `words_in` are used up.
        """
        moves: list[Move] = []
        used = 0

        def drop_until(item: int) -> None:
            moves.extend(Move(min(lanes_out, item - at)) for at in range(used, item, lanes_out))

        for start in range(0, len(sources), lanes_out):
            first = len(moves)
            items = [pair for pair in enumerate(sources[start : start + lanes_out]) if pair[1] >= 0]
            # Within a run both the lane and the source rise by one.
            runs = groupby(enumerate(items), lambda it: (it[1][0] - it[0], it[1][1] - it[0]))
            for _, run in runs:
                (_, (lane, source)), *rest = run
                drop_until(source)
                moves.append(Move(len(rest) + 1, lane, kept=True))
                used = source + len(rest) + 1
            if start + lanes_out >= len(sources):
                drop_until(words_in * lanes_in)
            moves.append((moves.pop() if len(moves) > first else Move(0))._replace(ends_word=True))
        return cls(lanes_in, lanes_out, tuple(moves))

    @cached_property
    def grain(self) -> int:
        """Items always move in multiples of this."""
        sizes = {size for move in self.moves for size in (move.take, move.place)}
        return gcd(self.lanes_in, self.lanes_out, *sizes)

    @cached_property
    def capacity(self) -> int:
        """The fewest items, in whole words, with which a move that lacks some leaves room."""
        most = max(move.take for move in self.moves)
        return -(-(most - self.grain + self.lanes_in) // self.lanes_in) * self.lanes_in


class GearModel:
    """The handshakes of a gearbox. `valid` and `last` describe the word that it offers."""

    def __init__(self, plan: GearPlan) -> None:
        self._plan = plan
        self._level = self._index = 0
        self.valid = self.last = False

    def _moves(self, sink_ready: bool) -> bool:
        # The first move waits for its frame, even if it only makes zeros.
        needed = self._plan.moves[self._index].take or self._index == 0
        return self._level >= needed and (sink_ready or not self.valid)

    def ready(self, sink_ready: bool) -> bool:
        """Whether it takes a word in this cycle."""
        plan = self._plan
        left = self._level - plan.moves[self._index].take * self._moves(sink_ready)
        return left + plan.lanes_in <= plan.capacity

    def clock(self, offered: bool, sink_ready: bool) -> None:
        plan, takes = self._plan, offered and self.ready(sink_ready)
        if self._moves(sink_ready):
            move = plan.moves[self._index]
            self._level -= move.take
            self._index = (self._index + 1) % len(plan.moves)
            self.valid, self.last = move.ends_word, self._index == 0
        elif sink_ready:
            self.valid = False
        self._level += plan.lanes_in * takes

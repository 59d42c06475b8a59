"""A stream source that stalls and misframes, for the stimulus of any block."""

import random
from collections import deque
from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")

PACES = [1.0, 1.0, 1.0, 0.9, 0.5]
"""The shares of cycles in which a source offers a beat, or a sink takes one."""


def deck(cards: Sequence[T], rng: random.Random) -> Iterator[T]:
    """Every card once, shuffled, and again: a short run still meets each of them."""
    while True:
        yield from rng.sample(cards, len(cards))


def mishap_deck(cards: Sequence[str], tlast: str, rng: random.Random) -> Iterator[str]:
    """A deck of what may befall a frame. Within a transfer, many a frame has no `tlast`."""
    return deck([*cards, *["missing_tlast"] * (len(cards) // 2 + 1) * (tlast == "transfer")], rng)


class Source:
    """An AXI4-Stream source whose `beats` are tuples of tdata, tlast and any further lines."""

    def __init__(self, rng: random.Random, widths: Sequence[int]) -> None:
        self._rng, self._widths, self._paces = rng, widths, deck(PACES, rng)
        self.beats: deque[tuple[int, ...]] = deque()
        self.pace, self.gap, self.valid = 1.0, 0, False

    def add(self, beats: list[int], used: list[int], mishap: str, *side: int) -> bool:
        """Append a frame. Returns whether `mishap` is a change of `tlast` that it has.

        The bits that are not `used` carry noise, and so do the further lines after the first beat.
        """
        rng, last = self._rng, len(beats) - 1
        if mishap == "early_tlast" and last:
            last = rng.randrange(last)
        for index, beat in enumerate(beats[: last + 1]):
            beat |= rng.getrandbits(self._widths[0]) & ~used[index]
            lines = self._noise()[2:] if index else side
            self.beats.append((beat, int(index == last and mishap != "missing_tlast"), *lines))
        self.pace, self.gap = next(self._paces), rng.choice([0, 0, 0, 1, rng.randrange(12)])
        return mishap == "missing_tlast" or last < len(beats) - 1

    def lines(self, ready: int) -> tuple[int, ...]:
        """This cycle's lines. While `valid` is low they carry noise."""
        if self.gap:
            self.gap -= ready
        elif self.beats and not self.valid:
            self.valid = self._rng.random() < self.pace
        return self.beats[0] if self.valid else self._noise()

    def clock(self, ready: int, reset: int) -> None:
        if reset:
            self.beats.clear()
        elif ready and self.valid:
            self.beats.popleft()
        self.valid &= not (ready or reset)

    def _noise(self) -> tuple[int, ...]:
        return tuple(map(self._rng.getrandbits, self._widths))

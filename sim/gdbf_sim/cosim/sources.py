"""A stream source that stalls and misframes, for the stimulus of any block.

A stimulus draws its choices from *decks*: each holds every case, and is shuffled whenever it runs
out, so that even a short run meets them all. A *mishap* is what befalls a frame besides its noise.
"""

import random
from collections import deque
from collections.abc import Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")

PACES = [1.0, 1.0, 1.0, 0.9, 0.5]
"""The shares of cycles in which a source offers a beat, or a sink takes one."""
NO_MISHAP = ""
MISHAPS = ("early_tlast", "missing_tlast")
"""The mishaps that a source causes. A stimulus adds resets to them."""
CYCLES_AFTER_THE_END = 8
"""How long a block is watched after its last frame, to see that nothing more comes out."""
_LONGEST_GAP = 11


def deck(cards: Sequence[T], rng: random.Random) -> Iterator[T]:
    """Yield every card once in a random order, and then again, without end."""
    while True:
        yield from rng.sample(cards, len(cards))


def mishap_deck(mishaps: Sequence[str], tlast: str, rng: random.Random) -> Iterator[str]:
    """Return a deck of mishaps. Where `tlast` ends a transfer, a third more frames have none."""
    cards = list(mishaps)
    if tlast == "transfer":
        cards += ["missing_tlast"] * (len(mishaps) // 2 + 1)
    return deck(cards, rng)


class StreamSource:
    """An AXI4-Stream source, whose `beats` are tuples of tdata, tlast and any further lines."""

    def __init__(self, rng: random.Random, widths: Sequence[int]) -> None:
        self._rng = rng
        self._widths = widths
        self._paces = deck(PACES, rng)
        self.beats: deque[tuple[int, ...]] = deque()
        self.pace = 1.0
        self.gap = 0
        """The cycles with a ready sink that the source lets pass before its next frame."""
        self.valid = False

    def add(self, beats: list[int], used: list[int], mishap: str, *side: int) -> bool:
        """Append a frame, and return whether `mishap` has moved or removed its `tlast`.

        `side` has the further lines of the first beat. In later beats they carry noise, and so do
        the bits of tdata that are not `used`.
        """
        rng = self._rng
        count = len(beats)
        if mishap == "early_tlast" and count > 1:
            count = 1 + rng.randrange(count - 1)
        for index in range(count):
            noise = rng.getrandbits(self._widths[0]) & ~used[index]
            tlast = index == count - 1 and mishap != "missing_tlast"
            lines = side if index == 0 else self._noise()[2:]
            self.beats.append((beats[index] | noise, int(tlast), *lines))

        self.pace = next(self._paces)
        self.gap = rng.choice([0, 0, 0, 1, rng.randrange(_LONGEST_GAP + 1)])
        return mishap == "missing_tlast" or count < len(beats)

    @property
    def is_flat_out(self) -> bool:
        """Whether the frame that was last added follows at once, and has no stalls."""
        return self.pace == 1 and self.gap == 0

    def lines(self, ready: int) -> tuple[int, ...]:
        """Return this cycle's lines. While `valid` is low they carry noise."""
        if self.gap > 0:
            if ready:
                self.gap -= 1
        elif self.beats and not self.valid:
            self.valid = self._rng.random() < self.pace
        return self.beats[0] if self.valid else self._noise()

    def clock(self, ready: int, reset: int) -> None:
        if reset:
            self.beats.clear()
            self.valid = False
        elif ready and self.valid:
            self.beats.popleft()
            self.valid = False

    def _noise(self) -> tuple[int, ...]:
        return tuple(self._rng.getrandbits(width) for width in self._widths)

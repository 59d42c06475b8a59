"""An input stream: its framing, and its queue."""

from collections import deque
from typing import NamedTuple

QUEUE_DELAY = 2
"""Cycles that a beat takes through an empty queue."""


def queue_beats(frames: int, beats: int) -> int:
    """The size of a queue for `frames` waiting frames, and the one that makes another give way."""
    return (frames + 1) * beats + QUEUE_DELAY


class Beat(NamedTuple):
    data: int
    last: bool
    misframed: bool = False
    id: int = 0
    user: int = 0
    closes: bool = True
    """On a frame's last beat: whether the frame's result is to end with `tlast`."""
    parts: int = 1
    """On a frame's first beat: how many of the core's beats each one at the port holds."""


class FramerModel:
    """Turns whatever arrives into frames of exactly `beats` beats, and queues them."""

    def __init__(self, beats: int, tlast: str, queue: int = 0, awake: bool = False) -> None:
        self._beats, self._awake, self._every_frame = beats, awake, tlast == "frame"
        self._room = queue_beats(queue, beats) - 1 if queue else 0
        self._padding, self._parts = False, 1
        self._unpacking: deque[Beat] = deque()
        self._stored: deque[Beat] = deque()
        self._head: Beat | None = None
        self.position = 0
        """Beats of the present frame that have passed the port."""

    @property
    def occupied(self) -> bool:
        return bool(self.position or self._stored or self._head)

    def tready(self, sink_ready: bool) -> bool:
        busy = self._padding or self._unpacking
        return self._awake and not busy and self._passes(sink_ready)

    def _passes(self, sink_ready: bool) -> bool:
        return len(self._stored) < self._room if self._room else sink_ready

    def clock(self, offer: Beat | None, sink_ready: bool) -> Beat | None:
        """Apply a clock edge, with `offer.last` as tlast. Gives the beat that the sink takes."""
        beat, last = None, self.position == self._beats - 1
        if offer and self.tready(sink_ready):
            self._parts = self._parts if self.position else offer.parts
            count = min(self._parts, self._beats - self.position)
            self._unpacking += [*[offer._replace(last=False)] * (count - 1), offer]
        if self._padding and self._passes(sink_ready):
            beat, self._padding = Beat(0, last, True), not last
        elif self._unpacking and self._passes(sink_ready):
            offer = self._unpacking.popleft()
            beat = offer._replace(
                last=last,
                misframed=self._every_frame and not offer.last,
                closes=self._every_frame or offer.last,
            )
            self._padding = offer.last and not last
        self._awake = True
        self.position = (self.position + (beat is not None)) % self._beats
        if not self._room:
            return beat
        taken = self._head if sink_ready else None
        if sink_ready or self._head is None:
            self._head = self._stored.popleft() if self._stored else None
        if beat:
            self._stored.append(beat)
        return taken

"""The cycle model of an input stream: its framing, and its queue.

Whatever arrives at the port leaves the framer as frames of exactly the right number of beats. A
frame whose `tlast` comes early is padded with zeros, and one without a `tlast` ends all the same.
"""

from collections import deque
from typing import NamedTuple

QUEUE_DELAY = 2
"""The cycles that a beat takes through an empty queue."""


def queue_beats(frames: int, beats: int) -> int:
    """Return the size of a queue for `frames` waiting frames, each of `beats` beats.

    It also has room for the frame whose arrival makes the one in the nodes give way.
    """
    return (frames + 1) * beats + QUEUE_DELAY


class Beat(NamedTuple):
    """A beat of an input stream. `last` is `tlast` at the port, and later ends a whole frame."""

    data: int
    last: bool
    misframed: bool = False
    """On a frame's last beat, whether `tlast` was in the wrong place."""
    id: int = 0
    user: int = 0
    closes: bool = True
    """On a frame's last beat, whether the frame's result is to end with `tlast`."""
    parts: int = 1
    """On a frame's first beat, how many of the core's beats each one at the port holds."""


class FramerModel:
    """Turns whatever arrives into frames of exactly `beats` beats, and queues them."""

    def __init__(self, beats: int, tlast: str, queue: int = 0, awake: bool = False) -> None:
        self._beats = beats
        self._tlast_ends_frames = tlast == "frame"
        self._awake = awake
        """False in the first cycle after a reset, in which no beat is taken."""
        self._padding = False
        self._parts = 1
        self._unpacking: deque[Beat] = deque()
        """The core's beats that are left of the last beat at the port."""
        self.position = 0
        """How many beats of the present frame have been passed on."""

        self._has_queue = queue > 0
        self._queue_room = queue_beats(queue, beats) - 1  # One more beat waits at the head.
        self._stored: deque[Beat] = deque()
        self._head: Beat | None = None

    @property
    def occupied(self) -> bool:
        """Whether any beat of an unfinished frame has come, or any beat waits in the queue."""
        return bool(self.position or self._stored or self._head)

    def tready(self, sink_ready: bool) -> bool:
        """Return whether the port takes a beat in this cycle."""
        is_busy = self._padding or bool(self._unpacking)
        return self._awake and not is_busy and self._can_pass_on(sink_ready)

    def clock(self, offer: Beat | None, sink_ready: bool) -> Beat | None:
        """Apply a clock edge, and return the beat that the sink takes, if any."""
        if offer and self.tready(sink_ready):
            self._unpack(offer)
        self._awake = True

        beat = None
        if self._can_pass_on(sink_ready):
            beat = self._next_beat()
        if beat:
            self.position = (self.position + 1) % self._beats
        if self._has_queue:
            return self._through_queue(beat, sink_ready)
        return beat

    def _can_pass_on(self, sink_ready: bool) -> bool:
        if self._has_queue:
            return len(self._stored) < self._queue_room
        return sink_ready

    def _unpack(self, offer: Beat) -> None:
        """Take a beat from the port. Only the last of its parts keeps its `tlast`."""
        if self.position == 0:
            self._parts = offer.parts
        count = min(self._parts, self._beats - self.position)
        self._unpacking += [offer._replace(last=False)] * (count - 1)
        self._unpacking.append(offer)

    def _next_beat(self) -> Beat | None:
        ends_frame = self.position == self._beats - 1
        if self._padding:
            self._padding = not ends_frame
            return Beat(0, ends_frame, misframed=True)
        if not self._unpacking:
            return None

        beat = self._unpacking.popleft()
        has_tlast = beat.last
        self._padding = has_tlast and not ends_frame
        return beat._replace(
            last=ends_frame,
            misframed=self._tlast_ends_frames and not has_tlast,
            closes=self._tlast_ends_frames or has_tlast,
        )

    def _through_queue(self, beat: Beat | None, sink_ready: bool) -> Beat | None:
        taken = None
        if sink_ready:
            taken = self._head
            self._head = None
        if self._head is None and self._stored:
            self._head = self._stored.popleft()
        if beat:
            self._stored.append(beat)
        return taken

"""Timing a frame at a time, for a source that sends each frame flat out and a ready sink."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model.cycle.framer import QUEUE_DELAY, queue_beats
from gdbf_model.cycle.ports import Streams
from gdbf_model.design import Design

GIVING_WAY = (
    "these figures hold only for a source that leaves time for every frame. One that sends frames "
    "back to back, such as a DMA, fills the queue and has them cut short: set give_way = false for "
    "it, or measure a steady source with `gdbf simulate --period`"
)
LONG_AGO = -(1 << 60)


class Pace(NamedTuple):
    """The delays of `Timing` as a frame meets them, in cycles."""

    delay: int
    """Through the empty queue."""
    load: int
    exchange: int
    step: int
    drain: int
    """From the end of one frame's decoding to the earliest end of the next one's."""
    deadline: int
    """From a frame's first beat until it must give way."""


class Passage(NamedTuple):
    """The `iterations` that a frame got, and the cycle in which its decoding ended."""

    iterations: int
    finished: int


@dataclass(frozen=True)
class Timing:
    """A core's delays, in cycles."""

    buffered: bool
    queue: int
    beats: int
    """From a frame's first beat at the port to its last, both included, if nothing stalls it."""
    last_in: int
    """From a frame's first beat into the core to its last."""
    load: int
    """From its first beat until the nodes can take it."""
    exchange: int
    """The nodes take a frame, give one up, or both."""
    step: int
    """An iteration."""
    first_out: int
    """From the end of decoding to the first beat out."""
    send: int
    """From the end of decoding to the last beat out."""
    give_way: bool = True

    @property
    def least_period(self) -> int:
        """A queue that gives way never stalls frames that begin at least this far apart."""
        if self.buffered:
            return max(self.load + 1, self.send + 1, self.exchange + self.step)
        return self.load + max(self.step, self.exchange) + self.send + 1

    @property
    def idle_latency(self) -> int:
        """From the last beat in to the first out, for a frame that needs no iteration."""
        last_in = self.beats - 1 - QUEUE_DELAY if self.queue else self.last_in
        return self.load - last_in + self.exchange + self.first_out

    def passages(self, needed: Iterable[int], period: int = 0) -> Iterator[Passage]:
        """What becomes of frames that would need these iterations, frame k beginning at k periods.

        With a queue, the period is 0 or at least `least_period`, and more frames follow the last.
        With 0, each frame is offered as soon as it can be taken, and none gives way.
        """
        pace, free, finished = self.pace(period), LONG_AGO, LONG_AGO
        for index, count in enumerate(needed):
            count, _, free, end = pass_frame(pace, self.buffered, count, free, finished)
            free, finished = free - period, end - period
            yield Passage(count, end + index * period)

    def pace(self, period: int) -> Pace:
        queued = bool(self.queue and period)
        deadline = (self.queue + 1) * period if queued and self.give_way else -LONG_AGO
        delays = self.load, self.exchange, self.step, self.send + 1
        return Pace(QUEUE_DELAY * queued, *delays, deadline)


def pass_frame(
    pace: Any, buffered: bool, needed: Any, free: Any, finished: Any, larger: Any = max
) -> tuple[Any, Any, Any, Any]:
    """One frame's way through the core, in cycles from its first beat at the port.

    The frame before it left the input `free`, and was `finished`, at those times. This gives the
    iterations that the frame gets, how long it waited for earlier ones, and its own two times.
    The fast simulator compiles this very function, so it has only sums, products and `larger`.
    """
    ready = larger(free, pace.delay) + pace.load
    # A frame that is ready in time shares the exchange in which the last one leaves the nodes.
    late = larger(ready - finished, 0)
    start = finished + larger(late, pace.exchange * (late > 0))
    begun = start + pace.exchange
    allowed = larger(pace.deadline - begun + pace.step, 0) // pace.step
    count = needed - larger(needed - allowed, 0)
    end = larger(begun + count * pace.step, finished + pace.drain)
    waited = larger(start - pace.delay - pace.load, finished + pace.drain - begun)
    return count, waited, start + 1 if buffered else end + pace.drain, end


@lru_cache(maxsize=8)
def timing_of(design: Design) -> Timing:
    """The delays, found by running a frame through the cycle model's paths."""
    streams = Streams(design)
    way_in, way_out = design.core.paths(design)
    taken: list[int] = []
    load = 0
    while len(taken) < streams.beats or not way_in.loaded:
        takes = way_in.ready and len(taken) < streams.beats
        taken += [load] * takes
        way_in.clock(takes, False)
        load += 1
    sent: list[int] = []
    cycle, core_beats = 0, streams.core_beats
    while len(sent) < core_beats:
        way_out.clock(cycle == 0, True)
        cycle += 1
        sent += [cycle] * way_out.valid
    send = cycle + streams.out_beats - core_beats
    load -= design.core.loads_in_place(design)
    final = (streams.port_beats - 1) * streams.parts
    return Timing(
        design.buffered,
        design.queue,
        final + 1,
        taken[final],
        load,
        *design.core.pass_cycles(design),
        sent[0],
        send,
        design.give_way or not design.queue,
    )


def frame_cycles(design: Design, iterations: ArrayLike) -> float:
    """Mean clock cycles a frame over frames with these iterations, neither stream stalling."""
    steps, timing = np.asarray(iterations, dtype=np.int64), timing_of(design)
    if not design.buffered:
        return float(steps.mean()) * timing.step + timing.load + timing.exchange + timing.send + 1
    *_, last = timing.passages(steps.tolist())
    return (last.finished - timing.load) / len(steps)


def worst_latency(design: Design, period: int | None = None) -> int:
    """The most cycles from a well-framed frame's last beat in to its first out, the sink ready.

    With a queue, frames that keep coming every `period` cycles bound it further.
    """
    timing, beats = timing_of(design), Streams(design).beats
    decoding = timing.exchange + design.most_iterations * timing.step
    tail = timing.load - timing.last_in
    if design.buffered:
        # The frame ahead has had the nodes for as long as this one took to load.
        decoding = max(decoding, (timing.send + 1) * (timing.send > timing.load))
        tail += max(decoding - 1 - timing.load, timing.exchange - 1)
    if not design.queue:
        return tail + decoding + timing.first_out
    ahead = -(-queue_beats(design.queue, beats) // beats) + 2
    worst = ahead * (timing.load + timing.exchange + decoding + timing.send + 1)
    if period is not None and design.give_way:
        worst = min(worst, (design.queue + 1) * period + timing.step - (timing.beats - 1))
    return worst + timing.first_out

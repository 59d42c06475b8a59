"""A core's timing a frame at a time, for a source that sends each frame flat out and a ready sink.

The cycle model takes a step on every clock. With those two assumptions a few delays say it all, so
that millions of frames can be timed. The delays are found by running the cycle model's own paths.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gdbf_model.cores.base import OutputPath
from gdbf_model.cycle.framer import QUEUE_DELAY, queue_beats
from gdbf_model.cycle.ports import Streams
from gdbf_model.design import Design
from gdbf_model.integers import ceil_div

GIVING_WAY = (
    "these figures hold only for a source that leaves time for every frame. One that sends frames "
    "back to back, such as a DMA, fills the queue and has them cut short: set give_way = false for "
    "it, or measure a steady source with `gdbf simulate --period`"
)
LONG_AGO = -(1 << 60)
"""The time of whatever came before the first frame."""
_NEVER = 1 << 60


class Pace(NamedTuple):
    """The delays of `Timing` as a frame meets them, in cycles."""

    delay: int
    """The delay through the empty queue."""
    load: int
    exchange: int
    step: int
    drain: int
    """The time from the end of one frame's decoding to the earliest end of the next one's."""
    deadline: int
    """The time from a frame's first beat until it must give way."""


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
    """The time from a frame's first beat at the port to its last, both included, with no stall."""
    last_in: int
    """The time from a frame's first beat into the core to its last."""
    load: int
    """The time from a frame's first beat until the nodes can take it."""
    exchange: int
    """The time in which the nodes take a frame, give one up, or both."""
    step: int
    """The time of an iteration."""
    first_out: int
    """The time from the end of decoding to the first beat out."""
    send: int
    """The time from the end of decoding to the last beat out."""
    give_way: bool = True
    lead: int = 0
    """The time that a frame takes to stop, once it must give way."""

    @property
    def least_period(self) -> int:
        """The period of frames from which a queue that gives way never stalls its source."""
        if self.buffered:
            return max(self.load + 1, self.send + 1, self.exchange + self.step)
        return self.load + max(self.step, self.exchange) + self.send + 1

    @property
    def last_at_port(self) -> int:
        """The time from a frame's first beat at the port to its last, if the core is idle."""
        return self.beats - 1 if self.queue else self.last_in

    @property
    def idle_latency(self) -> int:
        """The time from the last beat in to the first out, for a frame that needs no iteration."""
        last_in = self.last_in
        if self.queue:  # The queue takes the beats flat out, and the core sees them later.
            last_in = self.beats - 1 - QUEUE_DELAY
        return self.load - last_in + self.exchange + self.first_out

    def passages(self, needed: Iterable[int], period: int = 0) -> Iterator[Passage]:
        """Follow frames that would need these iterations, of which frame k begins at k periods.

        With a queue, the period is 0 or at least `least_period`, and more frames follow the last.
        With 0, each frame is offered as soon as it can be taken, and none gives way.
        """
        pace = self.pace(period)
        free = LONG_AGO
        finished = LONG_AGO
        for index, count in enumerate(needed):
            iterations, _, free, finished = pass_frame(pace, self.buffered, count, free, finished)
            yield Passage(iterations, finished + index * period)
            # The next frame counts its times from its own first beat.
            free -= period
            finished -= period

    def pace(self, period: int) -> Pace:
        """Return the delays that frames meet when they come at this period."""
        is_queued = self.queue > 0 and period > 0
        deadline = _NEVER
        if is_queued and self.give_way:
            deadline = (self.queue + 1) * period + self.lead
        return Pace(
            delay=QUEUE_DELAY if is_queued else 0,
            load=self.load,
            exchange=self.exchange,
            step=self.step,
            drain=self.send + 1,
            deadline=deadline,
        )


def pass_frame(
    pace: Any, buffered: bool, needed: Any, free: Any, finished: Any, larger: Any = max
) -> tuple[Any, Any, Any, Any]:
    """Follow one frame through the core, in cycles from its first beat at the port.

    The frame before it left the input `free`, and was `finished`, at those times. This returns the
    iterations that the frame gets, how long it waited for earlier ones, and its own two times.
    The fast simulator compiles this very function, so it chooses by `larger` and never by an `if`.
    """
    ready = larger(free, pace.delay) + pace.load

    # A frame that is ready in time shares the exchange in which the last one leaves the nodes. A
    # later one waits for that exchange to end.
    late = larger(ready - finished, 0)
    missed_exchange = pace.exchange * (late > 0)  # An `if` would not do for arrays and kernels.
    start = finished + larger(late, missed_exchange)
    begun = start + pace.exchange

    allowed = larger(pace.deadline - begun + pace.step, 0) // pace.step
    iterations = needed - larger(needed - allowed, 0)
    end = larger(begun + iterations * pace.step, finished + pace.drain)

    waited = larger(start - pace.delay - pace.load, finished + pace.drain - begun)
    input_free = start + 1 if buffered else end + pace.drain
    return iterations, waited, input_free, end


@lru_cache(maxsize=8)
def timing_of(design: Design) -> Timing:
    """Find a design's delays, by running a frame through the paths of its core."""
    streams = Streams(design)
    _, way_out = design.core.paths(design)
    pass_cycles = design.core.pass_cycles(design)

    taken_at, load = load_cycles(design)
    if design.core.loads_in_place(design):
        load -= 1
    # The last beat at the port passes when the core takes the first of its parts.
    last_beat = (streams.port_beats - 1) * streams.parts

    sent_at = _unload(way_out, streams.core_beats)
    later_beats = streams.out_beats - streams.core_beats
    return Timing(
        buffered=design.buffered,
        queue=design.queue,
        beats=last_beat + 1,
        last_in=taken_at[last_beat],
        load=load,
        exchange=pass_cycles.exchange,
        step=pass_cycles.step,
        first_out=sent_at[0],
        send=sent_at[-1] + later_beats,
        give_way=design.give_way or not design.queue,
        lead=pass_cycles.lead,
    )


def load_cycles(design: Design) -> tuple[list[int], int]:
    """Return the cycle in which each beat of a frame is taken, and that in which it is loaded."""
    way_in, _ = design.core.paths(design)
    beats = Streams(design).beats
    taken_at: list[int] = []
    cycle = 0
    while len(taken_at) < beats or not way_in.loaded:
        takes = way_in.ready and len(taken_at) < beats
        if takes:
            taken_at.append(cycle)
        way_in.clock(takes, False)
        cycle += 1
    return taken_at, cycle


def _unload(way_out: OutputPath, beats: int) -> list[int]:
    """Return the cycle in which each beat of a result is sent, if its decoding ends in cycle 0."""
    sent_at: list[int] = []
    cycle = 0
    while len(sent_at) < beats:
        way_out.clock(cycle == 0, True)
        cycle += 1
        if way_out.valid:
            sent_at.append(cycle)
    return sent_at


def frame_cycles(design: Design, iterations: ArrayLike) -> float:
    """Return the mean clocks that frames with these iterations take, if neither stream stalls."""
    counts = np.asarray(iterations, dtype=np.int64)
    timing = timing_of(design)
    if not design.buffered:
        decoding = float(counts.mean()) * timing.step
        return decoding + timing.load + timing.exchange + timing.send + 1
    *_, last = timing.passages(counts.tolist())
    return (last.finished - timing.load) / len(counts)


def frames_held(design: Design) -> int:
    """Return the most frames that can have a beat in a design's queue or in its core."""
    beats = design.frame_beats
    return ceil_div(queue_beats(design.queue, beats), beats) + 2  # The core holds two.


def worst_latency(design: Design, period: int | None = None) -> int:
    """Return the most cycles from a well-framed frame's last beat in to its first out.

    The sink is always ready. With a queue, frames that keep coming every `period` cycles bound the
    latency further.
    """
    timing = timing_of(design)
    decoding = timing.exchange + design.most_iterations * timing.step
    if design.buffered and timing.send > timing.load:
        decoding = max(decoding, timing.send + 1)  # The result ahead may still be leaving.

    if not design.queue:
        waiting = timing.load - timing.last_in
        if design.buffered:
            # The frame ahead has had the nodes for as long as this one took to load.
            waiting += max(decoding - 1 - timing.load, timing.exchange - 1)
        return waiting + decoding + timing.first_out

    worst = frames_held(design) * (timing.load + timing.exchange + decoding + timing.send + 1)
    if period is not None and design.give_way:
        gives_way_after = (design.queue + 1) * period + timing.lead + timing.step
        worst = min(worst, gives_way_after - (timing.beats - 1))
    return worst + timing.first_out

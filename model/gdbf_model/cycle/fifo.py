"""The FIFO that a source needs in front of the core if it cannot wait.

The source spreads the B beats of each frame evenly over a period of T cycles: it writes beat n of
the stream in cycle floor(n T / B), whatever `s_axis_tready` says. The sink is always ready, and no
frame waits for its syndrome.

Such a source meets the same delays as the one in `frames`, which sends each frame flat out, only
later by a fixed *lag*. A frame's *wait* is the time from its first beat until the core's input is
free, for that flat-out source; it is negative if the input is free earlier. The longest wait gives
the latest cycle in which each beat can be taken, and the FIFO holds all that was written by then.
"""

from functools import lru_cache
from itertools import accumulate

from gdbf_model.cycle.framer import QUEUE_DELAY, queue_beats
from gdbf_model.cycle.frames import Timing, load_cycles, timing_of
from gdbf_model.cycle.ports import Streams
from gdbf_model.design import Design
from gdbf_model.integers import ceil_div


def steady_period(design: Design) -> int:
    """Return the period from which the core never falls behind, whatever the frames hold.

    The frames are all of the design's present mode.
    """
    timing = timing_of(design)
    if design.gives_way:
        return timing.least_period
    busy = _busy_cycles(timing, design.max_iterations)
    if not design.buffered:
        return busy
    # A frame that is loaded just after the one ahead has finished waits for a whole exchange.
    with_missed_exchange = min(busy, timing.load) + timing.exchange
    return max(busy, timing.load + 1, with_missed_exchange)


def longest_wait(design: Design, period: int) -> int:
    """Return the longest wait that a frame can have, at the steady period or a longer one."""
    timing = timing_of(design)
    delay = timing.pace(period).delay
    busy = _busy_cycles(timing, design.max_iterations)
    if not design.buffered:
        return delay + busy - period

    start = delay + timing.load
    can_miss_exchange = busy + timing.exchange > period
    if can_miss_exchange:
        start += timing.exchange - 1
    return start + 1 - period


def _busy_cycles(timing: Timing, iterations: int) -> int:
    """Return how long a frame keeps the next one out of the nodes, or of an unbuffered core."""
    decoding = timing.exchange + iterations * timing.step
    sending = timing.send + 1
    if timing.buffered:
        return max(decoding, sending)
    return timing.load + decoding + sending


@lru_cache(maxsize=64)
def fifo_beats(design: Design, period: int, wait: int | None = None) -> int:
    """Return the depth of FIFO that loses no beat, if no frame has a longer wait than `wait`.

    Without a `wait`, the period must be at least the steady one, and the depth holds for any
    frames. It is 0 if the port takes each beat as it comes. Otherwise it counts the beat that is
    being read, and so allows the FIFO one cycle of latency.
    """
    if wait is None:
        wait = longest_wait(design, period)
    beats = Streams(design).port_beats
    written = [beat * period // beats for beat in range(beats)]
    taken = _taken_at_port(design, period, wait, written)
    if taken == written:
        return 0
    return max(ceil_div((cycle + 1) * beats, period) - beat for beat, cycle in enumerate(taken))


def _taken_at_port(design: Design, period: int, wait: int, written: list[int]) -> list[int]:
    """Return the latest cycle in which the port takes each beat of a frame."""
    streams = Streams(design)
    parts = streams.parts
    if not design.queue:
        return _taken_by_core(design, wait, written)[::parts]

    # The queue takes one of the core's beats in each cycle, for as long as it has room.
    unpacking = [beat * parts for beat in range(len(written))]
    lags = _lags(written, unpacking)
    taken = [lag + cycle for lag, cycle in zip(lags, unpacking, strict=True)]
    if design.gives_way:
        return taken  # It always has room.

    by_core = _taken_by_core(design, wait, written)
    room = queue_beats(design.queue, streams.beats)
    for beat in range(len(written)):
        frame, beat_that_makes_room = divmod(beat * parts - room, streams.beats)
        taken[beat] = max(taken[beat], frame * period + by_core[beat_that_makes_room] + 1)
    return taken


def _taken_by_core(design: Design, wait: int, written: list[int]) -> list[int]:
    """Return the latest cycle in which the core takes each of its own beats of a frame."""
    parts = Streams(design).parts
    flat_out, _ = load_cycles(design)
    lags = _lags(written, flat_out[::parts])
    input_free = lags[-1] + wait
    delay = QUEUE_DELAY if design.queue else 0
    return [
        max(input_free, lags[beat // parts] + delay) + cycle for beat, cycle in enumerate(flat_out)
    ]


def _lags(written: list[int], flat_out: list[int]) -> list[int]:
    """Return how far each beat is behind its flat-out cycle. A beat never makes up lost time."""
    lateness = (late - early for late, early in zip(written, flat_out, strict=True))
    return list(accumulate(lateness, max))

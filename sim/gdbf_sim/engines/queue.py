"""Frames that arrive at a fixed period: when each gives way, and what it then holds."""

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design
from gdbf_model.cycle import Timing
from gdbf_model.cycle.frames import LONG_AGO, pass_frame
from gdbf_sim.engines import channels, flipping
from gdbf_sim.engines.jit import Builder, Record, Value, kernel
from gdbf_sim.engines.link import link_of
from gdbf_sim.engines.noise.uniforms import batch_key
from gdbf_sim.engines.rules import flip_rule
from gdbf_sim.engines.sources import Numbers, blank_results


class Backlog(NamedTuple):
    """When the core's input is free and its decoding ends, in cycles from the next arrival."""

    free: int = LONG_AGO
    finished: int = LONG_AGO


class Passages(NamedTuple):
    """What `Timing.passages` gives, as arrays."""

    iterations: Numbers
    finished: Numbers
    """In cycles from the frame's own first beat."""
    delayed: NDArray[np.bool_]
    """Whether it waited for an earlier frame."""
    backlog: Backlog


def pass_frames(
    timing: Timing, period: int, needed: NDArray[np.int32], backlog: Backlog
) -> Passages:
    """Take frames that would need these iterations through the queue, after a `backlog`."""
    frames = Record(
        needed=np.ascontiguousarray(needed, np.int32),
        iterations=np.empty(len(needed), np.int64),
        finished=np.empty(len(needed), np.int64),
        delayed=np.empty(len(needed), np.bool_),
        count=len(needed),
        backlog=np.array(backlog, np.int64),
    )
    _pass(frames, Record(**timing.pace(period)._asdict(), period=period), buffered=timing.buffered)
    left = Backlog(*frames.backlog.tolist())
    return Passages(frames.iterations, frames.finished, frames.delayed, left)


@kernel
def _pass(k: Builder, frames: Record, pace: Record, *, buffered: bool) -> None:
    free, finished = k.variable(frames.backlog[0]), k.variable(frames.backlog[1])
    with k.loop(0, frames.count) as index:
        needed = frames.needed[index].astype(np.int64)
        count, waited, freed, end = pass_frame(
            pace, buffered, needed, free.get(), finished.get(), Value.max
        )
        frames.iterations[index], frames.finished[index] = count, end
        frames.delayed[index] = (waited > 0).choose(k.constant(1, np.uint8), 0)
        free.set(freed - pace.period)
        finished.set(end - pace.period)
    frames.backlog[0], frames.backlog[1] = free.get(), finished.get()


def bit_errors_when_cut(
    design: Design, point: float, seed: int, index: int, which: Numbers, limits: Numbers
) -> NDArray[np.int32]:
    """The wrong bits that the hardware puts out for those frames of a batch, each at its limit."""
    link, key = link_of(design), batch_key(point, seed, index)
    source = channels.source(design, "hardware", point, key)
    results = blank_results(int(which.max(initial=0)) + 1, link.counted)
    rule = flip_rule(design, "hardware")
    for limit in np.unique(limits).tolist():
        limited = dataclasses.replace(rule, max_iterations=limit)
        flipping.decode(link.code, limited, source, which[limits == limit], results, key)
    return np.asarray(results.bit_errors[which])

"""Frames that arrive at a fixed period: when each gives way, and what it then holds."""

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design
from gdbf_model.cycle import Timing
from gdbf_model.cycle.inlet import QUEUE_DELAY
from gdbf_sim.engines import channels, flipping
from gdbf_sim.engines.jit import Builder, Record, kernel
from gdbf_sim.engines.link import link_of
from gdbf_sim.engines.noise.uniforms import batch_key
from gdbf_sim.engines.rules import flip_rule
from gdbf_sim.engines.sources import Numbers, blank_results


class Backlog(NamedTuple):
    """When the core's input is free and its decoding ends, in cycles from the next arrival."""

    free: int = -(1 << 40)
    finished: int = -(1 << 40)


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
    delay = QUEUE_DELAY * bool(timing.queue)
    frames = Record(
        needed=np.ascontiguousarray(needed, np.int32),
        iterations=np.empty(len(needed), np.int64),
        finished=np.empty(len(needed), np.int64),
        delayed=np.empty(len(needed), np.bool_),
        count=len(needed),
        backlog=np.array(backlog, np.int64),
    )
    core = Record(
        load=timing.load,
        exchange=timing.exchange,
        step=timing.step,
        drain=timing.send + 1,
        delay=delay,
        period=period,
        deadline=(timing.queue + 1) * period if timing.queue else 1 << 60,
    )
    _pass(frames, core, buffered=timing.buffered)
    left = Backlog(*frames.backlog.tolist())
    return Passages(frames.iterations, frames.finished, frames.delayed, left)


@kernel
def _pass(k: Builder, frames: Record, core: Record, *, buffered: bool) -> None:
    free, finished = k.variable(frames.backlog[0]), k.variable(frames.backlog[1])
    with k.loop(0, frames.count) as index:
        before = finished.get()
        ready = free.max(core.delay) + core.load
        start = (before < ready).choose(ready.max(before + core.exchange), before)
        begun = start + core.exchange
        count = k.variable(frames.needed[index].astype(np.int64))
        with k.when(begun + count * core.step > core.deadline):
            left = (core.deadline - begun + core.step).max(0)
            count.set(count.min(left.like(k.code.sdiv(left.ir, core.step.ir))))
        end = (begun + count * core.step).max(before + core.drain)
        frames.iterations[index], frames.finished[index] = count.get(), end
        waited = (start > core.delay + core.load) | (before + core.drain > begun)
        frames.delayed[index] = waited.choose(k.constant(1, np.uint8), 0)
        free.set((start + 1 if buffered else end + core.drain) - core.period)
        finished.set(end - core.period)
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

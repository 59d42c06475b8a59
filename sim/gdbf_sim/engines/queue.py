"""Frames that arrive at a fixed period: when each gives way, and what it then holds."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model import Design
from gdbf_model.cycle import Timing
from gdbf_model.cycle.frames import LONG_AGO, pass_frame
from gdbf_sim.engines import channels, kernels
from gdbf_sim.engines.jit import Builder, Record, Value, kernel
from gdbf_sim.engines.link import link_of
from gdbf_sim.engines.noise.uniforms import batch_key
from gdbf_sim.engines.sources import Numbers, blank_results


class Backlog(NamedTuple):
    """When the core's input is free and its decoding ends, in cycles from the next arrival."""

    free: int = LONG_AGO
    finished: int = LONG_AGO


class Passages(NamedTuple):
    """What became of some frames on their way through the queue and the core."""

    iterations: Numbers
    """The iterations that each frame got."""
    finished: Numbers
    """When each frame's decoding ended, in cycles from its own first beat."""
    freed: Numbers
    """When each frame left the input free, in cycles from its own first beat."""
    delayed: NDArray[np.bool_]
    """Whether each frame waited for an earlier one."""
    backlog: Backlog
    """What the last frame leaves to the next."""


def pass_frames(
    timing: Timing, period: int, needed: NDArray[np.int32], backlog: Backlog
) -> Passages:
    """Take frames that would need these iterations through the queue, after a `backlog`."""
    frames = Record(
        needed=np.ascontiguousarray(needed, np.int32),
        iterations=np.empty(len(needed), np.int64),
        finished=np.empty(len(needed), np.int64),
        freed=np.empty(len(needed), np.int64),
        delayed=np.empty(len(needed), np.bool_),
        count=len(needed),
        backlog=np.array(backlog, np.int64),
    )
    pace = Record(**timing.pace(period)._asdict(), period=period)
    _pass(frames, pace, buffered=timing.buffered)
    new_backlog = Backlog(*frames.backlog.tolist())
    return Passages(frames.iterations, frames.finished, frames.freed, frames.delayed, new_backlog)


@kernel
def _pass(k: Builder, frames: Record, pace: Record, *, buffered: bool) -> None:
    """Run the cycle model's own `pass_frame` on each frame in turn."""
    free = k.variable(frames.backlog[0])
    finished = k.variable(frames.backlog[1])
    with k.loop(0, frames.count) as index:
        needed = frames.needed[index].astype(np.int64)
        iterations, waited, freed, end = pass_frame(
            pace, buffered, needed, free.get(), finished.get(), Value.max
        )
        frames.iterations[index] = iterations
        frames.finished[index] = end
        frames.freed[index] = freed
        frames.delayed[index] = (waited > 0).choose(k.constant(1, np.uint8), 0)

        # The next frame counts its cycles from its own arrival.
        free.set(freed - pace.period)
        finished.set(end - pace.period)
    frames.backlog[0] = free
    frames.backlog[1] = finished


def bit_errors_when_cut(
    design: Design, point: float, seed: int, index: int, which: Numbers, limits: Numbers
) -> NDArray[np.int32]:
    """Return the wrong bits that the hardware puts out for frames of a batch, each at its limit."""
    source = channels.source(design, "hardware", point, batch_key(point, seed, index))
    results = blank_results(int(which.max(initial=0)) + 1, link_of(design).counted)
    for limit in np.unique(limits).tolist():
        kernels.decode_hardware(design, source, which[limits == limit], results, limit)
    return np.asarray(results.bit_errors[which])

"""The core's LFSR, compiled: the model's takes seconds at the highest iteration limits."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gdbf_model.rules.lfsr import LFSR_BITS, LFSR_TAPS
from gdbf_sim.engines.jit import Builder, Record, kernel

_TAP_MASK = sum(1 << tap for tap in LFSR_TAPS)


@lru_cache(maxsize=4)
def lfsr_words(state: int, width: int, count: int) -> NDArray[np.uint16]:
    """Return the first words that the LFSR shifts out from `state`, of `width` bits, up to 16."""
    words = np.empty(count, np.uint16)
    _shift(Record(state=state, width=width, out=words, count=count))
    words.flags.writeable = False
    return words


@kernel
def _shift(k: Builder, job: Record) -> None:
    state = k.variable(job.state)
    with k.loop(0, job.count) as index:
        job.out[index] = state & ((k.constant(1) << job.width) - 1)
        with k.loop(0, job.width):
            shifted = state >> 1
            feedback = (state & _TAP_MASK).count_ones() & 1
            state.set(shifted | (feedback << (LFSR_BITS - 1)))

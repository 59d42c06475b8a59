"""The core's LFSR, compiled: the model's takes seconds at the highest iteration limits."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gdbf_model.rules.lfsr import LFSR_BITS, LFSR_TAPS
from gdbf_sim.engines.jit import Builder, Record, kernel


@lru_cache(maxsize=4)
def lfsr_words(state: int, width: int, count: int) -> NDArray[np.uint16]:
    """The first words of `width` bits, up to 16, that it shifts out."""
    words = np.empty(count, np.uint16)
    _shift(Record(state=state, width=width, out=words, count=count))
    words.flags.writeable = False
    return words


@kernel
def _shift(k: Builder, job: Record) -> None:
    state, taps = k.variable(job.state), sum(1 << tap for tap in LFSR_TAPS)
    with k.loop(0, job.count) as index:
        job.out[index] = state & (k.constant(1) << job.width) - 1
        with k.loop(0, job.width):
            state.set(state >> 1 | ((state & taps).count_ones() & 1) << LFSR_BITS - 1)

"""The core's LFSR, compiled: the model's takes seconds at the highest iteration limits."""

from functools import lru_cache, reduce

import numpy as np
from numpy.typing import NDArray

from gdbf_model.rules.lfsr import LFSR_BITS, LFSR_TAPS
from gdbf_sim.engines.jit import Builder, Record, Value, kernel

_LONGEST_LEAP = LFSR_BITS - max(LFSR_TAPS)
"""This many new bits follow from the present state alone."""


def advanced(state: Value, steps: int) -> Value:
    """Return, inside a kernel, the LFSR's state `steps` shifts later."""
    for done in range(0, steps, _LONGEST_LEAP):
        count = min(steps - done, _LONGEST_LEAP)
        feedback = reduce(Value.__xor__, (state >> tap for tap in LFSR_TAPS))
        new_bits = feedback & ((1 << count) - 1)
        state = (state >> count) | (new_bits << (LFSR_BITS - count))
    return state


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
            state.set(advanced(state.get(), 1))

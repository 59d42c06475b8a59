"""The flip randomness: an LFSR, one biased bit an iteration, and a window that nodes share."""

from functools import lru_cache

import numpy as np

from gdbf_model.codes.matrix import Bits
from gdbf_model.design.arithmetic import Arithmetic
from gdbf_model.design.keys import LFSR_BITS

LFSR_TAPS = (0, 1, 2, 22)
"""State bits whose sum enters at the top: x^32 + x^22 + x^2 + x + 1, which is primitive."""


def advance(state: int, steps: int) -> int:
    """The LFSR's state `steps` shifts later."""
    while steps:
        # So many new bits follow from the present state alone.
        count, feedback = min(steps, LFSR_BITS - max(LFSR_TAPS)), 0
        for tap in LFSR_TAPS:
            feedback ^= state >> tap
        state, steps = state >> count | feedback % 2**count << LFSR_BITS - count, steps - count
    return state


@lru_cache(maxsize=32)
def enable_stream(arithmetic: Arithmetic) -> Bits:
    """Every biased bit that a frame can use, each 1 with the flip probability.

    In flip step t (from 0), bit i may flip if t < random_after, or if
    `stream[t - random_after + i % random_bits]` is 1.
    """
    state, width = arithmetic.lfsr_state, arithmetic.probability_bits
    stream = np.empty(arithmetic.max_iterations + arithmetic.random_bits, dtype=np.uint8)
    for index in range(len(stream)):
        stream[index] = state % 2**width < arithmetic.flip_threshold
        state = advance(state, width)
    stream.flags.writeable = False
    return stream


def flip_enables(arithmetic: Arithmetic, n: int, step: int) -> Bits:
    """Which of `n` bits may flip in flip step `step`, counted from 0."""
    if not arithmetic.randomised or step < arithmetic.random_after:
        return np.ones(n, dtype=np.uint8)
    window = np.arange(n) % arithmetic.random_bits
    return enable_stream(arithmetic)[step - arithmetic.random_after + window]

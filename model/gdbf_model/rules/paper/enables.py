"""The flip enables, which say whether a chosen bit may flip.

The LFSR gives one biased bit in each iteration, which is 1 with the flip probability. The last
`random_bits` of them are the enables, and the code's bits share them in turn. So each bit sees the
same sequence as its neighbour, one iteration apart.
"""

from functools import lru_cache

import numpy as np

from gdbf_model.codes.matrix import Bits
from gdbf_model.rules.lfsr import advance, low_bits
from gdbf_model.rules.paper.arithmetic import PaperArithmetic


@lru_cache(maxsize=32)
def enable_stream(arithmetic: PaperArithmetic) -> Bits:
    """Return every biased bit that a frame can use, in the order in which the LFSR gives them."""
    stream = np.empty(arithmetic.max_iterations + arithmetic.random_bits, dtype=np.uint8)
    state = arithmetic.lfsr_state
    for index in range(len(stream)):
        draw = low_bits(state, arithmetic.probability_bits)
        stream[index] = draw < arithmetic.flip_threshold
        state = advance(state, arithmetic.probability_bits)
    stream.flags.writeable = False  # The cache hands the same array to every caller.
    return stream


def flip_enables(arithmetic: PaperArithmetic, n: int, iteration: int) -> Bits:
    """Return which of `n` bits may flip in an iteration, which is counted from 0."""
    if not arithmetic.randomised or iteration < arithmetic.random_after:
        return np.ones(n, dtype=np.uint8)
    start = iteration - arithmetic.random_after
    shares = np.arange(n) % arithmetic.random_bits
    return enable_stream(arithmetic)[start + shares]

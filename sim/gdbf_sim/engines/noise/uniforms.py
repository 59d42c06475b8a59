"""Uniform random words inside a kernel.

SplitMix64 turns any value of a counter into a random word, so a word can be computed without those
before it. Each frame has its own stretch of that counter, which starts from the batch's key. Where
many words are needed, the counter seeds generators of the faster kind xoshiro256++.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gdbf_sim.engines.jit import Builder, Pointer, Value, kernel

GOLDEN = 0x9E3779B97F4A7C15
"""The step of SplitMix64's counter."""
STREAMS = 4
"""A frame's words in one draw of `Xoshiro`. It is the same on every CPU, so that the noise is."""
STATE_WORDS = 4
"""The size of one xoshiro256++ generator."""

_COINS = 0x13198A2E03707344
"""Added to a frame's counter, to keep the coins apart from the noise."""


def batch_key(point: float, seed: int, index: int) -> int:
    """Return the word from which all randomness of one batch follows."""
    point_bits = int(np.float64(point + 0.0).view(np.uint64))  # The sum turns -0.0 into 0.0.
    entropy = f"{int(seed)} {point_bits} {int(index)}".encode()
    return int(np.random.SeedSequence(list(entropy)).generate_state(1, np.uint64)[0])


def mix(counter: Value) -> Value:
    """Return SplitMix64's output for a counter that moves in steps of GOLDEN."""
    word = counter.astype(np.uint64)
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9
    word = (word ^ (word >> 27)) * 0x94D049BB133111EB
    return word ^ (word >> 31)


def frame_counter(key: Value, frame: Value) -> Value:
    """Return where a frame's counter starts, which is 2^32 steps after the frame before."""
    return key.astype(np.uint64) + (frame << 32) * GOLDEN


def coins(key: int, frames: NDArray[np.int64], count: int) -> NDArray[np.uint8]:
    """Return a row of `count` fair bits for each of the numbered frames of a batch."""
    width = -(-count // 64)
    words = np.empty((len(frames), width), np.uint64)
    _toss(key, frames, len(frames), width, words)
    return np.unpackbits(words.astype("<u8").view(np.uint8), axis=1, count=count)


@kernel
def _toss(k: Builder, key: Value, frames: Pointer, rows: Value, width: Value, out: Pointer) -> None:
    with k.loop(0, rows) as row, k.loop(0, width) as word:
        counter = mix(frame_counter(key, frames[row]) + _COINS)
        out[row * width + word] = mix(counter + word * GOLDEN)


class Xoshiro:
    """STREAMS generators of the kind xoshiro256++ for each of some frames, in one vector."""

    def __init__(self, k: Builder, counters: Sequence[Value], scratch: Pointer) -> None:
        """Seed each frame's generators from the steps just before its counter.

        `scratch` needs STATE_WORDS * STREAMS words for each frame.
        """
        with k.loop(0, STATE_WORDS * STREAMS) as word:
            stream = word % STREAMS
            place = scratch + ((word - stream) * len(counters) + stream)
            for frame, counter in enumerate(counters):
                place[frame * STREAMS] = mix(counter - (word + 1) * GOLDEN)

        width = STREAMS * len(counters)
        self._state = [k.variable(scratch.load(part * width, width)) for part in range(STATE_WORDS)]

    def draw(self) -> Value:
        """Return the next word of every generator."""
        a, b, c, d = (part.get() for part in self._state)
        result = _rotated(a + d, 23) + a

        c ^= a
        d ^= b
        next_state = (a ^ d, b ^ c, c ^ (b << 17), _rotated(d, 45))
        for part, value in zip(self._state, next_state, strict=True):
            part.set(value)
        return result


def _rotated(word: Value, places: int) -> Value:
    return (word << places) | (word >> (64 - places))

"""Uniform random words inside a kernel."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gdbf_sim.engines.jit import Builder, Pointer, Value, kernel

GOLDEN = 0x9E3779B97F4A7C15
"""The step of SplitMix64's counter."""
STREAMS = 4
"""A frame's words in one draw of `Xoshiro`. The same on every CPU, or the noise would differ."""
_COINS = 0x13198A2E03707344
"""Added to a frame's counter, to keep the coins apart from the noise."""


def batch_key(point: float, seed: int, index: int) -> int:
    """The word from which all randomness of one batch follows."""
    place = int(np.float64(point + 0.0).view(np.uint64))
    entropy = f"{int(seed)} {place} {int(index)}".encode()
    return int(np.random.SeedSequence(list(entropy)).generate_state(1, np.uint64)[0])


def mix(counter: Value) -> Value:
    """SplitMix64's output for a counter that moves in steps of GOLDEN."""
    word = counter.astype(np.uint64)
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9
    word = (word ^ word >> 27) * 0x94D049BB133111EB
    return word ^ word >> 31


def frame_counter(key: Value, frame: Value) -> Value:
    """Where a frame's counter starts: 2^32 steps after that of the frame before."""
    return key.astype(np.uint64) + (frame << 32) * GOLDEN


def coins(key: int, frames: NDArray[np.int64], count: int) -> NDArray[np.uint8]:
    """A row of `count` fair bits for each of the numbered frames of a batch."""
    words = np.empty((len(frames), -(-count // 64)), np.uint64)
    _toss(key, frames, *words.shape, words)
    return np.unpackbits(words.astype("<u8").view(np.uint8), axis=1, count=count)


@kernel
def _toss(k: Builder, key: Value, frames: Pointer, rows: Value, width: Value, out: Pointer) -> None:
    with k.loop(0, rows) as row, k.loop(0, width) as word:
        out[row * width + word] = mix(mix(frame_counter(key, frames[row]) + _COINS) + word * GOLDEN)


class Xoshiro:
    """STREAMS generators of the kind xoshiro256++ for each of some frames, in one vector."""

    def __init__(self, k: Builder, counters: Sequence[Value], scratch: Pointer) -> None:
        """Seed from the 4 * STREAMS steps before each counter, by way of as many scratch words."""
        width = STREAMS * len(counters)
        with k.loop(0, 4 * STREAMS) as word:
            stream = word % STREAMS
            place = scratch + ((word - stream) * len(counters) + stream)
            for frame, counter in enumerate(counters):
                place[frame * STREAMS] = mix(counter - (word + 1) * GOLDEN)
        self._state = [k.variable(scratch.load(part * width, width)) for part in range(4)]

    def draw(self) -> Value:
        a, b, c, d = (part.get() for part in self._state)
        result = _rotated(a + d, 23) + a
        c, d = c ^ a, d ^ b
        following = (a ^ d, b ^ c, c ^ b << 17, _rotated(d, 45))
        for part, value in zip(self._state, following, strict=True):
            part.set(value)
        return result


def _rotated(word: Value, places: int) -> Value:
    return word << places | word >> 64 - places

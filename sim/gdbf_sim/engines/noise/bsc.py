"""The binary symmetric channel: a binomial count of errors, at distinct uniform places."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.jit import Builder, Pointer, Value, kernel
from gdbf_sim.engines.noise.uniforms import GOLDEN, frame_counter, mix


@dataclass(frozen=True)
class Errors:
    """Frames of `n` hard bits. Frame f has its ones at `places[starts[f] : starts[f + 1]]`."""

    n: int
    starts: NDArray[np.int64]
    places: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.starts) - 1

    def bipolar(self) -> NDArray[np.int8]:
        """A padded row for each frame, with -1 for a one and +1 for a zero."""
        rows = np.ones((len(self), padded(self.n)), np.int8)
        _mark(rows, rows.shape[1], len(self), self.starts, self.places)
        return rows


def draw_errors(n: int, crossover: float, key: int, frames: NDArray[np.int64]) -> Errors:
    """The errors in the numbered frames of a batch."""
    fewest, bounds = count_bounds(n, crossover)
    starts = np.zeros(len(frames) + 1, np.int64)
    _draw_counts(key, frames, len(frames), fewest, bounds, len(bounds), starts)
    places = np.empty(starts[-1], np.int32)
    _draw_places(key, frames, len(frames), n, starts, places, np.full(n, -1, np.int32))
    return Errors(n, starts, places)


@lru_cache(maxsize=64)
def count_bounds(n: int, crossover: float) -> tuple[int, NDArray[np.uint64]]:
    """A frame has `fewest + j` errors if j is the last place with `bounds[j] <= word`.

    Each tail is summed from its own end, so it is right down to 2^-64.
    """
    mode = min(n, int((n + 1) * crossover))
    up, down = np.arange(mode, n), np.arange(mode, 0, -1)
    above = np.cumprod((n - up) * crossover / ((up + 1) * (1 - crossover)))
    below = np.cumprod(down * (1 - crossover) / ((n - down + 1) * crossover))
    above, below = above[above > 1e-30], below[below > 1e-30]
    rising, falling = np.cumsum(below[::-1]), np.cumsum(above[::-1])[::-1]
    scale = 2.0**64 / (1 + rising[-1:].sum() + falling[:1].sum())
    lower = [0, *(round(mass * scale) for mass in rising.tolist())]
    upper = [2**64 - round(mass * scale) for mass in falling.tolist()]
    return mode - len(below), np.array([b for b in lower + upper if b < 2**64], np.uint64)


@kernel
def _draw_counts(
    k: Builder,
    key: Value,
    frames: Pointer,
    count: Value,
    fewest: Value,
    bounds: Pointer,
    length: Value,
    starts: Pointer,
) -> None:
    total = k.variable(0)
    with k.loop(0, count) as row:
        word = mix(frame_counter(key, frames[row]))
        found, span = k.variable(0), k.variable(length)
        with k.repeat(lambda: span > 1):
            half = span >> 1
            # Arithmetic, because LLVM would turn a choice into a branch that cannot be predicted.
            found.set(found + half * (bounds[found + half] <= word))
            span.set(span - half)
        total.set(total + fewest + found)
        starts[row + 1] = total


@kernel
def _draw_places(
    k: Builder,
    key: Value,
    frames: Pointer,
    count: Value,
    n: Value,
    starts: Pointer,
    places: Pointer,
    last_hit: Pointer,
) -> None:
    with k.loop(0, count) as row:
        counter = k.variable(frame_counter(key, frames[row]))
        filled, end = k.variable(starts[row]), starts[row + 1]
        with k.repeat(lambda: filled < end):
            counter.set(counter + GOLDEN)
            place = mix(counter).scaled(n)
            places[filled] = place
            filled.set(filled + last_hit[place].differs(row))
            last_hit[place] = row


@kernel
def _mark(
    k: Builder, rows: Pointer, stride: Value, count: Value, starts: Pointer, places: Pointer
) -> None:
    with k.loop(0, count) as row, k.loop(starts[row], starts[row + 1]) as error:
        rows[row * stride + places[error]] = -1

"""The binary symmetric channel: a binomial count of errors, at distinct uniform places."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, kernel
from gdbf_sim.engines.noise.inversion import inversion_table, rank
from gdbf_sim.engines.noise.uniforms import GOLDEN, frame_counter, mix

_MOST_PLACES = 3
_SPENT_BITS = 34
"""Places take no more than this of a word, so that they are uniform to one part in 2^30."""


@dataclass(frozen=True)
class Errors:
    """Frames of `n` hard bits. Frame f has its ones at `places[starts[f] : starts[f + 1]]`."""

    n: int
    starts: NDArray[np.int64]
    places: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def weights(self) -> NDArray[np.int64]:
        return np.diff(self.starts)

    def picked(self, frames: NDArray[np.int64]) -> "Errors":
        """Those frames, in that order."""
        frames = np.ascontiguousarray(frames, np.int64)
        starts = np.zeros(len(frames) + 1, np.int64)
        np.cumsum(self.weights[frames], out=starts[1:])
        places = np.empty(starts[-1], np.int32)
        _gather(self.starts, self.places, frames, len(frames), starts, places)
        return Errors(self.n, starts, places)

    def bipolar(self) -> NDArray[np.int8]:
        """A padded row for each frame, with -1 for a one and +1 for a zero."""
        rows = np.ones((len(self), padded(self.n)), np.int8)
        _mark(rows, rows.shape[1], len(self), self.starts, self.places)
        return rows


def draw_errors(n: int, crossover: float, key: int, frames: NDArray[np.int64]) -> Errors:
    """The errors in the numbered frames of a batch."""
    starts = np.zeros(len(frames) + 1, np.int64)
    job = Record(n=n, key=key, frames=frames, count=len(frames), starts=starts)
    _draw_counts(job, count_table(n, crossover))
    each = min(_MOST_PLACES, _SPENT_BITS // n.bit_length())
    # A frame's last word may spill into the next frame's places, which then overwrite it.
    places = np.empty(starts[-1] + each, np.int32)
    _draw_places(job, places, np.full(n, -1, np.int32), each=each)
    return Errors(n, starts, places[: starts[-1]])


@lru_cache(maxsize=64)
def count_table(n: int, crossover: float) -> Record:
    """The binomial law. Each tail is summed from its own end, so it is right down to 2^-64."""
    mode = min(n, int((n + 1) * crossover))
    up, down = np.arange(mode, n), np.arange(mode, 0, -1)
    above = np.cumprod((n - up) * crossover / ((up + 1) * (1 - crossover)))
    below = np.cumprod(down * (1 - crossover) / ((n - down + 1) * crossover))
    above, below = above[above > 1e-30], below[below > 1e-30]
    rising, falling = np.cumsum(below[::-1]), np.cumsum(above[::-1])[::-1]
    scale = 2.0**64 / (1 + rising[-1:].sum() + falling[:1].sum())
    lower = [round(mass * scale) for mass in rising.tolist()]
    upper = [2**64 - round(mass * scale) for mass in falling.tolist()]
    return inversion_table(mode - len(below), lower + upper)


@kernel
def _draw_counts(k: Builder, job: Record, table: Record) -> None:
    total = k.variable(0)
    with k.loop(0, job.count) as row:
        word = mix(frame_counter(job.key, job.frames[row]))
        total.set(total + table.lowest + rank(k, table, word))
        job.starts[row + 1] = total


@kernel
def _draw_places(k: Builder, job: Record, places: Pointer, last_hit: Pointer, *, each: int) -> None:
    """A word gives `each` places, its digits in base n. Repeats are passed over."""
    with k.loop(0, job.count) as row:
        counter = k.variable(frame_counter(job.key, job.frames[row]))
        filled, end = k.variable(job.starts[row]), job.starts[row + 1]
        with k.repeat(lambda: filled < end):
            counter.set(counter + GOLDEN)
            word = mix(counter)
            for _ in range(each):
                place, word = word.scaled(job.n), word * job.n
                with k.when(last_hit.load(place).differs(row)):
                    last_hit[place] = row
                    places[filled] = place
                    filled.set(filled + 1)


@kernel
def _gather(
    k: Builder,
    sources: Pointer,
    given: Pointer,
    frames: Pointer,
    count: Value,
    starts: Pointer,
    places: Pointer,
) -> None:
    with k.loop(0, count) as row:
        source = given + (sources[frames[row]] - starts[row])
        with k.loop(starts[row], starts[row + 1]) as error:
            places[error] = source[error]


@kernel
def _mark(
    k: Builder, rows: Pointer, stride: Value, count: Value, starts: Pointer, places: Pointer
) -> None:
    with k.loop(0, count) as row, k.loop(starts[row], starts[row + 1]) as error:
        rows[row * stride + places[error]] = -1

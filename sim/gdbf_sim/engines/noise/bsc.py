"""The binary symmetric channel.

A frame first draws its number of errors from the binomial distribution, and then that many distinct
places, each uniform. The work therefore grows with the errors, and not with the frame's length.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gdbf_sim.engines.graph import padded
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, kernel
from gdbf_sim.engines.noise.inversion import inversion_table, rank
from gdbf_sim.engines.noise.uniforms import GOLDEN, frame_counter, mix

_MOST_PLACES = 3
"""The most places that one random word gives."""
_SPENT_BITS = 34
"""Places take no more than this of a word, so that they are uniform to one part in 2^30."""
_NEGLIGIBLE = 1e-30
"""A count is left out if its chance is below this share of the likeliest count's."""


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
        """The number of ones in each frame."""
        return np.diff(self.starts)

    def picked(self, frames: NDArray[np.int64]) -> "Errors":
        """Return the numbered frames, in the order given."""
        frames = np.ascontiguousarray(frames, np.int64)
        starts = np.zeros(len(frames) + 1, np.int64)
        np.cumsum(self.weights[frames], out=starts[1:])
        places = np.empty(starts[-1], np.int32)
        _gather(self.starts, self.places, frames, len(frames), starts, places)
        return Errors(self.n, starts, places)

    def bipolar(self) -> NDArray[np.int8]:
        """Return a padded row for each frame, with -1 for a one and +1 for a zero."""
        rows = np.ones((len(self), padded(self.n)), np.int8)
        _mark(rows, rows.shape[1], len(self), self.starts, self.places)
        return rows


def draw_errors(n: int, crossover: float, key: int, frames: NDArray[np.int64]) -> Errors:
    """Return the errors in the numbered frames of a batch."""
    starts = np.zeros(len(frames) + 1, np.int64)
    job = Record(n=n, key=key, frames=frames, count=len(frames), starts=starts)
    _draw_counts(job, count_table(n, crossover))

    per_word = min(_MOST_PLACES, _SPENT_BITS // n.bit_length())
    # A frame's last word may spill into the next frame's places, which then overwrite it.
    places = np.empty(starts[-1] + per_word, np.int32)
    last_hit = np.full(n, -1, np.int32)
    _draw_places(job, places, last_hit, per_word=per_word)
    return Errors(n, starts, places[: starts[-1]])


@lru_cache(maxsize=64)
def count_table(n: int, crossover: float) -> Record:
    """Return the inversion table of the binomial distribution.

    Each count's chance is found relative to that of the mode, from the ratios of neighbours. Each
    tail is then summed from its own end, so it is right down to 2^-64.
    """
    mode = min(n, int((n + 1) * crossover))

    up = np.arange(mode, n)
    above = np.cumprod((n - up) * crossover / ((up + 1) * (1 - crossover)))
    above = above[above > _NEGLIGIBLE]
    upper_tails = np.cumsum(above[::-1])[::-1]

    down = np.arange(mode, 0, -1)
    below = np.cumprod(down * (1 - crossover) / ((n - down + 1) * crossover))
    below = below[below > _NEGLIGIBLE]
    lower_tails = np.cumsum(below[::-1])

    total = 1 + lower_tails[-1:].sum() + upper_tails[:1].sum()  # Either side may be empty.
    scale = 2.0**64 / total
    lower_bounds = [round(tail * scale) for tail in lower_tails.tolist()]
    upper_bounds = [2**64 - round(tail * scale) for tail in upper_tails.tolist()]
    return inversion_table(mode - len(below), lower_bounds + upper_bounds)


@kernel
def _draw_counts(k: Builder, job: Record, table: Record) -> None:
    """Fill `job.starts` with the running total of the frames' errors."""
    total = k.variable(0)
    with k.loop(0, job.count) as row:
        word = mix(frame_counter(job.key, job.frames[row]))
        total.set(total + table.lowest + rank(k, table, word))
        job.starts[row + 1] = total


@kernel
def _draw_places(
    k: Builder, job: Record, places: Pointer, last_hit: Pointer, *, per_word: int
) -> None:
    """Fill `places` with the leading digits in base n of random words.

    `last_hit` has for each bit the last row with an error there, so that repeats are passed over.
    """
    with k.loop(0, job.count) as row:
        counter = k.variable(frame_counter(job.key, job.frames[row]))
        filled = k.variable(job.starts[row])
        end = job.starts[row + 1]
        with k.repeat(lambda: filled < end):
            counter.set(counter + GOLDEN)
            word = mix(counter)
            for _ in range(per_word):
                place = word.scaled(job.n)
                word *= job.n  # The digit that was just taken overflows.
                with k.when(last_hit.load(place).differs(row)):
                    last_hit[place] = row
                    places[filled] = place
                    filled.set(filled + 1)


@kernel
def _gather(
    k: Builder,
    old_starts: Pointer,
    old_places: Pointer,
    frames: Pointer,
    count: Value,
    starts: Pointer,
    places: Pointer,
) -> None:
    """Copy the errors of the numbered `frames` to `places`."""
    with k.loop(0, count) as row:
        source = old_places + (old_starts[frames[row]] - starts[row])
        with k.loop(starts[row], starts[row + 1]) as error:
            places[error] = source[error]


@kernel
def _mark(
    k: Builder, rows: Pointer, stride: Value, count: Value, starts: Pointer, places: Pointer
) -> None:
    """Write -1 into each frame's row at the places of its errors."""
    with k.loop(0, count) as row, k.loop(starts[row], starts[row + 1]) as error:
        rows[row * stride + places[error]] = -1

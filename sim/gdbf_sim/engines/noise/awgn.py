"""The Gaussian channel, by the inverse distribution function of one 64-bit word a sample.

The word's top CELL_BITS come from a vector generator and name its cell. The rest come from a
counter, so they are computed only where they matter. Every quantiser sees the same words.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gdbf_sim.engines.graph import PADDING, padded
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, aligned_zeros, kernel, target
from gdbf_sim.engines.noise.inversion import CELL_BITS, inversion_table, rank
from gdbf_sim.engines.noise.uniforms import GOLDEN, STREAMS, Xoshiro, frame_counter, mix

_KNOT_BITS = 8
"""2^8 knots for each halving of the tail put interpolation within 1e-6 sigma."""
_UNROLL = 16
_SEARCHED = 32
"""Levels whose bounds fit in one 512-bit vector."""


def sample_type(bits: int) -> type[np.signedinteger[Any]]:
    """The narrowest type with room for the samples and for a mark below them."""
    return np.int8 if bits < 8 else np.int16


def draw_samples(
    n: int, sigma: float, gain: float, bits: int, key: int, frames: NDArray[np.int64]
) -> NDArray[Any]:
    """A padded row for each frame, of floor(gain * y) clipped to `bits` bits."""
    rows = np.empty((len(frames), padded(n)), sample_type(bits))
    search = 1 << bits <= _SEARCHED and target().vector_bytes == 2 * _SEARCHED
    _draw_samples(_request(key, frames, rows), quantiser_tables(sigma, gain, bits), search=search)
    return rows


def draw_values(n: int, sigma: float, key: int, frames: NDArray[np.int64]) -> NDArray[np.float32]:
    """A padded row for each frame, of y = 1 + noise."""
    rows = np.empty((len(frames), padded(n)), np.float32)
    _draw_values(_request(key, frames, rows), sigma, tail_knots())
    return rows


@lru_cache(maxsize=64)
def quantiser_tables(sigma: float, gain: float, bits: int) -> Record:
    """The samples' law, with each cell's sample, or a mark where the cell does not decide."""
    lowest, kind = -(1 << bits - 1), sample_type(bits)
    levels = range(lowest + 1, -lowest)
    table = inversion_table(lowest, (_word_at((level / gain - 1) / sigma) for level in levels))
    decided = np.diff(table.first) == 0
    table.samples = np.where(decided, lowest + table.first[:-1], np.iinfo(kind).min).astype(kind)
    # For each level, the first cell that lies wholly at or above it.
    table.cells = np.searchsorted(table.first, np.arange(_SEARCHED)).astype(np.int16)
    table.cells[table.cells > 1 << CELL_BITS] = np.iinfo(np.int16).max
    return table


def _word_at(deviation: float) -> int:
    """2^64 times the chance that a standard normal is below `deviation`."""
    tail = round(math.erfc(abs(deviation) / math.sqrt(2)) * 2.0**63)
    return tail if deviation < 0 else 2**64 - tail


@cache
def tail_knots() -> NDArray[np.float64]:
    """The deviation at each lower tail of 2^-64 or more whose mantissa has _KNOT_BITS bits."""
    steps, normal = 1 << _KNOT_BITS, NormalDist()
    tails = (math.ldexp(1 + i % steps / steps, i // steps - 64) for i in range(63 * steps + 2))
    return np.array([normal.inv_cdf(tail) for tail in tails])


def _request(key: int, frames: NDArray[np.int64], rows: NDArray[Any]) -> Record:
    return Record(
        key=key,
        frames=frames,
        count=len(frames),
        rows=rows,
        stride=rows.shape[1],
        cells=aligned_zeros(rows.shape[1], np.uint16),
        seeds=np.zeros(4 * STREAMS, np.uint64),
    )


@contextmanager
def _each_frame(k: Builder, job: Record) -> Iterator[tuple[Pointer, Value]]:
    """Fills `job.cells` for each frame in turn; gives its row and its counter."""
    with k.loop(0, job.count) as row:
        counter = frame_counter(job.key, job.frames[row])
        generator = Xoshiro(k, counter, job.seeds)
        with k.loop(0, job.stride, 4 * STREAMS) as bit:
            job.cells[bit] = generator.draw().view(np.uint16) >> 16 - CELL_BITS
        yield job.rows + row * job.stride, counter


def _word(job: Record, counter: Value, bit: Value) -> Value:
    cell: Value = job.cells[bit]
    return mix(counter + bit * GOLDEN) >> CELL_BITS | cell << 64 - CELL_BITS


def _search(k: Builder, bounds: Value, lowest: Value, cells: Pointer, row: Pointer) -> None:
    """Write what `tables.samples` has for PADDING cells, by binary searches in registers.

    The searches take turns, so that none waits for its own last step.
    """
    starts = range(0, PADDING, _SEARCHED)
    following = [cells.load(start, _SEARCHED).astype(np.int16) + 1 for start in starts]
    levels = [k.constant(0, np.int16, _SEARCHED) for _ in starts]
    for place in reversed(range(_SEARCHED.bit_length() - 1)):
        step = 1 << place
        # The bound that a search at each level tries next. The first is the same for all.
        tried = bounds.shuffle(
            bounds, [at // (2 * step) * 2 * step + step for at in range(_SEARCHED)]
        )
        for turn, level in enumerate(levels):
            bound = tried if 2 * step == _SEARCHED else tried.looked_up(level)
            levels[turn] = (bound <= following[turn]).choose(level + step, level)
    for start, level, cell in zip(starts, levels, following, strict=True):
        decided = bounds.looked_up(level).differs(cell)
        row[start] = decided.choose(level + lowest, np.iinfo(np.int8).min)


@kernel
def _draw_samples(k: Builder, job: Record, tables: Record, *, search: bool) -> None:
    bounds = tables.cells.load(0, _SEARCHED)
    with _each_frame(k, job) as (row, counter):
        with k.loop(0, job.stride, PADDING if search else _UNROLL) as start:
            if search:
                _search(k, bounds, tables.lowest, job.cells + start, row + start)
            for copy in range(0 if search else _UNROLL):
                (row + start)[copy] = tables.samples[(job.cells + start)[copy]]
        with k.loop(0, job.stride, PADDING) as start:
            undecided = row.load(start, PADDING).equals(-(1 << 8 * row.dtype.itemsize - 1))
            with k.ones(undecided.packed()) as offset:
                bit = start + offset
                row[bit] = tables.lowest + rank(k, tables, _word(job, counter, bit))


@kernel
def _draw_values(k: Builder, job: Record, sigma: Value, knots: Pointer) -> None:
    spare = 52 - _KNOT_BITS
    with _each_frame(k, job) as (row, counter), k.loop(0, job.stride) as bit:
        word = _word(job, counter, bit).astype(np.int64)
        upper = word >> 63
        # The exponent and the leading bits of the tail, as a real, name its knot.
        tail = (word ^ upper | 1).astype(np.float64).view(np.int64)
        near = knots + ((tail >> spare) - (1023 << _KNOT_BITS))
        fraction = (tail & (1 << spare) - 1).astype(np.float64) * 2.0**-spare
        deviation = near[0] + (near[1] - near[0]) * fraction
        row[bit] = (deviation.view(np.int64) ^ upper << 63).view(np.float64) * sigma + 1

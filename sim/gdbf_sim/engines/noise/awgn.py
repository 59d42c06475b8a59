"""The Gaussian channel, by the inverse distribution function of one 64-bit word a sample.

The word's top CELL_BITS come from a vector generator and name its cell. The rest come from a
counter, so they are computed only where they matter. Every quantiser sees the same words.

A quantised sample nearly always follows from the cell, by a table or by a binary search among the
quantiser's bounds. A sample whose cell holds a bound is undecided, and is settled afterwards from
the whole word. An unquantised value is interpolated between knots of the inverse function.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_sim.engines.graph import PADDING, padded
from gdbf_sim.engines.jit import Builder, Pointer, Record, Value, aligned_zeros, kernel, target
from gdbf_sim.engines.noise.inversion import CELL_BITS, CELL_SHIFT, inversion_table, rank
from gdbf_sim.engines.noise.uniforms import (
    GOLDEN,
    STATE_WORDS,
    STREAMS,
    Xoshiro,
    frame_counter,
    mix,
)

_KNOT_BITS = 8
"""2^8 knots for each halving of the tail put interpolation within 1e-6 sigma."""
_UNROLL = 16
_AT_ONCE = 2
"""Frames drawn together. One alone leaves the CPU waiting for its generator and its searches."""
_CELLS_PER_DRAW = 4 * STREAMS
"""Each of a frame's random words gives four cells, from 16 bits each."""
_SEARCHED = 32
"""The number of levels whose bounds fit in one 512-bit vector."""
_ALIASING_LENGTH = 1024
"""Rows that lie a multiple of this apart evict each other from the cache when read side by side."""

# The layout of a 64-bit real.
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_SIGN_BIT = 63


def sample_type(bits: int) -> type[np.signedinteger[Any]]:
    """Return the narrowest type with room for the samples and for a mark below them."""
    return np.int8 if bits < 8 else np.int16


def quantised_type(bounds: tuple[float, ...]) -> type[np.signedinteger[Any]]:
    """Return the type of the samples of a quantiser with these bounds."""
    return sample_type(len(bounds).bit_length())


def draw_samples(
    n: int, sigma: float, bounds: tuple[float, ...], key: int, frames: NDArray[np.int64]
) -> NDArray[Any]:
    """Return a padded row of samples for each frame.

    A sample rises by one at each of the `bounds`, and from -1 to 0 at the middle one.
    """
    length = padded(n)
    if length % _ALIASING_LENGTH == 0:
        length += PADDING
    rows = np.empty((len(frames), length), quantised_type(bounds))
    fits_a_register = len(bounds) < _SEARCHED and target().vector_bytes == 2 * _SEARCHED
    draw = _search_samples if fits_a_register else _look_up_samples
    draw(_job(key, frames, rows), quantiser_tables(sigma, bounds))
    return rows


def draw_values(n: int, sigma: float, key: int, frames: NDArray[np.int64]) -> NDArray[np.float32]:
    """Return a padded row of y = 1 + noise for each frame."""
    rows = np.empty((len(frames), padded(n)), np.float32)
    _draw_values(_job(key, frames, rows), sigma, tail_knots())
    return rows


@lru_cache(maxsize=64)
def quantiser_tables(sigma: float, bounds: tuple[float, ...]) -> Record:
    """Return the samples' inversion table, with three more arrays.

    `samples` has each cell's sample, or the type's lowest number as a mark if it is undecided.
    `cells` has for each level the cell before the first that lies wholly at or above that level.
    `steps` has the powers of two by which the binary search moves.
    """
    lowest = -(len(bounds) + 1) // 2
    table = inversion_table(lowest, (_word_at((bound - 1) / sigma) for bound in bounds))

    dtype = quantised_type(bounds)
    decided = np.diff(table.first) == 0
    table.samples = np.where(decided, lowest + table.first[:-1], np.iinfo(dtype).min).astype(dtype)
    table.cells = np.searchsorted(table.first, np.arange(_SEARCHED)).astype(np.int16) - 1
    table.steps = 1 << np.arange(_SEARCHED.bit_length(), dtype=np.int16)
    return table


def _word_at(deviation: float) -> int:
    """Return 2^64 times the chance that a standard normal is below `deviation`."""
    tail = round(math.erfc(abs(deviation) / math.sqrt(2)) * 2.0**63)
    return tail if deviation < 0 else 2**64 - tail


@cache
def tail_knots() -> NDArray[np.float64]:
    """Return the deviation at each lower tail from 2^-64 up whose mantissa has _KNOT_BITS bits."""
    steps = 1 << _KNOT_BITS
    normal = NormalDist()
    knots = []
    for knot in range(63 * steps + 2):  # They go on to one past a tail of 1/2.
        octave, step = divmod(knot, steps)
        knots.append(normal.inv_cdf(math.ldexp(1 + step / steps, octave - 64)))
    return np.array(knots)


def _job(key: int, frames: NDArray[np.int64], rows: NDArray[Any]) -> Record:
    """Return what a kernel needs to fill `rows`, with its scratch arrays."""
    stride = rows.shape[1]
    blocks = stride // PADDING
    return Record(
        key=key,
        frames=frames,
        count=len(frames),
        rows=rows,
        stride=stride,
        blocks=blocks,
        cells=aligned_zeros(_AT_ONCE * stride, np.uint16),
        starts=np.zeros(_AT_ONCE * blocks, np.int64),
        undecided=np.zeros(_AT_ONCE * blocks, np.uint64),
        seeds=np.zeros(_AT_ONCE * STATE_WORDS * STREAMS, np.uint64),
    )


class _NoisyFrame(NamedTuple):
    """A frame that is being drawn: its row of the output, its bits' cells and its counter."""

    row: Pointer
    cells: Pointer
    counter: Value

    def word(self, bit: Value) -> Value:
        """Return the whole random word of a bit."""
        cell: Value = self.cells[bit]
        low_bits = mix(self.counter + bit * GOLDEN) >> CELL_BITS
        return low_bits | (cell << CELL_SHIFT)


@contextmanager
def _frames_in_turn(k: Builder, job: Record) -> Iterator[list[_NoisyFrame]]:
    """Loop over _AT_ONCE frames at a time, with their cells drawn.

    The last frame repeats to make up the count.
    """
    with k.loop(0, job.count, _AT_ONCE) as first:
        rows = [(first + turn).min(job.count - 1) for turn in range(_AT_ONCE)]
        frames = [
            _NoisyFrame(
                row=job.rows + row * job.stride,
                cells=job.cells + turn * job.stride,
                counter=frame_counter(job.key, job.frames[row]),
            )
            for turn, row in enumerate(rows)
        ]

        generator = Xoshiro(k, [frame.counter for frame in frames], job.seeds)
        with k.loop(0, job.stride, _CELLS_PER_DRAW) as bit:
            cells = generator.draw().view(np.uint16) >> (16 - CELL_BITS)
            for turn, frame in enumerate(frames):
                lanes = range(turn * _CELLS_PER_DRAW, (turn + 1) * _CELLS_PER_DRAW)
                frame.cells[bit] = cells.shuffle(cells, lanes)
        yield frames


class _Undecided:
    """A frame's samples that its cells leave open, noted with no branch to mispredict."""

    def __init__(self, k: Builder, job: Record, turn: int) -> None:
        first = job.blocks * turn
        self._k = k
        self._count = k.variable(0)
        self._starts = job.starts + first
        self._masks = job.undecided + first

    def note(self, start: Value, mask: Value) -> None:
        """Note which samples from `start` on are undecided. The next note replaces an empty one."""
        self._starts[self._count] = start
        self._masks[self._count] = mask
        self._count.set(self._count + mask.differs(0))

    def settle(self, frame: _NoisyFrame, tables: Record) -> None:
        """Draw each noted sample from its whole word."""
        k = self._k
        with k.loop(0, self._count) as entry, k.ones(self._masks[entry]) as offset:
            bit = self._starts[entry] + offset
            frame.row[bit] = tables.lowest + rank(k, tables, frame.word(bit))


@kernel
def _search_samples(k: Builder, job: Record, tables: Record) -> None:
    """Find the samples by binary searches, with the cells of all bounds in one register."""
    bounds = tables.cells.load(0, _SEARCHED)
    lowest = tables.lowest.astype(np.int8)
    # Were these constants, LLVM would turn each masked addition into two instructions.
    steps = [tables.steps[place].spread(_SEARCHED) for place in range(_SEARCHED.bit_length() - 1)]

    with _frames_in_turn(k, job) as frames:
        undecided = [_Undecided(k, job, turn) for turn in range(_AT_ONCE)]
        with k.loop(0, job.stride, PADDING) as start:
            # Each frame's block of samples takes two vectors.
            halves = [frame.cells + start + half for frame in frames for half in (0, _SEARCHED)]
            cells = [half.load(0, _SEARCHED).astype(np.int16) for half in halves]
            levels = _search_levels(k, bounds, steps, cells)
            on_bound = [
                bounds.looked_up(level).equals(cell).packed()
                for level, cell in zip(levels, cells, strict=True)
            ]
            for turn, frame in enumerate(frames):
                low = 2 * turn
                high = low + 1
                block = levels[low].shuffle(levels[high], range(PADDING))
                frame.row[start] = block.astype(np.int8) + lowest
                undecided[turn].note(start, on_bound[low] | (on_bound[high] << _SEARCHED))
        for frame, noted in zip(frames, undecided, strict=True):
            noted.settle(frame, tables)


def _search_levels(
    k: Builder, bounds: Value, steps: list[Value], cells: list[Value]
) -> list[Value]:
    """Return the levels of some vectors of cells. Their searches take turns, step by step."""
    levels = [k.constant(0, np.int16, _SEARCHED) for _ in cells]
    for place in reversed(range(len(steps))):
        step = 1 << place
        # The bound that a search at each level tries next. The first is the same for all.
        midpoints = [level - level % (2 * step) + step for level in range(_SEARCHED)]
        next_bounds = bounds.shuffle(bounds, midpoints)
        is_first = 2 * step == _SEARCHED
        for turn, level in enumerate(levels):
            bound = next_bounds if is_first else next_bounds.looked_up(level)
            levels[turn] = (bound <= cells[turn]).choose(level + steps[place], level)
    return levels


@kernel
def _look_up_samples(k: Builder, job: Record, tables: Record) -> None:
    """Find the samples in the table of cells."""
    mark = int(np.iinfo(job.rows.dtype).min)
    with _frames_in_turn(k, job) as frames:
        for frame in frames:
            undecided = _Undecided(k, job, 0)
            with k.loop(0, job.stride, _UNROLL) as start:
                for copy in range(_UNROLL):
                    cell = (frame.cells + start)[copy]
                    (frame.row + start)[copy] = tables.samples[cell]
            with k.loop(0, job.stride, PADDING) as start:
                marked = frame.row.load(start, PADDING).equals(mark)
                undecided.note(start, marked.packed())
            undecided.settle(frame, tables)


@kernel
def _draw_values(k: Builder, job: Record, sigma: Value, knots: Pointer) -> None:
    with _frames_in_turn(k, job) as frames:
        for frame in frames:
            with k.loop(0, job.stride) as bit:
                word = frame.word(bit).astype(np.int64)
                frame.row[bit] = _deviation(word, knots) * sigma + 1


def _deviation(word: Value, knots: Pointer) -> Value:
    """Return the standard normal deviation of a uniform word, which is read as signed."""
    # The upper half of the words mirrors the lower. `upper` is all ones there, and 0 otherwise.
    upper = word >> _SIGN_BIT
    tail = ((word ^ upper) | 1).astype(np.float64).view(np.int64)

    # The exponent and the leading bits of the tail, as a real, name its knot.
    fraction_bits = _MANTISSA_BITS - _KNOT_BITS
    knot = knots + ((tail >> fraction_bits) - (_EXPONENT_BIAS << _KNOT_BITS))
    fraction = (tail & ((1 << fraction_bits) - 1)).astype(np.float64) * 2.0**-fraction_bits
    deviation: Value = knot[0] + (knot[1] - knot[0]) * fraction
    return (deviation.view(np.int64) ^ (upper << _SIGN_BIT)).view(np.float64)

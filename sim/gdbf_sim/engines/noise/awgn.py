"""The Gaussian channel, by the inverse distribution function of one 64-bit word a sample.

The word's top CELL_BITS come from a vector generator and name its cell. The rest come from a
counter, so they are computed only where they matter. Every quantiser sees the same words.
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
from gdbf_sim.engines.noise.inversion import CELL_BITS, inversion_table, rank
from gdbf_sim.engines.noise.uniforms import GOLDEN, STREAMS, Xoshiro, frame_counter, mix

_KNOT_BITS = 8
"""2^8 knots for each halving of the tail put interpolation within 1e-6 sigma."""
_UNROLL = 16
_AT_ONCE = 2
"""Frames. One alone leaves the CPU waiting for each step of its generator and its searches."""
_SEARCHED = 32
"""Levels whose bounds fit in one 512-bit vector."""


def sample_type(bits: int) -> type[np.signedinteger[Any]]:
    """The narrowest type with room for the samples and for a mark below them."""
    return np.int8 if bits < 8 else np.int16


def draw_samples(
    n: int, sigma: float, bounds: tuple[float, ...], key: int, frames: NDArray[np.int64]
) -> NDArray[Any]:
    """A padded row of samples for each frame. They rise at the `bounds`, to 0 at the middle one."""
    rows = np.empty((len(frames), padded(n)), sample_type(len(bounds).bit_length()))
    search = len(bounds) < _SEARCHED and target().vector_bytes == 2 * _SEARCHED
    draw = _search_samples if search else _look_up_samples
    draw(_request(key, frames, rows), quantiser_tables(sigma, bounds))
    return rows


def draw_values(n: int, sigma: float, key: int, frames: NDArray[np.int64]) -> NDArray[np.float32]:
    """A padded row for each frame, of y = 1 + noise."""
    rows = np.empty((len(frames), padded(n)), np.float32)
    _draw_values(_request(key, frames, rows), sigma, tail_knots())
    return rows


@lru_cache(maxsize=64)
def quantiser_tables(sigma: float, bounds: tuple[float, ...]) -> Record:
    """The samples' law, with each cell's sample, or a mark where the cell does not decide."""
    lowest, kind = -(len(bounds) + 1) // 2, sample_type(len(bounds).bit_length())
    table = inversion_table(lowest, (_word_at((bound - 1) / sigma) for bound in bounds))
    decided = np.diff(table.first) == 0
    table.samples = np.where(decided, lowest + table.first[:-1], np.iinfo(kind).min).astype(kind)
    # For each level, the cell before the first that lies wholly at or above it.
    table.cells = np.searchsorted(table.first, np.arange(_SEARCHED)).astype(np.int16) - 1
    table.steps = 1 << np.arange(_SEARCHED.bit_length(), dtype=np.int16)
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
        blocks=rows.shape[1] // PADDING,
        cells=aligned_zeros(_AT_ONCE * rows.shape[1], np.uint16),
        starts=np.zeros(rows.shape[1] // PADDING * _AT_ONCE, np.int64),
        undecided=np.zeros(rows.shape[1] // PADDING * _AT_ONCE, np.uint64),
        seeds=np.zeros(4 * STREAMS * _AT_ONCE, np.uint64),
    )


class _Frame(NamedTuple):
    row: Pointer
    cells: Pointer
    counter: Value

    def word(self, bit: Value) -> Value:
        cell: Value = self.cells[bit]
        return mix(self.counter + bit * GOLDEN) >> CELL_BITS | cell << 64 - CELL_BITS


@contextmanager
def _frames_in_turn(k: Builder, job: Record) -> Iterator[list[_Frame]]:
    """Gives _AT_ONCE frames with their cells filled. The last repeats to make up the count."""
    with k.loop(0, job.count, _AT_ONCE) as first:
        rows = [(first + turn).min(job.count - 1) for turn in range(_AT_ONCE)]
        frames = [
            _Frame(
                job.rows + row * job.stride,
                job.cells + turn * job.stride,
                frame_counter(job.key, job.frames[row]),
            )
            for turn, row in enumerate(rows)
        ]
        generator, each = Xoshiro(k, [frame.counter for frame in frames], job.seeds), 4 * STREAMS
        with k.loop(0, job.stride, each) as bit:
            cells = generator.draw().view(np.uint16) >> 16 - CELL_BITS
            for turn, frame in enumerate(frames):
                frame.cells[bit] = cells.shuffle(cells, range(turn * each, (turn + 1) * each))
        yield frames


def _searched(k: Builder, bounds: Value, steps: list[Value], cells: list[Value]) -> list[Value]:
    """Each cell's level, by binary searches in registers, which take turns."""
    levels = [k.constant(0, np.int16, _SEARCHED) for _ in cells]
    for place in reversed(range(len(steps))):
        step = 1 << place
        # The bound that a search at each level tries next. The first is the same for all.
        tried = bounds.shuffle(
            bounds, [at // (2 * step) * 2 * step + step for at in range(_SEARCHED)]
        )
        for turn, level in enumerate(levels):
            bound = tried if 2 * step == _SEARCHED else tried.looked_up(level)
            levels[turn] = (bound <= cells[turn]).choose(level + steps[place], level)
    return levels


class _Undecided:
    """A frame's samples that its cells leave open, noted with no branch to mispredict."""

    def __init__(self, k: Builder, job: Record, turn: int) -> None:
        first = job.blocks * turn
        self._k, self._count = k, k.variable(0)
        self._starts, self._masks = job.starts + first, job.undecided + first

    def note(self, start: Value, mask: Value) -> None:
        self._starts[self._count], self._masks[self._count] = start, mask
        self._count.set(self._count + mask.differs(0))

    def settle(self, frame: _Frame, tables: Record) -> None:
        with self._k.loop(0, self._count) as entry, self._k.ones(self._masks[entry]) as offset:
            bit = self._starts[entry] + offset
            frame.row[bit] = tables.lowest + rank(self._k, tables, frame.word(bit))


@kernel
def _search_samples(k: Builder, job: Record, tables: Record) -> None:
    bounds, lowest = tables.cells.load(0, _SEARCHED), tables.lowest.astype(np.int8)
    # Were these constants, LLVM would turn each masked addition into two instructions.
    steps = [tables.steps[at].spread(_SEARCHED) for at in range(_SEARCHED.bit_length() - 1)]
    with _frames_in_turn(k, job) as frames:
        undecided = [_Undecided(k, job, turn) for turn in range(_AT_ONCE)]
        with k.loop(0, job.stride, PADDING) as start:
            halves = [(frame.cells + start + half) for frame in frames for half in (0, _SEARCHED)]
            cells = [half.load(0, _SEARCHED).astype(np.int16) for half in halves]
            levels = _searched(k, bounds, steps, cells)
            masks = [
                bounds.looked_up(level).equals(cell).packed()
                for level, cell in zip(levels, cells, strict=True)
            ]
            for turn, frame in enumerate(frames):
                both = levels[2 * turn].shuffle(levels[2 * turn + 1], range(PADDING))
                frame.row[start] = both.astype(np.int8) + lowest
                undecided[turn].note(start, masks[2 * turn] | masks[2 * turn + 1] << _SEARCHED)
        for frame, noted in zip(frames, undecided, strict=True):
            noted.settle(frame, tables)


@kernel
def _look_up_samples(k: Builder, job: Record, tables: Record) -> None:
    with _frames_in_turn(k, job) as frames:
        for frame in frames:
            row, undecided = frame.row, _Undecided(k, job, 0)
            with k.loop(0, job.stride, _UNROLL) as start:
                for copy in range(_UNROLL):
                    (row + start)[copy] = tables.samples[(frame.cells + start)[copy]]
            with k.loop(0, job.stride, PADDING) as start:
                marked = row.load(start, PADDING).equals(-(1 << 8 * row.dtype.itemsize - 1))
                undecided.note(start, marked.packed())
            undecided.settle(frame, tables)


@kernel
def _draw_values(k: Builder, job: Record, sigma: Value, knots: Pointer) -> None:
    with _frames_in_turn(k, job) as frames:
        for frame in frames:
            with k.loop(0, job.stride) as bit:
                frame.row[bit] = _deviation(frame.word(bit).astype(np.int64), knots) * sigma + 1


def _deviation(word: Value, knots: Pointer) -> Value:
    spare, upper = 52 - _KNOT_BITS, word >> 63
    # The exponent and the leading bits of the tail, as a real, name its knot.
    tail = (word ^ upper | 1).astype(np.float64).view(np.int64)
    near = knots + ((tail >> spare) - (1023 << _KNOT_BITS))
    fraction = (tail & (1 << spare) - 1).astype(np.float64) * 2.0**-spare
    deviation: Value = near[0] + (near[1] - near[0]) * fraction
    return (deviation.view(np.int64) ^ upper << 63).view(np.float64)

"""Putting new frames into idle lanes. An idle lane's `x` is zero."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gdbf_sim.engines.jit import Builder, Pointer, Record, Value
from gdbf_sim.engines.sliced.logic import select

_TILE = 16
"""Samples are transposed in squares of this side, as one 128-bit shuffle handles 16 bytes."""
_WORTH_A_PASS = 0.7
"""The share of a plane's bytes that need an idle lane before soft frames are loaded."""


def _admit(state: Record, chunk: Record, lane: Value) -> None:
    """Give the chunk's next frame to the lane."""
    state.frame[lane] = chunk.numbers[chunk.taken[0]]
    state.born[lane] = state.now[0]
    chunk.taken[0] += 1


def from_errors(k: Builder, graph: Record, state: Record, chunk: Record) -> None:
    """Fill every idle lane, at the cost of one bit set for each error."""
    with k.loop(0, k.vector_bytes // 8) as word:
        filled = k.variable(k.constant(0, np.uint64))
        with k.ones(~state.live[word]) as place, k.when(chunk.taken[0] < chunk.count):
            row, lane, x = chunk.taken[0], k.constant(1, np.uint64) << place, state.x + word
            with k.loop(chunk.starts[row], chunk.starts[row + 1]) as error:
                x[graph.offsets[chunk.places[error]]] |= lane
            filled.set(filled | lane)
            _admit(state, chunk, word * 64 + place)
        state.live[word] |= filled
        state.fresh[word] |= filled


def from_rows(k: Builder, graph: Record, state: Record, chunk: Record, magnitude_bits: int) -> None:
    """Fill one idle lane in each byte of a plane, once that is worth a pass over all planes."""
    width = k.vector_bytes
    live: Pointer = state.live.view(np.uint8)
    fresh: Pointer = state.fresh.view(np.uint8)

    def open_bytes() -> Value:
        return live.load(0, width).differs(0xFF).packed()

    def worthwhile() -> Value:
        enough = open_bytes().count_ones() >= round(_WORTH_A_PASS * width)
        more: Value = chunk.taken[0] < chunk.count
        return enough & more

    with k.repeat(worthwhile):
        before = live.load(0, width)
        with k.loop(0, width) as byte:
            state.row_starts[byte] = 0
        with k.ones(open_bytes()) as byte, k.when(chunk.taken[0] < chunk.count):
            place = (~live[byte]).lowest_one()
            live[byte] |= k.constant(1) << place
            state.row_starts[byte] = chunk.taken[0] * chunk.stride
            _admit(state, chunk, byte * 8 + place)
        filled = live.load(0, width) & ~before
        fresh[0] = fresh.load(0, width) | filled
        with _columns(k, state, chunk, 0, graph.n) as (bit, samples):
            _insert(k, state, graph.offsets[bit], samples, filled, magnitude_bits)
        if hasattr(state, "target"):
            with _columns(k, state, chunk, graph.padded_n, graph.m) as (check, values):
                _set_lanes(k, state.target + graph.check_offsets[check], filled, values < 0)


@contextmanager
def _columns(
    k: Builder, state: Record, chunk: Record, first: Value | int, count: Value
) -> Iterator[tuple[Value, Value]]:
    """A loop over `count` columns from `first` on, with their values in the chosen rows."""
    width = k.vector_bytes
    with k.loop(0, count, _TILE) as start:
        _transpose(k, state, chunk, start + first)
        with k.loop(0, _TILE) as column:
            yield start + column, state.tile.view(chunk.rows.dtype).load(column * width, width)


def _transpose(k: Builder, state: Record, chunk: Record, start: Value) -> None:
    """Sets `tile` to _TILE vectors, each with one bit's sample from every chosen row."""
    width = k.vector_bytes
    pieces = [(chunk.rows + start).load(state.row_starts[byte], _TILE) for byte in range(width)]
    while len(pieces) > _TILE:
        pairs = zip(pieces[: len(pieces) // 2], pieces[len(pieces) // 2 :], strict=True)
        pieces = [_stacked(low, high) for low, high in pairs]
    half = _TILE // 2
    weave = [i // _TILE * _TILE + i % _TILE // 2 + i % 2 * width for i in range(width)]
    for _ in range(_TILE.bit_length() - 1):
        pieces = [
            low.shuffle(high, [pick + shift for pick in weave])
            for low, high in zip(pieces[:half], pieces[half:], strict=True)
            for shift in (0, half)
        ]
    for column, samples in enumerate(pieces):
        state.tile.view(chunk.rows.dtype)[column * width] = samples


def _stacked(low: Value, high: Value) -> Value:
    """Both vectors' runs of _TILE lanes, taken in turns."""
    runs = (run + side for run in range(0, low.lanes, _TILE) for side in (0, low.lanes))
    return low.shuffle(high, [run + lane for run in runs for lane in range(_TILE)])


def _insert(
    k: Builder, state: Record, offset: Value, samples: Value, lanes: Value, magnitude_bits: int
) -> None:
    negative = samples < 0
    _set_lanes(k, state.x + offset, lanes, negative)
    inverted = samples ^ negative.astype(samples.dtype) - 1
    channel = state.channel + offset * magnitude_bits
    for place in range(magnitude_bits):
        _set_lanes(
            k, channel + place * k.vector_bytes // 8, lanes, (inverted & 1 << place).differs(0)
        )


def _set_lanes(k: Builder, plane: Pointer, lanes: Value, conditions: Value) -> None:
    """Give each of the lanes the condition of its byte."""
    fresh = (-conditions.astype(np.int8)).view(np.uint64)
    plane[0] = select(lanes.view(np.uint64), fresh, plane.load(0, k.vector_bytes // 8))

"""Putting new frames into idle lanes. An idle lane's `x` is zero.

A list of errors sets single bits. A row of samples touches every plane, so rows are loaded many at
a time, one into each byte of a plane: they are transposed until a vector holds one bit's sample
from each row, and each bit of those samples then goes to the chosen lane of its byte.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from gdbf_sim.engines.jit import Builder, Pointer, Record, Value
from gdbf_sim.engines.sliced.layout import WORD_LANES, LaneOffsets
from gdbf_sim.engines.sliced.logic import select

TILE = 16
"""Samples are transposed in squares of this side, as one 128-bit shuffle handles 16 bytes."""

_BYTE_LANES = 8
_ALL_LIVE = 0xFF
_LOOK_AHEAD = 128
"""How many samples before their turn those of a row are asked for."""
_WORTH_A_PASS = 0.7
"""The share of a plane's bytes that need an idle lane before soft frames are loaded."""


def _admit(state: Record, chunk: Record, lane: Value) -> None:
    """Give the chunk's next frame to the lane."""
    state.frame[lane] = chunk.numbers[chunk.taken[0]]
    state.born[lane] = state.now[0]
    chunk.taken[0] += 1


def from_errors(k: Builder, graph: Record, state: Record, chunk: Record) -> None:
    """Fill every idle lane, at the cost of one bit set for each error."""
    placement = LaneOffsets(graph, state.now[0])
    with k.loop(0, k.vector_words) as word:
        filled = k.variable(k.constant(0, np.uint64))
        with k.ones(~state.live[word]) as place, k.when(chunk.taken[0] < chunk.count):
            row = chunk.taken[0]
            this_lane = k.constant(1, np.uint64) << place
            x = state.x + word
            with k.loop(chunk.starts[row], chunk.starts[row + 1]) as error:
                x[placement.bit(chunk.places[error])] |= this_lane
            filled.set(filled | this_lane)
            _admit(state, chunk, word * WORD_LANES + place)
        state.live[word] |= filled
        state.fresh[word] |= filled


def from_rows(k: Builder, graph: Record, state: Record, chunk: Record, magnitude_bits: int) -> None:
    """Fill one idle lane in each byte of a plane, once that is worth a pass over all planes."""
    width = k.vector_bytes
    live: Pointer = state.live.view(np.uint8)
    fresh: Pointer = state.fresh.view(np.uint8)

    def open_bytes() -> Value:
        return live.load(0, width).differs(_ALL_LIVE).packed()

    def worthwhile() -> Value:
        enough_room = open_bytes().count_ones() >= round(_WORTH_A_PASS * width)
        frames_left: Value = chunk.taken[0] < chunk.count
        return enough_room & frames_left

    with k.repeat(worthwhile):
        live_before = live.load(0, width)
        with k.loop(0, width) as byte:
            state.row_starts[byte] = 0  # A byte that takes no frame reads the first row in vain.
        with k.ones(open_bytes()) as byte, k.when(chunk.taken[0] < chunk.count):
            place = (~live[byte]).lowest_one()
            live[byte] |= k.constant(1) << place
            state.row_starts[byte] = chunk.taken[0] * chunk.stride
            _admit(state, chunk, byte * _BYTE_LANES + place)
        filled = live.load(0, width) & ~live_before
        fresh[0] = fresh.load(0, width) | filled

        placement = LaneOffsets(graph, state.now[0])
        with columns(k, state, chunk.rows, graph.samples) as (sample, values):
            # The CPU cannot follow so many rows by itself, so each sample looks ahead in one.
            chunk.rows.prefetch(state.row_starts[sample & (width - 1)] + sample + _LOOK_AHEAD)
            _insert(k, state, placement.bit(sample), values, filled, magnitude_bits)
        if hasattr(state, "target"):
            with columns(k, state, chunk.rows + graph.target_start, graph.m) as (check, values):
                _set_lanes(k, state.target + placement.check(check), filled, values < 0)


@contextmanager
def columns(
    k: Builder, state: Record, rows: Pointer, count: Value
) -> Iterator[tuple[Value, Value]]:
    """Loop over `count` columns, with their values in the rows that begin at `row_starts`.

    The rows are read on to the end of their last tile.
    """
    width = k.vector_bytes
    with k.loop(0, count, TILE) as start:
        _transpose(k, state, rows + start)
        with k.loop(0, (count - start).min(TILE)) as column:
            yield start + column, state.tile.view(rows.dtype).load(column * width, width)


def _transpose(k: Builder, state: Record, rows: Pointer) -> None:
    """Set `tile` to TILE vectors, each with one column's sample from every chosen row."""
    width = k.vector_bytes
    vectors = [rows.load(state.row_starts[byte], TILE) for byte in range(width)]

    # Stack the rows into TILE vectors, which hold squares of TILE by TILE samples side by side.
    while len(vectors) > TILE:
        vectors = [_stacked(low, high) for low, high in _paired_halves(vectors)]

    # A square is transposed by weaving its two halves together, once for each bit of an index.
    first_weave = _weave(width, 0)
    second_weave = _weave(width, TILE // 2)
    for _ in range(TILE.bit_length() - 1):
        woven = []
        for low, high in _paired_halves(vectors):
            woven.append(low.shuffle(high, first_weave))
            woven.append(low.shuffle(high, second_weave))
        vectors = woven

    for column, samples in enumerate(vectors):
        state.tile.view(rows.dtype)[column * width] = samples


def _paired_halves(vectors: list[Value]) -> Iterator[tuple[Value, Value]]:
    """Pair each vector of the list's first half with its counterpart in the second."""
    half = len(vectors) // 2
    return zip(vectors[:half], vectors[half:], strict=True)


def _stacked(low: Value, high: Value) -> Value:
    """Join two vectors, taking a run of TILE lanes from each in turn."""
    picks: list[int] = []
    for run in range(0, low.lanes, TILE):
        picks += range(run, run + TILE)
        picks += range(low.lanes + run, low.lanes + run + TILE)
    return low.shuffle(high, picks)


def _weave(width: int, skipped: int) -> list[int]:
    """Return the picks that take lanes from two vectors in turn, from `skipped` on in each run."""
    picks = []
    for run in range(0, width, TILE):
        for lane in range(run + skipped, run + skipped + TILE // 2):
            picks += [lane, width + lane]
    return picks


def _insert(
    k: Builder, state: Record, offset: Value, samples: Value, lanes: Value, magnitude_bits: int
) -> None:
    """Give one bit its sign and its inverted magnitude in these lanes."""
    negative = samples < 0
    _set_lanes(k, state.x + offset, lanes, negative)

    # The low bits of a negative sample are already its magnitude inverted.
    ones_unless_negative = negative.astype(samples.dtype) - 1
    inverted = samples ^ ones_unless_negative
    channel = state.channel + offset * magnitude_bits
    for place in range(magnitude_bits):
        plane = channel + place * k.vector_words
        _set_lanes(k, plane, lanes, (inverted & (1 << place)).differs(0))


def _set_lanes(k: Builder, plane: Pointer, lanes: Value, conditions: Value) -> None:
    """Give each of the lanes the condition of its byte."""
    whole_bytes = (-conditions.astype(np.int8)).view(np.uint64)
    plane[0] = select(lanes.view(np.uint64), whole_bytes, plane.load(0, k.vector_words))

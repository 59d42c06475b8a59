"""Turning the input's values into decoded frames, a bounded number at a time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count, repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model.files.frames.binary import Continuation, slices
from gdbf_model.files.frames.levels import Levels, amplitude, blocks, sample_type
from gdbf_model.files.frames.lines import bad_value
from gdbf_model.files.frames.markers import Sync
from gdbf_model.files.frames.values import Values
from gdbf_sim.receive.cltus import CltuFinder
from gdbf_sim.receive.frames import Decoder, ReceivedFrame, decode_rows
from gdbf_sim.receive.marked import MarkedFrameFinder
from gdbf_sim.receive.messages import OnNote
from gdbf_sim.receive.options import ReceiverSettings
from gdbf_sim.receive.orientations import REORDERING_REACH, UPRIGHT
from gdbf_sim.receive.sample_checks import survey_step
from gdbf_sim.receive.symbols import real_symbols, stream_of_transitions
from gdbf_sim.receive.unmarked import UnmarkedChecks
from gdbf_sim.receive.window import Window

_MAX_FRAMES = 1 << 15
"""The most frames in one batch, which bounds the memory that short codes take."""


class DecodedBatch(NamedTuple):
    frames: list[ReceivedFrame]
    survey: NDArray[np.float64]
    """The y of some of the frames, for the checks of their levels."""


class SampleBatch(NamedTuple):
    """Frames that are yet to be decoded, as a row of the core's samples for each."""

    samples: NDArray[Any]
    values: NDArray[Any]
    levels: Levels
    """The levels at which those values became the samples."""
    survey: NDArray[np.float64]
    """The y of some of the frames, for the checks of their levels."""


class _Piece(NamedTuple):
    """Some symbols of a capture, and what follows them."""

    symbols: NDArray[Any]
    flow: Continuation


def decoded_batches(
    values: Values, settings: ReceiverSettings, decoder: Decoder, on_note: OnNote
) -> Iterator[DecodedBatch]:
    """Yield the frames in order, failed ones among them. A capture's batch may be empty."""
    if settings.sync:
        return _capture_batches(values, settings, settings.sync, decoder, on_note)
    return _aligned_batches(values, settings, decoder, on_note)


def aligned_samples(
    values: Values, settings: ReceiverSettings, on_note: OnNote
) -> Iterator[SampleBatch]:
    """Yield the samples of an input whose frames follow each other from its start."""
    design = settings.design
    stream = real_symbols(values, settings, on_note)
    if settings.differential:
        stream = stream_of_transitions(_checked_symbols(values, stream, settings), settings)
    for chunk in values.cut(stream, bits=settings.bits, whole=False):
        levels = settings.levels
        if settings.auto_scale:
            levels = _with_measured_scale(levels, chunk)
        for rows in slices(chunk, _MAX_FRAMES):
            survey = levels.y(design, rows[:: survey_step(rows.size)])
            samples = np.empty(rows.shape, sample_type(design))
            for block in blocks(len(rows), values.n):
                samples[block] = levels.samples(design, rows[block])
            yield SampleBatch(samples, rows, levels, survey)


def _with_measured_scale(levels: Levels, rows: NDArray[Any]) -> Levels:
    surveyed = rows[:: survey_step(rows.size)]
    size = amplitude(np.subtract(surveyed, levels.offset, dtype=np.float64)) or 1
    return replace(levels, scale=math.copysign(size, levels.scale))


def _aligned_batches(
    values: Values, settings: ReceiverSettings, decoder: Decoder, on_note: OnNote
) -> Iterator[DecodedBatch]:
    checks = UnmarkedChecks(settings)
    position = 0
    for batch in aligned_samples(values, settings, on_note):
        decoded = decode_rows(decoder, settings.design, batch.samples)
        is_featureless = checks.are_featureless(decoded)
        frames = map(
            ReceivedFrame,
            decoded.bits,
            decoded.iterations.tolist(),
            checks.problems(batch.values, batch.levels, decoded, is_featureless),
            count(position, values.n),
            batch.samples,
            repeat(UPRIGHT),
            repeat(batch.levels.scale),
            decoded.codewords,
            repeat(0),  # No frame is a later one of a codeblock.
            is_featureless.tolist(),
        )
        yield DecodedBatch(list(frames), batch.survey)
        position += batch.samples.size


def _capture_batches(
    values: Values, settings: ReceiverSettings, sync: Sync, decoder: Decoder, on_note: OnNote
) -> Iterator[DecodedBatch]:
    """Search one window after another, each for the markers from `first` up to a limit.

    A window reaches beyond both, so that each frame's neighbours are seen.
    """
    finder = _finder(values, sync)
    piece_length = _MAX_FRAMES * (len(sync.marker) + values.n)

    symbols = np.zeros(0)
    start = 0  # The position of symbols[0] in the capture.
    first = 0
    for piece, flow in _capture_pieces(values, settings, piece_length, on_note):
        if len(piece):
            symbols = np.concatenate([symbols, piece]) if len(symbols) else piece
        end = start + len(symbols)
        limit = end if flow is Continuation.ENDED else max(first, end - finder.lookahead)
        if limit == first and flow is Continuation.READY:
            continue

        window = Window(settings, sync, decoder, symbols, start, flow)
        frames, first = finder.frames(window, first, limit)
        yield DecodedBatch(frames, window.survey(frames))
        del window, frames  # The next window can then have their memory.

        next_start = max(start, first - finder.lookback)
        next_start -= next_start % 2  # A window starts with an I symbol.
        symbols = symbols[next_start - start :].copy()
        start = next_start


def _finder(values: Values, sync: Sync) -> CltuFinder | MarkedFrameFinder:
    if sync.cltu:
        return CltuFinder(len(sync.marker), values.n)
    return MarkedFrameFinder(values, sync)


def _capture_pieces(
    values: Values, settings: ReceiverSettings, size: int, on_note: OnNote
) -> Iterator[_Piece]:
    """Yield a capture's finite symbols, at most `size` at a time, and then its end."""
    last_symbols = np.zeros(0)
    for symbols in _checked_symbols(values, real_symbols(values, settings, on_note), settings):
        *earlier_pieces, last_piece = [*slices(symbols, size)] or [symbols]
        for piece in earlier_pieces:
            yield _Piece(piece, Continuation.READY)
        yield _Piece(last_piece, values.flow)
        if len(symbols):
            last_symbols = symbols[-REORDERING_REACH:].copy()

    # A late rail lacks its last symbol. Any will do in its place, since the decoder corrects it.
    padding = last_symbols if settings.modulation == "oqpsk" else last_symbols[:0]
    yield _Piece(padding, Continuation.ENDED)


def _checked_symbols(
    values: Values, stream: Iterable[NDArray[Any]], settings: ReceiverSettings
) -> Iterator[NDArray[Any]]:
    """Refuse symbols that should be bits and are not, and erase those that are not finite."""
    symbols_before = 0
    warned = False
    for symbols in stream:
        if settings.bits:
            _check_bits(values, symbols, symbols_before, settings)
        if symbols.dtype.kind == "f" and not np.isfinite(symbols).all():
            symbols = np.where(np.isfinite(symbols), symbols, settings.levels.offset)
            if not warned:
                values.warn(f"{values.path}: samples that are not finite are taken as 0")
            warned = True
        symbols_before += len(symbols)
        yield symbols


def _check_bits(
    values: Values, symbols: NDArray[Any], symbols_before: int, settings: ReceiverSettings
) -> None:
    is_bad = (symbols != 0) & (symbols != 1)
    if is_bad.any():
        index = int(is_bad.argmax())
        position = (symbols_before + index) // values.symbols_per_value(qpsk=settings.qpsk)
        raise bad_value(str(values.path), position, str(symbols[index]), soft=False)

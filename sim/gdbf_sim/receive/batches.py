"""Turning the input's values into decoded frames, a bounded number at a time."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model.files.frames.binary import slices
from gdbf_model.files.frames.levels import Levels, amplitude, blocks, sample_type
from gdbf_model.files.frames.lines import bad_value
from gdbf_model.files.frames.markers import Sync
from gdbf_model.files.frames.values import Values
from gdbf_sim.receive.cltus import CltuFinder
from gdbf_sim.receive.frames import NOT_CONVERGED, Decoder, ReceivedFrame
from gdbf_sim.receive.marked import MarkedFrameFinder
from gdbf_sim.receive.options import ReceiverSettings
from gdbf_sim.receive.orientations import UPRIGHT
from gdbf_sim.receive.sample_checks import survey_step
from gdbf_sim.receive.window import MAX_SLIP, Window

_MAX_FRAMES = 1 << 15
"""The most frames in one batch, which bounds the memory that short codes take."""


class DecodedBatch(NamedTuple):
    frames: list[ReceivedFrame]
    survey: NDArray[np.float64]
    """The y of some of the frames, for the checks of their levels."""


class SampleBatch(NamedTuple):
    """Frames that are yet to be decoded, as a row of the core's samples for each."""

    samples: NDArray[Any]
    scale: float
    survey: NDArray[np.float64]
    """The y of some of the frames, for the checks of their levels."""


def decoded_batches(
    values: Values, settings: ReceiverSettings, decoder: Decoder
) -> Iterator[DecodedBatch]:
    """Yield the frames in order, failed ones among them. A capture's batch may be empty."""
    if settings.sync:
        return _capture_batches(values, settings, settings.sync, decoder)
    return _aligned_batches(values, settings, decoder)


def aligned_samples(values: Values, settings: ReceiverSettings) -> Iterator[SampleBatch]:
    """Yield the samples of an input whose frames follow each other from its start."""
    design = settings.design
    for chunk in values.frames(bits=settings.bits, qpsk=settings.qpsk, whole=False):
        levels = settings.levels
        if settings.auto_scale:
            levels = _with_measured_scale(levels, chunk)
        for rows in slices(chunk, _MAX_FRAMES):
            survey = levels.y(design, rows[:: survey_step(rows.size)])
            samples = np.empty(rows.shape, sample_type(design))
            for block in blocks(len(rows), values.n):
                samples[block] = levels.samples(design, rows[block])
            yield SampleBatch(samples, levels.scale, survey)


def _with_measured_scale(levels: Levels, rows: NDArray[Any]) -> Levels:
    surveyed = rows[:: survey_step(rows.size)]
    size = amplitude(np.subtract(surveyed, levels.offset, dtype=np.float64)) or 1
    return replace(levels, scale=math.copysign(size, levels.scale))


def _aligned_batches(
    values: Values, settings: ReceiverSettings, decoder: Decoder
) -> Iterator[DecodedBatch]:
    position = 0
    for samples, scale, survey in aligned_samples(values, settings):
        bits, iterations, converged = decoder(settings.design, samples)
        results = zip(bits, iterations.tolist(), converged.tolist(), samples, strict=True)
        frames = []
        for frame_bits, count, good, row in results:
            problem = None if good else NOT_CONVERGED
            frames.append(ReceivedFrame(frame_bits, count, problem, position, row, UPRIGHT, scale))
            position += values.n
        yield DecodedBatch(frames, survey)


def _capture_batches(
    values: Values, settings: ReceiverSettings, sync: Sync, decoder: Decoder
) -> Iterator[DecodedBatch]:
    """Search one window after another, each for the markers from `first` up to `limit`.

    A window reaches beyond both, so that each frame's neighbours are seen.
    """
    finder = _finder(values, sync)
    period = len(sync.marker) + values.n
    lookback = 2 * period + MAX_SLIP

    symbols = np.zeros(0)
    start = 0  # The position of symbols[0] in the capture.
    first = 0
    for piece in _capture_pieces(values, settings, _MAX_FRAMES * period):
        if piece is None:
            limit = start + len(symbols)
        else:
            symbols = np.concatenate([symbols, piece]) if len(symbols) else piece
            limit = start + len(symbols) - finder.lookahead
        if limit <= first:
            continue

        window = Window(settings, sync.marker, decoder, symbols, start)
        frames = finder.frames(window, first, limit)
        yield DecodedBatch(frames, window.survey(frames))
        del window, frames  # The next window can then have their memory.

        next_start = max(start, limit - lookback)
        next_start -= next_start % 2  # A window starts with an I symbol.
        symbols = symbols[next_start - start :].copy()
        start = next_start
        first = limit


def _finder(values: Values, sync: Sync) -> CltuFinder | MarkedFrameFinder:
    if sync.cltu:
        return CltuFinder(len(sync.marker), values.n)
    return MarkedFrameFinder(values, len(sync.marker))


def _capture_pieces(
    values: Values, settings: ReceiverSettings, size: int
) -> Iterator[NDArray[Any] | None]:
    """Yield a capture's finite symbols, at most `size` at a time, and None once it has ended."""
    warned = False
    for symbols in values.symbols(qpsk=settings.qpsk, whole=False):
        if settings.bits:
            _check_bits(values, symbols, settings)
        if symbols.dtype.kind == "f" and not np.isfinite(symbols).all():
            symbols = np.where(np.isfinite(symbols), symbols, 0)
            if not warned:
                values.warn(f"{values.path}: samples that are not finite are taken as 0")
            warned = True
        yield from slices(symbols, size)
    yield None


def _check_bits(values: Values, symbols: NDArray[Any], settings: ReceiverSettings) -> None:
    """Refuse the symbols of the latest chunk unless they are all 0 or 1."""
    is_bad = (symbols != 0) & (symbols != 1)
    if is_bad.any():
        index = int(is_bad.argmax())
        position = values.chunk_start + index // values.symbols_per_value(qpsk=settings.qpsk)
        raise bad_value(str(values.path), position, str(symbols[index]), soft=False)

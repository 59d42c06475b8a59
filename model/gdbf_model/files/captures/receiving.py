"""From a file's values to decoded frames, a bounded number at a time."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gdbf_model.files.captures.cltus import Cltus
from gdbf_model.files.captures.marked import MarkedFrames
from gdbf_model.files.captures.markers import Sync
from gdbf_model.files.captures.window import (
    MAX_SLIP,
    NOT_CONVERGED,
    Decoder,
    Frame,
    Reception,
    Window,
)
from gdbf_model.files.frames.levels import amplitude, blocks, sample_type, survey_step
from gdbf_model.files.frames.lines import bad_value
from gdbf_model.files.frames.values import Values

_MAX_FRAMES = 1 << 15
"""Of one batch, which bounds the memory that short codes take."""


class Batch(NamedTuple):
    frames: list[Frame]
    survey: NDArray[np.float64]
    """The y of some of them."""


class Rows(NamedTuple):
    """Frames that are yet to be decoded."""

    samples: NDArray[Any]
    scale: float
    survey: NDArray[np.float64]


def batches(values: Values, reception: Reception, decoder: Decoder) -> Iterator[Batch]:
    """The file's frames in order, failed ones among them. A capture's batch may be empty."""
    if reception.sync:
        yield from _found(values, reception, reception.sync, decoder)
        return
    position = 0
    for samples, scale, survey in aligned_rows(values, reception):
        bits, iterations, converged = decoder(reception.design, samples)
        frames = []
        for row, decoded, count, good in zip(
            samples, bits, iterations.tolist(), converged, strict=True
        ):
            problem = None if good else NOT_CONVERGED
            frames.append(Frame(position, 0, scale, row, decoded, count, problem))
            position += values.n
        yield Batch(frames, survey)


def aligned_rows(values: Values, reception: Reception) -> Iterator[Rows]:
    """The frames of a file in which they follow each other from its start."""
    design, levels = reception.design, reception.levels
    for chunk in values.frames(bits=reception.bits, qpsk=reception.qpsk, whole=False):
        some = chunk[:: survey_step(chunk.size)]
        if reception.auto_scale:
            size = amplitude(np.subtract(some, levels.offset, dtype=np.float64)) or 1
            levels = replace(levels, scale=math.copysign(size, levels.scale))
        for start in range(0, len(chunk), _MAX_FRAMES):
            rows = chunk[start : start + _MAX_FRAMES]
            survey = levels.y(design, rows[:: survey_step(rows.size)])
            samples = np.empty(rows.shape, sample_type(design))
            for block in blocks(*rows.shape):
                samples[block] = levels.samples(design, rows[block])
            yield Rows(samples, levels.scale, survey)


def _found(source: Values, reception: Reception, sync: Sync, decoder: Decoder) -> Iterator[Batch]:
    """Search one window after another. They overlap, so that each frame's neighbours are seen."""
    path, n = source.path, source.n
    period = len(sync.marker) + n
    finder = Cltus(len(sync.marker), n) if sync.cltu else MarkedFrames(path, len(sync.marker), n)
    values, start, first = np.zeros(0), 0, 0
    for piece in _pieces(source, reception, _MAX_FRAMES * period):
        if piece is not None:
            values = np.concatenate([values, piece]) if len(values) else piece
        limit = start + len(values) - (0 if piece is None else finder.lookahead)
        if limit <= first:
            continue
        window = Window(reception, sync, decoder, values, start)
        frames = finder.frames(window, first, limit)
        yield Batch(frames, window.survey(frames) if frames else np.zeros((0, n)))
        del window, frames
        kept = max(start, (limit - 2 * period - MAX_SLIP) // 2 * 2)
        values, start, first = values[kept - start :].copy(), kept, limit


def _pieces(values: Values, reception: Reception, size: int) -> Iterator[NDArray[Any] | None]:
    """Finite values, at most `size` at a time, and then None."""
    path, warned = values.path, False
    for chunk in values.symbols(qpsk=reception.qpsk, whole=False):
        if reception.bits and (wrong := (chunk != 0) & (chunk != 1)).any():
            at = int(wrong.argmax())
            place = values.taken - len(values.chunk) + at * len(values.chunk) // len(chunk)
            raise bad_value(str(path), place, str(chunk[at]), False)
        if chunk.dtype.kind == "f" and not (finite := np.isfinite(chunk)).all():
            chunk = np.where(finite, chunk, 0)
            if not warned:
                warnings.warn(f"{path}: samples that are not finite are taken as 0", stacklevel=2)
            warned = True
        yield from (chunk[at : at + size] for at in range(0, len(chunk), size))
    yield None

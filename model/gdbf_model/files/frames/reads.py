"""The reads of flash pages, one file for each voltage, as soft samples."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest

import numpy as np
from numpy.typing import NDArray

from gdbf_model.errors import GdbfError
from gdbf_model.files.frames.values import Values

_BATCH_VALUES = 1 << 22
_UNRELATED = 0.3
"""Reads of one page differ in far fewer than this share of their bits."""


def combined(reads: Sequence[Values]) -> Values:
    """Each sample counts the reads that gave 0, so the order of the files does not matter."""
    first = reads[0]
    return Values(first.path, first.n, _samples(reads), first.count)


def _samples(reads: Sequence[Values]) -> Iterator[NDArray[np.int8]]:
    pages = zip_longest(*(chain.from_iterable(read.frames(bits=True)) for read in reads))
    batch, warned = [], False
    for number, page in enumerate(pages):
        if ended := [read for read, bits in zip(reads, page, strict=True) if bits is None]:
            longer = next(read for read in reads if read not in ended)
            raise GdbfError(f"{ended[0].path}: has {number:,} frames, and {longer.path} has more")
        if not warned and (problem := _mismatch(reads, page)):
            warnings.warn(f"{problem} of frame {number + 1}", stacklevel=2)
            warned = True
        batch.append(len(reads) // 2 - np.sum(page, axis=0, dtype=np.int8))
        if len(batch) * reads[0].n >= _BATCH_VALUES:
            yield np.concatenate(batch)
            batch = []
    if batch:
        yield np.concatenate(batch)


def _mismatch(reads: Sequence[Values], page: Sequence[NDArray[np.uint8]]) -> str | None:
    for read, bits in zip(reads[1:], page[1:], strict=True):
        if (share := np.mean(bits != page[0])) > _UNRELATED and len(bits) >= 1000:
            return (
                f"{read.path}: seems to be no read of the same cells as {reads[0].path}, "
                f"since they differ in {share:.0%} of the bits"
            )
    return None
